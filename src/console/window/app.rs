//! The window: the header, the rail, one view, and at the right what needs attention.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use eframe::egui::{Context, Popup, Rangef, Rect, Ui, UserAttentionType, ViewportCommand};

use super::alerts::Alerts;
use super::closing::Closing;
use super::layout::{self, Layout};
use super::raw_iq::RawIq;
use super::station_picker::{Choice, StationPicker};
use super::typing::{self, Typing};
use super::{header, rail, shortcuts};
use crate::api::{Target, Url};
use crate::console::attention::Attention;
use crate::console::bench::BenchView;
use crate::console::conversation::{Conversation, composer};
use crate::console::dispatch::DispatchView;
use crate::console::history::History;
use crate::console::map::MapView;
use crate::console::model::actions::{Action, Actions};
use crate::console::model::attachment::Attachment;
use crate::console::model::state::{Contact, Notice};
use crate::console::model::view::View;
use crate::console::parts::card::empty;
use crate::console::parts::file_dialog::{self, FileDialog};
use crate::console::parts::focus::Focus;
use crate::console::parts::panel::{Cut, column, disable_unless, panel};
use crate::console::parts::splitter::{Edge, split};
use crate::console::parts::{dialog, form};
use crate::console::settings_view::SettingsView;
use crate::console::setup::Setup;
use crate::console::terminal::Practice;
use crate::console::theme::{self, Icon, palette, radius, room, sizes, width};
use crate::device::audio::recording::{Recording, Request};
use crate::device::files::settings_file::SettingsFile;
use crate::engine::Halt;
use crate::engine::ports::Fault;
use crate::link::Ticket;
use crate::station::{Order, Role, Trouble, Wake};
use crate::wiring::Feed;

const RECORDINGS: [&str; 12] = [
    "wav",
    "WAV",
    "flac",
    "mp3",
    "ogg",
    "sigmf-meta",
    "cu8",
    "cs8",
    "cs16",
    "cf32",
    "cfile",
    "raw",
];
const GATHERING: Duration = Duration::from_millis(60);

/// How attaching to a station elsewhere is going.
struct Attempt {
    target: Target,
    remember_token: bool,
    /// Its token was typed in the dialog, and has not yet been accepted.
    is_typed: bool,
    /// The operator has been asked about the present trouble.
    asked: bool,
    accepted: bool,
}

pub struct App {
    pub attachment: Attachment,
    file: SettingsFile,
    halt: Halt,
    attempt: Option<Attempt>,
    layout: Layout,
    /// The view of the last frame.
    drawn: Option<View>,
    /// The newest emergency that the window manager has been told of.
    announced: Option<Ticket>,
    dispatch: DispatchView,
    history: History,
    bench: BenchView,
    settings: SettingsView,
    setup: Setup,
    practice: Practice,
    pub map: MapView,
    alerts: Alerts,
    attention: Attention,
    conversation: Conversation,
    typing: Typing,
    closing: Closing,
    focus: Focus,
    /// The box for a text is to have the cursor, once it is drawn.
    will_write: bool,
    recording_dialog: FileDialog,
    raw_iq: Option<RawIq>,
    picker: Option<StationPicker>,
}

/// News comes in bursts, which this makes one frame of. Asked for at once, egui would draw two for each.
fn repaint(ctx: &Context) -> Wake {
    let ctx = ctx.clone();
    Arc::new(move || ctx.request_repaint_after(GATHERING))
}

impl App {
    /// With no `target`, it runs a station of its own.
    pub fn new(
        ctx: &Context,
        file: SettingsFile,
        target: Option<Target>,
        halt: Halt,
    ) -> Result<App, Fault> {
        theme::install(ctx);
        Ok(App {
            attachment: match target.clone() {
                Some(target) => Attachment::elsewhere(target, file.clone(), repaint(ctx))?,
                None => Attachment::here(file.clone(), halt.clone(), repaint(ctx))?,
            },
            attempt: target.map(|target| Attempt {
                target,
                remember_token: false,
                is_typed: false,
                asked: false,
                accepted: false,
            }),
            layout: Layout::load(&file.path().with_extension(layout::EXTENSION)),
            drawn: None,
            map: MapView::new(&file),
            history: History::new(&file),
            alerts: Alerts::default(),
            attention: Attention::default(),
            conversation: Conversation::default(),
            typing: Typing::default(),
            closing: Closing::default(),
            focus: Focus::default(),
            will_write: false,
            file,
            halt,
            announced: None,
            dispatch: DispatchView::default(),
            bench: BenchView::default(),
            settings: SettingsView::default(),
            setup: Setup::default(),
            practice: Practice::default(),
            recording_dialog: FileDialog::default(),
            raw_iq: None,
            picker: None,
        })
    }

