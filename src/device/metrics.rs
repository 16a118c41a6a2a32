//! Prometheus metrics and a health check over HTTP. It answers one short request at a time, so
//! nothing that a client does can cost the station memory.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::modem::carrier::Busy;
use crate::station::Snapshot;
use crate::station::ports::Fault;

const TIMEOUT: Duration = Duration::from_millis(500);

pub struct Metrics(Arc<Mutex<Snapshot>>);

impl Metrics {
    /// It serves until the process ends.
    pub fn serve(address: SocketAddr) -> Result<Metrics, Fault> {
        let listener = TcpListener::bind(address).map_err(|error| {
            Fault(format!("Cannot serve metrics on {address}: {error}. Change metrics.listen."))
        })?;
        let latest = Arc::new(Mutex::new(Snapshot::default()));
        let shared = latest.clone();
        std::thread::spawn(move || {
            for connection in listener.incoming() {
                if connection.and_then(|connection| answer(connection, &shared)).is_err() {
                    std::thread::sleep(Duration::from_millis(20));
                }
            }
        });
        Ok(Metrics(latest))
    }

    pub fn update(&self, snapshot: Snapshot) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = snapshot;
    }
}

fn answer(mut connection: TcpStream, latest: &Mutex<Snapshot>) -> io::Result<()> {
    connection.set_read_timeout(Some(TIMEOUT))?;
    connection.set_write_timeout(Some(TIMEOUT))?;
    let (mut request, mut length, start) = ([0; 4096], 0, Instant::now());
    while !request[..length].ends_with(b"\r\n\r\n") && start.elapsed() < TIMEOUT {
        match connection.read(&mut request[length..])? {
            0 => break,
            count => length += count,
        }
    }
    let snapshot = latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let (status, body) = match request[..length].split(|&byte| byte == b' ' || byte == b'?').nth(1)
    {
        Some(b"/metrics") => ("200 OK", exposition(&snapshot)),
        Some(b"/health") if snapshot.alarms.is_empty() => ("200 OK", "ok\n".to_owned()),
        Some(b"/health") => (
            "503 Service Unavailable",
            snapshot.alarms.iter().map(|alarm| format!("{}\n", alarm.text)).collect(),
        ),
        _ => ("404 Not Found", "Try /metrics or /health.\n".to_owned()),
    };
    let headers = "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\nConnection: close";
    connection.write_all(
        format!("HTTP/1.1 {status}\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len())
            .as_bytes(),
    )
}

fn exposition(snapshot: &Snapshot) -> String {
    let Snapshot { counters: c, lamps, clients, .. } = snapshot;
    let metrics = [
        ("received_total", "Messages taken from radios", c.received),
        ("damaged_total", "Packets that arrived damaged", c.damaged),
        ("refused_total", "Packets and network frames refused", c.refused),
        ("sent_total", "Packets transmitted", c.sent),
        ("retries_total", "Packets transmitted again", c.retries),
        ("broken_total", "Key-ups with a gap in their audio, or cut short", c.broken),
        ("delivered_total", "Messages that radios acknowledged", c.delivered),
        ("failed_total", "Messages given up on", c.failed),
        ("dropped_total", "Datagrams that there was no room for", c.dropped),
        ("filtered_total", "Datagrams kept off the air as chatter", c.filtered),
        ("lost_total", "Frames and events lost to a stalled thread or disk", c.lost),
        ("overruns_total", "Gaps in the received audio", c.overruns),
        ("clients", "Radios in the client table", clients.len() as u64),
        (
            "queued",
            "Messages waiting for radios",
            clients.iter().map(|client| client.queued as u64).sum(),
        ),
        ("alarms", "Alarms now raised", snapshot.alarms.len() as u64),
        ("emergencies", "Emergencies not yet acknowledged", snapshot.emergencies.len() as u64),
        (
            "channel_use_percent",
            "Over the last hour",
            snapshot.last_hour.channel_use_percent.into(),
        ),
        ("ptt", "1 while transmitting", lamps.ptt.into()),
        ("busy", "1 while the channel is busy", lamps.busy.is_some().into()),
    ];
    let lines = |(name, help, value): (&str, &str, u64)| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        format!(
            "# HELP p25base_{name} {help}.\n# TYPE p25base_{name} {kind}\np25base_{name} {value}\n"
        )
    };
    let reason = |why: Busy| {
        let value = u8::from(lamps.busy == Some(why));
        format!("p25base_busy_reason{{reason=\"{}\"}} {value}\n", why.word())
    };
    metrics.map(lines).concat()
        + "# HELP p25base_busy_reason 1 for the reason that the channel is busy.\n"
        + "# TYPE p25base_busy_reason gauge\n"
        + &Busy::ALL.map(reason).concat()
}
