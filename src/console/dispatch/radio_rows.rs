//! The columns of the table of radios: what each shows, and how it sorts.

use std::cmp::Ordering;

use eframe::egui::{Align, Layout, Rect, Sense, Ui, pos2};

use crate::console::model::standing::Standing;
use crate::console::model::state::Model;
use crate::console::model::words;
use crate::console::parts::chip::chip;
use crate::console::parts::table::Column;
use crate::console::parts::text::{aside, hint, icon, text};
use crate::console::theme::{Icon, Tone, Type, drawn, palette, radius, room, sizes, space, width};
use crate::link::clients::Client;
use crate::station::Marks;

#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Name,
    Status,
    Llid,
    Ip,
    Heard,
    Signal,
    Queue,
    Retries,
    Packets,
}

const BARS: usize = 4;

/// So that "Car 9" comes before "Car 10", and the nameless last.
fn natural(name: &str) -> (bool, String, Option<u64>) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (name.is_empty(), stem.to_lowercase(), name[stem.len()..].parse().ok())
}

/// As many as there is room for. The first four are always there.
pub fn columns(ui: &Ui, model: &Model, counters: bool) -> Vec<(Field, Column)> {
    let clients = &model.snapshot.clients;
    let figures = |count: usize| {
        text("0".repeat(count)).figures().size(ui).x + sizes(ui.ctx()).gap + space::XS
    };
    let llid = clients.last().map_or(0, |client| client.llid.to_string().len());
    let digits = |octet: u8| 1 + octet.checked_ilog10().unwrap_or(0) as usize;
    let addresses = clients.iter().filter_map(|client| client.address);
    let ip = addresses.map(|address| 3 + address.octets().map(digits).iter().sum::<usize>()).max();
    let mut all = vec![
        (Field::Name, ("Name", 0.0)),
        (Field::Status, ("Status", 0.0)),
        (Field::Llid, ("LLID", figures(llid.max(4)))),
        (Field::Ip, ("IP", figures(ip.unwrap_or(0).max(9)))),
        (Field::Heard, ("Heard", width::TIME + space::S)),
        (Field::Signal, ("Signal", width::NARROW + space::M)),
        (Field::Queue, ("Queue", width::FIGURE)),
        (Field::Retries, ("Retries", width::FIGURE)),
        (Field::Packets, ("Packets", width::FIGURE)),
    ];
    all.truncate(if counters { all.len() } else { Field::Queue as usize });
    let needed = |all: &[(Field, Column)]| {
        all.iter().map(|(_, (_, width))| width + sizes(ui.ctx()).gap).sum::<f32>()
    };
    while all.len() > Field::Heard as usize && needed(&all) + room::LABEL > ui.available_width() {
        all.pop();
    }
    all
}

impl Field {
    pub fn sort(self, model: &Model, rows: &mut [&Client]) {
        let by = |rows: &mut [&Client], order: fn(&Client, &Client) -> Ordering| {
            rows.sort_by(|a, b| order(a, b))
        };
        match self {
            Field::Name => rows.sort_by_cached_key(|client| natural(client.label())),
            Field::Status => rows.sort_by_cached_key(|client| model.standing(client).0),
            Field::Llid => by(rows, |a, b| a.llid.cmp(&b.llid)),
            Field::Ip => by(rows, |a, b| a.address.cmp(&b.address)),
            Field::Heard => by(rows, |a, b| b.last_heard.cmp(&a.last_heard)),
            Field::Signal => by(rows, |a, b| {
                a.error_percent.unwrap_or(f32::MAX).total_cmp(&b.error_percent.unwrap_or(f32::MAX))
            }),
            Field::Queue => by(rows, |a, b| b.queued.cmp(&a.queued)),
            Field::Retries => by(rows, |a, b| b.retries.cmp(&a.retries)),
            Field::Packets => by(rows, |a, b| b.packets.cmp(&a.packets)),
        }
    }