    /// All under the header. What needs attention has the same place whatever the view.
    fn body(&mut self, ui: &mut Ui, mut stage: Rect, actions: &mut Actions) {
        let (model, layout, sizes) = (&self.attachment.model, &mut self.layout, sizes(ui.ctx()));
        rail::show(ui, stage.cut_left(sizes.rail.x, sizes.gap), model, &mut layout.view);
        let widths = Rangef::new(width::SIDE[0], width::SIDE[1].min(stage.width() - room::RADIOS));
        let (mut side, beside) = split(
            ui,
            "Width of the right column",
            &mut stage,
            (Edge::Right, layout.conversation_share),
            widths,
        );
        let most = side.height() - sizes.least_side;
        let heights = Rangef::new(self.attention.least_height(ui, model).min(most), most);
        let (top, between) = split(
            ui,
            "Height of Needs attention",
            &mut side,
            (Edge::Top, layout.attention_share),
            heights,
        );
        dialog::confine(ui.ctx(), stage);
        let is_covered = dialog::is_open(ui.ctx());
        self.view(ui, [stage, side], is_covered, actions);
        if is_covered {
            ui.painter().rect_filled(stage, radius::PANEL, palette(ui).veil);
        }
        between.show(ui, &mut self.layout.attention_share);
        self.attention.show(
            &mut panel(ui, top, "attention"),
            most,
            &self.attachment.model,
            actions,
        );
        beside.show(ui, &mut self.layout.conversation_share);
    }

    fn view(
        &mut self,
        ui: &mut Ui,
        [stage, side]: [Rect; 2],
        is_covered: bool,
        actions: &mut Actions,
    ) {
        let (Attachment { model, log, .. }, wanted) = (&mut self.attachment, self.layout.view);
        let view = form::page(ui.ctx(), self.drawn.replace(wanted).unwrap_or(wanted), wanted);
        if view != View::History || !model.is_attached() {
            self.history.refresh();
        }
        // A file dialog may be answered after its view has been left.
        self.dispatch.finish_dialogs(model, log, actions);
        self.history.finish_dialogs(ui.ctx(), model, actions);
        self.bench.finish_dialogs(actions);
        self.map.finish_dialogs(ui.ctx(), model, actions);
        model.held &= view == View::Bench;
        model.new_token.take_if(|_| view != View::Settings);
        let (main, beside) = (&mut column(ui, stage, "view"), &mut column(ui, side, "side"));
        if model.setup.run == 0 {
            panel(beside, side, "nothing");
            return empty(
                &mut panel(main, stage, "nothing"),
                Icon::Unplug,
                "Nothing is known of the station yet",
                "",
            );
        }
        disable_unless(main, model.is_attached() && !is_covered);
        disable_unless(beside, model.is_attached());
        match view {
            View::Dispatch => {
                self.dispatch.show(main, model, (log, &mut self.map), &mut self.layout, actions)
            }
            View::Map => self.map.show_whole(main, model, actions),
            View::History => self.history.show([main, beside], model),
            View::Bench => self.bench.show([main, beside], model, actions),
            View::Settings => self.settings.show([main, beside], model, actions),
            View::Setup => self.setup.show([main, beside], model, actions),
            View::Terminal => self.practice.show(main, &self.attachment, actions),
        }
        let model = &self.attachment.model;
        if view.has_conversation() {
            self.conversation.show(&mut panel(beside, side, "conversation"), model, actions);
        }
    }

