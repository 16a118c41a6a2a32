//! The settings in force, and their file.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::checks::same_folder;
use super::practice::{Practice, without_practice};
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::Fault;
use crate::engine::{Act, Deed};
use crate::settings::{self, Patch, Settings, Source};

/// A slider in motion is applied at once, but saved and journalled only when it rests.
const REST: Duration = Duration::from_millis(400);

pub struct Stored {
    pub file: SettingsFile,
    pub settings: Arc<Settings>,
    pub revision: u64,
    pub problem: Option<String>,
    /// What the file is known to hold.
    saved: Arc<Settings>,
    /// The real station's, which no practice on the simulator changes.
    lasting: Settings,
    practice: Practice,
    unsettled: Option<Unsettled>,
}

/// Changes by one person, which have not yet come to rest.
struct Unsettled {
    by: String,
    before: Arc<Settings>,
    last: Instant,
}

impl Stored {
    /// A file that could not be read leaves the defaults in force.
    pub fn new(file: SettingsFile, loaded: Result<Settings, Fault>) -> Stored {
        let problem = loaded.as_ref().err().map(|fault| {
            format!("{fault}. The defaults are in use, and the file is left as it is: mend it, then choose Reload in Settings.")
        });
        let (lasting, practice) = (loaded.unwrap_or_default(), Practice::load(&file));
        Stored {
            file,
            saved: Arc::new(lasting.clone()),
            settings: Arc::new(practice.over(&lasting)),
            lasting,
            practice,
            revision: 0,
            problem,
            unsettled: None,
        }
    }

    /// Returns for the journal what anyone else had changed just before.
    pub fn replace(&mut self, settings: Settings, by: &str) -> Vec<Deed> {
        let is_theirs = self.unsettled.as_ref().is_some_and(|unsettled| unsettled.by != by);
        let deeds = if is_theirs { self.settle() } else { Vec::new() };
        self.lasting = without_practice(&settings, &self.lasting);
        if settings.radio.source == Source::Simulator {
            self.practice.set(&self.lasting, &settings);
        }
        let old = std::mem::replace(&mut self.settings, Arc::new(settings));
        let before = self.unsettled.take().map_or(old, |unsettled| unsettled.before);
        self.unsettled = Some(Unsettled { by: by.to_owned(), before, last: Instant::now() });
        self.revision += 1;
        deeds
    }

    /// Whether the real station's settings would still be sound, with `settings` in force.
    pub fn check(&self, settings: &Settings) -> Result<(), String> {
        let lasting = without_practice(settings, &self.lasting);
        lasting.check().map_err(|cause| format!("In the real station's settings, {cause}"))
    }

    /// The settings after a `patch` that changes the source. Practice is put aside, or taken up again.
    pub fn for_another_source(&self, patch: &Patch) -> Result<Settings, String> {
        let changed = patch.apply(&self.lasting)?;
        Ok(patch.apply(&self.practice.over(&changed)).unwrap_or(changed))
    }

    pub fn has_rested(&self) -> bool {
        self.unsettled.as_ref().is_some_and(|unsettled| unsettled.last.elapsed() >= REST)
    }

    /// Saves what has changed, and returns it for the journal.
    pub fn settle(&mut self) -> Vec<Deed> {
        let Some(Unsettled { by, before, .. }) = self.unsettled.take() else { return Vec::new() };
        self.save();
        let deed = |change: String| Deed { by: by.clone(), llid: None, act: Act::Changed(change) };
        settings::changes(&before, &self.settings).into_iter().map(deed).collect()
    }

    pub fn save(&mut self) {
        if *self.saved != self.lasting {
            self.problem = self.file.save(&self.saved, &self.lasting).err().map(|fault| fault.0);
        }
        if self.problem.is_none() {
            self.saved = Arc::new(self.lasting.clone());
        }
        // It is only practice, and a folder that cannot be written is told of above.
        self.practice.save(&self.file).unwrap_or_else(|fault| tracing::warn!("{fault}"));
    }

    /// The settings with what has been changed in the file, which keeps any change that could not be
    /// saved, such as an inhibit. They are not in force until they are given to [`Stored::replace`].
    pub fn read(&mut self, is_running: bool) -> Result<Settings, Fault> {
        // A file that has gone, or been emptied, is a mistake and no wish for the defaults.
        let (path, is_wanted) = (self.file.path(), *self.saved != Settings::default());
        if is_wanted && path.metadata().map_or(true, |file| file.len() == 0) {
            return Err(Fault(format!("{} is missing or empty", path.display())));
        }
        let read = self.file.load_or_default()?;
        let settings = Patch::between(&self.saved, &read).apply(&self.lasting).map_err(Fault)?;
        if is_running {
            same_folder(&self.settings, &settings).map_err(Fault)?;
        }
        (self.saved, self.lasting) = (Arc::new(read), settings);
        Ok(self.practice.over(&self.lasting))
    }
}
