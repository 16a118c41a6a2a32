//! The API's description: valid by an outside judge, true of what is sent, and with all that was released.

use serde_json::{Value, json};

use crate::air::Signal;
use crate::released::releases;
use crate::service::Service;
use crate::support::{have, succeed};

/// Checks each of `samples.json` against the schema that it names.
const CHECK: &str = "
import json, jsonschema
document = json.load(open('openapi.json'))
for name, sample, is_right in json.load(open('samples.json')):
    schema = {**document, '$ref': '#/components/schemas/' + name}
    assert jsonschema.Draft202012Validator(schema).is_valid(sample) == is_right, (name, sample)
";

#[test]
fn it_is_valid_and_describes_the_real_events_and_settings() {
    if !have(&["openapi-spec-validator", "validator-python"]) {
        return;
    }
    let (service, air) =
        Service::on_air("[statuses]\n3 = \"On scene\"\n[groups]\nDay = [5]\n[[radios]]\nllid = 5");
    let (_running, site) = (service.start(), &service.site);
    site.write("openapi.json", service.get("openapi.json").to_string());
    succeed(&mut site.tool("openapi-spec-validator", "openapi.json"));

    air.await_station();
    let events = service.events("").map(|(_, event)| event);
    air.send_position(5, "");
    for signal in [Signal::Status(3), Signal::ShortMessage(1), Signal::Alarm, Signal::Cancel] {
        air.answers(5, signal);
    }
    let mut samples = vec![json!(["Emergency", service.get("emergencies")[0], true])];
    samples.push(json!([
        "Message",
        service.post("messages", json!({ "to": 5, "text": "Hello" })).1,
        true
    ]));
    ["acknowledge", "clear"]
        .iter()
        .for_each(|step| drop(service.post(&format!("emergencies/5/{step}"), json!({}))));
    for event in events {
        samples.push(json!(["Event", event, true]));
        if event["event"] == "emergency_cleared" {
            break;
        }
    }
    samples.extend([
        json!(["Status", service.get("status"), true]),
        json!(["Radio", service.radio(5), true]),
        json!(["Settings", service.get("settings"), true]),
        json!(["SettingsPatch", { "radios": { "5": null }, "groups": { "Day": { "add": [6] } } }, true]),
        json!(["Settings", { "transmit": { "lead_ms": "long" } }, false]),
        json!(["Event", { "event": "position", "llid": 5 }, false]),
    ]);
    site.write("samples.json", Value::from(samples).to_string());
    succeed(site.tool("validator-python", "-c").arg(CHECK));
}

#[test]
fn every_released_route_and_field_is_in_it() {
    let (service, _air) = Service::on_air("");
    let _running = service.start();
    let document = service.get("openapi.json");
    let lists = releases()
        .into_iter()
        .filter_map(|release| std::fs::read_to_string(release.join("routes.txt")).ok());
    let lines: String = lists.collect();
    assert!(!lines.is_empty());
    for line in lines.lines() {
        let found = match line.split(' ').collect::<Vec<_>>()[..] {
            ["route", method, path] => &document["paths"][path][method.to_lowercase()],
            ["field", schema, name] => {
                &document["components"]["schemas"][schema]["properties"][name]
            }
            _ => &Value::Null,
        };
        assert!(found.is_object(), "{line}");
    }
}
