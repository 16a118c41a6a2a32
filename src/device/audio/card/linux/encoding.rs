//! How a card lays out one sample.

use alsa::pcm::Format;

#[derive(Clone, Copy, Debug)]
enum Number {
    Single,
    Double,
    /// With this many bits, in the low end of the sample.
    Signed(u32),
    Unsigned(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    pub format: Format,
    /// In octets.
    pub width: usize,
    number: Number,
}

/// Best first.
pub const ENCODINGS: [Encoding; 9] = [
    Encoding { format: Format::FloatLE, width: 4, number: Number::Single },
    Encoding { format: Format::S32LE, width: 4, number: Number::Signed(32) },
    Encoding { format: Format::S24LE, width: 4, number: Number::Signed(24) },
    Encoding { format: Format::S243LE, width: 3, number: Number::Signed(24) },
    Encoding { format: Format::S16LE, width: 2, number: Number::Signed(16) },
    Encoding { format: Format::Float64LE, width: 8, number: Number::Double },
    Encoding { format: Format::U16LE, width: 2, number: Number::Unsigned(16) },
    Encoding { format: Format::S8, width: 1, number: Number::Signed(8) },
    Encoding { format: Format::U8, width: 1, number: Number::Unsigned(8) },
];

/// Whole numbers are worked on as an `i32`, of which this is full scale.
const FULL_SCALE: f32 = 2_147_483_648.0;

impl Encoding {
    pub fn decode(&self, octets: &[u8]) -> f32 {
        let word = match *octets {
            // Nearly every card's width, and several times quicker than the general case.
            [a, b, c, d] => u64::from(u32::from_le_bytes([a, b, c, d])),
            _ => octets.iter().rfold(0, |word, &octet| word << 8 | u64::from(octet)),
        };
        match self.number {
            Number::Single => f32::from_bits(word as u32),
            Number::Double => f64::from_bits(word) as f32,
            Number::Signed(bits) => ((word as i32) << (32 - bits)) as f32 / FULL_SCALE,
            Number::Unsigned(bits) => ((word as i32) << (32 - bits) ^ i32::MIN) as f32 / FULL_SCALE,
        }
    }

    /// Octets beyond this encoding's width mean nothing.
    pub fn encode<const WIDTH: usize>(&self, sample: f32) -> [u8; WIDTH] {
        let whole = (sample * FULL_SCALE) as i32;
        let word = match self.number {
            Number::Single => u64::from(sample.to_bits()),
            Number::Double => f64::from(sample).to_bits(),
            Number::Signed(bits) => (whole >> (32 - bits)) as u64,
            Number::Unsigned(bits) => u64::from((whole ^ i32::MIN) as u32 >> (32 - bits)),
        };
        std::array::from_fn(|index| word.to_le_bytes()[index])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minus_a_half_is_laid_out_as_each_format_says() {
        let expected = [
            "000000bf",
            "000000c0",
            "0000c0ff",
            "0000c0",
            "00c0",
            "000000000000e0bf",
            "0040",
            "c0",
            "40",
        ];
        for (encoding, expected) in ENCODINGS.iter().zip(expected) {
            let octets = &encoding.encode::<8>(-0.5)[..encoding.width];
            assert_eq!((&*hex::encode(octets), encoding.decode(octets)), (expected, -0.5));
        }
    }
}
