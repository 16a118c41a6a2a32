//! One desk's place on the board.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use super::backend::Wake;
use super::board::{Board, Presence, State};
use super::order::{DeskId, Role};
use super::update::{Instruments, Interest, Setup, Update};
use crate::clock::Time;
use crate::engine::{Event, EventKind, MessageState, Snapshot, TextMessage};

/// Taken at one go, so that the board is not held for long.
const MOST_EVENTS: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seat {
    /// A console in the station's own process.
    Local,
    /// A console or a program elsewhere, which must keep asking to count as being there.
    Remote(Role),
    /// It only prints, and nobody may be reading that.
    Printer,
}

/// What has been given out.
#[derive(Default)]
struct Place {
    setup: Option<Arc<Setup>>,
    snapshot: Option<Arc<Snapshot>>,
    instruments: Option<Arc<Instruments>>,
    messages: u64,
    traces: u64,
    measured: u64,
    audio: Option<u64>,
}

pub struct Subscription {
    pub id: DeskId,
    /// The number of the last event given out.
    pub last_event: u64,
    place: Place,
    board: Board,
}

/// Events, with their numbers.
#[derive(Default)]
pub struct Events {
    /// Some may have been lost before these.
    pub missed: bool,
    pub events: Vec<(u64, Arc<Event>)>,
}

impl Subscription {
    /// It begins with all the events that the station still has.
    pub fn new(board: Board, seat: Seat, wake: Wake) -> Subscription {
        let mut state = board.open();
        state.last_desk += 1;
        let (id, seen) =
            (DeskId(state.last_desk), matches!(seat, Seat::Remote(_)).then(Instant::now));
        let watches = !matches!(seat, Seat::Printer | Seat::Remote(Role::Viewer));
        state.desks.insert(id, Presence { wake, interest: Interest::default(), watches, seen });
        let last_event = state.forgotten;
        drop(state);
        board.bell.try_send(()).ok();
        Subscription { id, last_event, place: Place::default(), board }
    }

    pub fn skip_to_now(&mut self) {
        self.last_event = self.board.open().last_event;
    }

    /// Goes on after the event with this number. If that is from before a restart, or has been
    /// forgotten, returns the texts that came in the gap.
    pub fn resume(&mut self, after: u64) -> Events {
        let state = self.board.open();
        let known = state.events.binary_search_by_key(&after, |(number, _)| *number).is_ok();
        if known || after == state.forgotten {
            self.last_event = after;
            return Events::default();
        }
        // With a number from the future, the clock has been set back, and all is new.
        self.last_event =
            if after > state.last_event { state.forgotten } else { after.max(state.forgotten) };
        let first = state.events.front().map_or(u64::MAX, |(number, _)| *number);
        let texts = state.messages.iter().filter(|message| message.state == MessageState::Received);
        let told = |text: &TextMessage| {
            let kind = EventKind::Message(text.clone());
            (text.id.0, Arc::new(Event { time: Time::default(), wall: text.written, kind }))
        };
        let events =
            texts.filter(|text| after < text.id.0 && text.id.0 < first).map(told).collect();
        Events { missed: true, events }
    }

    /// The emergencies that nobody has acknowledged, but for those that are among the events to come.
    pub fn standing(&self) -> Vec<Event> {
        let state = self.board.open();
        let first = state.events.partition_point(|(number, _)| *number <= self.last_event);
        let raised = |(_, event): &(u64, Arc<Event>)| match &event.kind {
            EventKind::Emergency(emergency) => Some(emergency.id),
            _ => None,
        };
        let to_come: BTreeSet<_> = state.events.range(first..).filter_map(raised).collect();
        let earlier = state.snapshot.emergencies.iter().filter(|one| !to_come.contains(&one.id));
        earlier
            .map(|one| Event {
                time: Time::default(),
                wall: one.since,
                kind: EventKind::Emergency(one.clone()),
            })
            .collect()
    }

    pub fn events(&mut self) -> Events {
        let mut state = self.board.open();
        attend(&mut state, self.id, Interest::default());
        take_events(&state, &mut self.last_event, MOST_EVENTS)
    }

    /// What a console needs.
    pub fn news(&mut self, interest: Interest) -> Vec<Update> {
        let (mut state, place) = (self.board.open(), &mut self.place);
        attend(&mut state, self.id, interest);
        let mut news = Vec::new();
        news.extend(changed(&mut place.setup, &state.setup).map(Update::Setup));
        news.extend(changed(&mut place.snapshot, &state.snapshot).map(Update::Snapshot));
        news.extend(state.messages.since(&mut place.messages).into_iter().map(Update::Message));
        news.extend(state.traces.since(&mut place.traces).into_iter().map(Update::Trace));
        if interest.instruments {
            news.extend(
                changed(&mut place.instruments, &state.instruments).map(Update::Instruments),
            );
            news.extend(
                state.measured.since(&mut place.measured).into_iter().map(Update::Measured),
            );
        }
        place.audio = interest.audio.then(|| place.audio.unwrap_or(state.audio.count));
        let audio = place.audio.as_mut().map(|count| state.audio.since(count));
        news.extend(audio.filter(|audio| !audio.is_empty()).map(Update::Audio));
        self.last_event = self.last_event.max(state.before_run);
        let Events { missed, events } = take_events(&state, &mut self.last_event, usize::MAX);
        drop(state);
        news.extend(missed.then_some(Update::Missed));
        news.extend(events.iter().filter_map(|(_, event)| match &event.kind {
            EventKind::Log(entry) => Some(Update::Log(event.wall, entry.clone())),
            _ => None,
        }));
        news
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.board.open().desks.remove(&self.id);
        self.board.bell.try_send(()).ok();
    }
}

fn attend(state: &mut State, id: DeskId, interest: Interest) {
    if let Some(presence) = state.desks.get_mut(&id) {
        (presence.interest, presence.seen) = (interest, presence.seen.map(|_| Instant::now()));
    }
}

fn changed<T>(given: &mut Option<Arc<T>>, now: &Arc<T>) -> Option<Arc<T>> {
    let same = given.replace(now.clone()).is_some_and(|given| Arc::ptr_eq(&given, now));
    (!same).then(|| now.clone())
}

fn take_events(state: &State, last: &mut u64, most: usize) -> Events {
    let first = state.events.partition_point(|(number, _)| number <= last);
    let events: Vec<_> = state.events.range(first..).take(most).cloned().collect();
    let missed = *last < state.forgotten;
    *last = events.last().map_or(*last, |(number, _)| *number);
    Events { missed, events }
}
