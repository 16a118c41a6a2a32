//! `pattern`, `measure` and `check`, and PTT on the ways out that involve the whole process.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::{PATIENCE, Site, corpus, free_port, real_time, succeed, until};
use crate::udp_link::{End, VOX, datagram};

const A_RADIO: &str = "[[radios]]\nllid = 9\naddress = \"10.1.0.9\"";

/// A rigctld that takes its time to key, and a modulator. Together they note what the radio gets.
#[derive(Clone)]
struct SlowRig {
    settings: String,
    modulator: Arc<UdpSocket>,
    history: Arc<Mutex<Vec<&'static str>>>,
}

impl SlowRig {
    fn start(key_delay: Duration) -> SlowRig {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let rig = SlowRig {
            settings: format!("[ptt]\nmethod = \"rigctld\"\nrigctld = \"localhost:{port}\"\n"),
            modulator: Arc::new(UdpSocket::bind("127.0.0.1:0").unwrap()),
            history: Arc::default(),
        };
        rig.modulator.set_nonblocking(true).unwrap();
        let server = rig.clone();
        std::thread::spawn(move || {
            for connection in listener.incoming().map_while(Result::ok) {
                let server = server.clone();
                std::thread::spawn(move || server.serve(&connection, key_delay));
            }
        });
        rig
    }

    fn serve(&self, mut connection: &TcpStream, key_delay: Duration) {
        for command in BufReader::new(connection).lines().map_while(Result::ok) {
            let step = match command.as_str() {
                "T 1" => Some("key"),
                "T 0" => Some("release"),
                _ => None,
            };
            std::thread::sleep(key_delay * u32::from(step == Some("key")));
            self.note(step);
            connection.write_all(if step.is_some() { b"RPRT 0\n" } else { b"0\n" }).ok();
        }
    }

    /// Notes any sound that has come, and then `step`. Repeats are left out.
    fn note(&self, step: Option<&'static str>) -> Vec<&'static str> {
        let (mut history, mut audio) = (self.history.lock().unwrap(), [0; 1000]);
        while let Ok(length) = self.modulator.recv(&mut audio) {
            history.extend(audio[..length].iter().any(|&octet| octet != 0).then_some("sound"));
        }
        history.extend(step);
        history.dedup();
        history.clone()
    }

    fn history(&self) -> Vec<&'static str> {
        self.note(None)
    }

    /// A station on this radio, and the source of the silence that it hears.
    fn station(&self, site: &Site, more: &str) -> (End, End) {
        let (input, output) = (free_port(), self.modulator.local_addr().unwrap().port());
        let peer = End::start(site, "peer.toml", (free_port(), input), "", VOX);
        let settings = format!("{}{more}{A_RADIO}", self.settings);
        (End::start(site, "station.toml", (input, output), "", &settings), peer)
    }

    /// Offers the station traffic until the radio has had `steps`.
    fn await_steps(&self, station: &End, steps: &[&str]) {
        until(&steps.join(", "), || {
            station.send(&datagram(1, 9, 9000, &[1; 400]));
            self.history().windows(steps.len()).any(|window| window == steps)
        });
    }
}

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

fn await_audio(port: u16) {
    let input = UdpSocket::bind(("127.0.0.1", port)).unwrap();
    input.set_read_timeout(Some(PATIENCE)).unwrap();
    input.recv(&mut [0; 1000]).unwrap();
}

#[test]
fn check_reports_each_part_and_never_keys() {
    let (site, ports) = (Site::new(), (free_port(), free_port()));
    let _peer = End::start(&site, "peer.toml", (ports.1, ports.0), "", VOX);
    // `check` listens only for a few seconds.
    await_audio(ports.0);
    let rig = SlowRig::start(Duration::ZERO);
    site.write("site.toml", format!("[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"127.0.0.1:{}\"\nudp_send = \"127.0.0.1:{}\"\n[gateway]\nreflector = false\n{}", ports.0, ports.1, rig.settings));
    assert!(site.run("check --config site.toml").contains("ok    Radio     PTT: Hamlib"));
    assert_eq!(rig.history(), ["release"]);
    let _taken = UdpSocket::bind(("127.0.0.1", ports.0)).unwrap();
    assert!(site.error("check --config site.toml").contains("audio.udp_listen"));
}

#[cfg(unix)]
#[test]
fn a_signal_in_mid_transmission_releases_ptt() {
    let _turn = real_time();
    for signal in ["INT", "TERM", "QUIT", "USR1"] {
        let (site, rig) = (Site::new(), SlowRig::start(Duration::ZERO));
        let (mut station, _peer) =
            rig.station(&site, "[transmit]\nlead_ms = 1000\npreamble_ms = 1000\n");
        rig.await_steps(&station, &["release", "key"]);
        // Ctrl+Z must not freeze it, or the next would go unheeded.
        station.running.process.signal("TSTP");
        station.running.process.signal(signal);
        let process = &mut station.running.process.0;
        until("the end", || process.try_wait().unwrap().is_some());
        assert!(process.wait().unwrap().success(), "{signal}");
        let ptt: Vec<_> = rig.history().into_iter().filter(|&step| step != "sound").collect();
        assert_eq!((ptt.first(), ptt.last()), (Some(&"release"), Some(&"release")));
    }
}

#[test]
fn all_the_audio_falls_within_a_slow_ptt() {
    let (_turn, site) = (real_time(), Site::new());
    let rig = SlowRig::start(Duration::from_millis(250));
    let (station, _peer) = rig.station(&site, "");
    rig.await_steps(&station, &["key", "sound", "release", "key", "sound", "release"]);
    let history = rig.history();
    assert!(history.windows(2).all(|pair| pair[1] != "sound" || pair[0] == "key"), "{history:?}");
}

#[test]
fn a_ptt_that_answers_too_late_gets_no_audio_and_is_released() {
    let (_turn, site) = (real_time(), Site::new());
    let rig = SlowRig::start(Duration::from_secs(1));
    let (station, _peer) = rig.station(&site, "");
    rig.await_steps(&station, &["key", "release"]);
    station.running.event(r#""result":"broken""#);
    station.running.event("did not answer");
    assert!(!rig.history().contains(&"sound"));
}

#[test]
fn the_set_droop_is_made_up_for_in_patterns_packets_and_key_ups() {
    if !crate::support::have(&["sox"]) {
        return;
    }
    let site = Site::new();
    site.encode("--llid 54 --inbound --confirmed --sap 0x20 --hex 000000360000000000000000");
    site.write_wav("in.wav", &[site.samples("encoded.wav"), vec![0; 48_000]].concat());
    for command in [
        "pattern v52 --seconds 3 -o out.wav",
        &format!("encode --llid 54 --hex {} -o out.wav", "00".repeat(12) + "5a93c7e1"),
        "replay in.wav --tx out.wav",
    ] {
        let [plain, made_up] = [0, 20].map(|hz| {
            site.write("site.toml", format!("[transmit]\ndroop_hz = {hz}"));
            site.run(&format!("{command} --config site.toml"));
            succeed(&mut site.tool("sox", "out.wav heard.wav highpass -1 20"));
            site.json("measure heard.wav")[0]["fidelity_percent"].as_f64().unwrap()
        });
        assert!(plain > 5.0 && made_up < 2.0, "{command}: {plain}% to {made_up}%");
    }
}
