//! `decode` against recordings from real radios and from a separate encoder.

use serde_json::{Value, json};

use crate::support::{Site, corpus, succeed};

fn decode(name: &str) -> Option<Vec<Value>> {
    let output = succeed(Site::new().command("decode --json").arg(corpus(&format!("{name}.wav"))?));
    Some(output.lines().map(|line| serde_json::from_str(line).unwrap()).collect())
}

fn answers(name: &str, key: &str) -> Vec<Value> {
    let all: Value =
        serde_json::from_slice(&std::fs::read(corpus(&format!("{name}.json")).unwrap()).unwrap())
            .unwrap();
    all[key].as_array().unwrap().clone()
}

#[test]
fn packets_decode_and_none_is_wrong() {
    for (name, wanted) in [
        ("clean", 40),
        ("sound-card", 40),
        ("weak-confirmed", 95),
        ("weak-unconfirmed", 95),
        ("fading", 80),
        ("field/transformer", 47),
        ("field/de-emphasised", 47),
        ("field/speaker", 47),
        ("field/usb-dongle", 49),
    ] {
        let Some(units) = decode(name) else { return };
        let (sent, good) = (answers(name, "data"), units.iter().filter(|unit| unit["ok"] == true));
        let count =
            good.inspect(|unit| assert!(sent.contains(&unit["data"]), "{name}: {unit}")).count();
        assert!(count >= wanted, "{name}: {count}");
    }
}

#[test]
fn a_real_control_channel_decodes() {
    let Some(units) = decode("off-air-control") else { return };
    assert!(units.iter().all(|unit| unit["unit"] == "tsdu" && unit["nac"] == 0x140));
    let blocks: Vec<Value> =
        units.iter().flat_map(|unit| unit["blocks"].as_array().unwrap().clone()).collect();
    assert_eq!(
        (units.len(), &units[26]["ok"], blocks),
        (27, &json!(false), answers("off-air-control", "blocks"))
    );
}

#[test]
fn a_real_call_decodes() {
    let Some(units) = decode("off-air-voice") else { return };
    let kinds: Vec<&str> = units.iter().map(|unit| unit["unit"].as_str().unwrap()).collect();
    assert_eq!(kinds, [&["hdu"][..], &["ldu1", "ldu2"].repeat(5)].concat());
    assert!(
        units.iter().all(|unit| unit["nac"] == 0x293)
            && (units[0]["time"].as_f64().unwrap() - 1.14).abs() < 0.005
    );
    let facts = [
        &units[0]["talkgroup"],
        &units[0]["algid"],
        &units[1]["talkgroup"],
        &units[1]["source"],
        &units[2]["algid"],
    ];
    assert_eq!(facts, [1, 0x80, 1, 1, 0x80]);
}

#[test]
fn a_real_registration_is_acknowledged_and_accepted() {
    let Some(units) = decode("registration") else { return };
    let fields = ["format", "outbound", "sap", "llid", "data"].map(|field| units[0][field].clone());
    assert_eq!(
        json!(fields),
        json!(["confirmed", false, 0x20, 0x54369F, "0054369f0000000000000000"])
    );
    let site = Site::new();
    std::fs::copy(corpus("registration.wav").unwrap(), site.path("request.wav")).unwrap();
    site.write_wav("in.wav", &[site.samples("request.wav"), vec![0; 48_000]].concat());
    site.run("replay in.wav --tx out.wav");
    let sent = site.json("decode out.wav");
    assert_eq!(
        json!([
            sent[0]["response"],
            sent[0]["manufacturer"],
            sent[1]["manufacturer"],
            sent[1]["data"]
        ]),
        json!(["ack", 0x90, 0x90, "4054369f000000000a010002"])
    );
}
