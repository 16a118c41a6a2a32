//! Terminals, ours and aiocoap's, against a running station through the real modem.

use std::io::Write;
use std::net::{SocketAddr, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::ports::free_address;
use crate::support::{Background, PATIENCE, Site, free_port, have, real_time, succeed, until};
use crate::udp_link::{End, VOX, datagram};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli");
const RECORDS: &str = "[records.plate]\nfile = \"plates.csv\"\nalert = { Status = [\"STOLEN\"] }\n";

fn site() -> Site {
    let site = Site::new();
    let long = "Previous keepers. ".repeat(60);
    site.write(
        "plates.csv",
        format!("Plate,Make,Status\nKX4471,Zephyr,STOLEN\nLONG1,{long},Valid\n"),
    );
    site.write("station.toml", "");
    site.run("pair add Laptop -o key.json --config station.toml");
    site
}

/// Passes audio on to a port, and keeps it. Returns its own port.
fn scanner(to: u16, kept: &Arc<Mutex<Vec<u8>>>) -> u16 {
    let (socket, kept) = (UdpSocket::bind(free_address()).unwrap(), kept.clone());
    let (port, mut buffer) = (socket.local_addr().unwrap().port(), vec![0; 1 << 16]);
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    std::thread::spawn(move || {
        while let Ok(length) = socket.recv(&mut buffer) {
            socket.send_to(&buffer[..length], ("127.0.0.1", to)).ok();
            kept.lock().unwrap().extend(&buffer[..length]);
        }
    });
    port
}

/// The data of every packet in some audio, in hex.
fn decoded(site: &Site, audio: &Mutex<Vec<u8>>) -> String {
    let samples: Vec<i16> =
        audio.lock().unwrap().as_chunks().0.iter().map(|&two| i16::from_le_bytes(two)).collect();
    site.write_wav("air.wav", &samples);
    site.json("decode air.wav").iter().filter_map(|unit| unit["data"].as_str()).collect()
}

/// What a radio on USB does: whatever comes to the port that it returns goes to the station's 5683, and the answer back.
fn network_to(mobile: &End) -> SocketAddr {
    let (socket, (reflector, port)) =
        (UdpSocket::bind(free_address()).unwrap(), mobile.reflector());
    let (back, down) = (socket.try_clone().unwrap(), reflector.try_clone().unwrap());
    let (address, client) = (socket.local_addr().unwrap(), Arc::new(Mutex::new(None)));
    let known = client.clone();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    std::thread::spawn(move || {
        let mut buffer = [0; 2000];
        while let Ok((length, from)) = socket.recv_from(&mut buffer) {
            *client.lock().unwrap() = Some(from);
            reflector
                .send_to(&datagram(2, 1, 5683, &buffer[..length]), ("127.0.0.1", port))
                .unwrap();
        }
    });
    std::thread::spawn(move || {
        let mut buffer = [0; 2000];
        while let Ok(length) = down.recv(&mut buffer) {
            if let Some(client) =
                known.lock().unwrap().filter(|_| buffer[22..24] == 5683_u16.to_be_bytes())
            {
                back.send_to(&buffer[28..length], client).ok();
            }
        }
    });
    address
}

#[test]
fn aiocoap_and_our_terminal_get_answers_and_a_scanner_gets_nothing() {
    if !have(&["aiocoap-python", "slirp-fullbolt"]) {
        return;
    }
    let (_turn, site, ports) = (real_time(), site(), (free_port(), free_port()));
    let air = [Arc::default(), Arc::default()];
    let station = End::start(
        &site,
        "station.toml",
        (ports.0, scanner(ports.1, &air[0])),
        "",
        &format!("{VOX}{RECORDS}"),
    );
    let mobile = End::start(
        &site,
        "mobile.toml",
        (ports.1, scanner(ports.0, &air[1])),
        "--role mobile --llid 54",
        VOX,
    );
    mobile.running.event("Registered as 10.1.0.2");
    let address = network_to(&mobile);

    let long_text = "Unabridged report. ".repeat(62);
    let requests = [
        ["POST", "/q/plate", "kx-4471"],
        ["GET", "/q", ""],
        ["POST", "/q/plate", "LONG1"],
        ["POST", "/m", &long_text],
    ];
    let mut python =
        site.tool("aiocoap-python", &format!("{HERE}/aiocoap_terminal.py key.json {address}"));
    let answers: Vec<Value> = succeed(python.args(requests.concat()))
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let record = "ALERT: STOLEN\nPlate: KX4471\nMake: Zephyr\nStatus: STOLEN\nFile age: 0 min\n";
    assert_eq!(
        [&answers[0], &answers[1], &answers[3]],
        [&json!(["2.04", record]), &json!(["2.05", "plate\n"]), &json!(["2.04", ""])]
    );
    assert_eq!(answers[2][1].as_str().unwrap().matches("Previous keepers.").count(), 60);
    let query = station.running.event(r#""event":"query""#);
    assert_eq!(
        (&query["result"], &query["terminal"], &query["authenticated"]),
        (&json!("hit"), &json!("Laptop"), &json!(true))
    );
    assert_eq!(station.running.event(r#""event":"text""#)["text"], long_text);

    // slirp has this computer's loopback at 10.0.2.2.
    for (framing, flags, ours, key) in
        [("ppp", "-P", "", "LONG1"), ("slip", "", "--address 10.0.2.15", "KX4471")]
    {
        let _slirp = Background::start(
            &mut site
                .tool("python3", &format!("{HERE}/null_modem.py {framing} slirp-fullbolt {flags}")),
        );
        until("the line", || site.path(framing).exists());
        let way = format!("--{framing} ./{framing} {ours} --station 10.0.2.2:{}", address.port());
        let answer = site.run(&format!("terminal --key key.json {way} query plate {key}"));
        assert!(
            answer.contains(&format!("Plate: {key}\n")) && answer.contains("\nStatus: "),
            "{answer}"
        );
    }
    site.run("pair remove Laptop --config station.toml");
    let refusal =
        site.error(&format!("terminal query plate KX4471 --key key.json --station {address}"));
    assert!(refusal.contains("does not know this terminal"), "{refusal}");

    mobile.send(&datagram(2, 1, 6540, b"In the clear"));
    station.running.event(r#""text":"In the clear""#);
    let mut heard = String::new();
    until("the search to find what is there", || {
        heard = decoded(&site, &air[0]) + &decoded(&site, &air[1]);
        heard.contains(&hex::encode("In the clear"))
    });
    assert!(heard.len() > 2 * 3000, "{}", heard.len());
    for secret in ["4471", "LONG1", "Zephyr", "STOLEN", "keepers", "Unabridged", "plate", "Laptop"]
    {
        assert!(!heard.contains(&hex::encode(secret)), "{secret}");
    }
    let audit = site.json("journal --config station.toml --kind query");
    let rows: Vec<_> = audit
        .iter()
        .map(|row| format!("{} {} {} {}", row["terminal"], row["what"], row["text"], row["result"]))
        .collect();
    assert_eq!((rows.len(), &*rows[3]), (4, r#""Laptop" "plate" "kx-4471" "hit""#));
    drop(station);
    for file in std::fs::read_dir(site.path("")).unwrap().map(|entry| entry.unwrap().path()) {
        let text = String::from_utf8_lossy(&std::fs::read(&file).unwrap_or_default()).into_owned();
        assert!(
            file.ends_with("plates.csv") || !(text.contains("Zephyr") || text.contains("STOLEN\n")),
            "{file:?}"
        );
    }
}

#[test]
fn the_terminal_has_a_modem_of_its_own_with_a_key_and_without() {
    let (_turn, site, ports) = (real_time(), site(), (free_port(), free_port()));
    let station = End::start(&site, "station.toml", ports, "", &format!("{VOX}{RECORDS}"));
    let audio =
        format!("udp_listen = \"127.0.0.1:{}\"\nudp_send = \"127.0.0.1:{}\"", ports.1, ports.0);
    site.write("car.toml", format!("[radio]\nsource = \"udp\"\n[audio]\n{audio}\n{VOX}"));
    let answer = site.run("terminal --config car.toml --modem 54 --key key.json query plate NONE1");
    assert_eq!(answer, "No record\nFile age: 0 min\n");
    site.run("terminal --config car.toml --modem 55 send Unprotected");
    let text = station.running.event(r#""event":"text""#);
    assert_eq!(
        (&text["text"], &text["llid"], text.get("authenticated")),
        (&json!("Unprotected"), &json!(55), None)
    );
}

#[test]
fn a_key_file_is_private_and_the_station_keeps_only_its_public_half() {
    let site = site();
    let key: Value =
        serde_json::from_slice(&std::fs::read(site.path("key.json")).unwrap()).unwrap();
    let kept = std::fs::read_to_string(site.path("station.terminals.json")).unwrap();
    assert!(
        kept.contains(key["credential"].as_str().unwrap())
            && !kept.contains(key["private_key"].as_str().unwrap())
    );
    for name in ["key.json", "station.terminals.json"] {
        assert_eq!(site.path(name).metadata().unwrap().permissions().mode() & 0o77, 0);
    }
    let mut cut = std::fs::File::create(site.path("cut.json")).unwrap();
    cut.write_all(&std::fs::read(site.path("key.json")).unwrap()[..100]).unwrap();
    site.write(
        "other.json",
        key.to_string().replace(key["private_key"].as_str().unwrap(), &"11".repeat(32)),
    );
    for (arguments, cause) in [
        ("pair add Laptop -o new.json --config station.toml", "already a terminal"),
        ("pair add Second -o key.json --config station.toml", "already such a file"),
        ("pair remove Nobody --config station.toml", "no terminal named"),
        ("terminal --key cut.json query plate A1", "cut short"),
        ("terminal --key other.json query plate A1", "not its credential's"),
        ("terminal query plate A1", "needs --key"),
        ("terminal --key key.json --ppp ./absent query plate A1", "serial port"),
    ] {
        let error = site.error(arguments);
        assert!(error.contains(cause), "{arguments}: {error}");
    }
    assert_eq!(site.run("pair list --config station.toml"), "Laptop\n");
}
