//! A station whose receiver is an `rtl_tcp` server of the test's own.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::support::{Running, Site, free_port, real_time};
use crate::udp_link::{End, VOX, datagram};

const CHANNEL_HZ: f64 = 155.1e6;
const ERROR_PPM: f64 = 47.0;
/// Pairs sent at a time: 50 ms at the test's rate, about as the real server's are at its fastest.
const BLOCK: usize = 60_000;

#[derive(Default)]
struct Air {
    /// The modulation that is still to be sent.
    signal: VecDeque<i16>,
    stalled: bool,
}

/// Serves one client after another, at the frequency and rate that each asks for.
fn serve(air: &Arc<Mutex<Air>>) -> u16 {
    let (listener, air) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::downgrade(air));
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let Some(air) = air.upgrade() else { return };
            stream_to(stream.unwrap(), &air).ok();
        }
    });
    port
}

fn stream_to(mut stream: TcpStream, air: &Mutex<Air>) -> std::io::Result<()> {
    stream.write_all(b"RTL0\0\0\0\x05\0\0\0\x1d")?;
    let mut values = [0; 16];
    while values[4] == 0 {
        let mut command = [0; 5];
        stream.read_exact(&mut command)?;
        values[usize::from(command[0])] = u32::from_be_bytes(command[1..].try_into().unwrap());
    }
    let (centre_hz, rate) = (f64::from(values[1]) * (1.0 + ERROR_PPM * 1e-6), values[2]);
    let (start, mut phase, mut seed) = (Instant::now(), 0.0_f64, 1_u64);
    for count in 1.. {
        let due = start + Duration::from_secs(count * BLOCK as u64) / rate;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        while air.lock().unwrap().stalled {
            std::thread::sleep(Duration::from_millis(10));
        }
        let (mut octets, mut air) = (Vec::new(), air.lock().unwrap());
        for _ in 0..BLOCK * 48_000 / rate as usize {
            let sample = air.signal.pop_front();
            let hz = CHANNEL_HZ - centre_hz + f64::from(sample.unwrap_or(0)) * 12_000.0 / 32_768.0;
            for _ in 0..rate / 48_000 {
                phase = (phase + TAU * hz / f64::from(rate)) % TAU;
                let carrier = sample.map_or([0.0; 2], |_| [phase.cos(), phase.sin()]);
                octets.extend(carrier.map(|part| {
                    seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                    (128.0 + 12.0 * part) as u8 + (seed >> 60) as u8
                }));
            }
        }
        drop(air);
        stream.write_all(&octets)?;
    }
    Ok(())
}

fn settings(port: u16) -> String {
    format!(
        "[sdr]\nrole = \"receiver\"\nserver = \"127.0.0.1:{port}\"\nfrequency_mhz = 155.1\nrate_hz = 1200000\n"
    )
}

#[test]
fn it_receives_and_senses_the_channel_and_comes_back_from_a_stall() {
    let _turn = real_time();
    let (site, air) = (Site::new(), Arc::new(Mutex::new(Air::default())));
    let output = UdpSocket::bind("127.0.0.1:0").unwrap();
    let ports = (free_port(), output.local_addr().unwrap().port());
    let station =
        End::start(&site, "site.toml", ports, "", &format!("{VOX}{}", settings(serve(&air))));
    let say = |text: &str| {
        let packet = hex::encode(datagram(2, 1, 6540, text.as_bytes()));
        let audio = site.encode(&format!("--inbound --llid 54 --confirmed --hex {packet}"));
        // A radio repeats what is not answered.
        for _ in 0..30 {
            air.lock().unwrap().signal.extend(&audio);
            if station.running.event_within(r#""kind":"ACK""#, Duration::from_secs(3)).is_some() {
                return;
            }
        }
        panic!("{text} was never acknowledged");
    };
    say("first");

    air.lock().unwrap().signal.extend([0; 5 * 48_000]);
    std::thread::sleep(Duration::from_secs(1));
    station.send(&datagram(1, 2, 9000, b"after the call"));
    station.running.event(r#""size":42"#);
    assert!(air.lock().unwrap().signal.is_empty());

    air.lock().unwrap().stalled = true;
    station.running.event("it has stopped sending");
    air.lock().unwrap().stalled = false;
    station.running.event(r#""event":"alarm_cleared","about":"radio""#);
    say("second");
}

#[test]
fn a_server_that_is_missing_or_is_something_else_is_named() {
    let (site, listener) = (Site::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let write = |sdr: &str| {
        let audio = format!(
            "udp_listen = \"127.0.0.1:{}\"\nudp_send = \"127.0.0.1:{}\"",
            free_port(),
            free_port()
        );
        site.write(
            "site.toml",
            format!(
                "[radio]\nsource = \"udp\"\n[audio]\n{audio}\n[gateway]\nreflector = false\n{sdr}"
            ),
        );
    };
    write("[sdr]\nrole = \"monitor\"");
    assert!(site.error("run --config site.toml").contains("sdr.frequency_mhz"));
    write(&settings(listener.local_addr().unwrap().port()));
    let station = Running::start(&mut site.command("run --config site.toml"));
    listener.accept().unwrap().0.write_all(b"HTTP/1.1 400 Bad Request").unwrap();
    station.event("is not rtl_tcp");
    drop(listener);
    station.event("refused");
}

#[cfg(unix)]
#[test]
fn an_e4000_is_given_a_gain_that_it_has_and_the_server_is_not_reset() {
    let (site, listener) = (Site::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let sdr = settings(listener.local_addr().unwrap().port());
    let station = End::start(
        &site,
        "site.toml",
        (free_port(), free_port()),
        "",
        &format!("{VOX}{sdr}gain_db = 30"),
    );
    let mut stream = listener.accept().unwrap().0;
    stream.write_all(b"RTL0\0\0\0\x01\0\0\0\x0e").unwrap();
    let mut command = [0; 5];
    while command[0] != 4 {
        stream.read_exact(&mut command).unwrap();
    }
    assert_eq!(u32::from_be_bytes(command[1..].try_into().unwrap()), 290);
    // With samples unread, a plain close is a reset.
    let mut samples = stream.try_clone().unwrap();
    std::thread::spawn(move || while samples.write_all(&[128; 1 << 16]).is_ok() {});
    std::thread::sleep(Duration::from_millis(300));
    let reader =
        std::thread::spawn(move || stream.read(&mut command).map_err(|error| error.kind()));
    station.running.process.signal("TERM");
    assert_eq!(reader.join().unwrap(), Ok(0));
}
