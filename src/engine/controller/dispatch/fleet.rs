//! What radios say of themselves: where they are, their status, and their aliases.

use std::collections::BTreeMap;

use crate::cai::voice::Voice;
use crate::cai::{Llid, Nac};
use crate::clock::{Time, WallTime};
use crate::engine::controller::context::Context;
use crate::engine::ports::Recollection;
use crate::engine::{EventKind, Fix};
use crate::link::clients::{Client, StatusReport};
use crate::services::in_call::{Listener, News};
use crate::services::position::Position;

#[derive(Default)]
pub struct Fleet {
    /// Of the radios in the client table.
    positions: BTreeMap<Llid, Fix>,
    in_call: Listener,
}

impl Fleet {
    pub fn positions(&self) -> BTreeMap<Llid, Fix> {
        self.positions.clone()
    }

    /// Takes back positions from before a restart. Any heard since is better.
    pub fn recall(&mut self, positions: Vec<(Llid, Fix)>, now: WallTime) {
        for (llid, fix) in positions {
            self.positions.entry(llid).or_insert(Fix { time: fix.time.min(now), ..fix });
        }
    }

    /// With the `terminal` that says so, if one does.
    pub fn locate(
        &mut self,
        cx: &mut Context,
        llid: Llid,
        position: Position,
        terminal: Option<String>,
    ) {
        if !(cx.settings.services.location || terminal.is_some())
            || cx.network.clients.hear(llid).is_err()
        {
            return;
        }
        let fix = Fix::dated(position, cx.wall());
        self.positions.insert(llid, fix);
        self.positions.retain(|&llid, _| cx.network.clients.get(llid).is_some());
        cx.recorder.emit(EventKind::Position { llid, fix, terminal });
    }

    /// Takes a voice unit that began at `start`.
    pub fn hear_voice(&mut self, cx: &mut Context, start: Time, nac: Nac, voice: &Voice) {
        for (llid, news) in self.in_call.hear(start, cx.now(), nac, voice) {
            match news {
                News::Position(position) => self.locate(cx, llid, position, None),
                News::Alias { text, whole } => {
                    if let Ok(client) = cx.network.clients.hear(llid)
                        && (whole || !client.alias.starts_with(&text))
                    {
                        client.alias = text;
                    }
                }
            }
        }
    }
}

/// The client table is saved later than the journal, so after a crash it may lack a radio that has
/// something open, or that radio's last status.
pub fn recall_radios(cx: &mut Context, recalled: &Recollection) {
    let emergencies =
        recalled.emergencies.iter().chain(&recalled.attended).map(|one| (one.llid, one.since));
    let unread =
        recalled.messages.iter().filter(|text| text.unread).map(|text| (text.llid, text.written));
    let statuses = recalled.statuses.iter().map(|&(llid, report)| (llid, report.time));
    let clients = &mut cx.network.clients;
    for (llid, heard) in emergencies.chain(unread).chain(statuses) {
        if clients.get(llid).is_none() && clients.admit(llid).is_ok() {
            clients.restore([Client { last_heard: Some(heard), ..Client::new(llid) }]);
        }
    }
    for &(llid, report) in &recalled.statuses {
        if let Some(client) = clients.get_mut(llid)
            && client.status.is_none_or(|known| known.time < report.time)
        {
            client.status = Some(report);
        }
    }
}

pub fn note_status(cx: &mut Context, llid: Llid, status: u16, terminal: Option<String>) {
    let time = cx.wall();
    if let Some(client) = cx.network.clients.get_mut(llid) {
        client.status = Some(StatusReport { status, time });
        let name = cx.settings.statuses.of_status(status).map(str::to_owned);
        cx.recorder.emit(EventKind::Status { llid, status, name, terminal });
    }
}
