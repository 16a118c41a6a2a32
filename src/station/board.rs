//! Where a station puts all that its desks may want. Each desk keeps its own place in it and takes
//! what is new when it is ready to, so one that stalls costs neither time nor memory.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::backend::Wake;
use super::conversations::Conversations;
use super::keys::Keys;
use super::order::DeskId;
use super::update::{Instruments, Interest, Point, Setup, Trace};
use crate::car::Lead;
use crate::clock::SAMPLE_RATE;
use crate::engine::{Event, EventKind, MessageState, Snapshot};
use crate::modem::measure::Measurement;
use crate::wiring::Feed;

const KEPT_EVENTS: usize = 8192;
const KEPT_TRACES: usize = 6;
const KEPT_MEASUREMENTS: usize = 32;
const KEPT_SAMPLES: usize = 30 * SAMPLE_RATE as usize;
/// Of a frame's symbols, as many as a constellation has use for.
const TRACED_SYMBOLS: usize = 800;
/// A desk elsewhere that has not asked for news in this long has gone.
const LEASE: Duration = Duration::from_secs(3);
/// Events are numbered by the microsecond, less this, so that a text's or an emergency's can have
/// its ticket for a number even though others came in the same moment.
const NUMBERING_LAG: u64 = 1000;

/// The latest few of something, and how many there have ever been.
pub struct Ring<T, const KEPT: usize> {
    items: VecDeque<T>,
    pub count: u64,
}

impl<T, const KEPT: usize> Default for Ring<T, KEPT> {
    fn default() -> Self {
        Ring { items: VecDeque::new(), count: 0 }
    }
}

impl<T: Clone, const KEPT: usize> Ring<T, KEPT> {
    pub fn extend(&mut self, items: impl ExactSizeIterator<Item = T>) {
        self.count += items.len() as u64;
        self.items
            .drain(..(self.items.len() + items.len()).saturating_sub(KEPT).min(self.items.len()));
        self.items.extend(items);
    }

    /// Those that have come since the count was `count`, which is brought up to date.
    pub fn since(&self, count: &mut u64) -> Vec<T> {
        let fresh = self.count - std::mem::replace(count, self.count);
        self.items.range(self.items.len().saturating_sub(fresh as usize)..).cloned().collect()
    }
}

pub struct Presence {
    pub wake: Wake,
    pub interest: Interest,
    /// Somebody there would see an emergency, and could take it.
    pub watches: bool,
    /// When it last asked for news. `None` in the station's own process, where it cannot just vanish.
    pub seen: Option<Instant>,
}

impl Presence {
    pub fn is_there(&self) -> bool {
        self.seen.is_none_or(|seen| seen.elapsed() < LEASE)
    }
}

#[derive(Default)]
pub struct State {
    pub setup: Arc<Setup>,
    pub snapshot: Arc<Snapshot>,
    pub messages: Conversations,
    pub keys: Keys,
    /// With their numbers, which only rise, even across a restart.
    pub events: VecDeque<(u64, Arc<Event>)>,
    pub last_event: u64,
    /// The number of the last event that no longer fits, and of the last before this run.
    pub forgotten: u64,
    pub before_run: u64,
    pub traces: Ring<Arc<Trace>, KEPT_TRACES>,
    pub measured: Ring<Arc<(Point, Measurement)>, KEPT_MEASUREMENTS>,
    pub audio: Ring<i16, KEPT_SAMPLES>,
    pub instruments: Arc<Instruments>,
    /// The most bare carrier that the monitor has heard in one key-up, since this was cleared.
    pub longest_bare: Option<Duration>,
    pub desks: BTreeMap<DeskId, Presence>,
    pub last_desk: u64,
    pub practice_lead: Option<Lead>,
}

impl State {
    /// Nothing of the last run is to be taken for this one's.
    pub fn begin_run(&mut self) {
        self.messages.clear();
        self.keys = Keys::default();
        self.traces.items.clear();
        self.measured.items.clear();
        self.audio.items.clear();
        (self.snapshot, self.instruments, self.before_run) =
            (Arc::default(), Arc::default(), self.last_event);
    }

    pub fn show(&mut self, snapshot: Snapshot) {
        let is_new =
            |frame: &&Arc<_>| !self.snapshot.frames.iter().any(|known| Arc::ptr_eq(known, frame));
        for heard in snapshot.frames.iter().filter(is_new) {
            let symbols = heard.signal.symbols.iter().take(TRACED_SYMBOLS).copied().collect();
            let trace = Trace { nac: heard.nac, waveform: heard.signal.waveform.clone(), symbols };
            self.traces.extend(std::iter::once(Arc::new(trace)));
        }
        self.snapshot = Arc::new(snapshot);
    }

    pub fn add(&mut self, mut event: Event) {
        // It is numbered like any other, so that a stream always has a number to begin from.
        if let EventKind::Recalled { messages, keyed } = &mut event.kind {
            std::mem::take(keyed).iter().for_each(|message| self.keys.put(message));
            std::mem::take(messages).into_iter().for_each(|message| self.messages.put(message));
        }
        let number = match &event.kind {
            EventKind::Message(message) if message.state == MessageState::Received => message.id.0,
            EventKind::Emergency(emergency) => emergency.id.0,
            _ => u64::try_from(event.wall.as_microsecond())
                .unwrap_or(0)
                .saturating_sub(NUMBERING_LAG),
        };
        if let EventKind::Message(message) = &event.kind {
            self.messages.put(message.clone());
            self.keys.put(message);
        }
        self.last_event = number.max(self.last_event + 1);
        self.events.push_back((self.last_event, Arc::new(event)));
        if self.events.len() > KEPT_EVENTS
            && let Some((number, _)) = self.events.pop_front()
        {
            self.forgotten = number;
        }
    }

    pub fn is_watched(&self) -> bool {
        self.desks.values().any(|desk| desk.watches && desk.is_there())
    }

    pub fn is_measuring(&self) -> bool {
        // A recording is heard only once, and the Bench may be opened when it is over.
        matches!(self.setup.feed, Feed::Recording(_))
            || self.instruments.aligning
            || self.desks.values().any(|desk| desk.interest.instruments && desk.is_there())
    }
}

#[derive(Clone)]
pub struct Board {
    state: Arc<Mutex<State>>,
    /// Rung when a desk comes or goes.
    pub bell: Sender<()>,
}

impl Board {
    pub fn new(bell: Sender<()>) -> Board {
        Board { state: Arc::default(), bell }
    }

    /// It is held only to copy things in or out, and never by the radio's threads.
    pub fn open(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes a change, and wakes every desk.
    pub fn post<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        self.post_for(|_| true, change)
    }

    /// The same, for those that are looking at the instruments.
    pub fn post_reading(&self, change: impl FnOnce(&mut State)) {
        self.post_for(|interest| interest.instruments, change);
    }

    fn post_for<T>(&self, wants: fn(Interest) -> bool, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.open();
        let result = change(&mut state);
        let wakes: Vec<Wake> = state
            .desks
            .values()
            .filter(|desk| wants(desk.interest))
            .map(|desk| desk.wake.clone())
            .collect();
        drop(state);
        wakes.iter().for_each(|wake| wake());
        result
    }
}
