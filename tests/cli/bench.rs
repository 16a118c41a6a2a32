//! `pattern`, `measure` and `check`, and PTT on the ways out that involve the whole process.

use std::net::UdpSocket;

use crate::support::{Site, corpus, free_port, real_time, succeed, until};
use crate::udp_link::{End, VOX, datagram};

/// What a CM108 is sent, here appended to a plain file.
const KEY: [u8; 5] = [0, 0, 4, 4, 0];
const RELEASE: [u8; 5] = [0, 0, 0, 4, 0];
const CM108: &str = "[ptt]\nmethod = \"cm108\"\nport = \"hid\"\n";

#[test]
fn each_pattern_measures_clean() {
    let site = Site::new();
    for name in ["symbol-rate", "low-deviation", "v52", "fidelity"] {
        site.run(&format!("pattern {name} --seconds 1.5 -o p.wav"));
        assert_eq!(site.samples("p.wav").len(), 72_000);
        let reading = &site.json("measure p.wav")[0];
        let number = |field: &str| reading[field].as_f64().unwrap().abs();
        assert!(
            reading["inverted"] == false
                && number("fidelity_percent") < 1.0
                && number("symbol_rate_error_ppm") < 2.0,
            "{reading}"
        );
    }
}

#[test]
fn the_faults_of_the_corpus_are_measured() {
    for (name, inverted, ppm, offset_hz) in
        [("clean.wav", false, 0.0, 0.0), ("sound-card.wav", true, 150.0, f64::NAN)]
    {
        let Some(path) = corpus(name) else { return };
        let reading: serde_json::Value =
            serde_json::from_str(&succeed(Site::new().command("measure --json").arg(path)))
                .unwrap();
        let number = |field: &str| reading[field].as_f64().unwrap();
        assert!(
            reading["inverted"] == inverted
                && (number("symbol_rate_error_ppm").abs() - ppm).abs() < 20.0,
            "{reading}"
        );
        // The high-pass in the second file takes the offset out.
        assert!(offset_hz.is_nan() || (number("offset_hz") - offset_hz).abs() < 20.0, "{reading}");
    }
}

#[test]
fn check_reports_each_part_and_never_keys() {
    let (site, ports) = (Site::new(), (free_port(), free_port()));
    let _peer = End::start(&site, "peer.toml", (ports.1, ports.0), "", VOX);
    site.write("hid", "");
    site.write("site.toml", format!("[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"127.0.0.1:{}\"\nudp_send = \"127.0.0.1:{}\"\n[gateway]\nreflector = false\n{CM108}", ports.0, ports.1));
    assert!(site.run("check --config site.toml").contains("ok    Radio     PTT: CM108"));
    assert_eq!(std::fs::read(site.path("hid")).unwrap(), RELEASE.repeat(2));
    let _taken = UdpSocket::bind(("127.0.0.1", ports.0)).unwrap();
    assert!(site.error("check --config site.toml").contains("audio.udp_listen"));
}

#[cfg(unix)]
#[test]
fn a_signal_in_mid_transmission_releases_ptt() {
    let _turn = real_time();
    for signal in ["INT", "TERM", "HUP"] {
        let (site, ports) = (Site::new(), (free_port(), free_port()));
        site.write("hid", "");
        let _peer = End::start(&site, "peer.toml", (ports.1, ports.0), "", VOX);
        let slow = "[transmit]\nlead_ms = 1000\npreamble_ms = 1000\n[[radios]]\nllid = 9\naddress = \"10.1.0.9\"";
        let mut station = End::start(&site, "station.toml", ports, "", &format!("{CM108}{slow}"));
        let history = || std::fs::read(site.path("hid")).unwrap();
        until("keying", || {
            station.send(&datagram(1, 9, 9000, &[1; 400]));
            history().ends_with(&KEY)
        });
        station.running.process.signal(signal);
        assert!(station.running.process.0.wait().unwrap().success());
        assert!(history().starts_with(&RELEASE) && history().ends_with(&RELEASE));
    }
}
