//! The terminal that the program was started from, if there is one.

/// Must come before anything is printed.
pub fn attach() {
    #[cfg(windows)]
    crate::device::system::windows::terminal::attach();
}

/// Shows an error in a box if there is nowhere to print it, as after a double click on Windows.
#[cfg_attr(not(windows), expect(unused_variables))]
pub fn show_if_unseen(error: &str) {
    #[cfg(windows)]
    crate::device::system::windows::terminal::show_if_unseen(error);
}
