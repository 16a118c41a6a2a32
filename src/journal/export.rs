//! Journal rows as CSV or JSON Lines.

use std::io::{self, Write};
use std::path::Path;

use jiff::tz::TimeZone;
use serde_json::json;

use super::{Query, Reader, Record};
use crate::device::{files, spreadsheet};
use crate::station::ports::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    JsonLines,
}

pub enum Exporter<W: Write> {
    Csv(Box<csv::Writer<W>>),
    JsonLines(W),
}

const COLUMNS: [&str; 9] =
    ["time", "kind", "llid", "direction", "what", "result", "text", "size", "data"];

impl<W: Write> Exporter<W> {
    pub fn new(output: W, format: Format) -> io::Result<Exporter<W>> {
        Ok(match format {
            Format::Csv => Exporter::Csv(Box::new(spreadsheet::writer(output, &COLUMNS)?)),
            Format::JsonLines => Exporter::JsonLines(output),
        })
    }

    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        let Record { kind, llid, direction, what, result, text, size, .. } = record;
        let time = format!(
            "{:.3}",
            record.time.display_with_offset(TimeZone::system().to_offset(record.time))
        );
        let data = hex::encode(&record.data);
        match self {
            Exporter::Csv(writer) => {
                // Bare hex such as 45e3 would be read as a number.
                let data = if data.is_empty() { data } else { format!("0x{data}") };
                let llid = llid.map(|llid| llid.to_string()).unwrap_or_default();
                Ok(writer.write_record(
                    [&time, kind, &llid, direction, what, result, text, &size.to_string(), &data]
                        .map(|cell| spreadsheet::inert(cell)),
                )?)
            }
            Exporter::JsonLines(output) => {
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
                writeln!(
                    output,
                    "{}",
                    COLUMNS.into_iter().zip(values).collect::<serde_json::Value>()
                )
            }
        }
    }

    pub fn finish(&mut self) -> io::Result<()> {
        match self {
            Exporter::Csv(writer) => writer.flush(),
            Exporter::JsonLines(output) => output.flush(),
        }
    }
}

/// Takes the rows of a search one by one.
pub type Rows<'a> = &'a mut dyn FnMut(Record) -> Result<(), Fault>;

/// Writes what `search` finds to a file that only its owner can read, and counts the rows.
pub fn export(
    search: impl FnOnce(Rows<'_>) -> Result<(), Fault>,
    format: Format,
    path: &Path,
) -> Result<u64, Fault> {
    let failed = |error: io::Error| files::fault(path, error);
    let file = io::BufWriter::new(files::open_private(path, true).map_err(failed)?);
    let (mut exporter, mut count) = (Exporter::new(file, format).map_err(failed)?, 0);
    search(&mut |record| exporter.write(&record).map(|()| count += 1).map_err(failed))?;
    exporter.finish().map(|()| count).map_err(failed)
}

impl Reader {
    pub fn export(&self, query: &Query, format: Format, path: &Path) -> Result<u64, Fault> {
        files::distinct(self.path(), path)?;
        export(|rows| self.search(query, rows), format, path)
    }
}
