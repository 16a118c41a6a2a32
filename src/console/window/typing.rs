//! Sees that what is typed goes where it was meant to, however slowly frames are drawn.

use eframe::egui::{Context, Event, Key};

use crate::console::parts::dialog;

#[derive(Default)]
pub struct Typing {
    deferred: Vec<Event>,
    /// The last frame acted on something that may move the keyboard in this one.
    is_settling: bool,
}

fn is_of_the_keyboard(event: &Event) -> bool {
    matches!(event, Event::Text(_) | Event::Paste(_) | Event::Key { .. })
}

/// Whether the keyboard may be somewhere else after it.
fn is_decisive(event: &Event) -> bool {
    match *event {
        Event::PointerButton { pressed, .. } => !pressed,
        Event::Key { key, pressed: true, modifiers, .. } => {
            modifiers.command || matches!(key, Key::Enter | Key::Tab | Key::Escape | Key::F9)
        }
        _ => false,
    }
}

impl Typing {
    /// Once a frame, before all else. Keys that follow a click, or Enter, wait until that has been acted on.
    pub fn pace(&mut self, ctx: &Context) {
        ctx.input_mut(|input| {
            input.events.splice(..0, self.deferred.drain(..));
            let decisive = input.events.iter().position(is_decisive);
            let taken = if self.is_settling {
                0
            } else {
                decisive.map_or(input.events.len(), |index| index + 1)
            };
            self.deferred =
                input.events.extract_if(taken.., |event| is_of_the_keyboard(event)).collect();
            self.is_settling = !self.deferred.is_empty() && input.events.iter().any(is_decisive);
        });
        if !self.deferred.is_empty() {
            ctx.request_repaint();
        }
    }
}

/// Whether words are being typed with no box to take them. A space is for the control that has the keyboard.
pub fn is_stray(ctx: &Context) -> bool {
    let has_words =
        |event: &Event| matches!(event, Event::Text(text) | Event::Paste(text) if text != " ");
    ctx.input(|input| input.events.iter().any(has_words))
        && !ctx.text_edit_focused()
        && !dialog::is_open(ctx)
}
