//! Audio over UDP, as SDR programs send it: signed 16-bit little-endian at 48 kHz, with no
//! header. The output is mono, and runs all the time, in silence if need be, so it can feed another p25base.

use std::collections::VecDeque;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use super::path::{AudioPath, BRISK, RELAXED};
use super::udp_layout::Layout;
use super::wav::to_i16;
use crate::clock::span;
use crate::device::network::{listen, names, unless_empty};
use crate::engine::ports::{Fault, Playback, REST};
use crate::settings::Audio;

/// 5 ms.
const SAMPLES_PER_DATAGRAM: usize = 240;
/// Read at one go, so that a flood cannot hold up the transmitter.
const DATAGRAMS_PER_READ: usize = 256;
/// A datagram of more samples than the first is handed on the second at a time, as a sound card's
/// audio would be, so that carrier sense sees all that happens in it.
const LONG: usize = 2048;
const SLICE: usize = 480;
const LONGEST_BACKLOG: Duration = Duration::from_millis(200);

pub struct UdpAudio {
    socket: UdpSocket,
    listen: SocketAddr,
    peer: SocketAddr,
    buffer: Vec<u8>,
    layout: Layout,
    /// What is left of the last datagram, if that was long; and when it came, and its length.
    unread: VecDeque<f32>,
    long: Option<(Instant, Duration)>,
    opened: Instant,
    next_datagram: Instant,
    playing: VecDeque<f32>,
    trim: f32,
    broken: bool,
}

impl UdpAudio {
    pub fn open(settings: &Audio) -> Result<UdpAudio, Fault> {
        let (own, peer) = names::pair(&settings.udp_listen, &settings.udp_send)?;
        Ok(UdpAudio {
            socket: listen(own, "audio.udp_listen")?,
            listen: own,
            peer,
            unread: VecDeque::new(),
            long: None,
            buffer: vec![0; 1 << 16],
            layout: Layout::new(settings),
            opened: Instant::now(),
            next_datagram: Instant::now(),
            playing: VecDeque::new(),
            trim: 1.0,
            broken: false,
        })
    }

    fn send_what_is_due(&mut self) {
        if self.next_datagram.elapsed() > LONGEST_BACKLOG {
            (self.next_datagram, self.broken) = (Instant::now(), true);
        }
        while self.next_datagram <= Instant::now() {
            let sample =
                |_| to_i16(self.trim * self.playing.pop_front().unwrap_or(0.0)).to_le_bytes();
            let datagram: Vec<u8> = (0..SAMPLES_PER_DATAGRAM).flat_map(sample).collect();
            self.broken |= self.socket.send_to(&datagram, self.peer).is_err();
            self.next_datagram += span(SAMPLES_PER_DATAGRAM);
        }
    }
}

impl AudioPath for UdpAudio {
    fn wait(&mut self, playing: bool) {
        if self.unread.is_empty() {
            std::thread::park_timeout(if playing { BRISK } else { RELAXED });
        }
    }

    fn rest(&mut self) {
        match self.long {
            Some(_) => self.wait(false),
            None => std::thread::park_timeout(REST),
        }
    }

    fn long_piece(&self) -> Option<Duration> {
        self.long.map(|(_, length)| length)
    }

    fn input_delay(&self) -> Duration {
        self.long.map_or(Duration::ZERO, |(came, _)| came.elapsed() + span(self.unread.len()))
    }

    fn read(&mut self, audio: &mut Vec<f32>) -> Result<(), Fault> {
        self.send_what_is_due();
        for _ in 0..DATAGRAMS_PER_READ {
            if !self.unread.is_empty() {
                break;
            }
            let received = unless_empty(self.socket.recv(&mut self.buffer));
            let received = received
                .map_err(|error| Fault(format!("UDP audio on {}: {error}", self.listen)))?;
            let Some(length) = received else { break };
            let samples =
                self.buffer[..length].as_chunks().0.iter().copied().map(i16::from_le_bytes);
            let samples = self.layout.channel(samples.collect(), self.opened.elapsed());
            self.long = (samples.len() > LONG).then(|| (Instant::now(), span(samples.len())));
            self.unread.extend(samples.into_iter().map(|sample| f32::from(sample) / 32_768.0));
            if self.long.is_none() {
                audio.extend(self.unread.drain(..));
            }
        }
        audio.extend(self.unread.drain(..self.unread.len().min(SLICE)));
        Ok(())
    }

    fn play(&mut self, audio: Vec<f32>) -> Result<(), Fault> {
        (self.playing, self.trim, self.broken) = (audio.into(), 1.0, false);
        Ok(())
    }

    fn playback(&mut self) -> Playback {
        match (self.broken, self.playing.is_empty()) {
            (true, _) => Playback::Broken,
            (false, true) => Playback::Finished,
            (false, false) => Playback::Playing,
        }
    }

    fn trim(&mut self, gain: f32) {
        self.trim = gain;
    }

    fn stop(&mut self) {
        self.playing.clear();
    }

    fn silence_advice(&self) -> String {
        format!(
            "No audio is arriving on UDP {}, so nothing is being sent. Start the program that sends it.",
            self.listen
        )
    }
}
