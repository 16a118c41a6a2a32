//! A real radio: an audio path and a PTT.

use std::time::{Duration, Instant};

use crate::device::audio::card::Card;
use crate::device::audio::path::{AudioPath, BRISK};
use crate::device::audio::rtl_tcp::Sdr;
use crate::device::audio::udp::UdpAudio;
use crate::device::keying::{self, Guard};
use crate::device::network::names;
use crate::device::system::lock::{Lock, Stay};
use crate::engine::Halt;
use crate::engine::ports::{Fault, Keying, Playback, Radio};
use crate::modem::iq::Monitored;
use crate::settings::{PttMethod, SdrRole, Settings, Source};

/// With no audio for this long, nothing is known about the channel.
const STALE: Duration = Duration::from_millis(120);
/// Audio that comes in long pieces vouches for the channel only this long after each.
const FRESH: Duration = Duration::from_millis(30);
const SILENT: Duration = Duration::from_secs(2);

pub struct Rig {
    /// First, so that it is dropped, and PTT released, before anything slow.
    ptt: Guard,
    audio: Box<dyn AudioPath>,
    /// A software radio, and whether it takes the place of the audio path's input.
    sdr: Option<Sdr>,
    sdr_receives: bool,
    playing: bool,
    resting: bool,
    last_audio: Instant,
    _locks: Vec<Lock>,
}

impl Rig {
    pub fn open(settings: &Settings, halt: &Halt, stay: Stay) -> Result<Rig, Fault> {
        // Before anything is opened: opening a serial port moves the lines of whoever has it.
        let _locks = locks(settings, stay)?;
        let longest = Duration::from_secs(settings.transmit.longest_key_down_s.0.into());
        let open_ptt = || Guard::new(keying::open(&settings.ptt)?, longest, halt.clone());
        // PTT goes first, so that whatever else fails the radio is unkeyed. But opening a serial port
        // blips a radio that keys on high, and that must not happen at every try for a missing card.
        let blips = keying::opening_only_blips(&settings.ptt);
        let early = (!blips).then(open_ptt).transpose()?;
        let (role, reader) = (settings.sdr_role(), std::thread::current());
        let (receives, transmits) =
            (role != SdrRole::Receiver, settings.ptt.method != PttMethod::None);
        let audio: Box<dyn AudioPath> = match settings.radio.source {
            Source::Udp => Box::new(UdpAudio::open(&settings.audio)?),
            _ => Box::new(Card::open(&settings.audio, receives, transmits, halt)?),
        };
        let sdr = (role != SdrRole::None)
            .then(|| Sdr::start(settings, (!receives).then_some(reader)))
            .transpose()?;
        let ptt = early.map_or_else(open_ptt, Ok)?;
        Ok(Rig { _locks, sdr, sdr_receives: !receives, ..Rig::new(audio, ptt) })
    }

    pub fn new(audio: Box<dyn AudioPath>, ptt: Guard) -> Rig {
        let last_audio = Instant::now();
        Rig {
            ptt,
            audio,
            sdr: None,
            sdr_receives: false,
            playing: false,
            resting: false,
            last_audio,
            _locks: Vec::new(),
        }
    }

    fn long_piece(&self) -> Option<Duration> {
        self.audio.long_piece().filter(|_| !self.sdr_receives)
    }

    /// The software radio, if it is the receiver.
    fn receiver(&self) -> Option<&Sdr> {
        self.sdr.as_ref().filter(|_| self.sdr_receives)
    }
}

fn locks(
    settings @ Settings { radio, audio, ptt, .. }: &Settings,
    stay: Stay,
) -> Result<Vec<Lock>, Fault> {
    let mut devices = Vec::new();
    if ptt.method == PttMethod::Rigctld {
        devices
            .push((names::first(&ptt.rigctld)?.to_string(), format!("rigctld at {}", ptt.rigctld)));
    } else if ptt.method.is_serial() || ptt.method == PttMethod::Cm108 {
        let port = std::fs::canonicalize(&ptt.port).unwrap_or_else(|_| ptt.port.clone().into());
        devices.push((port.display().to_string(), format!("the PTT port {:?}", ptt.port)));
    }
    if radio.source == Source::SoundCard && settings.sdr_role() != SdrRole::Receiver {
        // A sound server's "default" is whatever these say, and each channel may have its own radio.
        let route = ["PULSE_SERVER", "PULSE_SOURCE", "ALSA_CONFIG_PATH"].map(std::env::var_os);
        devices.push((
            format!("{} {:?} {route:?}", audio.input, audio.input_channel),
            format!("the sound input {:?}", audio.input),
        ));
    }
    devices.iter().map(|(name, what)| Lock::device(name, what, stay)).collect()
}

impl Radio for Rig {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        match self.keying() {
            Some(keying) if keying.is_changing() => std::thread::sleep(BRISK),
            // The keyer may have confirmed already, and the audio should not wait any longer.
            Some(Keying::On { .. }) if !self.playing => std::thread::sleep(BRISK),
            _ if self.resting => self.audio.rest(),
            _ => self.audio.wait(self.playing),
        }
        self.ptt.health()?;
        let before = audio.len();
        self.audio.read(audio)?;
        match &mut self.sdr {
            Some(sdr) if self.sdr_receives => {
                audio.truncate(before);
                sdr.read(audio);
            }
            Some(sdr) => sdr.read(&mut Vec::new()),
            None => {}
        }
        if audio.len() > before {
            self.last_audio = Instant::now();
        }
        Ok(())
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        self.playing = true;
        self.audio.play(audio)
    }

    fn playback(&mut self) -> Playback {
        match self.audio.playback() {
            Playback::Playing | Playback::Finished if self.ptt.lapsed() => Playback::Broken,
            playback => playback,
        }
    }

    fn output_delay(&self) -> Duration {
        self.audio.output_delay()
    }

    fn input_delay(&self) -> Duration {
        self.receiver().map_or(self.audio.input_delay(), |sdr| sdr.delay)
    }

    fn trim(&mut self, gain: f32) {
        self.audio.trim(gain);
    }

    fn stop(&mut self) {
        self.playing = false;
        self.audio.stop();
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.sdr.iter().for_each(|sdr| sdr.key(keyed));
        self.ptt.set(keyed)
    }

    fn keying(&self) -> Option<Keying> {
        self.ptt.keying()
    }

    fn carrier_line(&mut self) -> Option<bool> {
        self.ptt.carrier()
    }

    fn shows_signal(&self) -> bool {
        self.receiver().is_some_and(|sdr| sdr.occupied)
    }

    fn take_monitored(&mut self) -> Vec<Monitored> {
        self.sdr.as_mut().map(|sdr| std::mem::take(&mut sdr.monitored)).unwrap_or_default()
    }

    fn is_late(&self) -> bool {
        let heard_at = self.receiver().map_or(Some(self.last_audio), |sdr| sdr.heard_at);
        heard_at.is_none_or(|heard_at| {
            heard_at.elapsed() > STALE + self.long_piece().unwrap_or_default()
        })
    }

    fn is_between_pieces(&self) -> bool {
        self.long_piece().is_some() && self.audio.input_delay() > FRESH
    }

    fn take_overruns(&mut self) -> u64 {
        self.audio.take_overruns() + self.receiver().map_or(0, Sdr::take_overruns)
    }

    fn rest(&mut self, resting: bool) {
        self.resting = resting;
    }

    fn warning(&self) -> Option<String> {
        let is_silent = !self.sdr_receives && self.last_audio.elapsed() > SILENT;
        is_silent.then(|| self.audio.silence_advice()).or_else(|| self.sdr.as_ref()?.trouble())
    }
}
