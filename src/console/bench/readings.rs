//! The readings with their pass bands, and the advice.

use eframe::egui::{Sense, Ui, vec2};

use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::input::meter;
use crate::console::parts::panel::{Cut, row, title};
use crate::console::parts::text::{aside, hint, text};
use crate::console::theme::{Tone, Type, room, sizes, space, width};
use crate::engine::AlarmKind;
use crate::modem::measure::{self, Calibration, Measurement, Readings, Subject, Verdict};
use crate::station::{Point, Role};

/// The latest measurement at a point, averaged with those just before it that are of the same signal.
pub fn latest(model: &Model, point: Point) -> Readings {
    let mut readings = Readings::new(match point {
        Point::Received => model.setup.calibration,
        // Audio on its way out has no deviation yet.
        Point::Transmitted => None,
        Point::OwnOnAir | Point::OthersOnAir => Some(Calibration::EXACT),
    });
    // Damaged frames count among the good ones around them.
    let is_whole = |measurement: &&Measurement| measurement.subject != Subject::Damaged;
    let measurements = model.measurements(point);
    let newest = measurements.iter().rfind(is_whole);
    let unit = |measurement: &Measurement| measurement.fit.as_ref().map_or(1.0, |fit| fit.unit);
    let same = |other: &&Measurement| {
        !is_whole(other)
            || newest.is_some_and(|newest| {
                (other.subject, other.sender) == (newest.subject, newest.sender)
                    && (unit(other) / unit(newest) - 1.0).abs() < 0.06
            })
    };
    let first = measurements.len() - measurements.iter().rev().take_while(same).count();
    measurements.range(first..).for_each(|measurement| readings.add(measurement));
    readings
}

/// Of the station's own signal, if that is the last that was heard where it can be.
pub fn own_signal(model: &Model) -> Option<Readings> {
    let point = model.setup.own_signal();
    let is_own = |readings: &Readings| {
        point == Point::OwnOnAir || matches!(readings.subject, Some(Subject::Pattern(_)))
    };
    Some(latest(model, point)).filter(|readings| readings.subject.is_some() && is_own(readings))
}

/// The transmit level that would put those right, if there is one.
pub fn right_level(model: &Model, readings: &Readings) -> Option<f64> {
    let level =
        model.setup.settings.transmit.level_percent.0 * f64::from(readings.level_correction()?);
    Some((10.0 * level).round() / 10.0).filter(|level| (1.0..=100.0).contains(level))
}

/// That level, while the present one is wrong.
fn better_level(model: &Model) -> Option<f64> {
    let is_far = |level: &f64| (model.settings.transmit.level_percent.0 / level - 1.0).abs() > 0.1;
    let level = own_signal(model).and_then(|readings| right_level(model, &readings)).filter(is_far);
    level.map(|level| if level < 10.0 { level } else { level.round() })
}

/// Offers it, and returns it when it is taken.
pub fn level_button(ui: &mut Ui, model: &Model) -> Option<f64> {
    let level = better_level(model);
    let offer = |level: &f64| {
        button(format!("Set the level to {level}%"))
            .filled(Tone::Good)
            .enabled(model.may(Role::Technician))
    };
    ui.scope(|ui| level.filter(|level| offer(level).clicked(ui))).inner
}

pub fn input_db(model: &Model) -> f32 {
    20.0 * model.instruments.peak.max(1e-5).log10()
}

pub fn input_meter(ui: &mut Ui, model: &Model) {
    let db = input_db(model);
    meter(ui, 1.0 + db / 60.0, if db > -1.0 { Tone::Warning } else { Tone::Accent });
    aside(format!("Input now {db:.0} dBFS")).line(ui);
}

/// What the last signal at a point was, and whose.
pub fn last_signal(model: &Model, point: Point, readings: &Readings) -> String {
    let whole = model
        .measurements(point)
        .iter()
        .rfind(|measurement| measurement.subject != Subject::Damaged);
    let sender = whole
        .and_then(|measurement| measurement.sender)
        .map(|llid| format!(", from {}", model.name(llid)));
    format!("Last signal: {}{}.", readings.what(), sender.unwrap_or_default())
}

pub fn table(ui: &mut Ui, readings: &Readings) {
    let (sizes, has_bands) = (sizes(ui.ctx()), ui.available_width() >= room::FIGURES);
    title(ui, "Readings");
    ui.spacing_mut().item_spacing.y = 0.0;
    for reading in readings.rows() {
        let (mut line, _) =
            ui.allocate_exact_size(vec2(ui.available_width(), sizes.dense_row), Sense::hover());
        let mut cell = |name: &str, width: f32| {
            row(ui, line.cut_left(width, space::S), &format!("{} {name}", reading.name))
        };
        text(reading.name).kind(Type::Small).line(&mut cell("name", width::NAME));
        hint(text(&reading.value).figures().line(&mut cell("value", width::NAME)), reading.band);
        if has_bands {
            aside(reading.band).line(&mut cell("band", width::NAME));
        }
        let tone = match reading.verdict {
            Verdict::Pass => Tone::Good,
            Verdict::Fail => Tone::Bad,
            Verdict::Tolerated => Tone::Warning,
            Verdict::Uncalibrated | Verdict::None => Tone::Faint,
        };
        aside(reading.verdict.word()).tone(tone).line(&mut cell("verdict", width::NAME));
    }
}

/// The advice, or a word on why there is none.
pub fn advice(
    ui: &mut Ui,
    model: &Model,
    actions: &mut Actions,
    point: Point,
    readings: &Readings,
) {
    let mut advice = measure::advice(readings);
    let unheard = model.snapshot.alarms.iter().find(|alarm| alarm.kind == AlarmKind::Link);
    advice.splice(..0, unheard.map(|alarm| alarm.text.clone()));
    title(ui, "Advice");
    if let Some(level) = better_level(model) {
        let way = if level < model.settings.transmit.level_percent.0 { "high" } else { "low" };
        remark(ui, Tone::Warning, &format!("This station's deviation was measured too {way}."));
    }
    if let Some(level) = level_button(ui, model) {
        actions.change(model, |settings| settings.transmit.level_percent.0 = level);
    }
    aside(last_signal(model, point, readings)).wrap(ui);
    match (readings.subject, advice.is_empty()) {
        (None, true) => {
            remark(ui, Tone::Plain, "Have a radio transmit, or send a pattern, to get readings.")
        }
        (_, true) => remark(ui, Tone::Good, "Nothing to correct in this signal."),
        _ => advice.iter().for_each(|line| remark(ui, Tone::Warning, line)),
    }
    measure::notes(readings).iter().for_each(|note| drop(aside(note).wrap(ui)));
    if point == Point::OwnOnAir
        && model.instruments.monitor.is_some_and(|status| !status.is_referenced)
    {
        aside("The SDR is tuned to this signal, so its offset means nothing until a radio has been heard.").wrap(ui);
    }
}
