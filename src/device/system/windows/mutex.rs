//! A name that only one process on the machine can hold, whichever account it runs as.

use std::os::windows::io::{HandleOrNull, OwnedHandle};
use std::ptr::null;

use windows_sys::Win32::Foundation::{ERROR_ALREADY_EXISTS, GetLastError, SetLastError};
use windows_sys::Win32::System::Threading::CreateMutexW;

use super::text::wide;

/// `None` if another process has it. Another account's cannot be opened at all, which says the same.
pub fn take(name: &str) -> Option<OwnedHandle> {
    let name = wide(format!(r"Global\{name}"));
    // SAFETY: the name ends in a zero, and the handle is null or ours to close.
    let (handle, error) = unsafe {
        SetLastError(0);
        let handle = CreateMutexW(null(), 0, name.as_ptr());
        (HandleOrNull::from_raw_handle(handle), GetLastError())
    };
    OwnedHandle::try_from(handle).ok().filter(|_| error != ERROR_ALREADY_EXISTS)
}
