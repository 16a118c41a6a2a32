//! The API's thread: it accepts connections, within limits, and hands their requests to a router.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{oneshot, watch};
use tokio_rustls::TlsAcceptor;

use super::tls::Identity;
use super::{metrics, routes};
use crate::device::files::settings_file::SettingsFile;
use crate::device::network::{give_up_after, keep_little_unsent, names};
use crate::engine::ports::Fault;
use crate::settings::{HostPort, Settings};
use crate::station::Handle;

/// Past either, a connection is closed at once. The second does not bind the station's own machine.
const MOST_CONNECTIONS: usize = 256;
const MOST_FROM_ONE_ADDRESS: usize = 64;
/// For a handshake, for a request's head, and for the other end to take what is sent.
const PATIENCE: Duration = Duration::from_secs(10);
const MOST_HEAD_OCTETS: usize = 16 << 10;
/// Small, so that a client that has stopped reading is soon found out.
const SEND_BUFFER_OCTETS: usize = 64 << 10;
const UNSENT_OCTETS: u32 = 16 << 10;

struct Door {
    listener: std::net::TcpListener,
    tls: Option<watch::Receiver<TlsAcceptor>>,
    router: Router,
}

/// Dropping it closes every connection.
#[derive(Default)]
pub struct Server {
    /// Where the API is, if it is on; and its certificate's fingerprint, if it has TLS.
    pub address: Option<SocketAddr>,
    pub fingerprint: Option<String>,
    /// The certificate in use, and the settings that named it.
    tls: Option<(watch::Sender<TlsAcceptor>, Arc<Settings>)>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

/// A port that the settings ask for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Port {
    Api,
    Metrics,
}

impl Port {
    fn wanted(settings: &Settings) -> impl Iterator<Item = (Port, &HostPort)> {
        let Settings { api, metrics, .. } = settings;
        let api = api.enabled.then_some((Port::Api, &api.listen));
        api.into_iter().chain(metrics.enabled.then_some((Port::Metrics, &metrics.listen)))
    }

    fn bind(self, address: &HostPort) -> Result<std::net::TcpListener, Fault> {
        let (what, setting) = match self {
            Port::Api => ("the API", "api.listen"),
            Port::Metrics => ("metrics", "metrics.listen"),
        };
        let listener = std::net::TcpListener::bind(names::first(address)?)
            .and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
        listener.map_err(|error| {
            Fault(format!("Cannot serve {what} on {address}: {error}. Change {setting}."))
        })
    }
}

impl Server {
    /// Fails if it could not start. It makes no certificate.
    pub fn check(file: &SettingsFile, settings: &Settings) -> Result<Vec<HostPort>, Fault> {
        if settings.api.enabled && !settings.api.certificate.is_empty() {
            Identity::of(file, settings).acceptor(settings)?;
        }
        // All are held at once, as they will be: two settings may name one port.
        let held = Port::wanted(settings).map(|(port, address)| Ok((address, port.bind(address)?)));
        let held: Vec<_> = held.collect::<Result<_, Fault>>()?;
        Ok(held.into_iter().map(|(address, _)| address.clone()).collect())
    }

    /// Serves what the settings ask for, which may be nothing; metrics only `with_metrics`.
    pub fn start(station: &Handle, with_metrics: bool) -> Result<Server, Fault> {
        let (settings, mut server, mut doors) =
            (station.setup().settings.clone(), Server::default(), Vec::new());
        let wanted = Port::wanted(&settings).filter(|&(port, _)| port == Port::Api || with_metrics);
        for (port, address) in wanted {
            let listener = port.bind(address)?;
            doors.push(match port {
                Port::Api => {
                    let identity = Identity::of(&station.file, &settings);
                    let tls = settings.api.uses_tls().then(|| identity.acceptor(&settings));
                    let (renewal, tls) = tls.transpose()?.map(watch::channel).unzip();
                    // Consoles pin it, and do not mind.
                    if let Some(Err(fault)) = tls.as_ref().map(|_| identity.check_dates()) {
                        tracing::warn!("{fault}");
                    }
                    server.tls = renewal.map(|renewal| (renewal, settings.clone()));
                    server.address = listener.local_addr().ok();
                    server.fingerprint =
                        tls.as_ref().map(|_| identity.fingerprint()).transpose()?;
                    Door { listener, tls, router: routes::router(station.clone()) }
                }
                Port::Metrics => {
                    Door { listener, tls: None, router: metrics::router(station.clone()) }
                }
            });
        }
        if !doors.is_empty() {
            server.running = Some(
                spawn(doors)
                    .map_err(|error| Fault(format!("cannot start the API's thread: {error}")))?,
            );
        }
        Ok(server)
    }

