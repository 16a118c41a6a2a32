//! Always in view: health, the lamps, the tones, who is at this desk, the clock and the inhibit switch.

use std::time::Duration;

use eframe::egui::{Align2, Rect, Response, Role, Sense, Ui, WidgetInfo, pos2, vec2};

use super::strip;
use crate::clock::{WallTime, local};
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Contact, Model, Tones};
use crate::console::model::words;
use crate::console::parts::button::button;
use crate::console::parts::panel::{Cut, column, row};
use crate::console::parts::text::{Text, aside, hint, paint_icon, text};
use crate::console::theme::{
    Header, Icon, Tone, Type, header_widths, is_cramped, palette, radius, room, sizes, space,
};
use crate::modem::carrier::Busy;
use crate::settings::Source;
use crate::station;
use crate::wiring::Feed;

pub fn show(ui: &mut Ui, area: Rect, model: &Model, actions: &mut Actions) {
    let (sizes, widths) = (sizes(ui.ctx()), header_widths(ui.ctx()));
    ui.painter().rect_filled(area, 0, palette(ui).panel);
    let (mut area, gap) = (area.shrink2(vec2(sizes.pad + space::XS, space::S)), sizes.gap);
    let [inhibit, time, desk, tones] = [widths.inhibit, widths.clock, widths.desk, widths.tones]
        .map(|width| area.cut_right(width, gap));
    let lamps_width = 3.0 * (widths.lamp + space::S);
    source(ui, area.cut_left(widths.source.min(area.width() - lamps_width) - gap, gap), model);
    health(ui, area.cut_left(widths.health.min(area.width() - lamps_width) - gap, gap), model);
    lamps(ui, area.cut_left(lamps_width, gap), widths.lamp, model);
    activity(ui, area, &widths, model);
    alert_tones(ui, tones, model, actions);
    signed_in(ui, desk, model);
    clock(ui, time);
    inhibit_switch(&mut row(ui, inhibit, "inhibit"), model, actions);
}

/// One line above another, in the middle of an area's height.
fn pair(ui: &mut Ui, area: Rect, name: &str, upper: Text, lower: Text) -> Response {
    let height = upper.size(ui).y + lower.size(ui).y;
    let ui =
        &mut column(ui, area.shrink2(vec2(0.0, (area.height() - height).max(0.0) / 2.0)), name);
    ui.spacing_mut().item_spacing.y = 0.0;
    upper.line(ui) | lower.line(ui)
}

fn source(ui: &mut Ui, area: Rect, model: &Model) {
    let host = model.url.as_ref().map(|url| url.host.clone());
    let (name, tone, remark) = match &model.setup.feed {
        _ if model.setup.run == 0 => ("p25base", Tone::Plain, None),
        Feed::Live(Source::Simulator) => ("Simulator", Tone::Voice, Some("Not on the air")),
        Feed::Recording(_) => ("Recording", Tone::Warning, Some("Not on the air")),
        Feed::Live(_) if model.is_attached() && model.setup.running => ("Live", Tone::Plain, None),
        Feed::Live(_) => ("Not live", Tone::Warning, None),
    };
    let nac =
        model.may(station::Role::Technician).then(|| format!("NAC {}", model.settings.radio.nac));
    let lower = remark.map(str::to_owned).or(nac).or(host).unwrap_or_default();
    pair(
        ui,
        area,
        "source",
        text(name).kind(Type::Title).tone(tone),
        aside(lower).kind(Type::Caption),
    );
}

fn health(ui: &mut Ui, mut area: Rect, model: &Model) {
    let ((tone, words), snapshot) = (model.health(), &model.snapshot);
    let lamp = area.cut_left(radius::LAMP * 2.0, sizes(ui.ctx()).gap);
    ui.painter().circle_filled(lamp.center(), radius::LAMP, palette(ui).of(tone));
    let channel = match (snapshot.call, snapshot.busy_because) {
        _ if !model.is_attached() || !model.setup.running => aside("Nothing here is live"),
        (Some(call), _) => {
            let who = call.source.map_or("Someone".to_owned(), |llid| model.name(llid));
            aside(format!("{who} is talking")).tone(Tone::Voice)
        }
        (_, Some(Busy::Frame)) => aside("Data is coming in"),
        (_, Some(Busy::Signal | Busy::Carrier | Busy::Line | Busy::Strength)) => {
            aside("The channel is in use").tone(Tone::Warning)
        }
        (_, Some(why)) => aside(words::sentence(why.reason())).tone(Tone::Warning),
        (None, None) => aside("Nobody is talking"),
    };
    let tone = if matches!(tone, Tone::Good | Tone::Faint) { Tone::Plain } else { tone };
    pair(ui, area, "health", text(words).strong().tone(tone), channel);
}

fn lamps(ui: &Ui, mut area: Rect, width: f32, model: &Model) {
    let (colours, lamps) = (palette(ui), model.snapshot.lamps);
    area = area.shrink2(vec2(0.0, (area.height() - sizes(ui.ctx()).row) / 2.0));
    for (word, is_lit, tone, meaning) in [
        ("PTT", lamps.ptt, Tone::Accent, "Lit while the station is transmitting"),
        ("BUSY", lamps.busy.is_some(), Tone::Warning, "Lit while anything else is on the channel"),
        ("RX", lamps.sync, Tone::Good, "Lit while a radio is being received"),
    ] {
        let rect = area.cut_left(width, space::S);
        let (fill, ink) =
            if is_lit { colours.solid(tone) } else { (colours.raised, colours.of(Tone::Faint)) };
        let galley = text(word).strong().galley(ui, f32::INFINITY, 1, Some(ink));
        ui.painter().rect_filled(rect, radius::CONTROL, fill);
        ui.painter().galley(rect.center() - galley.size() / 2.0, galley, ink);
        let response = ui.interact(rect, ui.scope_id().with(word), Sense::hover());
        response.widget_info(|| WidgetInfo::selected(Role::Status, true, is_lit, word));
        hint(response, meaning);
    }
}

