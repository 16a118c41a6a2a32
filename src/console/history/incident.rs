//! The record of an incident: all that concerns one radio in a span of time, as a page to print.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::telling::{name, tell};
use crate::cai::Llid;
use crate::clock::{WallTime, local};
use crate::console::model::words;
use crate::device::files::{self, private};
use crate::engine::ports::Fault;
use crate::journal::{Kind, Names, Query, Record, Scope};
use crate::station::Queries;

/// Hundreds of pages.
const MOST_ROWS: u32 = 10_000;
const STYLE: &str = include_str!("../theme/print.css");

pub struct Incident {
    pub radio: Llid,
    pub since: WallTime,
    pub until: WallTime,
    pub names: Names,
    /// Who asks for it, and whether its traffic is invented.
    pub by: String,
    pub is_simulated: bool,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Incident {
    /// Into a file in `folder` that only its owner can read.
    pub fn write(&self, journal: &dyn Queries, folder: &Path) -> Result<PathBuf, Fault> {
        let (radio, since, until) = (Some(self.radio), Some(self.since), Some(self.until));
        let query = Query {
            radio,
            since,
            until,
            scope: Scope::Incident,
            limit: Some(MOST_ROWS + 1),
            ..Query::default()
        };
        let records = super::find(journal, &query)?;
        if records.len() > MOST_ROWS as usize {
            return Err(Fault(format!(
                "A record may have {MOST_ROWS} entries at most. Choose a shorter time."
            )));
        }
        let [from, to] = [self.since, self.until].map(|time| local(time, "%Y%m%d-%H%M"));
        let path = folder.join(format!("radio-{}-{from}-to-{to}.html", self.radio));
        let write = || {
            std::fs::create_dir_all(folder)?;
            private::open(&path, true)?.write_all(self.page(&records).as_bytes())?;
            std::path::absolute(&path)
        };
        write().map_err(|error| files::fault(&path, error))
    }

    fn row(&self, record: &Record) -> String {
        let telling = tell(record, &self.names);
        let grid = record.point.and_then(words::usng).map(|grid| format!("USNG {grid}"));
        let cells = [
            local(record.time, "%F %T"),
            telling.kind.into(),
            telling.who,
            telling.what,
            grid.unwrap_or(telling.outcome.0),
        ];
        let class = Kind::of(record).map_or("", Kind::word);
        let cells = cells.map(|cell| format!("<td dir=\"auto\">{}</td>", escaped(&cell)));
        format!("<tr class=\"{class}\">{}</tr>\n", cells.concat())
    }

    /// `records` are newest first.
    fn page(&self, records: &[Record]) -> String {
        let (title, stamp) = (escaped(&name(&self.names, self.radio)), |time| local(time, "%F %T"));
        let zone = format!("UTC{}", jiff::tz::TimeZone::system().to_offset(self.since));
        let practice = if self.is_simulated {
            "<p class=\"practice\">From the simulator. None of this happened.</p>"
        } else {
            ""
        };
        let rows: String = records.iter().rev().map(|record| self.row(record)).collect();
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>Record of an incident: {title}</title>\n<style>\n{STYLE}</style>\n\
             <h1>Record of an incident: {title}</h1>{practice}\n\
             <p>Radio {}, from {} to {} ({zone}). {}.</p>\n\
             <table><thead><tr><th>Time</th><th>Kind</th><th>Who</th><th>What</th><th>Outcome</th></tr></thead>\n\
             <tbody>\n{rows}</tbody></table>\n<footer>Taken from the journal of p25base on {}, by {}.</footer></html>\n",
            self.radio,
            stamp(self.since),
            stamp(self.until),
            words::count(records.len(), "entry", "entries"),
            stamp(WallTime::now()),
            escaped(&self.by),
        )
    }
}
