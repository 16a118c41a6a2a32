//! The routes for other programs. Their comments go into the OpenAPI document.

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::HeaderMap;
use axum::{Extension, Json};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::guard::{Bearer, Rejection, parse};
use super::shared::Shared;
use crate::api::objects::{
    Accepted, Acknowledged, Acknowledgement, Clearing, Emergency, Inhibit, Message, NewMessage,
    NewQuestion, Problem, Radio, Status, Tested,
};
use crate::cai::Llid;
use crate::engine::Draft;
use crate::link::Ticket;
use crate::link::clients::Client;
use crate::settings::Patch;
use crate::station::{Done, Order, Queries, Refusal, Role, new_key};

type Answer<T> = Result<Json<T>, Rejection>;
type Who = Extension<Bearer>;

pub fn router() -> OpenApiRouter<Shared> {
    OpenApiRouter::new()
        .routes(routes!(status))
        .routes(routes!(radios))
        .routes(routes!(ask))
        .routes(routes!(emergencies))
        .routes(routes!(acknowledge))
        .routes(routes!(clear))
        .routes(routes!(test_escalation))
        .routes(routes!(send))
        .routes(routes!(message))
        .routes(routes!(inhibit))
        .routes(routes!(settings, change_settings))
}

async fn give(shared: &Shared, bearer: &Bearer, order: Order) -> Result<Done, Rejection> {
    bearer.spend_orders(1)?;
    Ok(shared.order(bearer.caller(), order).await?)
}

fn llid(text: &str) -> Result<Llid, Refusal> {
    text.parse().map_err(Refusal::Invalid)
}

/// A body that is not a JSON object is ignored.
fn optional<T: DeserializeOwned + Default>(body: &[u8]) -> Result<T, Refusal> {
    let body = body.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(body);
    if body.trim_ascii_start().starts_with(b"{") { parse(body) } else { Ok(T::default()) }
}

/// How the station is.
#[utoipa::path(get, path = "/v1/status", responses((status = OK, body = Status), (status = "4XX", body = Problem)))]
async fn status(State(shared): State<Shared>) -> Json<Status> {
    let state = shared.station.state();
    Json(Status::new(&state.setup, &state.snapshot, &state.messages))
}

/// The client table.
#[utoipa::path(get, path = "/v1/radios", responses((status = OK, body = Vec<Radio>), (status = "4XX", body = Problem)))]
async fn radios(State(shared): State<Shared>) -> Json<Vec<Radio>> {
    let state = shared.station.state();
    let radio = |client: &Client| {
        Radio::new(client, &state.snapshot, state.messages.marks(client.llid).unread)
    };
    Json(state.snapshot.clients.iter().map(radio).collect())
}

/// Asks something of a radio; its answer comes as an event. For a dispatcher.
#[utoipa::path(post, path = "/v1/radios/{llid}/questions", params(("llid" = u32, Path)), request_body = NewQuestion, responses((status = OK, body = Accepted), (status = "4XX", body = Problem)))]
async fn ask(
    State(shared): State<Shared>,
    Extension(bearer): Who,
    Path(radio): Path<String>,
    body: Bytes,
) -> Answer<Accepted> {
    bearer.role.covers(Role::Dispatcher)?;
    let (radio, NewQuestion { question }) = (llid(&radio)?, parse(&body)?);
    give(&shared, &bearer, Order::Ask(radio, question.into())).await?;
    Ok(Json(Accepted { llid: radio.value() }))
}

/// The emergencies that nobody has acknowledged, oldest first.
#[utoipa::path(get, path = "/v1/emergencies", responses((status = OK, body = Vec<Emergency>), (status = "4XX", body = Problem)))]
async fn emergencies(State(shared): State<Shared>, Extension(bearer): Who) -> Json<Vec<Emergency>> {
    let snapshot = shared.station.state().snapshot.clone();
    shared.note_listing(bearer.name, &snapshot.emergencies);
    Json(snapshot.emergencies.iter().map(Emergency::from).collect())
}

/// Acknowledges a radio's emergency; 404 if it has none. For a dispatcher.
///
/// With no `id` it covers those that this token has just had from `/v1/emergencies`, or else the oldest.
#[utoipa::path(post, path = "/v1/emergencies/{llid}/acknowledge", params(("llid" = u32, Path)), request_body = Option<Acknowledgement>, responses((status = OK, body = Acknowledged), (status = "4XX", body = Problem)))]
async fn acknowledge(
    State(shared): State<Shared>,
    Extension(bearer): Who,
    Path(radio): Path<String>,
    body: Bytes,
) -> Answer<Acknowledged> {
    bearer.role.covers(Role::Dispatcher)?;
    let (radio, Acknowledgement { id }) = (llid(&radio)?, optional(&body)?);
    let listed = shared.take_listed(&bearer.name, radio);
    give(&shared, &bearer, Order::Acknowledge(radio, id.map(Ticket).or(listed))).await?;
    let snapshot = shared.station.state().snapshot.clone();
    let remaining = snapshot.emergencies.iter().filter(|one| one.llid == radio).count();
    Ok(Json(Acknowledged { llid: radio.value(), remaining }))
}

