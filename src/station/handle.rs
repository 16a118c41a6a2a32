//! A hold on a running station, for any thread.

use std::sync::{Arc, MutexGuard};

use crossbeam_channel::Sender;

use super::backend::{Devices, Queries, Wake};
use super::board::{Board, State};
use super::order::{Caller, Order, Outcome, Refusal};
use super::subscription::{Seat, Subscription};
use super::tokens::{Holder, Tokens};
use super::update::Setup;
use super::worker::Request;
use crate::device::audio::card::{self, Side};
use crate::device::files::pairing_file::PairingFile;
use crate::device::files::settings_file::SettingsFile;
use crate::device::keying;
use crate::engine::ports::Fault;
use crate::journal::{Query, Reader, Rows};

#[derive(Clone)]
pub struct Handle {
    pub(super) board: Board,
    pub(super) requests: Sender<Request>,
    pub file: SettingsFile,
}

impl Handle {
    /// It never waits. `reply` is called once, from any thread, unless the station stops first.
    pub fn order(
        &self,
        caller: Caller,
        order: Order,
        reply: impl FnOnce(Outcome) + Send + 'static,
    ) {
        let refused =
            self.requests.try_send(Request::Order(caller, Box::new(order), Box::new(reply)));
        if let Err(Request::Order(.., reply)) = refused.map_err(|error| error.into_inner()) {
            reply(Err(Refusal::Unavailable("The station is too busy, or has stopped.".into())));
        }
    }

    pub fn subscribe(&self, seat: Seat, wake: Wake) -> Subscription {
        Subscription::new(self.board.clone(), seat, wake)
    }

    /// Hold it only to copy something out.
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.board.open()
    }

    pub fn setup(&self) -> Arc<Setup> {
        self.state().setup.clone()
    }
}

impl Queries for Handle {
    fn search(&self, query: &Query, rows: Rows<'_>) -> Result<(), Fault> {
        let setup = self.setup();
        Reader::open(&setup.feed.journal(&self.file, &setup.settings))?.search(query, rows)
    }

    fn devices(&self) -> Result<Devices, Fault> {
        Ok(Devices {
            inputs: card::list(Side::Input),
            outputs: card::list(Side::Output),
            ports: keying::ports(),
            hid: keying::hid_devices(),
            default_output: card::default_output(),
        })
    }

    fn token_holders(&self) -> Result<Vec<Holder>, Fault> {
        let entries = Tokens::beside(&self.file).list()?.into_iter();
        Ok(entries.map(|entry| Holder { name: entry.name, role: entry.role }).collect())
    }

    fn terminals(&self) -> Result<Vec<String>, Fault> {
        PairingFile::beside(&self.file).names()
    }

    fn test_escalation(&self) -> Result<(), Fault> {
        super::escalation::test(&self.file, &self.setup().settings.escalation)
    }

    fn recent_audio(&self) -> Result<Vec<i16>, Fault> {
        Ok(self.state().audio.since(&mut 0))
    }
}
