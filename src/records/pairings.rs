//! Follows the file of paired terminals, so that a change to it acts at once.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use crate::device::files::Stamp;
use crate::device::files::pairing_file::PairingFile;
use crate::engine::{AlarmKind, Command};

/// Less than a request takes on the air.
const GLANCE: Duration = Duration::from_millis(150);

pub struct Follower {
    file: PairingFile,
    /// `None` until it has been read without a fault.
    read: Option<Option<Stamp>>,
    news: Sender<Command>,
}

impl Follower {
    /// It has had its first look by the time that it is made.
    pub fn new(file: PairingFile, news: Sender<Command>) -> Follower {
        let mut follower = Follower { file, read: None, news };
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
        let stamp = Stamp::of(self.file.path()).ok();
        if self.read == Some(stamp) {
            return;
        }
        let trouble = match self.file.load() {
            Ok(pairings) => {
                self.read = Some(stamp);
                self.news.send(Command::Pair(pairings.map(Box::new))).ok();
                None
            }
            Err(fault) => {
                self.read = None;
                Some(format!("{fault}. No terminal can be paired or removed until that is mended."))
            }
        };
        self.news.send(Command::Alarm(AlarmKind::Terminals, trouble)).ok();
    }
}
