//! A file that is given its room while the disk has some, and takes what must not be lost when the
//! journal cannot. It is a heading, then an entry in JSON on each line, and then zeros.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::entry::Entry;
use crate::device::files::{private, write_atomically};

const HEADING: &[u8] = b"p25base spare, version 1\n";
/// Some five hundred texts, with every step of each.
const BYTES: usize = 1 << 20;

pub struct Spare {
    file: File,
    used: usize,
}

fn blank() -> Vec<u8> {
    let mut bytes = HEADING.to_vec();
    bytes.resize(BYTES, 0);
    bytes
}

impl Spare {
    /// With the entries that an earlier run left in it.
    pub fn open(path: &Path) -> io::Result<(Spare, Vec<Entry>)> {
        if !fs::exists(path)? {
            write_atomically(path, &blank())?;
        }
        let mut bytes = Vec::new();
        File::open(path)?.take(BYTES as u64).read_to_end(&mut bytes)?;
        let lines =
            bytes.strip_prefix(HEADING).ok_or(io::Error::other("it is of another version"))?;
        let (mut used, mut entries) = (HEADING.len(), Vec::new());
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            // The last may have been cut short by a crash.
            let Ok(entry) = serde_json::from_slice(line) else { break };
            entries.push(entry);
            used += line.len();
        }
        // On a read-only disk its entries still count.
        let file = private::open(path, false).or_else(|_| File::open(path))?;
        Ok((Spare { file, used }, entries))
    }

    pub fn is_in_use(&self) -> bool {
        self.used > HEADING.len()
    }

    pub fn add<'a>(&mut self, entries: impl Iterator<Item = &'a Entry>) -> io::Result<()> {
        let mut lines = Vec::new();
        for entry in entries {
            serde_json::to_writer(&mut lines, entry)?;
            lines.push(b'\n');
        }
        if self.used + lines.len() > BYTES {
            return Err(io::ErrorKind::StorageFull.into());
        } else if !lines.is_empty() {
            self.write_at(self.used, &lines)?;
            self.used += lines.len();
        }
        Ok(())
    }

    /// The journal has all that it held.
    pub fn wipe(&mut self) -> io::Result<()> {
        if self.is_in_use() {
            self.write_at(0, &blank())?;
            self.used = HEADING.len();
        }
        Ok(())
    }

    fn write_at(&mut self, place: usize, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(place as u64))?;
        self.file.write_all(bytes)?;
        self.file.sync_data()
    }
}
