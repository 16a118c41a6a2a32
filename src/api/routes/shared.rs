//! What the routes share.

use std::sync::Arc;

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, oneshot};

use crate::station::{Caller, Handle, Order, Outcome, Refusal, Seat, Subscription};

/// Consoles and event streams together.
const MOST_SUBSCRIBERS: usize = 64;

#[derive(Clone)]
pub struct Shared {
    pub station: Handle,
    seats: Arc<Semaphore>,
}

/// A subscription that can be waited on.
pub struct Subscriber {
    pub subscription: Subscription,
    pub news: Arc<Notify>,
    _seat: OwnedSemaphorePermit,
}

impl Shared {
    pub fn new(station: Handle) -> Shared {
        Shared { station, seats: Arc::new(Semaphore::new(MOST_SUBSCRIBERS)) }
    }

    pub async fn order(&self, caller: Caller, order: Order) -> Outcome {
        let (reply, outcome) = oneshot::channel();
        self.station.order(caller, order, |outcome| drop(reply.send(outcome)));
        outcome.await.unwrap_or(Err(Refusal::Unavailable("The station is stopping.".into())))
    }

    pub fn subscribe(&self) -> Result<Subscriber, Refusal> {
        let full = |_| {
            Refusal::Unavailable(format!(
                "The station has {MOST_SUBSCRIBERS} consoles and event streams, which is its limit."
            ))
        };
        let (_seat, news) =
            (self.seats.clone().try_acquire_owned().map_err(full)?, Arc::new(Notify::new()));
        let for_host = news.clone();
        Ok(Subscriber {
            subscription: self
                .station
                .subscribe(Seat::Remote, Arc::new(move || for_host.notify_one())),
            news,
            _seat,
        })
    }
}
