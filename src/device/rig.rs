//! A real radio: an audio path and a PTT.

use std::time::{Duration, Instant};

use super::card::Card;
use super::lock::Lock;
use super::ptt::{self, Guard};
use super::udp_audio::UdpAudio;
use crate::settings::{PttMethod, Settings, Source};
use crate::station::Halt;
use crate::station::ports::{Fault, Keying, Playback, Radio};

/// With no audio for this long, nothing is known about the channel.
const STALE: Duration = Duration::from_millis(120);
const SILENT: Duration = Duration::from_secs(2);
/// Between looks while PTT waits on something that gives no notice.
const BRISK: Duration = Duration::from_millis(1);
/// Between looks otherwise: short beside the time that carrier sense takes.
const RELAXED: Duration = Duration::from_millis(8);

/// The audio half of [`Radio`].
pub trait AudioPath {
    /// Waits until there may be audio to read, or news of what is playing.
    fn wait(&mut self, playing: bool) {
        std::thread::sleep(if playing { BRISK } else { RELAXED });
    }

    /// Appends what has arrived, without waiting.
    fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault>;

    fn take_overruns(&mut self) -> u64 {
        0
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault>;

    fn playback(&mut self) -> Playback;

    fn output_delay(&self) -> Duration {
        Duration::ZERO
    }

    fn input_delay(&self) -> Duration {
        Duration::ZERO
    }

    fn trim(&mut self, gain: f32);

    fn stop(&mut self);

    /// What to tell the operator if no audio is arriving.
    fn silence_advice(&self) -> String;
}

pub struct Rig {
    /// First, so that it is dropped, and PTT released, before anything slow.
    ptt: Guard,
    audio: Box<dyn AudioPath>,
    playing: bool,
    last_audio: Instant,
    _locks: Vec<Lock>,
}

impl Rig {
    pub fn open(settings: &Settings, halt: &Halt) -> Result<Rig, Fault> {
        // Before anything is opened: opening a serial port moves the lines of whoever has it.
        let _locks = locks(settings)?;
        let longest = Duration::from_secs(settings.transmit.longest_key_down_s.0.into());
        let open_ptt = || Guard::new(ptt::open(&settings.ptt)?, longest, halt.clone());
        // PTT goes first, so that whatever else fails the radio is unkeyed. But opening a serial port
        // blips a radio that keys on high, and that must not happen at every try for a missing card.
        let blips = ptt::opening_only_blips(&settings.ptt);
        let early = (!blips).then(open_ptt).transpose()?;
        let audio: Box<dyn AudioPath> = match settings.radio.source {
            Source::Udp => Box::new(UdpAudio::open(&settings.audio)?),
            _ => {
                Box::new(Card::open(&settings.audio, settings.ptt.method != PttMethod::None, halt)?)
            }
        };
        let ptt = early.map_or_else(open_ptt, Ok)?;
        Ok(Rig { _locks, ..Rig::new(audio, ptt) })
    }

    pub fn new(audio: Box<dyn AudioPath>, ptt: Guard) -> Rig {
        Rig { ptt, audio, playing: false, last_audio: Instant::now(), _locks: Vec::new() }
    }
}

fn locks(Settings { radio, audio, ptt, .. }: &Settings) -> Result<Vec<Lock>, Fault> {
    let mut devices = Vec::new();
    if ptt.method == PttMethod::Rigctld {
        devices.push((ptt.rigctld.to_string(), format!("rigctld at {}", ptt.rigctld)));
    } else if ptt.method.is_serial() || ptt.method == PttMethod::Cm108 {
        let port = std::fs::canonicalize(&ptt.port).unwrap_or_else(|_| ptt.port.clone().into());
        devices.push((port.display().to_string(), format!("the PTT port {:?}", ptt.port)));
    }
    if radio.source == Source::SoundCard {
        // A sound server's "default" is whatever these say, and each channel may have its own radio.
        let route = ["PULSE_SERVER", "PULSE_SOURCE", "ALSA_CONFIG_PATH"].map(std::env::var_os);
        devices.push((
            format!("{} {:?} {route:?}", audio.input, audio.input_channel),
            format!("the sound input {:?}", audio.input),
        ));
    }
    devices.iter().map(|(name, what)| Lock::device(name, what)).collect()
}

impl Radio for Rig {
    fn receive(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        match self.keying() {
            Some(keying) if keying.is_changing() => std::thread::sleep(BRISK),
            // The keyer may have confirmed already, and the audio should not wait any longer.
            Some(Keying::On { .. }) if !self.playing => std::thread::sleep(BRISK),
            _ => self.audio.wait(self.playing),
        }
        self.ptt.health()?;
        let before = audio.len();
        self.audio.read(audio)?;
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
        self.audio.input_delay()
    }

    fn trim(&mut self, gain: f32) {
        self.audio.trim(gain);
    }

    fn stop(&mut self) {
        self.playing = false;
        self.audio.stop();
    }

    fn key(&mut self, keyed: bool) -> Result<(), Fault> {
        self.ptt.set(keyed)
    }

    fn keying(&self) -> Option<Keying> {
        self.ptt.keying()
    }

    fn carrier_line(&mut self) -> Option<bool> {
        self.ptt.carrier()
    }

    fn is_late(&self) -> bool {
        self.last_audio.elapsed() > STALE
    }

    fn take_overruns(&mut self) -> u64 {
        self.audio.take_overruns()
    }

    fn warning(&self) -> Option<String> {
        (self.last_audio.elapsed() > SILENT).then(|| self.audio.silence_advice())
    }
}