    pub fn show(self, ui: &mut Ui, model: &Model, client: &Client) {
        let figure = |value: String| text(value).figures().faint();
        let words = match self {
            Field::Name => return name(ui, model, client),
            Field::Status => return status(ui, model, client),
            Field::Signal => return signal(ui, client),
            Field::Llid => figure(client.llid.to_string()),
            Field::Ip => {
                figure(client.address.map_or("none".to_owned(), |address| address.to_string()))
            }
            Field::Heard => aside(client.last_heard.map_or("never".to_owned(), words::ago)),
            Field::Queue => figure(client.queued.to_string()),
            Field::Retries => figure(client.retries.to_string()),
            Field::Packets => figure(client.packets.to_string()),
        };
        words.line(ui);
    }
}

/// With its marks, which have words where there is room for them.
fn name(ui: &mut Ui, model: &Model, client: &Client) {
    let Marks { unread, failed } = model.messages.marks(client.llid);
    let held = model.messages.held().filter(|text| text.llid == client.llid).count();
    let is_talking = model.snapshot.call.is_some_and(|call| call.source == Some(client.llid));
    let is_sound = client.key_in_use().is_some() && client.key_trouble.is_none();
    let marks = [
        is_sound.then(|| (Icon::Lock, "encrypted".to_owned(), Tone::Faint)),
        is_talking.then(|| (Icon::Mic, "talking".to_owned(), Tone::Voice)),
        (held > 0).then(|| (Icon::Hourglass, format!("{held} held"), Tone::Faint)),
        (unread > 0).then(|| (Icon::MessageSquareText, format!("{unread} new"), Tone::Warning)),
        (failed > 0).then(|| (Icon::CircleX, format!("{failed} failed"), Tone::Bad)),
    ];
    let tone = if model.standing(client).0 == Standing::Off { Tone::Faint } else { Tone::Plain };
    let label = text(model.name(client.llid)).tone(tone);
    let mark_width =
        |(_, words, _): &(Icon, String, Tone)| aside(words).size(ui).x + sizes(ui.ctx()).control;
    let has_words = label.size(ui).x + marks.iter().flatten().map(mark_width).sum::<f32>()
        <= ui.available_width();
    ui.spacing_mut().item_spacing.x = space::S;
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        ui.add_space(space::S);
        for (sign, words, tone) in marks.into_iter().flatten() {
            if has_words {
                aside(&words).tone(tone).line(ui);
            }
            hint(icon(ui, sign, Type::Small, tone), &words);
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| label.line(ui));
    });
}

fn status(ui: &mut Ui, model: &Model, client: &Client) {
    let (standing, since) = model.standing(client);
    let (words, tone) = model.look_of(standing);
    if let Some(trouble) = client.key_trouble {
        let ((label, key_tone), cure) = (words::key_label(trouble), words::key_cure(trouble));
        if standing == Standing::Emergency {
            chip(ui, &words, tone);
            hint(aside(&label).tone(key_tone).line(ui), &cure);
        } else {
            hint(chip(ui, &label, key_tone), &cure);
            aside(words).line(ui);
        }
        return;
    }
    chip(ui, &words, tone);
    let age = since.map(|since| match standing {
        Standing::Emergency => aside(words::timer(words::seconds_since(since))),
        _ if words::seconds_since(since) < 60 => aside("<1 min"),
        _ => aside(words::age(since)),
    });
    if let Some(age) = age.filter(|age| age.size(ui).x <= ui.available_width()) {
        age.line(ui);
    }
}

fn signal(ui: &mut Ui, client: &Client) {
    let (lit, words) = match client.error_percent {
        None => (0, "Not measured yet"),
        Some(..6.0) => (4, "Strong"),
        Some(..10.0) => (3, "Good"),
        Some(..17.0) => (2, "Fair"),
        Some(_) => (1, "Weak"),
    };
    let (colours, (area, response)) =
        (palette(ui), ui.allocate_exact_size(drawn::SIGNAL, Sense::hover()));
    let step = area.size() / BARS as f32;
    for bar in 0..BARS {
        let top =
            pos2(area.left() + bar as f32 * step.x, area.bottom() - (bar + 1) as f32 * step.y);
        let colour = match lit {
            _ if bar >= lit => colours.edge,
            1 => colours.of(Tone::Warning),
            _ => colours.of(Tone::Faint),
        };
        let rect = Rect::from_min_max(top, pos2(top.x + step.x - space::XS, area.bottom()));
        ui.painter().rect_filled(rect, radius::MARK / 2, colour);
    }
    hint(response, words);
}
