//! One query and its answer, in large type. A hit is an emergency in the car, and so is red.

use eframe::egui::{Align2, Role, Sense, Ui, WidgetInfo, vec2};

use crate::car::{Contact, Lookup};
use crate::console::model::words::{moment, sentence};
use crate::console::parts::card::{card, remark};
use crate::console::parts::panel::{Cut, column};
use crate::console::parts::text::{aside, paint_icon, text};
use crate::console::theme::{Icon, Tone, Type, palette, radius, sizes, space, width};
use crate::services::record::{ALERT, Answer, FILE_AGE, Finding, is_same};
use crate::terminal::Outlook;

/// Of the width, the most that a heading takes.
const HEADINGS_SHARE: f32 = 0.3;

pub fn verdict(lookup: &Lookup) -> (&'static str, Tone) {
    match lookup.answer.as_ref().map(|answer| answer.finding) {
        None => ("Asking…", Tone::Faint),
        Some(Finding::Found) => ("Found", Tone::Accent),
        Some(Finding::Hit) => ("Hit", Tone::Bad),
        Some(Finding::NoRecord) => ("No record", Tone::Plain),
        Some(Finding::NoKind | Finding::Unreadable) => ("Not checked", Tone::Warning),
    }
}

pub fn show(ui: &mut Ui, lookup: &Lookup, outlook: &Outlook) {
    let ((verdict, tone), answer) = (verdict(lookup), lookup.answer.as_ref());
    let asked = format!("{} {}", sentence(&lookup.kind), lookup.key);
    match answer.and_then(|answer| answer.value(ALERT)).filter(|_| tone == Tone::Bad) {
        Some(alert) => banner(ui, alert, &asked),
        None => {
            let is_waiting = answer.is_none()
                && (outlook.cut_off.is_some()
                    || !matches!(outlook.contact, Contact::Made(_) | Contact::Calling));
            card(ui, tone, |ui| {
                text(&asked).kind(Type::Large).wrap(ui);
                text(if is_waiting { "Waiting for contact" } else { verdict })
                    .kind(Type::Title)
                    .tone(tone)
                    .line(ui);
            });
        }
    }
    let age = answer.and_then(|answer| answer.value(FILE_AGE));
    let of_file = age.map(|age| format!(", of a file {age} old")).unwrap_or_default();
    let is_old = age.is_some_and(|age| age.ends_with("days"));
    aside(format!("Asked at {}{of_file}", moment(lookup.time)))
        .tone(if is_old { Tone::Warning } else { Tone::Faint })
        .wrap(ui);
    match answer {
        Some(Answer { finding: Finding::NoKind | Finding::Unreadable, text, .. }) => remark(
            ui,
            Tone::Warning,
            &format!("{} This does not mean that there is no record.", text.trim()),
        ),
        Some(answer) => lines(ui, answer, &lookup.key),
        None => {}
    }
}

fn banner(ui: &mut Ui, alert: &str, asked: &str) {
    let (sizes, (fill, ink)) = (sizes(ui.ctx()), palette(ui).solid(Tone::Bad));
    let sign = Type::Clock.icon_font(ui.ctx()).size + sizes.pad * 2.0;
    let room = (ui.available_width() - sign - sizes.pad).floor();
    let upper = text(alert).kind(Type::Clock).galley(ui, room, usize::MAX, Some(ink));
    let lower = text(asked).kind(Type::Large).galley(ui, room, usize::MAX, Some(ink));
    let height = upper.size().y + lower.size().y + sizes.pad * 2.0;
    let (mut rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Alert, true, format!("{alert}: {asked}")));
    ui.painter().rect_filled(rect, radius::PANEL, fill);
    paint_icon(ui, rect.cut_left(sign, 0.0).center(), Icon::TriangleAlert, Type::Clock, ink);
    rect.cut_top(sizes.pad, 0.0);
    for galley in [upper, lower] {
        let place = Align2::LEFT_TOP.pos_in_rect(&rect.cut_top(galley.size().y, 0.0));
        ui.painter().galley(place, galley, ink);
    }
}

/// But for those that are shown elsewhere.
fn lines(ui: &mut Ui, answer: &Answer, key: &str) {
    let is_own = |&(heading, _): &(&str, &str)| heading != ALERT && heading != FILE_AGE;
    let mut lines = answer.lines().filter(is_own).peekable();
    lines.next_if(|(_, value)| is_same(value, key));
    for (index, (heading, value)) in lines.enumerate() {
        if value.is_empty() {
            ui.separator();
            continue;
        }
        let mut area = ui.available_rect_before_wrap().with_max_y(f32::INFINITY);
        let names = area.cut_left((HEADINGS_SHARE * area.width()).min(width::PHRASE), space::M);
        let (left, right) = (
            &mut column(ui, names, &format!("heading {index}")),
            &mut column(ui, area, &format!("value {index}")),
        );
        left.add_space(space::M);
        aside(heading).wrap(left);
        // A long number is better small than broken.
        let fits = |word: &str| text(word).kind(Type::Large).size(right).x <= area.width();
        let kind = if value.split(' ').all(fits) { Type::Large } else { Type::Strong };
        text(value).kind(kind).wrap(right);
        ui.advance_cursor_after_rect(left.min_rect().union(right.min_rect()));
    }
}
