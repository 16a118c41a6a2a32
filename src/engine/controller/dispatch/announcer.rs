//! Tells each radio that the text server is there. Until it has, an APX fails a send without keying.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::cai::Llid;
use crate::clock::Time;
use crate::engine::controller::context::Context;
use crate::link::clients::MAX_CLIENTS;
use crate::link::{Status, Ticket};
use crate::services::Service;
use crate::services::radio_text::RadioText;

/// These two are what a server that has met radios waits.
const AFTER_ACCEPTING: Duration = Duration::from_secs(3);
const BEFORE_REPEATING: Duration = Duration::from_secs(5);
/// Then it waits for the radio's next presence registration.
const MOST_ANNOUNCEMENTS: u32 = 5;

enum Next {
    /// This long after the link has finished with this message.
    After(Ticket, Duration),
    At(Time),
}

#[derive(Default)]
pub struct Announcer {
    /// With how many it has had.
    pending: BTreeMap<Llid, (Next, u32)>,
    /// The radios that have answered since the station started, and when.
    told: BTreeMap<Llid, Time>,
}

impl Announcer {
    /// A presence registration is being answered by the message with this ticket.
    pub fn accepted(&mut self, llid: Llid, first: bool, acceptance: Ticket) {
        if first {
            self.told.remove(&llid);
        }
        if !self.told.contains_key(&llid) {
            self.pending.insert(llid, (Next::After(acceptance, AFTER_ACCEPTING), 0));
        }
    }

    pub fn answered(&mut self, now: Time, llid: Llid) {
        if self.pending.remove(&llid).is_some() {
            self.told.insert(llid, now);
        }
        if self.told.len() > MAX_CLIENTS {
            let oldest = self.told.values().min().copied();
            self.told.retain(|_, time| Some(*time) != oldest);
        }
    }

    pub fn left(&mut self, llid: Llid) {
        self.pending.remove(&llid);
        self.told.remove(&llid);
    }

    /// What the link says of a message to `llid`.
    pub fn update(&mut self, now: Time, llid: Llid, ticket: Ticket, status: Status) {
        if let Some((next, _)) = self.pending.get_mut(&llid)
            && let Next::After(awaited, wait) = *next
            && awaited == ticket
            && !matches!(status, Status::Sent { .. })
        {
            *next = Next::At(now + wait);
        }
    }

    pub fn tick(&mut self, cx: &mut Context) {
        self.pending.retain(|&llid, (next, count)| {
            if !matches!(*next, Next::At(due) if cx.now() >= due) {
                return true;
            }
            *count += 1;
            if *count > MOST_ANNOUNCEMENTS {
                return false;
            }
            let sent = cx.send(llid, &Service::RadioText(RadioText::Announcement));
            sent.map(|ticket| *next = Next::After(ticket, BEFORE_REPEATING)).is_ok()
        });
    }
}
