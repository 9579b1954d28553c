//! Charts with two axes of numbers: steps, and dots.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, COLOURS, GREY, clip, font};
use crate::analysis::thin;
use crate::domain::number::{exact, round};

const HEIGHT: i32 = 300;
/// The most points of a series that are drawn.
const MOST_POINTS: usize = 500;
/// Past this, differences of values could overflow.
const LARGEST: f64 = 1e150;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// A line that holds each value until the next.
    Steps,
    DashedSteps,
    Line,
    /// The outline of an area behind the series that follows. It has no name.
    Band,
    Dots,
    /// Dots that are only the background of others.
    Faint,
}

pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub style: Style,
}

/// With `diagonal`, the axes share a range, and the line on which they are equal is drawn.
pub fn plot(series: &[Series], [x_label, y_label]: [&str; 2], diagonal: bool) -> String {
    let shown = |series: &Series| -> Vec<(f64, f64)> {
        let is_sane = |(x, y): &(f64, f64)| x.abs() < LARGEST && y.abs() < LARGEST;
        thin(&series.points, MOST_POINTS).copied().filter(is_sane).collect()
    };
    let points: Vec<_> = series.iter().flat_map(shown).collect();
    if points.is_empty() {
        return canvas::nothing();
    }
    let (xs, ys) = (points.iter().map(|p| p.0), points.iter().map(|p| p.1));
    let (xs, ys) = match diagonal {
        true => (span(xs.clone().chain(ys.clone())), span(xs.chain(ys))),
        false => (span(xs), span(ys)),
    };
    canvas::draw(HEIGHT, |canvas| {
        let area = canvas.area.clone();
        let mut chart = ChartBuilder::on(&area)
            .margin_top(28)
            .margin_right(22)
            .x_label_area_size(40)
            .y_label_area_size(82)
            .build_cartesian_2d(xs.clone(), ys)?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(GREY.mix(0.25)).axis_style(GREY);
        mesh.x_labels(6).y_labels(6).x_label_formatter(&tick).y_label_formatter(&tick);
        mesh.label_style(font()).x_desc(clip(x_label, 60)).y_desc(clip(y_label, 34)).draw()?;
        if diagonal {
            chart.draw_series(LineSeries::new([(xs.start, xs.start), (xs.end, xs.end)], GREY))?;
        }

        let (mut legend, mut colours) = (82, COLOURS.iter().cycle());
        for series in series {
            if series.style == Style::Band {
                chart.draw_series([Polygon::new(shown(series), COLOURS[0].mix(0.15))])?;
                continue;
            }
            let colour = *colours.next().filter(|_| series.style != Style::Faint).unwrap_or(&GREY);
            let (points, pen) = (shown(series), colour.stroke_width(2));
            if points.is_empty() {
                continue;
            }
            let corners = points.windows(2).flat_map(|pair| [(pair[1].0, pair[0].1), pair[1]]);
            let path: Vec<_> = points.first().copied().into_iter().chain(corners).collect();
            let dot = |&point| Circle::new(point, 3, colour.mix(0.7).filled());
            match series.style {
                Style::Steps => chart.draw_series(LineSeries::new(path, pen))?,
                Style::DashedSteps => chart.draw_series(DashedLineSeries::new(path, 5, 3, pen))?,
                Style::Line | Style::Band => {
                    chart.draw_series(LineSeries::new(points.clone(), pen))?
                }
                Style::Dots | Style::Faint => chart.draw_series(points.iter().map(dot))?,
            };
            for point in &points {
                let (left, top) = chart.backend_coord(point);
                let [x, y] = [point.0, point.1].map(|value| exact(round(value, 7)));
                let text = format!("{}: {x_label} = {x}, {y_label} = {y}", series.name);
                canvas.hover([(left - 5, top - 5), (left + 5, top + 5)], &text);
            }
            area.draw(&Circle::new((legend + 4, 11), 4, colour.filled()))?;
            canvas.text(&series.name, (legend + 13, 11), HPos::Left)?;
            legend += 26 + 13 * series.name.chars().count() as i32 / 2;
        }
        Ok(())
    })
}

/// A range with room around all the values, and wide enough for its ticks to differ.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let room = (0.04 * (high - low)).max(1e-5 * low.abs().max(high.abs()));
    let room = if room > 1.0 / LARGEST { room } else { 1.0 };
    low - room..high + room
}

fn tick(value: &f64) -> String {
    let value = round(*value, 7) + 0.0;
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    if plain.len() <= scientific.len().max(7) { plain } else { scientific }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_values_can_be_drawn() {
        for value in [0.0, 1e-300, -3e20, 1e149] {
            let points = vec![(value, value), (f64::NAN, 1.0), (1.0, f64::MAX)];
            let series = Series { name: "<a>".to_owned(), points, style: Style::DashedSteps };
            let svg = plot(&[series], ["x", "y"], false);
            assert!(svg.matches("class=\"spot\"").count() == 1 && !svg.contains("<a>"), "{svg}");
        }
    }
}
