//! Keeps the notebook across a restart, in a private file. No answer is ever in it.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::car::Notebook;
use crate::device::files::{fault, read_text, write_atomically};
use crate::device::system::lock::{Lock, Stay};
use crate::engine::ports::Fault;

const VERSION: u32 = 1;
const RETRY: Duration = Duration::from_secs(5);

#[derive(Serialize, Deserialize)]
struct Contents<T> {
    version: u32,
    notebook: T,
}

pub struct Shelf {
    path: PathBuf,
    kept: Notebook,
    failed: Option<(Instant, Fault)>,
    _lock: Lock,
}

fn parse(text: &str) -> Result<Notebook, String> {
    let damaged =
        |error| format!("{error}. Mend or remove the file; it may hold texts that were never sent");
    match serde_json::from_str::<Contents<serde_json::Value>>(text).map_err(damaged)? {
        Contents { version: VERSION, notebook } => Notebook::deserialize(notebook).map_err(damaged),
        Contents { version, .. } => Err(format!("this file is version {version}: upgrade p25base")),
    }
}

impl Shelf {
    pub fn open(path: PathBuf) -> Result<Shelf, Fault> {
        path.parent().map(std::fs::create_dir_all);
        let _lock = Lock::take(&path.with_extension("lock"), "this terminal", Stay::Lasting)?;
        let kept = match read_text(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Notebook::default()),
            read => read.map_err(|error| error.to_string()).and_then(|text| parse(&text)),
        };
        Ok(Shelf { kept: kept.map_err(|cause| fault(&path, cause))?, path, failed: None, _lock })
    }

    pub fn notebook(&self) -> Notebook {
        self.kept.clone()
    }

    pub fn keep(&mut self, notebook: &Notebook) {
        let notebook = notebook.lasting();
        if notebook == self.kept || self.failed.as_ref().is_some_and(|(at, _)| at.elapsed() < RETRY)
        {
            return;
        }
        let text = serde_json::to_vec_pretty(&Contents { version: VERSION, notebook: &notebook });
        match write_atomically(&self.path, &text.unwrap_or_default()) {
            Ok(()) => (self.kept, self.failed) = (notebook, None),
            Err(error) => self.failed = Some((Instant::now(), fault(&self.path, error))),
        }
    }

    pub fn trouble(&self) -> Option<String> {
        self.failed
            .as_ref()
            .map(|(_, fault)| format!("What is waiting would be lost in a restart. {fault}"))
    }
}
