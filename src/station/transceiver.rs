//! The DSP half of the station: receiver, carrier sense and transmitter, on one radio.

use super::Lamps;
use super::ports::{Fault, Radio};
use super::transmitter::{Burst, Transmitter, waveform};
use crate::clock::Time;
use crate::link::Transmitted;
use crate::modem::carrier::{CarrierSense, Squelch};
use crate::modem::receiver::{Heard, Receiver};
use crate::settings::{Settings, Transmit};

/// What happened in one step.
#[derive(Debug, Default)]
pub struct RadioReport {
    pub now: Time,
    pub lamps: Lamps,
    pub heard: Vec<Heard>,
    pub transmitted: Option<Transmitted>,
}

pub struct Transceiver {
    transmit: Transmit,
    squelch: Squelch,
    /// The engine's clock: it counts received samples, and so stands still while the radio is lost.
    now: Time,
    audio: Vec<f32>,
    receiver: Receiver,
    carrier: CarrierSense,
    last_busy: Time,
    transmitter: Transmitter,
    next_burst: Option<Burst>,
}

impl Transceiver {
    pub fn new(settings: &Settings) -> Transceiver {
        Transceiver {
            transmit: settings.transmit.clone(),
            squelch: settings.radio.squelch,
            now: Time::default(),
            audio: Vec::new(),
            receiver: Receiver::default(),
            carrier: CarrierSense::new(settings.radio.squelch),
            last_busy: Time::default(),
            transmitter: Transmitter::Idle,
            next_burst: None,
        }
    }

    pub fn apply(&mut self, settings: &Settings) {
        self.transmit = settings.transmit.clone();
        if std::mem::replace(&mut self.squelch, settings.radio.squelch) != self.squelch {
            self.relearn_idle();
        }
    }

    /// Forgets what the idle channel sounds like.
    pub fn relearn_idle(&mut self) {
        self.carrier = CarrierSense::new(self.squelch);
    }

    /// The burst starts at the next step, and a report follows when it is over.
    pub fn transmit(&mut self, burst: Burst) {
        self.next_burst = Some(burst);
    }

    /// After an error, drop the radio and call [`Transceiver::interrupt`].
    pub fn step(&mut self, radio: &mut dyn Radio) -> Result<RadioReport, Fault> {
        self.audio.clear();
        radio.receive(&mut self.audio)?;
        self.now.0 += self.audio.len() as u64;
        let heard = self.receiver.push(&self.audio);
        let sync = self.receiver.in_frame();
        self.carrier.push(&self.audio, sync || self.transmitter == Transmitter::Keyed);
        let busy = self.carrier.is_busy() || sync || radio.says_busy();
        if busy {
            self.last_busy = self.now;
        }
        let transmitted = self.drive_transmitter(busy, radio)?;
        let ptt = self.transmitter == Transmitter::Keyed;
        Ok(RadioReport {
            now: self.now,
            lamps: Lamps { ptt, busy: busy && !ptt, sync },
            heard,
            transmitted,
        })
    }

    fn drive_transmitter(
        &mut self,
        busy: bool,
        radio: &mut dyn Radio,
    ) -> Result<Option<Transmitted>, Fault> {
        if let Some(burst) = self.next_burst.take() {
            if busy || self.last_busy > burst.decided || self.transmit.inhibit {
                return Ok(Some(Transmitted::Deferred));
            }
            self.transmitter.start(
                waveform(&burst.symbols, burst.timing, self.transmit.signed_level()),
                radio,
            )?;
        }
        if let Some(outcome) = self.transmitter.interrupted().filter(|_| self.transmit.inhibit) {
            return self.transmitter.abort(radio).map(|()| Some(outcome));
        }
        self.transmitter.advance(busy, radio)
    }

    /// Settles the burst in hand, for when there is no radio to send it on.
    pub fn interrupt(&mut self) -> RadioReport {
        let unstarted = self.next_burst.take().map(|_| Transmitted::Deferred);
        let transmitted = std::mem::take(&mut self.transmitter).interrupted().or(unstarted);
        RadioReport { now: self.now, transmitted, ..RadioReport::default() }
    }
}
