//! The system's requests to stop, and to read the settings again.

#[cfg(windows)]
pub use crate::device::system::windows::session::on_signal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Stop,
    /// SIGHUP, or the Windows service's `reload`.
    HangUp,
}

/// `handle` is called on a thread of its own, for as long as the process lives.
#[cfg(unix)]
pub fn on_signal(handle: impl Fn(Signal) + Send + Sync + 'static) -> std::io::Result<()> {
    use signal_hook::consts::signal::*;
    /// Each of these would otherwise end the process at once, with PTT as it was.
    const ENDING: [i32; 8] =
        [SIGINT, SIGTERM, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU, SIGXFSZ];
    let mut signals = signal_hook::iterator::Signals::new(ENDING.iter().chain(&[SIGHUP, SIGTSTP]))?;
    let watch = move || {
        for number in signals.forever() {
            match number {
                SIGHUP => handle(Signal::HangUp),
                SIGTSTP => tracing::error!(
                    "Ctrl+Z is ignored, because a suspended station could leave its radio keyed"
                ),
                _ => handle(Signal::Stop),
            }
        }
    };
    std::thread::Builder::new().name("signals".into()).spawn(watch).map(drop)
}
