//! The default view: radios and messages above, the packet log and the signal below.

use eframe::egui::{CentralPanel, Panel, Ui};

use super::clients::ClientTable;
use super::conversation::Conversation;
use super::packet_log::PacketLog;
use super::plots;
use super::session::Session;

#[derive(Default)]
pub struct Dispatch {
    clients: ClientTable,
    conversation: Conversation,
    log: PacketLog,
}

impl Dispatch {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        let size = ui.available_size();
        Panel::bottom("traffic")
            .resizable(true)
            .default_size(size.y * 0.5)
            .size_range(size.y * 0.25..=size.y * 0.7)
            .show(ui, |ui| {
                Panel::right("signal")
                    .exact_size((size.x * 0.3).clamp(300.0, 520.0))
                    .resizable(false)
                    .show(ui, |ui| {
                        let frames = &session.snapshot.frames;
                        ui.allocate_ui(
                            [ui.available_width(), ui.available_height() * 0.42].into(),
                            |ui| {
                                plots::scope(
                                    ui,
                                    frames.last().map(|heard| &heard.signal.waveform[..]),
                                    "Waiting for a frame",
                                )
                            },
                        );
                        plots::constellation(
                            ui,
                            frames.iter().rev().map(|heard| &heard.signal.symbols[..]),
                        );
                    });
                CentralPanel::default().show(ui, |ui| self.log.show(ui, session));
            });
        Panel::right("conversation")
            .resizable(true)
            .default_size(size.x * 0.38)
            .size_range(340.0..=size.x * 0.6)
            .show(ui, |ui| self.conversation.show(ui, session));
        CentralPanel::default().show(ui, |ui| self.clients.show(ui, session));
    }
}
