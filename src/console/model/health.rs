//! How the station is: in two words, and in full.

use super::state::{Contact, Model};
use super::words::count;
use crate::console::theme::Tone;
use crate::engine::{Alarm, AlarmKind};
use crate::link::clients::Client;
use crate::link::encryption::KeyTrouble;
use crate::station::Trouble;
use crate::wiring::Feed;

impl Model {
    fn tone_of(&self, alarm: &Alarm) -> Option<Tone> {
        match alarm.kind {
            // The emergency's own card says so.
            AlarmKind::Unattended => None,
            AlarmKind::Radio if matches!(self.setup.feed, Feed::Recording(_)) => Some(Tone::Accent),
            AlarmKind::Overload => Some(Tone::Warning),
            _ => Some(Tone::Bad),
        }
    }

    /// Of the radios that have been given a key. A stranger's is not this station's concern.
    fn key_faults(&self) -> Option<String> {
        let is_cut_off = |client: &&Client| {
            client.key.is_some() && !matches!(client.key_trouble, None | Some(KeyTrouble::Other(_)))
        };
        let mut radios = self.snapshot.clients.iter().filter(is_cut_off);
        let first = self.name(radios.next()?.llid);
        Some(match radios.count() {
            0 => format!(
                "{first} has a key fault: its data is refused, and it may not be able to read texts."
            ),
            more => format!(
                "{first} and {more} more have key faults: their data is refused, and they may not be able to read texts."
            ),
        })
    }

    /// All that is wrong with the station, the worst first.
    pub fn concerns(&self) -> Vec<(Tone, String)> {
        let snapshot = &self.snapshot;
        // What is wrong is then only that another program has the radio.
        if !self.is_attached() || (self.offers_attaching && !self.setup.running) {
            return Vec::new();
        }
        let alarms = snapshot
            .alarms
            .iter()
            .filter_map(|alarm| Some((self.tone_of(alarm)?, alarm.text.clone())));
        let tone = if self.setup.running { Tone::Warning } else { Tone::Bad };
        let problems = self.setup.problems.iter().map(|problem| (tone, problem.clone()));
        let is_playing = matches!(self.setup.feed, Feed::Recording(_));
        let unanswered = |llid| {
            format!(
                "{} did not answer. It may be off; if no radio answers, go through Set up.",
                self.name(llid)
            )
        };
        let warnings = [
            snapshot
                .muted
                .as_ref()
                .filter(|_| !is_playing)
                .map(|why| format!("Listening, but not sending: {why}.")),
            snapshot.crowded.then(|| {
                "Messages are being given up: there is more traffic than the channel can carry."
                    .to_owned()
            }),
            snapshot.unanswered.map(unanswered),
            self.key_faults(),
        ];
        let warnings = warnings.into_iter().flatten().map(|words| (Tone::Warning, words));
        let mut all: Vec<_> = alarms.chain(problems).chain(warnings).collect();
        all.sort_by_key(|(tone, _)| *tone != Tone::Bad);
        all
    }

    pub fn health(&self) -> (Tone, String) {
        let (snapshot, failed) = (&self.snapshot, self.messages.all_marks().failed);
        let concerns = self.concerns();
        let faults = concerns.iter().filter(|(tone, _)| *tone == Tone::Bad).count();
        let emergencies = count(self.open_emergencies().len(), "emergency", "emergencies");
        let (tone, words) = match &self.contact {
            Contact::Attaching => (Tone::Faint, "Connecting…"),
            Contact::Lost(Trouble::Token) if self.setup.run == 0 => {
                (Tone::Warning, "Not signed in")
            }
            Contact::Lost(_) => (Tone::Bad, "No station"),
            _ if !snapshot.emergencies.is_empty() => return (Tone::Bad, emergencies),
            _ if !self.setup.running => (Tone::Bad, "Not running"),
            _ if faults > 0 => return (Tone::Bad, count(faults, "fault", "faults")),
            _ if !snapshot.attended.is_empty() => {
                return (Tone::Warning, format!("{emergencies} open"));
            }
            _ if !snapshot.hits.is_empty() => {
                return (Tone::Warning, count(snapshot.hits.len(), "record hit", "record hits"));
            }
            _ if matches!(self.setup.feed, Feed::Recording(_)) => (Tone::Warning, "Off the air"),
            _ if snapshot.muted.is_some() => (Tone::Warning, "Not sending"),
            _ if failed > 0 => return (Tone::Bad, count(failed, "text failed", "texts failed")),
            _ if !concerns.is_empty() => {
                return (Tone::Warning, count(concerns.len(), "warning", "warnings"));
            }
            _ if snapshot.clients.iter().any(|client| client.last_heard.is_some()) => {
                (Tone::Good, "Running normally")
            }
            _ => (Tone::Faint, "No radio heard yet"),
        };
        (tone, words.to_owned())
    }
}
