//! `p25base backup`: a copy of all that a station has stored, which is safe to make while it runs.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::output;
use crate::api::Identity;
use crate::device::files::client_file;
use crate::device::files::fault;
use crate::device::files::input_file::InputFile;
use crate::device::files::keyring_file::KeyringFile;
use crate::device::files::pairing_file::PairingFile;
use crate::device::files::private;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::journal::Reader;
use crate::settings::{Settings, Source};
use crate::station::Tokens;
use crate::wiring::Feed;

#[derive(clap::Args)]
pub struct Args {
    /// Where to put the copy. It is made if need be, and nothing in it is overwritten
    folder: PathBuf,
}

pub fn run(args: &Args, file: &SettingsFile) -> Result<(), Fault> {
    let name = file.path().file_name().unwrap_or_default();
    let copy = SettingsFile::locate(Some(args.folder.join(name)));
    let copies = copy_station(file, &file.load()?, &copy)?;
    if copies.is_empty() {
        return Err(fault(
            file.path(),
            "nothing is stored here; name the station's settings with --config",
        ));
    }
    if KeyringFile::beside(file).path().exists() {
        output::note("The radios' keys are never in a backup. After restoring it, add them again.");
    }
    copies.iter().try_for_each(|path| output::line(path.display()))
}

#[derive(Clone, Copy)]
enum Kind {
    /// Read in one transaction, since its last rows are in another file.
    Journal,
    /// Always replaced whole, so a plain copy is true.
    Plain,
}

/// The settings come last, so that a copy which has them is complete.
fn files_of(file: &SettingsFile, settings: &Settings) -> [(PathBuf, Kind); 9] {
    let journal = |source: Source| (Feed::Live(source).journal(file, settings), Kind::Journal);
    let Identity { certificate, key } = Identity::of(file, settings);
    [
        journal(Source::SoundCard),
        journal(Source::Simulator),
        (file.companion(settings, client_file::EXTENSION), Kind::Plain),
        (file.companion(settings, InputFile::EXTENSION), Kind::Plain),
        (certificate, Kind::Plain),
        (key, Kind::Plain),
        (PairingFile::beside(file).path().to_owned(), Kind::Plain),
        (Tokens::beside(file).path().to_owned(), Kind::Plain),
        (file.path().to_owned(), Kind::Plain),
    ]
}

/// The settings that would find every file in their own folder.
pub fn side_by_side(settings: &Settings) -> Settings {
    let mut flat = settings.clone();
    flat.storage.folder.clear();
    for path in [&mut flat.api.certificate, &mut flat.api.key] {
        *path = Path::new(path).file_name().unwrap_or_default().display().to_string();
    }
    flat
}

/// Puts the files side by side, wherever the settings keep them, and returns the copies.
pub fn copy_station(
    file: &SettingsFile,
    settings: &Settings,
    copy: &SettingsFile,
) -> Result<Vec<PathBuf>, Fault> {
    let mut wanted = Vec::new();
    for ((from, kind), (to, _)) in
        files_of(file, settings).into_iter().zip(files_of(copy, &side_by_side(settings)))
    {
        if to.symlink_metadata().is_ok() {
            return Err(fault(&to, "it is there already; choose another folder"));
        } else if from.try_exists().map_err(|error| fault(&from, error))? {
            wanted.push((from, to, kind));
        }
    }
    wanted.into_iter().map(|(from, to, kind)| copy_file(&from, &to, kind).map(|()| to)).collect()
}

/// A copy has its name only once it is whole and on the disk.
fn copy_file(from: &Path, to: &Path, kind: Kind) -> Result<(), Fault> {
    let unwritten = |error: io::Error| fault(to, error);
    let mut file = private::draft_of(to).map_err(unwritten)?;
    match kind {
        Kind::Journal => Reader::open(from)?
            .copy_into(file.path())
            .map_err(|error| fault(to, format!("the journal was not copied: {error}")))?,
        Kind::Plain => {
            let mut original = File::open(from).map_err(|error| fault(from, error))?;
            io::copy(&mut original, &mut file).map_err(unwritten)?;
        }
    }
    file.as_file()
        .sync_all()
        .and_then(|()| fs::rename(file.into_temp_path(), to))
        .map_err(unwritten)
}
