//! Sending to one peer: its queue, and the one packet that may be outstanding.

use std::collections::VecDeque;
use std::time::Duration;

use rand::{Rng, RngExt};

use super::encryption::Keyring;
use super::types::{
    Delivery, Failure, LIFETIME, Message, Outgoing, Report, Rules, Status, Ticket, Transmitted,
    Turn,
};
use super::{pieces, wrapping};
use crate::cai::cipher::{Key, KeyId, Mi};
use crate::cai::frame::Unit;
use crate::cai::header::{Answer, Nack, Numbering, Verdict};
use crate::cai::packet::MAX_USER_DATA;
use crate::cai::{Sap, Sequence};
use crate::clock::{Time, ms};

/// A try that is on the air when its minute ends may finish; the longest takes less than this.
const LAST_TRY: Duration = Duration::from_secs(2);
/// Between messages to a radio that has stopped answering.
const REST: Duration = Duration::from_secs(5);
/// How often a fragmented message may be begun again because the receiver lost its place.
const MAX_RESTARTS: u32 = 2;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Ready {
        at: Time,
    },
    OnAir,
    /// With the free channel time that is left for the response.
    Awaiting(Duration),
}

/// How far the message at the head of the queue has got.
#[derive(Clone, Copy, Default)]
struct Position {
    /// The octets that have been acknowledged, and those in the packet that is being tried.
    done: usize,
    length: usize,
    fragment: u8,
    /// Of the packet that is being tried, if that is encrypted. Every try has the same ciphertext.
    mi: Option<Mi>,
    tries: u32,
    restarts: u32,
    /// From a selective ACK of the last try.
    received: Option<u64>,
    /// Free channel time since the packet was first tried, or last answered.
    unanswered_for: Duration,
    /// What it has been given beyond its lifetime.
    grace: Duration,
}

/// The first packet of a message that went unanswered.
struct GivenUp {
    sequence: Sequence,
    message: Message,
    length: usize,
    mi: Option<Mi>,
}

pub struct Sender {
    queue: VecDeque<(Time, Message)>,
    state: State,
    position: Position,
    /// That of the packet's first try, though it may have been replaced since.
    key: Option<Key>,
    sequence: Sequence,
    syn: bool,
    /// Gave no answer to the last message, and has not been heard since.
    silent: bool,
    /// Until another packet has been on the air.
    given_up: Option<GivenUp>,
    served: Time,
    /// As of the last tick.
    now: Time,
    pub reports: Vec<Report>,
}

impl Sender {
    /// A random first number makes it unlikely that a restart's first packet looks like a copy.
    pub fn new(rng: &mut impl Rng) -> Sender {
        Sender {
            queue: VecDeque::new(),
            state: State::Ready { at: Time::default() },
            position: Position::default(),
            key: None,
            sequence: Sequence::new(rng.random()),
            syn: true,
            silent: false,
            given_up: None,
            served: Time::default(),
            now: Time::default(),
            reports: Vec::new(),
        }
    }

    pub fn push(&mut self, since: Time, message: Message) {
        if message.delivery != Delivery::Synchronised {
            return self.queue.push_back((since, message));
        }
        // A radio takes nothing else until its registration has been answered, and needs only the
        // last answer, however often it has asked.
        let place = usize::from(self.has_begun());
        let is_earlier =
            |earlier: &Message| (earlier.delivery, earlier.sap) == (message.delivery, message.sap);
        let is_begun = self.queue.front().is_some_and(|(_, begun)| *begun == message);
        match self.queue.get_mut(place) {
            Some((_, earlier)) if is_earlier(earlier) => *earlier = message,
            _ if is_begun => {}
            _ => self.queue.insert(place, (since, message)),
        }
    }

    /// Only while [`Sender::is_open`].
    pub fn push_first(&mut self, since: Time, message: Message) {
        self.queue.push_front((since, message));
    }

    fn has_begun(&self) -> bool {
        self.state == State::OnAir || self.position.tries > 0 || self.position.done > 0
    }

    /// Whether a new message could go at once, ahead of any that wait.
    pub fn is_open(&self, now: Time) -> bool {
        let is_ready = matches!(self.state, State::Ready { at } if at <= now);
        is_ready && !self.has_begun() && !self.holds(Delivery::Synchronised)
    }

    pub fn served(&self) -> Time {
        self.served
    }

    /// The message that is being tried has been answered by other means than an ACK, if it is this one.
    pub fn has_arrived(&mut self, is_it: impl FnOnce(&Message) -> bool) {
        if self.has_begun() && self.queue.front().is_some_and(|(_, message)| is_it(message)) {
            self.sequence = self.sequence.next();
            self.conclude(Status::Delivered);
        }
    }

