//! A file that is given its room while the disk has some, and takes what must not be lost when the
//! journal cannot. It is a heading, then an entry in JSON on each line, and then zeros.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::entry::{Entry, Worth};
use crate::device::files::{private, write_atomically};

const HEADING: &[u8] = b"p25base spare, version 1\n";
/// Some four hundred texts, with every step of each.
const BYTES: usize = 1 << 20;
/// The last of it is kept for emergencies: some two hundred, with their acknowledgements.
const RESERVE: usize = 128 << 10;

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

    /// Takes those that it has room for, and fails if that is not all.
    pub fn add<'a>(&mut self, entries: impl Iterator<Item = &'a Entry>) -> io::Result<()> {
        let (mut lines, mut result) = (Vec::new(), Ok(()));
        for entry in entries {
            let line = serde_json::to_string(entry)? + "\n";
            let room = if entry.worth() == Worth::Emergency { BYTES } else { BYTES - RESERVE };
            if self.used + lines.len() + line.len() > room {
                result = Err(io::ErrorKind::StorageFull.into());
            } else {
                lines.extend(line.bytes());
            }
        }
        if !lines.is_empty() {
            self.write_at(self.used, &lines)?;
            self.used += lines.len();
        }
        result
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cai::Llid;

    #[test]
    fn texts_leave_room_for_emergencies() {
        let folder = tempfile::tempdir().unwrap();
        let open = || Spare::open(&folder.path().join("spare")).unwrap();
        let many: Vec<_> = (0..BYTES / 4).map(|_| Entry::Read(Vec::new())).collect();
        let (mut spare, _) = open();
        assert!(spare.add(many.iter()).is_err());
        spare.add([Entry::Cleared(Llid::new(5))].iter()).unwrap();
        assert!(matches!(open().1[..], [Entry::Read(_), .., Entry::Cleared(_)]));
    }
}
