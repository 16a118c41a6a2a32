//! One panel of curves, in an SVG file.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

const COLOURS: [RGBColor; 4] =
    [RGBColor(15, 98, 168), RGBColor(220, 130, 20), RGBColor(130, 130, 130), RGBColor(30, 140, 80)];

pub type Curve = (&'static str, Vec<(f64, f64)>);

pub fn draw(
    area: &DrawingArea<SVGBackend<'_>, Shift>,
    title: &str,
    [(x_name, x), (y_name, y)]: [(&str, Range<f64>); 2],
    key_at: SeriesLabelPosition,
    curves: impl IntoIterator<Item = Curve>,
) -> Result<(), Box<dyn std::error::Error>> {
    let mut chart = ChartBuilder::on(area)
        .caption(title, ("sans-serif", 20))
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(52)
        .build_cartesian_2d(x, y)?;
    let short = |value: &f64| format!("{}", (value * 100.0).round() / 100.0);
    (chart.configure_mesh().max_light_lines(0).label_style(("sans-serif", 15)))
        .x_label_formatter(&short)
        .y_label_formatter(&short)
        .x_desc(x_name)
        .y_desc(y_name)
        .draw()?;
    for ((name, points), colour) in curves.into_iter().zip(COLOURS) {
        let pen = colour.stroke_width(2);
        let key = move |(x, y): (i32, i32)| PathElement::new([(x, y), (x + 18, y)], pen);
        let dot = if points.len() == 1 { 4 } else { 0 };
        chart.draw_series(LineSeries::new(points, pen).point_size(dot))?.label(name).legend(key);
    }
    (chart.configure_series_labels().position(key_at).label_font(("sans-serif", 15)))
        .background_style(WHITE)
        .draw()?;
    Ok(())
}
