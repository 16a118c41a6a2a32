//! Giving room back to the disk, once the journal's limit has been lowered.
//!
//! Deleting rows frees pages only inside the file. A journal that was made able to shrink returns them
//! a few at a time. An older one must be rebuilt once, which takes too long for a text to wait.
//!
//! A text, position or alarm calls the rebuild off, and it is tried again a minute later.

use std::path::Path;
use std::thread::JoinHandle;

use rusqlite::{Connection, ErrorCode, InterruptHandle, Result};

/// A megabyte at one go, so that no text waits long.
const PAGES_AT_ONCE: u32 = 256;
/// Has its effect on a database with no tables yet, or when one is rebuilt.
pub const ABLE_TO_SHRINK: &str = "PRAGMA auto_vacuum = INCREMENTAL;";

pub struct Size {
    pub file_bytes: i64,
    pub used_bytes: i64,
    pub can_shrink: bool,
}

impl Size {
    pub fn of(connection: &Connection) -> Result<Size> {
        let pragma =
            |name: &str| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
        let (pages, page_bytes) = (pragma("page_count")?, pragma("page_size")?);
        Ok(Size {
            file_bytes: pages * page_bytes,
            used_bytes: (pages - pragma("freelist_count")?) * page_bytes,
            can_shrink: pragma("auto_vacuum")? != 0,
        })
    }
}

pub fn return_some_pages(connection: &Connection) -> Result<()> {
    connection.pragma(None, "incremental_vacuum", PAGES_AT_ONCE, |_| Ok(()))?;
    // The file is cut when the log is folded into it. This kind of fold waits for no reader.
    connection.pragma(None, "wal_checkpoint", "PASSIVE", |_| Ok(()))
}

/// Nothing can be written while it runs. Dropping it calls it off, and leaves the journal as it was.
pub struct Rebuild {
    interrupt: InterruptHandle,
    thread: Option<JoinHandle<()>>,
}

impl Rebuild {
    pub fn start(path: &Path) -> Result<Rebuild> {
        let connection = Connection::open(path)?;
        let interrupt = connection.get_interrupt_handle();
        let work = move || {
            let rebuilt = connection.execute_batch(&format!("{ABLE_TO_SHRINK} VACUUM")).map(|()| {
                // If this is called off, the next fold of the log does the same.
                connection.pragma(None, "wal_checkpoint", "TRUNCATE", |_| Ok(())).ok();
            });
            match rebuilt {
                Err(error)
                    if error.sqlite_error_code() == Some(ErrorCode::OperationInterrupted) =>
                {
                    tracing::info!(
                        "the journal's file will be made smaller when the channel is quieter"
                    );
                }
                Err(error) => tracing::warn!("the journal's file cannot be made smaller: {error}"),
                Ok(()) => {}
            }
        };
        let thread = std::thread::Builder::new().name("journal".into()).spawn(work).ok();
        Ok(Rebuild { interrupt, thread })
    }

    pub fn is_running(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| !thread.is_finished())
    }
}

impl Drop for Rebuild {
    fn drop(&mut self) {
        // An interrupt that comes before the statement has begun is lost.
        while self.is_running() {
            self.interrupt.interrupt();
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }
}
