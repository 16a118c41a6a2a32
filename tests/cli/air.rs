//! Radios as a station on P25CAI meets them. The frames are made here, and not by the program's encoder.

use std::net::UdpSocket;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use crate::support::{PATIENCE, free_port};

const DISPATCH: [u8; 3] = [0xFF, 0xFF, 0xFC];
/// Radios from here up are the probes of [`Air::answers`].
pub const PROBES: u32 = 900_000;

#[derive(Clone, Copy, Debug)]
pub enum Signal {
    Alarm,
    ManDown,
    Cancel,
    Status(u8),
    ShortMessage(u16),
}

impl Signal {
    /// Its opcode, and the octets that come before the radio's ID.
    fn octets(self) -> (u8, Vec<u8>) {
        match self {
            Signal::Alarm => (0xA7, vec![0, 0, 0, 0, 1]),
            Signal::ManDown => (0xA7, vec![1, 0, 0, 0, 1]),
            Signal::Cancel => (0xA3, vec![0xA7, 0, 0x80, 0, 1]),
            Signal::Status(status) => (0x98, [&[0, status][..], &DISPATCH].concat()),
            Signal::ShortMessage(number) => (0x9C, [&number.to_be_bytes()[..], &DISPATCH].concat()),
        }
    }
}

pub struct Air {
    socket: UdpSocket,
    station: u16,
    probes: AtomicU32,
}

impl Air {
    pub fn new() -> Air {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(20))).unwrap();
        Air { socket, station: free_port(), probes: AtomicU32::new(PROBES) }
    }

    pub fn settings(&self) -> String {
        format!(
            "[radio]\nsource = \"p25cai\"\n[gateway]\nreflector = false\n[p25cai]\nlisten = \"127.0.0.1:{}\"\n\
             send_to = [\"{}\"]\ntransmit = true\nbare = true\n",
            self.station,
            self.socket.local_addr().unwrap()
        )
    }

    fn transmit(&self, dibits: &[u8]) {
        let mut dibits: Vec<u8> = dibits.to_vec();
        dibits.resize(dibits.len().next_multiple_of(35), 0);
        let dibits: Vec<u8> = dibits.chunks(35).flat_map(|some| [some, &[2]].concat()).collect();
        let octets: Vec<u8> =
            dibits.chunks(4).map(|four| four.iter().fold(0, |all, one| all << 2 | one)).collect();
        self.socket.send_to(&octets, ("127.0.0.1", self.station)).unwrap();
    }

    pub fn send(&self, radio: u32, signal: Signal) {
        let (opcode, fields) = signal.octets();
        self.transmit(&control(opcode, &fields, radio));
    }

    /// As an NMEA sentence, in an unconfirmed packet.
    pub fn send_position(&self, radio: u32, clock: &str) {
        let sentence = format!("GPGGA,{clock},4307.500,N,07056.100,W,1,08,0.9,10.0,M,0.0,M,,");
        let mut data =
            format!("${sentence}*{:02X}\r\n", sentence.bytes().fold(0, |sum, octet| sum ^ octet))
                .into_bytes();
        let pad = (data.len() + 4).next_multiple_of(12) - data.len() - 4;
        data.resize(data.len() + pad, 0);
        data.extend(crc(&data, 0x04C1_1DB7).to_be_bytes());
        let fields = [0x80 | (data.len() / 12) as u8, pad as u8, 0, 0];
        let header = checked(&[&[0x15, 0xF0, 0][..], &radio.to_be_bytes()[1..], &fields].concat());
        self.transmit(&frame(0xC, &[header, data].concat()));
    }

    /// Which of these are answered within the time. It returns as soon as the last one is.
    pub fn answered(&self, signals: &[(u32, Signal)], limit: Duration) -> Vec<bool> {
        let answer = |&(radio, signal): &(u32, Signal)| {
            control(0xA0, &[&[signal.octets().0, 0][..], &DISPATCH].concat(), radio)
        };
        let (wanted, start): (Vec<_>, _) = (signals.iter().map(answer).collect(), Instant::now());
        let (mut found, mut buffer) = (vec![false; wanted.len()], [0; 4000]);
        while found.last() != Some(&true) && start.elapsed() < limit {
            let Ok(length) = self.socket.recv(&mut buffer) else { continue };
            let without_status =
                dibits(&buffer[..length]).enumerate().filter(|(index, _)| index % 36 != 35);
            let heard: Vec<u8> = without_status.map(|(_, dibit)| dibit).collect();
            found
                .iter_mut()
                .zip(&wanted)
                .for_each(|(found, wanted)| *found |= heard.starts_with(wanted));
        }
        found
    }

    /// Whether the station answers an alarm that has been sent. Another radio's status comes after it,
    /// and is answered after it, so there is no need to guess how long to wait.
    pub fn has_answered(&self, radio: u32, signal: Signal) -> bool {
        let (probe, start) =
            ((self.probes.fetch_add(1, Ordering::Relaxed), Signal::Status(1)), Instant::now());
        let mut is_answered = false;
        while start.elapsed() < PATIENCE {
            self.send(probe.0, probe.1);
            let found = self.answered(&[(radio, signal), probe], Duration::from_secs(3));
            is_answered |= found[0];
            if found[1] {
                return is_answered;
            }
        }
        panic!("the station answers nothing");
    }

    pub fn answers(&self, radio: u32, signal: Signal) -> bool {
        self.send(radio, signal);
        self.has_answered(radio, signal)
    }

    pub fn await_station(&self) {
        self.has_answered(PROBES, Signal::Cancel);
    }
}

