//! What the routes share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, oneshot};

use crate::cai::Llid;
use crate::engine::Emergency;
use crate::link::Ticket;
use crate::station::{Caller, Handle, Order, Outcome, Refusal, Role, Seat, Subscription};

/// Consoles and event streams together.
const MOST_SUBSCRIBERS: usize = 64;
/// Searches, listings of devices and tests of a URL, at one time.
const MOST_ERRANDS: usize = 4;
const LISTING_TERM: Duration = Duration::from_secs(600);

#[derive(Clone)]
pub struct Shared {
    pub station: Handle,
    seats: Arc<Semaphore>,
    errands: Arc<Semaphore>,
    /// By the token's name.
    listings: Arc<Mutex<HashMap<String, Listing>>>,
}

/// When a token was last given the list of emergencies, and each radio's latest in it.
type Listing = (Instant, HashMap<Llid, Ticket>);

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
        Shared { station, seats, errands, listings: Arc::default() }
    }

    pub fn errand(&self) -> Result<OwnedSemaphorePermit, Refusal> {
        let busy =
            |_| Refusal::Unavailable("The station is busy with other searches. Try again.".into());
        self.errands.clone().try_acquire_owned().map_err(busy)
    }

    /// Those that are recent enough to be what their desks are acting on.
    fn listings(&self) -> MutexGuard<'_, HashMap<String, Listing>> {
        let mut listings = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        listings.retain(|_, (given, _)| given.elapsed() < LISTING_TERM);
        listings
    }

    pub fn note_listing(&self, name: String, emergencies: &[Emergency]) {
        let latest = emergencies.iter().map(|one| (one.llid, one.id)).collect();
        self.listings().insert(name, (Instant::now(), latest));
    }

    /// The radio's latest emergency that this token has been given, and has not yet acted on.
    pub fn take_listed(&self, name: &str, llid: Llid) -> Option<Ticket> {
        self.listings().get_mut(name)?.1.remove(&llid)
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
