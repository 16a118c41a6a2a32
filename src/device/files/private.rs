//! Who may read a file. A private one is for its owner and the machine's administrators.

use std::fs::File;
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

pub use self::system::{create, let_all_read, permit_like};
#[cfg(windows)]
use crate::device::system::windows::access as system;

/// Opens a file for writing. If it is new, it is private.
pub fn open(path: &Path, truncate: bool) -> io::Result<File> {
    match create(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            File::options().write(true).truncate(truncate).open(path)
        }
        created => created,
    }
}

/// A private file beside `path`, which is removed unless it is renamed. If a crash leaves it, its name says what it is.
pub fn draft_of(path: &Path) -> io::Result<NamedTempFile> {
    let path = std::path::absolute(path)?;
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(io::ErrorKind::IsADirectory)?;
    std::fs::create_dir_all(folder)?;
    let mut prefix = name.to_owned();
    prefix.push(".");
    tempfile::Builder::new().prefix(&prefix).suffix(".partial").make_in(folder, create)
}

#[cfg(unix)]
mod system {
    use std::fs::{self, File, Permissions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, chown};
    use std::path::Path;

    /// A new, private file.
    pub fn create(path: &Path) -> io::Result<File> {
        File::options().write(true).create_new(true).mode(0o600).open(path)
    }

    pub fn let_all_read(path: &Path) -> io::Result<()> {
        fs::set_permissions(path, Permissions::from_mode(0o644))
    }

    /// Opens `path` to whoever may use `model`.
    pub fn permit_like(model: &Path, path: &Path) -> io::Result<()> {
        let model = fs::metadata(model)?;
        // Only root may give a file away, and only a file that root makes would shut its owner out.
        chown(path, Some(model.uid()), Some(model.gid())).ok();
        fs::set_permissions(path, model.permissions())
    }
}
