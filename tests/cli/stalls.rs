//! A disk or a resolver that hangs does not hold up the radio.

use std::process::Command;

use crate::air::{Air, Signal};
use crate::service::Service;
use crate::support::{Site, free_port, have, succeed, until};

/// The program, with `what` hanging while the site has a file named `stall`.
fn stalling(site: &Site, what: &str) -> Command {
    site.write("stalls.c", include_str!("stalls.c"));
    succeed(&mut site.tool("cc", "-shared -fPIC -o stalls.so stalls.c -ldl"));
    let mut command = site.command("run");
    command.env("LD_PRELOAD", site.path("stalls.so")).env("STALLS", what);
    command
}

#[test]
fn with_the_disk_hanging_an_alarm_is_answered_and_shown_and_later_written() {
    if !have(&["cc"]) {
        return;
    }
    let (service, air) = Service::on_air("[services]\nacknowledge_alarms = \"always\"");
    let _running = service.start_as(&mut stalling(&service.site, "disk"));
    air.await_station();
    service.site.write("stall", "");
    assert!(air.answers(5, Signal::Alarm) && air.answers(6, Signal::Alarm));
    until("both", || service.get("status")["emergencies"] == 2);
    until("the alarm", || service.alarm("journal").is_some_and(|text| text.contains("too slow")));
    std::fs::remove_file(service.site.path("stall")).unwrap();
    until("the rows", || service.site.json("journal --kind emergency").len() == 2);
}

#[test]
fn with_the_resolver_hanging_the_radio_works_and_the_name_is_taken_up_later() {
    if !have(&["cc"]) {
        return;
    }
    let air = Air::new();
    let reflector = format!(
        "reflector_listen = \"127.0.0.1:{}\"\nreflector_send = \"records.test:{}\"",
        free_port(),
        free_port()
    );
    let service = Service::new(&air.settings().replace("reflector = false", &reflector));
    service.site.write("stall", "");
    let running = service.start_as(&mut stalling(&service.site, "resolver"));
    running.event("The host records.test is still being looked up.");
    air.await_station();
    std::fs::remove_file(service.site.path("stall")).unwrap();
    running.event(r#""event":"alarm_cleared","about":"gateway""#);
    let patch = serde_json::json!({ "gateway": { "reflector_send": "unknown.test:9" } });
    assert_eq!(service.call("PATCH /v1/settings", "", &patch).0, 200);
    running.event("Cannot find the host unknown.test");
}
