//! The short binary codes: cyclic parity, Golay and Hamming.

/// `data` followed by its remainder modulo `generator`.
pub const fn cyclic(data: u64, generator: u64) -> u64 {
    let degree = generator.ilog2();
    let mut remainder = data << degree;
    while remainder >> degree != 0 {
        remainder ^= generator << (remainder.ilog2() - degree);
    }
    data << degree | remainder
}

/// Golay (24,12). With six data bits it is the shortened (18,6).
pub fn golay(data: u32) -> u32 {
    let word = cyclic(u64::from(data), 0xC75) as u32;
    word << 1 | word.count_ones() & 1
}

/// Hamming (10,6).
pub fn hamming(data: u32) -> u32 {
    [0b111001, 0b110101, 0b101110, 0b011110]
        .iter()
        .fold(data, |word, taps| word << 1 | (data & taps).count_ones() & 1)
}

/// The (16,8) code of the low-speed data.
pub fn low_speed(data: u32) -> u32 {
    cyclic(u64::from(data), 0x139) as u32
}

/// The data whose codeword is nearest `word`, and how many bits differ.
pub fn nearest(word: u32, data_bits: u32, encode: fn(u32) -> u32) -> (u32, u32) {
    let mut best = (0, u32::MAX);
    for data in 0..1 << data_bits {
        let errors = (encode(data) ^ word).count_ones();
        if errors < best.1 {
            best = (data, errors);
        }
    }
    best
}
