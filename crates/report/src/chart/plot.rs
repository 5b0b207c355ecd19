//! Line and scatter plots.

use super::axis::Axis;
use super::frame::{Frame, SIZE};
use super::series::Series;
use super::slope;
use crate::svg::canvas::{Anchor, Canvas, Stroke, Svg};
use crate::svg::colour::SOFT;
use crate::svg::legend;
use crate::svg::path::Path;
use crate::svg::text::{fitted, text_width};

/// The share of the data's span that is left free at each end of the x and the y axis.
const PADDING: [f64; 2] = [0.04, 0.06];
/// The most pixels of the data that labels are tested against.
const MOST_COVERED: usize = 3000;

/// Series over two axes, with a legend under them.
#[derive(Clone, Debug)]
pub struct Plot {
    axes: [Axis; 2],
    title: String,
    size: [f64; 2],
    series: Vec<Series>,
    slopes: Vec<(f64, String)>,
    rules: Vec<Rule>,
    equal_axes: bool,
}

/// A labelled line across the plot, at one value of an axis.
#[derive(Clone, Debug)]
struct Rule {
    axis: usize,
    value: f64,
    label: String,
}

impl Plot {
    /// A plot without data.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            axes: [x, y],
            title: String::new(),
            size: SIZE,
            series: Vec::new(),
            slopes: Vec::new(),
            rules: Vec::new(),
            equal_axes: false,
        }
    }

    /// Sets a title above the plot.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the size in pixels, without the legend. It is 480 by 320 otherwise.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: [width.into(), height.into()], ..self }
    }

    /// Makes a unit equally long on both axes.
    pub fn equal_axes(self) -> Self {
        Self { equal_axes: true, ..self }
    }

    /// Adds a series.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Adds a reference line near the data: `y ∝ x^slope` on two logarithmic axes, `y ∝ 2^(slope·x)` if only y is
    /// logarithmic.
    pub fn slope(mut self, slope: f64, label: impl Into<String>) -> Self {
        self.slopes.push((slope, label.into()));
        self
    }

    /// Adds a line across the plot at the height `y`.
    pub fn horizontal(mut self, y: f64, label: impl Into<String>) -> Self {
        self.rules.push(Rule { axis: 1, value: y, label: label.into() });
        self
    }

    /// Adds an upright line at `x`.
    pub fn vertical(mut self, x: f64, label: impl Into<String>) -> Self {
        self.rules.push(Rule { axis: 0, value: x, label: label.into() });
        self
    }

    /// Draws the plot.
    pub fn svg(&self) -> Svg {
        let frame = self.frame();
        let mut canvas = Canvas::default();
        let mut entries = Vec::new();
        let mut taken = self.covered(&frame);
        frame.draw_grid(&mut canvas);
        if taken.is_empty() {
            let centre = [frame.area.left + frame.area.width / 2.0, frame.area.top + frame.area.height / 2.0];
            canvas.label(centre, Anchor::Middle, if frame.y.is_log() { "no positive values" } else { "no values" });
        }
        canvas.clipped(frame.area, |canvas| {
            entries.extend(self.series.iter().enumerate().map(|(index, series)| series.draw(canvas, &frame, index)));
            self.draw_rules(canvas, &frame, &mut taken);
            for (rate, label) in &self.slopes {
                slope::draw(canvas, &frame, *rate, label, &mut taken);
            }
        });
        let [x, y] = [&self.axes[0].label, &self.axes[1].label];
        frame.draw_axes(&mut canvas, [x, y], &self.title);
        let centre = frame.area.left + frame.area.width / 2.0;
        let legend = legend::draw(&mut canvas, entries, frame.bottom(), centre, self.size[0]);
        let description = format!("{}{}{y} against {x}", self.title, if self.title.is_empty() { "" } else { ": " });
        canvas.finish([self.size[0], frame.bottom() + legend + 2.0], &description)
    }

    fn frame(&self) -> Frame {
        let kinds = self.axes.each_ref().map(|axis| axis.fit([], 0.0));
        let has_place = |point: &[f64; 2]| (0..2).all(|axis| !kinds[axis].transform(point[axis]).is_nan());
        let points = self.series.iter().flat_map(Series::reach).filter(has_place);
        let [x, y] = [0, 1].map(|axis| {
            let rules = self.rules.iter().filter(|rule| rule.axis == axis).map(|rule| rule.value);
            self.axes[axis].fit(points.clone().map(|point| point[axis]).chain(rules), PADDING[axis])
        });
        let frame = Frame::new(x, y, self.size, &self.title, 18.0);
        if self.equal_axes { frame.with_equal_units() } else { frame }
    }

    /// Pixels that the data cover, at most a few thousand.
    fn covered(&self, frame: &Frame) -> Vec<[f64; 2]> {
        let mut taken = Vec::new();
        for series in &self.series {
            let pixels: Vec<[f64; 2]> = series.points.iter().map(|&point| frame.pixel(point)).collect();
            let joins = pixels.windows(2).filter(|_| series.is_joined());
            taken.extend(joins.flat_map(|pair| slope::along([pair[0], pair[1]])).chain(pixels.iter().copied()));
        }
        taken.retain(|&pixel| frame.area.contains(pixel, 1.0));
        taken.iter().copied().step_by(taken.len() / MOST_COVERED + 1).collect()
    }

    fn draw_rules(&self, canvas: &mut Canvas, frame: &Frame, taken: &mut Vec<[f64; 2]>) {
        let area = frame.area;
        for Rule { axis, value, label } in &self.rules {
            let [x, y] = frame.pixel([*value; 2]);
            let label = fitted(label, area.width / 2.0);
            let width = text_width(&label);
            let (ends, spots) = if *axis == 0 {
                let rows = (0..6).map(|row| area.top + 11.0 + 16.0 * f64::from(row));
                let spots = rows.flat_map(|y| [[x + 5.0, y], [x - 5.0 - width, y]]);
                ([[x, area.top], [x, area.bottom()]], spots.collect::<Vec<_>>())
            } else {
                let columns = [area.right() - 6.0 - width, area.left + 6.0, area.left + (area.width - width) / 2.0];
                let spots = columns.into_iter().flat_map(|x| [[x, y - 10.0], [x, y + 11.0]]);
                ([[area.left, y], [area.right(), y]], spots.collect())
            };
            canvas.stroke(&Path::line(ends), Stroke { colour: SOFT, width: 1.2, dash: "2 3" });
            let clashes = |&[x, y]: &[f64; 2]| {
                let outside = !area.contains([x, y - 6.0], 0.0) || !area.contains([x + width, y + 6.0], 0.0);
                let covers = |at: &&[f64; 2]| at[0] > x - 4.0 && at[0] < x + width + 4.0 && (at[1] - y).abs() < 10.0;
                (outside, taken.iter().filter(covers).count())
            };
            if let Some([x, y]) = spots.into_iter().min_by_key(clashes) {
                canvas.label([x, y], Anchor::Start, &label);
                taken.extend(slope::along([[x, y], [x + width, y]]));
            }
            taken.extend(slope::along(ends));
        }
    }
}
