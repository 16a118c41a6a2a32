//! The stream of server-sent events.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::IntoResponse;
use axum::response::sse::{Event, Sse};
use futures_util::{StreamExt, stream};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::guard::{Bearer, Rejection};
use super::shared::{Shared, Subscriber};
use crate::api::objects::Problem;
use crate::settings::AcknowledgeAlarms;
use crate::station::events::{EventObject, MISSED, to_json};
use crate::station::{Events, Refusal, Role};

/// A comment is sent this often, so that each end knows that the other is there.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// A frozen program's system goes on taking what is sent until its buffer is full, and only then can
/// it be told from a live one. So the comment is this long, if alarms are answered on its account.
const PADDING: usize = 12 << 10;

pub fn router() -> OpenApiRouter<Shared> {
    OpenApiRouter::new().routes(routes!(events))
}

struct Stream {
    shared: Shared,
    subscriber: Subscriber,
    bearer: Bearer,
    next_beat: Instant,
}

/// The objects of `run --json` from now on, as server-sent events.
///
/// It opens with an `id` to resume from, and an `emergency` for each that nobody has acknowledged.
#[utoipa::path(
    get,
    path = "/v1/events",
    params(("Last-Event-ID" = Option<u64>, Header, description = "Begins after this event instead")),
    responses((status = OK, description = "Each `data` line is one of these", content_type = "text/event-stream", body = EventObject), (status = "4XX", body = Problem))
)]
async fn events(
    State(shared): State<Shared>,
    Extension(bearer): Extension<Bearer>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Rejection> {
    let mut subscriber = shared.subscribe(bearer.role)?;
    let subscription = &mut subscriber.subscription;
    let (first, mut gap) = match headers.get("last-event-id").filter(|id| !id.is_empty()) {
        Some(id) => {
            let number = id.to_str().ok().and_then(|id| id.parse().ok());
            let number: u64 = number
                .ok_or(Refusal::Invalid("Last-Event-ID is not the id of an event.".into()))?;
            let gap = subscription.resume(number);
            (number.min(subscription.last_event), gap)
        }
        None => {
            subscription.skip_to_now();
            (subscription.last_event, Events::default())
        }
    };
    let missed = std::mem::take(&mut gap.missed).then(|| event(None, &MISSED));
    let standing = subscription.standing();
    let standing = standing.iter().filter_map(to_json).map(|one| event(Some(first), &one));
    let opening =
        [Event::default().id(first.to_string())].into_iter().chain(missed).chain(standing);
    let opening = stream::iter([opening.chain(written(&gap)).collect()]);
    let rest = Stream { shared, subscriber, bearer, next_beat: Instant::now() + HEARTBEAT };
    // It is asked for more only as the client takes it.
    let rest = stream::unfold(rest, |mut rest| async move {
        let events = rest.next().await;
        rest.bearer.is_still_good().then_some((events, rest))
    });
    // The last has nginx pass each event on at once.
    let headers = [("cache-control", "no-store"), ("x-accel-buffering", "no")];
    Ok((headers, Sse::new(opening.chain(rest).flat_map(stream::iter).map(Ok::<_, Infallible>))))
}

impl Stream {
    async fn next(&mut self) -> Vec<Event> {
        while Instant::now() < self.next_beat {
            let events = self.subscriber.subscription.events();
            let written = written(&events);
            if !written.is_empty() {
                return written;
            } else if events.events.is_empty() {
                tokio::time::timeout_at(self.next_beat.into(), self.subscriber.news.notified())
                    .await
                    .ok();
            }
        }
        self.next_beat = Instant::now() + HEARTBEAT;
        let rule = self.shared.station.setup().settings.services.acknowledge_alarms;
        let counts = self.bearer.role >= Role::Dispatcher && rule == AcknowledgeAlarms::Watched;
        vec![Event::default().comment(" ".repeat(if counts { PADDING } else { 0 }))]
    }
}

fn event(number: Option<u64>, object: &EventObject) -> Event {
    let event =
        number.map_or_else(Event::default, |number| Event::default().id(number.to_string()));
    event.json_data(object).unwrap_or_default()
}

fn written(Events { missed, events }: &Events) -> Vec<Event> {
    let events =
        events.iter().filter_map(|(number, one)| Some(event(Some(*number), &to_json(one)?)));
    missed.then(|| event(None, &MISSED)).into_iter().chain(events).collect()
}
