//! The DSP half of the station: receiver, carrier sense and transmitter, on one radio.

use std::time::Duration;

use super::Lamps;
use super::ports::{Fault, Radio};
use super::transmitter::{Burst, KeyUp, Timeline};
use crate::clock::{Time, ms, samples, span};
use crate::link::Transmitted;
use crate::modem::SAMPLES_PER_SYMBOL;
use crate::modem::carrier::{Busy, CarrierSense, IdleSounds, Known, Squelch};
use crate::modem::equaliser::{Equalised, Path};
use crate::modem::receiver::Heard;
use crate::settings::{SdrRole, Settings, Source};

/// After the receiver is back, carrier sense needs this long to notice a call already under way.
const NOTICE: Duration = ms(16);

/// A frame comes out of the receiver within this of its end, unless a path was learned from it.
const TIMELY: Duration = ms(30);

/// What happened in one step.
#[derive(Debug, Default)]
pub struct RadioReport {
    pub now: Time,
    pub lamps: Lamps,
    pub heard: Vec<Heard>,
    /// The end of a burst, and its timeline if it keyed.
    pub transmitted: Option<(Transmitted, Option<Timeline>)>,
}

/// What has been learned of one radio on one input.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Learned {
    pub idle: IdleSounds,
    pub path: Path,
}

pub struct Transceiver {
    settings: Settings,
    /// The engine's clock. It counts received samples, and those that should have been.
    now: Time,
    /// How many of them never came.
    skipped: u64,
    /// Audio received before this was heard while the station was keyed.
    deaf_until: Time,
    /// The audio of the last step, each way.
    pub received: Vec<f32>,
    pub sent: Vec<f32>,
    receiver: Equalised,
    carrier: CarrierSense,
    last_busy: Time,
    next_burst: Option<Burst>,
    key_up: Option<KeyUp>,
    stop_test: bool,
}

/// A software radio has none, and a neighbour's steady carrier must not pass for a closed one.
fn squelch(settings: &Settings) -> Squelch {
    if settings.sdr_role() == SdrRole::Receiver { Squelch::Open } else { settings.radio.squelch }
}

impl Transceiver {
    pub fn new(settings: &Settings) -> Transceiver {
        Transceiver {
            settings: settings.clone(),
            now: Time::default(),
            skipped: 0,
            deaf_until: Time::default(),
            received: Vec::new(),
            sent: Vec::new(),
            receiver: Equalised::default(),
            carrier: CarrierSense::new(squelch(settings), IdleSounds::default()),
            last_busy: Time::default(),
            next_burst: None,
            key_up: None,
            stop_test: false,
        }
    }

    pub fn apply(&mut self, new: &Settings) {
        let old = std::mem::replace(&mut self.settings, new.clone());
        let simulated_audio =
            |settings: &Settings| (settings.faults.receive_gain_db, settings.faults.receive_path);
        if squelch(&old) != squelch(new)
            || old.input_name() != new.input_name()
            || (new.radio.source == Source::Simulator
                && simulated_audio(&old) != simulated_audio(new))
        {
            self.relearn_idle();
        }
    }

    /// Forgets what the idle channel sounds like.
    pub fn relearn_idle(&mut self) {
        self.recall(Learned { idle: IdleSounds::default(), path: self.path() });
    }

    pub fn recall(&mut self, Learned { idle, path }: Learned) {
        self.carrier = CarrierSense::new(squelch(&self.settings), idle);
        self.receiver.recall(path);
    }

    pub fn learned(&self) -> Learned {
        Learned { idle: self.carrier.idle_sounds(), path: self.path() }
    }

    pub fn path(&self) -> Path {
        self.receiver.path()
    }

    /// No audio has come for `length`. Time passes all the same, so that nothing is sent late.
    pub fn skip(&mut self, length: Duration) {
        self.now = self.now + length;
        self.skipped += samples(length) as u64;
        self.last_busy = self.now;
        self.carrier.interrupt();
    }

    /// The burst starts at the next step, and a report follows when it is over.
    pub fn transmit(&mut self, burst: Burst) {
        self.next_burst = Some(burst);
    }

    /// Whether it has a burst to send, or is sending one.
    pub fn has_burst(&self) -> bool {
        self.next_burst.is_some() || self.key_up.is_some()
    }

    /// Cuts short a pattern or a PTT test.
    pub fn stop_test(&mut self) {
        self.stop_test = true;
    }

