//! The steps of the set-up, and how each is measured. Every verdict comes from the running station.

use crate::console::bench::readings;
use crate::console::model::state::{Model, Tones};
use crate::console::model::words::{self, count, sentence};
use crate::engine::{AlarmKind, MessageState, TextMessage};
use crate::modem::carrier::Busy;
use crate::modem::measure::{self, Subject};
use crate::settings::{PttMethod, Source};
use crate::station::Point;

pub const TEST_MESSAGE: &str = "Test from the base station";
/// Below this peak, an input has nothing on it.
const SILENCE_DB: f32 = -70.0;
/// The deviation may be out by this share.
const TOLERANCE: f32 = 0.1;
/// No call lasts so long.
const LONGEST_CALL_SECONDS: u64 = 45;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Audio,
    Level,
    Idle,
    Nac,
    Ptt,
    Deviation,
    Delivery,
    Tones,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// With what was measured.
    Pass(String),
    /// With what was measured, and the cure.
    Fail(String, String),
    /// With what it takes to measure it.
    Open(String),
}

fn alarm(model: &Model, kind: AlarmKind) -> Option<String> {
    model.snapshot.alarms.iter().find(|alarm| alarm.kind == kind).map(|alarm| alarm.text.clone())
}

fn fail(found: impl Into<String>, cure: impl Into<String>) -> Verdict {
    Verdict::Fail(found.into(), cure.into())
}

impl Step {
    pub const ALL: [(Step, &str); 8] = [
        (Step::Audio, "The radio is connected"),
        (Step::Level, "Radios are heard clearly"),
        (Step::Idle, "It knows a free channel"),
        (Step::Nac, "The access code matches"),
        (Step::Ptt, "PTT keys the radio"),
        (Step::Deviation, "The transmit level is right"),
        (Step::Delivery, "A radio gets a text"),
        (Step::Tones, "Alert tones can be heard"),
    ];

    /// The channel has been busy for `busy_seconds` on end, or is free if `None`.
    pub fn check(self, model: &Model, busy_seconds: Option<u64>) -> Verdict {
        match self {
            Step::Audio => audio(model),
            Step::Level => level(model),
            Step::Idle => idle(model, busy_seconds),
            Step::Nac => nac(model),
            Step::Ptt => ptt(model),
            Step::Deviation => deviation(model),
            Step::Delivery => delivery(model),
            Step::Tones => match &model.tones {
                Tones::On => Verdict::Pass("The speaker takes them".into()),
                Tones::Trying => Verdict::Open("The speaker is being tried.".into()),
                Tones::Off => fail(
                    "No speaker is chosen",
                    "An emergency would make no sound. Choose this desk's speaker.",
                ),
                Tones::Failed(why) => fail("They cannot be played", why),
            },
        }
    }
}

fn audio(model: &Model) -> Verdict {
    let (peak_db, trouble) = (readings::input_db(model), alarm(model, AlarmKind::Radio));
    match trouble.or(model.setup.problems.last().filter(|_| !model.setup.running).cloned()) {
        Some(trouble) => fail("The radio cannot be used", trouble),
        None if model.is_simulated() => {
            Verdict::Pass("The simulator is standing in for one".into())
        }
        None if model.settings.radio.source == Source::P25cai
            && !model.snapshot.strip.is_empty() =>
        {
            Verdict::Pass("Frames are arriving".into())
        }
        None if peak_db > SILENCE_DB => {
            Verdict::Pass(format!("Audio is arriving, at {peak_db:.0} dBFS"))
        }
        None if !model.traces.is_empty() => {
            Verdict::Pass("Audio has arrived, through a closed squelch".into())
        }
        None => fail(
            "The input is silent",
            "Open the radio's squelch, and check the cable and the choice of input.",
        ),
    }
}

fn level(model: &Model) -> Verdict {
    let readings = readings::latest(model, Point::Received);
    let Some(peak_db) = readings
        .peak_db()
        .filter(|_| readings.subject != Some(Subject::Unreadable) || readings.is_clipping())
    else {
        let other = if readings.subject.is_some() { "The last signal was not P25. " } else { "" };
        return Verdict::Open(format!("{other}Have a P25 radio transmit."));
    };
    match measure::input_advice(&readings) {
        Some(cure) => fail(format!("Peaks at {peak_db:.0} dBFS"), cure),
        None => Verdict::Pass(format!("Decoded, with peaks at {peak_db:.0} dBFS")),
    }
}

