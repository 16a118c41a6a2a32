//! The system's own programs talk through a station and a mobile in two network namespaces. The
//! only wire between the namespaces carries audio.

use std::process::{Command, Stdio};

use crate::support::{Background, PROGRAM, Running, Site, have, real_time, skip, succeed, until};
use crate::udp_link::{VOX, datagram};

struct Namespace(String);

impl Namespace {
    fn new(name: &str) -> Option<Namespace> {
        let name = format!("p25base-{name}-{}", std::process::id());
        let made = Command::new("ip")
            .args(["netns", "add", &name])
            .stderr(Stdio::null())
            .status()
            .unwrap()
            .success();
        made.then_some(Namespace(name))
    }

    fn tool(&self, site: &Site, line: &str) -> Command {
        site.tool("ip", &format!("netns exec {} {line}", self.0))
    }

    fn start(&self, site: &Site, own: u8, peer: u8, arguments: &str) -> Running {
        for step in
            [&format!("addr add 192.0.2.{own}/30 dev audio"), "link set audio up", "link set lo up"]
        {
            succeed(&mut self.tool(site, &format!("ip {step}")));
        }
        let settings = format!(
            "[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"192.0.2.{own}:7355\"\nudp_send = \"192.0.2.{peer}:7355\"\n\
             [ptt]\nmethod = \"audio-only\"\n[gateway]\nreflector = false\ntun = true"
        );
        site.write(&format!("{own}.toml"), settings);
        Running::start(
            self.tool(site, "")
                .arg(PROGRAM)
                .args(format!("run --config {own}.toml {arguments}").split_whitespace()),
        )
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        Command::new("ip").args(["netns", "delete", &self.0]).status().ok();
    }
}

const ECHO_SERVER: &str = "import socket
s = socket.socket(type=socket.SOCK_DGRAM); s.bind(('10.1.0.1', 9000))
while True: data, peer = s.recvfrom(2000); s.sendto(data.upper(), peer)";
const ECHO_CLIENT: &str = "import socket
s = socket.socket(type=socket.SOCK_DGRAM); s.settimeout(60)
s.sendto(b'plate abc123', ('10.1.0.1', 9000)); print(s.recv(2000).decode())";

#[test]
fn ping_udp_and_http_cross_the_radio_link() {
    if !have(&["ip", "ping", "curl", "python3"]) {
        return;
    }
    let (Some(hq), Some(car), true) = (
        Namespace::new("hq"),
        Namespace::new("car"),
        std::path::Path::new("/dev/net/tun").exists(),
    ) else {
        return skip("network namespaces and TUN need root");
    };
    let (_turn, site) = (real_time(), Site::new());
    succeed(
        &mut hq
            .tool(&site, &format!("ip link add audio type veth peer name audio netns {}", car.0)),
    );
    let _station = hq.start(&site, 1, 2, "");
    let mobile = car.start(&site, 2, 1, "--role mobile --llid 54");
    mobile.event("Registered as 10.1.0.2");
    until("the mobile's interface", || {
        succeed(&mut car.tool(&site, "ip route")).contains("10.1.0.0/16")
    });
    let page = "All units: the bridge is closed.\n".repeat(30);
    site.write("page.txt", &page);
    let _echo = Background::start(hq.tool(&site, "python3 -c").arg(ECHO_SERVER));
    let _web = Background::start(
        hq.tool(&site, "python3 -m http.server --bind 10.1.0.1 8000")
            .stdout(Stdio::null())
            .stderr(Stdio::null()),
    );

    for (from, to, size) in [
        (&hq, "10.1.0.2", 56),
        (&car, "10.1.0.1", 56),
        (&hq, "10.1.0.2", 1400),
        (&car, "10.1.0.1", 1400),
    ] {
        let report = succeed(&mut from.tool(&site, &format!("ping -n -c 1 -W 60 -s {size} {to}")));
        assert!(report.contains("1 received") && !report.contains("wrong data"), "{report}");
    }
    assert_eq!(succeed(car.tool(&site, "python3 -c").arg(ECHO_CLIENT)).trim(), "PLATE ABC123");
    assert_eq!(
        succeed(
            &mut car
                .tool(&site, "curl -sS --noproxy * --max-time 90 http://10.1.0.1:8000/page.txt")
        ),
        page
    );
    let unanswered = hq.tool(&site, "ping -n -c 1 -W 60 10.1.0.99").output().unwrap();
    assert!(
        String::from_utf8_lossy(&unanswered.stdout).contains("Host Unreachable"),
        "{unanswered:?}"
    );
}

