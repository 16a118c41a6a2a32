//! Journal rows as CSV or JSON Lines.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use jiff::tz::TimeZone;
use serde_json::json;

use super::{Query, Reader, Record};
use crate::cai::Llid;
use crate::device::files;
use crate::device::files::private;
use crate::device::files::spreadsheet;
use crate::engine::ports::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    JsonLines,
}

/// What radios are called. With these, each row has a `name` as its last column.
pub type Names = BTreeMap<Llid, String>;

pub struct Exporter<W: Write> {
    output: Output<W>,
    names: Option<Names>,
}

enum Output<W: Write> {
    Csv(Box<csv::Writer<W>>),
    JsonLines(W),
}

const COLUMNS: [&str; 10] =
    ["time", "kind", "llid", "direction", "what", "result", "text", "size", "data", "name"];

impl<W: Write> Exporter<W> {
    pub fn new(output: W, format: Format, names: Option<Names>) -> io::Result<Exporter<W>> {
        let columns = &COLUMNS[..COLUMNS.len() - usize::from(names.is_none())];
        let output = match format {
            Format::Csv => Output::Csv(Box::new(spreadsheet::writer(output, columns)?)),
            Format::JsonLines => Output::JsonLines(output),
        };
        Ok(Exporter { output, names })
    }

    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        let Record { kind, llid, direction, what, result, text, size, .. } = record;
        let time = format!(
            "{:.3}",
            record.time.display_with_offset(TimeZone::system().to_offset(record.time))
        );
        let data = hex::encode(&record.data);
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
                let cells: Vec<_> = cells.into_iter().chain(name).map(spreadsheet::inert).collect();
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
                writeln!(
                    output,
                    "{}",
                    COLUMNS.into_iter().zip(values).collect::<serde_json::Value>()
                )
            }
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
