//! Whether the terminal is in contact, and whether what it says is encrypted.

use std::time::Duration;

use eframe::egui::{Rect, Ui};

use crate::car::Contact;
use crate::console::model::words::{self, count};
use crate::console::parts::button::button;
use crate::console::parts::card::remark;
use crate::console::parts::panel::{Bar, Cut, column, panel};
use crate::console::parts::text::{aside, hint, icon, text};
use crate::console::theme::{Icon, Tone, Type, sizes, width};
use crate::terminal::{Gps, Outlook, Terminal, Wish};

/// In a word or two, with what more there is to say, and what to do about it.
fn contact(outlook: &Outlook) -> (Icon, Tone, &'static str, String, Option<&str>) {
    let notebook = &outlook.notebook;
    let waiting = match notebook.unsent().count() + notebook.unanswered().count() {
        0 => String::new(),
        waiting => count(waiting, "is waiting", "are waiting"),
    };
    let ago = |time| {
        if words::seconds_since(time) < 60 {
            String::new()
        } else {
            format!("heard {}", words::ago(time))
        }
    };
    match (outlook.contact, &outlook.cut_off) {
        (_, Some(cut_off)) => (Icon::Unplug, Tone::Bad, "No radio", waiting, Some(&cut_off.words)),
        (Contact::Made(time), _) if outlook.name.is_none() => {
            (Icon::RadioTower, Tone::Plain, "Station heard", words::ago(time), None)
        }
        _ if outlook.name.is_none() => {
            (Icon::RadioTower, Tone::Faint, "Station not heard yet", waiting, None)
        }
        (Contact::Made(time), _) => (Icon::Wifi, Tone::Good, "In contact", ago(time), None),
        (Contact::Calling, _) => (Icon::RadioTower, Tone::Warning, "Calling…", waiting, None),
        (Contact::Lost, _) => (Icon::WifiOff, Tone::Bad, "No contact", waiting, None),
        (Contact::NotPaired, _) => {
            let cure =
                "The station does not know this terminal. It needs a new key file from there.";
            (Icon::ShieldX, Tone::Bad, "Refused", waiting, Some(cure))
        }
        (Contact::WrongStation, _) => {
            let cure = "This key file is for another station than the one that answers.";
            (Icon::ShieldX, Tone::Bad, "Wrong station", waiting, Some(cure))
        }
    }
}

/// It takes its room from the top of the `area`.
pub fn show(
    ui: &mut Ui,
    area: &mut Rect,
    outlook: &Outlook,
    silence: Option<&str>,
    terminal: &Terminal,
) {
    let ((sign, tone, state, more, cure), sizes) = (contact(outlook), sizes(ui.ctx()));
    ui.ctx().request_repaint_after(Duration::from_secs(5));
    let inside = &mut panel(ui, area.cut_top(sizes.control + sizes.gap * 2.0, sizes.gap), "header");
    let bar = Bar::new(inside, "header");
    let left = &mut bar.left(inside);
    icon(left, sign, Type::Large, tone);
    text(state).kind(Type::Large).tone(tone).line(left);
    aside(more).line(left);
    bar.right(inside, |ui| {
        let (gps, trouble) = match &outlook.gps {
            None => (None, None),
            Some(Gps::Fixed) => (Some(("GPS", Tone::Faint)), None),
            Some(Gps::NoFix) => (Some(("No fix", Tone::Warning)), None),
            Some(Gps::Failed(why)) => (Some(("No GPS", Tone::Warning)), Some(&**why)),
        };
        if let Some((words, tone)) = gps {
            icon(ui, Icon::MapPin, Type::Small, tone);
            hint(
                aside(words).tone(tone).line(ui),
                trouble.unwrap_or("Positions go to dispatch while it has a fix"),
            );
        }
        if let Some(why) = silence {
            icon(ui, Icon::VolumeX, Type::Small, Tone::Warning);
            hint(aside("No sound").tone(Tone::Warning).line(ui), why);
        }
        let (sign, words, tone) = match &outlook.name {
            Some(name) => (Icon::Lock, words::desk(name), Tone::Plain),
            None => (Icon::LockOpen, "Not encrypted".to_owned(), Tone::Warning),
        };
        icon(ui, sign, Type::Body, tone);
        ui.scope(|ui| {
            ui.set_max_width(width::PHRASE);
            text(words).strong().tone(tone).line(ui)
        });
        let is_night = outlook.notebook.is_night;
        let (name, sign) =
            if is_night { ("Day colours", Icon::Sun) } else { ("Night colours", Icon::Moon) };
        if button(name).hint(format!("{name}. Ctrl+N")).only_icon(sign).clicked(ui) {
            terminal.wish(Wish::Night(!is_night));
        }
    });
    if let Some(words) = cure.or(outlook.unkept.as_deref()) {
        let banner = &mut column(ui, *area, "trouble");
        remark(banner, Tone::Warning, words);
        area.cut_top(banner.min_rect().height(), sizes.gap);
    }
}