    fn act(&mut self, ctx: &Context, action: Action) {
        let model = &mut self.attachment.model;
        match action {
            Action::Order(order) => self.attachment.order(order),
            Action::Select(party) => self.attachment.select(party),
            Action::Show(llid) => (model.selected, model.group) = (Some(llid), None),
            Action::Write if self.layout.view.has_conversation() => self.will_write = true,
            Action::Write => (self.layout.view, self.will_write) = (View::Dispatch, true),
            Action::Locate(llid) => {
                if !self.map.is_in_view(ctx) {
                    self.layout.view = View::Map;
                }
                (model.selected, model.group) = (Some(llid), None);
                self.map.locate();
            }
            Action::Filter(standing) => model.filter = standing,
            Action::FindSetting(words) => {
                self.layout.view = View::Settings;
                self.settings.find(words);
            }
            Action::Hold(held) => model.held = held,
            Action::Removed(removal) => model.removal = removal.map(|removal| *removal),
            Action::TestAlert => self.alerts.test(),
            Action::Pair(name, path) => self.attachment.pair(name, path),
            Action::HideToken => model.new_token = None,
            Action::Notice(notice) => model.notice = notice,
            Action::Record(path) => self.attachment.record(path),
            Action::ChooseRecording if self.can_play() => {
                self.recording_dialog.open(ctx, "Open a recording", &RECORDINGS)
            }
            Action::ChooseRecording => {}
            Action::ChooseStation => self.choose_station(),
            Action::DeclineToAttach => self.attachment.model.offers_attaching = false,
        }
        ctx.request_repaint();
    }

    /// Says why not, if it cannot.
    fn can_play(&mut self) -> bool {
        let model = &mut self.attachment.model;
        let objection = if model.url.is_some() {
            "A recording would take this station off the air. Open it in a console that is not attached."
        } else if matches!(model.setup.feed, Feed::Live(_))
            && !model.snapshot.emergencies.is_empty()
        {
            "A recording takes the station off the air, and there is an emergency that nobody has acknowledged."
        } else {
            return true;
        };
        model.notice = Some(Notice::Problem(objection.to_owned()));
        false
    }

    /// Raw I/Q says too little of itself, so the operator is asked first. The running station is
    /// stopped only for a file that can be read.
    pub fn play(&mut self, path: PathBuf) {
        let request = Request::from(path);
        match (self.can_play(), request.iq_format()) {
            (false, _) => {}
            (true, Some(_)) => self.raw_iq = Some(RawIq::new(request)),
            (true, None) => match Recording::check(&request) {
                Ok(()) => self.attachment.order(Order::Play(request)),
                Err(fault) => self.attachment.model.notice = Some(Notice::Problem(fault.0)),
            },
        }
    }

    fn choose_station(&mut self) {
        let model = &self.attachment.model;
        let tried = match (&self.attempt, &model.contact) {
            (Some(attempt), Contact::Lost(trouble)) => {
                Some((attempt.target.clone(), trouble.clone()))
            }
            _ => None,
        };
        let mut picker =
            StationPicker::new(&model.url.clone().unwrap_or(Url::of(&model.settings)), tried);
        picker.remember = self.attempt.as_ref().is_some_and(|attempt| attempt.remember_token);
        picker.was_typed = self.attempt.as_ref().is_some_and(|attempt| attempt.is_typed);
        self.picker = Some(picker);
    }

    /// Asks once for what the station wants, and remembers what it has accepted.
    fn follow_attempt(&mut self) {
        let (Some(attempt), model) = (&mut self.attempt, &mut self.attachment.model) else {
            return;
        };
        match model.contact {
            Contact::Lost(Trouble::Token | Trouble::Fingerprint(_)) if !attempt.asked => {
                attempt.asked = true;
                self.choose_station();
            }
            // The trouble has passed by itself.
            Contact::Attached(_) if attempt.asked => (attempt.asked, self.picker) = (false, None),
            Contact::Attached(_) if !attempt.accepted => {
                (attempt.accepted, attempt.is_typed) = (true, false);
                if attempt.target.url.tls || attempt.remember_token {
                    model.notice = attempt
                        .target
                        .remember(&self.file, attempt.remember_token)
                        .err()
                        .map(|fault| Notice::Problem(fault.0));
                }
            }
            _ => {}
        }
    }

