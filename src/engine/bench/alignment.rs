//! Sets the transmitter's level, polarity, droop and lead from what a monitor receiver measures of it,
//! a key-up at a time, until there is nothing left to change.

use std::time::Duration;

use crate::clock::ms;
use crate::engine::Timeline;
use crate::modem::equaliser::Path;
use crate::modem::measure::{Calibration, Measurement, Readings, Subject};
use crate::modem::pattern::Pattern;
use crate::settings::{Transmit, Whole};

/// The two parts of a key-up. The first is longer than any radio takes to come up.
pub const BARE: Duration = ms(400);
pub const PATTERN: Duration = ms(1500);
const MOST_KEY_UPS: u32 = 7;
/// What is close enough: a share of the level, and hertz of droop.
const LEVEL_TOLERANCE: f64 = 0.01;
const DROOP_TOLERANCE_HZ: f64 = 0.5;
/// Until the level is within this share, the radio may be distorting, and nothing else is judged.
const ROUGHLY: f64 = 0.25;
/// Left between the carrier's rise and the preamble.
const SPARE: Duration = ms(10);

/// What was measured of one key-up.
pub struct Heard<'a> {
    pub measurements: &'a [Measurement],
    pub calibration: Calibration,
    /// How long the carrier was up before the pattern. Only an SDR can tell.
    pub bare: Option<Duration>,
    pub timeline: Timeline,
    /// The interface keys itself on sound, so no bare carrier is sent and the lead does nothing.
    pub keys_on_sound: bool,
}

#[derive(Debug, PartialEq)]
pub enum Progress {
    Again,
    /// With what was measured in the end.
    Done(String),
    Failed(&'static str),
}

#[derive(Default)]
pub struct Alignment {
    key_ups: u32,
}

impl Alignment {
    /// Corrects `transmit`, with which the key-up was made.
    pub fn correct(&mut self, transmit: &mut Transmit, heard: &Heard) -> Progress {
        self.key_ups += 1;
        match correct(transmit, heard) {
            Progress::Again if self.key_ups >= MOST_KEY_UPS => Progress::Failed(
                "The readings will not settle. Is the radio limiting, or the monitor overloaded?",
            ),
            progress => progress,
        }
    }
}

fn correct(transmit: &mut Transmit, heard: &Heard) -> Progress {
    let mut readings = Readings::new(Some(heard.calibration));
    let is_pattern =
        |measurement: &&Measurement| measurement.subject == Subject::Pattern(Pattern::V52);
    heard.measurements.iter().filter(is_pattern).for_each(|measurement| readings.add(measurement));
    let level = transmit.level_percent.0;
    let Some(ratio) = readings.level_correction().map(f64::from) else {
        if readings.path != Path::FLAT {
            return Progress::Failed(
                "The second receiver's audio is filtered. Use its discriminator, or an SDR.",
            );
        }
        // Far too much deviation is unreadable, and less can do no harm.
        if heard.bare.is_some() && level >= 2.0 {
            transmit.level_percent.0 = tenths(level / 2.0);
            return Progress::Again;
        }
        return Progress::Failed(
            "The pattern was not heard. Check that the monitor receiver is tuned and not overloaded, and that the audio reaches the radio.",
        );
    };
    if readings.is_clipping() {
        return Progress::Failed(
            "The signal is clipped, so its deviation cannot be read. Lower the input or the transmit level.",
        );
    } else if !(1.0..=100.0).contains(&(level * ratio)) {
        return Progress::Failed(
            "That is beyond the level control. Change the sound card's volume.",
        );
    }
    let before = transmit.clone();
    if (ratio - 1.0).abs() > LEVEL_TOLERANCE {
        transmit.level_percent.0 = tenths(level * ratio);
    }
    if (ratio - 1.0).abs() > ROUGHLY {
        return Progress::Again;
    }
    if let Some((inverted, droop_hz)) = readings.sender_shape() {
        transmit.invert ^= inverted;
        if f64::from(droop_hz.abs()) > DROOP_TOLERANCE_HZ {
            transmit.droop_hz.0 =
                tenths(transmit.droop_hz.0 + f64::from(droop_hz)).clamp(0.0, 50.0);
        }
    }
    if *transmit != before {
        return Progress::Again;
    }
    let mut result = format!(
        "Aligned: deviation {:.0} Hz, fidelity {:.1}%.",
        readings.deviation_hz().unwrap_or_default(),
        readings.fidelity_percent().unwrap_or_default()
    );
    if readings.sender_shape().is_none() {
        result += " Calibrate again to have the polarity and droop set too.";
    }
    if let Some(bare) = heard.bare.filter(|_| !heard.keys_on_sound) {
        let Timeline { key_delay, card_delay, timing, .. } = heard.timeline;
        // A PTT that is waited for comes on before the audio is even handed to the sound card.
        let head_start = key_delay.map_or(Duration::ZERO, |delay| delay + card_delay);
        let lead = (timing.lead + BARE + SPARE).saturating_sub(bare).max(SPARE);
        transmit.lead_ms = Whole::clamped(lead.as_millis() as u32);
        let rise = (head_start + timing.lead + BARE).saturating_sub(bare);
        result += &format!(" The carrier rises in {} ms.", rise.as_millis());
    }
    Progress::Done(result)
}

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::ports::Radio;
    use crate::engine::{Burst, Content, Transceiver};
    use crate::modem::measure::{Monitor, Observation};
    use crate::settings::{Faults, Real, Settings};
    use crate::sim::radio::SimulatedRadio;

