//! The thread that measures the station's audio and records it, so that neither the radio nor the
//! window waits for that.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender, bounded, select};
use eframe::egui::Context;

use crate::clock::SAMPLE_RATE;
use crate::device::wav::{self, WavWriter};
use crate::modem::carrier::Busy;
use crate::modem::measure::spectrum::Spectrum;
use crate::modem::measure::{Measurement, Meter};
use crate::station::Tap;
use crate::station::ports::Fault;

const REMEMBERED: usize = 30 * SAMPLE_RATE as usize;
const LEVEL_INTERVAL: usize = SAMPLE_RATE as usize / 5;
const KEPT_MEASUREMENTS: usize = 16;

pub enum Request {
    Record(PathBuf),
    StopRecording,
    /// Keeps the last 30 seconds as they are now, while a name is being chosen for them.
    HoldRecent,
    SaveRecent(PathBuf),
}

enum Finding {
    Received(Measurement),
    Sent(Measurement),
    Input(Input),
    Recording(bool),
    Saved(Result<PathBuf, Fault>),
}

/// The input just now, signal or not.
#[derive(Default)]
pub struct Input {
    pub peak: f32,
    pub spectrum: Spectrum,
}

pub struct Instrument {
    /// Newest last.
    pub received: VecDeque<Measurement>,
    pub sent: VecDeque<Measurement>,
    /// How many measurements of received signals there have ever been.
    pub count: u64,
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
            recent: VecDeque::new(),
            held: None,
            fresh: Vec::new(),
            recording: None,
        };
        let thread = std::thread::spawn(move || worker.run(&audio, &request_queue));
        let instrument = Instrument {
            received: VecDeque::new(),
            sent: VecDeque::new(),
            count: 0,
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
        let keep = |kept: &mut VecDeque<Measurement>, measurement: Measurement| {
            kept.push_back(measurement);
            kept.drain(..kept.len().saturating_sub(KEPT_MEASUREMENTS));
        };
        for finding in self.findings.try_iter() {
            match finding {
                Finding::Received(measurement) => {
                    keep(&mut self.received, measurement);
                    self.count += 1;
                }
                Finding::Sent(measurement) => keep(&mut self.sent, measurement),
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
        match tap {
            Tap::Sent(audio) if watched => {
                let mut meter = Meter::for_station();
                let all = meter.push(&audio[..audio.len().min(2 * SAMPLE_RATE as usize)]);
                all.into_iter()
                    .filter(|measurement| measurement.fit.is_some())
                    .for_each(|measurement| self.tell(Finding::Sent(measurement)));
            }
            Tap::Sent(_) => {}
            Tap::Received { audio, busy } => self.receive(&audio, busy),
        }
    }

    fn receive(&mut self, audio: &[f32], busy: Option<Busy>) {
        self.recent.drain(
            ..(self.recent.len() + audio.len()).saturating_sub(REMEMBERED).min(self.recent.len()),
        );
        self.recent.extend(audio);
        if let Some(Err(fault)) = self.recording.as_mut().map(|(writer, _)| writer.write(audio)) {
            self.stop_recording();
            self.tell(Finding::Saved(Err(fault)));
        }
        let Some(measurements) = self.meter.as_mut().map(|meter| meter.follow(audio, busy)) else {
            return;
        };
        measurements.into_iter().for_each(|measurement| self.tell(Finding::Received(measurement)));
        self.fresh.extend_from_slice(audio);
        if self.fresh.len() >= LEVEL_INTERVAL {
            let fresh = std::mem::take(&mut self.fresh);
            let peak = fresh.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
            self.tell(Finding::Input(Input { peak, spectrum: Spectrum::of(&fresh) }));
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
