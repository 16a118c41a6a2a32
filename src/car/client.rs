//! A paired terminal: it sends whatever waits in the notebook, shaking hands whenever it must, and
//! writes there what comes back. It gives nothing up, and sends nothing in clear.

use std::collections::VecDeque;
use std::time::Duration;

use super::flight::{Errand, Flight, Gathered};
use super::notebook::{Notebook, Progress};
use crate::clock::{Time, WallTime};
use crate::secure::Entropy;
use crate::secure::coap::{Block, Body, Code, Kind, Message, option};
use crate::secure::edhoc::{self, Initiator};
use crate::secure::oscore::Context;
use crate::services::record::{self, Answer};
use crate::services::terminal::{Marks, Objection, Request, TerminalKey};

/// With no answer in this long, which is more than most calls last, it is out of contact.
const SILENCE: Duration = Duration::from_secs(25);
/// It says that it is there after so long with nothing to say; and when asked to, at most this often.
const KEEP_ALIVE: Duration = Duration::from_secs(900);
const BETWEEN_WAKINGS: Duration = Duration::from_secs(20);
/// The kinds are asked for after so long, however much else it has had to say.
const KINDS_LAST: Duration = Duration::from_secs(3600);
/// After it has been refused, and after that has happened several times.
const PAUSES: [Duration; 2] = [Duration::from_secs(30), Duration::from_secs(300)];
/// So that a slow source holds up no other query.
const LOOKUPS_AT_ONCE: usize = 4;
const MOST_LISTED: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Contact {
    #[default]
    Calling,
    /// When the station was last heard.
    Made(WallTime),
    Lost,
    NotPaired,
    WrongStation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// It keeps in contact, and takes texts.
    Staying,
    Passing,
}

enum Security {
    None,
    Shaking(Box<Initiator>),
    /// With the third message, until an answer shows that it has arrived.
    Keyed(Context, Option<Vec<u8>>),
}

pub struct Client {
    key: TerminalKey,
    manner: Manner,
    entropy: Entropy,
    security: Security,
    flights: Vec<Flight>,
    replies: VecDeque<Vec<u8>>,
    /// The last request from the station, and its answer.
    served: Option<(Vec<u8>, Vec<u8>)>,
    message_id: u16,
    contact: Contact,
    unanswered_since: Option<Time>,
    /// When it is next to ask for the kinds, which is how it says that it is there.
    greeting: Time,
    kinds_stale: Time,
    next_waking: Time,
    wants_statuses: bool,
    /// How many tries have been refused in a row, and when the next may be.
    refused: (u32, Time),
    /// The notebook's, when last looked at.
    serial: u32,
}

impl Client {
    pub fn new(key: TerminalKey, manner: Manner, mut entropy: Entropy) -> Client {
        Client {
            key,
            manner,
            message_id: u16::from_be_bytes(entropy.octets()),
            entropy,
            security: Security::None,
            flights: Vec::new(),
            replies: VecDeque::new(),
            served: None,
            contact: Contact::Calling,
            unanswered_since: None,
            greeting: Time::default(),
            kinds_stale: Time::default(),
            next_waking: Time::default(),
            wants_statuses: true,
            refused: (0, Time::default()),
            serial: 0,
        }
    }

    pub fn contact(&self) -> Contact {
        self.contact
    }

    /// The most pressing first. Texts go one at a time, to keep their order.
    fn errands(&self, now: Time, notebook: &Notebook) -> Vec<Errand> {
        let lookups =
            notebook.unanswered().take(LOOKUPS_AT_ONCE).map(|one| Errand::Lookup(one.serial));
        let status = notebook.status.as_ref().filter(|status| status.progress == Progress::Waiting);
        let is_staying = self.manner == Manner::Staying;
        let chores = [
            (notebook.position.is_some(), Errand::Position),
            (is_staying && now >= self.greeting, Errand::Kinds),
            (is_staying && self.wants_statuses, Errand::Statuses),
        ];
        let mut errands: Vec<Errand> =
            (notebook.unsent().next().map(|text| Errand::Text(text.serial)))
                .into_iter()
                .chain(lookups)
                .chain(status.map(|status| Errand::Status(status.serial)))
                .collect();
        if errands.is_empty() {
            errands.extend(chores.into_iter().find(|(is_due, _)| *is_due).map(|(_, chore)| chore));
        }
        errands
    }

    fn request(&self, errand: Errand, notebook: &Notebook) -> Option<Body> {
        let (request, serial) = match errand {
            Errand::Lookup(serial) => {
                let lookup = notebook.unanswered().find(|one| one.serial == serial)?.clone();
                (Request::Query { kind: lookup.kind, key: lookup.key }, None)
            }
            Errand::Text(serial) => {
                (Request::Text(notebook.unsent().next()?.words.clone()), Some(serial))
            }
            Errand::Status(serial) => {
                (Request::Status(notebook.status.as_ref()?.number), Some(serial))
            }
            Errand::Position => (Request::Position(notebook.position?), None),
            Errand::Kinds => (Request::Kinds, None),
            Errand::Statuses => (Request::Statuses, None),
            Errand::Handshake => return None,
        };
        Some(request.body(Marks { serial, is_passing: self.manner == Manner::Passing }))
    }

