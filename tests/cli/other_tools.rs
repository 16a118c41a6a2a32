//! P25CAI, Wireshark and Prometheus.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};

use crate::support::{PATIENCE, Running, Site, corpus, free_port, have, real_time, succeed, until};
use crate::udp_link::{End, VOX, datagram};

#[test]
fn a_station_serves_a_mobile_through_a_remote_site_while_another_watches() {
    let _turn = real_time();
    let (site, audio) = (Site::new(), (free_port(), free_port()));
    let (to_site, to_station, to_watcher) = (free_port(), free_port(), free_port());
    let relay = format!(
        "{VOX}[p25cai]\nlisten = \"127.0.0.1:{to_site}\"\nsend_to = [\"127.0.0.1:{to_station}\", \"127.0.0.1:{to_watcher}\"]\n\
         senders = [\"127.0.0.1\"]\ntransmit = true\nanswer = false"
    );
    let remote = |name: &str, port: u16, more: &str| {
        site.write(name, format!("[radio]\nsource = \"p25cai\"\n[gateway]\nreflector = false\n[p25cai]\nlisten = \"127.0.0.1:{port}\"\n{more}"));
        Running::start(&mut site.command(&format!("run --config {name}")))
    };
    let station = remote(
        "station.toml",
        to_station,
        &format!("transmit = true\nbare = true\nsend_to = [\"127.0.0.1:{to_site}\"]"),
    );
    let watcher = remote("watcher.toml", to_watcher, "");
    let radio_site = End::start(&site, "site.toml", audio, "", &relay);
    let mobile =
        End::start(&site, "mobile.toml", (audio.1, audio.0), "--role mobile --llid 54", VOX);
    mobile.running.event("Registered as 10.1.0.2");
    mobile.send(&datagram(2, 1, 6540, b"by way of the site"));
    station.event(r#""event":"text""#);
    watcher.event("by way of the site");

    UdpSocket::bind("127.0.0.2:0").unwrap().send_to(&[0x55; 40], ("127.0.0.1", to_site)).unwrap();
    radio_site.running.event("127.0.0.2 is not a listed sender");
}

#[test]
fn a_frame_of_the_corpus_goes_out_as_it_came_in() {
    let Some(path) = corpus("frames.json") else { return };
    let vectors: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let frame = hex::decode(vectors[0]["frame"].as_str().unwrap()).unwrap();
    let _turn = real_time();
    let (site, audio, to_site, monitor) = (
        Site::new(),
        (free_port(), free_port()),
        free_port(),
        UdpSocket::bind("127.0.0.1:0").unwrap(),
    );
    let _sender = End::start(
        &site,
        "a.toml",
        audio,
        "",
        &format!(
            "{VOX}[p25cai]\nlisten = \"127.0.0.1:{to_site}\"\nsenders = [\"127.0.0.1\"]\ntransmit = true"
        ),
    );
    let _hearer = End::start(
        &site,
        "b.toml",
        (audio.1, audio.0),
        "",
        &format!("[p25cai]\nsend_to = [\"{}\"]", monitor.local_addr().unwrap()),
    );
    monitor.set_read_timeout(Some(std::time::Duration::from_secs(2))).unwrap();
    let mut received = [0; 1000];
    until("the frame", || {
        monitor
            .send_to(&frame, ("127.0.0.1", to_site))
            .and_then(|_| monitor.recv(&mut received))
            .is_ok()
    });
    assert_eq!(
        (&received[..12], &received[16..][..frame.len()]),
        (&[0, 0, 0, 16, 0, 0, 0, 0, 0, 0, 0, 1][..], &frame[..])
    );
}

#[test]
fn tshark_shows_the_datagrams_with_direction_and_llid() {
    if !have(&["tshark"]) {
        return;
    }
    let site = Site::new();
    let inbound = site.encode("--llid 54 --inbound --confirmed --text up");
    site.write_wav(
        "in.wav",
        &[&inbound[..], &inbound, &site.encode("--llid 77 --text down")].concat(),
    );
    site.run("decode in.wav --pcap out.pcapng");
    let fields = "-e frame.packet_flags_direction -e frame.comment -e ip.src -e udp.dstport -e udp.payload -e udp.checksum.status";
    let shown = succeed(&mut site.tool(
        "tshark",
        &format!("-n -r out.pcapng -o udp.check_checksum:true -T fields {fields}"),
    ));
    assert_eq!(
        shown,
        "0x00000001\tfrom LLID 54\t10.1.0.54\t6540\t7570\t1\n0x00000002\tto LLID 77\t10.1.0.1\t6540\t646f776e\t1\n"
    );
}

#[test]
fn metrics_count_and_health_follows_the_alarms() {
    let get = |port: u16, path: &str| {
        let mut response = String::new();
        if let Ok(mut connection) = TcpStream::connect(("127.0.0.1", port)) {
            connection.set_read_timeout(Some(PATIENCE)).unwrap();
            connection
                .write_all(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes())
                .ok();
            connection.read_to_string(&mut response).ok();
        }
        response
    };
    let site = Site::new();
    let [good, deaf] = [(); 2].map(|()| free_port());
    let metrics = |port: u16| format!("[metrics]\nenabled = true\nlisten = \"127.0.0.1:{port}\"\n");
    site.write("good.toml", metrics(good) + "[gateway]\nreflector = false");
    let _simulated = Running::start(&mut site.command("run --config good.toml"));
    let _without_audio =
        End::start(&site, "deaf.toml", (free_port(), free_port()), "", &metrics(deaf));
    until("traffic", || {
        get(good, "/metrics")
            .lines()
            .any(|line| line.starts_with("p25base_received_total") && !line.ends_with(" 0"))
    });
    assert!(get(good, "/health").starts_with("HTTP/1.1 200"));
    until("ill health", || get(deaf, "/health").starts_with("HTTP/1.1 503"));
}

/// systemd turns a kind of device into its number when the service starts, from the drivers loaded then.
#[test]
fn the_service_loads_the_driver_of_each_kind_of_adapter_that_it_allows() {
    let unit = include_str!("../../assets/debian/p25base.service");
    let values = |key: &'static str| {
        unit.lines().filter_map(move |line| line.strip_prefix(key)).flat_map(str::split_whitespace)
    };
    for (kind, driver) in
        [("char-ttyUSB", "modprobe@usbserial.service"), ("char-ttyACM", "modprobe@cdc_acm.service")]
    {
        assert!(values("DeviceAllow=").any(|value| value == kind));
        assert!(
            ["Wants=", "After="].into_iter().all(|key| values(key).any(|value| value == driver)),
            "{driver}"
        );
    }
}