    /// The settings that it ends with, through the simulated radio and its monitor.
    fn align(faults: Faults) -> (Transmit, Progress) {
        let mut settings = crate::sim::with_fleet(Settings { faults, ..Settings::default() });
        (settings.simulator.mobiles.0, settings.simulator.talkers) = (0, false);
        let (mut radio, mut transceiver) =
            (SimulatedRadio::demonstration(&settings, 1), Transceiver::new(&settings));
        let (mut monitor, mut alignment) = (Monitor::default(), Alignment::default());
        let (mut measurements, mut timeline, mut asked) = (Vec::new(), Timeline::default(), false);
        loop {
            let report = transceiver.step(&mut radio).unwrap();
            if let Some((_, last)) = report.transmitted {
                (timeline, asked) = (last.unwrap_or_default(), last.is_some());
            }
            for observation in radio.take_monitored().iter().flat_map(|piece| monitor.push(piece)) {
                match observation {
                    Observation::Own(measurement) => measurements.push(measurement),
                    Observation::Other(_) => {}
                    Observation::KeyUp { bare } => {
                        let heard = Heard {
                            measurements: &measurements,
                            calibration: Calibration::EXACT,
                            bare,
                            timeline,
                            keys_on_sound: false,
                        };
                        match alignment.correct(&mut settings.transmit, &heard) {
                            Progress::Again => transceiver.apply(&settings),
                            end => return (settings.transmit, end),
                        }
                        (measurements, asked) = (Vec::new(), false);
                    }
                }
            }
            if !asked && report.lamps.busy.is_none() {
                let timing = settings.transmit.timing();
                transceiver.transmit(Burst {
                    decided: report.now,
                    content: Content::Alignment,
                    timing,
                });
                asked = true;
            }
        }
    }

    #[test]
    fn level_polarity_droop_and_lead_are_found() {
        for (gain_db, inverted, droop_hz, rise_ms) in [
            (0.0, false, 0.0, 0),
            (-7.0, true, 20.0, 90),
            (12.0, false, 8.0, 280),
            (3.0, true, 14.0, 35),
        ] {
            let (transmit, end) = align(Faults {
                transmit_gain_db: Real(gain_db),
                transmit_inverted: inverted,
                transmit_high_pass_hz: Real(droop_hz),
                key_up_delay_ms: Whole(rise_ms),
                monitor: true,
                ..Settings::default().faults
            });
            let Progress::Done(text) = end else { panic!("{gain_db}: {end:?} {transmit:?}") };
            let fidelity: f32 = text.split(['%', ' ']).nth(5).unwrap().parse().unwrap();
            let level = transmit.level_percent.0 * 10_f64.powf(gain_db / 20.0);
            assert!(
                (level / 30.0 - 1.0).abs() < 0.02
                    && transmit.invert == inverted
                    && (transmit.droop_hz.0 - droop_hz).abs() < 1.0
                    && (rise_ms + 5..=rise_ms + 15).contains(&transmit.lead_ms.0)
                    && fidelity < 2.0,
                "{text} {transmit:?}"
            );
        }
    }

    #[test]
    fn a_level_that_is_out_of_reach_is_refused() {
        let (transmit, end) = align(Faults {
            transmit_gain_db: Real(-12.0),
            monitor: true,
            ..Settings::default().faults
        });
        assert!(
            matches!(end, Progress::Failed(text) if text.contains("volume"))
                && transmit.level_percent.0 == 30.0
        );
    }
}
