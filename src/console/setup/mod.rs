//! The set-up: a checklist from the simulated channel to a first text on a real radio.

mod checks;
mod steps;
mod wiring_picture;

use std::time::{Duration, Instant};

use eframe::egui::{Align2, Role as Widget, ScrollArea, Sense, Ui, WidgetInfo, vec2};

use self::checks::{Step, Verdict};
use crate::console::model::actions::Actions;
use crate::console::model::state::Model;
use crate::console::parts::button::button;
use crate::console::parts::card::{noted, remark};
use crate::console::parts::chip::chip;
use crate::console::parts::panel::{Bar, Cut, column, disable_unless, panel, title};
use crate::console::parts::text::{aside, hint, paint_icon, text};
use crate::console::parts::{plots, scrolling};
use crate::console::settings_view::devices::DeviceFinder;
use crate::console::settings_view::{Kept, Page};
use crate::console::theme::{Icon, Tone, Type, palette, radius, room, sizes, space, width};
use crate::station::Role;

/// A channel that has been free within this long is known to go free.
const LATELY: Duration = Duration::from_secs(45);

#[derive(Default)]
pub struct Setup {
    /// Until one is chosen, a narrow view shows only the list.
    open: Option<Step>,
    devices: DeviceFinder,
    kept: Kept,
    /// When this view was last drawn, when it came into view, and when the channel was last free in it.
    watched: Option<(Instant, Instant, Option<Instant>)>,
}

fn look_of(verdict: &Verdict) -> (Icon, Tone, &'static str, &str) {
    match verdict {
        Verdict::Pass(found) => (Icon::CircleCheck, Tone::Good, "Passes", found),
        Verdict::Fail(found, _) => (Icon::CircleX, Tone::Bad, "Fails", found),
        Verdict::Open(needed) => (Icon::CircleDashed, Tone::Faint, "Not measured", needed),
    }
}

impl Setup {
    pub fn show(&mut self, [main, side]: [&mut Ui; 2], model: &Model, actions: &mut Actions) {
        let (mut area, gap, busy_seconds) =
            (main.max_rect(), sizes(main.ctx()).gap, self.busy_seconds(model));
        let verdicts = Step::ALL.map(|(step, _)| step.check(model, busy_seconds));
        let is_wide = area.width() >= room::TWO_PANELS;
        let width = if is_wide { width::CHECKLIST.min(0.4 * area.width()) } else { area.width() };
        let list = &mut panel(main, area.cut_left(width, gap), "checklist");
        heading(list, model, &verdicts);
        // A click shows its step from the next frame, so that what was being typed takes effect.
        let open = self.open.or(is_wide.then_some(Step::Audio));
        scrolling::filling(list, ScrollArea::vertical(), |ui| {
            ui.spacing_mut().item_spacing.y = space::XS;
            for ((step, name), verdict) in Step::ALL.into_iter().zip(&verdicts) {
                if line(ui, name, verdict, Some(step) == open) {
                    self.open = Some(step).filter(|_| is_wide || open != Some(step));
                    ui.ctx().request_repaint();
                }
                if Some(step) == open && !is_wide {
                    ui.push_id(name, |ui| self.detail(ui, model, step, verdict, actions));
                }
            }
        });
        if let Some(open) = open.filter(|_| is_wide) {
            let (name, ui) = (Step::ALL[open as usize].1, &mut panel(main, area, "step"));
            scrolling::filling(ui, ScrollArea::vertical().id_salt(name), |ui| {
                ui.horizontal(|ui| text(name).kind(Type::Large).line(ui));
                self.detail(ui, model, open, &verdicts[open as usize], actions);
            });
        }
        let mut plots = side.max_rect();
        plots::last_heard(side, model, [plots.cut_top(0.4 * plots.height(), gap), plots]);
    }