#[test]
fn ping_reaches_the_simulated_motorola_and_its_public_address_gets_no_route() {
    let net = have(&["ip", "ping"]).then(|| Namespace::new("motorola")).flatten();
    let Some(net) = net.filter(|_| std::path::Path::new("/dev/net/tun").exists()) else {
        return skip("network namespaces and TUN need root");
    };
    let (_turn, site) = (real_time(), Site::new());
    let quiet = "[simulator]\ntalkers = false\ntraffic = false";
    site.write("site.toml", format!("[gateway]\nreflector = false\ntun = true\n{quiet}"));
    let station =
        Running::start(net.tool(&site, "").args([PROGRAM, "run", "--config", "site.toml"]));
    station.event("Availability noted");
    for size in [56, 1400] {
        let report =
            succeed(&mut net.tool(&site, &format!("ping -n -c 1 -W 60 -s {size} 10.1.0.14")));
        assert!(report.contains("from 10.1.0.14") && report.contains("1 received"), "{report}");
        station.event("Ping reply 208.0.63.97 to 10.1.0.1");
    }
    assert!(!succeed(&mut net.tool(&site, "ip route show table all")).contains("208."));
}

const SEND_TO_MOBILE: &str = "import socket, sys
socket.socket(type=socket.SOCK_DGRAM).sendto(bytes.fromhex(sys.argv[1]), ('127.0.0.1', 5459))";
const SINK: &str = "import socket
s = socket.socket(type=socket.SOCK_DGRAM); s.bind(('192.0.2.2', 5456))
while True: s.recv(2000)";

#[test]
fn a_reflector_on_another_host_is_missed_when_it_is_deaf_or_gone() {
    if !have(&["ip", "ss", "python3"]) {
        return;
    }
    let (Some(hq), Some(server)) = (Namespace::new("base"), Namespace::new("server")) else {
        return skip("network namespaces need root");
    };
    let (_turn, site) = (real_time(), Site::new());
    let ip = |net: &Namespace, step: &str| succeed(&mut net.tool(&site, &format!("ip {step}")));
    ip(&hq, &format!("link add lan type veth peer name lan netns {}", server.0));
    for step in ["addr add 192.0.2.1/30 dev lan", "link set lan up", "link set lo up"] {
        ip(&hq, step);
    }
    ip(&server, "link set lan up");
    let start = |own: u16, peer: u16, gateway: &str, arguments: &str| {
        let audio = format!("udp_listen = \"127.0.0.1:{own}\"\nudp_send = \"127.0.0.1:{peer}\"");
        let file = format!("{own}.toml");
        site.write(
            &file,
            format!("[radio]\nsource = \"udp\"\n[audio]\n{audio}\n{VOX}[gateway]\n{gateway}"),
        );
        Running::start(
            hq.tool(&site, "")
                .args([PROGRAM, "run", "--config", &file])
                .args(arguments.split_whitespace()),
        )
    };
    let station = start(
        7355,
        7356,
        "reflector_listen = \"192.0.2.1:5457\"\nreflector_send = \"192.0.2.2:5456\"",
        "",
    );
    let mobile =
        start(7356, 7355, "reflector_listen = \"127.0.0.1:5459\"", "--role mobile --llid 54");
    mobile.event("Registered as 10.1.0.2");
    let send = |text: &str| {
        let octets = hex::encode(datagram(2, 1, 9000, text.as_bytes()));
        succeed(hq.tool(&site, "python3 -c").args([SEND_TO_MOBILE, &octets]));
    };

    // Nobody answers ARP, which takes seconds to learn.
    send("to a host that is off");
    station.event("too late to refuse");
    send("while it is in doubt");
    assert!(mobile.event("refused by the radio").to_string().contains("in doubt"));

    ip(&server, "addr add 192.0.2.2/30 dev lan");
    send("to a host with no listener");
    station.event("nothing is listening");
    while !mobile.event("refused by the radio").to_string().contains("no listener") {}

    let _sink = Background::start(server.tool(&site, "python3 -c").arg(SINK));
    until("the listener", || succeed(&mut server.tool(&site, "ss -uln")).contains("5456"));
    send("to the listener");
    station.event(r#""event":"alarm_cleared","about":"gateway""#);
}

#[test]
fn a_console_can_watch_a_station_by_multicast() {
    let Some(net) = have(&["ip"]).then(|| Namespace::new("multicast")).flatten() else {
        return skip("network namespaces need root");
    };
    let site = Site::new();
    for step in ["link set lo up multicast on", "route add 239.0.0.0/8 dev lo"] {
        succeed(&mut net.tool(&site, &format!("ip {step}")));
    }
    site.write(
        "station.toml",
        "[gateway]\nreflector = false\n[p25cai]\nsend_to = [\"239.25.0.1:23456\"]",
    );
    site.write("watcher.toml", "[radio]\nsource = \"p25cai\"\n[gateway]\nreflector = false\n[p25cai]\nlisten = \"239.25.0.1:23456\"");
    let [watcher, _station] = ["watcher.toml", "station.toml"]
        .map(|file| Running::start(net.tool(&site, "").args([PROGRAM, "run", "--config", file])));
    watcher.event(r#""direction":"in""#);
    watcher.event(r#""direction":"out""#);
}
