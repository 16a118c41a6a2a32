//! Always in view: the lamps, the source, the inhibit switch, and the station's health.

use eframe::egui::{Align, Button, Frame, Label, Layout, RichText, Ui};

use super::actions::{Action, Actions};
use super::model::desk::{Contact, Desk};
use super::theme::{self, lamp, palette};
use super::view::View;
use crate::clock::local;
use crate::host::{Order, Role, Trouble};
use crate::settings::Source;
use crate::station::describe::printable;
use crate::station::log::Severity;
use crate::wiring::Feed;

pub fn show(ui: &mut Ui, desk: &Desk, view: &mut View, actions: &mut Actions) {
    ui.add_space(5.0);
    ui.horizontal_wrapped(|ui| {
        ui.set_min_height(28.0);
        lamps(ui, desk);
        ui.separator();
        for (option, name, key) in View::ALL {
            ui.selectable_value(view, option, RichText::new(name).size(15.0))
                .on_hover_text(key.name());
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            inhibit_switch(ui, desk, actions)
        });
    });
    match &desk.contact {
        Contact::Attached(_) => health_line(ui, desk, actions),
        Contact::Attaching => drop(ui.label(RichText::new("Attaching to the station…").size(16.0))),
        Contact::Lost(trouble) => lost(ui, desk, trouble, actions),
    }
    banners(ui, desk, actions);
    ui.add_space(2.0);
}

fn lamps(ui: &mut Ui, desk: &Desk) {
    let (colours, lamps) = (palette(ui), desk.snapshot.lamps);
    lamp(ui, "PTT", lamps.ptt.then_some(colours.bad))
        .on_hover_text("Lit while the station is transmitting");
    lamp(ui, "BUSY", lamps.busy.map(|_| colours.warning))
        .on_hover_text("Lit while anything else is on the channel");
    lamp(ui, "RX SYNC", lamps.sync.then_some(colours.good))
        .on_hover_text("Lit while a P25 frame is being received");
    ui.separator();
    if !desk.is_attached() {
        lamp(ui, "NO STATION", Some(colours.bad));
        return;
    }
    let (colour, detail) = match &desk.setup.feed {
        Feed::Live(Source::Simulator) => {
            (Some(colours.voice), "No radio is connected. Nothing goes on the air.".to_owned())
        }
        Feed::Live(Source::SoundCard) => (None, desk.settings.audio.input.clone()),
        Feed::Live(Source::Udp) => (None, desk.settings.audio.udp_listen.to_string()),
        Feed::Live(Source::P25cai) => {
            (None, "Frames from the network. They bring no signal for the plots.".to_owned())
        }
        Feed::Recording(request) => (Some(colours.trace), request.path.display().to_string()),
    };
    lamp(ui, desk.setup.feed.word(), colour).on_hover_text(detail);
    ui.monospace(format!("NAC {}", desk.settings.radio.nac));
}

fn inhibit_switch(ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
    let colours = palette(ui);
    let button = if desk.settings.transmit.inhibit {
        Button::new(RichText::new("TRANSMIT INHIBITED").color(colours.on_colour)).fill(colours.bad)
    } else {
        Button::new("Inhibit transmit")
    };
    if ui
        .add_enabled(desk.may(Role::Dispatcher), button.min_size([150.0, 26.0].into()))
        .on_hover_text("F12")
        .clicked()
    {
        actions.change(desk, |settings| settings.transmit.inhibit ^= true);
    }
}

fn health(desk: &Desk) -> (Severity, String) {
    let snapshot = &desk.snapshot;
    let heard = snapshot.clients.iter().filter(|client| client.last_heard.is_some()).count();
    match (&desk.setup.feed, &snapshot.muted) {
        _ if !desk.setup.running => {
            (Severity::Bad, "The station has stopped. Restart p25base.".to_owned())
        }
        (Feed::Recording(request), _) => (
            Severity::Plain,
            format!(
                "Playing {}.",
                printable(&request.path.file_name().unwrap_or_default().to_string_lossy())
            ),
        ),
        _ if !snapshot.alarms.is_empty() => {
            (Severity::Bad, "The station needs attention.".to_owned())
        }
        (_, Some(reason)) => (Severity::Warning, format!("Receiving, but not sending: {reason}.")),
        _ if heard == 0 => (Severity::Plain, "Running. No radio has been heard yet.".to_owned()),
        _ => (
            Severity::Good,
            format!("Running normally. {heard} of {} radios heard.", snapshot.clients.len()),
        ),
    }
}

