//! The one place for all that needs somebody: emergencies, hits, faults, and texts that are unread,
//! failed or held. It is beside every view, and no dialog lies over it.

mod buttons;
mod emergencies;
mod hits;
mod notices;
mod shortcut;
mod texts;

use eframe::egui::{ScrollArea, Ui};

use self::emergencies::Emergencies;
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::model::words::count;
use crate::console::parts::button::button;
use crate::console::parts::card::empty;
use crate::console::parts::chip::{self, chip};
use crate::console::parts::panel::{Bar, column, title};
use crate::console::parts::scrolling;
use crate::console::parts::text::text;
use crate::console::theme::{Icon, Tone, Type, room, sizes, width};
use crate::station::{Order, Role};

#[derive(Default)]
pub struct Attention {
    emergencies: Emergencies,
    /// The concern that is shown in full.
    unfolded: Option<String>,
    /// Of what must not be out of sight, as last drawn.
    vital_height: f32,
}

impl Attention {
    /// It grows for emergencies, and for a hit under them.
    pub fn least_height(&self, ui: &Ui, model: &Model) -> f32 {
        let sizes = sizes(ui.ctx());
        let below = if model.snapshot.hits.is_empty() { sizes.row } else { sizes.card };
        sizes.control + 3.0 * sizes.gap + (self.vital_height + below).max(sizes.card - sizes.row)
    }

    /// It may grow to be `most` high.
    pub fn show(&mut self, ui: &mut Ui, most: f32, model: &Model, actions: &mut Actions) {
        let (bar, sizes) = (Bar::new(ui, "heading"), sizes(ui.ctx()));
        heading(&mut bar.left(ui), model);
        let is_tight = ui.available_width() < room::WORDS + width::FIGURE;
        bar.right(ui, |ui| {
            let mark =
                button("Mark all as read").icon(Icon::CheckCheck).only_icon_if(is_tight).small();
            let may_mark = model.may(Role::Dispatcher) && model.messages.all_marks().total() > 0;
            if may_mark && mark.quiet(Tone::Accent).clicked(ui) {
                actions.order(Order::Read(
                    model.messages.marked().map(|message| message.id).collect(),
                ));
            }
        });
        let vital = &mut column(ui, ui.available_rect_before_wrap(), "emergencies");
        let height =
            self.emergencies.show(vital, most - sizes.control - 3.0 * sizes.gap, model, actions);
        if (std::mem::replace(&mut self.vital_height, height) - height).abs() > 1.0 {
            ui.ctx().request_repaint();
        }
        let mut rest = ui.available_rect_before_wrap();
        rest.min.y += if height > 0.0 { height + ui.spacing().item_spacing.y } else { 0.0 };
        if rest.height() < sizes.chip {
            return;
        }
        scrolling::filling(&mut column(ui, rest, "rest"), ScrollArea::vertical(), |ui| {
            hits::show(ui, model, actions);
            notices::show(ui, model, &mut self.unfolded, actions);
            texts::show(ui, model, actions);
            if ui.min_rect().height() == 0.0 && height == 0.0 {
                empty(ui, Icon::CircleCheck, "Nothing needs you", "");
            }
        });
    }
}

/// With counts, since cards may leave no room for what they count. Those give way last.
fn heading(ui: &mut Ui, model: &Model) {
    let counts = [
        (model.snapshot.hits.len(), "hit", "hits", Tone::Warning),
        (model.messages.all_marks().unread, "unread", "unread", Tone::Warning),
        (model.messages.held().count(), "held", "held", Tone::Faint),
    ];
    let counts = counts.into_iter().filter(|&(number, ..)| number > 0);
    let chips: Vec<_> =
        counts.map(|(number, one, many, tone)| (count(number, one, many), tone)).collect();
    let gap = ui.spacing().item_spacing.x;
    let needed: f32 = chips.iter().map(|(words, _)| chip::width_of(ui, words) + gap).sum();
    let name = "Needs attention";
    if text(name).kind(Type::Title).size(ui).x + needed <= ui.available_width() {
        title(ui, name);
    }
    chips.iter().for_each(|(words, tone)| drop(chip(ui, words, *tone)));
}
