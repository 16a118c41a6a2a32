//! The signalling inside voice units: who is talking, to whom, and whether in clear.
//! The speech itself is never looked at.

use serde::{Deserialize, Serialize};

use super::block_codes::{golay, hamming, low_speed, nearest};
use super::nid::UnitKind;
use super::{Dibit, Llid, reed_solomon};

/// The ALGID of a call that is not encrypted.
pub const CLEAR: u8 = 0x80;
const LOW_SPEED_AT: [usize; 2] = [1392, 1408];

/// The 72-bit link control word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkControl(pub [u8; 9]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Called {
    Group(u16),
    Radio(Llid),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    pub source: Llid,
    pub called: Called,
    pub emergency: bool,
    pub encrypted: bool,
}

impl LinkControl {
    /// `None` for the other words that occur in mid-call, and for encrypted ones.
    pub fn call(&self) -> Option<Call> {
        let [format, manufacturer, options, a, b, c, source @ ..] = self.0;
        let called = match (format & 0xBF, manufacturer) {
            (0, 0 | 1) => Called::Group(u16::from_be_bytes([b, c])),
            (3, 0 | 1) => Called::Radio(Llid::from_octets([a, b, c])),
            _ => return None,
        };
        let (emergency, encrypted) = (options & 0x80 != 0, options & 0x40 != 0);
        Some(Call { source: Llid::from_octets(source), called, emergency, encrypted })
    }
}

impl From<Call> for LinkControl {
    fn from(call: Call) -> LinkControl {
        let (format, [a, b, c]) = match call.called {
            Called::Group(group) => (0, Llid::new(group.into()).octets()),
            Called::Radio(radio) => (3, radio.octets()),
        };
        let options = u8::from(call.emergency) << 7 | u8::from(call.encrypted) << 6;
        let [x, y, z] = call.source.octets();
        LinkControl([format, 0, options, a, b, c, x, y, z])
    }
}

