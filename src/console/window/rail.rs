//! The views' buttons, down the left side.

use eframe::egui::{Align2, Rect, Role, Sense, Ui, Vec2, WidgetInfo, vec2};

use crate::console::model::state::Model;
use crate::console::model::view::View;
use crate::console::model::words::count;
use crate::console::parts::panel::Cut;
use crate::console::parts::text::{hint, paint_icon, text};
use crate::console::theme::{Tone, Type, palette, radius, sizes, space};

pub fn show(ui: &mut Ui, mut area: Rect, model: &Model, view: &mut View) {
    let (colours, sizes) = (palette(ui), sizes(ui.ctx()));
    for (option, name, sign, key) in
        View::ALL.into_iter().filter(|(view, ..)| view.is_offered(model))
    {
        let rect = area.cut_top(sizes.rail.y, space::S);
        let response = ui.interact(rect, ui.scope_id().with(name), Sense::click());
        response.widget_info(|| WidgetInfo::selected(Role::Tab, true, *view == option, name));
        if response.clicked() {
            *view = option;
        }
        let tone = if *view == option { Tone::Accent } else { Tone::Faint };
        if *view == option || response.hovered() {
            ui.painter().rect_filled(rect, radius::PANEL, colours.tint(tone));
        }
        paint_icon(ui, rect.lerp_inside([0.5, 0.37]), sign, Type::Large, colours.of(tone));
        text(name).kind(Type::Caption).tone(tone).paint(
            ui,
            rect.lerp_inside([0.5, 0.76]),
            Align2::CENTER_CENTER,
        );
        hint(response, key.name());
        if option == View::Dispatch {
            badge(ui, rect, model.messages.all_marks().total());
        }
    }
}

/// How many texts nobody has looked at.
fn badge(ui: &Ui, button: Rect, unread: usize) {
    if unread > 0 {
        let ((fill, ink), shown) = (
            palette(ui).solid(Tone::Warning),
            if unread > 99 { "99+".to_owned() } else { unread.to_string() },
        );
        let galley = text(shown).kind(Type::Caption).galley(ui, f32::INFINITY, 1, Some(ink));
        let size =
            (galley.size() + vec2(space::M, space::S)).max(Vec2::splat(galley.size().y + space::S));
        let rect = Align2::RIGHT_TOP.anchor_size(button.right_top(), size);
        let response = ui.interact(rect, ui.scope_id().with("unread"), Sense::hover());
        response.widget_info(|| {
            WidgetInfo::labeled(
                Role::Label,
                true,
                count(unread, "text is unread", "texts are unread"),
            )
        });
        ui.painter().rect_filled(rect, size.y / 2.0, fill);
        ui.painter().galley(rect.center() - galley.size() / 2.0, galley, ink);
    }
}
