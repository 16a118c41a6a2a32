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

/// Opens a private file to the service whose `settings` it is beside, if they are a service's.
#[cfg(windows)]
pub fn share_with_service(settings: &Path, path: &Path) -> io::Result<()> {
    let folder = std::env::var_os("ProgramData").map(|data| Path::new(&data).join("p25base"));
    match folder.is_some_and(|folder| path.starts_with(folder)) {
        true => permit_like(settings, path),
        false => Ok(()),
    }
}

/// Gives a private file that root has made to its folder's owner, and opens it to a group that may
/// write there, as the service's does. Either could already replace it.
#[cfg(unix)]
pub fn share_with_service(_settings: &Path, path: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let folder = std::fs::metadata(std::path::absolute(path)?.with_file_name(""))?;
    let is_roots = std::fs::metadata(path)?.uid() == 0;
    if is_roots && folder.mode() & 0o002 == 0 {
        chown(path, Some(folder.uid()), Some(folder.gid()))?;
        if folder.mode() & 0o020 != 0 && folder.gid() != 0 {
            std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o640))?;
        }
    }
    Ok(())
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
