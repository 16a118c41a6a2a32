//! A repeater: what it hears on its input goes out again, and its carrier then hangs on.

use std::collections::VecDeque;
use std::time::Duration;

use super::channel::{Carrier, Channel, Conditions, STEP};
use crate::cai::Nac;
use crate::cai::frame::assemble;
use crate::cai::nid::{Nid, UnitKind};
use crate::clock::{ms, samples};
use crate::modem::modulator::{NOMINAL_LEVEL_PERCENT, modulate};

/// A P25 repeater decodes and encodes again, which takes longer than a station's lag. So the end of
/// the station's own transmission comes back after it has unkeyed.
const P25_DELAY: Duration = ms(150);

/// What follows each transmission.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    pub length: Duration,
    /// As a P25 repeater's; otherwise the carrier is bare.
    pub terminators: bool,
}

pub struct Repeater {
    pub input: Channel,
    output: Option<Carrier>,
    /// Audio on its way through, and the modulation of a whole tail.
    passing: VecDeque<f32>,
    tail: Vec<f32>,
    delay: usize,
    /// In samples: since the input was last in use, and since the output came on.
    quiet_for: usize,
    on_for: usize,
}

impl Repeater {
    pub fn new(Tail { length, terminators }: Tail, conditions: Conditions, seed: u64) -> Repeater {
        let terminator = assemble(Nid { nac: Nac::DEFAULT, kind: UnitKind::Terminator }, &[]);
        let count = if terminators { samples(length) / (10 * terminator.len()) } else { 0 };
        let mut tail = modulate(&terminator.repeat(count), NOMINAL_LEVEL_PERCENT);
        tail.resize(samples(length), 0.0);
        Repeater {
            input: Channel::new(conditions, seed),
            output: None,
            passing: VecDeque::new(),
            tail,
            delay: if terminators { samples(P25_DELAY) } else { 0 },
            quiet_for: 0,
            on_for: 0,
        }
    }

    /// Puts one step of its carrier on `channel`, if it is on.
    pub fn step(&mut self, input_in_use: bool, channel: &mut Channel) {
        if input_in_use {
            if self.output.is_none() {
                (self.output, self.on_for) = (Some(channel.carrier()), 0);
                self.passing = vec![0.0; self.delay].into();
            }
            self.passing.extend(self.input.receive(STEP));
            self.quiet_for = 0;
        } else if self.quiet_for >= self.delay + self.tail.len() {
            self.output = None;
        } else {
            self.passing.extend(self.tail.iter().skip(self.quiet_for).take(STEP));
            self.quiet_for += STEP;
        }
        if let Some(carrier) = &mut self.output {
            let audio: [f32; STEP] =
                std::array::from_fn(|_| self.passing.pop_front().unwrap_or(0.0));
            channel.transmit(carrier, &audio);
            self.on_for += STEP;
        }
    }

    pub fn has_been_on_for(&self, length: Duration) -> bool {
        self.output.is_some() && self.on_for >= samples(length)
    }
}
