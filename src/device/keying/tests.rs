//! Each method against a peer that watches it.

mod ways_out;

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, unbounded};
use serialport::{ClearBuffer, DataBits, FlowControl, Parity, SerialPort, StopBits};

use super::serial::Serial;
use super::*;
use crate::clock::ms;
use crate::device::rig::Rig;
use crate::engine::Halt;
use crate::engine::ports::Keying;
use crate::settings;
use crate::testing::{skip, until};

/// A serial port that writes down what is done to it.
#[derive(Clone, Default)]
struct Port(Arc<Mutex<Vec<String>>>);

impl Port {
    fn note(&self, what: String) -> serialport::Result<()> {
        self.0.lock().unwrap().push(what);
        Ok(())
    }

    fn history(&self) -> Vec<String> {
        self.0.lock().unwrap().clone()
    }

    fn is_keyed(&self) -> bool {
        self.history().last().is_some_and(|last| last == "DTR true")
    }

    /// What opening writes is left out of the history.
    fn keyer(&self, settings: &str) -> Box<dyn Keyer> {
        let before = self.history().len();
        let serial = Serial::new(Box::new(self.clone()), ptt(settings));
        self.0.lock().unwrap().truncate(before);
        Box::new(serial)
    }
}

fn ptt(settings: &str) -> Ptt {
    settings::parse(&format!("[ptt]\n{settings}")).unwrap().ptt
}

impl Read for Port {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Ok(0)
    }
}

