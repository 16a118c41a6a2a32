//! The station's end of the terminals' security: it turns datagrams into authentic requests, and
//! answers and texts into datagrams. No context outlives the run, so no counter has to be stored.

mod blocks;
mod exchanges;
mod handshakes;

use self::blocks::Blocks;
use self::exchanges::Exchanges;
pub use self::exchanges::Origin;
use self::handshakes::Handshakes;
use crate::clock::{Time, WallTime};
use crate::engine::Pairings;
use crate::link::Ticket;
use crate::secure::Credential;
use crate::secure::coap::{Body, Code, Kind, Message, option};
use crate::secure::edhoc::{self, Step};
use crate::secure::oscore;
use crate::services::terminal::{self, Marks, Request};

/// Some clients shake hands for every request. Past this, a terminal's least used context goes.
const CONTEXTS_EACH: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("it is not CoAP")]
    NotCoap,
    #[error("it is not encrypted")]
    Unprotected,
    #[error("its security context is not known, so it must shake hands again")]
    NoContext,
    #[error("too many handshakes are coming")]
    Busy,
    #[error(transparent)]
    Handshake(#[from] edhoc::Error),
    #[error(transparent)]
    Protection(#[from] oscore::Error),
}

/// What a datagram turns out to be. Any octets are to be sent back.
pub enum Arrival {
    Request(Box<Call>, Request),
    /// It is dealt with here: a handshake, a block, or a request that is wrong.
    Answered(Vec<u8>),
    Repeat(Option<Vec<u8>>),
    /// A terminal has taken a text, or has answered it with an error.
    Receipt(Ticket, Result<(), Code>, Option<Vec<u8>>),
    Refused(Refusal, Option<Vec<u8>>),
    Nothing(Option<Vec<u8>>),
}

/// An authentic request, which is owed one answer.
pub struct Call {
    pub origin: Origin,
    pub terminal: String,
    pub marks: Marks,
    octets: Vec<u8>,
    outer: Message,
    inner: Body,
    context: Vec<u8>,
    credential: Credential,
    responder: oscore::Responder,
}

struct Secured {
    terminal: String,
    credential: Credential,
    context: oscore::Context,
    /// A request has come in it, from a program that stays to be written to.
    listens: bool,
    blocks: Blocks,
    /// The last text that was sent in it, which goes again as the same octets.
    letter: Option<(Ticket, Message, oscore::Awaited)>,
}

#[derive(Default)]
pub struct Terminals {
    pairings: Option<Pairings>,
    /// By name.
    paired: std::collections::BTreeMap<String, Credential>,
    handshakes: Handshakes,
    /// The last used is last.
    contexts: Vec<Secured>,
    exchanges: Exchanges,
    message_id: u16,
}

impl Refusal {
    fn response(self) -> Body {
        let code = match self {
            Refusal::Handshake(error) => return error.response(),
            Refusal::Busy => Code::UNAVAILABLE,
            Refusal::Protection(oscore::Error::Altered) => Code::BAD_REQUEST,
            Refusal::Protection(oscore::Error::Malformed) => Code::BAD_OPTION,
            _ => Code::UNAUTHORIZED,
        };
        Body::new(code, self.to_string())
    }
}

impl Terminals {
    /// Until then, its port is the gateway's.
    pub fn is_serving(&self) -> bool {
        self.pairings.is_some()
    }

    pub fn is_paired(&self, name: &str) -> bool {
        self.paired.contains_key(name)
    }

    /// It ends the contexts of terminals that are no longer paired, or not with the same key.
    pub fn pair(&mut self, mut pairings: Option<Pairings>) {
        let before = self.pairings.take();
        let [old, new] =
            [&before, &pairings].map(|all| all.as_ref().map(|all| &all.station.credential));
        let all = pairings.iter().flat_map(|all| &all.terminals);
        let earlier = std::mem::replace(
            &mut self.paired,
            all.map(|one| (one.subject(), one.clone())).collect(),
        );
        let stays = |name: &str| {
            old == new && self.paired.get(name).is_some_and(|now| earlier.get(name) == Some(now))
        };
        self.contexts.retain(|secured| stays(&secured.credential.subject()));
        self.exchanges.keep_only(|name| stays(name));
        if old != new {
            self.handshakes = Handshakes::default();
            self.message_id =
                pairings.as_mut().map_or(0, |all| u16::from_be_bytes(all.entropy.octets()));
        }
        self.pairings = pairings;
    }

    pub fn hear(
        &mut self,
        (now, wall): (Time, WallTime),
        origin: Origin,
        octets: &[u8],
    ) -> Arrival {
        let Some(message) = Message::parse(octets) else {
            return Arrival::Refused(Refusal::NotCoap, None);
        };
        let is_asking = matches!(message.kind, Kind::Confirmable | Kind::NonConfirmable);
        if message.body.code.is_response() {
            return self.receipt(&message);
        } else if !(is_asking && message.body.code.is_request()) {
            return Arrival::Nothing(message.bare(Kind::Reset).map(|reset| reset.octets()));
        }
        self.exchanges.expire(now);
        if let Some(earlier) = self.exchanges.find(origin, octets) {
            return Arrival::Repeat(earlier.answer.clone());
        }
        let taken = match message.body.first(option::OSCORE) {
            Some(_) => self.open(origin, octets, &message).map(|call| self.read((now, wall), call)),
            None => self.shake(now, origin, &message.body).map(|answer| {
                let answer = message.answer(answer).octets();
                self.exchanges.add(now, origin, octets, None);
                self.remember(origin, octets, &answer);
                Arrival::Answered(answer)
            }),
        };
        taken.unwrap_or_else(|refusal| {
            Arrival::Refused(refusal, Some(message.answer(refusal.response()).octets()))
        })
    }

    fn remember(&mut self, origin: Origin, request: &[u8], answer: &[u8]) {
        if let Some(exchange) = self.exchanges.find(origin, request) {
            exchange.answer = Some(answer.to_vec());
        }
    }

    fn shake(&mut self, now: Time, (llid, _): Origin, request: &Body) -> Result<Body, Refusal> {
        if !(request.code == Code::POST && request.is_at(&edhoc::PATH)) {
            return Err(Refusal::Unprotected);
        }
        let answer = match Step::of(&request.payload).ok_or(edhoc::Error::Malformed)? {
            Step::Third(id, third) => self.finish(&id, third)?,
            Step::First(_) if !self.handshakes.has_time_for_another(now) => {
                return Err(Refusal::Busy);
            }
            Step::First(first) => {
                let Pairings { station, entropy, .. } =
                    self.pairings.as_mut().ok_or(Refusal::NoContext)?;
                let start = u16::from_be_bytes(entropy.octets());
                let unused = |theirs: &[u8]| {
                    let is_free = |id: &[u8; 2]| {
                        id != theirs
                            && !self.handshakes.has(id)
                            && self.contexts.iter().all(|secured| secured.context.id() != id)
                    };
                    let mut all = (0..=u16::MAX).map(|step| start.wrapping_add(step).to_be_bytes());
                    all.find(is_free).unwrap_or_default()
                };
                let (responder, second) = edhoc::Responder::start(station, first, unused, entropy)?;
                self.handshakes.add(llid, now, responder);
                second
            }
        };
        Ok(Body::new(Code::CHANGED, answer).with(option::CONTENT_FORMAT, [edhoc::FORMAT]))
    }

    /// Returns the fourth message.
    fn finish(&mut self, id: &[u8], third: &[u8]) -> Result<Vec<u8>, Refusal> {
        let (responder, Pairings { terminals, entropy, .. }) =
            self.handshakes.get(id).zip(self.pairings.as_mut()).ok_or(Refusal::NoContext)?;
        let (credential, context, fourth) = responder.finish(third, terminals.iter(), entropy)?;
        let (terminal, credential) = (credential.subject(), credential.clone());
        self.handshakes.remove(id);
        let own: Vec<usize> =
            (0..self.contexts.len()).filter(|&i| self.contexts[i].terminal == terminal).collect();
        let current = self.current(&terminal);
        if let Some(&index) =
            own.iter().find(|&&i| own.len() >= CONTEXTS_EACH && Some(i) != current)
        {
            self.contexts.remove(index);
        }
        let (blocks, listens) = (Blocks::default(), false);
        self.contexts.push(Secured {
            terminal,
            credential,
            context,
            listens,
            blocks,
            letter: None,
        });
        Ok(fourth)
    }

    fn open(&mut self, origin: Origin, octets: &[u8], outer: &Message) -> Result<Call, Refusal> {
        let id = oscore::kid(&outer.body).ok_or(oscore::Error::Malformed)?.to_vec();
        let mut sealed = outer.body.clone();
        if sealed.first(option::EDHOC).is_some() {
            let (third, rest) =
                edhoc::split_third(&outer.body.payload).ok_or(edhoc::Error::Malformed)?;
            // A client sends it until it has had an answer.
            if self.handshakes.has(&id) {
                self.finish(&id, third)?;
            }
            sealed.payload = rest.to_vec();
        }
        let index = self.contexts.iter().position(|secured| secured.context.id() == id);
        let index = index.ok_or(Refusal::NoContext)?;
        let (inner, responder) = self.contexts[index].context.open_request(&sealed)?;
        let (mut secured, marks) = (self.contexts.remove(index), Marks::of(&inner));
        secured.listens = !marks.is_passing;
        let (terminal, credential) = (secured.terminal.clone(), secured.credential.clone());
        self.contexts.push(secured);
        let (octets, outer) = (octets.to_vec(), outer.clone());
        Ok(Call {
            origin,
            terminal,
            marks,
            octets,
            outer,
            inner,
            context: id,
            credential,
            responder,
        })
    }

    fn blocks(&mut self, id: &[u8]) -> Option<&mut Blocks> {
        let secured = self.contexts.iter_mut().rfind(|secured| secured.context.id() == id)?;
        Some(&mut secured.blocks)
    }

    fn read(&mut self, (now, wall): (Time, WallTime), mut call: Call) -> Arrival {
        self.exchanges.add(now, call.origin, &call.octets, Some(call.terminal.clone()));
        let answer =
            match self.blocks(&call.context).and_then(|blocks| blocks.take(&mut call.inner)) {
                Some(answer) => answer,
                None => match Request::parse(&call.inner, wall) {
                    Ok(request) => return Arrival::Request(Box::new(call), request),
                    Err(objection) => objection.response(),
                },
            };
        Arrival::Answered(self.seal(call, &answer))
    }

    /// `None` if its terminal has since been removed.
    pub fn answer(&mut self, call: Call, answer: Body) -> Option<Vec<u8>> {
        self.pairings.as_ref()?.terminals.contains(&call.credential).then_some(())?;
        let gone = &mut Blocks::default();
        let first = self.blocks(&call.context).unwrap_or(gone).give(&call.inner, answer);
        Some(self.seal(call, &first))
    }

    fn seal(&mut self, call: Call, answer: &Body) -> Vec<u8> {
        let octets = call.outer.answer(call.responder.protect(answer)).octets();
        self.remember(call.origin, &call.octets, &octets);
        octets
    }

    /// The context that a terminal is written to in.
    fn current(&self, terminal: &str) -> Option<usize> {
        self.contexts.iter().rposition(|secured| secured.listens && secured.terminal == terminal)
    }

    pub fn has_context(&self, terminal: &str) -> bool {
        self.current(terminal).is_some()
    }

    /// Whether it has a context now in which this text has not gone, so that the text should go again.
    pub fn awaits(&self, terminal: &str, text: Ticket) -> bool {
        let letter = self.current(terminal).map(|index| &self.contexts[index].letter);
        letter.is_some_and(|letter| letter.as_ref().is_none_or(|(ticket, ..)| *ticket != text))
    }

    /// The datagram that carries a text; or, for a terminal with no context, one that asks it to make one.
    pub fn letter(&mut self, terminal: &str, ticket: Ticket, text: &str) -> Vec<u8> {
        self.message_id = self.message_id.wrapping_add(1);
        let id = self.message_id;
        let Some(index) = self.current(terminal) else { return terminal::wake(id).octets() };
        let Secured { context, letter, .. } = &mut self.contexts[index];
        letter.take_if(|(earlier, ..)| *earlier != ticket);
        let (_, message, _) = letter.get_or_insert_with(|| {
            let marks = Marks { serial: Some(ticket.0 as u32), is_passing: false };
            let (body, awaited) = context.protect(&Request::Text(text.to_owned()).body(marks));
            (ticket, Message::confirmable(id, id.to_be_bytes().to_vec(), body), awaited)
        });
        message.octets()
    }

    /// A response that is not protected could be anybody's, and changes nothing.
    fn receipt(&self, response: &Message) -> Arrival {
        let acknowledgement = response.bare(Kind::Acknowledgement).map(|bare| bare.octets());
        let opened = self.contexts.iter().find_map(|Secured { context, letter, .. }| {
            let (ticket, _, awaited) =
                letter.as_ref().filter(|(_, sent, _)| sent.token == response.token)?;
            Some((*ticket, context.open_response(awaited, &response.body).ok()?.code))
        });
        match opened {
            Some((ticket, code)) => Arrival::Receipt(
                ticket,
                code.is_success().then_some(()).ok_or(code),
                acknowledgement,
            ),
            None => Arrival::Nothing(acknowledgement),
        }
    }
}
