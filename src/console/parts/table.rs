//! What the console's tables have in common. They draw only the rows in view.

use eframe::egui::{
    Align, EventFilter, Id, Key, Label, Layout, Modifiers, Role, Sense, Ui, WidgetInfo, WidgetText,
};
use egui_extras::{Column, TableBuilder, TableRow};

use super::focus;

pub const ROW_HEIGHT: f32 = 19.0;

/// A width of zero takes the room that is left.
pub fn builder<'a>(
    ui: &'a mut Ui,
    id: &str,
    widths: impl IntoIterator<Item = f32>,
) -> TableBuilder<'a> {
    let column = |width: f32| {
        if width > 0.0 { Column::exact(width) } else { Column::remainder().at_least(40.0) }
    };
    let table = TableBuilder::new(ui)
        .id_salt(id)
        .striped(true)
        .sense(Sense::CLICK)
        .auto_shrink(false)
        .min_scrolled_height(0.0);
    widths
        .into_iter()
        .fold(table.cell_layout(Layout::left_to_right(Align::Center)), |table, width| {
            table.column(column(width).clip(true))
        })
}

pub fn cell(row: &mut TableRow<'_, '_>, text: impl Into<WidgetText>) {
    row.col(|ui| drop(ui.add(Label::new(text).truncate())));
}

pub fn headings<'a>(mut row: TableRow<'_, '_>, names: impl IntoIterator<Item = &'a str>) {
    names.into_iter().for_each(|name| cell(&mut row, eframe::egui::RichText::new(name).weak()));
}

/// What the keys have done to a table.
#[derive(Default)]
pub struct Keys {
    pub moved_to: Option<usize>,
    pub opened: Option<usize>,
}

/// Makes the table that is about to fill `ui` one stop for Tab, in which the arrows move from row `at`
/// and Enter opens it.
pub fn keys(ui: &mut Ui, (id, name): (Id, &str), at: Option<usize>, rows: usize) -> Keys {
    let area = ui.available_rect_before_wrap();
    let response = ui.interact(area, id, Sense::focusable_noninteractive());
    response.widget_info(|| WidgetInfo::labeled(Role::Table, true, name));
    if ui.rect_contains_pointer(area) && ui.input(|input| input.pointer.any_click()) {
        response.request_focus();
    }
    let Some(last) = rows.checked_sub(1).filter(|_| response.has_focus()) else {
        return Keys::default();
    };
    let filter = EventFilter { vertical_arrows: true, ..EventFilter::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(id, filter));
    let (page, all) =
        ((area.height() / (ROW_HEIGHT + ui.spacing().item_spacing.y)) as isize, rows as isize);
    let count =
        |key: Key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)) as isize;
    let pages = (!focus::is_a_window_open(ui)).then_some((Key::PageUp, Key::PageDown, page));
    let pairs = [(Key::ArrowUp, Key::ArrowDown, 1), (Key::Home, Key::End, all)];
    let step: isize = pairs
        .into_iter()
        .chain(pages)
        .map(|(up, down, size)| size * (count(down) - count(up)))
        .sum();
    let moved_to = (step != 0)
        .then(|| at.map_or(step - 1, |at| at as isize + step).clamp(0, last as isize) as usize);
    Keys { moved_to, opened: moved_to.or(at).filter(|_| count(Key::Enter) > 0) }
}

impl Keys {
    pub fn follow<'a>(&self, table: TableBuilder<'a>) -> TableBuilder<'a> {
        match self.moved_to {
            Some(row) => table.scroll_to_row(row, None).animate_scrolling(false),
            None => table,
        }
    }
}
