//! The API's routes, and the OpenAPI document that is made from them.

mod console;
mod desks;
mod document;
mod events;
mod guard;
mod public;
mod shared;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json, Router, middleware};
use serde_json::Value;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use self::guard::{Guard, Rejection};
use self::shared::Shared;
use crate::station::{Handle, Tokens};

/// Enough for a patch that adds 4096 radios.
const MOST_BODY_OCTETS: usize = 1 << 20;

pub fn router(station: Handle) -> Router {
    let (guard, shared) = (Guard::new(Tokens::beside(&station.file)), Shared::new(station));
    let all = OpenApiRouter::new()
        .routes(routes!(openapi))
        .merge(public::router())
        .merge(events::router());
    let (router, routes) = all.merge(console::router(shared.clone())).split_for_parts();
    router
        .fallback(async || {
            Rejection(
                StatusCode::NOT_FOUND,
                "There is no such route; /v1/openapi.json lists them.".into(),
            )
        })
        .method_not_allowed_fallback(async || {
            Rejection(
                StatusCode::METHOD_NOT_ALLOWED,
                "That route does not take that method; /v1/openapi.json lists those it does."
                    .into(),
            )
        })
        .layer(middleware::map_response(name_the_limit))
        .layer(Extension(Arc::new(document::complete(&routes))))
        .layer(DefaultBodyLimit::max(MOST_BODY_OCTETS))
        .layer(middleware::from_fn_with_state(guard, guard::check))
        .with_state(shared)
}

/// axum's own refusal of a long body is plain text.
async fn name_the_limit(response: Response) -> Response {
    match response.status() {
        status @ StatusCode::PAYLOAD_TOO_LARGE => {
            let text = format!("A request's body may have at most {MOST_BODY_OCTETS} octets.");
            Rejection(status, text).into_response()
        }
        _ => response,
    }
}

/// This document.
#[utoipa::path(get, path = "/v1/openapi.json", responses((status = OK, body = Object)))]
async fn openapi(Extension(document): Extension<Arc<Value>>) -> Json<Arc<Value>> {
    Json(document)
}
