//! A station and a mobile on loopback, joined by audio over UDP, each with its reflector ports.

use std::net::UdpSocket;

use crate::ports::free_address;
use crate::support::{PATIENCE, Running, Site, free_port, real_time};

pub struct End {
    pub running: Running,
    socket: UdpSocket,
    port: u16,
}

impl End {
    pub fn start(site: &Site, name: &str, audio: (u16, u16), arguments: &str, more: &str) -> End {
        let (socket, port) = (UdpSocket::bind(free_address()).unwrap(), free_port());
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let settings = format!(
            "[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"127.0.0.1:{}\"\nudp_send = \"127.0.0.1:{}\"\n\
             [gateway]\nreflector_listen = \"127.0.0.1:{port}\"\nreflector_send = \"{}\"\n{more}",
            audio.0,
            audio.1,
            socket.local_addr().unwrap()
        );
        site.write(name, settings);
        End {
            running: Running::start(&mut site.command(&format!("run --config {name} {arguments}"))),
            socket,
            port,
        }
    }

    pub fn send(&self, datagram: &[u8]) {
        self.socket.send_to(datagram, ("127.0.0.1", self.port)).unwrap();
    }

    /// The socket that its datagrams come to, and the port that takes those for it.
    pub fn reflector(&self) -> (UdpSocket, u16) {
        (self.socket.try_clone().unwrap(), self.port)
    }

    pub fn receive(&self) -> Vec<u8> {
        let mut buffer = [0; 2000];
        let length = self.socket.recv(&mut buffer).unwrap();
        buffer[..length].to_vec()
    }
}

/// A station, and a mobile that has registered with it as 10.1.0.2; and their audio ports.
pub fn pair(site: &Site) -> (End, End, (u16, u16)) {
    let ports = (free_port(), free_port());
    let station = End::start(site, "station.toml", ports, "", VOX);
    let mobile =
        End::start(site, "mobile.toml", (ports.1, ports.0), "--role mobile --llid 54", VOX);
    mobile.running.event("Registered as 10.1.0.2");
    (station, mobile, ports)
}

pub const VOX: &str = "[ptt]\nmethod = \"audio-only\"\n";

/// These are only ever carried inside the reflector's loopback datagrams.
pub fn datagram(from: u8, to: u8, port: u16, payload: &[u8]) -> Vec<u8> {
    let length = |header: usize| (header as u16 + payload.len() as u16).to_be_bytes();
    let ip =
        [&[0x45, 0][..], &length(28), &[0, 1, 0, 0, 64, 17, 0, 0, 10, 1, 0, from, 10, 1, 0, to]]
            .concat();
    [&ip[..], &port.to_be_bytes(), &port.to_be_bytes(), &length(8), &[0, 0], payload].concat()
}

#[cfg(any(target_os = "linux", windows))]
#[test]
fn with_nothing_listening_the_radio_gets_a_nack_and_the_operator_an_alarm() {
    let _turn = real_time();
    let site = Site::new();
    let (mut station, mobile, _) = pair(&site);
    let application = station.socket.local_addr().unwrap();
    station.socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    mobile.send(&datagram(2, 1, 9000, b"first"));
    let alarm = station.running.event(r#""event":"alarm","about":"gateway""#);
    assert!(alarm["text"].as_str().unwrap().contains("nothing is listening"));
    assert!(mobile.running.event("refused by the radio").to_string().contains("first"));

    station.socket = UdpSocket::bind(application).unwrap();
    station.socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let second = datagram(2, 1, 9000, b"second");
    mobile.send(&second);
    assert_eq!(station.receive(), second);
    station.running.event(r#""event":"alarm_cleared","about":"gateway""#);
}

#[test]
fn datagrams_cross_both_ways_and_the_client_table_survives_a_restart() {
    let _turn = real_time();
    let site = Site::new();
    let (station, mobile, ports) = pair(&site);
    station.running.event(r#""kind":"ACK","size":0,"result":"heard""#);
    let (up, down) = (datagram(2, 1, 9000, &[7; 1472]), datagram(1, 2, 9000, b"down"));
    mobile.send(&up);
    assert_eq!(station.receive(), up);

    (0..3).for_each(|_| drop(mobile.running.event(r#""result":"heard""#)));
    drop(station);
    let station = End::start(&site, "station.toml", ports, "", VOX);
    mobile.send(&datagram(2, 1, 6540, b"are you back?"));
    station.running.event("are you back?");
    assert!(
        std::fs::read_to_string(site.path("station.clients.json")).unwrap().contains("10.1.0.2")
    );
    station.send(&down);
    assert_eq!(mobile.receive(), down);

    let mut too_long = datagram(1, 255, 9000, &[0; 600]);
    too_long[18] = 255;
    station.send(&too_long);
    let lost = datagram(1, 99, 9000, b"nobody");
    station.send(&lost);
    let icmp = station.receive();
    assert_eq!((icmp[9], &icmp[20..22], &icmp[28..]), (1, &[3, 1][..], &lost[..28]));
}

#[test]
fn audio_in_long_datagrams_is_heard_and_answered() {
    const SAMPLES: usize = 8192;
    let (_turn, site, input) = (real_time(), Site::new(), free_port());
    let packet = hex::encode(datagram(2, 1, 6540, b"in long pieces"));
    let mut audio = site.encode(&format!("--inbound --llid 54 --confirmed --hex {packet}"));
    audio.resize(20 * SAMPLES, 0);
    audio.rotate_right(10 * SAMPLES + 5000);
    let station = End::start(&site, "station.toml", (input, free_port()), "", VOX);
    let (socket, start) = (UdpSocket::bind("127.0.0.1:0").unwrap(), std::time::Instant::now());
    let mut pieces = (1..).zip(audio.chunks(SAMPLES).cycle());
    crate::support::until("the answer", || {
        let (count, piece) = pieces.next().unwrap();
        let octets: Vec<u8> = piece.iter().copied().flat_map(i16::to_le_bytes).collect();
        let due = start + std::time::Duration::from_secs(count * SAMPLES as u64) / 48_000;
        let wait = due.saturating_duration_since(std::time::Instant::now());
        let event = station.running.event_within("", wait);
        std::thread::sleep(due.saturating_duration_since(std::time::Instant::now()));
        socket.send_to(&octets, ("127.0.0.1", input)).unwrap();
        event.is_some_and(|event| {
            assert_ne!(event["event"], "alarm");
            event["kind"] == "ACK" && event["result"] == "sent"
        })
    });
}
