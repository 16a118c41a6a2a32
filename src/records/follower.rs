//! Follows the files of paired terminals and of keys, so that a change to either acts at once.

use std::path::PathBuf;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use crate::device::files::Stamp;
use crate::device::files::keyring_file::KeyringFile;
use crate::device::files::pairing_file::PairingFile;
use crate::device::files::settings_file::SettingsFile;
use crate::engine::ports::{Clerk, Fault};
use crate::engine::{AlarmKind, Command, Inquiry};

/// Less than a request takes on the air.
const GLANCE: Duration = Duration::from_millis(150);

struct Followed {
    path: PathBuf,
    load: fn(&SettingsFile) -> Result<Command, Fault>,
    /// For when it cannot be read, with what follows from that.
    alarm: (AlarmKind, &'static str),
    /// `None` until it has been read without a fault.
    read: Option<Option<Stamp>>,
}

pub struct Follower {
    settings: SettingsFile,
    files: [Followed; 2],
    news: Sender<Command>,
}

impl Follower {
    /// It has had its first look by the time that it is made.
    pub fn new(settings: &SettingsFile, news: Sender<Command>) -> Follower {
        let terminals = Followed {
            path: PairingFile::beside(settings).path().to_owned(),
            load: |file| Ok(Command::Pair(PairingFile::beside(file).load()?.map(Box::new))),
            alarm: (
                AlarmKind::Terminals,
                "No terminal can be paired or removed until that is mended.",
            ),
            read: None,
        };
        let keys = Followed {
            path: KeyringFile::beside(settings).path().to_owned(),
            load: |file| KeyringFile::beside(file).keyring().map(Command::Keys),
            alarm: (
                AlarmKind::Keys,
                "Until that is mended, the station has only the keys that it had read.",
            ),
            read: None,
        };
        let mut follower = Follower { settings: settings.clone(), files: [terminals, keys], news };
        follower.look();
        follower
    }

    /// Until the other end of `lifeline` is dropped.
    pub fn follow(mut self, lifeline: &Receiver<()>) {
        while lifeline.recv_timeout(GLANCE) == Err(RecvTimeoutError::Timeout) {
            self.look();
        }
    }

    fn look(&mut self) {
        for Followed { path, load, alarm: (kind, consequence), read } in &mut self.files {
            let stamp = Stamp::of(path).ok();
            if *read != Some(stamp) {
                let sent = load(&self.settings).map(|command| drop(self.news.send(command)));
                *read = sent.is_ok().then_some(stamp);
                let trouble = sent.err().map(|fault| format!("{fault}. {consequence}"));
                self.news.send(Command::Alarm(*kind, trouble)).ok();
            }
        }
    }
}

/// For an engine that answers no queries, as on a recording or in a car. The keys are read once.
pub struct OnlyKeys(Option<Command>);

impl OnlyKeys {
    pub fn beside(file: &SettingsFile) -> OnlyKeys {
        let unread = |fault: Fault| Command::Alarm(AlarmKind::Keys, Some(fault.0));
        OnlyKeys(Some(KeyringFile::beside(file).keyring().map_or_else(unread, Command::Keys)))
    }
}

impl Clerk for OnlyKeys {
    fn ask(&mut self, _inquiry: &Inquiry) {}

    fn news(&mut self) -> Option<Command> {
        self.0.take()
    }
}
