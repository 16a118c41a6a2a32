//! The default view: the channel at the top, radios and messages, then the log and the plots.

use eframe::egui::{CentralPanel, Frame, Panel, Ui, vec2};

use super::actions::Actions;
use super::clients::ClientTable;
use super::conversation::Conversation;
use super::layout::Layout;
use super::model::desk::Desk;
use super::model::log_book::LogBook;
use super::packet_log::PacketLog;
use super::{fleet_plot, plots, strip};
use crate::settings::Source;
use crate::wiring::Feed;

#[derive(Default)]
pub struct Dispatch {
    clients: ClientTable,
    conversation: Conversation,
    log: PacketLog,
}

impl Dispatch {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        desk: &Desk,
        log: &mut LogBook,
        layout: &mut Layout,
        actions: &mut Actions,
    ) {
        Panel::top("strip").resizable(false).show(ui, |ui| {
            ui.add_space(3.0);
            strip::show(ui, &desk.snapshot);
        });
        let size = ui.available_size();
        // A panel is known by the window's size too, so that it keeps its share when that changes.
        let window = ui.ctx().content_rect().size();
        let id = |name: &'static str| (name, window.x as u32, window.y as u32);
        let lower = Panel::bottom(id("traffic"))
            .frame(Frame::new().fill(ui.visuals().panel_fill))
            .resizable(true);
        let lower = lower
            .default_size(size.y * layout.log_share)
            .size_range(size.y * 0.25..=size.y * 0.7)
            .show(ui, |ui| {
                Panel::right("plots")
                    .exact_size((size.x * 0.31).clamp(240.0, 620.0))
                    .resizable(false)
                    .show(ui, |ui| signal_and_fleet(ui, desk));
                CentralPanel::default().show(ui, |ui| self.log.show(ui, desk, log, actions));
            });
        let side = Panel::right(id("conversation"))
            .resizable(true)
            .default_size(size.x * layout.conversation_share);
        let side = side
            .size_range(size.x * 0.25..=size.x * 0.6)
            .show(ui, |ui| self.conversation.show(ui, desk, actions));
        CentralPanel::default().show(ui, |ui| self.clients.show(ui, desk, actions));
        if ui.input(|input| input.pointer.any_released()) {
            (layout.log_share, layout.conversation_share) =
                (lower.response.rect.height() / size.y, side.response.rect.width() / size.x);
        }
    }
}

fn signal_and_fleet(ui: &mut Ui, desk: &Desk) {
    let frames = &desk.traces;
    ui.add_space(4.0);
    ui.allocate_ui(vec2(ui.available_width(), ui.available_height() * 0.38), |ui| {
        plots::scope(
            ui,
            frames.back().map(|trace| &trace.waveform[..]),
            match desk.setup.feed {
                Feed::Live(Source::P25cai) => "The signal stays at the remote site",
                _ => "Waiting for a frame",
            },
        );
    });
    ui.columns_const(|[left, right]| {
        plots::constellation(left, frames.iter().rev().map(|trace| &trace.symbols[..]));
        fleet_plot::show(right, desk);
    });
}
