//! Recordings as people save them.

use crate::support::{Site, have, succeed};

const DATA: &str = "00ff55aa0123456789abcdef";

fn site() -> Site {
    let site = Site::new();
    let packet = site.encode(&format!("--llid 54 --confirmed --sap 0 --hex {DATA}"));
    site.write_wav("plain.wav", &[&[0; 4800][..], &packet, &packet, &[0; 4800]].concat());
    site
}

fn assert_decodes(site: &Site, name: &str, count: usize, what: &str) {
    let units = site.json(&format!("decode {name}"));
    assert!(units.iter().filter(|unit| unit["data"] == DATA).count() == count, "{what}: {units:?}");
    assert!((units[0]["time"].as_f64().unwrap() - 0.182).abs() < 0.001, "{what}: {units:?}");
}

#[test]
fn every_usual_rate_depth_and_layout_decodes_alike() {
    if !have(&["sox"]) {
        return;
    }
    let site = site();
    for (format, effect) in [
        ("-r 22050", ""),
        ("-r 44100 -b 24", ""),
        ("-r 96000 -b 32", ""),
        ("-r 192000 -e float -b 32", ""),
        ("-e float -b 64", ""),
        ("-b 8", ""),
        ("-t flac -r 44100", "remix 0 1"),
        ("-t vorbis -C 6", ""),
        ("-e u-law", ""),
        ("-e a-law", ""),
        ("", "remix 1 0"),
        ("-r 44100", "remix 0 1"),
        ("", "remix 1 1v-1"),
        ("", "remix 0 0 1 0"),
    ] {
        succeed(&mut site.tool("sox", &format!("plain.wav {format} other.wav {effect}")));
        assert_decodes(&site, "other.wav", 2, &format!("{format} {effect}"));
    }
    succeed(&mut site.tool("sox", "-R -n -r 48000 -b 16 noise.wav synth 1 whitenoise vol 0.8"));
    succeed(&mut site.tool("sox", "-M noise.wav plain.wav other.wav"));
    assert_decodes(&site, "other.wav", 2, "loud noise on the other side");
    for (format, cause) in
        [("-r 8000", "too low for C4FM"), ("-e ima-adpcm", "compressed"), ("-t aiff", "not a WAV")]
    {
        succeed(&mut site.tool("sox", &format!("plain.wav {format} other.wav")));
        assert!(site.error("decode other.wav").contains(cause));
    }
}

#[cfg(unix)]
#[test]
fn a_piped_wav_is_read_by_its_header() {
    if !have(&["sox"]) {
        return;
    }
    let site = site();
    let piped = |sox: &str| {
        let line = format!("sox -V0 plain.wav {sox} | {} decode - --json", crate::support::PROGRAM);
        site.tool("sh", "-c").arg(line).output().unwrap()
    };
    for sox in [
        "-r 44100 -t wav -",
        "-r 96000 -b 24 -t wav - remix 0 1",
        "-r 22050 -e float -t wav - remix 0 0 1 0",
        "-t raw -",
    ] {
        assert_eq!(String::from_utf8_lossy(&piped(sox).stdout).matches(DATA).count(), 2, "{sox}");
    }
    assert!(String::from_utf8_lossy(&piped("-t flac -").stderr).contains("only from a file"));
}

#[test]
fn damaged_files_give_what_they_hold() {
    let site = site();
    let plain = std::fs::read(site.path("plain.wav")).unwrap();
    let sized = |riff: u32, data: u32| {
        [&plain[..4], &riff.to_le_bytes(), &plain[8..40], &data.to_le_bytes(), &plain[44..]]
            .concat()
    };
    let extra_chunk = [&plain[..36], b"LIST\x05\0\0\0notes\0", &plain[36..]].concat();
    for (what, bytes, count) in [
        ("no lengths", sized(0, 0), 2),
        ("the lengths of an empty file", sized(36, 0), 2),
        ("lengths from the last flush", sized(1036, 1000), 2),
        ("streaming lengths", sized(u32::MAX, u32::MAX), 2),
        ("an odd extra chunk", extra_chunk, 2),
        ("cut short", plain[..(plain.len() * 7 / 10) | 1].to_vec(), 1),
    ] {
        site.write("other.wav", bytes);
        assert_decodes(&site, "other.wav", count, what);
    }
    site.write("other.wav", &plain[..20]);
    assert!(site.error("decode other.wav").contains("cut short"));
}

#[test]
fn an_empty_result_is_explained() {
    let site = Site::new();
    let tone = |height: f32| {
        (0..48_000).map(|i| (height * (i as f32 * 0.13).sin()) as i16).collect::<Vec<i16>>()
    };
    for (height, cause) in [(0.0, "silent"), (5000.0, "no P25 sync"), (200_000.0, "clipped")] {
        site.write_wav("in.wav", &tone(height));
        let output = site.command("decode in.wav --json").output().unwrap();
        assert!(
            output.stdout.is_empty() && String::from_utf8(output.stderr).unwrap().contains(cause)
        );
    }
}

#[test]
fn compressed_files_decode_and_give_what_they_hold_when_cut_short() {
    if !have(&["sox", "lame"]) {
        return;
    }
    let site = site();
    succeed(&mut site.tool("sox", "plain.wav long.wav pad 0 1 repeat 4"));
    succeed(&mut site.tool("lame", "--quiet -b 128 long.wav bare.mp3"));
    succeed(&mut site.tool("lame", "--quiet -b 128 --add-id3v2 --tt Scanner long.wav tagged.mp3"));
    for name in ["long.flac", "long.ogg"] {
        succeed(&mut site.tool("sox", &format!("long.wav -C 6 {name}")));
    }
    for name in ["bare.mp3", "tagged.mp3", "long.flac", "long.ogg"] {
        assert_decodes(&site, name, 10, name);
        let whole = std::fs::read(site.path(name)).unwrap();
        site.write("cut", &whole[..whole.len() * 3 / 4]);
        let good = site.json("decode cut").iter().filter(|unit| unit["data"] == DATA).count();
        assert!((2..10).contains(&good), "{name}: {good}");
        site.write("cut", &whole[..30]);
        assert!(site.error("decode cut").contains("not FLAC, MP3 or Ogg"), "{name}");
    }
}
