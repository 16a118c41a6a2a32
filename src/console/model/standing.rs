//! The one word for how a radio stands, with its colour.

use super::state::Model;
use super::words::{seconds_since, sentence};
use crate::clock::WallTime;
use crate::console::theme::Tone;
use crate::engine::describe;
use crate::link::clients::{Absence, Client};

/// Not every radio signs off. One that has not been heard for longer than a shift is taken to be off.
const SHIFT_SECONDS: i64 = 12 * 3600;
/// A status has the colour of the first of these that is in its name.
const HINTS: [(&str, Tone); 12] = [
    ("unavailable", Tone::Voice),
    ("not ", Tone::Voice),
    ("out of", Tone::Voice),
    ("busy", Tone::Voice),
    ("available", Tone::Good),
    ("in service", Tone::Good),
    ("clear", Tone::Good),
    ("route", Tone::Accent),
    ("respond", Tone::Accent),
    ("scene", Tone::Warning),
    ("arrived", Tone::Warning),
    ("station", Tone::Other),
];
/// For the rest, by their numbers.
const CYCLE: [Tone; 5] = [Tone::Other, Tone::Good, Tone::Voice, Tone::Accent, Tone::Warning];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Emergency,
    Status(u16),
    /// It is on, and has sent no status.
    On,
    Silent,
    Off,
}

impl Model {
    /// With since when, if that is known.
    pub fn standing(&self, client: &Client) -> (Standing, Option<WallTime>) {
        let is_recent = client.last_heard.is_some_and(|time| seconds_since(time) < SHIFT_SECONDS);
        match (self.snapshot.emergency(client.llid), client.absence, client.status) {
            (Some((emergency, _)), ..) => (Standing::Emergency, Some(emergency.since)),
            (_, Some(Absence::SignedOff), _) => (Standing::Off, None),
            _ if !is_recent => (Standing::Off, None),
            (_, Some(Absence::Silent), _) => (Standing::Silent, None),
            (_, None, None) => (Standing::On, None),
            (_, None, Some(report)) => {
                // Those that go by one name are one status.
                let (names, user) = (&self.snapshot.status_names, report.status & 0xFF);
                let is_users = names.get(report.status).is_none() && names.get(user).is_some();
                (Standing::Status(if is_users { user } else { report.status }), Some(report.time))
            }
        }
    }

    pub fn look_of(&self, standing: Standing) -> (String, Tone) {
        let names = &self.snapshot.status_names;
        let (words, tone) = match standing {
            Standing::Emergency => ("Emergency", Tone::Bad),
            Standing::On => ("No status", Tone::Faint),
            Standing::Silent => ("No answer", Tone::Faint),
            Standing::Off => ("Off", Tone::Faint),
            Standing::Status(status) => {
                let name = names.of_status(status);
                let lower = name.unwrap_or_default().to_lowercase();
                let hinted = HINTS.into_iter().find(|(hint, _)| lower.contains(hint));
                let tone =
                    hinted.map_or(CYCLE[usize::from(status) % CYCLE.len()], |(_, tone)| tone);
                return (
                    name.map_or_else(|| sentence(&describe::status(status, names)), str::to_owned),
                    tone,
                );
            }
        };
        (words.to_owned(), tone)
    }

    /// Whether the chips let a radio be shown. Nothing hides an emergency.
    pub fn passes(&self, standing: Standing) -> bool {
        standing == Standing::Emergency || self.filter.is_none_or(|wanted| wanted == standing)
    }
}
