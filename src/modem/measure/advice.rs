//! What to do about some readings, in plain words. Advice is only what is worth acting on; what is
//! merely worth knowing is a note.

use super::readings::{
    CLOCK_LIMIT_PPM, FIDELITY_LIMIT, LOWEST_PEAK_DB, OFFSET_LIMIT_HZ, Reading, decibels,
};
use super::{Readings, Subject};
use crate::modem::equaliser::Path;

/// Where advice aims the peaks.
const IDEAL_PEAK_DB: f32 = -9.0;
/// Less droop than this leaves fidelity within its limit; and `transmit.droop_hz` goes up to the second.
const DROOPS_HZ: [f32; 2] = [6.0, 50.0];
/// From here up it is no coupling capacitor.
const SPEECH_FILTER_HZ: f32 = 100.0;
/// A spectrum that slopes by more than this has been through a filter.
const SLOPE_DB: f32 = 5.0;
/// A carrier that has further than this to go at the sync is still settling.
const SETTLING_HZ: f32 = 100.0;
/// A high-pass with more poles than this loses frames at signals that are otherwise good.
const MOST_POLES: u32 = 4;

/// Empty for a signal that needs nothing done.
pub fn advice(readings: &Readings) -> Vec<String> {
    let mut advice: Vec<String> = level(readings).into_iter().collect();
    if !readings.is_clipping() {
        advice.extend(shape(readings));
    }
    // The rest means little until the audio itself is right.
    let is_distorted =
        readings.fidelity_percent().is_none_or(|percent| percent > 2.0 * FIDELITY_LIMIT);
    if !advice.is_empty() && is_distorted {
        return advice;
    }
    // An input level that is wrong has been changed since it was calibrated.
    let correction = readings.level_correction().filter(|_| level(readings).is_none());
    if let Some(ratio) = correction.filter(|ratio| (1.0 / ratio - 1.0).abs() > 0.1) {
        let (is, cure) = if ratio > 1.0 { ("low", "raise") } else { ("high", "lower") };
        let unless = if readings.is_exact() {
            ""
        } else {
            " But if every radio reads so, the input level has changed: calibrate again."
        };
        advice.push(format!(
            "Deviation is {is}: {cure} the sender's transmit level about {:.1} dB.{unless}",
            decibels(ratio).abs()
        ));
    }
    if let Some(hz) =
        readings.offset_hz().filter(|hz| readings.is_calibrated() && hz.abs() > OFFSET_LIMIT_HZ)
    {
        advice.push(format!("The carrier is {hz:+.0} Hz off frequency. If every sender reads so, it is this receiver that is off; if not, have that radio aligned."));
    }
    if let Some(ppm) = readings.settled_clock_ppm().filter(|ppm| ppm.abs() > CLOCK_LIMIT_PPM) {
        advice.push(format!("The symbol rate is {ppm:+.0} ppm off. If every radio reads so, the sound card's clock is wrong: try another card."));
    }
    match readings.sender_shape() {
        Some((true, _)) => advice.push("The sender is inverted. If it is this station, invert the transmit audio.".to_owned()),
        None if readings.inverted() == Some(true) => advice.push("The audio is inverted. Reception corrects that by itself; but if this is the station's own signal and radios read normal, invert the transmit audio.".to_owned()),
        _ => {}
    }
    advice
}

/// The first thing to do about the station's own input, whoever is sending.
pub fn input_advice(readings: &Readings) -> Option<String> {
    level(readings).or_else(|| shape(readings).filter(|_| !readings.is_decoding()))
}

/// Why a reading is out, when nothing need be done about it.
pub fn notes(readings: &Readings) -> Vec<String> {
    let Some(left) = readings.corrected_percent().filter(|_| readings.is_decoding()) else {
        return Vec::new();
    };
    let mut notes = Vec::new();
    if readings.path != Path::FLAT {
        notes.push(format!(
            "The audio path is filtered ({}), and the receiver undoes that. Deviation cannot be read through it.",
            readings.path
        ));
    } else if let Some(hz) =
        readings.droop_hz().filter(|&hz| hz > DROOPS_HZ[0] && !readings.is_exact())
    {
        notes.push(format!(
            "The audio loses what is below about {hz:.0} Hz, and the receiver follows that."
        ));
    } else if readings.settling_hz().is_some_and(|hz| hz > SETTLING_HZ) {
        notes.push(
            "The transmitter is still settling as its frames begin, and the receiver follows that."
                .to_owned(),
        );
    }
    if readings.fidelity_percent().is_some_and(|percent| percent >= FIDELITY_LIMIT) {
        notes.push(format!("The frames decode, with {left:.1}% of error left after correction."));
    }
    notes
}

