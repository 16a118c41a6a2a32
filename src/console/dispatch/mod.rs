//! The default view: the channel at the top, radios and messages, then the log and the plots.

pub mod bubble;
pub mod client_editor;
pub mod clients;
pub mod composer;
pub mod conversation;
pub mod fleet_plot;
pub mod groups;
pub mod inbox;
pub mod packet_log;
pub mod roll_call;
pub mod strip;

use eframe::egui::{CentralPanel, Frame, Panel, RichText, Ui, vec2};

use self::clients::ClientTable;
use self::conversation::Conversation;
use self::groups::Groups;
use self::inbox::Inbox;
use self::packet_log::PacketLog;
use crate::console::model::actions::Actions;
use crate::console::model::log_book::LogBook;
use crate::console::model::state::Model;
use crate::console::parts::plots;
use crate::console::parts::theme::{self, palette};
use crate::console::window::layout::Layout;

#[derive(Clone, Copy, Default, PartialEq)]
enum Tab {
    #[default]
    Radios,
    Inbox,
    Groups,
}

#[derive(Default)]
pub struct DispatchView {
    tab: Tab,
    clients: ClientTable,
    inbox: Inbox,
    groups: Groups,
    conversation: Conversation,
    log: PacketLog,
}

impl DispatchView {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        log: &mut LogBook,
        layout: &mut Layout,
        actions: &mut Actions,
    ) {
        if ui.available_height() > 480.0 {
            Panel::top("strip").resizable(false).show(ui, |ui| {
                ui.add_space(3.0);
                strip::show(ui, &model.snapshot);
            });
        }
        let size = ui.available_size();
        // A panel is known by the window's size too, so that it keeps its share when that changes.
        let window = ui.ctx().content_rect().size();
        let id = |name: &'static str| (name, window.x as u32, window.y as u32);
        // They are laid out from the top left, which is the order that Tab follows.
        let upper = Panel::top(id("radios"))
            .frame(Frame::new().fill(ui.visuals().panel_fill))
            .resizable(true);
        let upper = upper
            .default_size(size.y * (1.0 - layout.log_share))
            .size_range(size.y * 0.3..=size.y * 0.75);
        let upper = upper.show(ui, |ui| {
            let side = Panel::left(id("table"))
                .resizable(true)
                .default_size(size.x * (1.0 - layout.conversation_share));
            let side = side.size_range(size.x * 0.4..=(size.x * 0.75).min(size.x - 285.0));
            let side = side.show(ui, |ui| self.lists(ui, model, &mut layout.counters, actions));
            CentralPanel::default().show(ui, |ui| self.conversation.show(ui, model, actions));
            side.response.rect.width()
        });
        Panel::right("plots")
            .exact_size((size.x * 0.31).clamp(230.0, 620.0))
            .resizable(false)
            .show(ui, |ui| signal_and_fleet(ui, model));
        CentralPanel::default().show(ui, |ui| self.log.show(ui, model, log));
        if ui.input(|input| input.pointer.any_released()) {
            (layout.log_share, layout.conversation_share) =
                (1.0 - upper.response.rect.height() / size.y, 1.0 - upper.inner / size.x);
        }
    }

    pub fn finish_dialogs(&mut self, model: &Model, log: &LogBook, actions: &mut Actions) {
        self.clients.finish_dialogs(model, actions);
        self.log.finish_dialogs(log, actions);
    }

    fn lists(&mut self, ui: &mut Ui, model: &Model, counters: &mut bool, actions: &mut Actions) {
        if ui.memory(|memory| memory.has_focus(clients::table_id())) {
            self.tab = Tab::Radios;
        }
        ui.add_space(5.0);
        ui.horizontal(|ui| {
            let inbox = match model.messages.all_marks().total() {
                0 => RichText::new("Inbox"),
                count => RichText::new(format!("Inbox {count}")).color(palette(ui).warning),
            };
            ui.spacing_mut().item_spacing.x = 3.0;
            ui.selectable_value(&mut self.tab, Tab::Radios, "Radios").on_hover_text("Ctrl+R");
            ui.selectable_value(&mut self.tab, Tab::Inbox, inbox);
            ui.selectable_value(&mut self.tab, Tab::Groups, "Groups");
            ui.separator();
            match self.tab {
                Tab::Radios => self.clients.toolbar(ui, model, counters),
                Tab::Inbox => Inbox::toolbar(ui, model, actions),
                Tab::Groups => self.groups.toolbar(ui, model),
            }
        });
        match self.tab {
            Tab::Radios => self.clients.show(ui, model, *counters, actions),
            Tab::Inbox => self.inbox.show(ui, model, actions),
            Tab::Groups => self.groups.show(ui, model, actions),
        }
        ui.take_available_space();
    }
}

fn signal_and_fleet(ui: &mut Ui, model: &Model) {
    ui.add_space(4.0);
    if theme::is_cramped(ui) {
        return plots::last_heard(ui, model);
    }
    ui.allocate_ui(vec2(ui.available_width(), ui.available_height() * 0.38), |ui| {
        plots::last_waveform(ui, model)
    });
    ui.columns_const(|[left, right]| {
        plots::last_symbols(left, model);
        fleet_plot::show(right, model);
    });
}
