//! Posts JSON to a URL, or fetches from one. Errors name only its host, since the rest may be a secret.

use std::error::Error;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use reqwest::{Client, StatusCode, Url, header, redirect};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::runtime::{Builder, Runtime};
use tokio_rustls::rustls::{self, ClientConfig, RootCertStore, crypto};

use crate::engine::ports::Fault;

const PATIENCE: Duration = Duration::from_secs(10);

/// It trusts what the system does. A machine with no certificates can still use plain HTTP.
fn tls() -> Result<ClientConfig, rustls::Error> {
    let provider = Arc::new(crypto::aws_lc_rs::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let trusting = builder.clone().with_platform_verifier();
    Ok(trusting
        .unwrap_or_else(|_| builder.with_root_certificates(RootCertStore::empty()))
        .with_no_client_auth())
}

fn fault(url: &Url, cause: impl Display) -> Fault {
    Fault(format!("{}: {cause}", url.host_str().unwrap_or_default()))
}

pub fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(error.source(), |&cause| cause.source())
}

pub fn cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    match error.is_timeout() {
        true => "it does not answer".into(),
        false => causes(&error).last().map_or(error.to_string(), ToString::to_string),
    }
}

/// Runs requests for a thread that can wait. The runtime is taken only when it is dropped.
pub struct Waiter(Option<Runtime>);

impl Waiter {
    pub fn new() -> std::io::Result<Waiter> {
        Builder::new_current_thread().enable_all().build().map(Some).map(Waiter)
    }

    pub fn wait<T>(&self, request: impl Future<Output = T>) -> T {
        self.0.as_ref().expect("it has not been dropped").block_on(request)
    }
}

impl Drop for Waiter {
    /// A name that is being looked up is not waited for.
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

fn connect(url: &Url, redirects: redirect::Policy) -> Result<(Waiter, Client), Fault> {
    let client =
        Client::builder().tls_backend_preconfigured(tls().map_err(|error| fault(url, error))?);
    let client = client.redirect(redirects).timeout(PATIENCE);
    let client = client.user_agent(concat!("p25base/", env!("CARGO_PKG_VERSION"))).build();
    Ok((
        Waiter::new().map_err(|error| fault(url, error))?,
        client.map_err(|error| fault(url, cause(error)))?,
    ))
}

/// Waits for the answer, which must be a success.
pub fn post(url: &Url, body: &serde_json::Value) -> Result<(), Fault> {
    // A redirection would turn the post into a GET, whose success would mean nothing.
    let (waiter, client) = connect(url, redirect::Policy::none())?;
    let request = client.post(url.clone()).header(header::CONTENT_TYPE, "application/json");
    let answer = waiter.wait(async {
        request.body(body.to_string()).send().await.map(|response| response.status())
    });
    match answer.map_err(|error| fault(url, cause(error)))? {
        status if status.is_success() => Ok(()),
        status => Err(fault(url, format!("it answers {status}"))),
    }
}

/// Keeps its connection from one fetch to the next.
#[derive(Default)]
pub struct Fetcher(Option<(Waiter, Client)>);

impl Fetcher {
    /// Waits for it. `None` if the server has no such thing.
    pub fn get(&mut self, url: &Url, most_octets: usize) -> Result<Option<Vec<u8>>, Fault> {
        let connection =
            self.0.take().map_or_else(|| connect(url, redirect::Policy::limited(3)), Ok)?;
        let (waiter, client) = self.0.insert(connection);
        let absent = [StatusCode::NOT_FOUND, StatusCode::BAD_REQUEST, StatusCode::NO_CONTENT];
        waiter.wait(fetch(client, url, &absent, most_octets)).map_err(|cause| fault(url, cause))
    }
}

/// Waits for it. `None` only if the server says that there is no such thing. A redirection is not
/// followed, since it is likeliest to lead to a page for signing in.
pub fn look_up(url: &Url, most_octets: usize) -> Result<Option<Vec<u8>>, Fault> {
    let (waiter, client) = connect(url, redirect::Policy::none())?;
    let absent = [StatusCode::NOT_FOUND, StatusCode::NO_CONTENT];
    waiter.wait(fetch(&client, url, &absent, most_octets)).map_err(|cause| fault(url, cause))
}

async fn fetch(
    client: &Client,
    url: &Url,
    absent: &[StatusCode],
    most_octets: usize,
) -> Result<Option<Vec<u8>>, String> {
    let (mut response, mut body) =
        (client.get(url.clone()).send().await.map_err(cause)?, Vec::new());
    match response.status() {
        status if absent.contains(&status) => return Ok(None),
        status if !status.is_success() => return Err(format!("it answers {status}")),
        _ => {}
    }
    while let Some(piece) = response.chunk().await.map_err(cause)? {
        body.extend_from_slice(&piece);
        if body.len() > most_octets {
            return Err(format!("it sends more than {most_octets} octets"));
        }
    }
    Ok(Some(body))
}
