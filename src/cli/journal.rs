//! `p25base journal`: searches and exports the journal.

use std::path::PathBuf;

use super::output;
use crate::cai::Llid;
use crate::clock::{WallTime, local};
use crate::device::files::settings_file::SettingsFile;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::journal::{Exporter, Format, Kind, Query, Reader, parse_time};
use crate::wiring::Feed;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_name = "LLID")]
    radio: Option<Llid>,
    /// A local date or time (23:50, 2026-03-09, "2026-03-09 17:05"), or a time ago (90m, 12h, 7d)
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<WallTime>,
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<WallTime>,
    #[arg(long, value_enum)]
    kind: Option<Kind>,
    /// Found anywhere in a row's text, in either letter case
    #[arg(long, allow_hyphen_values = true)]
    text: Option<String>,
    /// Only the newest N rows
    #[arg(long, value_name = "N", value_parser = super::count::<1, { u32::MAX }>)]
    limit: Option<u32>,
    /// Print one JSON object a line
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV
    #[arg(long)]
    csv: bool,
    /// Write to a file: CSV, unless --json is given
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Read this journal, such as a backup, in place of the station's
    #[arg(long, value_name = "JOURNAL")]
    file: Option<PathBuf>,
}

pub fn run(args: Args, file: &SettingsFile) -> Result<(), Fault> {
    let Args { radio, since, until, kind, text, limit, json, csv, output: path, file: given } =
        args;
    let reader = match given {
        Some(path) => Reader::open_archived(&path)?,
        None => {
            let settings = file.load()?;
            Reader::open(&Feed::Live(settings.radio.source).journal(file, &settings))?
        }
    };
    let query = Query {
        radio,
        since,
        until,
        kind,
        text: text.unwrap_or_default(),
        limit,
        ..Query::default()
    };
    let format = if json { Format::JsonLines } else { Format::Csv };
    if let Some(path) = path {
        return reader
            .export(&query, format, &path)
            .map(|count| output::note(format_args!("{count} rows written to {}", path.display())));
    }
    if json || csv {
        let mut exporter = Exporter::new(std::io::BufWriter::new(std::io::stdout()), format, None)
            .map_err(output::fault)?;
        reader.search(&query, |record| exporter.write(&record).map_err(output::fault))?;
        return exporter.finish().map_err(output::fault);
    }
    reader.search(&query, |record| {
        let (time, radio) = (
            local(record.time, "%F %T"),
            record.llid.map(|llid| llid.to_string()).unwrap_or_default(),
        );
        output::line(printable(&format!(
            "{time}  {:9} {:3} {radio:>8}  {:13} {:11} {}",
            record.kind, record.direction, record.what, record.result, record.text
        )))
    })
}
