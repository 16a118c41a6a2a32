//! The car's screen: a box to look things up, the conversation with dispatch, and status buttons. It
//! is a window of its own in a car, and a view of the console in the simulator.

mod answer;
mod header;
mod lookups;
mod practice;
mod soak;
mod statuses;
mod texts;
mod window;

use eframe::egui::{Key, Modifiers, Ui};

use self::lookups::Lookups;
pub use self::practice::Practice;
use self::soak::Soak;
use self::texts::Texts;
pub use self::window::Window;
use crate::console::parts::panel::{Cut, panel};
use crate::console::theme::{self, palette, radius, sizes, width};
use crate::console::window::typing;
use crate::terminal::{Terminal, Wish};

/// Of the width, what the conversation takes.
const TEXTS_SHARE: f32 = 0.42;

pub struct Screen {
    pub terminal: Terminal,
    lookups: Lookups,
    texts: Texts,
    soak: Soak,
}

impl Screen {
    /// `advice` is shown until something has been looked up.
    pub fn new(terminal: Terminal, advice: String) -> Screen {
        Screen {
            terminal,
            lookups: Lookups::new(advice),
            texts: Texts::default(),
            soak: Soak::default(),
        }
    }

    /// Before anything else takes the keys.
    pub fn take_keys(&self, ui: &Ui) {
        let outlook = self.terminal.outlook();
        let pressed = |key: Key| ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, key));
        let first = if outlook.name.is_some() { lookups::box_id() } else { texts::box_id() };
        let wanted = pressed(Key::M).then(texts::box_id);
        if let Some(id) =
            wanted.or((pressed(Key::L) || typing::is_stray(ui.ctx())).then_some(first))
        {
            ui.memory_mut(|memory| memory.request_focus(id));
        }
        if pressed(Key::N) {
            self.terminal.wish(Wish::Night(!outlook.notebook.is_night));
        }
        statuses::take_keys(ui, &outlook, &self.terminal);
    }

    /// `silence` is why no tone can be heard, if that is so.
    pub fn show(&mut self, ui: &mut Ui, silence: Option<&str>) {
        let (outlook, terminal) = (self.terminal.outlook(), &self.terminal);
        theme::in_car(ui, outlook.notebook.is_night, |ui| {
            let (mut area, sizes) = (ui.max_rect(), sizes(ui.ctx()));
            ui.painter().rect_filled(area, radius::PANEL, palette(ui).ground);
            area = area.shrink(sizes.gap);
            header::show(ui, &mut area, &outlook, silence, terminal);
            let foot = statuses::room(ui, &mut area, &outlook);
            let side = area.cut_right((TEXTS_SHARE * area.width()).min(width::TEXTS), sizes.gap);
            match outlook.name {
                Some(_) => self.lookups.show(&mut panel(ui, area, "lookups"), &outlook, terminal),
                None => self.soak.show(&mut panel(ui, area, "soak"), &outlook, terminal),
            }
            self.texts.show(&mut panel(ui, side, "texts"), &outlook, terminal);
            statuses::show(ui, foot, &outlook, terminal);
        });
    }
}