    /// Reads the certificate and its key again, for new connections. True if it is another one.
    pub fn renew_certificate(&mut self, file: &SettingsFile) -> Result<bool, Fault> {
        let Some((renewal, settings)) = &self.tls else { return Ok(false) };
        let identity = Identity::of(file, settings);
        let (acceptor, fingerprint) = (identity.acceptor(settings)?, Some(identity.fingerprint()?));
        identity.check_dates()?;
        renewal.send_replace(acceptor);
        Ok(std::mem::replace(&mut self.fingerprint, fingerprint) != self.fingerprint)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            // A thread that panicked has already said why.
            drop(thread.join());
        }
    }
}

fn spawn(doors: Vec<Door>) -> std::io::Result<(oneshot::Sender<()>, JoinHandle<()>)> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    for Door { listener, tls, router } in doors {
        let _inside = runtime.enter();
        runtime.spawn(accept(TcpListener::from_std(listener)?, tls, router));
    }
    let (stop, stopped) = oneshot::channel();
    let work = move || {
        runtime.block_on(stopped).ok();
        runtime.shutdown_background();
    };
    Ok((stop, std::thread::Builder::new().name("api".into()).spawn(work)?))
}

async fn accept(listener: TcpListener, tls: Option<watch::Receiver<TlsAcceptor>>, router: Router) {
    // Each connection holds a count for its address.
    let mut open: HashMap<IpAddr, Weak<()>> = HashMap::new();
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            // The process may be out of descriptors.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        open.retain(|_, count| count.strong_count() > 0);
        let theirs =
            open.get(&peer.ip()).filter(|_| !peer.ip().is_loopback()).map_or(0, Weak::strong_count);
        if theirs >= MOST_FROM_ONE_ADDRESS
            || open.values().map(Weak::strong_count).sum::<usize>() >= MOST_CONNECTIONS
        {
            continue;
        }
        let count = open.get(&peer.ip()).and_then(Weak::upgrade).unwrap_or_default();
        open.insert(peer.ip(), Arc::downgrade(&count));
        let (tls, router) = (tls.as_ref().map(|tls| tls.borrow().clone()), router.clone());
        tokio::spawn(async move {
            if let Err(error) = converse(stream, tls, router).await {
                tracing::debug!("API connection from {peer}: {error}");
            }
            drop(count);
        });
    }
}

async fn converse(
    stream: TcpStream,
    tls: Option<TlsAcceptor>,
    router: Router,
) -> std::io::Result<()> {
    stream.set_nodelay(true)?;
    socket2::SockRef::from(&stream).set_send_buffer_size(SEND_BUFFER_OCTETS)?;
    keep_little_unsent((&stream).into(), UNSENT_OCTETS)?;
    give_up_after((&stream).into(), PATIENCE)?;
    match tls {
        Some(tls) => {
            let mut stream = tokio::time::timeout(PATIENCE, tls.accept(stream)).await??;
            stream.get_mut().1.set_buffer_limit(Some(UNSENT_OCTETS as usize));
            serve(stream, router).await
        }
        None => serve(stream, router).await,
    }
}

async fn serve(stream: impl AsyncRead + AsyncWrite + Unpin, router: Router) -> std::io::Result<()> {
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(MOST_HEAD_OCTETS)
        .title_case_headers(true);
    builder
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
        .await
        .map_err(std::io::Error::other)
}
