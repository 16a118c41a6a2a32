//! The one way to the transmitter: it holds what is on the air, and logs how that went.

use std::sync::Arc;

use super::context::Context;
use super::echoes::Echoes;
use super::scheduler::Class;
use crate::cai::control::ControlMessage;
use crate::cai::frame::Unit;
use crate::cai::frame::assemble;
use crate::cai::nid::{Nid, UnitKind};
use crate::cai::{Dibit, Llid, Nac};
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::{Burst, Content, Timeline, describe};
use crate::link::{Ends, Outgoing, Ticket, Transmitted};
use crate::modem::receiver::Heard;
use crate::settings::{Source, Timing};

/// What one key-up is for. Whoever wants it keeps it until it has been on the air.
#[derive(Clone)]
pub enum Job {
    /// A pattern, a bare carrier or the identification.
    Signal(Content),
    Control(Nac, ControlMessage),
    /// Another station's frame.
    Relayed(Arc<Heard>),
    /// The link's responses and data.
    Packets(Vec<Outgoing>),
}

#[derive(Default)]
pub struct Arbiter {
    on_air: Option<(Job, Class)>,
    echoes: Echoes,
    timeline: Option<Timeline>,
}

impl Job {
    /// The frames that this station made for it.
    pub fn own_frames(&self, cx: &Context) -> Vec<Vec<Dibit>> {
        match self {
            Job::Signal(_) | Job::Relayed(_) => Vec::new(),
            Job::Control(nac, message) => {
                vec![Unit::Control(vec![message.block()]).frame(*nac)]
            }
            Job::Packets(frames) => {
                frames.iter().map(|frame| frame.unit.frame(cx.nac_for(frame.peer))).collect()
            }
        }
    }

    fn content(&self, cx: &Context) -> Content {
        let (mut symbols, control) = match self {
            Job::Signal(content) => return content.clone(),
            Job::Relayed(heard) => {
                (heard.frame(), matches!(heard.unit, Unit::Control(_)).then_some(heard.nac))
            }
            Job::Control(nac, _) => (self.own_frames(cx).concat(), Some(*nac)),
            Job::Packets(_) => (self.own_frames(cx).concat(), None),
        };
        // Some receivers finish a control block only when a frame follows it. A remote site adds its own.
        if let Some(nac) = control.filter(|_| cx.settings.radio.source != Source::P25cai) {
            symbols.extend(assemble(Nid { nac, kind: UnitKind::Terminator }, &[]));
        }
        Content::Frames(symbols)
    }

    /// The radio that it is for, or the first of them.
    pub fn radio(&self) -> Option<Llid> {
        match self {
            Job::Signal(_) | Job::Relayed(_) => None,
            Job::Control(_, message) => Some(message.target),
            Job::Packets(frames) => frames.first().map(|frame| frame.peer),
        }
    }

    pub fn carries(&self, ticket: Ticket) -> bool {
        matches!(self, Job::Packets(frames) if frames.iter().any(|f| f.ticket == Some(ticket)))
    }
}

impl Arbiter {
    pub fn on_air(&self) -> Option<&Job> {
        self.on_air.as_ref().map(|(job, _)| job)
    }

    /// Of the last key-up.
    pub fn timeline(&self) -> Option<Timeline> {
        self.timeline
    }

    /// Whether `heard` is the station's own frame, come back.
    pub fn is_echo(&self, heard: &Heard) -> bool {
        self.echoes.contains(heard)
    }

    /// The link has given it the channel.
    pub fn key(&mut self, cx: &Context, job: Job, class: Class, timing: Timing) -> Burst {
        let content = job.content(cx);
        self.echoes.expect(&content);
        self.on_air = Some((job, class));
        Burst { decided: cx.now(), content, timing }
    }

    /// The transmitter has finished. Returns the job, unless it was never keyed.
    pub fn finish(
        &mut self,
        cx: &mut Context,
        transmitted: Transmitted,
        timeline: Option<Timeline>,
    ) -> Option<(Job, Class)> {
        let now = cx.now();
        self.timeline = timeline.or(self.timeline);
        self.echoes.transmitted(now, transmitted);
        cx.network.link.transmitted(now, transmitted);
        cx.recorder.counters.broken += u64::from(transmitted == Transmitted::Broken);
        let (job, class) = self.on_air.take()?;
        let outcome = match transmitted {
            Transmitted::Deferred => return None,
            Transmitted::Sent => Outcome::Sent,
            Transmitted::Broken => Outcome::Broken,
        };
        record(cx, &job, outcome);
        Some((job, class))
    }
}

fn record(cx: &mut Context, job: &Job, outcome: Outcome) {
    let entry = match job {
        Job::Signal(content) => describe::signal_entry(content, outcome),
        Job::Control(nac, message) => {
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
    let Outgoing { peer, unit, attempt, whole, is_private, key, .. } = frame;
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
    entry.key = *key;
    if *is_private {
        (entry.summary, entry.data) = (describe::record(key.is_some()), Vec::new());
    } else if let Some(message) = whole {
        entry.summary = describe::user_data(message.sap, &message.data);
        entry.data = message.data.clone();
    }
    cx.recorder.log(entry);
}
