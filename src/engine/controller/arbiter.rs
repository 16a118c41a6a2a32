//! The one way to the transmitter: it grants the channel, holds what is on the air, and logs how
//! that went.

use super::context::Context;
use super::duty::Duty;
use super::echoes::Echoes;
use crate::cai::control::ControlMessage;
use crate::cai::frame::Unit;
use crate::cai::{Dibit, Nac};
use crate::clock::Time;
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::{Burst, Content, Timeline, describe};
use crate::link::{Ends, Outgoing, Ticket, Transmitted};
use crate::modem::receiver::Heard;
use crate::settings::Timing;

/// What one key-up is for. Whoever wants it keeps it until it has been on the air.
pub enum Job {
    /// A pattern, a bare carrier or the identification.
    Signal(Content),
    Control(Nac, ControlMessage),
    /// Of a control message that was heard at this time.
    Acknowledgement(Nac, ControlMessage, Time),
    /// Another station's frame.
    Relayed(Box<Heard>),
    /// The link's responses and data.
    Packets(Vec<Outgoing>),
}

#[derive(Default)]
pub struct Arbiter {
    on_air: Option<Job>,
    duty: Duty,
    echoes: Echoes,
    timeline: Option<Timeline>,
}

impl Job {
    /// The frames that this station made for it.
    pub fn own_frames(&self, cx: &Context) -> Vec<Vec<Dibit>> {
        match self {
            Job::Signal(_) | Job::Relayed(_) => Vec::new(),
            Job::Control(nac, message) | Job::Acknowledgement(nac, message, _) => {
                vec![Unit::Control(vec![message.block()]).frame(*nac)]
            }
            Job::Packets(frames) => {
                frames.iter().map(|frame| frame.unit.frame(cx.nac_for(frame.peer))).collect()
            }
        }
    }

    fn content(&self, cx: &Context) -> Content {
        match self {
            Job::Signal(content) => content.clone(),
            Job::Relayed(heard) => Content::Frames(heard.frame()),
            Job::Control(..) | Job::Acknowledgement(..) | Job::Packets(_) => {
                Content::Frames(self.own_frames(cx).concat())
            }
        }
    }

    pub fn carries(&self, ticket: Ticket) -> bool {
        matches!(self, Job::Packets(frames) if frames.iter().any(|f| f.ticket == Some(ticket)))
    }
}

impl Arbiter {
    pub fn on_air(&self) -> Option<&Job> {
        self.on_air.as_ref()
    }

    /// Of the last key-up.
    pub fn timeline(&self) -> Option<Timeline> {
        self.timeline
    }

    /// Whether `heard` is the station's own frame, come back.
    pub fn is_echo(&self, heard: &Heard) -> bool {
        self.echoes.contains(heard)
    }

    /// Why nothing may be sent, whether by the settings or for the moment.
    pub fn muted(&mut self, cx: &Context) -> Option<&'static str> {
        let resting = self.duty.has_reached(cx.now(), cx.settings.transmit.duty_percent.0);
        (cx.settings.why_not_transmit())
            .or(resting.then_some("the transmitter is resting at its duty limit"))
    }

    /// The next key-up, if it is time for one. `wanted` goes before the link's data; and, unless it
    /// is an acknowledgement, after its responses. `timing` may overrule the settings.
    pub fn grant(
        &mut self,
        cx: &mut Context,
        wanted: Option<Job>,
        timing: impl FnOnce(&Job) -> Option<Timing>,
    ) -> Option<Burst> {
        if self.muted(cx).is_some() {
            return None;
        }
        let now = cx.now();
        // Data stops short of the duty limit, so that there is always room for responses.
        let data_allowed = !self.duty.has_reached(now, cx.settings.transmit.duty_percent.0 * 5 / 6);
        let job = match wanted {
            Some(job) if claim(cx, &job) => job,
            _ => Job::Packets(cx.network.link.poll(now, data_allowed)?),
        };
        let timing = timing(&job).unwrap_or(cx.settings.transmit.timing());
        let content = job.content(cx);
        self.echoes.expect(&content);
        self.on_air = Some(job);
        Some(Burst { decided: now, content, timing })
    }

    /// The transmitter has finished. Returns the job, unless it was never keyed.
    pub fn finish(
        &mut self,
        cx: &mut Context,
        transmitted: Transmitted,
        timeline: Option<Timeline>,
    ) -> Option<Job> {
        let now = cx.now();
        if let Some(timeline) = timeline {
            self.timeline = Some(timeline);
            self.duty.add(now, timeline.keyed_for);
        }
        self.echoes.transmitted(now, transmitted);
        cx.network.link.transmitted(now, transmitted);
        cx.recorder.counters.broken += u64::from(transmitted == Transmitted::Broken);
        let job = self.on_air.take()?;
        let outcome = match transmitted {
            Transmitted::Deferred => return None,
            Transmitted::Sent => Outcome::Sent,
            Transmitted::Broken => Outcome::Broken,
        };
        record(cx, &job, outcome);
        Some(job)
    }
}

fn claim(cx: &mut Context, job: &Job) -> bool {
    let (now, link) = (cx.now(), &mut cx.network.link);
    match *job {
        Job::Acknowledgement(.., heard) => link.claim_response(now, heard),
        _ => link.claim(now),
    }
}

fn record(cx: &mut Context, job: &Job, outcome: Outcome) {
    let entry = match job {
        Job::Signal(content) => describe::signal_entry(content, outcome),
        Job::Control(nac, message) | Job::Acknowledgement(nac, message, _) => {
            let (radio, blocks) = (Some(message.target), [message.block()]);
            let entry = describe::control_entry(Direction::Out, *nac, radio, &blocks, &cx.settings);
            LogEntry { outcome, ..entry }
        }
        Job::Relayed(heard) => {
            cx.recorder.counters.sent += 1;
            let mut entry = match &heard.unit {
                Unit::Packet(packet) => {
                    let llid = Ends::of(packet).radio();
                    describe::packet_entry(Direction::Out, heard.nac, llid, packet, outcome)
                }
                _ => {
                    let summary = "A control message".to_owned();
                    LogEntry::new(Direction::Out, None, Kind::Control, outcome, summary)
                }
            };
            entry.summary.insert_str(0, "Relayed: ");
            entry
        }
        Job::Packets(frames) => {
            return frames.iter().for_each(|frame| record_packet(cx, frame, outcome));
        }
    };
    cx.recorder.log(entry);
}

fn record_packet(cx: &mut Context, frame: &Outgoing, outcome: Outcome) {
    let Outgoing { peer, unit, attempt, whole, .. } = frame;
    let retries = u64::from(*attempt > 1);
    cx.recorder.counters.sent += 1;
    cx.recorder.counters.retries += retries;
    if let Some(client) = cx.network.clients.get_mut(*peer) {
        client.packets += 1;
        client.retries += retries;
    }
    let Unit::Packet(packet) = unit else { return };
    let outcome = if outcome == Outcome::Sent && *attempt > 1 { Outcome::Retry } else { outcome };
    let mut entry =
        describe::packet_entry(Direction::Out, cx.nac_for(*peer), *peer, packet, outcome);
    if let Some(message) = whole {
        entry.summary = describe::user_data(message.sap, &message.data);
        entry.data = message.data.clone();
    }
    cx.recorder.log(entry);
}
