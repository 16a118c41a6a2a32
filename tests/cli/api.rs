//! A station's API as other programs meet it, and the examples in `docs/api.md`.

use serde_json::{Value, json};

use crate::service::{QUIET, Service, bearer};
use crate::support::{Background, free_port, have, real_time, succeed, until};
use crate::udp_link::{End, VOX, datagram};

const ROLES: [&str; 3] = ["viewer", "dispatcher", "technician"];

fn examples(language: &str) -> Vec<&'static str> {
    let blocks = include_str!("../../docs/api.md").split("```");
    blocks.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[test]
fn every_route_needs_a_good_token_and_its_role() {
    let service = Service::new(QUIET);
    let _running = service.start_in_an_emergency();
    let (tokens, removed) =
        (ROLES.map(|role| service.add_token(role, role)), service.add_token("gone", "technician"));
    assert_eq!(service.open("GET /v1/status", &bearer(&removed), "").0, 200);
    service.site.run("token remove gone");
    let text = json!({ "to": 1011, "text": "Hello", "via": "Computer" });
    let id = service.call("POST /v1/messages", "", &text).1["id"].to_string();
    let orders = |order: &str| json!({ "desk": 1, "orders": [order] });
    let poll = |audio: bool| json!({ "protocol": 3, "desk": 1, "sequence": 0, "interest": { "instruments": true, "audio": audio } });
    let routes = [
        ("get /v1/openapi.json", 0, json!({})),
        ("get /v1/status", 0, json!({})),
        ("get /v1/radios", 0, json!({})),
        ("get /v1/emergencies", 0, json!({})),
        ("get /v1/messages/{id}", 0, json!({})),
        ("get /v1/settings", 0, json!({})),
        ("get /v1/events", 0, json!({})),
        ("post /v1/console/news", 0, poll(false)),
        ("post /v1/console/journal", 0, json!({ "text": "" })),
        ("post /v1/messages", 1, text),
        ("post /v1/radios/{llid}/questions", 1, json!({ "question": "STATUS" })),
        ("post /v1/emergencies/{llid}/acknowledge", 1, json!({})),
        ("post /v1/emergencies/{llid}/clear", 1, json!({})),
        ("post /v1/inhibit", 1, json!({ "inhibit": false })),
        ("post /v1/console/orders", 1, orders("Stop")),
        ("post /v1/console/orders", 2, orders("RelearnIdle")),
        ("post /v1/console/news", 2, poll(true)),
        ("patch /v1/settings", 2, json!({ "transmit": { "lead_ms": 30 } })),
        ("post /v1/escalation/test", 2, json!({})),
        ("get /v1/console/devices", 2, json!({})),
        ("get /v1/console/audio", 2, json!({})),
        ("get /v1/console/tokens", 2, json!({})),
        ("get /v1/console/terminals", 2, json!({})),
    ];
    for (path, methods) in service.get("openapi.json")["paths"].as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            assert!(
                routes.iter().any(|route| route.0 == format!("{method} {path}")),
                "{method} {path}"
            );
        }
    }
    for (route, least, body) in routes {
        let (method, path) = route.split_once(' ').unwrap();
        let route = format!(
            "{} {}",
            method.to_uppercase(),
            path.replace("{id}", &id).replace("{llid}", "1012")
        );
        let status = |headers: &str| service.open(&route, headers, &body.to_string()).0;
        let from_a_page = bearer(&tokens[2]) + "Origin: http://localhost\r\n";
        assert_eq!(
            [status(""), status(&bearer(&removed)), status(&from_a_page)],
            [401, 401, 403],
            "{route}"
        );
        for (role, token) in tokens.iter().enumerate() {
            let is_done_already = role == 2 && route.starts_with("POST /v1/emergencies");
            let wanted = if role < least {
                403
            } else if is_done_already {
                404
            } else {
                200
            };
            assert_eq!(status(&bearer(token)), wanted, "{route} as {}", ROLES[role]);
        }
    }
    assert!(
        !std::fs::read_to_string(service.site.path("p25base/p25base.tokens.json"))
            .unwrap()
            .contains(&service.token[4..])
    );
}