/// What a unit's Reed-Solomon word holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signalling {
    Header { algid: u8, key: u16, talkgroup: u16 },
    LinkControl(LinkControl),
    EncryptionSync { algid: u8, key: u16 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Voice {
    pub kind: UnitKind,
    /// `None` in a plain terminator, and where there were too many errors.
    pub signalling: Option<Signalling>,
    pub low_speed_data: Option<[u8; 2]>,
}

/// How a unit protects its signalling: an inner binary code under a Reed-Solomon code.
struct Coding {
    inner: fn(u32) -> u32,
    data_bits: usize,
    word_bits: usize,
    /// Where each inner codeword starts, in bits after the NID.
    offsets: Vec<usize>,
    parity: usize,
}

fn coding(kind: UnitKind) -> Option<Coding> {
    let golay_words = |count: usize, data_bits: usize, parity: usize| {
        let word_bits = data_bits + 12;
        let offsets = (0..count).map(|i| i * word_bits).collect();
        Coding { inner: golay, data_bits, word_bits, offsets, parity }
    };
    let between_speech = |parity: usize| {
        let offsets = (0..24).map(|i| 288 + 184 * (i / 4) + 10 * (i % 4)).collect();
        Coding { inner: hamming, data_bits: 6, word_bits: 10, offsets, parity }
    };
    match kind {
        UnitKind::VoiceHeader => Some(golay_words(36, 6, 16)),
        UnitKind::TerminatorWithControl => Some(golay_words(12, 12, 12)),
        UnitKind::Ldu1 => Some(between_speech(12)),
        UnitKind::Ldu2 => Some(between_speech(8)),
        UnitKind::Terminator | UnitKind::Control | UnitKind::Packet => None,
    }
}

/// The length of a voice unit's body, without status symbols or padding.
pub fn body_dibits(kind: UnitKind) -> usize {
    match kind {
        UnitKind::VoiceHeader => 324,
        UnitKind::Ldu1 | UnitKind::Ldu2 => 784,
        UnitKind::TerminatorWithControl => 144,
        UnitKind::Terminator | UnitKind::Control | UnitKind::Packet => 0,
    }
}

impl Voice {
    pub fn is_intact(&self) -> bool {
        self.signalling.is_some() || self.kind == UnitKind::Terminator
    }

    pub fn ends_call(&self) -> bool {
        matches!(self.kind, UnitKind::Terminator | UnitKind::TerminatorWithControl)
    }

    pub fn call(&self) -> Option<Call> {
        match self.signalling? {
            Signalling::LinkControl(control) => control.call(),
            _ => None,
        }
    }

    pub fn talkgroup(&self) -> Option<u16> {
        match (self.signalling?, self.call().map(|call| call.called)) {
            (Signalling::Header { talkgroup, .. }, _) | (_, Some(Called::Group(talkgroup))) => {
                Some(talkgroup)
            }
            _ => None,
        }
    }

    pub fn algid(&self) -> Option<u8> {
        match self.signalling? {
            Signalling::Header { algid, .. } | Signalling::EncryptionSync { algid, .. } => {
                Some(algid)
            }
            Signalling::LinkControl(_) => None,
        }
    }

    /// `body` may be cut short.
    pub fn decode(kind: UnitKind, body: &[Dibit]) -> Voice {
        let low_speed_octet = |at: usize| {
            let (data, errors) = nearest(read(body, at, 16)?, 8, low_speed);
            (errors <= 2).then_some(data as u8)
        };
        let [first, second] = LOW_SPEED_AT.map(low_speed_octet);
        Voice {
            kind,
            signalling: signalling(kind, body),
            low_speed_data: first.zip(second).map(Into::into),
        }
    }

    /// The body, with zeros where speech would be.
    pub fn encode(&self) -> Vec<Dibit> {
        let mut body = vec![Dibit::default(); body_dibits(self.kind)];
        self.write_into(&mut body);
        body
    }

    /// Writes the signalling over a body, leaving the speech bits as they are.
    pub fn write_into(&self, body: &mut [Dibit]) {
        for (at, octet) in LOW_SPEED_AT.into_iter().zip(self.low_speed_data.unwrap_or_default()) {
            write(body, at, 16, low_speed(octet.into()));
        }
        let (Some(signalling), Some(coding)) = (self.signalling, coding(self.kind)) else { return };
        let no_indicator = [0; 9];
        let octets = match signalling {
            Signalling::Header { algid, key, talkgroup } => {
                [&no_indicator[..], &[0, algid], &key.to_be_bytes(), &talkgroup.to_be_bytes()]
                    .concat()
            }
            Signalling::LinkControl(LinkControl(word)) => word.to_vec(),
            Signalling::EncryptionSync { algid, key } => {
                [&no_indicator[..], &[algid], &key.to_be_bytes()].concat()
            }
        };
        let hexbits = reed_solomon::encode(&regroup::<u8, u8>(&octets, 8, 6), coding.parity);
        for (&at, data) in coding.offsets.iter().zip(regroup(&hexbits, 6, coding.data_bits)) {
            write(body, at, coding.word_bits, (coding.inner)(data));
        }
    }
}

fn signalling(kind: UnitKind, body: &[Dibit]) -> Option<Signalling> {
    let coding = coding(kind)?;
    let word = |&at: &usize| {
        Some(nearest(read(body, at, coding.word_bits)?, coding.data_bits as u32, coding.inner).0)
    };
    let words: Vec<u32> = coding.offsets.iter().map(word).collect::<Option<_>>()?;
    let hexbits = reed_solomon::decode(regroup(&words, coding.data_bits, 6), coding.parity)?;
    let o: Vec<u8> = regroup(&hexbits, 6, 8);
    let pair = |at: usize| u16::from_be_bytes([o[at], o[at + 1]]);
    Some(match kind {
        UnitKind::VoiceHeader => {
            Signalling::Header { algid: o[10], key: pair(11), talkgroup: pair(13) }
        }
        UnitKind::Ldu2 => Signalling::EncryptionSync { algid: o[9], key: pair(10) },
        _ => Signalling::LinkControl(LinkControl(*o.first_chunk()?)),
    })
}

fn read(body: &[Dibit], at: usize, bits: usize) -> Option<u32> {
    let dibits = body.get(at / 2..(at + bits) / 2)?;
    Some(dibits.iter().fold(0, |word, dibit| word << 2 | u32::from(dibit.bits())))
}

fn write(body: &mut [Dibit], at: usize, bits: usize, word: u32) {
    let Some(dibits) = body.get_mut(at / 2..(at + bits) / 2) else { return };
    for (i, dibit) in dibits.iter_mut().rev().enumerate() {
        *dibit = Dibit::new((word >> (2 * i)) as u8);
    }
}

/// Cuts a string of `from`-bit values into `to`-bit values.
fn regroup<A: Copy + Into<u32>, B: TryFrom<u32>>(values: &[A], from: usize, to: usize) -> Vec<B> {
    let bit = |i: usize| values[i / from].into() >> (from - 1 - i % from) & 1;
    let value = |n: usize| (n * to..(n + 1) * to).fold(0, |value, i| value << 1 | bit(i));
    (0..values.len() * from / to).filter_map(|n| B::try_from(value(n)).ok()).collect()
}
