//! lakers has been known to panic on a stranger's message. All that is known to do it is refused
//! first; this keeps anything else from stopping the station.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    #[allow(clippy::missing_const_for_thread_local, reason = "it is const; clippy errs for Windows")]
    static CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread, now, will be caught and do no harm.
pub fn is_contained() -> bool {
    CONTAINED.get()
}

/// `None` if it panics. It must change nothing that outlives it.
pub fn contain<T>(work: impl FnOnce() -> T) -> Option<T> {
    CONTAINED.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    CONTAINED.set(false);
    outcome.ok()
}
