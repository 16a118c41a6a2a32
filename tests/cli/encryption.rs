//! Keys from the shell, and a station and a mobile that use them.

use std::io::Write;
use std::process::{Output, Stdio};

use crate::support::{Site, corpus, free_port, real_time};
use crate::udp_link::{End, VOX, datagram};

const KEY: &str = "0123456789ABCDEF23456789ABCDEF01456789ABCDEF01236789ABCDEF012345";
const PLAINTEXT: &str = "4500002000010000401166c80a0100010a010002198c198c000cd9e870696e67";
const USER_DATA: &str =
    "1234567890ABCDEF00841234C4E1A452006522E33BED24EC3D7BCA029B99AFFF99C2F728F3B857D01D38BEA006";

/// Whether it succeeded, and all that it printed, which must not have the key.
fn typing(site: &Site, arguments: &str, input: &str) -> (bool, String) {
    let mut command = site.command(arguments);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    writeln!(child.stdin.take().unwrap(), "{input}\r").ok();
    let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
    let printed = String::from_utf8([stdout, stderr].concat()).unwrap();
    assert!(!printed.to_uppercase().contains(&KEY[8..24]), "{printed}");
    (status.success(), printed)
}

fn add(site: &Site, settings: &str, id: &str, key: &str) {
    assert!(typing(site, &format!("key add {id} --config {settings}"), key).0);
}

#[test]
fn a_key_is_added_listed_and_removed_and_a_mistake_is_named() {
    let site = Site::new();
    assert_eq!(typing(&site, "key add 0x1234", KEY), (true, "Added key 4660.\n".into()));
    assert_eq!(typing(&site, "key add 4660", &KEY.replace('0', "1")).1, "Replaced key 4660.\n");
    for (arguments, input, cause) in [
        ("key add 1", &KEY[1..], "this has 63"),
        ("key add 1", "", "this has 0"),
        ("key add 65536", KEY, "0 to 65535"),
        (&format!("key add {KEY}"), "", "0 to 65535"),
        (&format!("key add 1 {KEY}"), "", "standard input"),
        ("key remove 1", "", "there is no key 1"),
    ] {
        let (is_done, printed) = typing(&site, arguments, input);
        assert!(!is_done && printed.contains(cause), "{arguments}: {printed}");
    }
    assert_eq!(site.run("key list"), " 4660  0x1234  AES-256\n");
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(
            &site.path("p25base/p25base.keys.json").metadata().unwrap()
        ) & 0o777,
        0o600
    );
    site.write("p25base/p25base.toml", "[records.key]\nfile = 'p25base.keys.json'");
    assert!(site.error("records key 4660").contains("not a CSV file"));
    site.write("p25base/p25base.toml", format!("[[radios]]\nllid = 1\nkey_id = '{KEY}'"));
    assert!(typing(&site, "clients", "").1.contains("line 3: a key ID is"));
    site.run("key remove 0x1234");
    assert_eq!(site.run("key list"), "");
}

#[test]
fn a_container_is_imported_and_a_bad_one_is_refused_by_name() {
    let Some(sample) = corpus("sample.ekc") else { return };
    let (site, whole) = (Site::new(), std::fs::read(&sample).unwrap());
    let mut endless =
        flate2::write::GzEncoder::new(vec![100, 0, 0, 0], flate2::Compression::fast());
    endless.write_all(&vec![b' '; 17 << 20]).unwrap();
    site.write("site.toml", "");
    for (octets, password, cause) in [
        (&whole[..], "password", "the password is wrong"),
        (&whole[..whole.len() / 2], "pässword", "cut short"),
        (&whole[..whole.len() - 3], "pässword", "cut short"),
        (&endless.finish().unwrap(), "pässword", "unpacks to more than"),
        (b"LLID,Name\n1,One\n", "", "not a KFDtool key container"),
    ] {
        site.write("bad.ekc", octets);
        let (is_done, printed) = typing(&site, "key import bad.ekc --config site.toml", password);
        assert!(!is_done && printed.contains(cause) && printed.contains("bad.ekc"), "{printed}");
    }
    let (is_done, printed) =
        typing(&site, &format!("key import {sample} --config site.toml"), "pässword");
    assert!(
        is_done
            && ["a DES key", "a key-encryption key", "Added key 4660"]
                .iter()
                .all(|part| printed.contains(part)),
        "{printed}"
    );
    assert_eq!(site.run("key list --config site.toml"), " 4660  0x1234  AES-256  Data & text\n");

    site.run(&format!("encode --llid 54 --confirmed --sap 1 --hex {USER_DATA} -o in.wav"));
    let [blind, keyed] = ["", "--config site.toml"]
        .map(|settings| site.json(&format!("decode in.wav {settings}")).remove(0));
    assert!(blind["key_id"] == 4660 && blind["plaintext"].is_null(), "{blind}");
    assert_eq!((&keyed["plaintext"], &keyed["data"]), (&PLAINTEXT.into(), &blind["data"]));
    assert!(site.run("decode in.wav --config site.toml").contains("[encrypted] Text \"ping\""));
}

