//! The station on its threads.
//!
//! | channel | holds | when full |
//! |---|---|---|
//! | commands, to the link thread | 256 | the sender is told |
//! | orders, to the DSP thread | 64 | the link thread waits; the DSP thread drains it every step |
//! | reports, to the link thread | 4096 | clock ticks go first, then frames, which are counted |
//! | events, to the disk thread | 20,000 | past half of that, packet rows and positions are dropped and counted |
//! | events, to the station | 16384 | the newest are dropped and counted; the journal has them |
//! | answers and pairings, to the link thread | 1024 | the thread that has one waits |
//! | desks' orders, to the station | 256 | the desk is told |
//! | audio, to the instruments | 4096 steps | the newest is dropped |
//! | snapshots, to the station | 1 | the newest replaces the last |
//!
//! Each direction of the sound card has a thread that opens, runs and closes it, through ALSA on
//! Linux and cpal elsewhere. No other thread waits for one for more than four seconds, so a frozen
//! sound server is only an alarm. Audio callbacks use only wait-free rings and atomics, and
//! arriving audio wakes the DSP thread, except that while the channel is idle and there is nothing
//! to send it looks only every 40 ms. An SDR has a thread too, which tunes and demodulates; two
//! seconds of its audio may wait. Each host name is looked up on a thread of its own, and so is
//! each record.

mod disk;
mod dsp;
mod link;
mod records;
mod site;
mod slot;

#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender, bounded};

pub use self::dsp::Tap;
pub use self::link::RECALLING;
use super::ports::{Fault, Outside};
use super::{Command, Event, Snapshot};
use crate::link::Endpoint;
use crate::settings::{Settings, Source};

/// Once raised, PTT is released and the threads stop. It can be raised from any thread, including
/// a signal handler's and one that is panicking.
#[derive(Clone, Debug, Default)]
pub struct Halt {
    raised: Arc<AtomicBool>,
    panicked: Arc<AtomicBool>,
}

impl Halt {
    pub fn raise(&self) {
        self.raised.store(true, Ordering::SeqCst);
    }

    /// Has a panic in any thread raise this, before anything unwinds.
    pub fn raise_on_panic(&self) {
        let (halt, report) = (self.clone(), std::panic::take_hook());
        std::panic::set_hook(Box::new(move |panic| {
            if !crate::secure::is_contained() {
                halt.panicked.store(true, Ordering::SeqCst);
                halt.raise();
            }
            report(panic);
        }));
    }

    pub fn is_raised(&self) -> bool {
        self.raised.load(Ordering::SeqCst)
    }

    pub fn saw_panic(&self) -> bool {
        self.panicked.load(Ordering::SeqCst)
    }
}

/// Stops the other thread when its owner ends, for whatever reason.
struct StopTogether(Halt);

impl Drop for StopTogether {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// Dropping it releases PTT and waits for the threads.
pub struct Threads {
    pub events: Receiver<Event>,
    pub snapshots: Receiver<Snapshot>,
    commands: Sender<Command>,
    stop: Halt,
    threads: Vec<JoinHandle<()>>,
}

impl Threads {
    /// `tap` is for a console's instruments.
    pub fn start(
        settings: Settings,
        endpoint: Endpoint,
        outside: Arc<dyn Outside>,
        tap: Option<Sender<Tap>>,
    ) -> Result<Threads, Fault> {
        let settings = outside.effective(settings);
        let (commands, command_queue) = bounded(256);
        let (orders, order_queue) = bounded(64);
        let (reports, report_queue) = bounded(dsp::REPORT_CAPACITY);
        let (event_queue, events) = bounded(16_384);
        let (snapshot_queue, snapshots) = bounded(1);
        let stop = Halt::default();
        let snapshot_interval = if tap.is_some() { link::DRAWN } else { link::UNDRAWN };
        let dsp =
            dsp::Wires { orders: order_queue, reports, tap, stop: StopTogether(stop.clone()) };
        let link = link::Wires {
            commands: command_queue,
            reports: report_queue,
            orders,
            events: event_queue,
            snapshots: (snapshot_queue, snapshots.clone()),
            snapshot_interval,
            stop: StopTogether(stop.clone()),
        };
        let mut station = Threads { events, snapshots, commands, stop, threads: Vec::new() };
        let (dsp_settings, dsp_outside) = (settings.clone(), outside.clone());
        let run = if settings.radio.source == Source::P25cai { site::run } else { dsp::run };
        station.spawn("dsp", move || run(dsp_settings, &*dsp_outside, &dsp))?;
        station.spawn("link", move || link::run(settings, endpoint, &*outside, &link))?;
        Ok(station)
    }

    fn spawn(&mut self, name: &str, work: impl FnOnce() + Send + 'static) -> Result<(), Fault> {
        let thread = std::thread::Builder::new().name(name.to_owned()).spawn(work);
        self.threads.push(
            thread.map_err(|error| Fault(format!("cannot start the {name} thread: {error}")))?,
        );
        Ok(())
    }

    pub fn command(&self, command: Command) -> Result<(), Fault> {
        self.commands
            .try_send(command)
            .map_err(|_| Fault("The station is not responding. Restart it.".into()))
    }

    pub fn is_running(&self) -> bool {
        !self.stop.is_raised()
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.stop.raise();
        // A thread that panicked has already said why.
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
