//! The routes that a console elsewhere uses. Their bodies change from release to release.

use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::{Extension, Json};
use serde_json::Value;
use tokio::runtime;
use tokio::sync::mpsc;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::desks::Desks;
use super::guard::{Bearer, Rejection, parse};
use super::shared::Shared;
use crate::api::objects::Problem;
use crate::api::wire::{MOST_ORDERS, News, Orders, PROTOCOL, Poll};
use crate::engine::ports::Fault;
use crate::journal::{Query, Record};
use crate::station::{Caller, Devices, Holder, Order, Outcome, Queries, Refusal, Role, Update};

/// Rows that wait for a console, and how long it has to take one.
const ROWS_AHEAD: usize = 64;
const ROW_PATIENCE: Duration = Duration::from_secs(10);

type Who = Extension<Bearer>;

#[derive(Clone)]
pub struct Consoles {
    shared: Shared,
    desks: Desks,
}

pub fn router(shared: Shared) -> OpenApiRouter<Shared> {
    let consoles = Consoles { shared, desks: Desks::default() };
    let router =
        OpenApiRouter::new().routes(routes!(news)).routes(routes!(orders)).routes(routes!(journal));
    router
        .routes(routes!(devices))
        .routes(routes!(tokens))
        .routes(routes!(terminals))
        .routes(routes!(audio))
        .with_state(consoles)
}

/// Waits for news.
#[utoipa::path(post, path = "/v1/console/news", request_body = Object, responses((status = OK, body = Object), (status = "4XX", body = Problem)))]
async fn news(
    State(consoles): State<Consoles>,
    Extension(bearer): Who,
    body: Bytes,
) -> Result<Json<News<Update>>, Rejection> {
    if parse::<Value>(&body)?["protocol"] != PROTOCOL {
        let version = env!("CARGO_PKG_VERSION");
        return Err(Refusal::Invalid(format!(
            "the station is p25base {version}, and the console must be the same"
        ))
        .into());
    }
    let poll: Poll = parse(&body)?;
    if poll.interest.audio {
        bearer.role.covers(Role::Technician)?;
    }
    Ok(Json(consoles.desks.poll(&consoles.shared, &bearer, poll).await?))
}

/// Carries out orders, in turn. For a dispatcher, and some for a technician.
#[utoipa::path(post, path = "/v1/console/orders", request_body = Object, responses((status = OK, body = Vec<Object>), (status = "4XX", body = Problem)))]
async fn orders(
    State(consoles): State<Consoles>,
    Extension(bearer): Who,
    body: Bytes,
) -> Result<Json<Vec<Outcome>>, Rejection> {
    bearer.role.covers(Role::Dispatcher)?;
    let Orders { desk, orders } = parse(&body)?;
    if orders.len() > MOST_ORDERS {
        return Err(Refusal::Invalid(format!("There may be {MOST_ORDERS} orders at most.")).into());
    }
    orders.iter().try_for_each(|order| bearer.role.covers(order.role()))?;
    // A slider gives a change for every frame drawn, and stopping is never refused.
    bearer.spend_orders(
        orders.iter().filter(|order| !matches!(order, Order::Change(_) | Order::Stop)).count(),
    )?;
    let (caller, mut outcomes) =
        (Caller { desk: consoles.desks.id(&bearer, desk), ..bearer.caller() }, Vec::new());
    for order in orders {
        outcomes.push(consoles.shared.order(caller.clone(), order).await);
    }
    Ok(Json(outcomes))
}

/// Searches the journal, and answers with a line of JSON for each row.
#[utoipa::path(post, path = "/v1/console/journal", request_body = Object, responses((status = OK, body = String), (status = "4XX", body = Problem)))]
async fn journal(State(consoles): State<Consoles>, body: Bytes) -> Result<Body, Rejection> {
    let (query, errand): (Query, _) = (parse(&body)?, consoles.shared.errand()?);
    let ((lines, mut queue), runtime) = (mpsc::channel(ROWS_AHEAD), runtime::Handle::current());
    tokio::task::spawn_blocking(move || {
        // The last line has no row, so that a search that was cut off is not taken for a whole one.
        let send = |row: Result<Option<Record>, String>| {
            let line = serde_json::to_string(&row).map(|line| line + "\n");
            runtime
                .block_on(lines.send_timeout(line, ROW_PATIENCE))
                .map_err(|_| Fault("the console has gone".into()))
        };
        let searched = consoles.shared.station.search(&query, &mut |record| send(Ok(Some(record))));
        send(searched.map(|()| None).map_err(|fault| fault.0)).ok();
        drop(errand);
    });
    Ok(Body::from_stream(futures_util::stream::poll_fn(move |cx| queue.poll_recv(cx))))
}

/// The sound devices and serial ports. For a technician.
#[utoipa::path(get, path = "/v1/console/devices", responses((status = OK, body = Object), (status = "4XX", body = Problem)))]
async fn devices(
    State(consoles): State<Consoles>,
    Extension(bearer): Who,
) -> Result<Json<Devices>, Rejection> {
    bearer.role.covers(Role::Technician)?;
    let errand = consoles.shared.errand()?;
    let listed =
        tokio::task::spawn_blocking(move || (consoles.shared.station.devices(), errand).0).await;
    let devices = listed.unwrap_or_else(|error| Err(Fault(error.to_string())));
    Ok(Json(devices.map_err(|fault| Refusal::Unavailable(fault.0))?))
}

/// The tokens' names and roles. For a technician.
#[utoipa::path(get, path = "/v1/console/tokens", responses((status = OK, body = Vec<Object>), (status = "4XX", body = Problem)))]
async fn tokens(
    State(consoles): State<Consoles>,
    Extension(bearer): Who,
) -> Result<Json<Vec<Holder>>, Rejection> {
    bearer.role.covers(Role::Technician)?;
    let holders = consoles.shared.station.token_holders();
    Ok(Json(holders.map_err(|fault| Refusal::Unavailable(fault.0))?))
}

/// The paired terminals' names. For a technician.
#[utoipa::path(get, path = "/v1/console/terminals", responses((status = OK, body = Vec<String>), (status = "4XX", body = Problem)))]
async fn terminals(
    State(consoles): State<Consoles>,
    Extension(bearer): Who,
) -> Result<Json<Vec<String>>, Rejection> {
    bearer.role.covers(Role::Technician)?;
    let names = consoles.shared.station.terminals();
    Ok(Json(names.map_err(|fault| Refusal::Unavailable(fault.0))?))
}

/// The last 30 seconds of the input: signed 16-bit little-endian, at 48 kHz. For a technician.
#[utoipa::path(get, path = "/v1/console/audio", responses((status = OK, content_type = "application/octet-stream", body = String), (status = "4XX", body = Problem)))]
async fn audio(
    State(consoles): State<Consoles>,
    Extension(bearer): Who,
) -> Result<Body, Rejection> {
    const PIECE: usize = 8192;
    bearer.role.covers(Role::Technician)?;
    let errand = consoles.shared.errand()?;
    let audio =
        consoles.shared.station.recent_audio().map_err(|fault| Refusal::Unavailable(fault.0))?;
    let starts = (0..audio.len()).step_by(PIECE);
    // The errand lasts until it has all been taken, which bounds the copies that slow clients hold.
    let piece = move |start: usize| {
        let (_held, samples) = (&errand, audio[start..].iter().take(PIECE));
        Ok::<Vec<u8>, Fault>(samples.flat_map(|sample| sample.to_le_bytes()).collect())
    };
    Ok(Body::from_stream(futures_util::stream::iter(starts.map(piece))))
}