fn health_line(ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
    let (severity, words) = health(desk);
    ui.horizontal(|ui| {
        ui.label(RichText::new(words).size(16.0).color(palette(ui).of(severity)));
        if let (Some(url), Contact::Attached(role)) = (&desk.url, &desk.contact) {
            ui.weak(format!("Attached to {} as a {}.", url.host, role.word()));
        }
        if matches!(desk.setup.feed, Feed::Recording(_))
            && ui.button("Back to the live channel").clicked()
        {
            actions.order(Order::GoLive);
        }
        if let Some(call) = desk.snapshot.call {
            let who = call.source.map_or("Someone".to_owned(), |llid| desk.name(llid));
            ui.add(
                Label::new(
                    RichText::new(format!("{who} is talking. {call}."))
                        .size(16.0)
                        .color(palette(ui).voice),
                )
                .truncate(),
            );
        } else if let Some(why) = desk.snapshot.busy_because {
            let text = RichText::new(format!("Busy: {}.", why.reason())).size(16.0);
            ui.add(Label::new(text.color(palette(ui).warning)).truncate());
        }
    });
}

fn lost(ui: &mut Ui, desk: &Desk, trouble: &Trouble, actions: &mut Actions) {
    let (colours, url) =
        (palette(ui), desk.url.as_ref().map(ToString::to_string).unwrap_or_default());
    Frame::new().fill(colours.bad).corner_radius(3).inner_margin(8).show(ui, |ui| {
        ui.set_width(ui.available_width());
        let headline = "NO CONTACT WITH THE STATION. Nothing here is live, and you would not see an emergency.";
        ui.label(RichText::new(headline).size(18.0).strong().color(colours.on_colour));
        ui.horizontal_wrapped(|ui| {
            ui.colored_label(colours.on_colour, format!("{url}: {trouble}. Still trying."));
            if ui.button("Address and token…").clicked() {
                actions.push(Action::ChooseStation);
            }
        });
    });
}

fn banners(ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
    let colours = palette(ui);
    emergencies(ui, desk, actions);
    let colour =
        if matches!(desk.setup.feed, Feed::Recording(_)) { colours.trace } else { colours.bad };
    let alarms = desk.snapshot.alarms.iter().map(|alarm| (&alarm.text, colour));
    let problems = desk.setup.problems.iter().map(|problem| (problem, colours.warning));
    for (text, colour) in alarms.chain(problems).filter(|_| desk.is_attached()) {
        theme::banner(ui, colour, |ui| drop(ui.label(text)));
    }
    if desk.offers_attaching {
        theme::banner(ui, colours.trace, |ui| {
            ui.label("Another p25base on this computer is running the station. This console can show that one instead.");
            for (label, action) in
                [("Attach to it…", Action::ChooseStation), ("No", Action::DeclineToAttach)]
            {
                if ui.button(label).clicked() {
                    actions.push(action);
                }
            }
        });
    }
    if let Some(notice) = desk.notice.clone() {
        theme::banner(ui, colours.warning, |ui| {
            ui.label(notice);
            if ui.button("Dismiss").clicked() {
                actions.push(Action::Notice(None));
            }
        });
    }
}

/// The oldest few; the rest come up as these are acknowledged.
fn emergencies(ui: &mut Ui, desk: &Desk, actions: &mut Actions) {
    const SHOWN: usize = 3;
    let (colours, all) = (palette(ui), desk.snapshot.emergencies.clone());
    for (index, emergency) in all.iter().enumerate().take(SHOWN) {
        let practice = if !desk.is_attached() {
            " (LAST KNOWN)".to_owned()
        } else if desk.setup.feed.is_real() {
            String::new()
        } else {
            format!(" ({})", desk.setup.feed.word())
        };
        let more = if index + 1 == SHOWN && all.len() > SHOWN {
            format!(", and {} more", all.len() - SHOWN)
        } else {
            String::new()
        };
        let cancelled = if emergency.cancelled { ". The radio has cancelled it" } else { "" };
        let text = format!(
            "EMERGENCY{practice}: {}, {} at {}{cancelled}{more}",
            desk.name(emergency.llid),
            emergency.cause.words(),
            local(emergency.since, "%H:%M")
        );
        Frame::new().fill(colours.bad).corner_radius(3).inner_margin(5).show(ui, |ui| {
            ui.set_width(ui.available_width());
            ui.horizontal(|ui| {
                let acknowledge = Button::new(RichText::new("Acknowledge").size(16.0));
                if ui
                    .add_enabled(desk.may(Role::Dispatcher), acknowledge)
                    .on_hover_text("F9")
                    .clicked()
                {
                    actions.acknowledge(emergency.llid);
                }
                ui.add(
                    Label::new(RichText::new(text).monospace().size(18.0).color(colours.on_colour))
                        .truncate(),
                );
            });
        });
    }
}
