//! Always in view: the lamps, the source, the inhibit switch, and the station's health.

use eframe::egui::{Align, Button, Frame, Label, Layout, RichText, Ui};

use super::app::View;
use super::session::Session;
use super::theme::{self, lamp, palette};
use crate::clock::local;
use crate::settings::Source;
use crate::station::describe::printable;
use crate::station::log::Severity;
use crate::wiring::Feed;

pub fn show(ui: &mut Ui, session: &mut Session, view: &mut View) {
    ui.add_space(5.0);
    ui.horizontal_wrapped(|ui| {
        ui.set_min_height(28.0);
        lamps(ui, session);
        ui.separator();
        for (option, name, key) in View::ALL {
            ui.selectable_value(view, option, RichText::new(name).size(15.0))
                .on_hover_text(key.name());
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| inhibit_switch(ui, session));
    });
    health_line(ui, session);
    banners(ui, session);
    ui.add_space(2.0);
}

fn lamps(ui: &mut Ui, session: &Session) {
    let (colours, lamps) = (palette(ui), session.snapshot.lamps);
    lamp(ui, "PTT", lamps.ptt.then_some(colours.bad))
        .on_hover_text("Lit while the station is transmitting");
    lamp(ui, "BUSY", lamps.busy.map(|_| colours.warning))
        .on_hover_text("Lit while anything else is on the channel");
    lamp(ui, "RX SYNC", lamps.sync.then_some(colours.good))
        .on_hover_text("Lit while a P25 frame is being received");
    ui.separator();
    let (colour, detail) = match &session.feed {
        Feed::Live(Source::Simulator) => {
            (Some(colours.voice), "No radio is connected. Nothing goes on the air.".to_owned())
        }
        Feed::Live(Source::SoundCard) => (None, session.settings().audio.input.clone()),
        Feed::Live(Source::Udp) => (None, session.settings().audio.udp_listen.to_string()),
        Feed::Live(Source::P25cai) => {
            (None, "Frames from the network. They bring no signal for the plots.".to_owned())
        }
        Feed::Recording(request) => (Some(colours.trace), request.path.display().to_string()),
    };
    lamp(ui, session.feed.word(), colour).on_hover_text(detail);
    ui.monospace(format!("NAC {}", session.settings().radio.nac));
}

fn inhibit_switch(ui: &mut Ui, session: &mut Session) {
    let colours = palette(ui);
    let button = if session.settings().transmit.inhibit {
        Button::new(RichText::new("TRANSMIT INHIBITED").color(colours.on_colour)).fill(colours.bad)
    } else {
        Button::new("Inhibit transmit")
    };
    if ui.add(button.min_size([150.0, 26.0].into())).on_hover_text("F12").clicked() {
        session.change(|settings| settings.transmit.inhibit ^= true);
    }
}

fn health(session: &Session) -> (Severity, String) {
    let snapshot = &session.snapshot;
    let heard = snapshot.clients.iter().filter(|client| client.last_heard.is_some()).count();
    match (&session.feed, snapshot.muted) {
        _ if !session.is_running() => {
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

fn health_line(ui: &mut Ui, session: &mut Session) {
    let (severity, words) = health(session);
    ui.horizontal(|ui| {
        ui.label(RichText::new(words).size(16.0).color(palette(ui).of(severity)));
        if matches!(session.feed, Feed::Recording(_))
            && ui.button("Back to the live channel").clicked()
        {
            session.go_live();
        }
        if let Some(call) = session.snapshot.call {
            let who = call.source.map_or("Someone".to_owned(), |llid| session.name(llid));
            ui.add(
                Label::new(
                    RichText::new(format!("{who} is talking. {call}."))
                        .size(16.0)
                        .color(palette(ui).voice),
                )
                .truncate(),
            );
        } else if let Some(why) = session.snapshot.busy_because {
            let text = RichText::new(format!("Busy: {}.", why.reason())).size(16.0);
            ui.add(Label::new(text.color(palette(ui).warning)).truncate());
        }
    });
}

fn banners(ui: &mut Ui, session: &mut Session) {
    let colours = palette(ui);
    emergencies(ui, session);
    let colour =
        if matches!(session.feed, Feed::Recording(_)) { colours.trace } else { colours.bad };
    for alarm in &session.snapshot.alarms {
        theme::banner(ui, colour, |ui| drop(ui.label(&alarm.text)));
    }
    if let Some(notice) = session.notice.clone() {
        theme::banner(ui, colours.warning, |ui| {
            ui.label(notice);
            if ui.button("Dismiss").clicked() {
                session.notice = None;
            }
        });
    }
}

/// The oldest few; the rest come up as these are acknowledged.
fn emergencies(ui: &mut Ui, session: &mut Session) {
    const SHOWN: usize = 3;
    let (colours, all) = (palette(ui), session.snapshot.emergencies.clone());
    for (index, emergency) in all.iter().enumerate().take(SHOWN) {
        let practice = if session.feed.is_real() {
            String::new()
        } else {
            format!(" ({})", session.feed.word())
        };
        let more = if index + 1 == SHOWN && all.len() > SHOWN {
            format!(", and {} more", all.len() - SHOWN)
        } else {
            String::new()
        };
        let cancelled = if emergency.cancelled { ". The radio has cancelled it" } else { "" };
        let text = format!(
            "EMERGENCY{practice}: {}, {} at {}{cancelled}{more}",
            session.name(emergency.llid),
            emergency.cause.words(),
            local(emergency.since, "%H:%M")
        );
        Frame::new().fill(colours.bad).corner_radius(3).inner_margin(5).show(ui, |ui| {
            ui.set_width(ui.available_width());
            ui.horizontal(|ui| {
                if ui.button(RichText::new("Acknowledge").size(16.0)).on_hover_text("F9").clicked()
                {
                    session.acknowledge(emergency.llid);
                }
                ui.add(
                    Label::new(RichText::new(text).monospace().size(18.0).color(colours.on_colour))
                        .truncate(),
                );
            });
        });
    }
}
