//! The one line that says what matters most: lost contact, an emergency, an alarm, or how things are.

use eframe::egui::{Align, Button, Color32, Layout, RichText, Sense, Ui, UiBuilder, vec2};

use crate::clock::local;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Contact, Model};
use crate::console::model::view::View;
use crate::console::parts::theme::{self, palette};
use crate::device::audio::recording::player::{Control, Progress};
use crate::engine::Emergency;
use crate::engine::describe::printable;
use crate::engine::log::Severity;
use crate::station::{Order, Role};
use crate::wiring::Feed;

const HEIGHT: f32 = 30.0;
/// Other radios in an emergency that are named beside the oldest.
const MOST_NAMED: usize = 3;

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let (colours, snapshot) = (palette(ui), &model.snapshot);
    let (area, _) = ui.allocate_exact_size(vec2(ui.available_width(), HEIGHT), Sense::hover());
    let inside = UiBuilder::new()
        .max_rect(area.shrink2(vec2(4.0, 0.0)))
        .layout(Layout::left_to_right(Align::Center));
    let fill = |ui: &Ui, colour: Color32| ui.painter().rect_filled(area, 3, colour);
    let ui = &mut ui.new_child(inside);
    let size = if theme::is_cramped(ui) { 15.0 } else { 18.0 };
    let loud = |text: String| RichText::new(text).size(size).color(colours.on_colour);
    match (&model.contact, snapshot.emergencies.first(), snapshot.attended.last()) {
        (Contact::Attaching, ..) => {
            drop(ui.label(RichText::new("Attaching to the station…").size(16.0)))
        }
        (Contact::Lost(_), ..) => {
            fill(ui, colours.bad);
            theme::line(ui, loud("NO CONTACT WITH THE STATION. Nothing here is live, and you would not see an emergency.".into()));
        }
        (_, Some(oldest), _) => {
            fill(ui, colours.bad);
            let button = Button::new(RichText::new("Acknowledge").size(16.0));
            let button = ui.add_enabled(model.may(Role::Dispatcher), button).on_hover_text("F9");
            // The second click of two was meant for whatever stood here before.
            if button.clicked() && !button.double_clicked() && !button.triple_clicked() {
                actions.acknowledge(oldest);
            }
            details(ui, model, actions);
            let words = emergency(ui, model, oldest, &snapshot.emergencies);
            theme::line(ui, loud(format!("EMERGENCY{}: {words}", practice(model))));
        }
        (_, None, Some(latest)) => {
            fill(ui, colours.warning);
            if ui.button("Show").clicked() {
                actions.push(Action::Show(latest.llid));
                actions.push(Action::Open(View::Dispatch));
            }
            details(ui, model, actions);
            let words = emergency(ui, model, latest, &snapshot.attended);
            theme::line(ui, loud(format!("Not cleared{}: {words}", practice(model))));
        }
        (_, None, None) => routine(ui, model, actions),
    }
}

fn practice(model: &Model) -> String {
    if model.setup.feed.is_real() {
        String::new()
    } else {
        format!(" ({})", model.setup.feed.word())
    }
}

/// Who, what, when and where; and who else, of `all`.
fn emergency(ui: &Ui, model: &Model, emergency: &Emergency, all: &[Emergency]) -> String {
    let mut others: Vec<_> =
        all.iter().map(|other| other.llid).filter(|&llid| llid != emergency.llid).collect();
    others.sort();
    others.dedup();
    let named: Vec<_> = others.iter().take(MOST_NAMED).map(|&llid| model.name(llid)).collect();
    let (count, also) = match others.len() {
        0 => Default::default(),
        more @ 1..=MOST_NAMED => {
            (format!(" (1 of {})", more + 1), format!(" Others: {}.", named.join(", ")))
        }
        more => (format!(" (1 of {})", more + 1), String::new()),
    };
    let fix = model.snapshot.positions.get(&emergency.llid);
    let place = model
        .whereabouts(emergency.llid)
        .zip(fix)
        .map(|(place, fix)| format!(" {place}, {}.", theme::age(ui, fix.time)));
    format!(
        "{}{count}, {}.{}{also}",
        model.name(emergency.llid),
        dated(emergency),
        place.unwrap_or_default()
    )
}

pub fn dated(emergency: &Emergency) -> String {
    let cancelled = if emergency.cancelled { ", since cancelled by the radio" } else { "" };
    format!("{} at {}{cancelled}", emergency.cause.words(), local(emergency.since, "%H:%M"))
}

