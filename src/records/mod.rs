//! Answers queries from the department's own records. Each query has a thread, and each source another
//! that looks it over, so that one which is slow or dead delays no other, and never the radio.

mod database;
mod file;
mod follower;
mod source;
pub mod table;
pub mod web;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use self::follower::Follower;
pub use self::follower::OnlyKeys;
pub use self::source::Source;
use crate::cai::Llid;
use crate::cai::cipher::Keys;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Clerk;
use crate::engine::{AlarmKind, Command, Inquiry};
use crate::services::record::Answer;
use crate::settings::Settings;
use crate::sim;

/// For a database's answer. The engine's own is a little longer.
const PATIENCE: Duration = Duration::from_secs(10);
/// Between looks at a source.
const GLANCE: Duration = Duration::from_millis(250);
/// Queries at one source. Past this, the answer is at once that it cannot be read.
const MOST_AT_ONCE: usize = 64;
/// News that waits for the link thread. Past this, the threads that have more wait.
const MOST_NEWS: usize = 1024;

pub struct Records {
    file: SettingsFile,
    sources: BTreeMap<String, Arc<Source>>,
    news: (Sender<Command>, Receiver<Command>),
    /// The simulated ones, as last paired.
    cars: Option<Vec<Llid>>,
    practice_keys: Keys,
    /// The alarm as it was last told, and when it was last worked out.
    alarm: (Option<String>, Instant),
    _lifeline: Sender<()>,
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> bool {
    std::thread::Builder::new().name(name.to_owned()).spawn(work).is_ok()
}

fn look_over(source: &Weak<Source>) {
    while source.upgrade().map(|source| source.look_over()).is_some() {
        std::thread::sleep(GLANCE);
    }
}

impl Records {
    /// If it `is_simulated`, the simulator's terminals and keys take the place of the real ones.
    pub fn start(file: &SettingsFile, settings: &Settings, is_simulated: bool) -> Records {
        let (news, (lifeline, end)) = (bounded(MOST_NEWS), bounded(0));
        let follower = (!is_simulated).then(|| Follower::new(file, news.0.clone()));
        if follower.is_some_and(|follower| !spawn("pairings", move || follower.follow(&end))) {
            let trouble =
                "The paired terminals and the keys cannot be watched. Restart the station.";
            news.0.send(Command::Alarm(AlarmKind::Terminals, Some(trouble.into()))).ok();
        }
        let cars = is_simulated.then(Vec::new);
        let (file, sources, alarm) = (file.clone(), BTreeMap::new(), (None, Instant::now()));
        let mut records = Records {
            file,
            sources,
            news,
            cars,
            practice_keys: Keys::new(),
            alarm,
            _lifeline: lifeline,
        };
        records.adjust(settings);
        records
    }

    fn trouble(&self) -> Option<String> {
        let told = |(kind, source): (&String, &Arc<Source>)| {
            Some(format!("The {kind} records cannot be read. {}.", source.trouble()?))
        };
        let all: Vec<String> = self.sources.iter().filter_map(told).collect();
        (!all.is_empty()).then(|| all.join(" "))
    }
}

impl Clerk for Records {
    fn adjust(&mut self, settings: &Settings) {
        if let Some(cars) =
            self.cars.as_mut().filter(|cars| !sim::cars(settings).eq(cars.iter().copied()))
        {
            *cars = sim::cars(settings).collect();
            self.news
                .0
                .try_send(Command::Pair(
                    sim::pairings(settings, RandomState::new().hash_one(())).map(Box::new),
                ))
                .ok();
        }
        let keyring =
            self.cars.is_some().then(|| sim::keyring(settings, RandomState::new().hash_one(())));
        if let Some(keyring) = keyring.filter(|keyring| keyring.keys != self.practice_keys) {
            self.practice_keys.clone_from(&keyring.keys);
            self.news.0.try_send(Command::Keys(keyring)).ok();
        }
        self.sources.retain(|kind, source| settings.records.get(kind) == Some(&source.settings));
        for (kind, wanted) in &settings.records {
            self.sources.entry(kind.clone()).or_insert_with(|| {
                let source = Arc::new(Source::new(wanted, &self.file));
                let weak = Arc::downgrade(&source);
                spawn("records", move || look_over(&weak));
                source
            });
        }
    }

    fn ask(&mut self, Inquiry { id, kind, key, .. }: &Inquiry) {
        let source = self.sources.get(kind).filter(|one| Arc::strong_count(one) <= MOST_AT_ONCE);
        let (id, key, news) = (*id, key.clone(), self.news.0.clone());
        let is_begun = source.cloned().is_some_and(|source| {
            spawn("query", move || drop(news.send(Command::Answer(id, source.look_up(&key)))))
        });
        if !is_begun {
            // If even this has no room, the engine gives the same answer in time.
            self.news.0.try_send(Command::Answer(id, Answer::unreadable())).ok();
        }
    }

    fn news(&mut self) -> Option<Command> {
        if self.alarm.1.elapsed() >= GLANCE {
            let alarm = (self.trouble(), Instant::now());
            if std::mem::replace(&mut self.alarm, alarm).0 != self.alarm.0 {
                return Some(Command::Alarm(AlarmKind::Records, self.alarm.0.clone()));
            }
        }
        self.news.1.try_recv().ok()
    }
}
