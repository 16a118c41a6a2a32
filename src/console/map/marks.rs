//! The station and each radio on the map, with its name.

use std::collections::BTreeSet;

use eframe::egui::{Pos2, Rect, Response, Ui, vec2};

use super::name_tags::NameTags;
use super::viewport::Viewport;
use crate::cai::Llid;
use crate::console::model::standing::Standing;
use crate::console::model::state::Model;
use crate::console::model::words;
use crate::console::parts::text::{Text, text};
use crate::console::theme::{Tone, Type, palette, radius, space, stroke};
use crate::engine::Fix;

/// An older position is a ring, and says its age.
const STALE_SECONDS: i64 = 600;

struct Mark<'a> {
    llid: Llid,
    fix: &'a Fix,
    standing: Standing,
    at: Pos2,
    /// An emergency that is out of view is held at the edge.
    is_beyond: bool,
}

/// Those that the chips let be shown.
pub fn shown(model: &Model) -> impl Iterator<Item = (Llid, &Fix, Standing)> {
    let all = model.snapshot.positions.iter().map(|(&llid, fix)| {
        let unlisted = if model.snapshot.emergency(llid).is_some() {
            Standing::Emergency
        } else {
            Standing::Off
        };
        (llid, fix, model.client(llid).map_or(unlisted, |client| model.standing(client).0))
    });
    all.filter(|&(.., standing)| model.passes(standing))
}

impl Mark<'_> {
    fn is_stale(&self) -> bool {
        self.fix.extras.stale || words::seconds_since(self.fix.time) >= STALE_SECONDS
    }

    fn label(&self, model: &Model, is_pointed_at: bool) -> Text {
        let (name, age) = (model.name(self.llid), words::age(self.fix.time));
        let age = if self.is_stale() || is_pointed_at {
            format!(", position {age} old")
        } else {
            String::new()
        };
        match self.standing {
            Standing::Emergency => {
                let beyond = if self.is_beyond { ", off the map" } else { "" };
                let what =
                    model.snapshot.emergency(self.llid).map(|(one, _)| words::emergency(one.cause));
                text(format!("{name} {}{age}{beyond}", what.unwrap_or("emergency")))
                    .kind(Type::Strong)
                    .tone(Tone::Bad)
            }
            _ if is_pointed_at => {
                text(format!("{name}: {}{age}", model.look_of(self.standing).0)).kind(Type::Small)
            }
            _ => text(name + &age).kind(Type::Small).tone(if self.is_stale() {
                Tone::Faint
            } else {
                Tone::Plain
            }),
        }
    }

    fn paint(&self, ui: &Ui, model: &Model) {
        let (colours, painter, tone) = (palette(ui), ui.painter(), model.look_of(self.standing).1);
        if self.standing == Standing::Emergency {
            painter.circle_filled(self.at, radius::HALO, colours.dim(tone));
        }
        match self.is_stale() {
            true => painter.circle(
                self.at,
                radius::RADIO - stroke::BOLD,
                colours.panel,
                (stroke::BOLD, colours.of(tone)),
            ),
            false => painter.circle(
                self.at,
                radius::RADIO,
                colours.of(tone),
                (stroke::HAIR, colours.panel),
            ),
        };
        let group = model.group.as_ref().map(|name| model.settings.groups.get(name));
        let is_member = |members: &BTreeSet<Llid>| members.contains(&self.llid);
        if group.map_or(model.selected == Some(self.llid), |members| members.is_some_and(is_member))
        {
            painter.circle_stroke(
                self.at,
                radius::RADIO + space::XS,
                (stroke::BOLD, colours.of(Tone::Plain)),
            );
        }
    }
}

/// Returns the radio that is clicked. Names keep to the `clear` part of the map; one with no room is
/// left out, unless it is an emergency's, or is picked or pointed at.
pub fn fleet(
    ui: &Ui,
    map: &Response,
    clear: Rect,
    viewport: &Viewport,
    model: &Model,
) -> Option<Llid> {
    if let Some(site) = model.snapshot.site.map(|site| viewport.at(site)) {
        for arm in [vec2(space::M, 0.0), vec2(0.0, space::M)] {
            ui.painter().line_segment(
                [site - arm, site + arm],
                (stroke::TRACE, palette(ui).of(Tone::Faint)),
            );
        }
    }
    let mark = |(llid, fix, standing): (Llid, _, Standing)| {
        let mark = Mark { llid, fix, standing, at: Pos2::ZERO, is_beyond: false };
        match viewport.at(mark.fix.point) {
            at if map.rect.contains(at) => Some(Mark { at, ..mark }),
            at => (standing == Standing::Emergency).then(|| Mark {
                at: clear.shrink(radius::RADIO).clamp(at),
                is_beyond: true,
                ..mark
            }),
        }
    };
    let mut marks: Vec<_> = shown(model).filter_map(mark).collect();
    let nearest = map.hover_pos().and_then(|pointer| {
        let near = marks.iter().map(|mark| (mark.llid, mark.at.distance(pointer)));
        near.filter(|(_, distance)| *distance < radius::HALO)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(llid, _)| llid)
    });
    let rank = |mark: &Mark<'_>| {
        (
            mark.standing != Standing::Emergency,
            ![model.selected, nearest].contains(&Some(mark.llid)),
        )
    };
    marks.sort_by_key(rank);
    marks.iter().rev().for_each(|mark| mark.paint(ui, model));
    let mut tags = NameTags::new(clear, marks.iter().map(|mark| mark.at), radius::RADIO);
    for mark in &marks {
        let name = mark.label(model, nearest == Some(mark.llid)).galley(
            ui,
            clear.width() - space::M,
            1,
            None,
        );
        tags.radius = if mark.standing == Standing::Emergency {
            radius::HALO - space::S
        } else {
            radius::RADIO
        };
        tags.add(mark.at, name, rank(mark) != (true, true));
    }
    tags.paint(ui);
    nearest.filter(|_| map.clicked())
}
