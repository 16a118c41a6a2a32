//! A client's connection to a station, for a thread that can wait. It is opened again as needed.

use std::fmt::Display;
use std::time::{Duration, Instant};

use axum::body::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::client::conn::http1::{self, SendRequest};
use hyper::{Method, Request, StatusCode, header};
use hyper_util::rt::TokioIo;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::runtime::Runtime;
use tokio::time::timeout;
use tokio_rustls::rustls::pki_types::ServerName;

use super::objects::Problem;
use super::target::Target;
use super::tls::Pin;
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
    /// The longest that the station may be silent.
    patience: Duration,
    /// With when it was last used.
    open: Option<(SendRequest<Full<Bytes>>, Instant)>,
    /// Taken only when it is dropped.
    runtime: Option<Runtime>,
}

fn unreachable(cause: impl Display) -> Trouble {
    Trouble::Unreachable(cause.to_string())
}

async fn within<T, E: Display>(
    limit: Duration,
    step: impl Future<Output = Result<T, E>>,
) -> Result<T, Trouble> {
    timeout(limit, step).await.map_err(|_| unreachable("it does not answer"))?.map_err(unreachable)
}

impl Connection {
    pub fn new(target: Target, patience: Duration) -> Result<Connection, Fault> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| Fault(format!("cannot use the network: {error}")))?;
        Ok(Connection { target, patience, open: None, runtime: Some(runtime) })
    }

    pub fn json<T: DeserializeOwned>(&mut self, call: Call<'_>) -> Result<T, Trouble> {
        let unlike = |error| Trouble::Refused(format!("its answer is not understood: {error}"));
        serde_json::from_slice(&self.octets(call)?).map_err(unlike)
    }

    pub fn octets(&mut self, call: Call<'_>) -> Result<Vec<u8>, Trouble> {
        let mut all = Vec::new();
        self.stream(call, |octets| collect(&mut all, octets)).map(|()| all)
    }

    /// Gives the answer to `take`, a piece at a time.
    pub fn stream(
        &mut self,
        call: Call<'_>,
        take: impl FnMut(&[u8]) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        let Connection { target, patience, open, runtime: Some(runtime) } = self else {
            return Ok(());
        };
        let token = target.credentials.token.as_deref().unwrap_or_default();
        let mut request = Request::builder()
            .method(call.method)
            .uri(call.path)
            .header(header::HOST, target.url.authority());
        request = request.header(header::AUTHORIZATION, format!("Bearer {}", token.trim()));
        if let Some(key) = call.key {
            let unfit = |_| Trouble::Refused("a key must be one line of text".into());
            request = request.header(
                "idempotency-key",
                header::HeaderValue::from_bytes(key.as_bytes()).map_err(unfit)?,
            );
        }
        let request = request.body(Full::from(call.body)).map_err(|_| Trouble::Token)?;
        runtime.block_on(async {
            let mut sender = match open
                .take()
                .filter(|(sender, used)| used.elapsed() < IDLE && !sender.is_closed())
            {
                Some((sender, _)) => sender,
                None => connect(target).await?,
            };
            within(*patience, sender.ready()).await?;
            let explain = |error: hyper::Error| match error.is_parse() {
                true => "its answer is not plain HTTP; try https://".to_owned(),
                false => error.to_string(),
            };
            let answer = async { sender.send_request(request).await.map_err(explain) };
            let (head, body) = within(*patience, answer).await?.into_parts();
            if !head.status.is_success() {
                return Err(refusal(head.status, body, *patience).await);
            }
            read(body, *patience, take).await?;
            *open = Some((sender, Instant::now()));
            Ok(())
        })
    }
}

impl Drop for Connection {
    /// A name that is being looked up is not waited for.
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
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

async fn read(
    mut body: Incoming,
    patience: Duration,
    mut take: impl FnMut(&[u8]) -> Result<(), Trouble>,
) -> Result<(), Trouble> {
    while let Some(frame) = within(patience, async { body.frame().await.transpose() }).await? {
        frame.data_ref().map_or(Ok(()), |octets| take(octets))?;
    }
    Ok(())
}

async fn refusal(status: StatusCode, body: Incoming, patience: Duration) -> Trouble {
    let mut all = Vec::new();
    read(body, patience, |octets| collect(&mut all, octets)).await.ok();
    let reason = serde_json::from_slice(&all)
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

async fn connect(
    Target { url, credentials }: &Target,
) -> Result<SendRequest<Full<Bytes>>, Trouble> {
    let stream = within(CONNECTING, TcpStream::connect((&*url.host, url.port))).await?;
    stream.set_nodelay(true).map_err(unreachable)?;
    if !url.tls {
        return begin(stream).await;
    }
    let (pin, name) = (
        Pin::new(credentials.fingerprint.clone()),
        ServerName::try_from(url.host.clone()).map_err(unreachable)?,
    );
    let secured =
        within(CONNECTING, pin.clone().connector().map_err(unreachable)?.connect(name, stream))
            .await;
    begin(
        secured
            .map_err(|trouble| pin.refused.get().cloned().map_or(trouble, Trouble::Fingerprint))?,
    )
    .await
}

async fn begin(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
) -> Result<SendRequest<Full<Bytes>>, Trouble> {
    let (sender, connection) = http1::handshake(TokioIo::new(stream)).await.map_err(unreachable)?;
    tokio::spawn(connection);
    Ok(sender)
}
