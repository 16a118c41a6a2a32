//! `p25base records`: tries a source of records, with no radio and no journal.

use std::time::Instant;

use super::output::{self, rounded};
use crate::device::files::settings_file::SettingsFile;
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::records::Source;
use crate::services::record::{Answer, Finding};
use crate::services::terminal;

#[derive(clap::Args)]
pub struct Args {
    /// One of those under [records] in the settings, such as plate
    kind: String,
    #[arg(required = true)]
    keys: Vec<String>,
    /// Print one JSON object for each key, with how long it took
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let (settings, start) = (file.load()?, Instant::now());
    let wanted = settings.records.get(&args.kind.to_lowercase());
    let unknown =
        || Fault(format!("{} has no [records.{}]", file.path().display(), printable(&args.kind)));
    let source = Source::new(wanted.ok_or_else(unknown)?, file);
    source.look_over();
    let milliseconds = |since: Instant| rounded(1000.0 * since.elapsed().as_secs_f64(), 3);
    let load_ms = milliseconds(start);
    for key in &args.keys {
        let (key, start) = (
            terminal::key(key).ok_or(Fault(terminal::Objection::Key.to_string()))?,
            Instant::now(),
        );
        let answer = source.look_up(key);
        let answer_ms = milliseconds(start);
        source.trouble().map_or(Ok(()), |trouble| Err(Fault(trouble)))?;
        match args.json {
            true => output::json(&serde_json::json!({
                "result": answer.finding.word(), "lines": lines(&answer), "load_ms": load_ms, "answer_ms": answer_ms
            })),
            false => print(&answer),
        }?;
    }
    Ok(())
}

pub fn lines(answer: &Answer) -> Vec<String> {
    answer.text.lines().map(printable).collect()
}

pub fn print(answer: &Answer) -> Result<(), Fault> {
    let none = (answer.finding == Finding::NoRecord).then(|| "No record".to_owned());
    none.into_iter().chain(lines(answer)).try_for_each(output::line)
}
