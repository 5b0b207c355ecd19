//! Horizontal bars, which leave room for long names.

use super::axis::{Axis, Scale};
use super::frame::{SIZE, TITLE_HEIGHT, X_AXIS_HEIGHT, draw_title, draw_x_axis, ticks_along};
use crate::svg::canvas::{Anchor, Canvas, Stroke, Svg};
use crate::svg::colour::{self, GRID, SOFT};
use crate::svg::legend::{self, Entry, Fill};
use crate::svg::path::Path;
use crate::svg::rect::Rect;
use crate::svg::text::{fitted, text_width};

/// The share of the width that the names of the categories may take.
const NAME_SHARE: f64 = 0.36;
/// Pixels across a bar that has its row to itself.
const SINGLE_THICKNESS: f64 = 20.0;
/// Pixels across one of several bars in a row.
const GROUPED_THICKNESS: f64 = 12.0;
/// Pixels above and below the bars of a row.
const ROW_MARGIN: f64 = 6.0;

/// A row per category, with one bar for each series, side by side or end to end.
#[derive(Clone, Debug)]
pub struct Bars {
    axis: Axis,
    categories: Vec<String>,
    series: Vec<(String, Vec<f64>)>,
    title: String,
    stacked: bool,
    limit: Option<(f64, String)>,
    width: f64,
}

impl Bars {
    /// Rows without bars.
    pub fn new(axis: Axis, categories: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let categories = categories.into_iter().map(Into::into).collect();
        Self { axis, categories, series: Vec::new(), title: String::new(), stacked: false, limit: None, width: SIZE[0] }
    }

    /// Sets a title above the bars.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the width in pixels.
    pub fn width(self, width: u32) -> Self {
        Self { width: f64::from(width.max(200)), ..self }
    }

    /// Adds a series, with a value per category.
    pub fn series(mut self, name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        self.series.push((name.into(), values.into_iter().collect()));
        self
    }

    /// Puts a category's bars end to end.
    pub fn stacked(self) -> Self {
        Self { stacked: true, ..self }
    }

    /// Marks a value with a line across all rows.
    pub fn limit(self, value: f64, label: impl Into<String>) -> Self {
        Self { limit: Some((value, label.into())), ..self }
    }

    /// Draws the bars.
    pub fn svg(&self) -> Svg {
        let spans = self.spans();
        let scale = self.scale(&spans);
        let names: Vec<String> = self.categories.iter().map(|name| fitted(name, NAME_SHARE * self.width)).collect();
        let left = 14.0 + names.iter().map(|name| text_width(name)).fold(0.0, f64::max);
        let lanes = if self.stacked { 1 } else { self.series.len().max(1) };
        let thickness = if lanes == 1 { SINGLE_THICKNESS } else { GROUPED_THICKNESS };
        let pitch = thickness * lanes as f64 + 2.0 * ROW_MARGIN;
        let top = if self.title.is_empty() { 8.0 } else { TITLE_HEIGHT };
        let area = Rect { left, top, width: self.width - left - 30.0, height: pitch * names.len().max(1) as f64 };
        // Zero has no place on a logarithmic axis: bars then start at its left end.
        let x = |value: f64| area.left + area.width * 0f64.max(scale.position(value)).min(1.0);

        let mut canvas = Canvas::default();
        let mut grid = Path::default();
        let mut entries = Vec::new();
        for (value, _) in ticks_along(&scale, area.width).major {
            grid.add_line([[x(value), top], [x(value), area.bottom()]]);
        }
        canvas.stroke(&grid, Stroke::solid(GRID, 1.0));
        for (index, ((name, _), spans)) in self.series.iter().zip(&spans).enumerate() {
            for (row, &[from, to]) in spans.iter().enumerate() {
                let top = top + pitch * row as f64 + ROW_MARGIN + thickness * (index % lanes) as f64;
                let bar = Rect { left: x(from), top, width: x(to) - x(from), height: thickness }.path();
                canvas.fill(&bar, colour::series(index), 1.0);
                canvas.stroke(&bar, Stroke::solid("#fff", 0.6));
            }
            entries.push(Entry {
                name: name.clone(),
                area: Some(Fill { colour: colour::series(index), opacity: 1.0 }),
                ..Entry::default()
            });
        }
        if let Some((value, name)) = &self.limit {
            let stroke = Stroke { colour: SOFT, width: 1.6, dash: "4 3" };
            canvas.stroke(&Path::line([[x(*value), top], [x(*value), area.bottom()]]), stroke);
            entries.push(Entry { name: name.clone(), line: Some(stroke), ..Entry::default() });
        }
        for (row, name) in names.iter().enumerate() {
            canvas.text([left - 8.0, top + pitch * (row as f64 + 0.5)], Anchor::End, name);
        }
        canvas.stroke(&area.path(), Stroke::solid(SOFT, 1.0));
        draw_x_axis(&mut canvas, &scale, area, &self.axis.label);
        draw_title(&mut canvas, area, &self.title);
        let legend =
            legend::draw(&mut canvas, entries, area.bottom() + X_AXIS_HEIGHT, left + area.width / 2.0, self.width);
        canvas.finish([self.width, area.bottom() + 48.0 + legend], &format!("{} {}", self.title, self.axis.label))
    }

    /// The scale that holds all bars and the limit. It starts at zero unless it is logarithmic or a bar is negative.
    fn scale(&self, spans: &[Vec<[f64; 2]>]) -> Scale {
        let ends = spans.iter().flatten().flatten().copied().chain(self.limit.iter().map(|limit| limit.0));
        let mut scale = self.axis.fit(ends.clone(), 0.05);
        if scale.is_log() {
            scale.low -= 0.1 * scale.span();
        } else if scale.low < 0.0 && ends.clone().all(|end| end >= 0.0) {
            scale.low = 0.0;
        }
        scale
    }

    /// Where each bar starts and ends, by series and category.
    fn spans(&self) -> Vec<Vec<[f64; 2]>> {
        let mut starts = vec![0.0; self.categories.len()];
        let span = |(start, &value): (&mut f64, &f64)| {
            let span = [*start, *start + if value.is_finite() { value } else { 0.0 }];
            *start = if self.stacked { span[1] } else { 0.0 };
            span
        };
        self.series.iter().map(|(_, values)| starts.iter_mut().zip(values).map(span).collect()).collect()
    }
}