    pub fn excuse(&mut self, ticket: Ticket, lost: Duration) {
        if self.queue.front().is_some_and(|(_, message)| message.ticket == Some(ticket)) {
            self.position.grace += lost;
        }
    }

    /// Makes no further try of a message, though one that has been made may yet be answered.
    pub fn cut_short(&mut self, ticket: Ticket) {
        let failed = Status::Failed(Failure::NoAnswer(self.position.tries));
        match self.queue.iter().position(|(_, message)| message.ticket == Some(ticket)) {
            Some(0) if matches!(self.state, State::Ready { .. }) => self.conclude(failed),
            Some(0) if self.queue[0].1.delivery == Delivery::Unconfirmed => {}
            Some(0) => self.queue[0].1.delivery = Delivery::Probe,
            Some(index) => self.remove(index, Failure::NoAnswer(0)),
            None => {}
        }
    }

    fn remove(&mut self, index: usize, failure: Failure) {
        if let Some((since, message)) = self.queue.remove(index) {
            let (status, age) = (Status::Failed(failure), self.now - since);
            self.reports.push(Report { message, status, age });
        }
    }

    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    pub fn holds(&self, delivery: Delivery) -> bool {
        self.queue.iter().any(|(_, message)| message.delivery == delivery)
    }

    /// Of the message that is next.
    pub fn octets_left(&self) -> usize {
        self.queue.front().map_or(0, |(_, message)| message.data.len() - self.position.done)
    }

    pub fn tries(&self) -> u32 {
        self.position.tries
    }

    pub fn is_silent(&self) -> bool {
        self.silent
    }

    pub fn turn(&self, now: Time) -> Option<Turn> {
        let is_ready = matches!(self.state, State::Ready { at } if at <= now);
        let (since, message) = self.queue.front().filter(|_| is_ready)?;
        Some(Turn {
            peer: message.peer,
            ticket: message.ticket,
            since: self.served.max(*since),
            is_retry: self.position.tries > 0,
            is_answer: self.holds(Delivery::Synchronised),
            is_silent: self.silent,
        })
    }

    pub fn heard(&mut self) {
        if std::mem::take(&mut self.silent) && matches!(self.state, State::Ready { .. }) {
            self.state = State::Ready { at: Time::default() };
        }
    }

    /// Gives what waits the key that its radio now has. Nothing that was begun in clear goes on so.
    pub fn rekey(&mut self, key_for: impl Fn(&Message) -> Option<KeyId>) {
        let is_exposed =
            |(_, first): &(Time, Message)| first.wrapping.key.is_none() && key_for(first).is_some();
        if self.has_begun() && self.queue.front().is_some_and(is_exposed) {
            self.position.tries += u32::from(self.state == State::OnAir);
            self.conclude(Status::Failed(Failure::Keyed));
        }
        let begun = usize::from(self.has_begun());
        for (_, message) in self.queue.iter_mut().skip(begun) {
            message.wrapping.key = key_for(message);
        }
    }

    pub fn abandon(&mut self) {
        while !self.queue.is_empty() {
            self.conclude(Status::Failed(Failure::Forgotten));
        }
    }

    pub fn tick(&mut self, now: Time, free_for: Duration, rules: &Rules, rng: &mut impl Rng) {
        self.now = now;
        self.expire(now);
        if self.position.tries > 0 {
            self.position.unanswered_for += free_for;
        }
        if let State::Awaiting(left) = self.state {
            self.state = State::Awaiting(left.saturating_sub(free_for));
            if left <= free_for {
                self.retry(now, None, Failure::NoAnswer(self.position.tries), rules, rng);
            }
        }
        // Any later, the receiver would take a retry for a new packet and deliver it again.
        if self.position.unanswered_for > rules.retry_span()
            && matches!(self.state, State::Ready { .. })
        {
            self.conclude(Status::Failed(Failure::NoAnswer(self.position.tries)));
        }
    }

    fn expire(&mut self, now: Time) {
        let on_air = self.state == State::OnAir;
        let limit = self.position.grace + if on_air { LIFETIME + LAST_TRY } else { LIFETIME };
        if self.queue.front().is_some_and(|(since, _)| now - *since >= limit) {
            // It may have been heard, so its number is spent.
            self.position.tries += u32::from(on_air);
            self.conclude(Status::Failed(Failure::Expired));
        }
        // One that was held for ARP may be older than those ahead of it.
        let mut index = usize::from(self.state == State::OnAir || !self.position.grace.is_zero());
        while let Some(age) = self.queue.get(index).map(|(since, _)| now - *since) {
            if age < LIFETIME {
                index += 1;
            } else {
                self.remove(index, Failure::Expired);
            }
        }
    }