#[test]
fn a_repeated_key_sends_one_text_even_after_a_crash() {
    repeat_a_key(true);
}

#[test]
fn a_repeated_key_sends_one_text_even_if_no_words_are_stored() {
    repeat_a_key(false);
}

fn repeat_a_key(payloads: bool) {
    let service = Service::new(&format!("{QUIET}[storage]\npayloads = {payloads}\n"));
    let running = service.start();
    let send = |text: &str| {
        service.call(
            "POST /v1/messages",
            "Idempotency-Key: a\r\n",
            &json!({ "to": 1011, "text": text }),
        )
    };
    let id = send("Once").1["id"].clone();
    assert_eq!(send("Once").1["id"], id);
    drop(running);
    let _running = service.start();
    assert_eq!(send("Once").1["id"], id);
    assert_eq!(send("Another").0, if payloads { 409 } else { 200 });
    until("its end", || service.get(&format!("messages/{id}"))["settled"] == true);
    assert_eq!(service.site.json("journal --kind message").len(), 1);
}

#[test]
fn events_resume_where_they_left_off_and_end_with_the_token() {
    let service = Service::new(QUIET);
    let running = service.start_in_an_emergency();
    service.await_fleet();
    let send =
        |text: &str| service.call("POST /v1/messages", "", &json!({ "to": 1011, "text": text }));
    let is_delivery = |(_, event): &(String, Value)| event["state"] == "delivered";
    let mut events = service.events("");
    send("First");
    let (last, _) = events.find(is_delivery).unwrap();
    drop(events);
    let id = send("Second").1["id"].clone();
    until("delivery", || service.get(&format!("messages/{id}"))["state"] == "delivered");
    let resume = format!("Last-Event-ID: {last}\r\n");
    assert_eq!(service.events(&resume).find(is_delivery).unwrap().1["text"], "Second");
    drop(running);
    let _running = service.start();
    let mut events = service.events(&resume);
    assert_eq!(events.next().unwrap().1["event"], "missed");
    let (id, standing) = events.next().unwrap();
    assert_eq!(
        (id, &standing["event"], &standing["llid"]),
        (last, &json!("emergency"), &json!(1012))
    );
    service.configure("a mistake must not keep a token alive");
    service.site.run("token remove test");
    events.for_each(drop);
}

#[test]
fn bad_and_excessive_requests_are_refused_by_name() {
    let service = Service::new(QUIET);
    let _running = service.start();
    for (body, named) in [
        (json!({ "to": 1011 }), "text"),
        (json!({ "to": 1011, "text": " " }), "something in it"),
        (json!({ "to": 16_777_214, "text": "a" }), "not a radio"),
        (json!({ "to": 1011, "text": "a", "confirm": true }), "confirm"),
    ] {
        let (status, answer) = service.call("POST /v1/messages", "", &body);
        assert!(status == 400 && answer["error"].as_str().unwrap().contains(named), "{answer}");
    }
    for (route, body, wanted, named) in [
        ("POST /v1/messages", json!(" ".repeat((1 << 20) - 1)), 413, "at most"),
        ("DELETE /v1/messages", json!({}), 405, "method"),
    ] {
        let (status, answer) = service.call(route, "", &body);
        assert!(status == wanted && answer["error"].as_str().unwrap().contains(named), "{answer}");
    }
    let token = bearer(&service.token);
    let streams: Vec<_> = (0..65).map(|_| service.open("GET /v1/events", &token, "")).collect();
    assert_eq!([streams[63].0, streams[64].0], [200, 503]);
    until("the limit on orders", || {
        (0..200).any(|_| service.open("POST /v1/emergencies/7/acknowledge", &token, "").0 == 429)
    });
    assert_eq!(service.call("POST /v1/inhibit", "", &json!({ "inhibit": true })).0, 200);
}