    /// After an error, drop the radio and call [`Transceiver::interrupt`].
    pub fn step(&mut self, radio: &mut dyn Radio) -> Result<RadioReport, Fault> {
        self.received.clear();
        self.sent.clear();
        let had_ended = radio.has_ended();
        radio.receive(&mut self.received)?;
        // The silence after a recording is not a dead receiver.
        if radio.has_ended() && !had_ended {
            self.relearn_idle();
        }
        self.now.0 += self.received.len() as u64;
        if self.is_keyed() {
            self.deaf_until = self.now + radio.input_delay();
        }
        let heard = self.listen();
        let sync = self.receiver.in_frame();
        // After a search the audio is too old to key on.
        let stale = self.receiver.take_searched().then_some(Busy::Listening);
        let verdict = self.verdict(radio).or(stale);
        let busy = verdict.is_some();
        if busy {
            self.last_busy = self.now;
        }
        let mut transmitted = None;
        if let Some(outcome) = self.drive_transmitter(busy, radio)? {
            radio.key(false)?;
            radio.stop();
            transmitted =
                Some((outcome, self.key_up.take().and_then(|key_up| key_up.timeline(self.now))));
        }
        let ptt = self.is_keyed();
        Ok(RadioReport {
            now: self.now,
            lamps: Lamps { ptt, busy: verdict.filter(|_| !ptt), sync },
            heard,
            transmitted,
        })
    }

    fn listen(&mut self) -> Vec<Heard> {
        let deaf = self.now <= self.deaf_until;
        self.receiver.pause_learning(deaf);
        let mut heard = self.receiver.push(&self.received);
        heard.iter_mut().for_each(|heard| heard.time.0 += self.skipped);
        if deaf {
            self.carrier.push(&self.received, Known::Keyed);
        } else {
            // One that ended earlier says nothing of this audio.
            let is_late = |heard: &&Heard| {
                let length = span(heard.signal.decided.len() * SAMPLES_PER_SYMBOL);
                self.now - (heard.time + length) > span(self.received.len()) + TIMELY
            };
            let timely = &heard[heard.iter().take_while(is_late).count()..];
            self.carrier.follow(&self.received, self.receiver.in_frame(), timely);
        }
        self.receiver.set_idle(self.carrier.verdict().is_none());
        heard
    }

    /// Why the channel may not be used, if it may not.
    fn verdict(&self, radio: &mut dyn Radio) -> Option<Busy> {
        let by_ear = self.carrier.verdict();
        let recovering = self.deaf_until > Time::default() && self.now < self.deaf_until + NOTICE;
        match radio.carrier_line() {
            _ if radio.is_late() => Some(Busy::NoAudio),
            _ if self.receiver.in_frame() => Some(Busy::Frame),
            // The audio still tells a repeater's tail from a call.
            Some(true) => by_ear.filter(|&why| why == Busy::Carrier).or(Some(Busy::Line)),
            // Its audio is the more sensitive, but it may be listening beside the channel.
            _ if radio.shows_signal() => {
                by_ear.filter(|&why| why <= Busy::Carrier).or(Some(Busy::Strength))
            }
            Some(false) if self.settings.ptt.carrier_detect_only => None,
            _ if recovering => Some(Busy::Listening),
            _ => by_ear,
        }
    }

    fn is_keyed(&self) -> bool {
        self.key_up.as_ref().is_some_and(KeyUp::is_keyed)
    }

    /// Returns the outcome when the key-up is over.
    fn drive_transmitter(
        &mut self,
        busy: bool,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        let (settings, stop_test) = (&self.settings.transmit, std::mem::take(&mut self.stop_test));
        let forbidden = self.settings.why_not_transmit().is_some();
        if let Some(burst) = self.next_burst.take_if(|_| busy || !radio.is_between_pieces()) {
            if busy || forbidden || self.last_busy > burst.decided {
                return Ok(Some(Transmitted::Deferred));
            }
            let (key_up, audio) = KeyUp::new(burst, settings);
            (self.key_up, self.sent) = (Some(key_up), audio);
        }
        match &mut self.key_up {
            None => Ok(None),
            Some(key_up) if forbidden => key_up.end(key_up.interrupted(), radio),
            Some(key_up) if stop_test && key_up.is_test => key_up.end(key_up.stopped(), radio),
            Some(key_up) => key_up.advance(self.now, busy, settings, radio),
        }
    }

    /// Settles the burst in hand, for when its radio has been dropped.
    pub fn interrupt(&mut self) -> RadioReport {
        let unstarted = self.next_burst.take().map(|_| (Transmitted::Deferred, None));
        let started =
            self.key_up.take().map(|key_up| (key_up.interrupted(), key_up.timeline(self.now)));
        self.received.clear();
        self.carrier.interrupt();
        let lamps = Lamps { busy: Some(Busy::NoAudio), ..Lamps::default() };
        RadioReport { now: self.now, lamps, heard: Vec::new(), transmitted: started.or(unstarted) }
    }
}
