//! Sharing the channel: scenes made by a separate encoder, and a live station's carrier sense.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::{Running, Site, corpus, free_port, real_time, until};

const LEAD_S: f64 = 0.02;
/// A key-up may begin this far into somebody else's transmission, and no further.
const NOTICE_S: f64 = 0.06;

/// When the audio of each transmission begins.
fn starts(sent: &[i16]) -> Vec<f64> {
    let sounding: Vec<usize> = (0..sent.len()).filter(|&i| sent[i] != 0).collect();
    let bursts = sounding.chunk_by(|a, b| b - a < 2400);
    bursts.map(|burst| burst[0] as f64 / 48_000.0).collect()
}

#[test]
fn every_packet_is_answered_in_time_and_nobody_is_keyed_over() {
    let Some(folder) = corpus("scenes") else { return };
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let scenes: Vec<_> = files.filter(|path| path.extension().unwrap() == "wav").collect();
    assert!(scenes.len() >= 8);
    for scene in scenes {
        let site = Site::new();
        std::fs::copy(&scene, site.path("in.wav")).unwrap();
        site.run("replay in.wav --tx out.wav");
        let right: Value =
            serde_json::from_slice(&std::fs::read(scene.with_extension("json")).unwrap()).unwrap();
        let starts = starts(&site.samples("out.wav"));
        for occupied in right["occupied"].as_array().unwrap() {
            let [from, to] = [0, 1].map(|end| occupied[end].as_f64().unwrap());
            let over =
                starts.iter().find(|&start| (from + NOTICE_S..to).contains(&(start - LEAD_S)));
            assert_eq!(over, None, "{scene:?}");
        }
        let sent = site.json("decode out.wav");
        for (n, by) in right["answer_by"].as_array().unwrap().iter().enumerate() {
            let acks: Vec<_> = sent.iter().filter(|frame| frame["sequence"] == n).collect();
            assert!(acks.len() == 1 && acks[0]["response"] == "ack", "{scene:?}: {acks:?}");
            let sync = acks[0]["time"].as_f64().unwrap();
            let start = starts.iter().rfind(|&&start| start < sync).unwrap();
            assert!(*start <= by.as_f64().unwrap(), "{scene:?}: packet {n} at {start}");
        }
    }
}

#[test]
fn the_idle_sound_is_kept_across_a_restart_and_a_reason_is_given_for_being_busy() {
    let (_turn, site) = (real_time(), Site::new());
    let (audio, metrics) = (free_port(), free_port());
    site.write(
        "station.toml",
        format!(
            "[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"127.0.0.1:{audio}\"\nudp_send = \"127.0.0.1:{}\"\n\
             [gateway]\nreflector = false\n[metrics]\nenabled = true\nlisten = \"127.0.0.1:{metrics}\"",
            free_port()
        ),
    );
    let (socket, mut rng) =
        (UdpSocket::bind("127.0.0.1:0").unwrap(), Xoshiro256PlusPlus::seed_from_u64(1));
    let mut feed = |level: i16| {
        let samples = (0..4800).flat_map(|_| rng.random_range(-level..=level).to_le_bytes());
        socket.send_to(&samples.collect::<Vec<u8>>(), ("127.0.0.1", audio)).unwrap();
    };
    let kept = || std::fs::read_to_string(site.path("station.idle.json")).unwrap_or_default();
    let station = Running::start(&mut site.command("run --config station.toml"));
    until("the noise being saved", || (feed(5000), kept().contains(r#""open":["#)).1);
    drop(station);

    // To a station that knew nothing, this would be a closed squelch.
    let station = Running::start(&mut site.command("run --config station.toml"));
    let row = "Busy: the receiver has gone silent";
    until(row, || (feed(2), station.event_within(row, Duration::from_millis(10))).1.is_some());
    until("the reason in the metrics", || {
        feed(2);
        let (mut server, mut text) =
            (TcpStream::connect(("127.0.0.1", metrics)).unwrap(), String::new());
        server.write_all(b"GET /metrics HTTP/1.1\r\n\r\n").unwrap();
        server.read_to_string(&mut text).unwrap();
        text.contains("p25base_busy_reason{reason=\"silence\"} 1")
    });
}
