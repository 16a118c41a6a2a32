//! What officers can look up, and where each kind comes from.

use std::fmt;
use std::str::FromStr;

use super::Page;
use super::listing::removal;
use crate::console::model::words::sentence;
use crate::console::parts::button::button;
use crate::console::parts::form::Form;
use crate::console::parts::panel::{Bar, column};
use crate::console::parts::text::{aside, text};
use crate::console::theme::Icon;
use crate::services::record::Marks;
use crate::settings::RecordSource;

#[derive(Default)]
pub struct NewKind {
    kind: String,
    place: String,
    doomed: Option<String>,
}

/// As typed: `Status = STOLEN, WANTED; Flag = Y`.
struct Alerts(Marks);

impl FromStr for Alerts {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Alerts, &'static str> {
        let one = |part: &str| {
            let (heading, values) = part.split_once('=')?;
            Some((
                heading.trim().to_owned(),
                values.split(',').map(|value| value.trim().to_owned()).collect(),
            ))
        };
        let parts = text.split(';').filter(|part| !part.trim().is_empty());
        parts
            .map(one)
            .collect::<Option<_>>()
            .map(Alerts)
            .ok_or("write it like Status = STOLEN, WANTED")
    }
}

impl fmt::Display for Alerts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts =
            self.0.iter().map(|(heading, values)| format!("{heading} = {}", values.join(", ")));
        f.write_str(&parts.collect::<Vec<_>>().join("; "))
    }
}

/// By how its `place` begins or ends.
fn source_at(kind: &str, place: &str) -> RecordSource {
    let (mut source, small) = (RecordSource::default(), place.to_lowercase());
    if small.starts_with("http://") || small.starts_with("https://") {
        source.url = place.to_owned();
    } else if [".db", ".sqlite", ".sqlite3"].iter().any(|ending| small.ends_with(ending)) {
        (source.sqlite, source.query) =
            (place.to_owned(), format!("SELECT * FROM {kind}s WHERE {kind} = ?1"));
    } else {
        source.file = place.to_owned();
    }
    source
}

fn rows(form: &mut Form<'_>, source: &mut RecordSource) {
    for (label, value) in [
        (
            ("CSV file", "Its first column is the key. It is read again when it is replaced"),
            &mut source.file,
        ),
        (("SQLite database", ""), &mut source.sqlite),
        (("Query", "With ?1 where the key goes"), &mut source.query),
        (("URL", "With {key} where the key goes"), &mut source.url),
        (("File with the URL", ""), &mut source.url_file),
    ] {
        if !value.is_empty() {
            form.typed(label, value);
        }
    }
    let mut alerts = Alerts(std::mem::take(&mut source.alert));
    form.typed(("A hit is", "Like Status = STOLEN. It goes to the dispatcher too"), &mut alerts);
    source.alert = alerts.0;
    form.switch(
        ("Answer in clear too", "For radios with no computer. Anyone can then ask, and listen"),
        &mut source.clear,
    );
}

pub fn show(form: &mut Form<'_>, page: &mut Page<'_>) {
    let (new, records) = (&mut page.kept.records, &mut page.settings.records);
    form.heading("Records");
    if form.finds("plate query lookup CSV SQLite URL hit stolen clear") {
        aside("What officers can look up. A path is on the station's computer, from the settings' folder.").wrap(form.ui);
        records.retain(|kind, source| {
            let ui = &mut column(form.ui, form.ui.available_rect_before_wrap(), kind);
            let bar = Bar::new(ui, "kind");
            text(sentence(kind)).strong().line(&mut bar.left(ui));
            let is_removed =
                bar.right(ui, |ui| removal(ui, kind, "Yes, remove it", &mut new.doomed));
            rows(&mut Form::new(ui), source);
            ui.separator();
            form.ui.advance_cursor_after_rect(ui.min_rect());
            !is_removed
        });
    }
    form.entry(("New kind of record", "One word"), &mut new.kind, "plate", &mut false);
    let is_entered = form.entry(
        ("Where it is", "A CSV file, an SQLite database or a URL"),
        &mut new.place,
        "plates.csv",
        &mut false,
    );
    form.row(("", ""), |ui| {
        let (kind, place) = (new.kind.trim().to_lowercase(), new.place.trim().trim_matches('"'));
        let is_ready = !kind.is_empty() && !place.is_empty() && !records.contains_key(&kind);
        if (button("Add these records").icon(Icon::Plus).enabled(is_ready).clicked(ui)
            || is_entered)
            && is_ready
        {
            let source = source_at(&kind, place);
            records.insert(kind, source);
            (new.kind, new.place) = Default::default();
        }
    });
}
