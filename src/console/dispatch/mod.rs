//! The first screen: the radios, the map where there is room, the packet log and the two plots.

pub mod filters;
mod groups;
mod packet_detail;
pub mod packet_log;
mod radio_editor;
mod radio_rows;
pub mod radios;

use eframe::egui::{Rangef, Rect, Ui};

use self::groups::Groups;
use self::packet_log::PacketLog;
use self::radios::Radios;
use crate::console::map::MapView;
use crate::console::model::actions::Actions;
use crate::console::model::log_book::LogBook;
use crate::console::model::state::Model;
use crate::console::parts::chip;
use crate::console::parts::panel::{Bar, Cut, panel};
use crate::console::parts::plots;
use crate::console::parts::splitter::{Edge, split};
use crate::console::theme::{drawn, room, sizes};
use crate::console::window::layout::Layout;

/// Of the foot's width, the most that each plot takes.
const PLOT_SHARES: [f32; 2] = [0.21, 0.18];
const STACKED_SHARE: f32 = 0.28;
/// Of the height, the least and the most that the foot takes.
const FOOT_SHARES: [f32; 2] = [0.2, 0.7];

#[derive(Clone, Copy, Default, PartialEq)]
enum Tab {
    #[default]
    Radios,
    Groups,
}

#[derive(Default)]
pub struct DispatchView {
    tab: Tab,
    radios: Radios,
    groups: Groups,
    log: PacketLog,
}

impl DispatchView {
    /// They are drawn from the top left, which is the order that Tab follows.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        (log, map): (&mut LogBook, &mut MapView),
        layout: &mut Layout,
        actions: &mut Actions,
    ) {
        let mut area = ui.max_rect();
        let [least, most] = FOOT_SHARES.map(|share| share * area.height());
        let least = least.max(drawn::SCREEN - sizes(ui.ctx()).row).min(most);
        let (mut foot, above_foot) = split(
            ui,
            "Height of the packet log",
            &mut area,
            (Edge::Bottom, layout.log_share),
            Rangef::new(least, most),
        );
        let widths = Rangef::new(room::MAP, area.width() - room::RADIOS - sizes(ui.ctx()).gap);
        let beside = (widths.span() >= 0.0).then(|| {
            split(ui, "Width of the map", &mut area, (Edge::Right, layout.map_share), widths)
        });
        self.lists(&mut panel(ui, area, "lists"), model, &mut layout.counters, actions);
        if let Some((area, splitter)) = beside {
            splitter.show(ui, &mut layout.map_share);
            map.show_small(ui, area, model, actions);
        }
        above_foot.show(ui, &mut layout.log_share);
        let screens = plot_areas(ui, &mut foot);
        self.log.show(&mut panel(ui, foot, "log"), model, log, &mut layout.folds);
        plots::last_heard(ui, model, screens);
    }

    pub fn finish_dialogs(&mut self, model: &Model, log: &LogBook, actions: &mut Actions) {
        self.radios.finish_dialogs(model, actions);
        self.log.finish_dialogs(log, actions);
    }

    fn lists(&mut self, ui: &mut Ui, model: &Model, counters: &mut bool, actions: &mut Actions) {
        if ui.memory(|memory| memory.has_focus(radios::table_id())) {
            self.tab = Tab::Radios;
        }
        let bar = Bar::new(ui, "heading");
        let left = &mut bar.left(ui);
        chip::tabs(left, &mut self.tab, &[(Tab::Radios, "Radios"), (Tab::Groups, "Groups")]);
        match self.tab {
            Tab::Radios => {
                bar.right(ui, |ui| self.radios.toolbar(ui, model, counters));
                self.radios.show(ui, model, *counters, actions);
            }
            Tab::Groups => {
                bar.right(ui, |ui| self.groups.toolbar(ui, model));
                self.groups.show(ui, model, actions);
            }
        }
    }
}

/// Of the scope and the constellation: side by side, or in a narrow window one above the other.
fn plot_areas(ui: &Ui, foot: &mut Rect) -> [Rect; 2] {
    let (gap, width) = (sizes(ui.ctx()).gap, foot.width());
    if width < room::TOOLBAR {
        let mut both = foot.cut_right(STACKED_SHARE * width, gap);
        return [both.cut_top(0.45 * both.height(), gap), both];
    }
    let constellation = foot.cut_right((PLOT_SHARES[1] * width).min(foot.height()), gap);
    [foot.cut_right(PLOT_SHARES[0] * width, gap), constellation]
}
