//! What a process that may key a radio needs first: a log, and a PTT that any signal or panic releases.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tracing::Level;
use tracing_subscriber::fmt::MakeWriter;

use crate::device::system::signals::{self, Signal};
use crate::engine::Halt;
use crate::engine::ports::Fault;

/// What the system has asked of the process.
#[derive(Clone)]
pub struct Requests {
    pub halt: Halt,
    reload: Arc<AtomicBool>,
}

impl Requests {
    /// Also starts the log, and has a panic in any thread raise the halt.
    pub fn start(
        level: Level,
        log: impl for<'a> MakeWriter<'a> + Send + Sync + 'static,
    ) -> Requests {
        tracing_subscriber::fmt()
            .with_writer(log)
            .with_target(false)
            .log_internal_errors(false)
            .with_max_level(level)
            .init();
        let halt = Halt::default();
        halt.raise_on_panic();
        Requests { halt, reload: Arc::default() }
    }

    pub fn handler(&self) -> impl Fn(Signal) + Send + Sync + 'static {
        let this = self.clone();
        move |signal| match signal {
            Signal::Stop => this.halt.raise(),
            Signal::HangUp => this.reload.store(true, Ordering::SeqCst),
        }
    }

    pub fn take_reload(&self) -> bool {
        self.reload.swap(false, Ordering::SeqCst)
    }
}

pub fn on_signal(handle: impl Fn(Signal) + Send + Sync + 'static) -> Result<(), Fault> {
    signals::on_signal(handle).map_err(|error| Fault(format!("cannot handle signals: {error}")))
}

/// For a command that has nothing to reload, and logs only errors.
pub fn halt_on_any_signal() -> Result<Halt, Fault> {
    let halt = Requests::start(Level::ERROR, std::io::stderr).halt;
    let for_signals = halt.clone();
    on_signal(move |_| for_signals.raise()).map(|()| halt)
}
