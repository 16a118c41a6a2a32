//! A table that draws only the rows in view. It is one stop for Tab, in which the arrows move.

use eframe::egui::{
    Align, Id, Key, Layout, Modifiers, Rangef, Rect, Response, Role, ScrollArea, Sense, Ui,
    UiBuilder, WidgetInfo, vec2,
};

use super::focus;
use super::panel::Cut;
use super::text::{Text, aside, icon};
use crate::console::theme::{Icon, Tone, Type, palette, radius, sizes, space, stroke};

/// With its width; those of none share the room that is left.
pub type Column = (&'static str, f32);

pub struct Table<'a> {
    pub id: Id,
    pub name: &'a str,
    pub columns: &'a [Column],
    pub rows: usize,
    pub row_height: f32,
    pub chosen: Option<usize>,
    /// A row to bring into view.
    pub reveal: Option<usize>,
    /// The column that it is in the order of, and whether backwards. Without, headings are only words.
    pub order: Option<&'a mut (usize, bool)>,
}

/// What has been done to a table.
#[derive(Default)]
pub struct Outcome {
    pub moved_to: Option<usize>,
    /// By Enter or a click.
    pub opened: Option<usize>,
}

pub struct Row<'a> {
    pub index: usize,
    pub response: Response,
    ui: &'a mut Ui,
    cells: std::slice::Iter<'a, Rangef>,
}

impl Row<'_> {
    /// Before any cell.
    pub fn tint(&self, tone: Tone) {
        let area = self.response.rect.shrink2(vec2(0.0, stroke::HAIR));
        self.ui.painter().rect_filled(area, radius::CONTROL, palette(self.ui).tint(tone));
    }

    pub fn cell(&mut self, contents: impl FnOnce(&mut Ui)) {
        let Some(&span) = self.cells.next() else { return };
        let area = Rect::from_x_y_ranges(span, self.response.rect.y_range());
        let layout = Layout::left_to_right(Align::Center);
        contents(&mut self.ui.new_child(UiBuilder::new().max_rect(area).layout(layout)));
    }

    pub fn text(&mut self, text: Text) {
        self.cell(|ui| drop(text.line(ui)));
    }
}

impl<'a> Table<'a> {
    pub fn new(ui: &Ui, name: &'a str, columns: &'a [Column], rows: usize) -> Table<'a> {
        let (id, row_height) = (Id::unique(name), sizes(ui.ctx()).row);
        Table { id, name, columns, rows, row_height, chosen: None, reveal: None, order: None }
    }

    /// It fills the room that is left.
    pub fn show(mut self, ui: &mut Ui, mut draw: impl FnMut(&mut Row<'_>)) -> Outcome {
        let (colours, sizes) = (palette(ui), sizes(ui.ctx()));
        let mut area = ui.available_rect_before_wrap();
        let spans = spans(self.columns, area.shrink2(vec2(sizes.gap, 0.0)), sizes.gap);
        self.headings(ui, area.cut_top(sizes.dense_row, 0.0), &spans);
        let mut outcome = self.keys(ui, area);
        let (height, reveal) = (self.row_height, outcome.moved_to.or(self.reveal));
        let mut body = ui.new_child(UiBuilder::new().id_salt(self.id).max_rect(area));
        let scrolled = ScrollArea::vertical().auto_shrink(false).min_scrolled_height(0.0);
        scrolled.show_viewport(&mut body, |ui, view| {
            ui.set_height(height * self.rows as f32);
            let top = ui.max_rect().with_max_y(ui.max_rect().top() + height);
            let place = |index: usize| top.translate(vec2(0.0, index as f32 * height));
            reveal.into_iter().for_each(|index| ui.scroll_to_rect(place(index), None));
            let last = ((view.bottom() / height).ceil() as usize).min(self.rows);
            for index in (view.top() / height) as usize..last {
                let response = ui.interact(place(index), self.id.with(index), Sense::CLICK);
                let rect = response.rect;
                outcome.opened = outcome.opened.or(response.clicked().then_some(index));
                if self.row_height > sizes.dense_row {
                    ui.painter().hline(
                        rect.x_range().shrink(sizes.gap),
                        rect.bottom(),
                        (stroke::HAIR, colours.line),
                    );
                }
                let mut row = Row { index, response, ui, cells: spans.iter() };
                if self.chosen == Some(index) {
                    row.tint(Tone::Accent);
                } else if row.response.hovered() {
                    row.tint(Tone::Plain);
                }
                draw(&mut row);
                if self.chosen == Some(index) {
                    let mark = rect
                        .with_max_x(rect.left() + space::XS + stroke::HAIR)
                        .shrink2(vec2(0.0, space::S));
                    ui.painter().rect_filled(mark, radius::MARK, colours.of(Tone::Accent));
                }
            }
        });
        outcome
    }

    fn headings(&mut self, ui: &mut Ui, line: Rect, spans: &[Rangef]) {
        for (index, (&(name, _), &span)) in self.columns.iter().zip(spans).enumerate() {
            let area = Rect::from_x_y_ranges(span, line.y_range());
            let layout = Layout::left_to_right(Align::Center);
            let cell = &mut ui.new_child(UiBuilder::new().max_rect(area).layout(layout));
            cell.spacing_mut().item_spacing.x = space::XS;
            aside(name).line(cell);
            let Some(order) = &mut self.order else { continue };
            if order.0 == index {
                icon(
                    cell,
                    if order.1 { Icon::ChevronUp } else { Icon::ChevronDown },
                    Type::Caption,
                    Tone::Faint,
                );
            }
            let response = ui.interact(area, self.id.with(name), Sense::click());
            response
                .widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Sort by {name}")));
            if response.clicked() {
                **order = (index, order.0 == index && !order.1);
                ui.ctx().request_repaint();
            }
        }
    }

    fn keys(&self, ui: &mut Ui, area: Rect) -> Outcome {
        let response = ui.interact(area, self.id, Sense::focusable_noninteractive());
        response.widget_info(|| WidgetInfo::labeled(Role::Table, ui.is_enabled(), self.name));
        let Some(last) = self.rows.checked_sub(1).filter(|_| response.has_focus()) else {
            return Outcome::default();
        };
        focus::keep_vertical_arrows(&response);
        let count = |key: Key| {
            ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)) as isize
        };
        let pairs = [
            (Key::ArrowUp, Key::ArrowDown, 1),
            (Key::PageUp, Key::PageDown, (area.height() / self.row_height) as isize),
            (Key::Home, Key::End, self.rows as isize),
        ];
        let step: isize =
            pairs.into_iter().map(|(up, down, size)| size * (count(down) - count(up))).sum();
        let to = self.chosen.map_or(step - 1, |at| at as isize + step).clamp(0, last as isize);
        let moved_to = (step != 0).then_some(to as usize);
        Outcome { moved_to, opened: moved_to.or(self.chosen).filter(|_| count(Key::Enter) > 0) }
    }
}

fn spans(columns: &[Column], mut area: Rect, gap: f32) -> Vec<Rangef> {
    let fixed: f32 = columns.iter().map(|(_, width)| width + gap).sum();
    let sharing = columns.iter().filter(|(_, width)| *width == 0.0).count().max(1);
    let share = ((area.width() + gap - fixed) / sharing as f32).floor();
    let width = |&(_, width): &Column| if width > 0.0 { width } else { share };
    columns.iter().map(|column| area.cut_left(width(column), gap).x_range()).collect()
}
