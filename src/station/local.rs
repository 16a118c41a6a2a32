//! The client of a console in the station's own process.

use std::sync::{Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::backend::{Backend, Devices, Queries, Wake};
use super::handle::Handle;
use super::order::{Caller, Order, Role};
use super::subscription::{Seat, Subscription};
use super::tokens::Holder;
use super::update::{Interest, Update};
use crate::cai::cipher::KeyId;
use crate::car::Lead;
use crate::device::files::keyring_file::KeyringFile;
use crate::engine::ports::Fault;
use crate::journal::{Query, Rows};

/// More orders than can be outstanding.
const MOST_REPLIES: usize = 1024;

pub struct Local {
    handle: Handle,
    caller: Caller,
    subscription: Mutex<Subscription>,
    replies: (Sender<Update>, Receiver<Update>),
    wake: Wake,
}

impl Local {
    pub fn new(handle: Handle, wake: Wake) -> Local {
        let subscription = handle.subscribe(Seat::Local, wake.clone());
        let caller = Caller {
            name: Caller::CONSOLE.into(),
            role: Role::Technician,
            desk: Some(subscription.id),
        };
        let replies = bounded(MOST_REPLIES);
        replies
            .0
            .try_send(Update::Attached(Holder { name: caller.name.clone(), role: caller.role }))
            .ok();
        Local { handle, caller, subscription: Mutex::new(subscription), replies, wake }
    }
}

impl Backend for Local {
    fn order(&self, number: u64, order: Order) {
        let (replies, wake) = (self.replies.0.clone(), self.wake.clone());
        self.handle.order(self.caller.clone(), order, move |outcome| {
            replies.try_send(Update::Done(number, outcome)).ok();
            wake();
        });
    }

    fn news(&self, interest: Interest) -> Vec<Update> {
        let replies: Vec<Update> = self.replies.1.try_iter().collect();
        let news = self.subscription.lock().unwrap_or_else(PoisonError::into_inner).news(interest);
        replies.into_iter().chain(news).collect()
    }

    fn practice_lead(&self) -> Option<Lead> {
        self.handle.state().practice_lead.clone()
    }
}

impl Queries for Local {
    fn search(&self, query: &Query, rows: Rows<'_>) -> Result<(), Fault> {
        self.handle.search(query, rows)
    }

    fn devices(&self) -> Result<Devices, Fault> {
        self.handle.devices()
    }

    fn token_holders(&self) -> Result<Vec<Holder>, Fault> {
        self.handle.token_holders()
    }

    fn terminals(&self) -> Result<Vec<String>, Fault> {
        self.handle.terminals()
    }

    fn keys(&self) -> Result<Vec<(KeyId, String)>, Fault> {
        KeyringFile::beside(&self.handle.file).list()
    }

    fn test_escalation(&self) -> Result<(), Fault> {
        self.handle.test_escalation()
    }

    fn recent_audio(&self) -> Result<Vec<i16>, Fault> {
        self.handle.recent_audio()
    }
}
