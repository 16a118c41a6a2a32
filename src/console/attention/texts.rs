//! A row for each conversation with texts that have failed, are unread, or are held.

use std::collections::BTreeMap;

use eframe::egui::{Align, Layout, Role, Sense, Ui, UiBuilder, WidgetInfo, vec2};

use crate::console::model::actions::Actions;
use crate::console::model::state::{Model, Party};
use crate::console::model::words::{count, moment};
use crate::console::parts::panel::row;
use crate::console::parts::text::{aside, icon, text};
use crate::console::theme::{Icon, Tone, Type, palette, radius, sizes, space, width};
use crate::engine::TextMessage;
use crate::engine::describe::printable;

/// The table marks the radios of the rest.
const MOST_ROWS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Why {
    Failed,
    Unread,
    Held,
}

pub fn show(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let marked =
        model.messages.marked().map(|text| match text.has_failed() && text.from.is_none() {
            true => (Why::Failed, model.party_of(text), text),
            false => (Why::Unread, model.party_of(text), text),
        });
    // A text to a group is one row, however many radios it waits for.
    let held = model.messages.held().filter(|text| !text.unread).map(|text| {
        (
            Why::Held,
            text.batch().map_or(Party::Radio(text.llid), |batch| Party::Group(batch.group.clone())),
            text,
        )
    });
    let mut conversations: BTreeMap<(Why, Party), Vec<&TextMessage>> = BTreeMap::new();
    marked
        .chain(held)
        .for_each(|(why, party, text)| conversations.entry((why, party)).or_default().push(text));
    let mut rows: Vec<_> = conversations.into_iter().collect();
    // Oldest first, so that a new one moves no other.
    rows.sort_by_key(|((why, _), texts)| (*why, texts[0].id));
    ui.spacing_mut().item_spacing.y = space::S;
    for ((why, party), texts) in rows.iter().take(MOST_ROWS) {
        if line(ui, *why, &model.party_name(party), texts) {
            actions.write_to(party.clone());
        }
    }
    if rows.len() > MOST_ROWS {
        aside(count(rows.len() - MOST_ROWS, "more conversation", "more conversations")).line(ui);
    }
}

/// True when it is clicked.
fn line(ui: &mut Ui, why: Why, name: &str, texts: &[&TextMessage]) -> bool {
    let (colours, sizes, latest) = (palette(ui), sizes(ui.ctx()), texts[texts.len() - 1]);
    let (sign, tone, word) = match why {
        Why::Failed => (Icon::CircleX, Tone::Bad, "failed"),
        Why::Unread => (Icon::MessageSquareText, Tone::Warning, "new"),
        Why::Held => (Icon::Hourglass, Tone::Faint, "held"),
    };
    let (_, rect) = ui.allocate_space(vec2(ui.available_width(), sizes.row));
    let response = ui.interact(rect, ui.scope_id().with((name, word)), Sense::click());
    response.widget_info(|| {
        WidgetInfo::labeled(Role::Button, true, format!("{name}: {} {word}", texts.len()))
    });
    if ui.is_rect_visible(rect) {
        let fill = if response.hovered() { colours.hovered } else { colours.raised };
        ui.painter().rect_filled(rect, radius::CONTROL, fill);
        let inside = rect.shrink2(vec2(sizes.gap, 0.0));
        let right = &mut ui.new_child(
            UiBuilder::new().max_rect(inside).layout(Layout::right_to_left(Align::Center)),
        );
        aside(moment(latest.written)).line(right);
        if texts.len() > 1 || why != Why::Unread {
            aside(format!("{} {word}", texts.len())).tone(tone).line(right);
        }
        let left = &mut row(
            ui,
            inside.with_max_x(right.min_rect().left() - sizes.gap),
            &format!("{name} {word}"),
        );
        icon(left, sign, Type::Body, tone);
        left.scope(|ui| {
            ui.set_max_width(width::DATE.min(ui.available_width()));
            text(name).strong().line(ui)
        });
        text(printable(&latest.text)).line(left);
    }
    response.clicked()
}
