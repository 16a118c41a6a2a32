//! Decides what goes next, from its class, its age, the channel's load and the duty limit.
//!
//! Whatever wants the transmitter makes the scheduler a bid, in one of these classes. A text takes
//! those ahead of it in its outbox up with it.
//!
//! | class, in order | is | has a turn after | stops at this share of the duty allowance |
//! |---|---|---|---|
//! | alarm | An alarm's acknowledgement | | 100%, and always has 6% |
//! | response | The link's, and a status's acknowledgement | | 87% |
//! | awaited | A text just written, a question, a datagram, a test | | 83% |
//! | start-up | Answers to presence, and then to registration | 5 s | 80% |
//! | finishing | The text server's announcement; a held text's retry | 10 s | 80% |
//! | held | Held and group texts, two radios at a time | 15 s | 70% |
//! | poll | Position requests | 30 s | 60% |

use std::time::Duration;

use super::arbiter::Job;
use super::context::Context;
use super::duty::Duty;
use super::overload::Strain;
use crate::cai::Llid;
use crate::clock::Time;
use crate::link::Haste;

/// A station that has sent data this lately is working through whatever still waits.
const AT_WORK: Duration = Duration::from_secs(10);
/// So many radios may be answering texts before held ones wait.
const A_FEW: usize = 2;

/// The most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// The acknowledgement of an alarm, or of its cancel.
    Alarm,
    /// The link's, and the acknowledgements of statuses and short messages.
    Response,
    /// What a person is waiting for: a text just written, a question, a datagram, a test.
    Awaited,
    /// Answers to registrations, which radios go on asking for.
    StartUp,
    /// The last step of a start-up, which a radio waits for in silence; and a held text that has
    /// been tried.
    Finishing,
    /// Held texts, copies of a text to a group, and datagrams for radios that do not answer.
    Held,
    /// Requests for positions.
    Poll,
}

#[derive(Clone)]
pub enum Want {
    Job(Job),
    /// What the link has for this radio.
    Link(Llid),
    /// The next thing in this radio's outbox.
    Outbox(Llid),
}

#[derive(Clone)]
pub struct Bid {
    pub class: Class,
    /// Within a class the lowest goes first, and then the one that has waited longest.
    pub rank: u8,
    pub since: Time,
    pub want: Want,
}

/// How the channel stands, for whoever must tell a radio's silence from the station's own delay.
#[derive(Clone, Copy, Default)]
pub struct Load {
    /// Radios' packets are colliding, so theirs come late.
    pub is_crowded: bool,
    /// What waits is waiting for the station's other traffic, or for its duty limit.
    pub is_behind: bool,
}

#[derive(Default)]
pub struct Scheduler {
    pub duty: Duty,
    /// For each class that has something waiting, since when it has had no turn.
    unserved: [Option<Time>; Class::ALL.len()],
    last_data: Option<Time>,
    is_resting: bool,
}

impl Class {
    pub const ALL: [Class; 7] = [
        Class::Alarm,
        Class::Response,
        Class::Awaited,
        Class::StartUp,
        Class::Finishing,
        Class::Held,
        Class::Poll,
    ];

    /// A class that has had no turn for this long has one, ahead of all but responses.
    fn patience(self) -> Duration {
        Duration::from_secs(match self {
            Class::Alarm | Class::Response | Class::Awaited => u64::MAX,
            Class::StartUp => 5,
            Class::Finishing => 10,
            Class::Held => 15,
            Class::Poll => 30,
        })
    }

    /// A wait that is longer than a call and its reply explain, or than a text to a large group takes.
    fn too_long(self) -> Duration {
        Duration::from_secs(if self == Class::Held { 300 } else { 45 })
    }
}

impl Want {
    pub fn radio(&self) -> Option<Llid> {
        match *self {
            Want::Job(_) => None,
            Want::Link(llid) | Want::Outbox(llid) => Some(llid),
        }
    }
}

impl Bid {
    pub fn new(class: Class, since: Time, want: Want) -> Bid {
        Bid { class, rank: 0, since, want }
    }

    pub fn haste(&self) -> Haste {
        match self.class {
            Class::Alarm => Haste::Alarm,
            Class::Response => Haste::Response(self.since),
            Class::Awaited => Haste::InACrowd,
            Class::StartUp | Class::Finishing | Class::Held | Class::Poll => Haste::None,
        }
    }
}

impl Scheduler {
    pub fn load(&self, cx: &Context) -> Load {
        let (now, is_crowded) = (cx.now(), cx.network.link.is_crowded());
        let is_at_work = self.last_data.is_some_and(|last| now - last < AT_WORK);
        Load { is_crowded, is_behind: is_at_work || is_crowded || self.is_resting }
    }

    /// Whether anything was waiting at the last choice.
    pub fn has_bids(&self) -> bool {
        self.unserved.iter().any(Option::is_some)
    }

    /// Those that may go now, the most pressing first.
    pub fn order(
        &mut self,
        cx: &mut Context,
        mut bids: Vec<Bid>,
        replies_awaited: usize,
    ) -> Vec<Bid> {
        let now = cx.now();
        self.is_resting = false;
        for class in Class::ALL {
            let oldest = bids.iter().filter(|bid| bid.class == class).map(|bid| bid.since).min();
            let unserved = &mut self.unserved[class as usize];
            *unserved = oldest.and(unserved.or(Some(now)));
            if oldest.is_some() && !self.duty.allows(class) {
                self.is_resting = true;
                cx.overload.note_duty(now, class);
            } else if oldest.is_some_and(|since| now - since > class.too_long())
                && cx.load.is_behind
            {
                cx.overload.note(now, Strain::PutOff(class));
            }
        }
        let is_starved = |class: Class| {
            self.unserved[class as usize].is_some_and(|since| now - since >= class.patience())
        };
        let place = |bid: &Bid| match bid.class {
            Class::Alarm | Class::Response => (0, bid.class),
            class => (if is_starved(class) { 1 } else { 2 }, class),
        };
        // What draws a reply from a radio that would otherwise keep quiet waits for room.
        let has_room = |class: Class| match class {
            Class::Finishing => !cx.network.link.is_thronged(),
            Class::Held | Class::Poll => !cx.load.is_crowded && replies_awaited < A_FEW,
            Class::Alarm | Class::Response | Class::Awaited | Class::StartUp => true,
        };
        let mut had_one = [false; Class::ALL.len()];
        bids.sort_by_key(|bid| (place(bid), bid.rank, bid.since));
        bids.retain(|bid| {
            let is_first = !std::mem::replace(&mut had_one[bid.class as usize], true);
            self.duty.allows(bid.class)
                && (has_room(bid.class) || (is_first && is_starved(bid.class)))
        });
        bids
    }

    pub fn has_its_turn(&mut self, class: Class) {
        self.unserved[class as usize] = None;
    }

    /// A key-up of this class is over.
    pub fn served(&mut self, now: Time, class: Class, radio: Option<Llid>, keyed_for: Duration) {
        self.duty.add(now, keyed_for, class, radio);
        self.unserved[class as usize] = None;
        if class > Class::Response {
            self.last_data = Some(now);
        }
    }
}