    fn launch(&mut self, errand: Errand, mut body: Body) -> Flight {
        let mut awaited = None;
        if let Security::Keyed(context, third) = &mut self.security {
            let (outer, own) = context.protect(&body);
            (body, awaited) = (outer, Some(own));
            if let Some(third) = third {
                body.payload.splice(..0, third.iter().copied());
                body = body.with(option::EDHOC, []);
            }
        }
        self.message_id = self.message_id.wrapping_add(1);
        let token = self.message_id.to_be_bytes().to_vec();
        Flight::new(errand, Message::confirmable(self.message_id, token, body), awaited)
    }

    /// The next datagram for the station.
    pub fn poll(&mut self, now: Time, notebook: &Notebook) -> Option<Vec<u8>> {
        if let Some(reply) = self.replies.pop_front() {
            return Some(reply);
        }
        let is_refused = matches!(self.contact, Contact::NotPaired | Contact::WrongStation);
        if self.unanswered_since.is_some_and(|since| now - since >= SILENCE) && !is_refused {
            self.contact = Contact::Lost;
        }
        // Somebody who has just asked for something does not wait for the next try of something else.
        let is_prompted = std::mem::replace(&mut self.serial, notebook.serial) != notebook.serial;
        if is_prompted && !matches!(self.contact, Contact::Made(_)) {
            self.refused.1 = now;
            self.flights.iter_mut().filter(|one| one.tries > 1).for_each(|one| one.due = now);
        }
        let mut errands = self.errands(now, notebook);
        let is_awaited = errands.first()?.is_awaited();
        self.flights.retain(|one| errands.contains(&one.errand) || !one.errand.is_awaited());
        match self.security {
            _ if now < self.refused.1 => return None,
            Security::None => {
                let (initiator, request) = Initiator::start(&mut self.entropy).ok()?;
                (self.flights, self.security) = (
                    vec![self.launch(Errand::Handshake, request)],
                    Security::Shaking(Box::new(initiator)),
                );
                errands = vec![Errand::Handshake];
            }
            Security::Shaking(_) => errands = vec![Errand::Handshake],
            Security::Keyed(_, None) if self.contact != Contact::Lost => {}
            Security::Keyed(..) => errands.truncate(1),
        }
        let flight_of = |errand: Errand| self.flights.iter().position(|one| one.errand == errand);
        let is_due =
            |&errand: &Errand| flight_of(errand).is_none_or(|i| now >= self.flights[i].due);
        let errand = errands.into_iter().find(is_due)?;
        let mut flight = match flight_of(errand).map(|index| self.flights.remove(index)) {
            Some(flight) if errand != Errand::Position => flight,
            // A position has no time of its own, so each try is of the newest.
            earlier => {
                let tries = earlier.map_or(0, |flight| flight.tries);
                Flight { tries, ..self.launch(errand, self.request(errand, notebook)?) }
            }
        };
        let octets = flight.send(now, is_awaited, self.entropy.octets::<1>()[0]);
        self.flights.push(flight);
        self.unanswered_since.get_or_insert(now);
        Some(octets)
    }

    pub fn hear(&mut self, (now, wall): (Time, WallTime), octets: &[u8], notebook: &mut Notebook) {
        let Some(message) = Message::parse(octets) else { return };
        if message.body.code.is_request() && self.manner == Manner::Staying {
            return self.serve((now, wall), octets, &message, notebook);
        }
        let is_for = |flight: &Flight| {
            flight.message.token == message.token && message.body.code.is_response()
        };
        let Some(index) = self.flights.iter().position(is_for) else { return };
        self.replies.extend(message.bare(Kind::Acknowledgement).map(|bare| bare.octets()));
        let (body, TerminalKey { own, station_credential, .. }) = (&message.body, &self.key);
        match (&mut self.security, &self.flights[index].awaited) {
            (Security::Keyed(context, third), Some(awaited))
                if body.first(option::OSCORE).is_some() =>
            {
                let Ok(inner) = context.open_response(awaited, body) else { return };
                *third = None;
                let flight = self.flights.remove(index);
                self.heard(now, wall);
                self.take(now, flight, inner, notebook);
            }
            (Security::Shaking(initiator), _) if body.code.is_success() => {
                match initiator.finish(own, station_credential, &body.payload, &mut self.entropy) {
                    Ok((context, third)) => {
                        (self.security, self.served) =
                            (Security::Keyed(context, Some(third)), None);
                        self.flights.clear();
                        self.unanswered_since = None;
                    }
                    Err(edhoc::Error::Unknown) => {
                        self.begin_again(now, Some(Contact::WrongStation))
                    }
                    Err(_) => {}
                }
            }
            _ if body.code.is_success() => {}
            _ => self
                .begin_again(now, edhoc::Error::says_unknown(body).then_some(Contact::NotPaired)),
        }
    }

