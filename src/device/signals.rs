//! The system's requests to stop, and to read the settings again.

#[cfg(windows)]
pub use super::windows::session::on_signal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Stop,
    /// SIGHUP, or the Windows service's `reload`.
    HangUp,
}

/// `handle` is called on a thread of its own, for as long as the process lives.
#[cfg(unix)]
pub fn on_signal(handle: impl Fn(Signal) + Send + Sync + 'static) -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    let watch = move || {
        for number in signals.forever() {
            handle(if number == SIGHUP { Signal::HangUp } else { Signal::Stop });
        }
    };
    std::thread::Builder::new().name("signals".into()).spawn(watch).map(drop)
}
