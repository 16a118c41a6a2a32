//! Where the settings live, and reading and writing them there.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::{fault, read_text, write_atomically};
use crate::engine::ports::Fault;
use crate::settings::{self, Settings};

#[derive(Clone, Debug)]
pub struct SettingsFile {
    path: PathBuf,
    /// The user named it, so its absence is worth a word.
    named: bool,
}

impl SettingsFile {
    /// The file named, or the one in the platform's configuration folder.
    pub fn locate(named: Option<PathBuf>) -> SettingsFile {
        let folder = directories::ProjectDirs::from("", "", "p25base")
            .map(|dirs| dirs.config_dir().to_owned());
        SettingsFile {
            named: named.is_some(),
            path: named.unwrap_or(folder.unwrap_or_default().join("p25base.toml")),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_named(&self) -> bool {
        self.named
    }

    /// For the console, which creates the file when something is first changed.
    pub fn load_or_default(&self) -> Result<Settings, Fault> {
        settings::parse(&self.text()?).map_err(|cause| fault(&self.path, cause))
    }

    pub fn load(&self) -> Result<Settings, Fault> {
        self.check_name().and_then(|()| self.load_or_default())
    }

    /// Fails if the user has named a file that is not there.
    pub fn check_name(&self) -> Result<(), Fault> {
        if self.named && !self.path.try_exists().map_err(|error| fault(&self.path, error))? {
            return Err(fault(
                &self.path,
                "there is no such settings file; leave out --config to use the defaults",
            ));
        }
        Ok(())
    }

    /// Writes what differs between `old` and `new`. A file that cannot be read is left alone.
    pub fn save(&self, old: &Settings, new: &Settings) -> Result<(), Fault> {
        let unsaved = |cause: String| fault(&self.path, format!("not saved: {cause}"));
        let text = settings::rewrite(&self.text()?, old, new).map_err(unsaved)?;
        write_atomically(&self.path, text.as_bytes()).map_err(|error| unsaved(error.to_string()))
    }

    /// A file that belongs with these settings: `site.toml` has `site.clients.json`.
    pub fn companion(&self, settings: &Settings, extension: &str) -> PathBuf {
        let folder = self.resolve(&settings.storage.folder);
        folder.join(self.path.file_name().unwrap_or_default()).with_extension(extension)
    }

    /// A path that a setting gives, which if relative is from this file's folder.
    pub fn resolve(&self, given: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(given)
    }

    fn text(&self) -> Result<String, Fault> {
        match read_text(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(settings::TEMPLATE.to_owned()),
            other => other.map_err(|error| fault(&self.path, error)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file_of(bytes: &[u8]) -> (tempfile::TempDir, SettingsFile) {
        let folder = tempfile::tempdir().unwrap();
        let file = SettingsFile::locate(Some(folder.path().join("site.toml")));
        std::fs::write(file.path(), bytes).unwrap();
        (folder, file)
    }

    #[test]
    fn files_from_notepad_load() {
        let text = "\u{FEFF}[[radios]]\r\nllid = 7\r\nname = \"Caf\u{E9}\"\r\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let ansi: Vec<u8> = text.chars().skip(1).map(|c| c as u8).collect();
        for bytes in [text.as_bytes(), &little, &big, &little[2..], &ansi] {
            assert_eq!(file_of(bytes).1.load().unwrap().radios[0].name, "Café");
        }
    }

    #[test]
    fn another_code_page_is_refused_and_not_misread() {
        let (_folder, file) = file_of(b"[[radios]]\nllid = 7\nname = \"\xCC\xF3\xEF\xE8\"");
        assert!(file.load().unwrap_err().0.contains("line 3 is in an unknown character set"));
    }

    #[test]
    fn an_unreadable_file_is_never_overwritten() {
        let (_folder, file) = file_of(b"[transmit]\nlead_ms = oops");
        let mut changed = Settings::default();
        changed.link.combine = true;
        assert!(file.save(&Settings::default(), &changed).unwrap_err().0.contains("line 2"));
        assert_eq!(std::fs::read(file.path()).unwrap(), b"[transmit]\nlead_ms = oops");
    }
}
