//! One data set of a plot.

use super::frame::Frame;
use crate::svg::canvas::{Canvas, Stroke};
use crate::svg::colour;
use crate::svg::legend::{Entry, Fill, MarkerStyle};
use crate::svg::path::Path;

/// A series of more points than this gets small markers.
const MOST_LARGE_MARKERS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Line,
    Scatter,
    Curve,
    Dots,
    Steps,
    Area,
}

/// Points, and how to draw them. A point that has no place on the axes leaves a gap. An empty name keeps the series
/// out of the legend.
#[derive(Clone, Debug)]
pub struct Series {
    name: String,
    pub(super) points: Vec<[f64; 2]>,
    errors: Vec<f64>,
    kind: Kind,
    style: Option<usize>,
    dashed: bool,
}

impl Series {
    /// Markers joined by lines.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let points = points.into_iter().collect();
        Self { name: name.into(), points, errors: Vec::new(), kind: Kind::Line, style: None, dashed: false }
    }

    /// Markers alone.
    pub fn scatter(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { kind: Kind::Scatter, ..Self::line(name, points) }
    }

    /// A line alone.
    pub fn curve(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { kind: Kind::Curve, ..Self::line(name, points) }
    }

    /// Small markers, for hundreds of points.
    pub fn dots(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { kind: Kind::Dots, ..Self::line(name, points) }
    }

    /// A line that holds each value until the next point.
    pub fn steps(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { kind: Kind::Steps, ..Self::line(name, points) }
    }

    /// A line with the area under it shaded.
    pub fn area(name: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { kind: Kind::Area, ..Self::line(name, points) }
    }

    /// Takes the colour and marker of the series at `index`, and a solid line, in place of the next free style.
    pub fn style(self, index: usize) -> Self {
        Self { style: Some(index), ..self }
    }

    /// A dashed line and hollow markers: the companion of a series of the same style.
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// Adds vertical error bars of these half-lengths.
    pub fn errors(self, errors: impl IntoIterator<Item = f64>) -> Self {
        Self { errors: errors.into_iter().collect(), ..self }
    }

    /// The points, and the ends of their error bars.
    pub(super) fn reach(&self) -> impl Iterator<Item = [f64; 2]> + Clone {
        let ends = self.points.iter().zip(&self.errors).flat_map(|(&[x, y], error)| [[x, y - error], [x, y + error]]);
        self.points.iter().copied().chain(ends)
    }

    pub(super) fn is_joined(&self) -> bool {
        !matches!(self.kind, Kind::Scatter | Kind::Dots)
    }

    /// Draws the series as the plot's `index`-th, and returns its entry for the legend.
    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &Frame, index: usize) -> Entry {
        let style = self.style.unwrap_or(index);
        let ink = colour::series(style);
        // Markers tell series apart in grey print; where there are none, dashes do.
        let own_dash = self.style.is_none() && matches!(self.kind, Kind::Curve | Kind::Steps);
        let dash = if self.dashed { "6 3.5" } else { colour::dash(if own_dash { style } else { 0 }) };
        let fill = if self.dashed { "#fff" } else { ink };
        let marked = matches!(self.kind, Kind::Line | Kind::Scatter | Kind::Dots);
        let entry = Entry {
            name: self.name.clone(),
            line: self.is_joined().then_some(Stroke { colour: ink, width: 1.7, dash }),
            marker: marked.then_some(MarkerStyle { marker: colour::marker(style), fill, edge: ink }),
            area: (self.kind == Kind::Area).then_some(Fill { colour: ink, opacity: 0.18 }),
            hatched: false,
        };
        let pixels: Vec<[f64; 2]> = self.points.iter().map(|&point| frame.pixel(point)).collect();
        if let (Some(Fill { colour: ink, opacity }), Some(first), Some(last)) =
            (entry.area, pixels.first(), pixels.last())
        {
            let floor = frame.pixel([0.0, 0.0])[1].min(frame.area.bottom());
            canvas.fill(
                &Path::polygon(pixels.iter().copied().chain([[last[0], floor], [first[0], floor]])),
                ink,
                opacity,
            );
        }
        if let Some(stroke) = entry.line {
            let corners = pixels.windows(2).flat_map(|pair| [pair[0], [pair[1][0], pair[0][1]], pair[1]]);
            let path = if self.kind == Kind::Steps { Path::line(corners) } else { Path::line(pixels.iter().copied()) };
            canvas.stroke(&path, stroke);
        }
        canvas.stroke(&self.error_bars(frame), Stroke::solid(ink, 1.1));
        if let Some(MarkerStyle { marker, fill, edge }) = entry.marker {
            let is_crowded = self.kind == Kind::Dots || pixels.len() > MOST_LARGE_MARKERS;
            canvas.markers(marker, &pixels, if is_crowded { 1.6 } else { 3.3 }, fill, edge);
        }
        entry
    }

    fn error_bars(&self, frame: &Frame) -> Path {
        let mut path = Path::default();
        for (&[x, y], error) in self.points.iter().zip(&self.errors) {
            let [_, bottom] = frame.pixel([x, y - error]);
            let [x, top] = frame.pixel([x, y + error]);
            // On a logarithmic axis, a bar that reaches zero runs out of the box.
            path.add_line([[x, top], [x, bottom.min(frame.area.bottom())]]);
            for end in [top, bottom] {
                path.add_line([[x - 3.0, end], [x + 3.0, end]]);
            }
        }
        path
    }
}
