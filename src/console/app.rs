//! The window: the header, and one view under it.

use eframe::egui::{
    self, CentralPanel, Context, Key, Modifiers, Panel, Ui, UserAttentionType, ViewportCommand,
};
use serde::{Deserialize, Serialize};

use super::bench::BenchView;
use super::dispatch::Dispatch;
use super::history::{self, History};
use super::layout::{self, Layout};
use super::session::Session;
use super::settings_view::SettingsView;
use super::setup::Setup;
use super::{conversation, header, packet_log, theme};
use crate::device::settings_file::SettingsFile;
use crate::link::Ticket;
use crate::settings::{Theme, Whole};
use crate::station::Halt;
use crate::wiring::Feed;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum View {
    Dispatch,
    History,
    Bench,
    Settings,
    Setup,
}

impl View {
    pub const ALL: [(View, &str, Key); 5] = [
        (View::Dispatch, "Dispatch", Key::F1),
        (View::History, "History", Key::F2),
        (View::Bench, "Bench", Key::F3),
        (View::Settings, "Settings", Key::F4),
        (View::Setup, "Set up", Key::F5),
    ];
}

pub struct App {
    pub session: Session,
    layout: Layout,
    /// The newest emergency that the window manager has been told of.
    announced: Option<Ticket>,
    dispatch: Dispatch,
    history: History,
    bench: BenchView,
    settings: SettingsView,
    setup: Setup,
}

impl App {
    pub fn new(ctx: &Context, file: SettingsFile, halt: Halt) -> App {
        theme::install(ctx);
        App {
            layout: Layout::load(&file.path().with_extension(layout::EXTENSION)),
            session: Session::open(ctx.clone(), file, halt),
            announced: None,
            dispatch: Dispatch::default(),
            history: History::default(),
            bench: BenchView::default(),
            settings: SettingsView::default(),
            setup: Setup::default(),
        }
    }

    fn shortcuts(&mut self, ctx: &Context) {
        let pressed = |modifiers: Modifiers, key: Key| {
            ctx.input_mut(|input| input.consume_key(modifiers, key))
        };
        let view = &mut self.layout.view;
        *view = View::ALL
            .into_iter()
            .find(|&(.., key)| pressed(Modifiers::NONE, key))
            .map_or(*view, |(view, ..)| view);
        let search = if *view == View::History {
            (View::History, history::text_id())
        } else {
            (View::Dispatch, packet_log::filter_id())
        };
        for (key, (wanted, id)) in
            [(Key::F, search), (Key::M, (View::Dispatch, conversation::draft_id()))]
        {
            if pressed(Modifiers::COMMAND, key) {
                *view = wanted;
                ctx.memory_mut(|memory| memory.request_focus(id));
            }
        }
        for (key, step) in [(Key::Plus, 10), (Key::Equals, 10), (Key::Minus, -10)] {
            if pressed(Modifiers::COMMAND, key) {
                self.session.change(|s| {
                    s.console.text_size_percent =
                        Whole::clamped(s.console.text_size_percent.0.saturating_add_signed(step))
                });
            }
        }
        if pressed(Modifiers::COMMAND, Key::U) {
            self.layout.view = View::Dispatch;
            self.session
                .conversations
                .first_unread()
                .into_iter()
                .for_each(|llid| self.session.select(llid));
        }
        if pressed(Modifiers::COMMAND, Key::T) {
            self.session.change(|s| {
                s.console.theme =
                    if s.console.theme == Theme::Dark { Theme::Light } else { Theme::Dark }
            });
        }
        if pressed(Modifiers::COMMAND, Key::O) {
            self.session.ask_for_recording();
        }
        if pressed(Modifiers::NONE, Key::F9) {
            self.session
                .snapshot
                .emergencies
                .first()
                .map(|emergency| emergency.llid)
                .into_iter()
                .for_each(|llid| self.session.acknowledge(llid));
        }
        if pressed(Modifiers::NONE, Key::F12) {
            self.session.change(|settings| settings.transmit.inhibit ^= true);
        }
        if let Some(dropped) =
            ctx.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()))
        {
            self.session.play(dropped);
        }
    }

    fn view(&mut self, ui: &mut Ui) {
        let session = &mut self.session;
        if self.layout.view != View::History {
            self.history.refresh();
        }
        match self.layout.view {
            View::Dispatch => self.dispatch.show(ui, session, &mut self.layout),
            View::History => self.history.show(ui, session),
            View::Bench => self.bench.show(ui, session),
            View::Settings => self.settings.show(ui, session),
            View::Setup if self.setup.show(ui, session) => self.layout.view = View::Dispatch,
            View::Setup => {}
        }
    }
}

impl eframe::App for App {
    /// Runs even while the window is hidden.
    fn logic(&mut self, ctx: &Context, _frame: &mut eframe::Frame) {
        let before = self.session.feed.clone();
        self.session.update();
        if self.session.feed != before && matches!(self.session.feed, Feed::Recording(_)) {
            self.layout.view = View::Dispatch;
        }
        if self.layout.view != View::Bench {
            self.bench.leave(&mut self.session);
        }
        self.session.instrument.watch(matches!(self.layout.view, View::Bench | View::Setup));
        // No sound is ever made: the default output may well be the radio's.
        let newest = self.session.snapshot.emergencies.iter().map(|emergency| emergency.id).max();
        if newest > self.announced {
            self.announced = newest;
            ctx.send_viewport_cmd(ViewportCommand::RequestUserAttention(
                UserAttentionType::Critical,
            ));
        }
        if self.session.halt.is_raised() {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
    }

    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        let ctx = ui.ctx().clone();
        self.shortcuts(&ctx);
        theme::apply(&ctx, &self.session.settings().console);
        self.layout.window = (ctx.content_rect().size() * ctx.zoom_factor()).round().into();
        Panel::top("header")
            .show(ui, |ui| header::show(ui, &mut self.session, &mut self.layout.view));
        CentralPanel::default()
            .frame(egui::Frame::central_panel(ui.style()).inner_margin(0))
            .show(ui, |ui| self.view(ui));
        if let Some(mut question) = self.session.raw_iq.take()
            && question.show(&ctx, &mut self.session)
        {
            self.session.raw_iq = Some(question);
        }
    }
}

impl Drop for App {
    fn drop(&mut self) {
        self.session.stop();
        self.layout.save(&self.session.file.path().with_extension(layout::EXTENSION));
    }
}
