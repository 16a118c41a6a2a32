//! Above a conversation: who it is with, where they are, and what can be asked of them.

use eframe::egui::Ui;

use crate::cai::Llid;
use crate::cai::control::Request;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::standing::Standing;
use crate::console::model::state::{Model, Party};
use crate::console::model::words::{self, count};
use crate::console::parts::button::button;
use crate::console::parts::chip::chip;
use crate::console::parts::menu::{self, menu};
use crate::console::parts::panel::{Bar, disable_unless, title};
use crate::console::parts::text::aside;
use crate::console::theme::{Icon, Tone, room, sizes, width};
use crate::engine::{Answer, Question, Reply};
use crate::services::position::Point;
use crate::station::{Order, Role};

fn asking(question: Question) -> (Icon, &'static str) {
    match question {
        Question::Control(Request::CallAlert) => (Icon::BellRing, "Ring the radio"),
        Question::Control(Request::RadioCheck) => (Icon::Radio, "Check that it is on"),
        Question::Control(Request::Status) => (Icon::Tag, "Ask for its status"),
        Question::Position => (Icon::MapPin, "Ask where it is"),
    }
}

/// The items of a menu.
pub fn questions(ui: &mut Ui, model: &Model, actions: &mut Actions, llid: Llid) {
    disable_unless(ui, model.may(Role::Dispatcher));
    for question in Question::all() {
        if menu::item(ui, asking(question).0, asking(question).1) {
            actions.order(Order::Ask(llid, question));
        }
    }
}

/// Each way of writing a point, with its name.
pub fn forms(point: Point) -> impl Iterator<Item = (&'static str, String)> {
    [("degrees", point.to_string())]
        .into_iter()
        .chain(words::usng(point).map(|grid| ("USNG", grid)))
}

/// The items of a menu.
pub fn copies(ui: &mut Ui, point: Point) {
    for (name, written) in forms(point) {
        if menu::item(ui, Icon::Copy, &format!("Copy {name}: {written}")) {
            ui.ctx().copy_text(written);
        }
    }
}

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions, party: &Party) {
    let (bar, is_tight) =
        (Bar::new(ui, "heading"), ui.available_width() < room::WORDS + width::FIGURE);
    let left = &mut bar.left(ui);
    title(left, &model.party_name(party));
    let llid = match party {
        Party::Radio(llid) => *llid,
        Party::Group(name) => {
            return drop(aside(count(model.members(name).len(), "radio", "radios")).line(left));
        }
    };
    if let Some(client) = model.client(llid).filter(|_| left.available_width() > width::FIGURE) {
        let (words, tone) = model.look_of(model.standing(client).0);
        chip(left, &words, tone);
    }
    let fix = model.snapshot.positions.get(&llid);
    bar.right(ui, |ui| {
        let locate = button("Locate").icon(Icon::LocateFixed).hint("Show it on the map");
        if locate.only_icon_if(is_tight).enabled(fix.is_some()).clicked(ui) {
            actions.push(Action::Locate(llid));
        }
        menu(ui, button("Ask").showing("Ask…"), |ui| questions(ui, model, actions, llid));
    });
    let bar = Bar::of_height(ui, "place", sizes(ui.ctx()).chip);
    let place = model.whereabouts(llid).zip(fix);
    let place =
        place.map(|(place, fix)| place + &words::motion(&fix.extras, model.settings.console.units));
    aside(place.unwrap_or("Its position is not known".to_owned())).line(&mut bar.left(ui));
    bar.right(ui, |ui| {
        let copy = button("Copy the position").only_icon(Icon::Copy).quiet(Tone::Faint).small();
        fix.map(|fix| menu(ui, copy, |ui| copies(ui, fix.point)))
    });
    if let Some(trouble) = model.client(llid).and_then(|client| client.key_trouble) {
        aside(words::key_cure(trouble)).tone(words::key_label(trouble).1).wrap(ui);
    }
    if let Some(asked) = model.snapshot.questions.iter().find(|asked| asked.llid == llid) {
        let (answer, tone) = match &asked.answer {
            Answer::Waiting => ("waiting…".to_owned(), Tone::Faint),
            Answer::Given(Reply::Acknowledgement) => ("it answered".to_owned(), Tone::Good),
            // The line above has the answer.
            Answer::Given(Reply::Position) => return,
            Answer::Given(Reply::Status(status)) => {
                (model.look_of(Standing::Status(*status)).0, Tone::Good)
            }
            Answer::None(reason) => (reason.clone(), Tone::Bad),
        };
        aside(format!("{}: {answer}", asking(asked.question).1)).tone(tone).line(ui);
    }
}
