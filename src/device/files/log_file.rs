//! The log of a service that has no terminal. When it is full it becomes `NAME.old`, in place of the one before.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use super::read_text;

const MOST_BYTES: u64 = 1 << 20;

pub struct LogFile(pub PathBuf);

impl LogFile {
    pub fn last_line(&self) -> Option<String> {
        read_text(&self.0).ok()?.lines().last().map(str::to_owned)
    }
}

impl Write for LogFile {
    /// Lines are rare, so the file is opened for each, and can be moved or removed at any time.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.0.metadata().is_ok_and(|file| file.len() >= MOST_BYTES) {
            fs::rename(&self.0, self.0.with_added_extension("old"))?;
        }
        File::options().append(true).create(true).open(&self.0)?.write(line)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_never_fills_the_disk() {
        let folder = tempfile::tempdir().unwrap();
        let mut log = LogFile(folder.path().join("log"));
        (0..50).for_each(|n| {
            log.write_all(format!("{}\n{n}\n", "x".repeat(99_999)).as_bytes()).unwrap()
        });
        let sizes =
            folder.path().read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().len());
        assert!((MOST_BYTES..2 * MOST_BYTES + 200_000).contains(&sizes.sum()));
        assert_eq!(log.last_line().unwrap(), "49");
    }
}
