//! An RTL-SDR dongle behind `rtl_tcp`. A thread of its own reads and tunes it, and connects again
//! whenever it is lost, so that neither PTT nor the sound card is disturbed.

mod connection;
mod pace;

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::Thread;
use std::time::{Duration, Instant};

use self::connection::{Connection, Farewell};
use self::pace::{Pace, Trouble};
use crate::engine::ports::Fault;
use crate::modem::iq::{Monitored, Plan, Scanner};
use crate::settings::Settings;

const RETRY: Duration = Duration::from_secs(1);
/// What comes first was sampled before the commands took effect.
const SETTLING: Duration = Duration::from_millis(300);
/// An alarm stands until a connection has run well for this long, or it would come and go.
const PROVEN: Duration = Duration::from_secs(3);
/// Pieces that wait for the DSP thread: two seconds. Past that the newest are lost.
const MOST_WAITING: usize = 300;
/// The server sends this many pairs at a time, so the first of them is as old as they are long.
const SERVER_BLOCK: u32 = 131_072;
/// Allowed besides, for the USB and the network.
const TRANSIT: Duration = Duration::from_millis(30);
/// The lowest frequency that any of the dongles' tuners reaches.
const LOWEST_MHZ: f64 = 22.0;

#[derive(Default)]
struct Shared {
    stop: bool,
    /// Here, so that it is said even if the program ends before the thread does.
    farewell: Option<Farewell>,
    /// When the station was last keyed. The end is in the future while it still is.
    keyed: Option<Range<Instant>>,
    waiting: Vec<(Vec<f32>, Monitored)>,
    /// When the newest of them was on the air.
    heard_at: Option<Instant>,
    overruns: u64,
    trouble: Option<String>,
}

#[derive(Clone, Default)]
struct Post(Arc<Mutex<Shared>>);

impl Post {
    fn open(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Sdr {
    post: Post,
    /// How old its audio may be when it arrives.
    pub delay: Duration,
    /// When the last sample read was on the air, and whether there was a signal then.
    pub heard_at: Option<Instant>,
    pub occupied: bool,
    /// What was last read.
    pub monitored: Vec<Monitored>,
}

impl Sdr {
    /// Arriving audio unparks `reader`.
    pub fn start(settings: &Settings, reader: Option<Thread>) -> Result<Sdr, Fault> {
        if settings.sdr.frequency_mhz.0 < LOWEST_MHZ {
            return Err(Fault(format!(
                "The SDR needs the channel's frequency: set sdr.frequency_mhz, to {LOWEST_MHZ} or more."
            )));
        }
        let (post, plan) = (Post::default(), settings.sdr_plan());
        let worker = Worker {
            server: settings.sdr.server.clone(),
            gain_db: settings.sdr.gain_db.0,
            scanner: Scanner::new(plan),
            plan,
            post: post.clone(),
            reader,
        };
        // It is not waited for: looking up a name can take any time.
        (std::thread::Builder::new().name("sdr".into()).spawn(move || worker.run()))
            .map_err(|error| Fault(format!("cannot start the SDR's thread: {error}")))?;
        let delay = Duration::from_secs(SERVER_BLOCK.into()) / plan.rate_hz + TRANSIT;
        Ok(Sdr { post, delay, heard_at: None, occupied: false, monitored: Vec::new() })
    }

    /// Appends the audio that has arrived.
    pub fn read(&mut self, audio: &mut Vec<f32>) {
        let mut shared = self.post.open();
        self.heard_at = shared.heard_at;
        self.monitored.clear();
        for (piece, monitored) in shared.waiting.drain(..) {
            audio.extend(piece);
            self.occupied = monitored.status.occupied;
            self.monitored.push(monitored);
        }
    }

    /// Says whether PTT is on, so that the station's own signal can be told from the radios'.
    pub fn key(&self, keyed: bool) {
        /// Longer than any key-up.
        const OPEN_END: Duration = Duration::from_secs(3600);
        let (now, mut shared) = (Instant::now(), self.post.open());
        match shared.keyed.as_mut().filter(|span| span.end > now + TRANSIT) {
            Some(span) if !keyed => span.end = now + TRANSIT,
            None if keyed => shared.keyed = Some(now..now + OPEN_END),
            _ => {}
        }
    }

    pub fn take_overruns(&self) -> u64 {
        std::mem::take(&mut self.post.open().overruns)
    }

    pub fn trouble(&self) -> Option<String> {
        self.post.open().trouble.clone()
    }
}

impl Drop for Sdr {
    fn drop(&mut self) {
        let mut shared = self.post.open();
        (shared.stop, shared.farewell) = (true, None);
    }
}

struct Worker {
    server: String,
    gain_db: f64,
    plan: Plan,
    /// It outlasts a connection, and so does the frequency error that it has found.
    scanner: Scanner,
    post: Post,
    reader: Option<Thread>,
}

impl Worker {
    fn run(mut self) {
        while let Err(error) = self.stream() {
            self.post.open().farewell = None;
            self.post.open().trouble = Some(format!(
                "Nothing is coming from the SDR at {:?}: {error}. Check rtl_tcp and sdr.server; it will be tried again.",
                self.server
            ));
            std::thread::sleep(RETRY);
            if self.post.open().stop {
                return;
            }
        }
    }

    /// Returns without an error only when told to stop.
    fn stream(&mut self) -> io::Result<()> {
        let mut connection = Connection::open(&self.server, &self.plan, self.gain_db)?;
        self.post.open().farewell = Some(connection.farewell());
        let (piece, start) = (2 * self.scanner.piece(), Instant::now() + SETTLING);
        let length = Duration::from_secs(self.scanner.piece() as u64) / self.plan.rate_hz;
        let (mut pace, mut samples) = (Pace::default(), Vec::with_capacity(piece));
        while !self.post.open().stop {
            let octets = connection.read(piece)?;
            let (arrived, count) = (Instant::now(), (octets.len() / piece) as u32);
            let Some(running) = arrived.checked_duration_since(start).filter(|_| count > 0) else {
                continue;
            };
            let heard_at = arrived - pace.note(running, length * count).map_err(explain)?;
            let keyed = self.post.open().keyed.clone();
            let mut scanned = Vec::new();
            for (octets, later) in octets.chunks(piece).zip((0..count).rev()) {
                samples.clear();
                samples
                    .extend(octets.iter().map(|&octet| (f32::from(octet) - 127.5) * (1.0 / 127.5)));
                let keyed = keyed.as_ref().is_some_and(|span| {
                    (span.start + length * later..span.end + length * later).contains(&heard_at)
                });
                scanned.push(self.scanner.push(&samples, keyed));
            }
            self.deliver(scanned, heard_at, running > PROVEN);
        }
        Ok(())
    }

    fn deliver(&self, scanned: Vec<(Vec<f32>, Monitored)>, heard_at: Instant, proven: bool) {
        let mut shared = self.post.open();
        if shared.waiting.len() < MOST_WAITING {
            shared.waiting.extend(scanned);
            shared.heard_at = Some(heard_at);
        } else {
            shared.overruns += 1;
        }
        shared.trouble.take_if(|_| proven);
        drop(shared);
        self.reader.iter().for_each(Thread::unpark);
    }
}

fn explain(trouble: Trouble) -> io::Error {
    io::Error::other(match trouble {
        Trouble::Behind => "its samples fell behind. If the network is slow, lower sdr.rate_hz",
        Trouble::TooFast => "it sends faster than sdr.rate_hz",
    })
}
