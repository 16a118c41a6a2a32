//! Sharing the channel, in scenes made by a separate encoder.

use serde_json::Value;

use crate::support::{Site, corpus};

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
