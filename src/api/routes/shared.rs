//! What the routes share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, oneshot};

use crate::link::Ticket;
use crate::station::{Caller, Handle, Order, Outcome, Refusal, Role, Seat, Subscription};

/// Consoles and event streams together.
const MOST_SUBSCRIBERS: usize = 64;
/// Searches, listings of devices and tests of a URL, at one time.
const MOST_ERRANDS: usize = 4;
/// More than there are tokens.
const MOST_LISTED: usize = 1024;

#[derive(Clone)]
pub struct Shared {
    pub station: Handle,
    seats: Arc<Semaphore>,
    errands: Arc<Semaphore>,
    /// By the token's name, the latest emergency that was in a list that it was given.
    listed: Arc<Mutex<HashMap<String, Ticket>>>,
}

/// A subscription that can be waited on.
pub struct Subscriber {
    pub subscription: Subscription,
    pub news: Arc<Notify>,
    _seat: OwnedSemaphorePermit,
}

impl Shared {
    pub fn new(station: Handle) -> Shared {
        let [seats, errands] =
            [MOST_SUBSCRIBERS, MOST_ERRANDS].map(|most| Arc::new(Semaphore::new(most)));
        Shared { station, seats, errands, listed: Arc::default() }
    }

    pub fn errand(&self) -> Result<OwnedSemaphorePermit, Refusal> {
        let busy =
            |_| Refusal::Unavailable("The station is busy with other searches. Try again.".into());
        self.errands.clone().try_acquire_owned().map_err(busy)
    }

    pub fn listed(&self) -> MutexGuard<'_, HashMap<String, Ticket>> {
        let mut listed = self.listed.lock().unwrap_or_else(PoisonError::into_inner);
        if listed.len() > MOST_LISTED {
            listed.clear();
        }
        listed
    }

    pub async fn order(&self, caller: Caller, order: Order) -> Outcome {
        let (reply, outcome) = oneshot::channel();
        self.station.order(caller, order, |outcome| drop(reply.send(outcome)));
        outcome.await.unwrap_or(Err(Refusal::Unavailable("The station is stopping.".into())))
    }

    pub fn subscribe(&self, role: Role) -> Result<Subscriber, Refusal> {
        let full = |_| {
            Refusal::Unavailable(format!(
                "The station has {MOST_SUBSCRIBERS} consoles and event streams, which is its limit."
            ))
        };
        let (_seat, news) =
            (self.seats.clone().try_acquire_owned().map_err(full)?, Arc::new(Notify::new()));
        let for_station = news.clone();
        Ok(Subscriber {
            subscription: self
                .station
                .subscribe(Seat::Remote(role), Arc::new(move || for_station.notify_one())),
            news,
            _seat,
        })
    }
}
