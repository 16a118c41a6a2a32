//! The thread that measures the station's audio and records it, so that neither the radio nor the
//! window waits for that.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, select};
use eframe::egui::Context;

use crate::clock::SAMPLE_RATE;
use crate::device::wav::{self, WavWriter};
use crate::modem::carrier::Busy;
use crate::modem::equaliser::Path;
use crate::modem::iq::{Monitored, Status};
use crate::modem::measure::spectrum::Spectrum;
use crate::modem::measure::{Measurement, Meter, Monitor, Observation};
use crate::station::Tap;
use crate::station::ports::Fault;

const REMEMBERED: usize = 30 * SAMPLE_RATE as usize;
const LEVEL_INTERVAL: usize = SAMPLE_RATE as usize / 5;
const KEPT_MEASUREMENTS: usize = 16;
/// A monitor that has said nothing for this long is not shown.
const MONITOR_GONE: Duration = Duration::from_secs(1);

pub enum Request {
    Record(PathBuf),
    StopRecording,
    /// Keeps the last 30 seconds as they are now, while a name is being chosen for them.
    HoldRecent,
    SaveRecent(PathBuf),
}

/// Where a signal is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Point {
    #[default]
    Received,
    /// On its way to the sound card.
    Transmitted,
    /// By the monitor receiver: the station's own signal, and the radios'.
    OwnOnAir,
    OthersOnAir,
}

/// The latest measurements at one point, newest last, and how many there have ever been.
#[derive(Default)]
pub struct Series {
    pub latest: VecDeque<Measurement>,
    pub count: usize,
}

impl Series {
    /// Those that have come since the count was `count`.
    pub fn since(&self, count: usize) -> Vec<Measurement> {
        let fresh = self.count.saturating_sub(count);
        self.latest.iter().skip(self.latest.len().saturating_sub(fresh)).cloned().collect()
    }
}

enum Finding {
    Measured(Point, Box<Measurement>),
    KeyUp(Option<Duration>),
    Monitor(Status),
    Input(Input),
    Recording(bool),
    Saved(Result<PathBuf, Fault>),
}

/// The input just now, signal or not.
#[derive(Default)]
pub struct Input {
    pub peak: f32,
    pub spectrum: Spectrum,
    pub path: Path,
}

pub struct Instrument {
    series: [Series; 4],
    /// The most bare carrier that the monitor has heard in one key-up, since this was cleared.
    pub longest_bare: Option<Duration>,
    monitor: Option<(Status, Instant)>,
    pub input: Input,
    pub recording: bool,
    /// The last file written.
    pub saved: Option<PathBuf>,
    /// Measuring costs processor time, so it is done only while somebody is looking.
    watched: Arc<AtomicBool>,
    requests: Option<Sender<Request>>,
    findings: Receiver<Finding>,
    thread: Option<JoinHandle<()>>,
}

impl Instrument {
    /// Returns the end that the station feeds too.
    pub fn start(ctx: Context) -> (Instrument, Sender<Tap>) {
        let ((tap, audio), (requests, request_queue), (finding_queue, findings)) =
            (bounded(4096), bounded(8), bounded(256));
        let watched = Arc::new(AtomicBool::new(false));
        let mut worker = Worker {
            ctx,
            watched: watched.clone(),
            findings: finding_queue,
            meter: None,
            monitor: None,
            monitored: 0,
            recent: VecDeque::new(),
            held: None,
            fresh: Vec::new(),
            recording: None,
        };
        let thread = std::thread::spawn(move || worker.run(&audio, &request_queue));
        let instrument = Instrument {
            series: Default::default(),
            longest_bare: None,
            monitor: None,
            input: Input::default(),
            recording: false,
            saved: None,
            watched,
            requests: Some(requests),
            findings,
            thread: Some(thread),
        };
        (instrument, tap)
    }

    pub fn at(&self, point: Point) -> &Series {
        &self.series[point as usize]
    }

    /// `None` unless a monitor receiver is being heard from.
    pub fn monitor(&self) -> Option<Status> {
        self.monitor.filter(|(_, when)| when.elapsed() < MONITOR_GONE).map(|(status, _)| status)
    }

    pub fn watch(&self, watched: bool) {
        self.watched.store(watched, Ordering::Relaxed);
    }

    pub fn request(&self, request: Request) {
        self.requests
            .iter()
            .zip([request])
            .for_each(|(requests, request)| drop(requests.try_send(request)));
    }

    pub fn update(&mut self) -> Result<(), Fault> {
        for finding in self.findings.try_iter() {
            match finding {
                Finding::Measured(point, measurement) => {
                    let Series { latest, count } = &mut self.series[point as usize];
                    latest.push_back(*measurement);
                    latest.drain(..latest.len().saturating_sub(KEPT_MEASUREMENTS));
                    *count += 1;
                }
                Finding::KeyUp(bare) => self.longest_bare = self.longest_bare.max(bare),
                Finding::Monitor(status) => self.monitor = Some((status, Instant::now())),
                Finding::Input(input) => self.input = input,
                Finding::Recording(recording) => self.recording = recording,
                Finding::Saved(result) => self.saved = Some(result?),
            }
        }
        Ok(())
    }
}

