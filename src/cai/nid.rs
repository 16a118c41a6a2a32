//! The network identifier that follows every sync: NAC and unit kind under BCH(63,16,23).

use std::sync::LazyLock;

use multiversion::multiversion;

use super::block_codes::cyclic;
use super::{Dibit, Nac, dibits};

pub const DIBITS: usize = 32;
const GENERATOR: u64 = 0o6331141367235453;
const NACS: usize = 4096;

/// What follows the NID; the value is the DUID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    VoiceHeader = 0x0,
    Terminator = 0x3,
    Ldu1 = 0x5,
    Control = 0x7,
    Ldu2 = 0xA,
    Packet = 0xC,
    TerminatorWithControl = 0xF,
}

impl UnitKind {
    const ALL: [UnitKind; 7] = [
        UnitKind::VoiceHeader,
        UnitKind::Terminator,
        UnitKind::Ldu1,
        UnitKind::Control,
        UnitKind::Ldu2,
        UnitKind::Packet,
        UnitKind::TerminatorWithControl,
    ];

    /// The standard's abbreviation.
    pub fn name(self) -> &'static str {
        match self {
            UnitKind::VoiceHeader => "hdu",
            UnitKind::Terminator => "tdu",
            UnitKind::Ldu1 => "ldu1",
            UnitKind::Control => "tsdu",
            UnitKind::Ldu2 => "ldu2",
            UnitKind::Packet => "pdu",
            UnitKind::TerminatorWithControl => "tdulc",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nid {
    pub nac: Nac,
    pub kind: UnitKind,
}

fn codeword(nac: u16, duid: u8) -> u64 {
    let word = cyclic(u64::from(nac) << 4 | u64::from(duid), GENERATOR);
    word << 1 | u64::from((duid ^ duid >> 1) & 1)
}

impl Nid {
    pub fn encode(self) -> Vec<Dibit> {
        dibits(&codeword(self.nac.value(), self.kind as u8).to_be_bytes()).collect()
    }

    /// The likeliest NID, given how strongly each bit looks like a zero (positive) or a one.
    /// It always corrects 11 equally trusted errors, and usually many more doubtful ones.
    ///
    /// The code is linear, so for one unit kind a Walsh-Hadamard transform scores all 4096 NACs.
    pub fn decode(soft: &[f32; 64]) -> Nid {
        static NAC_BITS_IN: LazyLock<[usize; 64]> = LazyLock::new(|| {
            std::array::from_fn(|bit| {
                (0..12).map(|i| (bit_of(codeword(1 << i, 0), bit) as usize) << i).sum()
            })
        });
        if let Some(nid) = Nid::undamaged(soft) {
            return nid;
        }
        let mut best = (f32::MIN, Nid { nac: Nac::new(0), kind: UnitKind::Packet });
        for kind in UnitKind::ALL {
            let base = codeword(0, kind as u8);
            let mut scores = [0.0; NACS];
            for (bit, value) in soft.iter().enumerate() {
                scores[NAC_BITS_IN[bit]] += if bit_of(base, bit) { -value } else { *value };
            }
            hadamard(&mut scores);
            // Few runs hold a new best, and asking that vectorises.
            for (run, scores) in scores.as_chunks::<32>().0.iter().enumerate() {
                if scores.iter().fold(false, |any, &score| any | (score > best.0)) {
                    for (nac, &score) in (32 * run as u16..).zip(scores) {
                        if score > best.0 {
                            best = (score, Nid { nac: Nac::new(nac), kind });
                        }
                    }
                }
            }
        }
        best.1
    }

    /// The usual case, which needs no search: the first 16 bits are right.
    fn undamaged(soft: &[f32; 64]) -> Option<Nid> {
        let word = soft.iter().fold(0, |word, &bit| word << 1 | u64::from(bit < 0.0));
        let kind = UnitKind::ALL.into_iter().find(|&kind| kind as u64 == word >> 48 & 0xF)?;
        let nac = Nac::new((word >> 52) as u16);
        ((codeword(nac.value(), kind as u8) ^ word).count_ones() <= 6).then_some(Nid { nac, kind })
    }
}

fn bit_of(word: u64, bit: usize) -> bool {
    word >> (63 - bit) & 1 == 1
}

/// The constant-geometry form, whose every pass is the same loop and so vectorises.
#[multiversion(targets("x86_64+avx2"))]
fn hadamard(values: &mut [f32; NACS]) {
    #[inline(always)]
    fn pass(from: &[f32; NACS], to: &mut [f32; NACS]) {
        let (sums, differences) = to.split_at_mut(NACS / 2);
        for ((sum, difference), [a, b]) in sums.iter_mut().zip(differences).zip(from.as_chunks().0)
        {
            *sum = a + b;
            *difference = a - b;
        }
    }
    let mut scratch = [0.0; NACS];
    for _ in 0..NACS.ilog2() / 2 {
        pass(values, &mut scratch);
        pass(&scratch, values);
    }
}
