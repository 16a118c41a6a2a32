//! The journal under a running station.

use std::net::UdpSocket;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::support::{PROGRAM, Running, Site, free_port, have, real_time, skip};
use crate::udp_link::{VOX, datagram, pair};

#[test]
fn every_acknowledged_text_survives_a_kill() {
    let _turn = real_time();
    let site = Site::new();
    let (station, mobile, _) = pair(&site);
    assert!(site.error("run --config station.toml").contains("already using the journal"));
    (0..20).for_each(|n| mobile.send(&datagram(2, 1, 6540, format!("Text {n}.").as_bytes())));
    // Once the fifth text is on its way, four have been acknowledged; kill at its own ACK.
    mobile.running.event("Text 4.");
    mobile.running.event(r#""kind":"ACK","size":0,"result":"heard""#);
    drop(station);
    let texts: Vec<String> = site
        .json("journal --config station.toml --kind message --radio 54")
        .iter()
        .rev()
        .map(|row| row["text"].as_str().unwrap().into())
        .collect();
    assert_eq!(texts[..5], ["Text 0.", "Text 1.", "Text 2.", "Text 3.", "Text 4."]);
    assert_eq!(
        site.run("journal --config station.toml --csv --kind message --text 3. --since 1h")
            .lines()
            .count(),
        2
    );
}

/// Plays a confirmed text to a station over and over, until `done`.
fn keep_sending(site: &Site, port: u16, done: &AtomicBool) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let audio =
        [vec![0; 40_000], site.encode("--llid 54 --inbound --confirmed --text hello")].concat();
    for chunk in audio.chunks(480).cycle().take(9000).take_while(|_| !done.load(Ordering::SeqCst)) {
        socket
            .send_to(
                &chunk.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<u8>>(),
                ("127.0.0.1", port),
            )
            .unwrap();
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_or_read_only_disk_raises_an_alarm_and_stops_nothing() {
    let site = Site::new();
    std::fs::create_dir(site.path("disk")).unwrap();
    if !have(&["unshare"])
        || !site
            .tool("unshare", "--mount mount -t tmpfs none disk")
            .output()
            .unwrap()
            .status
            .success()
    {
        return skip("mounting a small disk needs root");
    }
    let _turn = real_time();
    for options in ["size=32k", "ro"] {
        let (port, sink, done) =
            (free_port(), UdpSocket::bind("127.0.0.1:0").unwrap(), AtomicBool::new(false));
        let audio = format!(
            "[audio]\nudp_listen = \"127.0.0.1:{port}\"\nudp_send = \"{}\"",
            sink.local_addr().unwrap()
        );
        site.write("site.toml", format!("[radio]\nsource = \"udp\"\n{audio}\n{VOX}[gateway]\nreflector = false\n[storage]\nfolder = \"disk\""));
        let script = format!(
            "mount -t tmpfs -o {options} none disk && exec \"$0\" run --config site.toml \"$@\""
        );
        let station =
            Running::start(site.tool("unshare", "--mount sh -c").args([&script, PROGRAM]));
        std::thread::scope(|scope| {
            scope.spawn(|| keep_sending(&site, port, &done));
            station.event(r#""event":"alarm","about":"journal""#);
            station.event(r#""kind":"ACK","size":0,"result":"sent""#);
            done.store(true, Ordering::SeqCst);
        });
    }
}

#[test]
fn a_bad_table_imports_nothing_and_a_good_one_is_listed() {
    let site = Site::new();
    site.write("bad.csv", "LLID;Name\n1;Car 1\nx;Car 2\n");
    assert!(
        site.error("clients --config site.toml --import bad.csv").contains("row 3")
            && !site.path("site.toml").exists()
    );
    site.write(
        "good.csv",
        "\u{FEFF}LLID;Name\r\n0x10;Café\r\n"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    site.run("clients --config site.toml --import good.csv");
    assert_eq!(site.json("clients --config site.toml")[0]["name"], "Café");
}
