//! A matrix, or a function on a regular grid, as colours.

use super::axis::Axis;
use super::colour_bar::ColourBar;
use super::frame::{Frame, SIZE};
use crate::svg::canvas::{Canvas, Svg};
use crate::svg::colour::Palette;
use crate::svg::raster::Raster;

/// More rows or columns than this are thinned out.
const MOST_TILES: usize = 1024;

/// Coloured tiles with a colour bar. A value that is not finite leaves its tile white.
#[derive(Clone, Debug)]
pub struct HeatMap {
    axes: [Axis; 2],
    ranges: [[f64; 2]; 2],
    columns: usize,
    values: Vec<f64>,
    colours: Axis,
    palette: Palette,
    discrete: bool,
    title: String,
}

impl HeatMap {
    /// `values` holds rows of `columns` tiles, the first at the low end of `y_range`. The tiles fill both ranges.
    pub fn new(
        x: Axis,
        y: Axis,
        x_range: [f64; 2],
        y_range: [f64; 2],
        columns: usize,
        values: impl Into<Vec<f64>>,
        label: impl Into<String>,
    ) -> Self {
        Self {
            axes: [x, y],
            ranges: [x_range, y_range],
            columns: columns.max(1),
            values: values.into(),
            colours: Axis::linear(label),
            palette: Palette::default(),
            discrete: false,
            title: String::new(),
        }
    }

    /// Sets a title above the map.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Gives each whole number one flat colour.
    pub fn discrete(self) -> Self {
        Self { discrete: true, ..self }
    }

    /// Replaces the colour bar's axis, say by a logarithmic one or one of a fixed range.
    pub fn colours(self, colours: Axis) -> Self {
        Self { colours, ..self }
    }

    /// Chooses the colours.
    pub fn palette(self, palette: Palette) -> Self {
        Self { palette, ..self }
    }

    /// Draws the map.
    pub fn svg(&self) -> Svg {
        let bar = ColourBar::new(&self.colours, self.values.iter().copied(), self.palette, self.discrete);
        let [x, y] = [0, 1].map(|axis| self.axes[axis].fit(self.ranges[axis], 0.0));
        let frame = Frame::new(x, y, SIZE, &self.title, bar.width());
        let rows = self.values.len().div_ceil(self.columns);
        let mut raster = Raster::new(self.columns.min(MOST_TILES), rows.min(MOST_TILES));
        let (width, height) = (raster.width, raster.height);
        for (line, pixels) in raster.pixels.chunks_mut(width).rev().enumerate() {
            for (place, pixel) in pixels.iter_mut().enumerate() {
                let index = line * rows / height * self.columns + place * self.columns / width;
                *pixel = self.values.get(index).map_or(0, |&value| bar.shade(value));
            }
        }
        let mut canvas = Canvas::default();
        canvas.image(frame.area, &raster.url(self.palette), false);
        frame.draw_axes(&mut canvas, [&self.axes[0].label, &self.axes[1].label], &self.title);
        bar.draw_beside(&mut canvas, frame.area);
        canvas.finish([SIZE[0], frame.bottom() + 2.0], &format!("{} {}", self.title, self.colours.label))
    }
}
