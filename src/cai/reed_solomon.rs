//! Shortened Reed-Solomon codes over GF(64), x⁶ + x + 1, with roots α¹ upward and data first.

const ORDER: usize = 63;

const POWERS: [u8; ORDER] = {
    let mut powers = [1; ORDER];
    let mut i = 1;
    while i < ORDER {
        let doubled = powers[i - 1] << 1;
        powers[i] = if doubled >= 64 { doubled ^ 0x43 } else { doubled };
        i += 1;
    }
    powers
};

const LOGS: [usize; 64] = {
    let mut logs = [0; 64];
    let mut i = 0;
    while i < ORDER {
        logs[POWERS[i] as usize] = i;
        i += 1;
    }
    logs
};

fn log(a: u8) -> usize {
    LOGS[usize::from(a & 63)]
}

fn mul(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 { 0 } else { POWERS[(log(a) + log(b)) % ORDER] }
}

fn div(a: u8, b: u8) -> u8 {
    mul(a, POWERS[(ORDER - log(b)) % ORDER])
}

/// Horner's rule; the highest power comes first.
fn evaluate<'a>(coefficients: impl Iterator<Item = &'a u8>, x: u8) -> u8 {
    coefficients.fold(0, |sum, coefficient| mul(sum, x) ^ coefficient)
}

/// `data` followed by `parity` check hexbits.
pub fn encode(data: &[u8], parity: usize) -> Vec<u8> {
    let mut generator = vec![1];
    for &root in &POWERS[1..=parity] {
        generator.push(0);
        for i in (1..generator.len()).rev() {
            generator[i] ^= mul(generator[i - 1], root);
        }
    }
    let mut word = [data, &vec![0; parity]].concat();
    for i in 0..data.len() {
        let lead = word[i];
        for (hexbit, &tap) in word[i..].iter_mut().zip(&generator) {
            *hexbit ^= mul(lead, tap);
        }
    }
    word[..data.len()].copy_from_slice(data);
    word
}

/// The data hexbits, if no more than `parity / 2` of the word's hexbits are wrong.
pub fn decode(mut word: Vec<u8>, parity: usize) -> Option<Vec<u8>> {
    let syndromes: Vec<u8> =
        POWERS[1..=parity].iter().map(|&root| evaluate(word.iter(), root)).collect();
    let (locator, errors) = error_locator(&syndromes);
    let evaluator: Vec<u8> = (0..parity).map(|i| convolve_at(&locator, &syndromes, i)).collect();
    let derivative: Vec<u8> =
        (1..locator.len()).map(|i| if i % 2 == 1 { locator[i] } else { 0 }).collect();
    let mut corrected = 0;
    for (power, hexbit) in word.iter_mut().rev().enumerate() {
        let x = POWERS[(ORDER - power) % ORDER];
        if evaluate(locator.iter().rev(), x) == 0 {
            *hexbit ^=
                div(evaluate(evaluator.iter().rev(), x), evaluate(derivative.iter().rev(), x));
            corrected += 1;
        }
    }
    word.truncate(word.len() - parity);
    (corrected == errors && errors <= parity / 2).then_some(word)
}

fn convolve_at(locator: &[u8], syndromes: &[u8], i: usize) -> u8 {
    locator.iter().zip(syndromes[..=i].iter().rev()).fold(0, |sum, (&a, &b)| sum ^ mul(a, b))
}

/// Berlekamp-Massey: the locator polynomial, lowest power first, and its degree.
fn error_locator(syndromes: &[u8]) -> (Vec<u8>, usize) {
    let mut locator = vec![0; syndromes.len() + 1];
    locator[0] = 1;
    let mut correction = locator.clone();
    let mut errors = 0;
    for i in 0..syndromes.len() {
        correction.pop();
        correction.insert(0, 0);
        let discrepancy = convolve_at(&locator, syndromes, i);
        let next =
            locator.iter().zip(&correction).map(|(&l, &c)| l ^ mul(discrepancy, c)).collect();
        if discrepancy != 0 && 2 * errors <= i {
            correction = locator.iter().map(|&l| div(l, discrepancy)).collect();
            errors = i + 1 - errors;
        }
        locator = next;
    }
    (locator, errors)
}
