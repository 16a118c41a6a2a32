//! The stream of server-sent events.

use std::convert::Infallible;
use std::fmt::Write;
use std::time::{Duration, Instant};

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::IntoResponse;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::guard::{Bearer, Rejection};
use super::shared::{Shared, Subscriber};
use crate::api::objects::Problem;
use crate::station::events::to_json;
use crate::station::{Events, Refusal};

/// With nothing to tell, a comment is sent this often, so that each end knows that the other is there.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub fn router() -> OpenApiRouter<Shared> {
    OpenApiRouter::new().routes(routes!(events))
}

/// The objects of `run --json` from now on, as server-sent events.
#[utoipa::path(
    get,
    path = "/v1/events",
    params(("Last-Event-ID" = Option<u64>, Header, description = "Begins after this event instead")),
    responses((status = OK, content_type = "text/event-stream", body = String), (status = "4XX", body = Problem))
)]
async fn events(
    State(shared): State<Shared>,
    Extension(bearer): Extension<Bearer>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Rejection> {
    let mut subscriber = shared.subscribe()?;
    let first = match headers.get("last-event-id").filter(|id| !id.is_empty()) {
        Some(id) => {
            let number = id.to_str().ok().and_then(|id| id.parse().ok());
            subscriber.subscription.resume(
                number
                    .ok_or(Refusal::Invalid("Last-Event-ID is not the id of an event.".into()))?,
            )
        }
        None => {
            subscriber.subscription.skip_to_now();
            Events::default()
        }
    };
    // It is asked for more only as the client takes it.
    let stream = futures_util::stream::unfold(
        (subscriber, bearer, Some(first)),
        |(mut subscriber, bearer, first)| async move {
            let text = match first {
                Some(first) => format!(":\n\n{}", written(&first)),
                None => next(&mut subscriber).await,
            };
            bearer
                .is_still_good()
                .then_some((Ok::<_, Infallible>(text), (subscriber, bearer, None)))
        },
    );
    Ok((
        [(header::CONTENT_TYPE, "text/event-stream"), (header::CACHE_CONTROL, "no-store")],
        Body::from_stream(stream),
    ))
}

async fn next(subscriber: &mut Subscriber) -> String {
    let deadline = Instant::now() + HEARTBEAT;
    loop {
        let events = subscriber.subscription.events();
        let text = written(&events);
        if !text.is_empty() {
            return text;
        }
        if events.events.is_empty()
            && tokio::time::timeout_at(deadline.into(), subscriber.news.notified()).await.is_err()
        {
            return ":\n\n".to_owned();
        }
    }
}

fn written(Events { missed, events }: &Events) -> String {
    let mut text = String::from(if *missed { "data: {\"event\":\"missed\"}\n\n" } else { "" });
    for (number, event) in events {
        if let Some(object) = to_json(event) {
            write!(text, "id: {number}\ndata: {object}\n\n").ok();
        }
    }
    text
}