fn dibits(octets: &[u8]) -> impl Iterator<Item = u8> {
    octets.iter().flat_map(|octet| [6, 4, 2, 0].map(|shift| octet >> shift & 3))
}

/// A shorter CRC has its polynomial, and its result, in the top bits.
fn crc(octets: &[u8], polynomial: u32) -> u32 {
    let bit = |sum: u32, _| sum << 1 ^ if sum >> 31 == 1 { polynomial } else { 0 };
    !octets.iter().fold(0, |sum, &octet| (0..8).fold(sum ^ u32::from(octet) << 24, bit))
}

fn checked(octets: &[u8]) -> Vec<u8> {
    [octets, &crc(octets, 0x1021 << 16).to_be_bytes()[..2]].concat()
}

fn control(opcode: u8, fields: &[u8], radio: u32) -> Vec<u8> {
    frame(7, &checked(&[&[opcode, 0][..], fields, &radio.to_be_bytes()[1..]].concat()))
}

/// With no status symbols.
fn frame(duid: u64, blocks: &[u8]) -> Vec<u8> {
    const GENERATOR: u64 = 0o6331_1413_6723_5453;
    let word = (0x293 << 4 | duid) << 47;
    let parity = (47..63)
        .rev()
        .fold(word, |rest, bit| rest ^ ((rest >> bit & 1) * (GENERATOR << (bit - 47))));
    let nid = (word | parity) << 1 | (duid ^ duid >> 1) & 1;
    let head = [&[0x55, 0x75, 0xF5, 0xFF, 0x77, 0xFF][..], &nid.to_be_bytes()].concat();
    dibits(&head).chain(blocks.chunks(12).flat_map(half_rate)).collect()
}

fn half_rate(block: &[u8]) -> Vec<u8> {
    const POINTS: [[usize; 4]; 4] = [[0, 15, 12, 3], [4, 11, 8, 7], [13, 2, 1, 14], [9, 6, 5, 10]];
    const FIRST: [u8; 16] = [0, 2, 1, 3, 3, 1, 2, 0, 3, 1, 2, 0, 0, 2, 1, 3];
    const SECOND: [u8; 16] = [2, 2, 3, 3, 2, 2, 3, 3, 1, 1, 0, 0, 1, 1, 0, 0];
    let inputs: Vec<usize> =
        [0].into_iter().chain(dibits(block).map(usize::from)).chain([0]).collect();
    let points: Vec<usize> = inputs.windows(2).map(|pair| POINTS[pair[0]][pair[1]]).collect();
    let interleaved = (0..4).flat_map(|first| points.iter().skip(first).step_by(4));
    interleaved.flat_map(|&point| [FIRST[point], SECOND[point]]).collect()
}