impl Drop for Instrument {
    /// Waits, so that a recording in progress gets its header.
    fn drop(&mut self) {
        self.requests = None;
        drop(self.thread.take().map(JoinHandle::join));
    }
}

struct Worker {
    ctx: Context,
    watched: Arc<AtomicBool>,
    findings: Sender<Finding>,
    meter: Option<Meter>,
    monitor: Option<Monitor>,
    /// Samples from the monitor since its status was last told.
    monitored: usize,
    recent: VecDeque<f32>,
    held: Option<Vec<f32>>,
    /// Since the last reading of the input level.
    fresh: Vec<f32>,
    recording: Option<(WavWriter, PathBuf)>,
}

impl Worker {
    fn run(&mut self, audio: &Receiver<Tap>, requests: &Receiver<Request>) {
        loop {
            let open = select! {
                recv(audio) -> tap => tap.map(|tap| self.listen(tap)),
                recv(requests) -> request => request.map(|request| self.serve(request)),
            };
            if open.is_err() {
                return self.stop_recording();
            }
        }
    }

    fn tell(&self, finding: Finding) {
        // Room is kept for news of files.
        if self.findings.len() < 200 || matches!(finding, Finding::Recording(_) | Finding::Saved(_))
        {
            self.findings.try_send(finding).ok();
        }
        self.ctx.request_repaint();
    }

    fn listen(&mut self, tap: Tap) {
        let watched = self.watched.load(Ordering::Relaxed);
        self.meter = watched.then(|| self.meter.take().unwrap_or_else(Meter::for_station));
        self.monitor = watched.then(|| self.monitor.take().unwrap_or_default());
        match tap {
            Tap::Sent(audio) if watched => {
                let mut meter = Meter::for_station();
                let all = meter.push(&audio[..audio.len().min(2 * SAMPLE_RATE as usize)]);
                all.into_iter()
                    .filter(|measurement| measurement.fit.is_some())
                    .for_each(|measurement| self.measured(Point::Transmitted, measurement));
            }
            Tap::Sent(_) => {}
            Tap::Received { audio, busy, path } => self.receive(&audio, busy, path),
            Tap::Monitored(pieces) => pieces.iter().for_each(|piece| self.observe(piece)),
        }
    }

    fn measured(&self, point: Point, measurement: Measurement) {
        self.tell(Finding::Measured(point, Box::new(measurement)));
    }

    fn observe(&mut self, piece: &Monitored) {
        let Some(monitor) = &mut self.monitor else { return };
        for observation in monitor.push(piece) {
            match observation {
                Observation::Own(measurement) => self.measured(Point::OwnOnAir, measurement),
                Observation::Other(measurement) => self.measured(Point::OthersOnAir, measurement),
                Observation::KeyUp { bare } => self.tell(Finding::KeyUp(bare)),
            }
        }
        self.monitored += piece.baseband.len();
        if self.monitored >= LEVEL_INTERVAL {
            self.monitored = 0;
            self.tell(Finding::Monitor(piece.status));
        }
    }

    fn receive(&mut self, audio: &[f32], busy: Option<Busy>, path: Path) {
        self.recent.drain(
            ..(self.recent.len() + audio.len()).saturating_sub(REMEMBERED).min(self.recent.len()),
        );
        self.recent.extend(audio);
        if let Some(Err(fault)) = self.recording.as_mut().map(|(writer, _)| writer.write(audio)) {
            self.stop_recording();
            self.tell(Finding::Saved(Err(fault)));
        }
        let Some(measurements) = self.meter.as_mut().map(|meter| meter.follow(audio, busy, path))
        else {
            return;
        };
        measurements
            .into_iter()
            .for_each(|measurement| self.measured(Point::Received, measurement));
        self.fresh.extend_from_slice(audio);
        if self.fresh.len() >= LEVEL_INTERVAL {
            let fresh = std::mem::take(&mut self.fresh);
            let peak = fresh.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
            self.tell(Finding::Input(Input { peak, spectrum: Spectrum::of(&fresh), path }));
        }
    }

    fn serve(&mut self, request: Request) {
        match request {
            Request::Record(path) => match WavWriter::create(&path) {
                Ok(writer) => {
                    self.stop_recording();
                    self.recording = Some((writer, path));
                    self.tell(Finding::Recording(true));
                }
                Err(fault) => self.tell(Finding::Saved(Err(fault))),
            },
            Request::StopRecording => self.stop_recording(),
            Request::SaveRecent(path) => {
                let saved = wav::write(&path, self.held.take().as_deref().unwrap_or_default());
                self.tell(Finding::Saved(saved.map(|()| path)));
            }
            Request::HoldRecent => self.held = Some(self.recent.iter().copied().collect()),
        }
    }

    fn stop_recording(&mut self) {
        if let Some((writer, path)) = self.recording.take() {
            self.tell(Finding::Recording(false));
            self.tell(Finding::Saved(writer.finish().map(|()| path)));
        }
    }
}
