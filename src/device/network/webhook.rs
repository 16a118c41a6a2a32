//! Posts JSON to a URL. Errors name only its host, since the rest may be a secret.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use reqwest::{Client, Url, header, redirect};
use rustls_platform_verifier::BuilderVerifierExt;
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

/// Waits for the answer, which must be a success.
pub fn post(url: &Url, body: &serde_json::Value) -> Result<(), Fault> {
    let failed = |cause: String| Fault(format!("{}: {cause}", url.host_str().unwrap_or_default()));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| failed(error.to_string()))?;
    let tls = tls().map_err(|error| failed(error.to_string()))?;
    let answer = runtime.block_on(async {
        // A redirection would turn the post into a GET, whose success would mean nothing.
        let client =
            Client::builder().tls_backend_preconfigured(tls).redirect(redirect::Policy::none());
        let client =
            client.timeout(PATIENCE).user_agent(concat!("p25base/", env!("CARGO_PKG_VERSION")));
        let request =
            client.build()?.post(url.clone()).header(header::CONTENT_TYPE, "application/json");
        request.body(body.to_string()).send().await.map(|response| response.status())
    });
    // A name that is being looked up is not waited for.
    runtime.shutdown_background();
    match answer.map_err(reqwest::Error::without_url) {
        Ok(status) if status.is_success() => Ok(()),
        Ok(status) => Err(failed(format!("it answers {status}"))),
        Err(error) if error.is_timeout() => Err(failed("it does not answer".into())),
        Err(error) => {
            let causes = std::iter::successors(error.source(), |&cause| cause.source());
            Err(failed(causes.last().map_or(error.to_string(), ToString::to_string)))
        }
    }
}
