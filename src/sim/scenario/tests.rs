use std::collections::VecDeque;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::process::{Command as Program, Stdio};
use std::time::{Duration, Instant};

use super::*;
use crate::clock::{Time, ms};
use crate::sim::channel::STEP;

fn scenario(plot: Plot, mobiles: u32) -> Scenario {
    Scenario {
        plot,
        mobiles,
        voice_load: None,
        conditions: Conditions::steady(20.0),
        terrain: Terrain::default(),
        hookup: Hookup::default(),
        faults: Settings::default().faults,
        combine: false,
        encrypted: false,
        seed: 101,
    }
}

fn assert_nothing_is_lost(report: &Report) {
    assert_eq!(report.briefings.done, u64::from(report.mobiles), "{report:#?}");
    let faults = [report.texts.failed, report.alarms.failed, report.texts_failed];
    assert_eq!(
        (faults, report.shown_twice, report.keyed_over_voice),
        ([0; 3], 0, 0),
        "{report:#?}"
    );
}

#[test]
fn thirty_radios_come_on_shift_and_each_is_briefed_once() {
    let report = scenario(Plot::ShiftChange, 30).run(|_| {}).unwrap();
    assert_nothing_is_lost(&report);
    let ready = report.all_ready_s.unwrap();
    assert!((report.air_time_floor_s.unwrap()..160.0).contains(&ready), "{report:#?}");
    assert!(report.texts.median_s < 2.0 && report.longest_alarm_wait_ms < 100, "{report:#?}");
    assert!(report.station_alarms.contains("overload"));
}

#[test]
fn so_do_thirty_that_are_keyed() {
    let report =
        Scenario { encrypted: true, ..scenario(Plot::ShiftChange, 30) }.run(|_| {}).unwrap();
    assert_nothing_is_lost(&report);
    assert!(report.air_time_floor_s.unwrap() > 71.0, "in clear it is 70 s: {report:#?}");
    assert!(report.all_ready_s.unwrap() < 200.0 && report.texts.median_s < 2.0, "{report:#?}");
}

#[test]
fn in_an_incident_every_alarm_is_acknowledged_at_the_first_free_moment() {
    let report = scenario(Plot::Incident, 10).run(|_| {}).unwrap();
    assert_nothing_is_lost(&report);
    assert!(report.alarms.done == 3 && report.longest_alarm_wait_ms < 100, "{report:#?}");
    assert_eq!((report.queries.done, report.queries.failed), (10, 0));
}

/// A station in a process of its own, and the far ends of its audio and its API.
struct Outside {
    station: std::process::Child,
    audio: UdpSocket,
    api: std::net::SocketAddr,
    token: String,
    folder: tempfile::TempDir,
}

impl Drop for Outside {
    fn drop(&mut self) {
        self.station.kill().ok();
        self.station.wait().ok();
    }
}

impl Outside {
    fn start() -> Outside {
        let program = std::env::var("P25BASE").expect("P25BASE must name the program");
        let folder = tempfile::tempdir().unwrap();
        let [audio, theirs] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        let [ours, listen] = [&audio, &theirs].map(|socket| socket.local_addr().unwrap());
        let api = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        drop(theirs);
        let settings = format!(
            "radio.source = 'udp'\naudio = {{ udp_listen = '{listen}', udp_send = '{ours}' }}\n\
             ptt.method = 'audio-only'\ngateway.reflector = false\n\
             services.acknowledge_alarms = 'always'\napi = {{ enabled = true, listen = '{api}' }}"
        );
        let config = folder.path().join("station.toml");
        std::fs::write(&config, settings).unwrap();
        let command = |arguments: &str| {
            let mut command = Program::new(&program);
            command.args(arguments.split(' ')).arg("--config").arg(&config);
            command
        };
        let token = command("token add test --role dispatcher").output().unwrap().stdout;
        let events = std::fs::File::create(folder.path().join("events")).unwrap();
        let station = command("run --json").stdout(Stdio::from(events)).spawn().unwrap();
        std::thread::sleep(Duration::from_secs(3));
        audio.connect(listen).and_then(|()| audio.set_nonblocking(true)).unwrap();
        Outside { station, audio, api, token: String::from_utf8(token).unwrap(), folder }
    }

