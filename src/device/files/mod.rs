//! Text files as people and their programs save them, and saves that cannot be half done.

pub mod capture;
pub mod client_file;
pub mod folder_note;
pub mod input_file;
pub mod key_container;
pub mod key_file;
pub mod keyring_file;
pub mod log_file;
pub mod mbtiles;
pub mod pairing_file;
pub mod private;
pub mod settings_file;
pub mod spreadsheet;
pub mod tile_cache;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::SystemTime;

use zeroize::Zeroizing;

use crate::engine::ports::Fault;

/// Far more than 4096 radios need.
const MAX_TEXT_BYTES: u64 = 4 << 20;
const TOO_LARGE: &str = "the file is larger than the limit of 4 MB";
const BOM: &[u8] = "\u{FEFF}".as_bytes();

/// Names the file in an error.
pub fn fault(path: &Path, cause: impl std::fmt::Display) -> Fault {
    Fault(format!("{}: {cause}", path.display()))
}

pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_TEXT_BYTES {
        return Err(io::Error::other(TOO_LARGE));
    }
    decode(bytes)
}

/// Into a buffer that never moves, so that wiping it leaves no copy.
fn read_secret(path: &Path) -> io::Result<Zeroizing<Vec<u8>>> {
    let length = Stamp::of(path)?.length;
    if length > MAX_TEXT_BYTES {
        return Err(io::Error::other(TOO_LARGE));
    }
    let mut bytes = Zeroizing::new(Vec::with_capacity(length as usize + 1));
    File::open(path)?.take(length).read_to_end(&mut bytes).map(|_| bytes)
}

/// UTF-8 or UTF-16, with or without a byte-order mark; or else Windows-1252, if it looks like that.
pub fn decode(mut bytes: Vec<u8>) -> io::Result<String> {
    let encoding = match bytes[..] {
        [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        // Not copied, since it may be large.
        _ if str::from_utf8(&bytes).is_ok() => {
            bytes.drain(..if bytes.starts_with(BOM) { BOM.len() } else { 0 });
            return String::from_utf8(bytes).map_err(io::Error::other);
        }
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => encoding_rs::UTF_16LE,
        _ => match bytes.split(|&byte| byte == b'\n').position(|line| !could_be_western(line)) {
            Some(index) => {
                return Err(io::Error::other(format!(
                    "line {} is in an unknown character set: save the file as UTF-8",
                    index + 1
                )));
            }
            None => encoding_rs::WINDOWS_1252,
        },
    };
    // A byte-order mark overrules the guess.
    Ok(encoding.decode(&bytes).0.into_owned())
}

/// Western text has an accent here and there. Runs of them are another alphabet's code page, and
/// UTF-8 among them is a damaged file; either would be misread without a word.
fn could_be_western(line: &[u8]) -> bool {
    let has_run = line.windows(3).any(|three| three.iter().all(|byte| !byte.is_ascii()));
    !has_run && line.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}

/// After a crash the file holds either all of the old contents or all of the new. A new file is private.
pub fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    // A symbolic link is followed, not replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mut file = private::draft_of(&path)?;
    if let Ok(old) = fs::metadata(&path) {
        if old.permissions().readonly() {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        private::permit_like(&path, file.path())?;
    }
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    fs::rename(file.into_temp_path(), path)
}

/// What changes when a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub modified: SystemTime,
    pub length: u64,
    /// A copy that keeps its original's time is still a new file.
    changed: Option<(i64, i64)>,
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Stamp> {
        let about = fs::metadata(path)?;
        if !about.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        #[cfg(unix)]
        let changed = {
            use std::os::unix::fs::MetadataExt;
            Some((about.ctime(), about.ctime_nsec()))
        };
        #[cfg(not(unix))]
        let changed = None;
        Ok(Stamp { modified: about.modified()?, length: about.len(), changed })
    }
}

/// Fails unless this account could write the file, or make it and its folders. It leaves nothing behind.
pub fn could_write(path: &Path) -> io::Result<()> {
    match File::options().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        opened => drop(opened?),
    }
    let path = std::path::absolute(path)?;
    let folder = path.ancestors().skip(1).find(|folder| folder.exists());
    tempfile::tempfile_in(folder.ok_or(io::ErrorKind::NotFound)?).map(drop)
}

/// Refuses to write over a file that is being read.
pub fn distinct(input: &Path, output: &Path) -> Result<(), Fault> {
    match (fs::canonicalize(input), fs::canonicalize(output)) {
        (Ok(a), Ok(b)) if a == b => {
            Err(fault(output, "this is also the input; choose another name"))
        }
        _ => Ok(()),
    }
}
