//! A mesh as a figure, with its edges or a field, a colour bar and a title.

use super::paint::Painter;
use super::plane::PlaneMesh;
use super::values::Values;
use crate::chart::axis::Axis;
use crate::chart::colour_bar::ColourBar;
use crate::chart::frame::SIZE;
use crate::svg::canvas::{Canvas, Stroke, Svg};
use crate::svg::colour::{self, INK, Palette};
use crate::svg::path::{Marker, Path};
use crate::svg::rect::Rect;
use crate::svg::text::fitted;

/// The edges of more cells than this are drawn as pixels, which keeps the file small.
const MOST_VECTOR_CELLS: usize = 6000;
/// The ratio of a drawing's sides beyond which it is not to scale.
pub(crate) const MOST_SLENDER: f64 = 8.0;
/// The edges of more cells than this are drawn thinner.
const MANY_CELLS: usize = 600;
/// More points than this get smaller markers.
pub(crate) const MANY_POINTS: usize = 100;
/// About the most contour lines of a field.
const MOST_CONTOURS: usize = 16;
/// The colour of edges and contour lines.
const LINE_COLOUR: &str = "#33404d";

/// A mesh at its true proportions, with its edges or with a field on it.
#[derive(Clone, Debug)]
pub struct Map<'a> {
    mesh: &'a PlaneMesh,
    title: String,
    width: f64,
    edges: bool,
    field: Option<Colouring<'a>>,
    contours: bool,
    outline: &'a [Vec<[f64; 2]>],
    points: &'a [[f64; 2]],
}

/// A field, and how its values become colours.
#[derive(Clone, Debug)]
struct Colouring<'a> {
    values: &'a Values,
    axis: Axis,
    palette: Palette,
}

impl<'a> Map<'a> {
    /// An empty drawing of a mesh's extent.
    pub fn of(mesh: &'a PlaneMesh) -> Self {
        let title = String::new();
        Self { mesh, title, width: SIZE[0], edges: false, field: None, contours: false, outline: &[], points: &[] }
    }

    /// Sets a title above the drawing.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the width in pixels.
    pub fn width(self, width: u32) -> Self {
        Self { width: f64::from(width.clamp(100, 4000)), ..self }
    }

    /// Shows the cells' edges.
    pub fn edges(self) -> Self {
        Self { edges: true, ..self }
    }

    /// Colours the mesh, and adds a colour bar along `axis`.
    pub fn field(self, values: &'a Values, axis: Axis, palette: Palette) -> Self {
        Self { field: Some(Colouring { values, axis, palette }), ..self }
    }

    /// Adds contour lines to a field that is given at the vertices.
    pub fn contours(self) -> Self {
        Self { contours: true, ..self }
    }

    /// Draws polylines on top.
    pub fn outline(self, outline: &'a [Vec<[f64; 2]>]) -> Self {
        Self { outline, ..self }
    }

    /// Marks points.
    pub fn points(self, points: &'a [[f64; 2]]) -> Self {
        Self { points, ..self }
    }

    /// Draws the map.
    pub fn svg(&self) -> Svg {
        let [x, y] = self.mesh.bounds().map(|ends| Axis::linear("").fit(ends, 0.0));
        let [width, height] = proportions([x.span(), y.span()], [self.width - 12.0, 0.9 * self.width]);
        let top = if self.title.is_empty() { 6.0 } else { 28.0 };
        let area = Rect { left: ((self.width - width) / 2.0).round(), top, width, height };
        let pixel = |at: &[f64; 2]| [area.left + x.position(at[0]) * width, area.bottom() - y.position(at[1]) * height];
        let painter = Painter { mesh: self.mesh, pixels: self.mesh.vertices.iter().map(pixel).collect(), area };

        let mut canvas = Canvas::default();
        let mut bottom = area.bottom() + 6.0;
        if let Some(field) = &self.field {
            let bar = ColourBar::new(&field.axis, field.values.within(self.mesh), field.palette, false);
            self.draw_field(&mut canvas, &painter, field.values, &bar);
            bottom += 4.0 + bar.draw_across(&mut canvas, 0.1 * self.width, bottom + 4.0, 0.8 * self.width);
        }
        if self.edges {
            draw_edges(&mut canvas, &painter);
        }
        let mut outline = Path::default();
        self.outline.iter().for_each(|line| outline.add_line(line.iter().map(pixel)));
        canvas.stroke(&outline, Stroke::solid(INK, 1.3));
        let radius = if self.points.len() > MANY_POINTS { 1.3 } else { 2.6 };
        canvas.markers(Marker::Circle, &self.points.iter().map(pixel).collect::<Vec<_>>(), radius, "#fff", INK);
        canvas.title([self.width / 2.0, 13.0], &fitted(&self.title, 0.92 * self.width));
        canvas.finish([self.width, bottom], if self.title.is_empty() { "mesh" } else { &self.title })
    }

    fn draw_field(&self, canvas: &mut Canvas, painter: &Painter<'_>, values: &Values, bar: &ColourBar) {
        let raster = match bar.linear_shade() {
            Some(shade) => painter.fill(values, shade),
            None => painter.fill(values, |value| bar.shade(value)),
        };
        canvas.image(painter.area, &raster.url(bar.palette), true);
        if self.contours && matches!(values, Values::Vertices(_)) {
            // A contour at the very end of the scale would only trace the boundary.
            let is_inner = |height: &f64| (0.01..0.99).contains(&bar.scale.position(*height));
            let ticks = bar.scale.ticks(MOST_CONTOURS).major;
            let heights: Vec<f64> = ticks.iter().map(|tick| tick.0).filter(is_inner).collect();
            canvas.stroke(&painter.contours(values, &heights), Stroke::solid(LINE_COLOUR, 0.5));
        }
    }
}

/// The largest size in whole pixels that fits `room` and has the proportions of `spans`. A sliver is stretched to
/// an eighth of its length, or nothing could be seen in it.
pub(crate) fn proportions(spans: [f64; 2], room: [f64; 2]) -> [f64; 2] {
    let ratio = (spans[1] / spans[0]).clamp(1.0 / MOST_SLENDER, MOST_SLENDER);
    let width = room[0].min(room[1] / ratio);
    [width.round(), (width * ratio).round()]
}

fn draw_edges(canvas: &mut Canvas, painter: &Painter<'_>) {
    if painter.mesh.cells.len() > MOST_VECTOR_CELLS {
        return canvas.image(
            painter.area,
            &painter.edges().url_with([colour::tinted(LINE_COLOUR, 1.0)].into_iter()),
            true,
        );
    }
    let mut path = Path::default();
    for edge in painter.mesh.edges() {
        path.add_line(edge.map(|vertex| painter.pixels[vertex as usize]));
    }
    canvas.stroke(&path, Stroke::solid(LINE_COLOUR, if painter.mesh.cells.len() > MANY_CELLS { 0.4 } else { 0.6 }));
}
