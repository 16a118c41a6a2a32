//! Journal rows as CSV or JSON Lines.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use jiff::tz::TimeZone;
use serde_json::json;

use super::{Query, Reader, Record, Sender};
use crate::cai::Llid;
use crate::clock::WallTime;
use crate::device::files;
use crate::device::files::private;
use crate::device::files::spreadsheet;
use crate::engine::ports::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    JsonLines,
}

/// What radios are called. With these, each row has a `name`, and a radio that sent a text is named too.
pub type Names = BTreeMap<Llid, String>;

pub struct Exporter<W: Write> {
    output: Output<W>,
    names: Option<Names>,
}

enum Output<W: Write> {
    Csv(Box<csv::Writer<W>>),
    JsonLines(W),
}

const COLUMNS: [&str; 14] = [
    "time",
    "kind",
    "llid",
    "direction",
    "what",
    "result",
    "text",
    "size",
    "data",
    "name",
    "sender",
    "settled",
    "terminal",
    "encrypted",
];

fn columns(has_names: bool) -> impl Iterator<Item = &'static str> {
    COLUMNS.into_iter().filter(move |&column| has_names || column != "name")
}

fn stamp(time: WallTime) -> String {
    format!("{:.3}", time.display_with_offset(TimeZone::system().to_offset(time)))
}

impl<W: Write> Exporter<W> {
    pub fn new(output: W, format: Format, names: Option<Names>) -> io::Result<Exporter<W>> {
        let columns: Vec<_> = columns(names.is_some()).collect();
        let output = match format {
            Format::Csv => Output::Csv(Box::new(spreadsheet::writer(output, &columns)?)),
            Format::JsonLines => Output::JsonLines(output),
        };
        Ok(Exporter { output, names })
    }

    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        let Record { kind, llid, direction, what, result, text, size, .. } = record;
        let (time, data, course) =
            (stamp(record.time), hex::encode(&record.data), record.course.as_ref());
        let sender =
            course.and_then(|course| course.sender.as_ref()).map(|sender| self.name_of(sender));
        let settled = course.and_then(|course| course.settled).map(stamp);
        let name = self
            .names
            .as_ref()
            .map(|names| llid.and_then(|llid| names.get(&llid)).map_or("", String::as_str));
        match &mut self.output {
            Output::Csv(writer) => {
                // Bare hex such as 45e3 would be read as a number.
                let data = if data.is_empty() { data } else { format!("0x{data}") };
                let (llid, size) =
                    (llid.map(|llid| llid.to_string()).unwrap_or_default(), size.to_string());
                let cells = [&time, kind, &llid, direction, what, result, text, &size, &data]
                    .map(String::as_str);
                let encrypted = record.encrypted.then(|| "yes".to_owned());
                let more = [&sender, &settled, &record.terminal, &encrypted]
                    .map(|cell| cell.as_deref().unwrap_or_default());
                let cells: Vec<_> =
                    cells.into_iter().chain(name).chain(more).map(spreadsheet::inert).collect();
                Ok(writer.write_record(cells)?)
            }
            Output::JsonLines(output) => {
                let values = [
                    json!(time),
                    json!(kind),
                    json!(llid),
                    json!(direction),
                    json!(what),
                    json!(result),
                    json!(text),
                    json!(size),
                    json!(data),
                ];
                let values = values.into_iter().chain(name.map(|name| json!(name)));
                let values = values.chain([
                    json!(sender),
                    json!(settled),
                    json!(record.terminal),
                    json!(record.encrypted),
                ]);
                writeln!(
                    output,
                    "{}",
                    columns(name.is_some()).zip(values).collect::<serde_json::Value>()
                )
            }
        }
    }

    fn name_of(&self, sender: &Sender) -> String {
        match sender {
            Sender::Desk(name) => name.clone(),
            Sender::Radio(llid) => match self.names.as_ref().and_then(|names| names.get(llid)) {
                Some(name) if !name.is_empty() => format!("{name} ({llid})"),
                _ => llid.to_string(),
            },
        }
    }

    pub fn finish(&mut self) -> io::Result<()> {
        match &mut self.output {
            Output::Csv(writer) => writer.flush(),
            Output::JsonLines(output) => output.flush(),
        }
    }
}

/// Takes the rows of a search one by one.
pub type Rows<'a> = &'a mut dyn FnMut(Record) -> Result<(), Fault>;

/// Writes what `search` finds to a file that only its owner can read, and counts the rows.
pub fn export(
    search: impl FnOnce(Rows<'_>) -> Result<(), Fault>,
    format: Format,
    names: Option<Names>,
    path: &Path,
) -> Result<u64, Fault> {
    let failed = |error: io::Error| files::fault(path, error);
    let file = io::BufWriter::new(private::open(path, true).map_err(failed)?);
    let (mut exporter, mut count) = (Exporter::new(file, format, names).map_err(failed)?, 0);
    search(&mut |record| exporter.write(&record).map(|()| count += 1).map_err(failed))?;
    exporter.finish().map(|()| count).map_err(failed)
}

impl Reader {
    pub fn export(&self, query: &Query, format: Format, path: &Path) -> Result<u64, Fault> {
        files::distinct(self.path(), path)?;
        export(|rows| self.search(query, rows), format, None, path)
    }
}
