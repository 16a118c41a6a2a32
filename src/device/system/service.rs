//! The Windows service. Elsewhere the system's own tools run `p25base run`, and each of these says so.

#[cfg(not(windows))]
pub use self::elsewhere::*;
#[cfg(windows)]
pub use crate::device::system::windows::{install::*, service::dispatch};

#[cfg(not(windows))]
mod elsewhere {
    use std::path::PathBuf;

    pub use self::{refuse as reload, refuse as start, refuse as stop, refuse as uninstall};
    use crate::device::system::signals::Signal;
    use crate::engine::ports::Fault;

    pub fn refuse<T>() -> Result<T, Fault> {
        Err(Fault("this command is for Windows; with the Debian package, use systemctl".into()))
    }

    pub fn settings_path() -> Result<PathBuf, Fault> {
        refuse()
    }

    pub fn install(_: bool, _: impl FnOnce() -> Result<(), Fault>) -> Result<(), Fault> {
        refuse()
    }

    pub fn dispatch(
        _: impl Fn(Signal),
        _: impl FnOnce() -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        refuse()
    }
}
