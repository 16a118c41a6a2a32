//! What is searched for.

use eframe::egui::{Id, Ui};
use jiff::SignedDuration;

use crate::cai::Llid;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::text::hint;
use crate::console::parts::{chip, input};
use crate::console::theme::{is_cramped, width};
use crate::journal::{Kind, Query, Scope, parse_time};

type Topic = (Scope, Option<Kind>);

const fn only(kind: Kind) -> Topic {
    (Scope::Everything, Some(kind))
}

/// The first few are chips.
const TOPICS: [(Topic, &str); 13] = [
    ((Scope::People, None), "Said and done"),
    (only(Kind::Message), "Texts"),
    (only(Kind::Emergency), "Emergencies"),
    (only(Kind::Query), "Queries"),
    (only(Kind::Status), "Statuses"),
    (only(Kind::Call), "Calls"),
    ((Scope::Everything, None), "Everything"),
    (only(Kind::Position), "Positions"),
    (only(Kind::Operator), "What desks did"),
    (only(Kind::Alarm), "The station's faults"),
    (only(Kind::Settings), "Changes of settings"),
    (only(Kind::Packet), "Packets"),
    (only(Kind::Control), "Signalling"),
];
const CHIPS: usize = 7;
/// Each with what it puts in the From box.
const SPANS: [(&str, &str); 6] = [
    ("", "Any time"),
    ("1h", "The last hour"),
    ("4h", "The last 4 hours"),
    ("12h", "The last 12 hours"),
    ("24h", "The last 24 hours"),
    ("7d", "The last 7 days"),
];

pub fn text_id() -> Id {
    Id::unique("history text")
}

#[derive(Clone, PartialEq)]
pub struct Search {
    text: String,
    pub radio: String,
    since: String,
    until: String,
    topic: Topic,
}

impl Default for Search {
    fn default() -> Search {
        let (text, radio, since, until) = Default::default();
        Search { text, radio, since, until, topic: TOPICS[0].0 }
    }
}

/// By its whole name, its LLID, or a part of its name that no other has.
fn find_radio(model: &Model, text: &str) -> Result<Llid, String> {
    const MOST_NAMED: usize = 8;
    let (wanted, clients) = (text.to_lowercase(), &model.snapshot.clients);
    let found: Vec<_> =
        clients.iter().filter(|client| client.label().to_lowercase().contains(&wanted)).collect();
    let whole = found.iter().find(|client| client.label().to_lowercase() == wanted);
    match (whole, text.parse(), &found[..]) {
        (Some(client), ..) => Ok(client.llid),
        (_, Ok(llid), _) if found.is_empty() || model.client(llid).is_some() => Ok(llid),
        (.., [client]) => Ok(client.llid),
        (.., []) => Err(format!("{text:?} is in no radio's name, and is not a radio's number.")),
        _ => {
            let names: Vec<_> =
                found.iter().take(MOST_NAMED).map(|client| client.label()).collect();
            Err(format!(
                "{} radios fit {text:?}. Type more of one: {}.",
                found.len(),
                names.join(", ")
            ))
        }
    }
}

impl Search {
    pub fn query(&self, model: &Model) -> Result<Query, String> {
        let given = |text: &str| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        let since = given(&self.since).map(|text| parse_time(&text)).transpose()?;
        let mut until = given(&self.until).map(|text| parse_time(&text)).transpose()?;
        // A time of day that is yet to come is taken for yesterday's, which an end cannot be.
        if until.is_some()
            && until <= since
            && !self.until.contains('-')
            && self.until.contains(':')
        {
            until = until.and_then(|until| until.checked_add(SignedDuration::from_hours(24)).ok());
        }
        Ok(Query {
            radio: given(&self.radio).map(|text| find_radio(model, &text)).transpose()?,
            since,
            until,
            scope: self.topic.0,
            kind: self.topic.1,
            text: self.text.trim().to_owned(),
            limit: None,
        })
    }

    pub fn boxes(&mut self, ui: &mut Ui) {
        let [words, radio, time] = match is_cramped(ui.ctx()) {
            true => [width::DATE, width::WORD, width::WORD],
            false => [width::BOX, width::DATE, width::DATE],
        };
        input::search(ui, &mut self.text, (text_id(), "Words"), "A word or phrase", words);
        input::named(ui.add(input::line(ui, &mut self.radio, "Any radio", radio)), "Radio");
        let span =
            SPANS.into_iter().find(|(since, _)| *since == self.since && self.until.is_empty());
        menu(
            ui,
            button("Span of time")
                .showing(span.map_or("These times", |(_, words)| words))
                .drop_down(),
            |ui| {
                for (since, words) in SPANS {
                    if menu::option(ui, words, span == Some((since, words))) {
                        (self.since, self.until) = (since.to_owned(), String::new());
                    }
                }
            },
        );
        for (name, value) in [("From", &mut self.since), ("To", &mut self.until)] {
            let edit =
                input::named(ui.add(input::line(ui, value, &format!("{name} time"), time)), name);
            hint(edit, "Such as 23:50, 2026-03-09 17:05, or 90m for so long ago");
        }
    }

    pub fn topics(&mut self, ui: &mut Ui) {
        let (chips, others) = TOPICS.split_at(if is_cramped(ui.ctx()) { CHIPS / 2 } else { CHIPS });
        chip::choice(ui, &mut self.topic, chips);
        let shown = Some(menu::label_of(&self.topic, others)).filter(|words| !words.is_empty());
        let more = button("Other kinds").showing(shown.unwrap_or("More")).drop_down().small();
        menu(ui, if shown.is_some() { more.primary() } else { more }, |ui| {
            menu::options(ui, &mut self.topic, others)
        });
    }
}
