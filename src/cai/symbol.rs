//! Dibits and the four deviation levels that carry them.

pub const SYMBOL_RATE: u32 = 4800;

/// Two bits, sent as one symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dibit(u8);

impl Dibit {
    /// In the order of their bits, which is how per-symbol tables are indexed.
    pub const ALL: [Dibit; 4] = [Dibit(0), Dibit(1), Dibit(2), Dibit(3)];

    /// Keeps the low two bits.
    pub const fn new(bits: u8) -> Dibit {
        Dibit(bits & 3)
    }

    /// The dibit for +3, +1, -1 or -3.
    pub const fn from_level(level: i8) -> Dibit {
        Dibit(((level < 0) as u8) << 1 | (level.abs() > 2) as u8)
    }

    pub fn nearest(level: f32) -> Dibit {
        Dibit(u8::from(level < 0.0) << 1 | u8::from(level.abs() > 2.0))
    }

    pub const fn bits(self) -> u8 {
        self.0
    }

    pub const fn index(self) -> usize {
        (self.0 & 3) as usize
    }

    /// In units of 600 Hz of deviation.
    pub const fn level(self) -> f32 {
        [1.0, 3.0, -1.0, -3.0][self.index()]
    }
}

/// Most significant first.
pub fn dibits(octets: &[u8]) -> impl Iterator<Item = Dibit> + '_ {
    octets.iter().flat_map(|octet| [6, 4, 2, 0].map(|shift| Dibit::new(octet >> shift)))
}
