//! The real sound-card path, on a private PulseAudio server with two null sinks.

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Background, PROGRAM, Running, Site, have, real_time, succeed, until};

const TOOLS: [&str; 4] = ["pulseaudio", "pactl", "paplay", "parec"];
const ALARM: &str = r#""event":"alarm","about":"radio""#;

/// `audio` is the body of that section of the settings.
fn card_site(audio: &str) -> Site {
    let site = Site::new();
    site.write(
        ".asoundrc",
        "pcm.!default { type pulse }\npcm.radio { type plug slave.pcm default }",
    );
    site.write("card.toml", format!("[radio]\nsource = \"sound-card\"\n[audio]\n{audio}\n[ptt]\nmethod = \"audio-only\"\n[gateway]\nreflector = false"));
    site
}

fn client(site: &Site, program: &str, arguments: &str) -> Command {
    let mut command = site.tool(program, arguments);
    command.env("PULSE_SERVER", format!("unix:{}", site.path("pulse.socket").display()));
    command.env("PULSE_SOURCE", "from_radio.monitor").env("PULSE_SINK", "to_radio");
    command
}

fn server(site: &Site) -> Background {
    std::fs::remove_file(site.path("pulse.socket")).ok();
    let mut command =
        site.tool("pulseaudio", "-n --exit-idle-time=-1 --use-pid-file=no --disable-shm");
    for sink in ["from_radio", "to_radio"] {
        command.args(["-L", &format!("module-null-sink sink_name={sink} rate=48000 norewinds=1")]);
    }
    command.args([
        "-L",
        &format!(
            "module-native-protocol-unix auth-anonymous=1 socket={}",
            site.path("pulse.socket").display()
        ),
    ]);
    let server = Background::start(command.stderr(Stdio::null()));
    until("PulseAudio", || client(site, "pactl", "info").output().unwrap().status.success());
    server
}

/// Plays a confirmed packet to the station, as a radio would until it is answered, and decodes
/// what the station's output carried.
fn exchange(site: &Site, station: &Running, text: &str) {
    site.write_wav(
        "packet.wav",
        &[vec![0; 12_000], site.encode(&format!("--llid 54 --inbound --confirmed --text {text}"))]
            .concat(),
    );
    let capture = std::fs::File::create(site.path("sent.raw")).unwrap();
    let _recorder = Background::start(
        client(
            site,
            "parec",
            "-d to_radio.monitor --rate=48000 --channels=1 --format=s16le --latency-msec=20",
        )
        .stdout(capture),
    );
    until("an ACK in the station's output", || {
        succeed(&mut client(site, "paplay", "-d from_radio packet.wav"));
        station.event_within(r#""kind":"ACK""#, Duration::from_secs(3));
        std::thread::sleep(Duration::from_millis(300));
        let decoded = succeed(
            site.command("decode - --json")
                .stdin(std::fs::File::open(site.path("sent.raw")).unwrap()),
        );
        decoded.contains(r#""response":"ack""#)
    });
}

#[test]
fn a_packet_is_decoded_live_and_acknowledged_even_after_the_server_restarts() {
    if !have(&TOOLS) {
        return;
    }
    let (_turn, site) = (real_time(), card_site(""));
    let pulse = server(&site);
    let station = Running::start(&mut client(&site, PROGRAM, "run --config card.toml"));
    exchange(&site, &station, "first");
    drop(pulse);
    station.event(ALARM);
    let _pulse = server(&site);
    station.event("alarm_cleared");
    exchange(&site, &station, "second");
}

#[test]
fn any_name_that_alsa_knows_will_do() {
    if !have(&TOOLS) {
        return;
    }
    // Neither is listed: one has no hint, and the other has an argument.
    let (_turn, site) = (real_time(), card_site("input = \"radio\"\noutput = \"plug:default\""));
    let _pulse = server(&site);
    let station = Running::start(&mut client(&site, PROGRAM, "run --config card.toml"));
    exchange(&site, &station, "named");
}

#[test]
fn a_frozen_server_raises_the_alarm_and_holds_nothing_up() {
    if !have(&TOOLS) {
        return;
    }
    let (_turn, site) = (real_time(), card_site(""));
    let pulse = server(&site);
    let mut station = Running::start(&mut client(&site, PROGRAM, "run --config card.toml"));
    exchange(&site, &station, "before");
    pulse.signal("STOP");
    station.event(ALARM);
    station.event("does not answer");
    pulse.signal("CONT");
    station.event("alarm_cleared");
    exchange(&site, &station, "after");
    pulse.signal("STOP");
    station.process.signal("TERM");
    until("the end", || station.process.0.try_wait().unwrap().is_some());
    assert!(station.process.0.wait().unwrap().success());

    let late = client(&site, PROGRAM, "run --config card.toml").output().unwrap();
    assert!(String::from_utf8_lossy(&late.stderr).contains("does not answer"), "{late:?}");
}
