//! The buttons that every card about a radio has.

use eframe::egui::Ui;

use crate::console::parts::button::{Button, button};
use crate::console::theme::{Icon, room, sizes};

/// How much a card's row of buttons has room to say.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Icons,
    Words,
    Keys,
    All,
}

impl Fit {
    /// Of a row that is still empty.
    pub fn of(ui: &Ui) -> Fit {
        let width = ui.available_width() / sizes(ui.ctx()).control;
        let met = room::CARD_BUTTONS.into_iter().filter(|&needed| width >= needed).count();
        [Fit::Icons, Fit::Words, Fit::Keys, Fit::All][met]
    }

    /// To locate a radio, and to text it.
    pub fn buttons(self, name: &str) -> [Button; 2] {
        [("Locate", Icon::LocateFixed), ("Text", Icon::MessageSquare)].map(|(what, sign)| {
            let plain = button(format!("{what} {name}")).showing(what).outlined();
            match self {
                Fit::Icons => plain.only_icon(sign),
                Fit::Words | Fit::Keys => plain,
                Fit::All => plain.icon(sign),
            }
        })
    }
}
