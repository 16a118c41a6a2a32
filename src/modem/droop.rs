//! Makes up for a coupling capacitor between the sound card and the modulator.
//!
//! What a high-pass takes away is the charge on its capacitor, so that is worked out and added first.
//! When there is no room to, the signal droops, and the charge that is followed is the true one. So
//! the radio never gets more than it was meant to, even at the end of a long run.

use std::f32::consts::TAU;

use crate::clock::SAMPLE_RATE;

/// A little under full scale, which a sound card's own filters may overshoot.
const CEILING: f32 = 0.95;
/// This much of the corner is left, so that a pattern's slight bias cannot fill the capacitor.
const LEAK: f32 = 1.0 / 80.0;
/// The longest that emptying the capacitor may add to a key-up.
const EMPTYING_SECONDS: f32 = 0.1;
/// 2 ms.
const EASING_SAMPLES: f32 = 96.0;

/// `audio` as it must leave the sound card, to be itself after a one-pole high-pass at `corner_hz`.
/// `outer` is the height of a +3 symbol. The last `lag` samples, which are silent, are used to empty
/// the capacitor at no more than that height, and are lengthened if that takes longer.
pub fn compensate(audio: &mut Vec<f32>, corner_hz: f32, outer: f32, lag: usize) {
    if corner_hz <= 0.0 {
        return;
    }
    let rate = (TAU * corner_hz / SAMPLE_RATE as f32).exp_m1();
    let most = outer * (1.0 + TAU * corner_hz * EMPTYING_SECONDS);
    let mut charge = 0.0;
    let send = |wanted: f32, charge: &mut f32| {
        let after = (*charge + rate * (wanted - LEAK * *charge)).clamp(-most, most);
        let sent = (after + (after - *charge) / rate).clamp(-CEILING, CEILING);
        *charge = (*charge + rate * sent) / (1.0 + rate);
        sent
    };
    let end = audio.len().saturating_sub(lag);
    for sample in &mut audio[..end] {
        *sample = send(*sample, &mut charge);
    }
    // A receiver reads the last symbols through a filter, so it begins gently.
    for (index, gone) in (end..).zip(0_u32..) {
        if charge.abs() <= outer && index >= audio.len() {
            break;
        }
        let height = outer * (gone as f32 / EASING_SAMPLES).min(1.0);
        let sent = send(-charge.clamp(-height, height) + LEAK * charge, &mut charge);
        audio.resize(audio.len().max(index + 1), 0.0);
        audio[index] = sent;
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::cai::Dibit;
    use crate::modem::modulator::modulate;
    use crate::modem::pattern::Pattern;

    /// A resistor and a capacitor, in steps of a tenth of a sample, and then a second of silence.
    fn coupled(audio: &[f32], corner_hz: f32) -> Vec<f32> {
        let mut charge = 0.0;
        let each = |&sample: &f32| {
            (0..10).for_each(|_| {
                charge += (f64::from(sample) - charge) * f64::from(TAU * corner_hz) / 480_000.0
            });
            sample - charge as f32
        };
        audio.iter().chain(&[0.0; 48_000]).map(each).collect()
    }

    fn peak(audio: &[f32]) -> f32 {
        audio.iter().fold(0.0, |peak, sample| peak.max(sample.abs()))
    }

    #[test]
    fn the_error_after_a_matching_high_pass_is_under_two_percent() {
        let clean = Pattern::V52.audio(Duration::from_secs(10), 30.0);
        let percent = |heard: &[f32]| {
            let errors = clean.iter().zip(heard).map(|(clean, heard)| (clean - heard).powi(2));
            100.0 * (errors.sum::<f32>() / clean.len() as f32).sqrt() / 0.15
        };
        for corner_hz in [5.0, 10.0, 20.0] {
            let mut sent = clean.clone();
            compensate(&mut sent, corner_hz, 0.15, 0);
            let [before, after] = [&clean, &sent].map(|audio| percent(&coupled(audio, corner_hz)));
            assert!(before > 2.0 && after < 1.0, "{corner_hz} Hz: {before}% to {after}%");
        }
    }

    #[test]
    fn long_runs_neither_clip_nor_deviate_further_even_after_the_end() {
        let runs = [3, -3, 1, -3, -1, 3].map(|level| vec![Dibit::from_level(level); 3000]).concat();
        for (corner_hz, level, lag) in
            [(20.0, 30.0, 2400), (20.0, 100.0, 0), (3.0, 5.0, 480), (50.0, 30.0, 0)]
        {
            let clean = [modulate(&runs, level), vec![0.0; lag]].concat();
            let mut sent = clean.clone();
            compensate(&mut sent, corner_hz, level / 200.0, lag);
            assert!(peak(&sent) <= CEILING && sent.len() - clean.len() < 5000);
            // Well within the limit, which is 4.7 to a +3 symbol's 3.
            let deviation = peak(&coupled(&sent, corner_hz)) / (level / 600.0);
            assert!(deviation < 4.5, "{corner_hz} Hz at {level}%: {deviation}");
        }
    }
}
