//! Random texts, withdrawals, outages, power cycles and restarts, against the whole engine and a real
//! journal. What the station says of each text is checked against what the radios showed.

use std::collections::BTreeMap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::clock::{Time, WallTime};
use crate::journal::Writer;
use crate::sim::motorola::{Note, Press};

const RADIOS: usize = 3;
const HAPPENINGS: usize = 70;
/// A text whose acknowledgements are lost so soon after it is shown cannot be known to have been.
const IN_DOUBT: Duration = Duration::from_secs(15);

struct Shift {
    settings: Settings,
    engine: Engine,
    radio: SimulatedRadio,
    journal: Writer,
    rng: Xoshiro256PlusPlus,
    /// By its words, every state that a text to a radio has had.
    told: BTreeMap<String, Vec<TextMessage>>,
    received: Vec<String>,
    shown: Vec<(Time, Llid, String)>,
    /// From when until when a radio was not heard, or its programs were not running.
    cut_off: Vec<(Time, Time, Llid)>,
}

impl Shift {
    fn wall(&self) -> WallTime {
        WallTime::UNIX_EPOCH + (self.radio.now() - Time(0))
    }

    fn run(&mut self, length: Duration) {
        for _ in 0..length.as_millis() / 2 {
            let mut events = self.engine.step(&mut self.radio, &mut NoGateway).unwrap();
            events.retain(|event| matches!(event.kind, EventKind::Message(_)));
            if !events.is_empty() {
                self.journal.record(&events, self.wall()).unwrap();
            }
            for event in events {
                let EventKind::Message(text) = event.kind else { continue };
                match text.state {
                    MessageState::Received => self.received.push(text.text),
                    _ => self.told.entry(text.text.clone()).or_default().push(text),
                }
            }
            let now = self.radio.now();
            for radio in self.radio.motorolas() {
                while let Some(note) = radio.notes.pop_front() {
                    if let Note::Shown(shown) = note {
                        self.shown.push((now, Llid::new(radio.id), shown.text));
                    }
                }
            }
        }
    }

    fn restart(&mut self, seed: u64) {
        let clients = self.engine.controller.clients().to_vec();
        self.radio.stop();
        self.radio.key(false).unwrap();
        for _ in 0..self.rng.random_range(250..5000) {
            self.radio.receive(&mut Vec::new()).unwrap();
        }
        self.engine = Engine { started: self.wall(), ..Engine::new(&self.settings, seed) };
        self.engine.controller.set_wall(self.engine.started);
        self.engine.controller.restore_clients(clients);
        self.engine.controller.recall(self.journal.recall().unwrap());
    }

    fn happen(&mut self, number: usize) {
        let (now, index) = (self.radio.now(), self.rng.random_range(0..RADIOS));
        let until = now + ms(self.rng.random_range(2000..90_000));
        let all: Vec<Llid> = self.radio.motorolas().iter().map(|r| Llid::new(r.id)).collect();
        let (radio, to) = (&mut self.radio.motorolas()[index], all[index]);
        let text = format!("Text {number}");
        let draft = Draft { to, text, via: Via::Screen, confirmed: true, author: None };
        match self.rng.random_range(0..20) {
            0..8 => self.engine.controller.command(Command::SendText(draft)),
            8..11 => {
                let to = [all[(index + 1) % RADIOS].to_string(), String::new()];
                let to = to[number % 2].clone();
                radio.plan(now, None, Press::Text { to, text: draft.text });
            }
            11..13 => {
                let open = self.told.values().map(|states| states.last().unwrap());
                let open: Vec<_> = open.filter(|text| !text.state.is_final()).collect();
                if let Some(text) = open.get(number % open.len().max(1)) {
                    self.engine.controller.command(Command::Withdraw(text.id));
                }
            }
            13 => radio.deaf_until = until,
            outage @ 14..17 => {
                radio.unheard_until = until;
                radio.deaf_until = if outage == 14 { radio.deaf_until } else { until };
                self.cut_off.push((now, until, to));
            }
            cycle @ 17..19 => {
                // Or its battery is pulled, and it says nothing.
                if cycle == 17 {
                    radio.plan(now, None, Press::Off);
                }
                radio.plan(if cycle == 17 { until } else { now }, None, Press::On);
                self.cut_off.extend([(now, now, to), (until, until, to)]);
            }
            _ => {
                self.restart(number as u64);
                self.cut_off.extend(all.into_iter().map(|llid| (now, self.radio.now(), llid)));
            }
        }
    }

