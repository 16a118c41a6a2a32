//! What every PTT method can do.

use std::io;

/// One way of keying. No call may block for more than a fraction of a second.
pub trait Keyer: Send {
    /// For messages.
    fn name(&self) -> String;

    /// False if [`Keyer::set`] moves nothing.
    fn keys_a_radio(&self) -> bool {
        true
    }

    /// Returns when it has been done, as nearly as this method can tell.
    fn set(&mut self, keyed: bool) -> io::Result<()>;

    /// Fails if the device has gone. It must not change the PTT.
    fn probe(&mut self) -> io::Result<()>;

    /// `None` if there is no carrier-detect line.
    fn carrier(&mut self) -> io::Result<Option<bool>> {
        Ok(None)
    }
}
