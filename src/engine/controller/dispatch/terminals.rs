//! What terminals ask of the station, once it is known to be authentic.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddrV4;

use super::inquiries::Asker;
use super::session::Parcel;
use super::{Dispatch, fleet};
use crate::engine::controller::context::Context;
use crate::engine::controller::scheduler::Class;
use crate::engine::controller::terminals::{Arrival, Call, Origin};
use crate::engine::log::{Direction, Kind, LogEntry, Outcome};
use crate::engine::{Pairings, Serial, TextMessage, Via};
use crate::link::clients::Terminal;
use crate::secure::coap::{self, Body, Code};
use crate::services::Service;
use crate::services::terminal::Request;

/// A terminal repeats only its latest text and its latest status.
const REMEMBERED: usize = 16;
/// As many as a terminal has buttons for.
const MOST_STATUSES: usize = 12;

/// The serials that each terminal has lately used. It may repeat one hours later, when it is next in range.
#[derive(Default)]
pub struct Serials(BTreeMap<String, VecDeque<u32>>);

impl Serials {
    /// False if it has been used.
    fn take(&mut self, terminal: &str, serial: u32) -> bool {
        let used = self.0.entry(terminal.to_owned()).or_default();
        let is_new = !used.contains(&serial);
        used.extend(is_new.then_some(serial));
        used.drain(..used.len().saturating_sub(REMEMBERED));
        is_new
    }
}

/// A terminal is in one car. One that is only passing moves none that is there to be written to.
fn seat(cx: &mut Context, name: &str, (llid, from): Origin, is_passing: bool) {
    let clients = &mut cx.network.clients;
    let is_it = |terminal: &Option<Terminal>| terminal.as_ref().is_some_and(|one| one.name == name);
    let address = if is_passing { SocketAddrV4::new(*from.ip(), coap::PORT) } else { from };
    let seated = Some(Terminal { name: name.to_owned(), address });
    if clients
        .get(llid)
        .is_none_or(|c| c.terminal == seated || (is_passing && c.terminal.is_some()))
    {
        return;
    }
    let former = clients.iter().find(|client| is_it(&client.terminal)).map(|client| client.llid);
    former.and_then(|llid| clients.get_mut(llid)).into_iter().for_each(|c| c.terminal = None);
    clients.get_mut(llid).into_iter().for_each(|client| client.terminal.clone_from(&seated));
}

impl Dispatch {
    /// A terminal that is removed stays on its car's row, so that no text for it goes in clear.
    pub fn pair(&mut self, cx: &mut Context, pairings: Option<Pairings>) {
        cx.terminals.pair(pairings);
        self.serials.0.retain(|name, _| cx.terminals.is_paired(name));
    }

    /// The client table is saved later than the journal, and a car whose terminal were forgotten would be written to in clear.
    pub(super) fn recall_terminal(&mut self, cx: &mut Context, message: &TextMessage) {
        let Some(name) = &message.terminal else { return };
        if let Some(Serial::Terminal(serial)) = message.serial {
            self.serials.take(name, serial);
        }
        let clients = &cx.network.clients;
        let is_known = clients.get(message.llid).and_then(|client| client.last_heard)
            > Some(message.written)
            || clients.iter().any(|c| c.terminal.as_ref().is_some_and(|one| one.name == *name));
        let is_removed = cx.terminals.is_serving() && !cx.terminals.is_paired(name);
        if let Some(address) =
            cx.address_of(message.llid, true).filter(|_| !is_known && !is_removed)
        {
            seat(cx, name, (message.llid, SocketAddrV4::new(address, coap::PORT)), true);
        }
    }

    pub(super) fn hear_terminal(&mut self, cx: &mut Context, origin: Origin, octets: &[u8]) {
        let llid = origin.0;
        // Until it is known who is asking, an answer gives way to those for whom somebody is waiting.
        let (reply, class) = match cx.terminals.hear((cx.now(), cx.wall()), origin, octets) {
            Arrival::Request(call, request) => return self.carry_out(cx, call, request),
            Arrival::Answered(reply) => (Some(reply), Class::StartUp),
            Arrival::Repeat(reply) | Arrival::Nothing(reply) => (reply, Class::StartUp),
            Arrival::Receipt(text, outcome, reply) => {
                self.session(llid).receipt(cx, text, outcome);
                (reply, Class::StartUp)
            }
            Arrival::Refused(refusal, reply) => {
                cx.recorder.counters.refused += 1;
                let summary = format!("A terminal's message is refused: {refusal}");
                let (kind, outcome) = (Kind::Datagram, Outcome::Refused);
                cx.recorder.log(LogEntry::new(Direction::In, Some(llid), kind, outcome, summary));
                (reply, Class::StartUp)
            }
        };
        reply.into_iter().for_each(|reply| self.send_back(cx, origin, reply, class));
    }

    fn send_back(&mut self, cx: &Context, (llid, to): Origin, octets: Vec<u8>, class: Class) {
        let parcel = Parcel::new(cx.now(), Service::Terminal(octets), class);
        self.session(llid).owe(Parcel { to: Some(to), ..parcel });
    }

    pub(super) fn answer_call(&mut self, cx: &mut Context, call: Call, answer: Body) {
        let origin = call.origin;
        if let Some(octets) = cx.terminals.answer(call, answer) {
            self.send_back(cx, origin, octets, Class::Awaited);
        }
    }

    fn carry_out(&mut self, cx: &mut Context, call: Box<Call>, request: Request) {
        let (llid, name, marks) = (call.origin.0, call.terminal.clone(), call.marks);
        seat(cx, &name, call.origin, marks.is_passing);
        if !marks.is_passing {
            self.session(llid).terminal_is_on();
        }
        let mut is_new = || marks.serial.is_none_or(|serial| self.serials.take(&name, serial));
        let listed = |lines: Vec<String>| Body::new(Code::CONTENT, lines.concat());
        let answer = match request {
            Request::Query { kind, key } => {
                return self.inquire(cx, llid, (kind, key), Asker::Terminal(call));
            }
            Request::Kinds => {
                listed(cx.settings.records.keys().map(|k| format!("{k}\n")).collect())
            }
            Request::Statuses => listed(
                cx.settings
                    .statuses
                    .iter()
                    .take(MOST_STATUSES)
                    .map(|(n, name)| format!("{n} {name}\n"))
                    .collect(),
            ),
            Request::Text(text) => {
                if is_new() {
                    let serial = marks.serial.map(Serial::Terminal);
                    self.receive(cx, llid, text, (Via::Computer, Some(name)), serial);
                }
                Body::new(Code::CHANGED, [])
            }
            Request::Status(status) => {
                if is_new() {
                    fleet::note_status(cx, llid, status, Some(name));
                }
                Body::new(Code::CHANGED, [])
            }
            Request::Position(position) => {
                self.fleet.locate(cx, llid, position, Some(name));
                Body::new(Code::CHANGED, [])
            }
        };
        self.answer_call(cx, *call, answer);
    }
}
