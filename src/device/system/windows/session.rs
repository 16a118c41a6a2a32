//! The ways in which Windows ends a user's program: Ctrl+C, a closed terminal, log-off and shutdown.
//!
//! It tells of the last two only through a window, so there is one that is never shown. It ends the
//! process as soon as it has been answered, so the answer waits while PTT is released.

use std::io;
use std::ptr::{null, null_mut};
use std::sync::OnceLock;
use std::time::Duration;

use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::Media::timeBeginPeriod;
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::Win32::System::LibraryLoader::GetModuleHandleW;
use windows_sys::Win32::UI::WindowsAndMessaging::{
    CreateWindowExW, DefWindowProcW, DispatchMessageW, GetMessageW, MSG, RegisterClassW, WM_CLOSE,
    WM_ENDSESSION, WNDCLASSW,
};

use super::text::{succeeded, wide};
use crate::device::system::signals::Signal;

/// Within the five seconds that Windows allows. The process ends by itself long before.
const LINGER: Duration = Duration::from_millis(4500);

static HANDLER: OnceLock<Box<dyn Fn(Signal) + Send + Sync>> = OnceLock::new();

pub fn on_signal(handle: impl Fn(Signal) + Send + Sync + 'static) -> io::Result<()> {
    HANDLER.set(Box::new(handle)).map_err(|_| io::Error::other("there is a handler already"))?;
    sharpen_timers();
    // SAFETY: the function has the right type, and lives as long as the process.
    succeeded(unsafe { SetConsoleCtrlHandler(Some(on_terminal_event), 1) })?;
    let watch = || match open_window() {
        Ok(()) => pass_messages(),
        Err(_) => tracing::error!("there is no desktop, so a log-off will not be noticed"),
    };
    std::thread::Builder::new().name("signals".into()).spawn(watch).map(drop)
}

/// Otherwise a wait is rounded up to 16 ms, which is too coarse for PTT and carrier detect.
pub fn sharpen_timers() {
    // SAFETY: it takes a plain number, and is undone when the process ends.
    unsafe { timeBeginPeriod(1) };
}

fn stop() {
    if let Some(handle) = HANDLER.get() {
        handle(Signal::Stop);
    }
    std::thread::sleep(LINGER);
}

extern "system" fn on_terminal_event(_event: u32) -> i32 {
    stop();
    1
}

extern "system" fn on_message(window: HWND, message: u32, w: WPARAM, l: LPARAM) -> LRESULT {
    // `taskkill` sends the first. With `w` at zero, the second says that log-off has been called off.
    if message == WM_CLOSE || (message == WM_ENDSESSION && w != 0) {
        stop();
        return 0;
    }
    // SAFETY: the message is passed on as it came.
    unsafe { DefWindowProcW(window, message, w, l) }
}

fn open_window() -> io::Result<()> {
    let name = wide("p25base-session");
    // SAFETY: the name ends in a zero and Windows copies it; all that is null may be.
    let window = unsafe {
        let class = WNDCLASSW {
            lpfnWndProc: Some(on_message),
            hInstance: GetModuleHandleW(null()),
            lpszClassName: name.as_ptr(),
            ..WNDCLASSW::default()
        };
        succeeded(RegisterClassW(&raw const class).into())?;
        let none = null_mut();
        CreateWindowExW(
            0,
            name.as_ptr(),
            null(),
            0,
            0,
            0,
            0,
            0,
            none,
            none,
            class.hInstance,
            null(),
        )
    };
    succeeded((!window.is_null()).into())
}

fn pass_messages() {
    let mut message = MSG::default();
    // SAFETY: `message` is filled by the one call before the other reads it.
    unsafe {
        while GetMessageW(&raw mut message, null_mut(), 0, 0) > 0 {
            DispatchMessageW(&raw const message);
        }
    }
}
