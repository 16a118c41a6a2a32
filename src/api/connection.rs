//! A client's connection to a station, for a thread that can wait. It is opened again as needed.

use std::sync::Arc;
use std::time::Duration;

use reqwest::{Client, Method, StatusCode, header, redirect};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::objects::Problem;
use super::target::Target;
use super::tls::Pin;
use crate::device::network::web::{self, Waiter};
use crate::engine::describe::printable;
use crate::engine::ports::Fault;
use crate::station::Trouble;

const CONNECTING: Duration = Duration::from_secs(3);
/// One that has been idle for longer may have been closed, and is not used again.
const IDLE: Duration = Duration::from_secs(2);
/// More than a station's whole state.
const MOST_OCTETS: usize = 128 << 20;

pub struct Call<'a> {
    pub method: Method,
    pub path: &'a str,
    pub key: Option<&'a str>,
    pub body: Vec<u8>,
}

impl<'a> Call<'a> {
    pub fn get(path: &'a str) -> Call<'a> {
        Call { method: Method::GET, path, key: None, body: Vec::new() }
    }

    pub fn post(path: &'a str, body: &impl Serialize) -> Call<'a> {
        Call {
            method: Method::POST,
            path,
            key: None,
            body: serde_json::to_vec(body).unwrap_or_default(),
        }
    }
}

pub struct Connection {
    target: Target,
    pin: Arc<Pin>,
    client: Client,
    waiter: Waiter,
}

impl Connection {
    /// `patience` is the longest that the station may be silent.
    pub fn new(target: Target, patience: Duration) -> Result<Connection, Fault> {
        let unusable = |cause: String| Fault(format!("cannot use the network: {cause}"));
        let pin = Pin::new(target.credentials.fingerprint.clone());
        let client = Client::builder()
            .tls_backend_preconfigured(
                pin.clone().config().map_err(|error| unusable(error.to_string()))?,
            )
            // The token is for the station alone.
            .no_proxy()
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECTING)
            .read_timeout(patience)
            .pool_idle_timeout(IDLE);
        let client = client.build().map_err(|error| unusable(web::cause(error)))?;
        Ok(Connection {
            target,
            pin,
            client,
            waiter: Waiter::new().map_err(|error| unusable(error.to_string()))?,
        })
    }

    pub fn json<T: DeserializeOwned>(&mut self, call: Call<'_>) -> Result<T, Trouble> {
        let unlike = |error| Trouble::Refused(format!("its answer is not understood: {error}"));
        serde_json::from_slice(&self.octets(call)?).and_then(serde_json::from_value).map_err(unlike)
    }

    pub fn octets(&mut self, call: Call<'_>) -> Result<Vec<u8>, Trouble> {
        let mut all = Vec::new();
        self.stream(call, |octets| collect(&mut all, octets)).map(|()| all)
    }

    /// Gives the answer to `take`, a piece at a time.
    pub fn stream(
        &mut self,
        call: Call<'_>,
        mut take: impl FnMut(&[u8]) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        let Target { url, credentials } = &self.target;
        let token = credentials.token.as_deref().unwrap_or_default().trim();
        let mut request =
            self.client.request(call.method, format!("{url}{}", call.path)).bearer_auth(token);
        if let Some(key) = call.key {
            let unfit = |_| Trouble::Refused("a key must be one line of text".into());
            request = request.header(
                "idempotency-key",
                header::HeaderValue::from_bytes(key.as_bytes()).map_err(unfit)?,
            );
        }
        self.waiter.wait(async {
            let mut answer =
                request.body(call.body).send().await.map_err(|error| self.trouble(error))?;
            let (status, mut problem) = (answer.status(), Vec::new());
            while let Some(octets) = answer.chunk().await.map_err(|error| self.trouble(error))? {
                if status.is_success() { take(&octets) } else { collect(&mut problem, &octets) }?;
            }
            if status.is_success() { Ok(()) } else { Err(refusal(status, &problem)) }
        })
    }

    fn trouble(&self, error: reqwest::Error) -> Trouble {
        let is_garbled = web::causes(&error)
            .any(|cause| cause.downcast_ref().is_some_and(hyper::Error::is_parse));
        match self.pin.take_refused() {
            Some(fingerprint) => Trouble::Fingerprint(fingerprint),
            None if error.is_builder() => Trouble::Token,
            None if is_garbled => {
                Trouble::Unreachable("its answer is not plain HTTP; try https://".into())
            }
            None => Trouble::Unreachable(web::cause(error)),
        }
    }
}

fn collect(all: &mut Vec<u8>, octets: &[u8]) -> Result<(), Trouble> {
    all.extend_from_slice(octets);
    if all.len() > MOST_OCTETS {
        Err(Trouble::Refused("its answer is too long".into()))
    } else {
        Ok(())
    }
}

fn refusal(status: StatusCode, body: &[u8]) -> Trouble {
    let reason = serde_json::from_slice(body)
        .map_or(format!("it answers {status}"), |Problem { error }| printable(&error));
    match status {
        StatusCode::UNAUTHORIZED => Trouble::Token,
        // A proxy gives the last two while the station behind it restarts.
        StatusCode::SERVICE_UNAVAILABLE
        | StatusCode::TOO_MANY_REQUESTS
        | StatusCode::BAD_GATEWAY
        | StatusCode::GATEWAY_TIMEOUT => Trouble::Unreachable(reason),
        _ => Trouble::Refused(reason),
    }
}
