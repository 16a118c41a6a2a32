//! An alarm is acknowledged only if someone knows of it, and one that nobody takes is passed on.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::air::{Air, Signal};
use crate::service::{Service, bearer, next, request};
use crate::support::{PATIENCE, Running, free_port, until};

fn station(more: &str) -> (Service, Air, Running) {
    let (service, air) = Service::on_air(more);
    let running = service.start();
    air.await_station();
    (service, air, running)
}

fn raise(service: &Service, air: &Air, radio: u32, signal: Signal) {
    let count = || service.get("status")["emergencies"].as_u64().unwrap();
    let before = count();
    air.send(radio, signal);
    until("the emergency", || count() > before);
}

#[test]
fn a_viewer_is_not_somebody_watching_and_a_dispatcher_is() {
    let (service, air, _running) = station("");
    let subscribe = |role: &str| {
        let (_, stream) =
            service.open("GET /v1/events", &bearer(&service.add_token(role, role)), "");
        std::thread::spawn(move || stream.lines().count());
    };
    subscribe("viewer");
    std::thread::sleep(Duration::from_secs(1));
    assert!(!air.answers(1, Signal::Alarm));
    subscribe("dispatcher");
    let mut radios = 2..;
    until("an answer", || air.answers(radios.next().unwrap(), Signal::Alarm));
}

#[cfg(target_os = "linux")]
#[test]
fn a_subscriber_that_freezes_stops_counting() {
    let (service, air, _running) = station("");
    let mut events = service.events("");
    let mut radios = 1..;
    until("an answer", || air.answers(radios.next().unwrap(), Signal::Alarm));
    next(&mut events, "emergency");
    let frozen = Instant::now();
    until("no answer", || {
        std::thread::sleep(Duration::from_secs(2));
        !air.answers(radios.next().unwrap(), Signal::Alarm)
    });
    println!("It counted for {:?}.", frozen.elapsed());
}

#[test]
fn a_stream_opens_with_an_id_and_what_stands() {
    let (service, air, _running) = station("");
    let (_, stream) = service.open("GET /v1/events", &bearer(&service.token), "");
    let first = stream.lines().next().unwrap().unwrap();
    let id = first.strip_prefix("id: ").unwrap();
    air.send(7, Signal::Status(3));
    raise(&service, &air, 5, Signal::ManDown);
    raise(&service, &air, 6, Signal::Alarm);

    let late: Vec<Value> = service.events("").take(2).map(|(_, event)| event).collect();
    let told = late.iter().map(|event| json!([event["event"], event["llid"], event["cause"]]));
    assert_eq!(
        told.collect::<Value>(),
        json!([["emergency", 5, "man-down"], ["emergency", 6, "alarm"]])
    );
    // One that had only the first id has lost nothing, and is told nothing twice.
    let resumed = service.events(&format!("Last-Event-ID: {id}\r\n")).map(|(_, event)| event);
    let resumed =
        resumed.filter(|event| event["event"] != "log").map(|event| event["llid"].clone());
    assert_eq!(resumed.take(3).collect::<Value>(), json!([7, 5, 6]));
}

#[test]
fn after_dispatcher_answers_only_once_a_person_has_taken_all_of_it() {
    let (service, air, _running) = station("[services]\nacknowledge_alarms = \"after-dispatcher\"");
    let _watching = service.events("");
    assert!(!air.answers(5, Signal::Alarm));
    let seen = service.get("emergencies")[0]["id"].clone();
    assert!(!air.answers(5, Signal::ManDown));
    assert_eq!(service.post("emergencies/5/acknowledge", json!({ "id": seen })).1["remaining"], 1);
    assert!(!air.has_answered(5, Signal::Alarm));
    assert_eq!(service.post("emergencies/5/acknowledge", json!({})).1["remaining"], 0);
    assert!(air.has_answered(5, Signal::Alarm));
    assert!(air.answers(5, Signal::ManDown), "it missed the answer");
}

#[test]
fn an_acknowledgement_covers_only_what_was_shown() {
    let (service, air, _running) = station("");
    raise(&service, &air, 5, Signal::Alarm);
    assert_eq!(service.get("emergencies")[0]["cause"], "alarm");
    raise(&service, &air, 5, Signal::ManDown);
    assert_eq!(service.post("emergencies/5/acknowledge", json!({})).0, 200);
    assert_eq!(service.get("emergencies")[0]["cause"], "man-down");

    // Another desk takes that one, and the radio raises a third.
    let other = bearer(&service.add_token("other", "dispatcher"));
    assert_eq!(service.open("POST /v1/emergencies/5/acknowledge", &other, "").0, 200);
    air.send(5, Signal::Cancel);
    raise(&service, &air, 5, Signal::Alarm);
    let (status, answer) = service.post("emergencies/5/acknowledge", json!({}));
    assert!(status == 404 && answer.to_string().contains("another since"), "{answer}");
    let id = service.get("emergencies")[0]["id"].as_u64().unwrap();
    for (id, is_taken) in [(id - 1, false), (id, true)] {
        let mut command =
            service.as_client(service.site.command(&format!("acknowledge 5 --id {id}")));
        assert_eq!(command.status().unwrap().success(), is_taken);
    }
}