fn idle(model: &Model, busy_seconds: Option<u64>) -> Verdict {
    let cure = "While nobody is transmitting, choose Relearn idle channel.";
    match (alarm(model, AlarmKind::Channel), busy_seconds, model.snapshot.busy_because) {
        (.., Some(Busy::NoAudio)) => Verdict::Open("No audio is arriving.".into()),
        (Some(alarm), ..) => fail("The station cannot get a turn", alarm),
        (None, Some(seconds @ LONGEST_CALL_SECONDS..), why) => fail(
            format!("BUSY has been lit for {seconds} s"),
            why.map_or(cure.to_owned(), |why| format!("{}. {cure}", sentence(why.reason()))),
        ),
        (None, Some(_), _) => Verdict::Open("Waiting for BUSY to go out.".into()),
        (None, None, _) => Verdict::Pass("BUSY goes out between signals".into()),
    }
}

fn nac(model: &Model) -> Verdict {
    let ours = model.settings.radio.nac;
    match model.traces.back().map(|trace| trace.nac) {
        None => Verdict::Open("Have one of your radios transmit.".into()),
        Some(heard) if ours.accepts(heard) => {
            Verdict::Pass(format!("Radios are heard with NAC {heard}"))
        }
        Some(heard) => fail(
            format!("Heard {heard}, but set to {ours}"),
            format!("If that was one of your radios, choose Use {heard}."),
        ),
    }
}

fn ptt(model: &Model) -> Verdict {
    match (&model.snapshot.muted, alarm(model, AlarmKind::Radio), model.snapshot.timeline) {
        (Some(_), ..) if model.settings.ptt.method == PttMethod::None && !model.is_simulated() => {
            fail("The station only listens", "Choose how the radio is keyed.")
        }
        (Some(why), ..) => {
            fail(sentence(why), "Allow transmitting again with the button at the top right.")
        }
        (None, Some(trouble), _) => fail("The radio cannot be used", trouble),
        (None, None, Some(timeline)) => {
            Verdict::Pass(format!("Keyed for {} ms, and released", timeline.keyed_for.as_millis()))
        }
        (None, None, None) => Verdict::Open("Choose Key for one second.".into()),
    }
}

pub fn can_hear_itself(model: &Model) -> bool {
    model.setup.has_monitor() || model.setup.calibration.is_some()
}

fn deviation(model: &Model) -> Verdict {
    if !can_hear_itself(model) {
        return Verdict::Open("It takes an SDR, or a second receiver, to measure this.".into());
    }
    let Some(readings) = readings::own_signal(model) else {
        return Verdict::Open("Choose Measure it.".into());
    };
    let Some((hz, ratio)) = readings.deviation_hz().zip(readings.level_correction()) else {
        return fail("The station's signal cannot be read", measure::advice(&readings).join(" "));
    };
    let (found, level) = (
        format!("Deviation is {hz:.0} Hz, and should be 1800"),
        model.settings.transmit.level_percent.0,
    );
    match (1.0 / ratio - 1.0, readings::right_level(model, &readings)) {
        (error, _)
            if error.abs() <= TOLERANCE
                && readings.sender_shape().is_some_and(|(inverted, _)| inverted) =>
        {
            fail("The signal is inverted", "Change Invert the audio, and measure again.")
        }
        (error, _) if error.abs() <= TOLERANCE => Verdict::Pass(format!("Deviation is {hz:.0} Hz")),
        (error, Some(right)) => {
            let (is, cure) = if error > 0.0 { ("high", "Lower") } else { ("low", "Raise") };
            fail(
                found,
                format!(
                    "The level is too {is}. {cure} it from {level:.0}% to {right:.0}%, and measure again."
                ),
            )
        }
        (_, None) => fail(
            found,
            "No level can cure that. Change the sound card's output volume, or the radio's input.",
        ),
    }
}

pub fn last_test(model: &Model) -> Option<&TextMessage> {
    model.messages.with(model.selected?).into_iter().rfind(|message| message.text == TEST_MESSAGE)
}

fn delivery(model: &Model) -> Verdict {
    let cure = "Check that the radio is on, with data enabled. Then check the transmit level above, and in Bench choose Radio tests, Find shortest timing.";
    let (test, delivered) = (last_test(model), model.snapshot.counters.delivered as usize);
    match (alarm(model, AlarmKind::Link), test.map(|test| (test, &test.state))) {
        (Some(alarm), _) => fail("Radios do not answer", alarm),
        (None, Some((test, MessageState::Failed(_) | MessageState::Waiting))) => fail(
            format!("The test: {}", words::state(&test.state, test.written, test.settled).0),
            cure,
        ),
        (None, Some((_, MessageState::Queued | MessageState::Sent { .. }))) => {
            Verdict::Open("The test is on its way.".into())
        }
        // Only this run's count, since an earlier test may have been of other wiring.
        _ if delivered > 0 => Verdict::Pass(format!(
            "Radios have acknowledged {}",
            count(delivered, "message", "messages")
        )),
        _ => Verdict::Open("Send a test message.".into()),
    }
}
