//! A remote radio site, in the place of the DSP half. Frames come and go as they are; the site does
//! the real carrier sense and keying.

use std::time::Duration;

use super::ports::{Fault, FrameNetwork};
use super::{Burst, Content, Lamps, RadioReport, Timeline};
use crate::cai::{SYMBOL_RATE, reader};
use crate::clock::{Time, ms};
use crate::link::Transmitted;
use crate::modem::carrier::Busy;
use crate::modem::receiver::Heard;

/// A frame arrives when it is over. The channel counts as busy this long after it, for its lag.
const AFTER_FRAME: Duration = ms(20);

#[derive(Default)]
pub struct RemoteSite {
    next_burst: Option<Burst>,
    /// When the site will have finished with the burst that it was given.
    on_air: Option<(Time, Timeline)>,
    busy_until: Time,
    /// Why the last burst could not be passed on.
    trouble: Option<Fault>,
}

fn air_time(symbols: usize) -> Duration {
    Duration::from_secs(symbols as u64) / SYMBOL_RATE
}

impl RemoteSite {
    /// The burst is passed on at the next step, and a report follows when it would be over.
    pub fn transmit(&mut self, burst: Burst) {
        self.next_burst = Some(burst);
    }

    pub fn warning(&self) -> Option<String> {
        self.trouble.as_ref().map(Fault::to_string)
    }

    /// After an error, call [`RemoteSite::interrupt`].
    pub fn step(
        &mut self,
        now: Time,
        may_transmit: bool,
        network: &mut dyn FrameNetwork,
    ) -> Result<RadioReport, Fault> {
        let mut heard = Vec::new();
        for frame in network.receive()?.into_iter().flatten() {
            let began = now.earlier_by(air_time(frame.len()));
            heard.extend(Heard::from_symbols(began, &frame));
        }
        if !heard.is_empty() {
            self.busy_until = now + AFTER_FRAME;
        }
        let mut transmitted = None;
        if let Some(burst) = self.next_burst.take() {
            let outcome = match may_transmit && self.busy_until <= burst.decided {
                true => self.pass_on(now, burst, network),
                false => Some(Transmitted::Deferred),
            };
            transmitted = outcome.map(|outcome| (outcome, None));
        }
        if let Some((_, timeline)) = self.on_air.take_if(|(until, _)| now >= *until) {
            transmitted = Some((Transmitted::Sent, Some(timeline)));
        }
        let (ptt, sync) = (self.on_air.is_some(), now < self.busy_until);
        let lamps = Lamps { ptt, busy: (sync && !ptt).then_some(Busy::Frame), sync };
        Ok(RadioReport { now, lamps, heard, transmitted })
    }

    /// Returns the outcome, if it is known at once.
    fn pass_on(
        &mut self,
        now: Time,
        Burst { content, timing, .. }: Burst,
        network: &mut dyn FrameNetwork,
    ) -> Option<Transmitted> {
        let Content::Frames(symbols) = content else { return Some(Transmitted::Broken) };
        self.trouble = reader::split(&symbols).try_for_each(|frame| network.send(frame)).err();
        let content = air_time(symbols.len());
        let keyed_for = timing.lead + timing.preamble + content + timing.lag;
        let timeline = Timeline { timing, content, keyed_for, ..Timeline::default() };
        self.on_air = Some((now + keyed_for, timeline));
        None
    }

    /// Settles the burst in hand, for when the network has been lost.
    pub fn interrupt(&mut self, now: Time) -> RadioReport {
        let unstarted = self.next_burst.take().map(|_| (Transmitted::Deferred, None));
        let started = self.on_air.take().map(|(_, timeline)| (Transmitted::Sent, Some(timeline)));
        let lamps = Lamps { busy: Some(Busy::NoAudio), ..Lamps::default() };
        RadioReport { now, lamps, heard: Vec::new(), transmitted: started.or(unstarted) }
    }
}