    /// Returns how many texts were delivered, and how many failed.
    fn check(&self, seed: u64) -> [usize; 2] {
        let mut counts = [0; 2];
        let is_numbered = |words: &String| words.starts_with("Text ");
        for (words, states) in self.told.iter().filter(|(words, _)| is_numbered(words)) {
            // One that is refused is not acknowledged, and so its radio sends it again.
            let last = states.last().unwrap();
            let states: Vec<_> =
                states.iter().filter(|s| s.id == last.id).map(|s| &s.state).collect();
            let showings: Vec<_> = self.shown.iter().filter(|(.., shown)| shown == words).collect();
            let story = format!("seed {seed}, {words}: {states:?}, {showings:?}");
            assert!(last.state.is_final(), "{story}");
            assert_eq!(states.iter().filter(|state| state.is_final()).count(), 1, "{story}");
            assert!(showings.iter().all(|(_, llid, _)| *llid == last.llid), "{story}");
            let is_in_doubt = |&&&(shown, llid, _): &&&(Time, Llid, String)| {
                self.cut_off.iter().any(|&(from, until, other)| {
                    other == llid && from <= shown + IN_DOUBT && shown <= until
                })
            };
            // Only a showing that the station could not learn of may be followed by another.
            let in_doubt = showings.iter().take_while(is_in_doubt).count();
            let allowed = match last.state {
                MessageState::Delivered => 1..=in_doubt + 1,
                MessageState::Failed(_) => 0..=in_doubt,
                _ => 0..=in_doubt + 1,
            };
            assert!(allowed.contains(&showings.len()), "{story}");
            if last.from.is_some() && last.state != MessageState::Delivered {
                let is_notice = |notice: &String| notice.ends_with(&format!(": \"{words}\""));
                assert!(last.serial.is_none() || self.told.keys().any(is_notice), "{story}");
            }
            counts[0] += usize::from(last.state == MessageState::Delivered);
            counts[1] += usize::from(last.has_failed());
        }
        let mut latest = BTreeMap::new();
        for (_, llid, words) in self.shown.iter().filter(|(.., words)| is_numbered(words)) {
            let id = self.told[words].last().unwrap().id;
            assert!(latest.insert(llid, id) <= Some(id), "seed {seed}: {words} came late");
        }
        for words in self.received.iter().filter(|words| is_numbered(words)) {
            let times = self.received.iter().filter(|other| *other == words).count();
            assert_eq!(times, 1, "seed {seed}: {words} was received twice");
        }
        counts
    }
}

fn shifts(seeds: std::ops::Range<u64>) {
    let settings =
        settings::parse("ptt.method = \"audio-only\"\nservices.hold_minutes = 2").unwrap();
    let mut totals = [0; 2];
    for seed in seeds {
        let folder = tempfile::tempdir().unwrap();
        let mut shift = Shift {
            engine: Engine::new(&settings, seed),
            radio: SimulatedRadio::among_motorolas(RADIOS, &settings, seed),
            journal: Writer::open(&folder.path().join("journal"), &settings.storage).unwrap(),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            settings: settings.clone(),
            told: BTreeMap::new(),
            received: Vec::new(),
            shown: Vec::new(),
            cut_off: Vec::new(),
        };
        shift.radio.motorolas().iter_mut().for_each(|radio| radio.plan(Time(0), None, Press::On));
        for number in 0..HAPPENINGS {
            let pause = shift.rng.random_range(0.0..1.0_f64).powi(2) * 20.0;
            shift.run(Duration::from_secs_f64(pause));
            shift.happen(number);
        }
        shift.run(Duration::from_secs(400));
        let counts = shift.check(seed);
        totals = [0, 1].map(|i| totals[i] + counts[i]);
    }
    println!("{} delivered, {} failed", totals[0], totals[1]);
    assert!(totals[0] > 2 * totals[1] && totals[1] > 0, "{totals:?}");
}

#[test]
fn each_text_ends_in_one_true_state_in_order_and_is_shown_once() {
    shifts(0..2);
}

#[test]
#[ignore = "takes two minutes"]
fn so_it_does_with_twenty_seeds() {
    shifts(0..20);
}