#[test]
fn keys_act_at_once_and_are_in_no_file_but_their_own() {
    let _turn = real_time();
    let (site, ports) = (Site::new(), (free_port(), free_port()));
    let keyed = format!("{VOX}\n[[radios]]\nllid = 54\nkey_id = 0x1234\n");
    let station = End::start(&site, "station.toml", ports, "", &keyed);
    let mobile =
        End::start(&site, "mobile.toml", (ports.1, ports.0), "--role mobile --llid 54", &keyed);
    add(&site, "mobile.toml", "4660", KEY);
    mobile.running.event("Registered as 10.1.0.2");
    mobile.send(&datagram(2, 1, 9000, b"unknown"));
    station.running.event("uses key 4660, which the station does not have");
    add(&site, "station.toml", "4660", &KEY.replace('0', "1"));
    mobile.running.event("Not delivered");
    mobile.send(&datagram(2, 1, 9000, b"wrong"));
    station.running.event("load the same key in both");
    add(&site, "station.toml", "4660", KEY);
    mobile.running.event("Not delivered");

    // These have no checksum, and come out with one.
    let (up, down) = (datagram(2, 1, 9000, &[7; 1472]), datagram(1, 2, 9000, b"down"));
    mobile.send(&up);
    assert_eq!(station.receive()[12..], up[12..]);
    assert_eq!(station.running.event(r#""result":"delivered""#)["encrypted"], true);
    station.send(&down);
    // The two that were refused have come back as ICMP errors.
    let arrived = std::iter::repeat_with(|| mobile.receive()).find(|datagram| datagram[9] != 1);
    assert_eq!(arrived.unwrap()[12..], down[12..]);
    station.running.event(r#""kind":"ACK","size":0,"result":"heard""#);
    site.run("backup copy --config station.toml");
    drop(station);
    for folder in ["", "copy"] {
        for file in site
            .path(folder)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file())
        {
            let held = hex::encode_upper(std::fs::read(&file).unwrap());
            let has_key =
                [KEY.to_owned(), hex::encode_upper(KEY), hex::encode_upper(KEY.to_lowercase())]
                    .iter()
                    .any(|form| held.contains(form));
            assert_eq!(
                has_key,
                folder.is_empty() && file.to_string_lossy().ends_with(".keys.json"),
                "{file:?}"
            );
        }
    }
}

#[test]
fn replay_answers_under_the_key_with_an_indicator_that_no_other_run_has() {
    let site = Site::new();
    site.write("site.toml", "[[radios]]\nllid = 54\nkey_id = 4660\n");
    add(&site, "site.toml", "4660", KEY);
    // A ping, under the published keystream.
    let stream = hex::decode(&USER_DATA[26..])
        .unwrap()
        .into_iter()
        .zip(hex::decode(PLAINTEXT).unwrap())
        .map(|(a, b)| a ^ b);
    let ping = hex::decode("4500001c00010000400166dc0a0100020a0100010800f7ff00000000").unwrap();
    let sealed = hex::encode(stream.zip(ping).map(|(a, b)| a ^ b).collect::<Vec<u8>>());
    let sent = site.encode(&format!(
        "--llid 54 --inbound --confirmed --sap 1 --hex {}{sealed}",
        &USER_DATA[..26]
    ));
    site.write_wav("in.wav", &[vec![0; 48_000], sent, vec![0; 48_000]].concat());
    let [first, second] = [(); 2].map(|()| {
        assert!(
            site.run("replay in.wav --tx out.wav --config site.toml")
                .contains("[encrypted] Ping reply")
        );
        site.json("decode out.wav").into_iter().find(|unit| unit["key_id"] == 4660).unwrap()["mi"]
            .clone()
    });
    assert_ne!(first, second);
}