    /// On a thread, since the air does not wait for the answer.
    fn write(&self, command: Command) {
        let (text, to) = match command {
            Command::SendText(draft) => (draft.text, vec![draft.to]),
            Command::SendCopies(draft, to) => (draft.text, to.iter().map(|to| to.0).collect()),
            _ => unreachable!(),
        };
        let (api, token) = (self.api, self.token.trim().to_owned());
        std::thread::spawn(move || {
            for to in to {
                let body = format!(r#"{{"to": {to}, "text": "{text}", "via": "screen"}}"#);
                let (mut stream, length) = (TcpStream::connect(api).unwrap(), body.len());
                let head = format!("Authorization: Bearer {token}\r\nContent-Length: {length}");
                write!(stream, "POST /v1/messages HTTP/1.0\r\n{head}\r\n\r\n{body}").unwrap();
                stream.read_to_end(&mut Vec::new()).unwrap();
                std::thread::sleep(ms(100));
            }
        });
    }
}

/// `MOBILES` is the size of the fleet.
#[test]
#[ignore = "runs in real time, against the program that P25BASE names"]
fn a_change_of_shift_over_udp_audio() {
    let mobiles = std::env::var("MOBILES").map_or(30, |count| count.parse().unwrap());
    let (scenario, mut settings) = (scenario(Plot::ShiftChange, mobiles), Settings::default());
    let (mut world, mut script, mut observer) = scenario.stage(&mut settings);
    let (outside, began) = (Outside::start(), Instant::now());
    let (mut arriving, mut keyed_until, mut buffer) = (VecDeque::new(), Time(0), [0; 4096]);
    while !observer.is_over(&script, world.now) {
        std::thread::sleep((world.now - Time(0)).saturating_sub(began.elapsed()));
        script.cue(&mut world).into_iter().for_each(|command| outside.write(command));
        while let Ok(length) = outside.audio.recv(&mut buffer) {
            let samples = buffer[..length].as_chunks().0.iter().map(|&s| i16::from_le_bytes(s));
            let samples: Vec<f32> = samples.map(|s| f32::from(s) / 32768.0).collect();
            let is_sound = samples.iter().any(|&sample| sample != 0.0);
            if is_sound && world.now >= keyed_until && arriving.is_empty() {
                // Against jitter.
                arriving.extend([0.0; 5 * STEP]);
            }
            arriving.extend(samples.into_iter().filter(|_| is_sound));
        }
        // The radio is keyed by the sound, and holds for as long as PTT would.
        if !arriving.is_empty() {
            keyed_until = world.now + settings.transmit.timing().lag;
        }
        let sound: [f32; STEP] = std::array::from_fn(|_| arriving.pop_front().unwrap_or(0.0));
        let is_keyed = world.now < keyed_until;
        let heard = world.step(is_keyed.then_some(&sound));
        let gain = if is_keyed { 0.0 } else { 32767.0 };
        let octets: Vec<u8> =
            heard.iter().flat_map(|s| ((s * gain) as i16).to_le_bytes()).collect();
        outside.audio.send(&octets).unwrap();
        observer.watch(&mut script, &mut world, is_keyed, &[]);
    }
    let report = observer.report(&scenario, &script, &world);
    println!("{}", serde_json::to_string(&report).unwrap());
    let events = std::fs::read_to_string(outside.folder.path().join("events")).unwrap();
    assert!(events.contains(r#""state":"delivered""#) && !events.contains(r#""state":"failed""#));
    assert!(report.all_ready_s.is_some());
    assert_nothing_is_lost(&report);
}
