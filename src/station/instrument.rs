//! The thread that measures the station's audio, so that neither the radio nor a desk waits for that.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Sender, bounded};

use super::board::Board;
use super::update::Point;
use crate::clock::SAMPLE_RATE;
use crate::device::audio::wav::to_i16;
use crate::engine::Tap;
use crate::engine::ports::Fault;
use crate::modem::carrier::Busy;
use crate::modem::equaliser::Path;
use crate::modem::iq::{Monitored, Status};
use crate::modem::measure::spectrum::Spectrum;
use crate::modem::measure::{Measurement, Meter, Monitor, Observation};

const READING_INTERVAL: Duration = Duration::from_millis(200);
/// Of a key-up, this much is measured.
const MOST_SENT: usize = 2 * SAMPLE_RATE as usize;

/// Returns the end that the station feeds. The thread ends when that is dropped.
pub fn start(board: Board) -> Result<(Sender<Tap>, JoinHandle<()>), Fault> {
    let (tap, audio) = bounded(4096);
    let work = move || {
        let mut meters = None;
        for tap in audio {
            let mut state = board.open();
            if let Tap::Received { audio, .. } = &tap {
                state.audio.extend(audio.iter().map(|&sample| to_i16(sample)));
            }
            let is_measuring = state.is_measuring();
            drop(state);
            meters =
                is_measuring.then(|| meters.take().unwrap_or_else(|| Meters::new(board.clone())));
            if let Some(meters) = &mut meters {
                meters.take(tap);
            }
        }
    };
    let thread = std::thread::Builder::new().name("instruments".into()).spawn(work);
    Ok((
        tap,
        thread.map_err(|error| Fault(format!("cannot start the instruments' thread: {error}")))?,
    ))
}

struct Meters {
    board: Board,
    meter: Meter,
    monitor: Monitor,
    /// When the input was last read out, and what has come since.
    read_out: Instant,
    fresh: Vec<f32>,
    status: Option<Status>,
}

impl Meters {
    fn new(board: Board) -> Meters {
        let (meter, monitor) = (Meter::for_station(), Monitor::default());
        Meters { board, meter, monitor, read_out: Instant::now(), fresh: Vec::new(), status: None }
    }

    fn take(&mut self, tap: Tap) {
        match tap {
            Tap::Sent(audio) => {
                let all = Meter::for_station().push(&audio[..audio.len().min(MOST_SENT)]);
                for measurement in all.into_iter().filter(|measurement| measurement.fit.is_some()) {
                    self.post(Point::Transmitted, measurement);
                }
            }
            Tap::Received { audio, busy, path } => self.receive(&audio, busy, path),
            Tap::Monitored(pieces) => pieces.iter().for_each(|piece| self.observe(piece)),
        }
    }

    fn post(&self, point: Point, measurement: Measurement) {
        self.board.post_reading(|state| {
            state.measured.extend(std::iter::once(Arc::new((point, measurement))))
        });
    }

    fn observe(&mut self, piece: &Monitored) {
        self.status = Some(piece.status);
        for observation in self.monitor.push(piece) {
            match observation {
                Observation::Own(measurement) => self.post(Point::OwnOnAir, measurement),
                Observation::Other(measurement) => self.post(Point::OthersOnAir, measurement),
                Observation::KeyUp { bare } => {
                    let mut state = self.board.open();
                    state.longest_bare = state.longest_bare.max(bare);
                }
            }
        }
    }

    fn receive(&mut self, audio: &[f32], busy: Option<Busy>, path: Path) {
        for measurement in self.meter.follow(audio, busy, path) {
            self.post(Point::Received, measurement);
        }
        self.fresh.extend_from_slice(audio);
        if self.read_out.elapsed() >= READING_INTERVAL {
            let (fresh, monitor) = (std::mem::take(&mut self.fresh), self.status.take());
            let peak = fresh.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
            let spectrum = Spectrum::of(&fresh);
            self.board.post_reading(|state| {
                let shown = Arc::make_mut(&mut state.instruments);
                (shown.peak, shown.spectrum, shown.path, shown.monitor) =
                    (peak, spectrum, path, monitor);
            });
            self.read_out = Instant::now();
        }
    }
}