    /// Decides what the next packet holds, before its first try.
    fn prepare(&mut self, rules: &Rules, keyring: &mut Keyring) {
        let Some((_, message)) = self.queue.front() else { return };
        let (confirmed, done) = (message.delivery != Delivery::Unconfirmed, self.position.done);
        let room = message
            .wrapping
            .room(if confirmed { rules.fragment } else { MAX_USER_DATA }, confirmed);
        (self.position.length, self.position.mi) = match message.wrapping.key {
            Some(_) => (pieces::length(&message.data, done, room), Some(keyring.fresh_mi())),
            None => ((message.data.len() - done).min(room), None),
        };
        self.key = message.wrapping.key.and_then(|id| keyring.keys.get(&id).cloned());
        // As the very same packet, it is known for a copy if it was only its ACKs that were lost.
        let is_same = |earlier: &&GivenUp| {
            (&earlier.message.data, earlier.message.wrapping) == (&message.data, message.wrapping)
                && (earlier.length, done, confirmed) == (self.position.length, 0, true)
        };
        if let Some(earlier) = self.given_up.as_ref().filter(is_same) {
            (self.sequence, self.position.mi) = (earlier.sequence, earlier.mi);
        }
    }

    pub fn start(
        &mut self,
        now: Time,
        outbound: bool,
        rules: &Rules,
        keyring: &mut Keyring,
    ) -> Option<Outgoing> {
        if self.position.tries == 0 {
            self.prepare(rules, keyring);
        }
        let (_, message) = self.queue.front()?;
        let Position { done, length, fragment, tries, received, mi, .. } = self.position;
        let (key, is_last) = (message.wrapping.key, done + length == message.data.len());
        let numbering = Numbering {
            syn: self.syn || (message.delivery == Delivery::Synchronised && done == 0),
            sequence: self.sequence,
            last_fragment: is_last || key.is_some(),
            fragment,
        };
        let numbering = (message.delivery != Delivery::Unconfirmed).then_some(numbering);
        let held = |id: KeyId| self.key.as_ref().filter(|_| keyring.keys.contains_key(&id));
        let packet = match key.map(|id| (id, held(id).zip(mi))) {
            None => wrapping::packet(
                outbound,
                message,
                numbering,
                &message.data[done..][..length],
                None,
            ),
            Some((id, Some((key, mi)))) => {
                let piece = pieces::cut(&message.data, done, length);
                wrapping::packet(outbound, message, numbering, &piece, Some((id, key, mi)))
            }
            Some((id, None)) => {
                self.conclude(Status::Failed(Failure::NoKey(id)));
                return None;
            }
        };
        let whole = (is_last && (done > 0 || key.is_some())).then(|| message.clone());
        (self.state, self.served) = (State::OnAir, now);
        let unit = Unit::Packet(packet.retry_missing(received.unwrap_or(0)));
        Some(Outgoing {
            peer: message.peer,
            unit,
            ticket: message.ticket,
            whole,
            key,
            is_private: message.is_private,
            attempt: tries + 1,
        })
    }

    /// True if a response is now awaited.
    pub fn finish(
        &mut self,
        now: Time,
        outcome: Transmitted,
        rules: &Rules,
        rng: &mut impl Rng,
    ) -> bool {
        let Some((queued, message)) = self.queue.front().filter(|_| self.state == State::OnAir)
        else {
            return false;
        };
        self.state = State::Ready { at: now };
        self.position.tries += u32::from(outcome != Transmitted::Deferred);
        self.given_up.take_if(|_| outcome != Transmitted::Deferred);
        match (outcome, message.delivery) {
            (Transmitted::Deferred, _) => {}
            // Sending it again might double it: the break may have come after the last block.
            (Transmitted::Broken, Delivery::Unconfirmed) => {
                self.conclude(Status::Failed(Failure::Transmitter))
            }
            (Transmitted::Broken, _) => self.retry(now, None, Failure::Transmitter, rules, rng),
            (Transmitted::Sent, Delivery::Unconfirmed) => self.advance(Status::SentUnconfirmed),
            (Transmitted::Sent, _) => {
                let status = Status::Sent { attempt: self.position.tries };
                self.reports.push(Report { message: message.clone(), status, age: now - *queued });
                self.state = State::Awaiting(rules.response_timeout);
            }
        }
        matches!(self.state, State::Awaiting(_))
    }