#[test]
fn the_simulator_may_not_hide_one() {
    let (service, air, _running) = station("");
    raise(&service, &air, 5, Signal::Alarm);
    let patch = json!({ "radio": { "source": "simulator" }, "p25cai": { "transmit": false } });
    let (status, answer) = service.call("PATCH /v1/settings", "", &patch);
    assert!(status == 400 && answer.to_string().contains("would hide"), "{answer}");
    service.post("emergencies/5/acknowledge", json!({}));
    assert_eq!(service.call("PATCH /v1/settings", "", &patch).0, 200);
}

#[test]
fn a_cancel_after_an_acknowledgement_is_an_event_and_a_note_is_in_the_journal() {
    let (service, air, _running) = station("");
    let mut events = service.events("");
    raise(&service, &air, 5, Signal::Alarm);
    service.post("emergencies/5/acknowledge", json!({}));
    air.send(5, Signal::Cancel);
    assert_eq!(next(&mut events, "emergency_cancelled")["llid"], 5);
    assert_eq!(service.radio(5)["emergency"], "acknowledged");
    assert_eq!(service.post("emergencies/5/clear", json!({ "note": "a".repeat(501) })).0, 400);
    assert_eq!(service.post("emergencies/5/clear", json!({ "note": "Sat on the button" })).0, 200);
    assert_eq!(next(&mut events, "emergency_cleared")["note"], "Sat on the button");
    assert!(
        service
            .site
            .run("journal --radio 5")
            .contains("test cleared the emergency: Sat on the button")
    );
}

/// Gives these statuses in turn and then 200, and passes on each request's first line and body.
fn pager(statuses: &'static [u16]) -> (u16, Receiver<(String, Value)>) {
    let (listener, (sender, posts)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for (stream, status) in listener.incoming().zip(statuses.iter().chain([200].iter().cycle()))
        {
            let mut stream = BufReader::new(stream.unwrap());
            let lines = stream.by_ref().lines().map(Result::unwrap);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let length =
                head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
            let body = serde_json::from_reader(stream.by_ref().take(length.unwrap())).unwrap();
            write!(stream.get_mut(), "HTTP/1.1 {status} X\r\nContent-Length: 0\r\n\r\n").unwrap();
            sender.send((head[0].clone(), body)).ok();
        }
    });
    (port, posts)
}

#[test]
fn one_that_nobody_takes_is_an_alarm_and_is_posted_until_that_works() {
    let ((port, posts), metrics) = (pager(&[503, 500]), free_port());
    let (service, air, running) = station(&format!(
        "[escalation]\nafter_s = 2\nurl = \"http://127.0.0.1:{port}/page\"\n[metrics]\nenabled = true\n\
         listen = \"127.0.0.1:{metrics}\"\n[[radios]]\nllid = 5\nname = \"Car 5\""
    ));
    let health = || request(metrics, "GET /health", "", "").unwrap().0;
    assert_eq!(health(), 200);
    air.send_position(5, "");
    raise(&service, &air, 5, Signal::ManDown);
    running.event("Nobody has taken the emergency of Car 5 (5).");
    assert_eq!(health(), 503);
    running.event("cannot be passed on");
    let tries: Vec<_> = (0..3).map(|_| posts.recv_timeout(PATIENCE).unwrap()).collect();
    let (line, body) = &tries[2];
    assert_eq!(line, "POST /page HTTP/1.1");
    let told = json!([
        body["event"],
        body["llid"],
        body["name"],
        body["cause"],
        body["position"]["latitude"]
    ]);
    assert_eq!(told, json!(["emergency_unattended", 5, "Car 5", "man-down", 43.125]));
    running.event(r#""event":"alarm_cleared","about":"escalation""#);
    service.post("emergencies/5/acknowledge", json!({}));
    until("health", || health() == 200);
    assert!(posts.try_recv().is_err());
}

#[test]
fn the_test_says_whether_the_url_works_and_a_secret_one_is_shown_nowhere() {
    let (port, posts) = pager(&[302, 404]);
    let (service, _air, _running) = station("[escalation]\nurl_file = \"pager.txt\"");
    let test = || service.post("escalation/test", json!({})).1;
    assert!(test()["reason"].as_str().unwrap().contains("pager.txt"));
    service
        .site
        .write("p25base/pager.txt", format!("\u{feff}http://localhost:{port}/hook/s3cret\r\n"));
    for status in ["302", "404"] {
        let reason = test()["reason"].to_string();
        assert!(reason.contains(status) && !reason.contains("s3cret"), "{reason}");
    }
    assert_eq!(test()["delivered"], true);
    let (line, body) = posts.iter().nth(2).unwrap();
    assert_eq!((&*line, &body["event"]), ("POST /hook/s3cret HTTP/1.1", &json!("test")));
    let patch = json!({ "escalation": { "url_file": "", "url": "http://me:s3cret@localhost/" } });
    let (status, answer) = service.call("PATCH /v1/settings", "", &patch);
    assert!(status == 400 && !answer.to_string().contains("s3cret"), "{answer}");
}
