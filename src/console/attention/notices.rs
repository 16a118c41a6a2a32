//! What is wrong with the station or with this desk, and what has come of what it asked for.

use std::time::Duration;

use eframe::egui::{Sense, Slider, Ui};

use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Contact, Model, Notice, Tones};
use crate::console::model::words::{sentence, timer};
use crate::console::parts::button::button;
use crate::console::parts::card::{noted, sign_of};
use crate::console::parts::input;
use crate::console::parts::text::{aside, text};
use crate::console::theme::{Icon, Tone, Type, sizes};
use crate::device::audio::recording::player::{Control, Progress};
use crate::engine::describe::printable;
use crate::station::{Order, Trouble};
use crate::wiring::Feed;

/// How long it is told that something has been done.
const TELLING: Duration = Duration::from_secs(20);
/// Of a concern that is not unfolded.
const ROWS: usize = 3;

/// Returns which of the `buttons` is clicked.
fn notice(ui: &mut Ui, tone: Tone, words: &str, buttons: &[&'static str]) -> Option<&'static str> {
    let contents = |ui: &mut Ui| {
        text(words).kind(Type::Small).wrap(ui);
        let pressed = |ui: &mut Ui| {
            buttons
                .iter()
                .copied()
                .filter(|&name| button(name).outlined().small().clicked(ui))
                .last()
        };
        ui.horizontal(pressed).inner
    };
    ui.push_id(buttons, |ui| noted(ui, sign_of(tone), tone, contents).inner).inner
}

pub fn show(ui: &mut Ui, model: &Model, unfolded: &mut Option<String>, actions: &mut Actions) {
    if let Contact::Lost(trouble) = &model.contact {
        lost(ui, model, trouble, actions);
    }
    own(ui, model, actions);
    if let Feed::Recording(request) = &model.setup.feed {
        noted(ui, Icon::Play, Tone::Accent, |ui| {
            let name = printable(&request.path.file_name().unwrap_or_default().to_string_lossy());
            text(format!("Off the air, playing {name}")).kind(Type::Small).rows(ui, 2);
            model.setup.playback.into_iter().for_each(|progress| transport(ui, progress, actions));
            if button("Back to the live channel").small().clicked(ui) {
                actions.order(Order::GoLive);
            }
        });
    }
    let silent = match &model.tones {
        Tones::Failed(why) => Some((Tone::Bad, why.clone())),
        _ => None,
    };
    for (tone, words) in model.concerns().into_iter().chain(silent) {
        let is_unfolded = unfolded.as_ref() == Some(&words);
        let rows = if is_unfolded { usize::MAX } else { ROWS };
        let shown =
            noted(ui, sign_of(tone), tone, |ui| text(&words).kind(Type::Small).rows(ui, rows));
        let response = ui.interact(shown.response.rect, ui.scope_id().with(&words), Sense::click());
        if input::named(response, "Show all of it").clicked() {
            *unfolded = (!is_unfolded).then_some(words);
        }
    }
}

fn lost(ui: &mut Ui, model: &Model, trouble: &Trouble, actions: &mut Actions) {
    let url = model.url.as_ref().map(ToString::to_string).unwrap_or_default();
    let (tone, words) = match trouble {
        Trouble::Token if model.setup.run == 0 => {
            (Tone::Accent, format!("Sign in to {url} with a token."))
        }
        _ => (
            Tone::Bad,
            format!(
                "No contact with the station. Nothing here is live, and you would not see an emergency. {} ({url}). Still trying.",
                sentence(&trouble.to_string())
            ),
        ),
    };
    actions.0.extend(notice(ui, tone, &words, &["Sign in…"]).map(|_| Action::ChooseStation));
}

/// What concerns this desk alone.
fn own(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let offer = "Another p25base on this computer is running the station. This console can show that one instead.";
    if model.offers_attaching
        && let Some(answer) = notice(ui, Tone::Accent, offer, &["Sign in to it…", "No"])
    {
        actions.push(if answer == "No" { Action::DeclineToAttach } else { Action::ChooseStation });
    }
    if let Some(removal) = &model.removal {
        let words =
            format!("Radio {} {} was removed.", removal.client.llid, removal.client.label());
        let answer = notice(ui, Tone::Accent, &words, &["Undo", "Dismiss"]);
        if answer == Some("Undo") {
            actions.order(Order::Change(removal.undo.clone()));
            actions.order(Order::Restore(Box::new(removal.client.clone())));
        }
        actions.0.extend(answer.map(|_| Action::Removed(None)));
    }
    let is_over = match &model.notice {
        Some(Notice::Done(words, since)) => {
            notice(ui, Tone::Good, words, &["Dismiss"]).is_some() || since.elapsed() > TELLING
        }
        Some(Notice::Problem(words) | Notice::NoStation(words)) => {
            notice(ui, Tone::Warning, words, &["Dismiss"]).is_some()
        }
        None => false,
    };
    actions.0.extend(is_over.then_some(Action::Notice(None)));
}

fn transport(ui: &mut Ui, Progress { second, seconds, paused }: Progress, actions: &mut Actions) {
    // A seek reads its way through the file, so it is made only when the handle is let go.
    let key = ui.scope_id().with("seeking");
    let mut wanted = ui.data(|data| data.get_temp(key)).unwrap_or(second);
    let (end, before) = (seconds.unwrap_or(second + 60).max(second), wanted);
    let length = seconds.map_or("?".into(), |seconds| timer(seconds.cast_signed()));
    ui.horizontal(|ui| {
        let (name, sign) = if paused { ("Play", Icon::Play) } else { ("Pause", Icon::Pause) };
        if button(name).icon(sign).small().clicked(ui) {
            actions.order(Order::Transport(Control::Pause(!paused)));
        }
        aside(format!("{} of {length}", timer(wanted.cast_signed()))).line(ui);
    });
    (ui.spacing_mut().slider_width, ui.spacing_mut().interact_size.y) =
        (ui.available_width(), sizes(ui.ctx()).chip);
    let slider = input::named(
        ui.add(Slider::new(&mut wanted, 0..=end).show_value(false)),
        "Place in the recording",
    );
    if slider.is_pointer_button_down_on() {
        ui.data_mut(|data| data.insert_temp(key, wanted));
    } else if ui.data_mut(|data| data.remove_temp::<u64>(key)).is_some() || wanted != before {
        actions.order(Order::Transport(Control::Seek(wanted)));
    }
}
