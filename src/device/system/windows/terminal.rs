//! The program is marked as one with a window, so that no terminal opens behind the console. It
//! must therefore find for itself the terminal that it was started from.

use std::ptr::null_mut;

use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_UNKNOWN, GetFileType};
use windows_sys::Win32::System::Console::{
    ATTACH_PARENT_PROCESS, AttachConsole, GetStdHandle, STD_ERROR_HANDLE, STD_INPUT_HANDLE,
    STD_OUTPUT_HANDLE, SetStdHandle,
};
use windows_sys::Win32::UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW};

use super::text::wide;

pub fn attach() {
    // SAFETY: these take only constants, and handles that Windows itself checks.
    unsafe {
        let streams = [STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE]
            .map(|stream| (stream, GetStdHandle(stream)))
            .map(|(stream, handle)| (stream, handle, GetFileType(handle) != FILE_TYPE_UNKNOWN));
        AttachConsole(ATTACH_PARENT_PROCESS);
        // Attaching must not undo a redirection to a file or a pipe.
        for (stream, handle, _) in streams.into_iter().filter(|&(_, _, is_open)| is_open) {
            SetStdHandle(stream, handle);
        }
    }
}

pub fn show_if_unseen(error: &str) {
    let (text, title) = (wide(error), wide("p25base"));
    // SAFETY: both texts end in a zero.
    unsafe {
        if GetFileType(GetStdHandle(STD_ERROR_HANDLE)) == FILE_TYPE_UNKNOWN {
            MessageBoxW(null_mut(), text.as_ptr(), title.as_ptr(), MB_ICONERROR);
        }
    }
}
