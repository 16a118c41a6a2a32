//! A CSV file that is read again when it is replaced. The last good one stays in use until then.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::table::Table;
use crate::device::files::{Stamp, decode};
use crate::services::record::{Answer, Marks};

/// The index counts in 32 bits, and text may double when it is decoded.
const MAX_OCTETS: u64 = 1 << 30;
/// A file that has changed is left this long, in case it is still being written.
const SETTLING: Duration = Duration::from_secs(1);
/// One that the system would not open, as Windows will not while a program has it, is tried this often.
const RETRY: Duration = Duration::from_secs(2);

pub struct File {
    path: PathBuf,
    good: Mutex<Option<Arc<(Table, SystemTime)>>>,
}

/// What has been seen of it.
#[derive(Default)]
pub struct Watch {
    seen: Option<(Stamp, Instant)>,
    /// The version that was last judged, with the verdict.
    judged: Option<(Stamp, Result<(), String>)>,
    /// The length and the CRC of one that was doubted. Saved again as it is, it is believed.
    doubted: Option<(u64, u32)>,
    unopened: Option<(Instant, String)>,
}

fn read(path: &Path, stamp: Stamp) -> std::io::Result<Vec<u8>> {
    if stamp.length > MAX_OCTETS {
        return Err(std::io::Error::other("it is larger than the limit of 1 GB"));
    }
    std::fs::read(path)
}

impl File {
    pub fn new(path: PathBuf) -> File {
        File { path, good: Mutex::default() }
    }

    fn good(&self) -> Option<Arc<(Table, SystemTime)>> {
        self.good.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// `None` if there has never been a good one.
    pub fn look_up(&self, key: &str, marks: &Marks) -> Option<Answer> {
        let (table, modified) = &*self.good()?;
        Some(Answer::of(&table.find(key), marks, Some(modified.elapsed().unwrap_or_default())))
    }

    /// Reads it if it has changed, and says what is wrong with it.
    pub fn watch(&self, watch: &mut Watch, marks: &Marks) -> Result<(), String> {
        self.follow(watch, marks).map_err(|cause| {
            let meanwhile =
                if self.good().is_some() { ". The last good one is in use" } else { "" };
            format!("{}: {cause}{meanwhile}", self.path.display())
        })
    }

    fn follow(&self, watch: &mut Watch, marks: &Marks) -> Result<(), String> {
        let stamp = Stamp::of(&self.path).map_err(|error| error.to_string())?;
        let is_first = watch.seen.is_none();
        watch.seen.take_if(|(seen, _)| *seen != stamp);
        let since = watch.seen.get_or_insert((stamp, Instant::now())).1;
        let is_judged = watch.judged.as_ref().is_some_and(|(judged, _)| *judged == stamp);
        if !is_judged && (is_first || since.elapsed() >= SETTLING) {
            if let Some((_, cause)) = watch.unopened.as_ref().filter(|(at, _)| at.elapsed() < RETRY)
            {
                return Err(cause.clone());
            }
            let bytes = read(&self.path, stamp).map_err(|error| error.to_string());
            watch.unopened = bytes.as_ref().err().map(|cause| (Instant::now(), cause.clone()));
            let bytes = bytes?;
            if Stamp::of(&self.path).is_ok_and(|after| after == stamp) {
                watch.judged = Some((stamp, self.take(bytes, stamp, watch, marks)));
            }
        }
        watch.judged.as_ref().map_or(Ok(()), |(_, verdict)| verdict.clone())
    }

    fn take(
        &self,
        bytes: Vec<u8>,
        stamp: Stamp,
        watch: &mut Watch,
        marks: &Marks,
    ) -> Result<(), String> {
        let table = Table::parse(decode(bytes).map_err(|error| error.to_string())?, marks)?;
        self.good().map_or(Ok(()), |good| table.succeeds(&good.0))?;
        if let Some(doubt) = self.good().and_then(|good| table.doubt(&good.0)) {
            let print = (stamp.length, table.checksum());
            if watch.doubted.replace(print) != Some(print) {
                return Err(format!(
                    "{doubt}, so it may be half written. If it is right, save it again"
                ));
            }
        }
        watch.doubted = None;
        let table = Arc::new((table, stamp.modified));
        // The old one is freed after the lock is.
        let _old = self.good.lock().unwrap_or_else(PoisonError::into_inner).replace(table);
        Ok(())
    }
}
