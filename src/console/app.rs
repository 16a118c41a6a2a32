//! The window: the header, and one view under it.

use eframe::egui::{self, CentralPanel, Context, Key, Modifiers, Panel, Ui, ViewportCommand};

use super::bench::BenchView;
use super::dispatch::Dispatch;
use super::session::Session;
use super::settings_view::SettingsView;
use super::setup::Setup;
use super::{header, theme};
use crate::device::settings_file::SettingsFile;
use crate::station::Halt;
use crate::wiring::Feed;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Dispatch,
    Bench,
    Settings,
    Setup,
}

impl View {
    pub const ALL: [(View, &str, Key); 4] = [
        (View::Dispatch, "Dispatch", Key::F1),
        (View::Bench, "Bench", Key::F3),
        (View::Settings, "Settings", Key::F4),
        (View::Setup, "Set up", Key::F5),
    ];
}

pub struct App {
    pub session: Session,
    view: View,
    dispatch: Dispatch,
    bench: BenchView,
    settings: SettingsView,
    setup: Setup,
}

impl App {
    pub fn new(ctx: &Context, file: SettingsFile, halt: Halt) -> App {
        theme::install(ctx);
        App {
            session: Session::open(ctx.clone(), file, halt),
            view: View::default(),
            dispatch: Dispatch::default(),
            bench: BenchView::default(),
            settings: SettingsView::default(),
            setup: Setup::default(),
        }
    }

    fn shortcuts(&mut self, ctx: &Context) {
        let pressed = |modifiers: Modifiers, key: Key| {
            ctx.input_mut(|input| input.consume_key(modifiers, key))
        };
        for (view, _, key) in View::ALL {
            if pressed(Modifiers::NONE, key) {
                self.view = view;
            }
        }
        if pressed(Modifiers::COMMAND, Key::O) {
            self.session.ask_for_recording();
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
}

impl eframe::App for App {
    /// Runs even while the window is hidden.
    fn logic(&mut self, ctx: &Context, _frame: &mut eframe::Frame) {
        let before = self.session.feed.clone();
        self.session.update();
        self.session.instrument.watch(matches!(self.view, View::Bench | View::Setup));
        if self.session.feed != before && matches!(self.session.feed, Feed::Recording(_)) {
            self.view = View::Dispatch;
        }
        if self.session.halt.is_raised() {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        }
    }

    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        self.shortcuts(&ui.ctx().clone());
        Panel::top("header").show(ui, |ui| header::show(ui, &mut self.session, &mut self.view));
        CentralPanel::default().frame(egui::Frame::central_panel(ui.style()).inner_margin(0)).show(
            ui,
            |ui| match self.view {
                View::Dispatch => self.dispatch.show(ui, &mut self.session),
                View::Bench => self.bench.show(ui, &mut self.session),
                View::Setup if self.setup.show(ui, &mut self.session) => self.view = View::Dispatch,
                View::Setup => {}
                View::Settings => self.settings.show(ui, &mut self.session),
            },
        );
    }
}
