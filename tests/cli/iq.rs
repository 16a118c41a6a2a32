//! I/Q recordings, as software radios save them.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::support::{Site, corpus, succeed};

/// `audio` on a carrier `offset_hz` from the centre, with a receiver's spike there.
fn modulated(audio: &[i16], rate: u32, offset_hz: f64) -> Vec<f64> {
    let mut phase = 0.0;
    let at = |index: usize| f64::from(audio.get(index).copied().unwrap_or(0));
    let sample = |n: usize| {
        let position = n as f64 * 48_000.0 / f64::from(rate);
        let (index, part) = (position as usize, position.fract());
        let level = (at(index) * (1.0 - part) + at(index + 1) * part) / 32_768.0;
        phase += TAU * (offset_hz + 12_000.0 * level) / f64::from(rate);
        [0.5 * phase.cos() + if offset_hz.abs() > 9000.0 { 0.1 } else { 0.0 }, 0.5 * phase.sin()]
    };
    (0..audio.len() * rate as usize / 48_000).flat_map(sample).collect()
}

fn bytes(samples: &[f64], format: &str) -> Vec<u8> {
    let each = |&sample: &f64| match format {
        "cu8" => vec![(sample * 128.0 + 128.0) as u8],
        "cs8" => vec![((sample * 128.0).round() as i8).cast_unsigned()],
        "cs16" => ((sample * 32_768.0) as i16).to_le_bytes().to_vec(),
        _ => (sample as f32).to_le_bytes().to_vec(),
    };
    samples.iter().flat_map(each).collect()
}

fn write_wav(site: &Site, name: &str, samples: &[f64], sample_rate: u32) {
    let sample_format = hound::SampleFormat::Int;
    let spec = hound::WavSpec { channels: 2, sample_rate, bits_per_sample: 16, sample_format };
    let mut writer = hound::WavWriter::create(site.path(name), spec).unwrap();
    samples.iter().for_each(|sample| writer.write_sample((sample * 32_768.0) as i16).unwrap());
}

#[test]
fn a_real_control_channel_gives_all_of_its_blocks() {
    let Some(path) = corpus("off-air-control.cu8") else { return };
    let output = succeed(Site::new().command("decode --json --iq cu8 --rate 48000").arg(path));
    let units = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let blocks: Vec<Value> =
        units.flat_map(|unit| unit["blocks"].as_array().unwrap().clone()).collect();
    let answers = std::fs::read(corpus("off-air-control.json").unwrap()).unwrap();
    assert_eq!(Value::from(blocks), serde_json::from_slice::<Value>(&answers).unwrap()["blocks"]);
}

#[test]
fn every_format_and_rate_decodes_wherever_the_channel_is() {
    let site = Site::new();
    let audio = site.encode("--llid 54 --inbound --confirmed --text hello");
    let expected = site.json("decode encoded.wav").remove(0);
    site.write(
        "a.sigmf-meta",
        r#"{"global": {"core:datatype": "ci16_le", "core:sample_rate": 1.024e6}}"#,
    );
    for (name, format, rate, offset_hz, flags) in [
        ("a.bin", "cu8", 2_400_000, -250_700.0, "--iq cu8 --rate 2.4e6 --offset-hz -250000"),
        ("a.cs8", "cs8", 2_000_000, 412_500.0, "--rate 2000000"),
        ("a.bin", "cs16", 48_000, 1500.0, "--iq CS16 --rate 48000"),
        ("gqrx_20260101_120000_460000000_250000_fc.raw", "cf32", 250_000, 25_000.0, ""),
        ("a.sigmf-data", "cs16", 1_024_000, -100_000.0, ""),
        ("a.wav", "wav", 48_000, 300.0, ""),
        ("a.wav", "wav", 96_000, 12_500.0, "--iq wav --offset-hz 12500"),
        ("a.wav", "wav", 2_048_000, 200_000.0, ""),
    ] {
        let samples = modulated(&audio, rate, offset_hz);
        match format {
            "wav" => write_wav(&site, name, &samples, rate),
            _ => site.write(name, bytes(&samples, format)),
        }
        let units = site.json(&format!("decode {name} {flags}"));
        assert!(
            units.len() == 1 && units[0]["data"] == expected["data"],
            "{name} {flags}: {units:?}"
        );
        let late = units[0]["time"].as_f64().unwrap() - expected["time"].as_f64().unwrap();
        assert!(late.abs() < 0.0003 && units[0]["inverted"] == false, "{name} {flags}: {units:?}");
    }
    assert!(site.run("replay a.sigmf-meta").contains("hello"));
    site.write("a.cu8", bytes(&modulated(&audio, 48_000, 0.0), "cu8"));
    let mut piped = site.command("decode - --iq cu8 --rate 48000");
    assert!(
        succeed(piped.stdin(std::fs::File::open(site.path("a.cu8")).unwrap())).contains("hello")
    );
}