    fn heard(&mut self, now: Time, wall: WallTime) {
        if self.contact == Contact::Lost {
            self.flights.iter_mut().for_each(|flight| (flight.due, flight.tries) = (now, 0));
        }
        (self.contact, self.refused) = (Contact::Made(wall), (0, now));
        self.unanswered_since =
            self.flights.iter().any(|one| one.errand.is_awaited()).then_some(now);
        if now < self.greeting {
            self.greeting = (now + KEEP_ALIVE).min(self.kinds_stale);
        }
    }

    /// A refusal is not authenticated, so it never ends the trying. Most mean only that the station has restarted.
    fn begin_again(&mut self, now: Time, reason: Option<Contact>) {
        let count = self.refused.0 + 1;
        let pause = match count {
            ..3 if reason.is_none() => Duration::ZERO,
            ..5 => PAUSES[0],
            _ => PAUSES[1],
        };
        (self.security, self.refused) = (Security::None, (count, now + pause));
        self.contact = reason.unwrap_or(self.contact);
        self.flights.clear();
    }

    fn take(&mut self, now: Time, flight: Flight, answer: Body, notebook: &mut Notebook) {
        let (errand, Gathered { mut payload, tag }) = (flight.errand, flight.gathered);
        let (block, own_tag) =
            (answer.block(option::BLOCK2), answer.first(option::ETAG).map(<[u8]>::to_vec));
        let follows = block.is_some_and(|block| block.offset() == payload.len()) && own_tag == tag;
        // With no flight, it is asked again from the start.
        if !payload.is_empty() && !follows {
            return;
        }
        payload.extend(&answer.payload);
        if let Some(block) =
            block.filter(|block| block.more && payload.len() < 2 * record::MAX_OCTETS)
        {
            let next = Block { number: block.number.saturating_add(1), more: false, ..block };
            let Some(request) = self.request(errand, notebook) else { return };
            let request =
                Body { payload: Vec::new(), ..request }.with(option::BLOCK2, next.octets());
            let flight = self.launch(errand, request);
            return self
                .flights
                .push(Flight { gathered: Gathered { payload, tag: own_tag }, ..flight });
        }
        let (is_good, answer) = (answer.code.is_success(), Answer::parse(answer.code, &payload));
        let progress = if is_good {
            Progress::Delivered
        } else {
            Progress::Refused(answer.text.trim().to_owned())
        };
        let listed =
            || answer.text.lines().filter(|line| is_good && !line.is_empty()).take(MOST_LISTED);
        match errand {
            Errand::Lookup(serial) => {
                let lookup = notebook.lookups.iter_mut().find(|one| one.serial == serial);
                lookup.into_iter().for_each(|lookup| lookup.answer = Some(answer.clone()));
            }
            Errand::Text(serial) => notebook.settle(serial, progress),
            Errand::Status(serial) => {
                let status = notebook.status.iter_mut().filter(|status| status.serial == serial);
                status.for_each(|status| status.progress = progress.clone());
            }
            Errand::Position => notebook.position = None,
            Errand::Kinds => {
                notebook.kinds = listed().map(str::to_owned).collect();
                (self.greeting, self.kinds_stale) = (now + KEEP_ALIVE, now + KINDS_LAST);
            }
            Errand::Statuses => {
                let named = |line: &str| {
                    line.split_once(' ')
                        .and_then(|(n, name)| Some((n.parse().ok()?, name.to_owned())))
                };
                (notebook.statuses, self.wants_statuses) =
                    (listed().filter_map(named).collect(), false);
            }
            Errand::Handshake => {}
        }
    }

    /// Any request that it cannot open is taken for the station's call.
    fn serve(
        &mut self,
        (now, wall): (Time, WallTime),
        octets: &[u8],
        outer: &Message,
        notebook: &mut Notebook,
    ) {
        if let Some((_, answer)) = self.served.as_ref().filter(|(request, _)| request == octets) {
            return self.replies.push_back(answer.clone());
        }
        let opened = match &mut self.security {
            Security::Keyed(context, _) => context.open_request(&outer.body).ok(),
            Security::None | Security::Shaking(_) => None,
        };
        let Some((inner, responder)) = opened else {
            if now >= self.next_waking {
                (self.greeting, self.next_waking) = (now, now + BETWEEN_WAKINGS);
                self.flights.iter_mut().filter(|one| one.tries > 1).for_each(|one| one.due = now);
            }
            return;
        };
        let answer = match Request::parse(&inner, wall) {
            Ok(Request::Text(words)) => {
                notebook.receive(wall, Marks::of(&inner).serial, words);
                Body::new(Code::CHANGED, [])
            }
            other => other.err().unwrap_or(Objection::Path).response(),
        };
        let answer = outer.answer(responder.protect(&answer)).octets();
        self.served = Some((octets.to_vec(), answer.clone()));
        self.replies.push_back(answer);
        self.heard(now, wall);
    }
}
