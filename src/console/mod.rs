pub fn open(
    _: crate::device::settings_file::SettingsFile,
    _: crate::station::Halt,
) -> Result<(), crate::station::ports::Fault> {
    Ok(())
}