    fn pick_station(&mut self, ctx: &Context) {
        let Some(choice) = self.picker.as_mut().and_then(|picker| picker.show(ctx, &self.file))
        else {
            return;
        };
        let remember_token = self.picker.take().is_some_and(|picker| picker.remember);
        let Choice::Attach(target) = choice else { return };
        match Attachment::elsewhere(target.clone(), self.file.clone(), repaint(ctx)) {
            Ok(attachment) => {
                (self.attachment, self.settings, self.setup) =
                    (attachment, SettingsView::default(), Setup::default());
                let is_typed = target.credentials.token.is_some();
                self.attempt = Some(Attempt {
                    target,
                    remember_token,
                    is_typed,
                    asked: false,
                    accepted: false,
                });
            }
            Err(fault) => self.attachment.model.notice = Some(Notice::Problem(fault.0)),
        }
    }
}

impl eframe::App for App {
    /// Runs even while the window is hidden.
    fn logic(&mut self, ctx: &Context, _frame: &mut eframe::Frame) {
        let before = self.attachment.model.setup.clone();
        self.attachment.update(matches!(self.layout.view, View::Bench | View::Setup));
        self.follow_attempt();
        self.practice.follow(&self.attachment);
        if file_dialog::has_failed(ctx) {
            let words = "No file dialog could be opened. Install zenity, or a desktop portal.";
            self.attachment.model.notice = Some(Notice::Problem(words.into()));
        }
        if let Some(path) = self.recording_dialog.chosen() {
            self.play(path);
        }
        let model = &self.attachment.model;
        let has_begun =
            model.setup.feed != before.feed && matches!(model.setup.feed, Feed::Recording(_));
        if has_begun && self.layout.view != View::Bench {
            self.layout.view = View::Dispatch;
        }
        // Audio that is being recorded wakes nobody.
        if model.is_recording {
            ctx.request_repaint_after_secs(0.25);
        }
        let newest = model.snapshot.emergencies.iter().map(|emergency| emergency.id).max();
        if newest > self.announced {
            self.announced = newest;
            Popup::close_all(ctx);
            ctx.send_viewport_cmd(ViewportCommand::RequestUserAttention(
                UserAttentionType::Critical,
            ));
        }
        self.attachment.model.tones = self.alerts.follow(ctx, model);
        if self.halt.is_raised() {
            ctx.send_viewport_cmd(ViewportCommand::Close);
        } else {
            self.closing.intercept(ctx, &self.attachment);
        }
    }

    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        let (ctx, model, mut actions) =
            (ui.ctx().clone(), &self.attachment.model, Actions::default());
        self.typing.pace(&ctx);
        if !self.layout.view.is_offered(model) {
            self.layout.view = View::Dispatch;
        } else if self.layout.view == View::Terminal {
            self.practice.take_keys(ui);
        }
        shortcuts::take(&ctx, model, &mut self.layout.view, &mut actions);
        let is_stray =
            typing::is_stray(&ctx) && matches!(self.layout.view, View::Dispatch | View::Map);
        if (std::mem::take(&mut self.will_write) || is_stray)
            && let Some(party) = model.party().filter(|_| model.may(Role::Dispatcher))
        {
            ctx.memory_mut(|memory| memory.request_focus(composer::draft_id(&party)));
        }
        self.focus.resume(ui, self.layout.view);
        theme::apply(&ctx, &model.settings.console);
        self.layout.window = (ctx.content_rect().size() * ctx.zoom_factor()).round().into();
        let (mut area, sizes) = (ui.max_rect(), sizes(&ctx));
        ui.painter().rect_filled(area, 0, palette(ui).ground);
        header::show(ui, area.cut_top(sizes.header, 0.0), model, &mut actions);
        self.body(ui, area.shrink(sizes.gap), &mut actions);
        self.raw_iq.take_if(|question| !question.show(&ctx, &mut actions));
        self.closing.show(&ctx, &self.attachment);
        self.pick_station(&ctx);
        self.focus.show(ui, self.layout.view);
        if let Some(words) = form::hidden_refusal(&ctx) {
            actions.push(Action::Notice(Some(Notice::Problem(words))));
        }
        actions.0.into_iter().for_each(|action| self.act(&ctx, action));
        if let Some(dropped) =
            ctx.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()))
        {
            self.play(dropped);
        }
    }
}

impl Drop for App {
    fn drop(&mut self) {
        self.attachment.record(None);
        self.layout.save(&self.file.path().with_extension(layout::EXTENSION));
    }
}