/// For people, and for keeping.
pub fn report(readings: &Readings) -> String {
    let row = |Reading { name, value, band, verdict }: Reading| {
        format!("{name:18} {value:18} {band:19} {}", verdict.word())
    };
    let lines = [format!("Signal: {}", readings.what())]
        .into_iter()
        .chain(readings.rows().into_iter().map(row))
        .chain(advice(readings))
        .chain(notes(readings));
    lines.map(|line| line.trim_end().to_owned()).collect::<Vec<_>>().join("\n")
}

fn level(readings: &Readings) -> Option<String> {
    let peak_db = readings.peak_db()?;
    if readings.is_clipping() {
        let excess = readings.unclipped_db().map_or(10.0, |db| db - peak_db + 4.0);
        return Some(format!("Input is clipping: lower it about {:.0} dB.", excess.max(3.0)));
    }
    (peak_db <= LOWEST_PEAK_DB)
        .then(|| format!("Input is very low: raise it about {:.0} dB.", IDEAL_PEAK_DB - peak_db))
}

fn shape(readings: &Readings) -> Option<String> {
    let is_faithful = readings.fidelity_percent().is_some_and(|percent| percent < FIDELITY_LIMIT);
    match readings.subject? {
        Subject::Unreadable => Some(unreadable(readings)),
        Subject::Pattern(_) if is_faithful => None,
        Subject::Pattern(_) => Some(filtered(readings).unwrap_or(
            "The signal is noisy or distorted. If it is strong, look for hum, or a narrow filter in the radio.".to_owned(),
        )),
        // With I/Q the fault is the transmitter's, and the radios that listen to it have no equaliser.
        Subject::Frame(_) if readings.is_decoding() => filtered(readings).filter(|_| readings.is_exact() && !is_faithful),
        Subject::Frame(_) | Subject::Damaged => Some(damaged(readings)),
    }
}

/// What has been done to a signal that is meant to be clean.
fn filtered(readings: &Readings) -> Option<String> {
    let input_hz =
        readings.calibration.and_then(|calibration| calibration.input.shape()).map(|(_, hz)| hz);
    let (tilt_db, hz) = (readings.tilt_db()?, readings.droop_hz()? - input_hz.unwrap_or(0.0));
    let text = match hz {
        _ if readings.path != Path::FLAT => {
            "Fidelity cannot be read through a filtered jack. Measure from the discriminator, or with an SDR."
        }
        _ if tilt_db < -SLOPE_DB => {
            "High frequencies are missing: the audio is de-emphasised. Take it from the discriminator, or the radio's 9600 baud output."
        }
        SPEECH_FILTER_HZ.. => {
            "Low frequencies are missing: this looks like speaker audio or a microphone input, not the discriminator and the modulator."
        }
        _ if hz > DROOPS_HZ[1] => {
            "The lowest frequencies are missing, and more than can be made up for: use a larger coupling capacitor, and switch off the sound card's filters."
        }
        _ if hz > DROOPS_HZ[0] => {
            let unless = if input_hz.is_some() {
                ""
            } else {
                ", and the loss is not in the input that measures it"
            };
            return Some(format!(
                "A coupling capacitor takes away what is below about {hz:.0} Hz. If the sender is this station{unless}, raise transmit.droop_hz by that much."
            ));
        }
        _ if hz < -DROOPS_HZ[0] => {
            return Some(format!(
                "Too much droop is made up for. If the sender is this station, lower transmit.droop_hz by {:.0}.",
                -hz
            ));
        }
        _ if tilt_db > SLOPE_DB => {
            "High frequencies are boosted: the audio is pre-emphasised. Feed the modulator, not the microphone input."
        }
        _ => return None,
    };
    Some(text.to_owned())
}

fn damaged(readings: &Readings) -> String {
    let cure = if readings.path.high_pass.is_some_and(|corner| corner.poles > MOST_POLES) {
        "The radio's tone filter takes too much: switch it off, or use the discriminator."
    } else if readings.path != Path::FLAT {
        "The signal is weak, noisy or fading. If it is strong, look for hum, or try the discriminator."
    } else {
        "The signal is weak, noisy or fading. If it is strong, look for hum, interference or echoes."
    };
    format!(
        "{:.0}% of the frames are damaged. {cure}",
        100.0 * readings.damaged_share().unwrap_or(1.0)
    )
}

/// Speech has any spectrum, so its shape says something only if this is P25.
fn unreadable(readings: &Readings) -> String {
    let suspect = match (readings.tilt_db(), readings.bass_db()) {
        _ if readings.path != Path::FLAT => "",
        (Some(tilt_db), _) if tilt_db < -SLOPE_DB => {
            " If it is a test pattern, the audio is de-emphasised: send packets, or use the discriminator."
        }
        (_, Some(bass_db)) if bass_db < -SLOPE_DB => {
            " If it is a test pattern, this looks like speaker audio: send packets, or use the discriminator."
        }
        _ => "",
    };
    format!(
        "There is a carrier, but no P25 could be read on it. It may be analog speech, or too weak.{suspect}"
    )
}
