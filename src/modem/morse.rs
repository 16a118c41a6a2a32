//! Station identification in Morse: an 800 Hz tone at 20 words a minute.

use std::f32::consts::TAU;
use std::time::Duration;

use crate::clock::{SAMPLE_RATE, ms, samples};

const DOT: Duration = ms(60);
const TONE_HZ: f32 = 800.0;
const LETTERS: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/";
const CODES: &str = ".- -... -.-. -.. . ..-. --. .... .. .--- -.- .-.. -- -. --- .--. --.- .-. ... - ..- ...- .-- \
    -..- -.-- --.. ----- .---- ..--- ...-- ....- ..... -.... --... ---.. ----. -..-.";

/// Whether the tone is on in each dot's time; `None` if Morse has no code for a character.
fn keying(text: &str) -> Option<Vec<bool>> {
    let mut keying = Vec::new();
    for letter in text.trim().to_ascii_uppercase().chars() {
        let code = if letter == ' ' { "" } else { CODES.split(' ').nth(LETTERS.find(letter)?)? };
        for mark in code.chars() {
            keying.extend(if mark == '.' {
                &[true, false][..]
            } else {
                &[true, true, true, false]
            });
        }
        keying.extend(vec![false; if code.is_empty() { 4 } else { 2 }]);
    }
    keying.truncate(keying.len().saturating_sub(3));
    Some(keying)
}

pub fn length(text: &str) -> Option<Duration> {
    Some(DOT * keying(text)?.len() as u32)
}

/// The tone peaks at the deviation of a +3 symbol, and its edges are rounded so as not to click.
pub fn audio(text: &str, level_percent: f32) -> Vec<f32> {
    let on = keying(text).unwrap_or_default().into_iter().chain([false]);
    let mut envelope = 0.0_f32;
    let sample = |(i, on): (usize, bool)| {
        envelope = (envelope + if on { 0.005 } else { -0.005 }).clamp(0.0, 1.0);
        let seconds = (i % SAMPLE_RATE as usize) as f32 / SAMPLE_RATE as f32;
        level_percent / 200.0 * envelope * (TAU * TONE_HZ * seconds).sin()
    };
    on.flat_map(|on| std::iter::repeat_n(on, samples(DOT))).enumerate().map(sample).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tone_spells_the_call_sign() {
        let loud = |dot: &[f32]| {
            if dot[1000..2000].iter().any(|sample| sample.abs() > 0.1) { '=' } else { '.' }
        };
        let heard: String = audio("k9 a", 30.0).chunks(samples(DOT)).map(loud).collect();
        assert_eq!(heard, "===.=.===...===.===.===.===.=.......=.===.");
        assert_eq!((length("PARIS"), length("K9?")), (Some(43 * DOT), None));
    }
}