/// As much as there is room for, of the last five minutes and the last hour.
fn activity(ui: &mut Ui, mut area: Rect, widths: &Header, model: &Model) {
    let hour = model.snapshot.last_hour;
    let figures = [
        ("Round trip", hour.round_trip.map(|time| format!("{:.1} s", time.as_secs_f32()))),
        ("Delivered", hour.delivery_percent.map(|percent| format!("{percent}%"))),
        ("Channel use", Some(format!("{}%", hour.channel_use_percent))),
    ];
    if area.width() >= room::FIGURES {
        for (name, value) in figures {
            let value = text(value.filter(|_| model.is_attached()).unwrap_or("–".to_owned()))
                .kind(Type::Title);
            hint(
                pair(
                    ui,
                    area.cut_right(widths.figure, 0.0),
                    name,
                    value,
                    aside(name).kind(Type::Caption),
                ),
                "In the last hour",
            );
        }
        area.cut_right(space::L, 0.0);
    }
    if area.width() >= room::STRIP && !is_cramped(ui.ctx()) {
        strip::show(ui, area, &model.snapshot);
    }
}

fn alert_tones(ui: &Ui, area: Rect, model: &Model, actions: &mut Actions) {
    let (sign, words, tone, meaning) = match &model.tones {
        Tones::On => (Icon::Volume2, "Tones on", Tone::Faint, "Click to hear them"),
        Tones::Trying => (Icon::Volume2, "Tones?", Tone::Faint, "The speaker is being tried"),
        Tones::Off => (
            Icon::VolumeOff,
            "No tones",
            Tone::Warning,
            "An emergency makes no sound. Click to choose a speaker",
        ),
        Tones::Failed(why) => (Icon::VolumeX, "No sound", Tone::Bad, &**why),
    };
    let response = ui.interact(area, ui.scope_id().with("tones"), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, words));
    if response.hovered() {
        ui.painter().rect_filled(area, radius::CONTROL, palette(ui).raised);
    }
    paint_icon(ui, area.lerp_inside([0.5, 0.33]), sign, Type::Title, palette(ui).of(tone));
    text(words).kind(Type::Caption).tone(tone).paint(
        ui,
        area.lerp_inside([0.5, 0.74]),
        Align2::CENTER_CENTER,
    );
    if hint(response, meaning).clicked() {
        actions.push(if model.tones == Tones::On {
            Action::TestAlert
        } else {
            Action::FindSetting("Alert tones")
        });
    }
}

fn signed_in(ui: &mut Ui, mut area: Rect, model: &Model) {
    if !is_cramped(ui.ctx()) {
        let place = area.cut_left(sizes(ui.ctx()).control, 0.0);
        paint_icon(ui, place.center(), Icon::User, Type::Title, palette(ui).of(Tone::Faint));
    }
    let (name, role) = match &model.contact {
        Contact::Attached(holder) => (words::desk(&holder.name), holder.role.word()),
        Contact::Attaching | Contact::Lost(_) => ("Nobody".to_owned(), "not signed in"),
    };
    pair(ui, area, "desk", text(name), aside(role).kind(Type::Caption));
}

/// Each figure has a place of its own, so that none moves as another changes. Its tick keeps every age true too.
fn clock(ui: &Ui, area: Rect) {
    let now = WallTime::now();
    let (shown, width) = (local(now, "%H:%M:%S"), |c: &str| text(c).kind(Type::Clock).size(ui).x);
    let (figure, colon) = (width("0"), width(":"));
    let mut x = area.center().x - 3.0 * figure - colon;
    for c in shown.chars() {
        let width = if c == ':' { colon } else { figure };
        text(c).kind(Type::Clock).paint(
            ui,
            pos2(x + width / 2.0, area.center().y),
            Align2::CENTER_CENTER,
        );
        x += width;
    }
    let response = ui.interact(area, ui.scope_id().with("clock"), Sense::hover());
    response.widget_info(|| WidgetInfo::labeled(Role::Timer, true, &shown));
    // egui draws a frame early by the time that it expects a frame to take.
    let early = Duration::from_secs_f32(ui.input(|input| input.predicted_dt));
    let left = Duration::from_millis(1005 - u64::from(now.subsec_millisecond().unsigned_abs()));
    ui.ctx().request_repaint_after(left + early);
}

fn inhibit_switch(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let is_tight = ui.ctx().content_rect().width() < room::HEADER;
    let switch = match (model.settings.transmit.inhibit, is_tight) {
        (true, false) => button("Transmit inhibited").filled(Tone::Warning),
        (true, true) => button("Transmit inhibited").filled(Tone::Warning).showing("Inhibited"),
        (false, false) => button("Inhibit transmit").icon(Icon::Ban),
        (false, true) => button("Inhibit transmit").showing("Inhibit"),
    };
    let switch = switch.hint("Stops all transmission, until it is pressed again. F12");
    if switch.width(ui.available_width()).enabled(model.may(station::Role::Dispatcher)).clicked(ui)
    {
        actions.change(model, |settings| settings.transmit.inhibit ^= true);
    }
}