#[test]
fn sigmf_may_name_its_dataset_and_hold_real_channels() {
    let site = Site::new();
    let audio = site.encode("--llid 54 --text hello");
    let pairs = bytes(&modulated(&audio, 96_000, 300.0), "cs16");
    let beside_silence: Vec<u8> =
        audio.iter().flat_map(|&sample| [0, sample]).flat_map(i16::to_le_bytes).collect();
    for (fields, rate, header, data) in [
        (r#""core:datatype": "ci16_le""#, 96_000, 0, pairs.clone()),
        (r#""core:datatype": "ci16_le""#, 96_000, 3, pairs.clone()),
        (r#""core:datatype": "ri16_le", "core:num_channels": 2"#, 96_000, 0, pairs),
        (r#""core:datatype": "ri16_le", "core:num_channels": 2"#, 48_000, 0, beside_silence),
    ] {
        let global =
            format!(r#"{fields}, "core:sample_rate": {rate}, "core:dataset": "capture 1.bin""#);
        site.write(
            "a.sigmf-meta",
            format!(
                r#"{{"global": {{{global}}}, "captures": [{{"core:header_bytes": {header}}}]}}"#
            ),
        );
        site.write("capture 1.bin", [vec![9; header], data].concat());
        assert!(site.run("decode a.sigmf-meta").contains("hello"), "{fields}");
    }
    site.write("a.sigmf-meta", r#"{"global": {"core:datatype": "cu8", "core:sample_rate": 48000, "core:dataset": "../a"}}"#);
    assert!(site.error("decode a.sigmf-meta").contains("same folder"));
}

#[test]
fn deviation_and_offset_are_read_in_true_hertz() {
    let site = Site::new();
    site.run("pattern v52 --seconds 2 -o v52.wav");
    for (rate, error_hz) in [(48_000, -430.0), (250_000, 870.0)] {
        let samples = modulated(&site.samples("v52.wav"), rate, 12_500.0 + error_hz);
        site.write("a.cf32", bytes(&samples, "cf32"));
        let readings =
            site.json(&format!("measure a.cf32 --rate {rate} --offset-hz 12500")).remove(0);
        let read = |name: &str| readings[name].as_f64().unwrap();
        assert!((read("deviation_hz") - 1800.0).abs() < 18.0, "{readings}");
        assert!((read("offset_hz") - error_hz).abs() < 10.0, "{readings}");
        assert!(readings["calibrated"] == true && read("fidelity_percent") < 2.0, "{readings}");
    }
}

#[test]
fn mistakes_are_named() {
    let site = Site::new();
    site.encode("--llid 54 --text hello");
    site.write("a.cu8", [127; 9600]);
    site.write("b.sigmf-meta", r#"{"global": {"core:datatype": "ci12_be"}}"#);
    for (arguments, cause) in [
        ("decode a.cu8", "give it with --rate"),
        ("decode a.cu8 --rate 10000000", "too high"),
        ("decode a.cu8 --rate 48000 --offset-hz 30000", "outside it"),
        ("measure a.cu8 --rate 48000 --full-scale 5000", "needs no --full-scale"),
        ("decode encoded.wav --iq wav", "two channels"),
        ("decode encoded.wav --offset-hz 1", "this is audio"),
        ("decode encoded.wav --rate 44100", "not 44100"),
        ("decode b.sigmf-data", "core:datatype"),
        ("decode c.sigmf-data", "c.sigmf-meta"),
    ] {
        assert!(site.error(arguments).contains(cause), "{arguments}: {}", site.error(arguments));
    }
}