    pub fn answer(
        &mut self,
        now: Time,
        answer: Answer,
        flags: Option<u64>,
        rules: &Rules,
        rng: &mut impl Rng,
    ) {
        let Position { fragment, tries, restarts, .. } = self.position;
        let ours = tries > 0 && answer.status == self.sequence;
        // An ACK is good however late. Anything else must answer the try that is outstanding.
        if answer.verdict == Verdict::Ack && ours {
            return self.acknowledged(now);
        }
        if !matches!(self.state, State::Awaiting(_)) {
            return;
        }
        if ours {
            self.position.unanswered_for = Duration::ZERO;
        }
        let lost_its_place = fragment > 0
            && match answer.verdict {
                Verdict::Nack(Nack::FragmentOutOfOrder) => answer.status.value() == fragment,
                verdict => verdict == Verdict::Nack(Nack::OutOfSequence),
            };
        match answer.verdict {
            Verdict::Nack(_) if lost_its_place && restarts < MAX_RESTARTS => {
                self.position = Position { restarts: restarts + 1, ..Position::default() };
                (self.sequence, self.syn) = (self.sequence.next(), true);
                self.state = State::Ready { at: now };
            }
            Verdict::Nack(nack) if lost_its_place => {
                self.conclude(Status::Failed(Failure::Refused(nack)))
            }
            Verdict::Nack(nack @ Nack::OutOfSequence) => {
                self.syn = true;
                self.retry(now, None, Failure::Refused(nack), rules, rng);
            }
            _ if !ours => {}
            Verdict::SelectiveAck => self.retry(now, flags, Failure::Damaged(tries), rules, rng),
            Verdict::Nack(Nack::PacketCrc) => {
                self.retry(now, None, Failure::Damaged(tries), rules, rng)
            }
            Verdict::Nack(nack @ Nack::MemoryFull) => {
                self.retry(now, None, Failure::Refused(nack), rules, rng)
            }
            Verdict::Nack(
                nack @ (Nack::IllegalFormat | Nack::Undeliverable | Nack::NotAllowed),
            ) => {
                self.conclude(Status::Failed(Failure::Refused(nack)));
            }
            Verdict::Nack(Nack::FragmentOutOfOrder) | Verdict::Ack | Verdict::Unknown(_) => {}
        }
    }

    fn acknowledged(&mut self, now: Time) {
        (self.sequence, self.syn) = (self.sequence.next(), false);
        self.state = State::Ready { at: now };
        self.advance(Status::Delivered);
    }

    /// On to the message's next packet; or if there is none, to its `end`.
    fn advance(&mut self, end: Status) {
        let Position { done, length, fragment, restarts, grace, mi, .. } = self.position;
        if self.queue.front().is_none_or(|(_, message)| done + length >= message.data.len()) {
            return self.conclude(end);
        }
        // A piece of an encrypted datagram is a whole message to the link.
        let fragment = if mi.is_some() { 0 } else { Numbering::fragment_after(fragment) };
        self.position =
            Position { done: done + length, fragment, restarts, grace, ..Position::default() };
    }

    /// Tries again after a random wait, or fails with `failure` if the tries are used up.
    fn retry(
        &mut self,
        now: Time,
        received: Option<u64>,
        failure: Failure,
        rules: &Rules,
        rng: &mut impl Rng,
    ) {
        let probe =
            self.queue.front().is_some_and(|(_, message)| message.delivery == Delivery::Probe);
        let tries = self.position.tries;
        if probe || tries > rules.retries {
            self.conclude(Status::Failed(failure));
            if !probe && matches!(failure, Failure::NoAnswer(_)) {
                (self.silent, self.state) = (true, State::Ready { at: now + REST });
            }
            return;
        }
        // Equal waits would make two senders that have collided collide again.
        let wait = match failure {
            Failure::Damaged(_) => rng.random_range(0..100),
            Failure::Refused(_) => rng.random_range(1000..3000),
            _ => rng.random_range(0..250 << tries.min(4)),
        };
        self.position.received = received;
        self.state = State::Ready { at: now + ms(wait) };
    }

    fn conclude(&mut self, status: Status) {
        let Position { done, length, tries, mi, .. } = std::mem::take(&mut self.position);
        self.key = None;
        let Some((queued, message)) = self.queue.pop_front() else { return };
        if matches!(status, Status::Failed(_)) && (tries > 0 || done > 0) {
            self.given_up = (done == 0
                && message.sap == Sap::IP
                && message.delivery != Delivery::Unconfirmed)
                .then(|| GivenUp { sequence: self.sequence, message: message.clone(), length, mi });
            (self.sequence, self.syn) = (self.sequence.next(), true);
        }
        if !matches!(self.state, State::Ready { .. }) {
            self.state = State::Ready { at: Time::default() };
        }
        self.reports.push(Report { message, status, age: self.now - queued });
    }
}
