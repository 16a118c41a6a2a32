//! Prometheus metrics and a health check. They need no token, and have an address of their own.

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, Uri, header};
use axum::response::IntoResponse;
use strum::VariantArray;

use crate::engine::Snapshot;
use crate::modem::carrier::Busy;
use crate::station::Handle;

pub fn router(station: Handle) -> Router {
    Router::new().fallback(answer).with_state(station)
}

async fn answer(State(station): State<Handle>, uri: Uri) -> impl IntoResponse {
    let snapshot = station.state().snapshot.clone();
    let setup = station.setup();
    let stopped = setup.problems.iter().filter(|_| !setup.running);
    let troubles: String = snapshot
        .alarms
        .iter()
        .map(|alarm| &alarm.text)
        .chain(stopped)
        .map(|text| format!("{text}\n"))
        .collect();
    let (status, body) = match uri.path() {
        "/metrics" => (StatusCode::OK, exposition(&snapshot)),
        "/health" if troubles.is_empty() => (StatusCode::OK, "ok\n".to_owned()),
        "/health" => (StatusCode::SERVICE_UNAVAILABLE, troubles),
        _ => (StatusCode::NOT_FOUND, "Try /metrics or /health.\n".to_owned()),
    };
    let headers = [
        (header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8"),
        (header::CONNECTION, "close"),
    ];
    (status, headers, body)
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
        + &Busy::VARIANTS.iter().copied().map(reason).collect::<String>()
}