#[cfg(unix)]
#[test]
fn sighup_takes_up_good_settings_and_keeps_the_old_for_bad() {
    let service = Service::new(QUIET);
    let mut running = service.start();
    service.configure(&format!("{QUIET}[transmit]\nlead_ms = 44"));
    running.process.signal("HUP");
    until("the change", || service.get("settings")["transmit"]["lead_ms"] == 44);
    service.configure(&format!("{QUIET}[transmit]\nlead_ms = 55\nlag_ms = \"long\""));
    running.process.signal("HUP");
    until("the complaint", || service.get("status")["problems"].to_string().contains("line"));
    assert_eq!(service.get("settings")["transmit"]["lead_ms"], 44);
    // It cannot be saved just now, and must outlast the mending of the file, and then a crash.
    service.call("POST /v1/inhibit", "", &json!({ "inhibit": true }));
    service.configure(&format!("{QUIET}[transmit]\nlead_ms = 66"));
    running.process.signal("HUP");
    until("the next change", || service.get("settings")["transmit"]["lead_ms"] == 66);
    assert!(
        service.get("status")["problems"] == json!([])
            && running.process.0.try_wait().unwrap().is_none()
    );
    drop(running);
    let _running = service.start();
    assert_eq!(service.get("status")["inhibited"], true);
}

#[test]
fn the_shell_commands_work_over_tls_and_fail_as_the_text_does() {
    let service = Service::new(&format!("tls = true\n{QUIET}"));
    let running = service.start();
    running.event("Registered as 10.1.0");
    service.site.write("elsewhere.toml", "");
    service.site.write("token", format!("\u{feff}{}\r\n", service.token));
    let station = format!(
        "--config elsewhere.toml --token-file token --connect https://127.0.0.1:{}",
        service.port
    );
    let fingerprint = service.site.run("token fingerprint");
    assert!(service.site.error(&format!("status {station}")).contains(fingerprint.trim()));
    let station = format!("{station} --fingerprint {fingerprint}");
    assert_eq!(
        service.site.json(&format!("send 1011 Hello --wait {station}"))[0]["state"],
        "delivered"
    );
    assert!(
        service
            .site
            .error(&format!("send 77 Hello --wait --timeout 5 {station}"))
            .contains("deliver")
    );
    assert!(service.site.error(&format!("acknowledge 1011 {station}")).contains("no emergency"));
}

#[cfg(unix)]
#[test]
fn the_manuals_shell_examples_work() {
    if !have(&["bash", "curl"]) {
        return;
    }
    let service = Service::new(QUIET);
    let running = service.start_in_an_emergency();
    service.await_fleet();
    succeed(service.as_client(service.site.tool("bash", "-e -c")).arg(examples("sh").concat()));
    running.event("Go to the depot");
    until("the name", || service.get("radios")[0]["name"] == "Sergeant");
    assert_eq!(service.get("emergencies"), json!([]));
}

#[cfg(unix)]
#[test]
fn the_manuals_responder_answers_a_radio() {
    if !have(&["python3"]) {
        return;
    }
    let (_turn, service, ports) = (real_time(), Service::new(""), (free_port(), free_port()));
    let site = &service.site;
    site.write("codes.csv", "\u{feff}10-50,\"Accident, no injuries\"\r\n\r\n");
    site.write("responder.py", examples("python")[0]);
    let _station = End::start(site, "p25base/p25base.toml", ports, "", &(service.api() + VOX));
    let _responder =
        Background::start(&mut service.as_client(site.tool("python3", "responder.py")));
    let mobile =
        End::start(site, "mobile.toml", (ports.1, ports.0), "--role mobile --llid 54", VOX);
    mobile.running.event("Registered as 10.1.0.2");
    // The responder may not have subscribed yet.
    until("the answer", || {
        mobile.send(&datagram(2, 1, 6540, b"code 10-50"));
        mobile
            .running
            .event_within("Accident, no injuries", std::time::Duration::from_secs(5))
            .is_some()
    });
}