impl Write for Port {
    fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
        self.note(hex::encode(octets))?;
        Ok(octets.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

macro_rules! unused {
    ($(fn $name:ident($($argument:tt)*) -> $result:ty;)*) => {$(fn $name($($argument)*) -> $result { unimplemented!() })*};
}

impl SerialPort for Port {
    fn write_request_to_send(&mut self, level: bool) -> serialport::Result<()> {
        self.note(format!("RTS {level}"))
    }

    fn write_data_terminal_ready(&mut self, level: bool) -> serialport::Result<()> {
        self.note(format!("DTR {level}"))
    }

    fn read_clear_to_send(&mut self) -> serialport::Result<bool> {
        Ok(true)
    }

    fn clear(&self, _: ClearBuffer) -> serialport::Result<()> {
        Ok(())
    }

    unused! {
        fn name(&self) -> Option<String>;
        fn baud_rate(&self) -> serialport::Result<u32>;
        fn data_bits(&self) -> serialport::Result<DataBits>;
        fn flow_control(&self) -> serialport::Result<FlowControl>;
        fn parity(&self) -> serialport::Result<Parity>;
        fn stop_bits(&self) -> serialport::Result<StopBits>;
        fn timeout(&self) -> Duration;
        fn set_baud_rate(&mut self, _: u32) -> serialport::Result<()>;
        fn set_data_bits(&mut self, _: DataBits) -> serialport::Result<()>;
        fn set_flow_control(&mut self, _: FlowControl) -> serialport::Result<()>;
        fn set_parity(&mut self, _: Parity) -> serialport::Result<()>;
        fn set_stop_bits(&mut self, _: StopBits) -> serialport::Result<()>;
        fn set_timeout(&mut self, _: Duration) -> serialport::Result<()>;
        fn read_data_set_ready(&mut self) -> serialport::Result<bool>;
        fn read_ring_indicator(&mut self) -> serialport::Result<bool>;
        fn read_carrier_detect(&mut self) -> serialport::Result<bool>;
        fn bytes_to_read(&self) -> serialport::Result<u32>;
        fn bytes_to_write(&self) -> serialport::Result<u32>;
        fn try_clone(&self) -> serialport::Result<Box<dyn SerialPort>>;
        fn set_break(&self) -> serialport::Result<()>;
        fn clear_break(&self) -> serialport::Result<()>;
    }
}

#[test]
fn each_serial_method_starts_unkeyed_keys_and_releases() {
    for (settings, released, keyed) in [
        ("method = \"dtr\"", &["DTR false"][..], &["DTR true"][..]),
        ("method = \"dtr\"\ninverted = true", &["DTR true"], &["DTR false"]),
        ("method = \"rts\"", &["RTS false"], &["RTS true"]),
        (
            "method = \"dtr-rts\"\ninverted = true",
            &["DTR true", "RTS true"],
            &["DTR false", "RTS false"],
        ),
        ("method = \"serial-message\"", &["024303"], &["024103"]),
    ] {
        let port = Port::default();
        let mut guard =
            Guard::new(port.keyer(settings), Duration::from_secs(60), Halt::default()).unwrap();
        assert_eq!(port.history(), released);
        until("keying", || guard.set(true).is_ok() && port.history().len() == 2 * keyed.len());
        drop(guard);
        assert_eq!(port.history()[..3 * keyed.len()], [released, keyed, released].concat());
    }
}

#[test]
fn every_method_idles_both_lines_on_opening() {
    for method in ["none", "audio-only", "serial-message", "dtr", "rts", "dtr-rts"] {
        for inverted in [false, true] {
            let port = Port::default();
            let settings = ptt(&format!("method = {method:?}\ninverted = {inverted}"));
            let mut serial = Serial::new(Box::new(port.clone()), settings);
            let idle = [format!("RTS {inverted}"), format!("DTR {inverted}")];
            assert_eq!(port.history(), idle, "{method}");
            serial.set(false).unwrap();
            drop(serial);
            assert!(port.history().iter().all(|step| idle.contains(step) || step == "024303"));
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn closing_drops_the_lines_only_if_low_is_idle() {
    use rustix::termios::{ControlModes, tcgetattr};

    for inverted in [true, false] {
        let (_radio, ours) = serialport::TTYPort::pair().unwrap();
        let name = ours.name().unwrap();
        let watcher = std::fs::File::open(&name).unwrap();
        drop(
            open(&ptt(&format!(
                "method = \"serial-message\"\nport = {name:?}\ninverted = {inverted}"
            )))
            .unwrap(),
        );
        assert_eq!(
            tcgetattr(watcher).unwrap().control_modes.contains(ControlModes::HUPCL),
            !inverted
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn without_its_audio_a_port_is_idled_once_and_then_left_alone() {
    let (mut radio, ours) = serialport::TTYPort::pair().unwrap();
    let taken = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let settings = settings::parse(&format!(
        "[radio]\nsource = \"udp\"\n[audio]\nudp_listen = \"{}\"\n\
         [ptt]\nmethod = \"serial-message\"\nport = {:?}\nbaud = 4800",
        taken.local_addr().unwrap(),
        ours.name().unwrap()
    ))
    .unwrap();
    for _ in 0..3 {
        let fault =
            Rig::open(&settings, &Halt::default(), crate::device::system::lock::Stay::Brief)
                .err()
                .unwrap();
        assert!(fault.0.contains("audio.udp_listen"), "{fault}");
    }
    let mut heard = Vec::new();
    radio.read_to_end(&mut heard).unwrap_err();
    assert_eq!(heard, b"\x02C\x03".repeat(2));
    // The same port, wanted another way, is not left alone.
    assert!(!opening_only_blips(&Ptt { method: PttMethod::Dtr, ..settings.ptt }));
}

#[cfg(unix)]
#[test]
fn a_cm108_is_sent_its_pin_either_way_up() {
    for (settings, released_then_keyed) in
        [("", "00000004000000040400"), ("gpio = 1\ninverted = true", "00000101000000000100")]
    {
        let file = tempfile::NamedTempFile::new().unwrap();
        let device = hid::Hid { path: file.path().into(), file: file.reopen().unwrap() };
        let mut keyer = cm108::Cm108::new(device, &ptt(settings));
        keyer.set(false).and_then(|()| keyer.set(true)).unwrap();
        assert_eq!(hex::encode(std::fs::read(file.path()).unwrap()), released_then_keyed);
    }
}

#[cfg(unix)]
#[test]
fn cm108_opens_neither_a_serial_port_nor_a_file() {
    let (_radio, ours) = serialport::TTYPort::pair().unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    for path in [ours.name().unwrap(), file.path().display().to_string()] {
        let fault = open(&ptt(&format!("method = \"cm108\"\nport = {path:?}"))).err().unwrap();
        assert!(fault.0.contains("not a HID device"), "{fault}");
    }
}

/// A keyer that reports each call, and returns from it only when told to.
struct Gated {
    calls: Sender<&'static str>,
    gate: Receiver<()>,
}

impl Gated {
    fn guard() -> (Guard, Receiver<&'static str>, Sender<()>) {
        let ((calls, seen), (pass, gate)) = (unbounded(), unbounded());
        pass.send(()).unwrap();
        let keyer = Box::new(Gated { calls, gate });
        let guard = Guard::new(keyer, Duration::from_secs(600), Halt::default()).unwrap();
        assert_eq!(seen.recv(), Ok("release"));
        (guard, seen, pass)
    }

    fn call(&self, what: &'static str) -> io::Result<()> {
        self.calls.send(what).ok();
        self.gate.recv().ok();
        Ok(())
    }
}

impl Keyer for Gated {
    fn name(&self) -> String {
        "a slow keyer".into()
    }

    fn set(&mut self, keyed: bool) -> io::Result<()> {
        self.call(if keyed { "key" } else { "release" })
    }

    fn probe(&mut self) -> io::Result<()> {
        self.call("probe")
    }
}

/// Asks for PTT until the keyer is in the middle of keying.
fn begin_keying(guard: &mut Guard, seen: &Receiver<&'static str>, pass: &Sender<()>) {
    until("the command", || {
        guard.set(!guard.lapsed()).unwrap();
        let call = seen.try_recv();
        if call == Ok("probe") {
            pass.send(()).unwrap();
        }
        call == Ok("key")
    });
}

#[test]
fn a_slow_release_is_finished_before_the_next_key_up_is_taken_up() {
    let (mut guard, seen, pass) = Gated::guard();
    begin_keying(&mut guard, &seen, &pass);
    assert!(guard.keying().unwrap().is_changing());
    guard.set(false).unwrap();
    pass.send(()).unwrap();
    assert_eq!(seen.recv(), Ok("release"));
    guard.set(true).unwrap();
    assert_eq!(guard.keying(), Some(Keying::Falling));
    pass.send(()).unwrap();
    // That request was forgotten, and so is one made during a probe.
    assert_eq!(seen.recv(), Ok("probe"));
    guard.set(true).unwrap();
    assert_eq!(guard.keying(), Some(Keying::Off));
}

#[test]
fn a_lease_that_runs_out_during_slow_keying_releases() {
    let (mut guard, seen, pass) = Gated::guard();
    begin_keying(&mut guard, &seen, &pass);
    until("the fault", || guard.health().is_err_and(|fault| fault.0.contains("does not answer")));
    pass.send(()).unwrap();
    assert_eq!((seen.recv(), guard.keying()), (Ok("release"), Some(Keying::Falling)));
    assert!(guard.lapsed());
}

#[test]
fn after_a_halt_nothing_keys_and_nothing_is_wrong() {
    let (port, halt) = (Port::default(), Halt::default());
    let keyer = port.keyer("method = \"dtr\"");
    let mut guard = Guard::new(keyer, Duration::from_secs(60), halt.clone()).unwrap();
    halt.raise();
    until("the port's closing", || guard.set(true).is_ok() && Arc::strong_count(&port.0) == 1);
    assert_eq!((guard.set(true), guard.lapsed()), (Ok(()), true));
    assert_eq!(port.history(), ["DTR false"; 2]);
}

#[test]
fn a_wired_line_is_told_from_none() {
    let carrier = |settings: &str| {
        let keyer = Port::default().keyer(settings);
        Guard::new(keyer, Duration::from_secs(60), Halt::default()).unwrap().carrier()
    };
    assert_eq!([carrier(""), carrier("carrier_detect = \"cts\"")], [None, Some(true)]);
}

#[test]
fn carrier_detect_is_read_either_way_up() {
    let read =
        |more: &str| Port::default().keyer(&format!("method = \"dtr\"\n{more}")).carrier().unwrap();
    let cts = "carrier_detect = \"cts\"";
    assert_eq!(
        [read(""), read(cts), read(&format!("{cts}\ncarrier_detect_inverted = true"))],
        [None, Some(true), Some(false)]
    );
}

#[cfg(unix)]
#[test]
fn a_message_reaches_a_real_terminal_and_its_loss_is_noticed() {
    let (mut radio, ours) = serialport::TTYPort::pair().unwrap();
    let settings = settings::parse(&format!(
        "[ptt]\nmethod = \"serial-message\"\nport = {:?}",
        ours.name().unwrap()
    ))
    .unwrap();
    let guard =
        Guard::new(open(&settings.ptt).unwrap(), Duration::from_secs(60), Halt::default()).unwrap();
    let mut message = [0; 3];
    radio.set_timeout(Duration::from_secs(30)).unwrap();
    radio.read_exact(&mut message).unwrap();
    assert_eq!(&message, b"\x02C\x03");
    drop((radio, ours));
    until("the loss", || guard.health().is_err());
}

#[test]
fn the_real_rigctld_is_keyed_and_released() {
    key_the_real_rigctld("");
}

#[test]
fn the_real_rigctld_is_keyed_and_released_when_it_wants_a_vfo() {
    key_the_real_rigctld(" --vfo");
}

fn key_the_real_rigctld(option: &str) {
    let address = crate::testing::free_address();
    let arguments = format!("-m 1 -P RIG -T 127.0.0.1 -t {}{option}", address.port());
    let Ok(mut daemon) = std::process::Command::new("rigctld").args(arguments.split(' ')).spawn()
    else {
        return skip("rigctld is not installed");
    };
    let host = format!("localhost:{}", address.port()).parse().unwrap();
    let states = std::panic::catch_unwind(|| {
        // The first connection is kept: rigctld may lose one that comes just as another closes.
        let mut watcher = None;
        until("rigctld", || {
            watcher = rigctld::Rigctld::open(&host).ok();
            watcher.is_some()
        });
        let mut watcher = watcher.unwrap();
        let mut guard = Guard::new(
            Box::new(rigctld::Rigctld::open(&host).unwrap()),
            Duration::from_secs(60),
            Halt::default(),
        )
        .unwrap();
        let before = watcher.ask_ptt().unwrap();
        until("keying", || guard.set(true).is_ok() && watcher.ask_ptt().unwrap() == "1");
        drop(guard);
        [before, watcher.ask_ptt().unwrap()]
    });
    daemon.kill().and_then(|()| daemon.wait()).unwrap();
    assert_eq!(states.unwrap(), ["0", "0"]);
}

#[test]
fn the_watchdog_releases_even_if_keying_is_still_being_asked_for() {
    let port = Port::default();
    let mut guard = Guard::new(port.keyer("method = \"dtr\""), ms(100), Halt::default()).unwrap();
    until("the watchdog", || guard.set(true).is_err_and(|fault| fault.0.contains("watchdog")));
    until("release", || port.history() == ["DTR false", "DTR true", "DTR false"]);
}