    /// For how long the channel has been seen busy, unless it has lately been free.
    fn busy_seconds(&mut self, model: &Model) -> Option<u64> {
        let now = Instant::now();
        let (_, opened, free) =
            self.watched.filter(|(drawn, ..)| now - *drawn < LATELY).unwrap_or((now, now, None));
        let free =
            (model.snapshot.lamps.busy.is_none() && model.setup.running).then_some(now).or(free);
        self.watched = Some((now, opened, free));
        free.is_none_or(|free| now - free >= LATELY)
            .then(|| (now - free.unwrap_or(opened)).as_secs())
    }

    fn detail(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        step: Step,
        verdict: &Verdict,
        actions: &mut Actions,
    ) {
        ui.spacing_mut().item_spacing.y = sizes(ui.ctx()).gap;
        text(step.instructions()).faint().wrap(ui);
        let (sign, tone, word, found) = look_of(verdict);
        noted(ui, sign, tone, |ui| {
            text(format!("{word}. {found}")).strong().wrap(ui);
            if let Verdict::Fail(_, cure) = verdict {
                text(cure).wrap(ui);
            }
        });
        ui.scope(|ui| {
            if step != Step::Tones && !model.may(Role::Technician) {
                remark(ui, Tone::Plain, "Only a technician may change this.");
                disable_unless(ui, false);
            }
            let (devices, kept) = (self.devices.get(ui, model, actions), &mut self.kept);
            let mut page =
                Page { settings: (*model.settings).clone(), model, actions, devices, kept };
            step.controls(ui, &mut page);
            let Page { settings: draft, .. } = page;
            actions.change(model, |settings| *settings = draft);
            let has_devices = matches!(step, Step::Audio | Step::Ptt | Step::Tones);
            if has_devices && button("Find devices").icon(Icon::RefreshCw).clicked(ui) {
                self.devices.ask_again();
                self.kept.find_devices();
            }
        });
        ui.add_space(space::L);
        if !step.wires().is_empty() {
            wiring_picture::show(ui, step.wires());
        }
    }
}

fn heading(ui: &mut Ui, model: &Model, verdicts: &[Verdict]) {
    let passed = verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Pass(_))).count();
    let left = &mut Bar::new(ui, "heading").left(ui);
    title(left, "Set up");
    chip(
        left,
        &format!("{passed} of {} pass", verdicts.len()),
        if passed == verdicts.len() { Tone::Good } else { Tone::Plain },
    );
    if model.is_simulated() {
        hint(
            chip(left, "Simulated radio", Tone::Voice),
            "What is measured is the simulator. Choose Sound card in the first step for a real radio",
        );
    }
}

/// True when it is clicked.
fn line(ui: &mut Ui, name: &str, verdict: &Verdict, is_open: bool) -> bool {
    let ((sign, tone, word, found), sizes) = (look_of(verdict), sizes(ui.ctx()));
    let (rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), sizes.header), Sense::click());
    response.widget_info(|| {
        WidgetInfo::selected(Widget::Tab, ui.is_enabled(), is_open, format!("{name}: {word}"))
    });
    if is_open || response.hovered() {
        ui.painter().rect_filled(
            rect,
            radius::CONTROL,
            palette(ui).tint(if is_open { Tone::Accent } else { Tone::Plain }),
        );
    }
    let mut area = rect.shrink2(vec2(sizes.gap, 0.0));
    paint_icon(
        ui,
        area.cut_left(sizes.control, sizes.gap).center(),
        sign,
        Type::Large,
        palette(ui).of(tone),
    );
    let [upper, lower] = [Align2::LEFT_BOTTOM, Align2::LEFT_TOP];
    let words = &mut column(ui, area, name);
    text(name).strong().paint(words, area.left_center(), upper);
    let below = &mut column(
        words,
        lower.anchor_size(area.left_center() + vec2(0.0, space::XS), area.size()),
        "found",
    );
    aside(if tone == Tone::Faint { format!("{word}. {found}") } else { found.to_owned() })
        .tone(tone)
        .line(below);
    response.clicked()
}
