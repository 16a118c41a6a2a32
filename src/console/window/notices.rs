//! Alarms and notices in full. They lie over the foot of the window, so that nothing moves when they come.

use std::collections::BTreeSet;

use eframe::egui::{
    Align2, Area, Color32, Context, Frame, Id, Label, Margin, Order as Layer, Ui, Vec2, vec2,
};

use crate::console::model::actions::{Action, Actions};
use crate::console::model::state::{Contact, Model};
use crate::console::parts::focus;
use crate::console::parts::theme::{HEADER_HEIGHT, palette};
use crate::station::Order;
use crate::wiring::Feed;

const WIDEST: f32 = 760.0;
const INSET: f32 = 8.0;
/// Of the control that has the keyboard. A tall table can spare its foot.
const MOST_HIDDEN: f32 = 0.2;

#[derive(Default)]
pub struct Notices {
    /// Alarms and problems that still stand, and that the operator has put away.
    hidden: BTreeSet<String>,
    /// Of all the cards, as last drawn.
    size: Vec2,
}

/// Returns which of the `buttons` is clicked.
fn card(
    ui: &mut Ui,
    colour: Color32,
    text: &str,
    buttons: &[&'static str],
) -> Option<&'static str> {
    let fill = ui.visuals().panel_fill.lerp_to_gamma(colour, 0.2);
    let frame = Frame::new()
        .fill(fill)
        .stroke((1.5, colour))
        .corner_radius(3)
        .inner_margin(Margin::symmetric(8, 5));
    let contents = |ui: &mut Ui| {
        let clicked = buttons.iter().copied().filter(|label| ui.button(*label).clicked()).last();
        ui.add(Label::new(text).wrap());
        clicked
    };
    frame.show(ui, |ui| ui.horizontal_top(contents).inner).inner
}

impl Notices {
    pub fn show(&mut self, ctx: &Context, model: &Model, actions: &mut Actions) {
        let (anchor, y) = match self.would_cover_the_keyboard(ctx) {
            true => (Align2::LEFT_TOP, HEADER_HEIGHT),
            false => (Align2::LEFT_BOTTOM, -INSET),
        };
        let area =
            Area::new(Id::unique("notices")).anchor(anchor, [INSET, y]).order(Layer::Foreground);
        let shown = area.show(ctx, |ui| {
            ui.set_max_width(WIDEST.min(ctx.content_rect().width() - 2.0 * INSET));
            match &model.contact {
                // What is wrong is then only that the other has the radio.
                Contact::Attached(_) if model.offers_attaching && !model.setup.running => {}
                Contact::Attached(_) => self.standing(ui, model),
                Contact::Attaching => {}
                Contact::Lost(trouble) => lost(ui, model, &trouble.to_string(), actions),
            }
            own(ui, model, actions);
        });
        self.size = shown.response.rect.size();
    }

    /// Whether, at the foot, they would hide the control that has it.
    fn would_cover_the_keyboard(&self, ctx: &Context) -> bool {
        let corner = ctx.content_rect().left_bottom() + vec2(INSET, -INSET);
        let cards = Align2::LEFT_BOTTOM.anchor_size(corner, self.size);
        focus::focused(ctx).is_some_and(|control| {
            let hidden = cards.intersect(control.rect);
            control.layer_id.order == Layer::Background
                && hidden.is_positive()
                && hidden.area() > MOST_HIDDEN * control.rect.area()
        })
    }

    fn standing(&mut self, ui: &mut Ui, model: &Model) {
        let colours = palette(ui);
        let colour = if matches!(model.setup.feed, Feed::Recording(_)) {
            colours.trace
        } else {
            colours.bad
        };
        let alarms = model.snapshot.alarms.iter().map(|alarm| (&alarm.text, colour));
        let all: Vec<_> = alarms
            .chain(model.setup.problems.iter().map(|problem| (problem, colours.warning)))
            .collect();
        self.hidden.retain(|hidden| all.iter().any(|(text, _)| *text == hidden));
        for (text, colour) in all {
            if !self.hidden.contains(text) && card(ui, colour, text, &["Hide"]).is_some() {
                self.hidden.insert(text.clone());
            }
        }
    }
}

fn lost(ui: &mut Ui, model: &Model, trouble: &str, actions: &mut Actions) {
    let url = model.url.as_ref().map(ToString::to_string).unwrap_or_default();
    if let Some(emergency) = model.snapshot.emergencies.first() {
        let text = format!(
            "EMERGENCY (LAST KNOWN): {}, {}",
            model.name(emergency.llid),
            emergency.words()
        );
        card(ui, palette(ui).bad, &text, &[]);
    }
    if card(
        ui,
        palette(ui).bad,
        &format!("{url}: {trouble}. Still trying."),
        &["Address and token…"],
    )
    .is_some()
    {
        actions.push(Action::ChooseStation);
    }
}

/// What concerns this desk alone.
fn own(ui: &mut Ui, model: &Model, actions: &mut Actions) {
    let colours = palette(ui);
    let offer = "Another p25base on this computer is running the station. This console can show that one instead.";
    if model.offers_attaching
        && let Some(answer) = card(ui, colours.trace, offer, &["Attach to it…", "No"])
    {
        actions.push(if answer == "No" { Action::DeclineToAttach } else { Action::ChooseStation });
    }
    if let Some(removal) = &model.removal {
        let text = format!("Radio {} {} was removed.", removal.client.llid, removal.client.label());
        let answer = card(ui, colours.trace, &text, &["Undo", "Dismiss"]);
        if answer == Some("Undo") {
            actions.order(Order::Change(removal.undo.clone()));
            actions.order(Order::Restore(Box::new(removal.client.clone())));
        }
        actions.0.extend(answer.map(|_| Action::Removed(None)));
    }
    if let Some(notice) = &model.notice
        && card(ui, colours.warning, notice, &["Dismiss"]).is_some()
    {
        actions.push(Action::Notice(None));
    }
}
