//! Text and results as Win32 has them.

use std::ffi::OsStr;
use std::io;
use std::os::windows::ffi::OsStrExt;

/// UTF-16, ending in a zero.
pub fn wide(text: impl AsRef<OsStr>) -> Vec<u16> {
    text.as_ref().encode_wide().chain([0]).collect()
}

/// For a call that returns zero when it fails.
pub fn succeeded(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