/// Ends a radio's acknowledged emergency; 404 if it has none. For a dispatcher.
#[utoipa::path(post, path = "/v1/emergencies/{llid}/clear", params(("llid" = u32, Path)), request_body = Option<Clearing>, responses((status = OK, body = Accepted), (status = "4XX", body = Problem)))]
async fn clear(
    State(shared): State<Shared>,
    Extension(bearer): Who,
    Path(radio): Path<String>,
    body: Bytes,
) -> Answer<Accepted> {
    bearer.role.covers(Role::Dispatcher)?;
    let (radio, Clearing { note }) = (llid(&radio)?, optional(&body)?);
    give(&shared, &bearer, Order::Clear(radio, note.unwrap_or_default())).await?;
    Ok(Json(Accepted { llid: radio.value() }))
}

/// Posts a test to the URL for emergencies that nobody takes. For a technician.
#[utoipa::path(post, path = "/v1/escalation/test", responses((status = OK, body = Tested), (status = "4XX", body = Problem)))]
async fn test_escalation(State(shared): State<Shared>, Extension(bearer): Who) -> Answer<Tested> {
    bearer.role.covers(Role::Technician)?;
    bearer.spend_orders(1)?;
    let errand = shared.errand()?;
    let tested = tokio::task::spawn_blocking(move || (shared.station.test_escalation(), errand).0);
    let reason = tested
        .await
        .map_or_else(|error| Some(error.to_string()), |done| done.err().map(|fault| fault.0));
    Ok(Json(Tested { delivered: reason.is_none(), reason }))
}

/// Sends a text. For a dispatcher.
#[utoipa::path(
    post,
    path = "/v1/messages",
    params(("Idempotency-Key" = Option<String>, Header, description = "However often a request is made with the same key, it sends one text")),
    request_body = NewMessage,
    responses((status = OK, body = Message), (status = "4XX", body = Problem))
)]
async fn send(
    State(shared): State<Shared>,
    Extension(bearer): Who,
    headers: HeaderMap,
    body: Bytes,
) -> Answer<Message> {
    bearer.role.covers(Role::Dispatcher)?;
    let NewMessage { to, text, via, confirmed } = parse(&body)?;
    let key = headers
        .get("idempotency-key")
        .map_or_else(new_key, |key| String::from_utf8_lossy(key.as_bytes()).into());
    let via = via.unwrap_or_else(|| {
        let state = shared.station.state();
        state.messages.usual_way(to, state.snapshot.client(to))
    });
    let draft = Draft {
        to,
        text,
        via,
        confirmed: confirmed.unwrap_or(true) && to != Llid::EVERYONE,
        author: None,
    };
    let message = give(&shared, &bearer, Order::Send { draft, key }).await?.message;
    Ok(Json(message.as_ref().ok_or_else(no_such_message)?.into()))
}

/// What has become of a text.
#[utoipa::path(get, path = "/v1/messages/{id}", params(("id" = u64, Path)), responses((status = OK, body = Message), (status = "4XX", body = Problem)))]
async fn message(State(shared): State<Shared>, Path(id): Path<String>) -> Answer<Message> {
    let id = Ticket(id.parse().map_err(|_| no_such_message())?);
    let state = shared.station.state();
    Ok(Json(state.messages.get(id).or(state.keys.get(id)).ok_or_else(no_such_message)?.into()))
}

fn no_such_message() -> Refusal {
    Refusal::NotFound("There is no recent text with that id.".into())
}

/// Stops all transmission, or allows it again. For a dispatcher.
#[utoipa::path(post, path = "/v1/inhibit", request_body = Inhibit, responses((status = OK, body = Inhibit), (status = "4XX", body = Problem)))]
async fn inhibit(
    State(shared): State<Shared>,
    Extension(bearer): Who,
    body: Bytes,
) -> Answer<Inhibit> {
    bearer.role.covers(Role::Dispatcher)?;
    let Inhibit { inhibit } = parse(&body)?;
    // This is never refused for coming too often.
    shared.order(bearer.caller(), Order::Change(Patch::inhibit(inhibit))).await?;
    Ok(Json(Inhibit { inhibit }))
}

/// The settings, with `radios` keyed by LLID.
#[utoipa::path(get, path = "/v1/settings", responses((status = OK, body = Object), (status = "4XX", body = Problem)))]
async fn settings(State(shared): State<Shared>) -> Json<Map<String, Value>> {
    Json(shared.station.setup().settings.document())
}

/// Changes the settings that the body names, as a JSON merge patch. For a technician.
#[utoipa::path(patch, path = "/v1/settings", request_body = Object, responses((status = OK, body = Object), (status = "4XX", body = Problem)))]
async fn change_settings(
    State(shared): State<Shared>,
    Extension(bearer): Who,
    body: Bytes,
) -> Answer<Map<String, Value>> {
    bearer.role.covers(Role::Technician)?;
    give(&shared, &bearer, Order::Change(parse(&body)?)).await?;
    Ok(settings(State(shared)).await)
}
