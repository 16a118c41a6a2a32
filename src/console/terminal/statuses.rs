//! A button for each status that the station has a name for.

use eframe::egui::{Event, Key, Rect, Ui};

use crate::car::Progress;
use crate::console::parts::button::button;
use crate::console::parts::panel::{Cut, columns, row};
use crate::console::theme::{Icon, Tone, sizes};
use crate::terminal::{Outlook, Terminal, Wish};

const IN_A_ROW: usize = 6;
const KEYS: [Key; 9] = [
    Key::Num1,
    Key::Num2,
    Key::Num3,
    Key::Num4,
    Key::Num5,
    Key::Num6,
    Key::Num7,
    Key::Num8,
    Key::Num9,
];

/// Alt with a figure presses that button. Some systems type the figure too.
pub fn take_keys(ui: &Ui, outlook: &Outlook, terminal: &Terminal) {
    for (key, &(number, _)) in KEYS.into_iter().zip(&outlook.notebook.statuses) {
        if ui.input_mut(|input| input.consume_key(eframe::egui::Modifiers::ALT, key)) {
            ui.input_mut(|input| input.events.retain(|event| !matches!(event, Event::Text(_))));
            terminal.wish(Wish::Status(number));
        }
    }
}

/// Taken from the foot of the `area`.
pub fn room(ui: &Ui, area: &mut Rect, outlook: &Outlook) -> Rect {
    let (rows, sizes) = (outlook.notebook.statuses.len().div_ceil(IN_A_ROW), sizes(ui.ctx()));
    let gap = if rows > 0 { sizes.gap } else { 0.0 };
    area.cut_bottom(rows as f32 * (sizes.control + gap) - gap, gap)
}

pub fn show(ui: &mut Ui, mut area: Rect, outlook: &Outlook, terminal: &Terminal) {
    let (notebook, sizes) = (&outlook.notebook, sizes(ui.ctx()));
    let count = notebook.statuses.len();
    let across = count.div_ceil(count.div_ceil(IN_A_ROW).max(1)).max(1);
    let places = std::iter::repeat_with(|| {
        columns(area.cut_top(sizes.control, sizes.gap), across, sizes.gap)
    });
    for (index, ((number, name), place)) in
        notebook.statuses.iter().zip(places.flatten()).enumerate()
    {
        let progress = notebook.status.as_ref().filter(|status| status.number == *number);
        let (status, state) = match progress.map(|status| &status.progress) {
            Some(Progress::Delivered) => {
                (button(name).icon(Icon::Check).primary(), ": dispatch has it")
            }
            Some(Progress::Waiting) => {
                (button(name).icon(Icon::Hourglass).filled(Tone::Warning), ": waiting to be sent")
            }
            Some(_) => (button(name).icon(Icon::CircleX).filled(Tone::Bad), ": refused"),
            None => (button(name), ""),
        };
        let key = if index < KEYS.len() { format!(". Alt+{}", index + 1) } else { String::new() };
        let status = status.hint(format!("{name}{state}{key}")).width(place.width());
        if status.clicked(&mut row(ui, place, &format!("status {number}"))) {
            terminal.wish(Wish::Status(*number));
        }
    }
}