fn health(model: &Model) -> (Severity, String) {
    let (snapshot, failed) = (&model.snapshot, model.messages.all_marks().failed);
    let heard = snapshot.clients.iter().any(|client| client.last_heard.is_some());
    if !model.setup.running {
        (Severity::Bad, "The station is not running.".to_owned())
    } else if let Some(alarm) = snapshot.alarms.first() {
        (Severity::Bad, alarm.text.clone())
    } else if let Some(reason) = &snapshot.muted {
        (Severity::Warning, format!("Receiving, but not sending: {reason}."))
    } else if failed > 0 {
        (Severity::Warning, format!("{failed} failed, and nobody has looked: see the Inbox."))
    } else if snapshot.crowded {
        (
            Severity::Warning,
            "Messages are being given up: there is more traffic than the channel can carry."
                .to_owned(),
        )
    } else if let Some(llid) = snapshot.unanswered {
        (
            Severity::Warning,
            format!(
                "{} did not answer. It may be off; if no radio answers, check the timing in Bench.",
                model.name(llid)
            ),
        )
    } else if !model.setup.problems.is_empty() {
        (Severity::Warning, "Running, but there is trouble with the settings.".to_owned())
    } else if heard {
        (Severity::Good, "Running normally.".to_owned())
    } else {
        (Severity::Plain, "Running. No radio has been heard yet.".to_owned())
    }
}

/// Brings back the alarms that have been hidden.
fn details(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let has_any = !(model.snapshot.alarms.is_empty() && model.setup.problems.is_empty());
    if has_any && ui.button("Details").on_hover_text("Of the station's alarms").clicked() {
        actions.push(Action::Unhide);
    }
}

fn routine(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    if let Feed::Recording(request) = &model.setup.feed {
        if ui.button("Back to the live channel").clicked() {
            actions.order(Order::GoLive);
        }
        model.setup.playback.into_iter().for_each(|progress| transport(ui, progress, actions));
        let name = printable(&request.path.file_name().unwrap_or_default().to_string_lossy());
        theme::line(
            ui,
            RichText::new(format!("Off the air, playing {name}")).color(palette(ui).warning),
        );
        return;
    }
    let ((severity, words), colours) = (health(model), palette(ui));
    details(ui, model, actions);
    let mut say = |words: String, colour: Color32| {
        if ui.available_width() > 40.0 {
            theme::line(ui, RichText::new(words).size(16.0).color(colour));
        }
    };
    say(words, colours.of(severity));
    if let Some(call) = model.snapshot.call {
        let who = call.source.map_or("Someone".to_owned(), |llid| model.name(llid));
        say(format!("{who} is talking. {call}."), colours.voice);
    } else if let Some(why) = model.snapshot.busy_because {
        say(format!("Busy: {}.", why.reason()), colours.warning);
    } else if let (Some(url), Contact::Attached(role)) = (&model.url, &model.contact) {
        say(format!("Attached to {} as a {}.", url.host, role.word()), colours.faint);
    }
}

fn transport(ui: &mut Ui, Progress { second, seconds, paused }: Progress, actions: &mut Actions) {
    if ui
        .add(Button::new(if paused { "Play" } else { "Pause" }).min_size(vec2(52.0, 0.0)))
        .clicked()
    {
        actions.order(Order::Transport(Control::Pause(!paused)));
    }
    // A seek reads its way through the file, so it is made only when the handle is let go.
    let key = ui.scope_id().with("seeking");
    let mut wanted = ui.data(|data| data.get_temp(key)).unwrap_or(second);
    let clock = |seconds: u64| format!("{}:{:02}", seconds / 60, seconds % 60);
    let (end, before) = (seconds.unwrap_or(second + 60).max(second), wanted);
    ui.spacing_mut().slider_width = 160.0;
    let slider = ui.add(eframe::egui::Slider::new(&mut wanted, 0..=end).show_value(false));
    slider.clone().labelled_by(
        ui.monospace(format!("{} of {}", clock(wanted), seconds.map_or("?".into(), clock))).id,
    );
    if slider.is_pointer_button_down_on() {
        ui.data_mut(|data| data.insert_temp(key, wanted));
    } else if ui.data_mut(|data| data.remove_temp::<u64>(key)).is_some() || wanted != before {
        actions.order(Order::Transport(Control::Seek(wanted)));
    }
}
