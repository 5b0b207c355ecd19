//! The key from colours to values.

use super::axis::{Axis, Scale};
use super::frame::{X_AXIS_HEIGHT, draw_x_axis, widest};
use crate::svg::canvas::{Anchor, Canvas, Stroke};
use crate::svg::colour::{Palette, SOFT};
use crate::svg::raster::Raster;
use crate::svg::rect::Rect;
use crate::svg::text::fitted;

/// Pixels across the bar.
const THICKNESS: f64 = 11.0;
/// Pixels along the picture of the bar: two for each shade.
const STRIP_PIXELS: usize = 192;
/// About the most labelled ticks on an upright bar.
const MOST_TICKS: usize = 6;

pub(crate) struct ColourBar {
    pub scale: Scale,
    pub palette: Palette,
    label: String,
    /// Whether each whole number has one flat colour.
    discrete: bool,
}

impl ColourBar {
    pub fn new(axis: &Axis, values: impl IntoIterator<Item = f64>, palette: Palette, discrete: bool) -> Self {
        let mut scale = if discrete {
            axis.clone().integers().fit(values.into_iter().flat_map(|value| [value - 0.5, value + 0.5]), 0.0)
        } else {
            axis.fit(values, 0.0)
        };
        if palette == Palette::Diverging && !scale.is_log() {
            scale.high = scale.high.max(-scale.low);
            scale.low = -scale.high;
        }
        Self { scale, palette, label: axis.label.clone(), discrete }
    }

    pub fn shade(&self, value: f64) -> u8 {
        Raster::shade(self.scale.position(if self.discrete { value.round() } else { value }))
    }

    /// [`Self::shade`] without its branches and its division, if the scale is linear: it runs for every pixel.
    pub fn linear_shade(&self) -> Option<impl Fn(f64) -> u8> {
        let low = self.scale.low;
        let per_unit = 1.0 / self.scale.span();
        (!self.discrete && !self.scale.is_log()).then_some(move |value: f64| Raster::shade((value - low) * per_unit))
    }

    /// The room that [`Self::draw_beside`] takes.
    pub fn width(&self) -> f64 {
        THICKNESS + 48.0 + widest(&self.scale.ticks(MOST_TICKS))
    }

    /// Draws the bar upright, to the right of `area`.
    pub fn draw_beside(&self, canvas: &mut Canvas, area: Rect) {
        let bar = Rect { left: area.right() + 14.0, width: THICKNESS, ..area };
        let ticks = self.scale.ticks(MOST_TICKS);
        let mut lines = bar.path();
        let strip = Raster { width: 1, height: STRIP_PIXELS, pixels: self.strip().rev().collect() };
        canvas.image(bar, &strip.url(self.palette), false);
        for (value, label) in &ticks.major {
            let y = bar.bottom() - self.scale.position(*value) * bar.height;
            lines.add_line([[bar.right(), y], [bar.right() + 4.0, y]]);
            canvas.text([bar.right() + 7.0, y], Anchor::Start, label);
        }
        canvas.stroke(&lines, Stroke::solid(SOFT, 1.0));
        let caption = ticks.caption(&fitted(&self.label, bar.height));
        canvas.upright_text([bar.right() + 21.0 + widest(&ticks), bar.top + bar.height / 2.0], &caption);
    }

    /// Draws the bar lying down, and returns the height taken.
    pub fn draw_across(&self, canvas: &mut Canvas, left: f64, top: f64, width: f64) -> f64 {
        let bar = Rect { left, top, width, height: THICKNESS };
        canvas.image(
            bar,
            &Raster { width: STRIP_PIXELS, height: 1, pixels: self.strip().collect() }.url(self.palette),
            false,
        );
        canvas.stroke(&bar.path(), Stroke::solid(SOFT, 1.0));
        draw_x_axis(canvas, &self.scale, bar, &self.label);
        THICKNESS + X_AXIS_HEIGHT
    }

    fn strip(&self) -> impl DoubleEndedIterator<Item = u8> {
        (0..STRIP_PIXELS).map(|step| {
            let transformed = self.scale.low + (step as f64 + 0.5) / STRIP_PIXELS as f64 * self.scale.span();
            self.shade(if self.scale.is_log() { transformed.exp2() } else { transformed })
        })
    }
}
