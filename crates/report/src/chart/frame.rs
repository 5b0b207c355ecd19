//! The box that holds the data, with its ticks, labels and title.

use super::axis::Scale;
use super::ticks::Ticks;
use crate::svg::canvas::{Anchor, Canvas, Stroke};
use crate::svg::colour::{GRID, SOFT};
use crate::svg::path::Path;
use crate::svg::rect::Rect;
use crate::svg::text::{fitted, text_width};

/// The size of a figure without its legend: two fit side by side on a page.
pub(crate) const SIZE: [f64; 2] = [480.0, 320.0];
/// Pixels under the box, for the labels of the ticks and of the x axis.
pub(crate) const X_AXIS_HEIGHT: f64 = 46.0;
/// Pixels above a box that has a title.
pub(crate) const TITLE_HEIGHT: f64 = 30.0;
/// Pixels above a box without a title.
const TOP_MARGIN: f64 = 12.0;
/// The least width and height of the box, in pixels.
const LEAST_SIDE: f64 = 20.0;
/// The least distance in pixels between labelled ticks on the x axis.
const X_TICK_PITCH: f64 = 44.0;
/// The least distance in pixels between labelled ticks on the y axis.
const Y_TICK_PITCH: f64 = 36.0;

pub(crate) struct Frame {
    pub area: Rect,
    pub x: Scale,
    pub y: Scale,
    y_ticks: Ticks,
}

impl Frame {
    /// Fits the box into `size`, leaving `right` pixels free beside it.
    pub fn new(x: Scale, y: Scale, size: [f64; 2], title: &str, right: f64) -> Self {
        let top = if title.is_empty() { TOP_MARGIN } else { TITLE_HEIGHT };
        let height = (size[1] - top - X_AXIS_HEIGHT).max(LEAST_SIDE);
        let y_ticks = y.ticks((height / Y_TICK_PITCH) as usize);
        let left = 34.0 + widest(&y_ticks).max(18.0).ceil();
        Self { area: Rect { left, top, width: (size[0] - left - right).max(LEAST_SIDE), height }, x, y, y_ticks }
    }

    /// A box of exactly this size, without a title.
    pub fn around(x: Scale, y: Scale, [width, height]: [f64; 2]) -> Self {
        let mut frame = Self::new(x, y, [0.0, height + (TOP_MARGIN + X_AXIS_HEIGHT)], "", 0.0);
        frame.area.width = width;
        frame
    }

    /// Widens one scale, so that a unit is as long on both.
    pub fn with_equal_units(mut self) -> Self {
        let unit = (self.x.span() / self.area.width).max(self.y.span() / self.area.height);
        self.x = self.x.widened(unit * self.area.width);
        self.y = self.y.widened(unit * self.area.height);
        self.y_ticks = self.y.ticks((self.area.height / Y_TICK_PITCH) as usize);
        self
    }

    pub fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            self.area.left + self.x.position(x) * self.area.width,
            self.area.bottom() - self.y.position(y) * self.area.height,
        ]
    }

    /// Where the labels under the box end.
    pub fn bottom(&self) -> f64 {
        self.area.bottom() + X_AXIS_HEIGHT
    }

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let area = self.area;
        let mut grid = Path::default();
        for (value, _) in ticks_along(&self.x, area.width).major {
            let [x, _] = self.pixel([value, 0.0]);
            grid.add_line([[x, area.top], [x, area.bottom()]]);
        }
        for &(value, _) in &self.y_ticks.major {
            let [_, y] = self.pixel([0.0, value]);
            grid.add_line([[area.left, y], [area.right(), y]]);
        }
        canvas.stroke(&grid, Stroke::solid(GRID, 1.0));
    }

    pub fn draw_axes(&self, canvas: &mut Canvas, [x_label, y_label]: [&str; 2], title: &str) {
        let area = self.area;
        let mut lines = self.area.path();
        let ticks = &self.y_ticks;
        for (value, length) in ticks.marks() {
            let [_, y] = self.pixel([0.0, value]);
            lines.add_line([[area.left - length, y], [area.left, y]]);
        }
        for (value, label) in &ticks.major {
            canvas.text([area.left - 8.0, self.pixel([0.0, *value])[1]], Anchor::End, label);
        }
        canvas.stroke(&lines, Stroke::solid(SOFT, 1.0));
        let caption = ticks.caption(&fitted(y_label, area.height + if ticks.exponent == 0 { 40.0 } else { -20.0 }));
        canvas.upright_text([12.0, area.top + area.height / 2.0], &caption);
        draw_x_axis(canvas, &self.x, area, x_label);
        draw_title(canvas, area, title);
    }
}

pub(crate) fn draw_title(canvas: &mut Canvas, area: Rect, title: &str) {
    canvas.title([area.left + area.width / 2.0, 14.0], &fitted(title, area.width + 20.0));
}

pub(crate) fn draw_x_axis(canvas: &mut Canvas, scale: &Scale, area: Rect, label: &str) {
    let ticks = ticks_along(scale, area.width);
    let mut lines = Path::default();
    let x = |value: f64| area.left + scale.position(value) * area.width;
    for (value, length) in ticks.marks() {
        lines.add_line([[x(value), area.bottom()], [x(value), area.bottom() + length]]);
    }
    canvas.stroke(&lines, Stroke::solid(SOFT, 1.0));
    for (value, text) in &ticks.major {
        canvas.text([x(*value), area.bottom() + 16.0], Anchor::Middle, text);
    }
    let caption = ticks.caption(&fitted(label, area.width + if ticks.exponent == 0 { 20.0 } else { -40.0 }));
    canvas.text([area.left + area.width / 2.0, area.bottom() + 35.0], Anchor::Middle, &caption);
}

/// As many ticks as have room for their labels side by side.
pub(crate) fn ticks_along(scale: &Scale, width: f64) -> Ticks {
    let guess = scale.ticks((width / X_TICK_PITCH) as usize);
    scale.ticks((width / (widest(&guess) + 16.0).max(X_TICK_PITCH)) as usize)
}

pub(crate) fn widest(ticks: &Ticks) -> f64 {
    ticks.major.iter().map(|tick| text_width(&tick.1)).fold(0.0, f64::max)
}
