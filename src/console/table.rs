//! What the console's tables have in common. They draw only the rows in view.

use eframe::egui::{Align, Label, Layout, Sense, Ui, WidgetText};
use egui_extras::{Column, TableBuilder, TableRow};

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
        .sense(Sense::click())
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
