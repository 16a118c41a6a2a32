//! What every request must get past: no browser, a good token, and that token's allowance.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use serde::de::DeserializeOwned;

use crate::api::objects::Problem;
use crate::station::Tokens;
use crate::station::{Caller, Refusal, Role};

/// A token's requests of any kind, and its orders: so many a second, and so many at one go.
const REQUESTS: [u32; 2] = [500, 1000];
const ORDERS: [u32; 2] = [30, 100];
/// For a request's body to arrive, and its answer to begin.
const PATIENCE: Duration = Duration::from_secs(15);

/// An answer that is an error.
pub struct Rejection(pub StatusCode, pub String);

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        let mut response = (self.0, Json(Problem { error: self.1 })).into_response();
        let extra = match self.0 {
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                Some((header::RETRY_AFTER, "1"))
            }
            _ => None,
        };
        response
            .headers_mut()
            .extend(extra.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Rejection {
        let status = match refusal {
            Refusal::Forbidden(_) => StatusCode::FORBIDDEN,
            Refusal::Invalid(_) => StatusCode::BAD_REQUEST,
            Refusal::NotFound(_) => StatusCode::NOT_FOUND,
            Refusal::KeyReused => StatusCode::CONFLICT,
            Refusal::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Rejection(status, refusal.to_string())
    }
}

/// A request's body, whatever type it says that it has.
pub fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    // By way of a value, as the console reads the same types, so that their readers are compiled once.
    serde_json::from_slice(body)
        .and_then(serde_json::from_value)
        .map_err(|error| Refusal::Invalid(format!("The request is not understood: {error}.")))
}

/// By the token's name.
struct Allowance {
    limiter: DefaultKeyedRateLimiter<String>,
    rate: NonZeroU32,
}

impl Allowance {
    fn new(limits: [u32; 2]) -> Arc<Allowance> {
        let [rate, most] = limits.map(|limit| NonZeroU32::new(limit).unwrap_or(NonZeroU32::MIN));
        Arc::new(Allowance {
            limiter: RateLimiter::keyed(Quota::per_second(rate).allow_burst(most)),
            rate,
        })
    }

    fn spend(&self, name: &String, count: usize) -> Result<(), Rejection> {
        self.limiter.retain_recent();
        match NonZeroU32::new(count as u32).map(|count| self.limiter.check_key_n(name, count)) {
            None | Some(Ok(Ok(()))) => Ok(()),
            Some(_) => Err(Rejection(
                StatusCode::TOO_MANY_REQUESTS,
                format!("This token is limited to {} of those a second.", self.rate),
            )),
        }
    }
}

#[derive(Clone)]
pub struct Guard {
    tokens: Tokens,
    requests: Arc<Allowance>,
    orders: Arc<Allowance>,
}

/// Whoever made a request. It is not `Debug`, so that the token cannot be logged.
#[derive(Clone)]
pub struct Bearer {
    pub name: String,
    pub role: Role,
    token: String,
    guard: Guard,
}

impl Guard {
    pub fn new(tokens: Tokens) -> Guard {
        Guard { tokens, requests: Allowance::new(REQUESTS), orders: Allowance::new(ORDERS) }
    }

    fn admit(&self, request: &Request) -> Result<Bearer, Rejection> {
        let given = request
            .headers()
            .get(header::AUTHORIZATION)
            .and_then(|value| value.to_str().ok()?.split_once(' '));
        let token = given
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map_or("", |(_, token)| token.trim());
        let holder = self.tokens.holder(token).map_err(|fault| {
            tracing::debug!("{fault}");
            Rejection(
                StatusCode::SERVICE_UNAVAILABLE,
                "The station cannot read its tokens file.".into(),
            )
        })?;
        let holder = holder.ok_or(Rejection(
            StatusCode::UNAUTHORIZED,
            "Give a token that the station has, as `Authorization: Bearer TOKEN`.".into(),
        ))?;
        // A browser names the page that a request is from, and no other client does.
        if request.headers().contains_key(header::ORIGIN) {
            return Err(Rejection(StatusCode::FORBIDDEN, "Web pages may not use this API.".into()));
        }
        let bearer = Bearer {
            name: holder.name,
            role: holder.role,
            token: token.to_owned(),
            guard: self.clone(),
        };
        self.requests.spend(&bearer.name, 1).map(|()| bearer)
    }
}

impl Bearer {
    pub fn caller(&self) -> Caller {
        Caller { name: self.name.clone(), role: self.role, desk: None }
    }

    pub fn is_still_good(&self) -> bool {
        matches!(self.guard.tokens.holder(&self.token), Ok(Some(_)))
    }

    pub fn spend_orders(&self, count: usize) -> Result<(), Rejection> {
        self.guard.orders.spend(&self.name, count)
    }
}

pub async fn check(
    State(guard): State<Guard>,
    mut request: Request,
    next: Next,
) -> Result<Response, Rejection> {
    let bearer = guard.admit(&request)?;
    request.extensions_mut().insert(bearer);
    let answered = tokio::time::timeout(PATIENCE, next.run(request)).await;
    answered
        .map_err(|_| Rejection(StatusCode::REQUEST_TIMEOUT, "The request took too long.".into()))
}
