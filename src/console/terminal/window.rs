//! The terminal's own window, and its tones.

use std::collections::BTreeSet;

use eframe::egui::{Context, Theme, Ui, UserAttentionType, ViewportCommand};

use super::Screen;
use crate::car::Progress;
use crate::console::model::view::View;
use crate::console::parts::focus::Focus;
use crate::console::parts::task::Task;
use crate::console::parts::tunes::{HIT, TEXT, tune};
use crate::console::theme::{self, palette};
use crate::console::window::typing::Typing;
use crate::device::audio::card::alert;
use crate::engine::Halt;
use crate::engine::ports::Fault;
use crate::services::record::Finding;
use crate::terminal::{Plan, Terminal};

pub struct Window {
    pub screen: Screen,
    halt: Halt,
    typing: Typing,
    focus: Focus,
    /// The speaker, and the radio's output if that is on this computer.
    outputs: (String, Option<String>),
    playing: Task<Result<(), Fault>>,
    silence: Option<String>,
    /// The hits, and the texts, that have had their tone.
    sounded: [BTreeSet<u32>; 2],
}

impl Window {
    pub fn new(
        ctx: &Context,
        plan: Plan,
        outputs: (String, Option<String>),
        halt: Halt,
    ) -> Result<Window, Fault> {
        theme::install(ctx);
        let for_wake = ctx.clone();
        let terminal = Terminal::start(plan, move || for_wake.request_repaint())?;
        let mut window = Window {
            screen: Screen::new(terminal, "Ctrl+L comes back to the box.".into()),
            halt,
            typing: Typing::default(),
            focus: Focus::default(),
            outputs,
            playing: Task::default(),
            silence: None,
            sounded: Default::default(),
        };
        // So that it is known before a hit whether that could be heard.
        window.play(ctx, &[0.0]);
        Ok(window)
    }

    fn play(&mut self, ctx: &Context, notes: &[f32]) {
        let ((speaker, radio), audio) = (self.outputs.clone(), tune(notes));
        self.playing.start(ctx, move || match &*speaker {
            "" => Err(Fault("No speaker has been chosen.".into())),
            _ => alert::play(&speaker, radio.as_deref(), &audio),
        });
    }
}

impl eframe::App for Window {
    /// Runs even while the window is hidden.
    fn logic(&mut self, ctx: &Context, _frame: &mut eframe::Frame) {
        if self.halt.is_raised() {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
        if let Some(outcome) = self.playing.finished() {
            self.silence = outcome.err().map(|fault| fault.0);
        }
        let outlook = self.screen.terminal.outlook();
        let hits = outlook
            .notebook
            .lookups
            .iter()
            .filter(|one| one.answer.as_ref().is_some_and(|a| a.finding == Finding::Hit));
        let unread = outlook.notebook.texts.iter().filter(|text| text.progress == Progress::Unread);
        let due: [BTreeSet<u32>; 2] =
            [hits.map(|one| one.serial).collect(), unread.map(|one| one.serial).collect()];
        for (index, (due, notes)) in due.into_iter().zip([HIT, TEXT]).enumerate() {
            if !due.is_subset(&self.sounded[index]) && !self.playing.is_running() {
                self.sounded[index] = due;
                self.play(ctx, notes);
                ctx.send_viewport_cmd(ViewportCommand::RequestUserAttention(
                    UserAttentionType::Critical,
                ));
            }
        }
    }

    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        let is_night = self.screen.terminal.outlook().notebook.is_night;
        ui.ctx().set_theme(if is_night { Theme::Dark } else { Theme::Light });
        self.typing.pace(ui.ctx());
        self.screen.take_keys(ui);
        self.focus.resume(ui, View::Terminal);
        ui.painter().rect_filled(ui.max_rect(), 0, palette(ui).ground);
        self.screen.show(ui, self.silence.as_deref());
        self.focus.show(ui, View::Terminal);
    }
}
