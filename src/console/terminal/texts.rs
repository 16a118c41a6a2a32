//! The conversation with dispatch.

use eframe::egui::{Align, Id, ScrollArea, Ui};

use crate::car::{Progress, Text};
use crate::console::model::words::{moment, paragraphs, sentence};
use crate::console::parts::button::button;
use crate::console::parts::card::{edged, empty};
use crate::console::parts::panel::{Bar, Cut, column, title};
use crate::console::parts::text::{aside, text};
use crate::console::parts::{focus, input, scrolling};
use crate::console::theme::{Icon, Tone, sizes, space};
use crate::terminal::{Outlook, Terminal, Wish};

pub fn box_id() -> Id {
    Id::unique("terminal text")
}

#[derive(Default)]
pub struct Texts {
    typed: String,
    refusal: Option<String>,
    wants_keys: bool,
    newest: Option<u32>,
}

impl Texts {
    pub fn show(&mut self, ui: &mut Ui, outlook: &Outlook, terminal: &Terminal) {
        let (texts, sizes) = (&outlook.notebook.texts, sizes(ui.ctx()));
        let unread = texts.iter().filter(|text| text.progress == Progress::Unread).count();
        let bar = Bar::of_height(ui, "heading", sizes.chip);
        title(&mut bar.left(ui), "Dispatch");
        let mark =
            button("Mark as read").showing(format!("{unread} new")).filled(Tone::Warning).small();
        let is_read = bar.right(ui, |ui| unread > 0 && mark.clicked(ui));
        let mut area = ui.available_rect_before_wrap();
        let foot = area.cut_bottom(sizes.control, sizes.gap);
        let newest = texts.last().map(|text| text.serial);
        let is_news = std::mem::replace(&mut self.newest, newest) != newest;
        scrolling::filling(
            &mut column(ui, area, "list"),
            ScrollArea::vertical().stick_to_bottom(true),
            |ui| {
                if texts.is_empty() {
                    empty(ui, Icon::MessageSquare, "No texts yet", "Ctrl+M writes one.");
                }
                texts.iter().for_each(|one| bubble(ui, one));
                self.refusal.iter().for_each(|why| drop(aside(why).tone(Tone::Warning).wrap(ui)));
                if is_news {
                    ui.scroll_to_cursor(Some(Align::BOTTOM));
                }
            },
        );
        let has_written = self.entry(&mut column(ui, foot, "entry"), outlook, terminal);
        if unread > 0 && (is_read || has_written) {
            terminal.wish(Wish::Read);
        }
    }

    /// True when a text has been written.
    fn entry(&mut self, ui: &mut Ui, outlook: &Outlook, terminal: &Terminal) -> bool {
        let bar = Bar::new(ui, "entry");
        let left = &mut bar.left(ui);
        let edit =
            input::line(left, &mut self.typed, "Write to dispatch", f32::INFINITY).id(box_id());
        let edit = input::named(left.add(edit), "Text for dispatch");
        focus::first(&edit, &mut self.wants_keys);
        let is_ready = !self.typed.trim().is_empty();
        let send =
            button("Send to dispatch").only_icon(Icon::SendHorizontal).primary().enabled(is_ready);
        if !(bar.right(ui, |ui| send.clicked(ui)) || focus::entered(&edit)) {
            return false;
        }
        let words = outlook.notebook.would_write(&self.typed).map(str::to_owned);
        self.refusal =
            words.as_ref().err().filter(|_| is_ready).map(|why| sentence(&why.to_string()));
        let is_taken = words.is_ok_and(|words| terminal.wish(Wish::Write(words)));
        self.typed.retain(|_| !is_taken);
        self.wants_keys = true;
        is_taken
    }
}

fn bubble(ui: &mut Ui, one: &Text) {
    let (state, tone) = match &one.progress {
        Progress::Waiting => (", waiting to be sent".to_owned(), Tone::Warning),
        Progress::Sent => (", sent, with no receipt".to_owned(), Tone::Faint),
        Progress::Delivered => (", delivered".to_owned(), Tone::Good),
        Progress::Refused(why) => (format!(", refused: {why}"), Tone::Bad),
        Progress::Unread => (", new".to_owned(), Tone::Warning),
        Progress::Read => (String::new(), Tone::Faint),
    };
    let (tint, who) = if one.is_ours() { (Tone::Accent, "You") } else { (Tone::Plain, "Dispatch") };
    ui.horizontal_top(|ui| {
        ui.add_space(if one.is_ours() { space::XL } else { 0.0 });
        ui.vertical(|ui| {
            ui.set_width(ui.available_width() - if one.is_ours() { 0.0 } else { space::XL });
            edged(ui, tint, (one.progress == Progress::Unread).then_some(tone), |ui| {
                ui.spacing_mut().item_spacing.y = space::XS;
                text(paragraphs(&one.words)).wrap(ui);
                aside(format!("{who}, {}{state}", moment(one.time))).tone(tone).wrap(ui);
            });
        });
    });
}
