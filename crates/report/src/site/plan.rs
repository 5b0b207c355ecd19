//! A two-dimensional site, to scale and with axes.

use std::collections::BTreeMap;

use super::data::{Face, Place, Site};
use super::marks::{draw_points, path_of};
use crate::chart::axis::Axis;
use crate::chart::frame::Frame;
use crate::map::chain::chains;
use crate::map::drawing::proportions;
use crate::point::Point;
use crate::svg::canvas::{Canvas, Stroke, Svg};
use crate::svg::colour::{self, SOFT};
use crate::svg::legend::{self, Entry, Fill};
use crate::svg::path::Path;

/// The most pixels for the domain itself.
const ROOM: [f64; 2] = [620.0, 440.0];
/// The colour of the domain outside its zones.
const GROUND: &str = "#f1f4f7";
/// The line of faces without a condition.
const INSULATED: Stroke = Stroke::solid(SOFT, 1.3);

pub(super) fn draw(site: &Site) -> Svg {
    let frame = frame(site);
    let pixel = |[x, y, _]: Point| frame.pixel([x, y]);
    let rings = lines(site, &site.faces);
    let marks = site.styled_marks();

    let mut canvas = Canvas::default();
    let mut entries = Vec::new();
    canvas.clipped(frame.area, |canvas| {
        canvas.fill(&filled(&rings, Path::default(), pixel), GROUND, 1.0);
        for (place, entry) in &marks {
            if let (Place::Zone(rings) | Place::Region(rings), Some(Fill { colour: ink, opacity }), Some(stroke)) =
                (place, entry.area, entry.line)
            {
                canvas.fill(&filled(rings, Path::default(), pixel), ink, opacity);
                canvas.stroke(&path_of(rings, pixel), stroke);
            }
        }
        // Zones and boxes count only where they lie in the domain.
        canvas.fill(&filled(&rings, frame.area.path(), pixel), "#fff", 1.0);
        for (place, entry) in &marks {
            if let (Place::Flux(faces), Some(Fill { colour: ink, opacity })) = (place, entry.area) {
                let lines = lines(site, faces.iter().filter_map(|&face| site.faces.get(face)));
                canvas.band(&path_of(&lines, pixel), ink, opacity, 14.0);
            }
        }
        entries = draw_boundary(canvas, site, pixel);
        marks.iter().for_each(|(place, entry)| draw_points(canvas, place, entry, pixel));
    });
    frame.draw_axes(&mut canvas, ["x", "y"], "");
    entries.extend(marks.into_iter().map(|(_, entry)| entry));
    let left = frame.area.right() + 24.0;
    let [width, height] = legend::draw_column(&mut canvas, entries, [left, frame.area.top], 300.0);
    canvas.finish([left + width, frame.bottom().max(frame.area.top + height) + 2.0], "the domain")
}

/// Draws each part of the boundary in its style, and returns their entries for the legend.
fn draw_boundary(canvas: &mut Canvas, site: &Site, pixel: impl Fn(Point) -> [f64; 2] + Copy) -> Vec<Entry> {
    let mut parts: BTreeMap<Option<usize>, Vec<&Face>> = BTreeMap::new();
    site.faces.iter().for_each(|face| parts.entry(face.part).or_default().push(face));

    let mut entries = Vec::new();
    for (index, faces) in parts {
        let (name, stroke) = match index.and_then(|index| Some((index, site.parts.get(index)?))) {
            Some((index, part)) => {
                let dash = if part.is_fixed { "" } else { "8 3" };
                (part.name.clone(), Stroke { colour: colour::series(index), width: 3.2, dash })
            }
            None => ("no flow".to_owned(), INSULATED),
        };
        canvas.stroke(&path_of(&lines(site, faces), pixel), stroke);
        entries.push(Entry { name, line: Some(stroke), ..Entry::default() });
    }
    entries
}

fn frame(site: &Site) -> Frame {
    /// Pixels between the domain and the axes.
    const MARGIN: f64 = 18.0;
    let [x, y] = [0, 1].map(|axis| Axis::linear("").fit(site.ends(axis), 0.0));
    let [width, height] = proportions([x.span(), y.span()], ROOM);
    let [x, y] =
        [(x, width), (y, height)].map(|(scale, pixels)| scale.widened(scale.span() * (1.0 + 2.0 * MARGIN / pixels)));
    Frame::around(x, y, [width + 2.0 * MARGIN, height + 2.0 * MARGIN])
}

/// Faces joined into polylines.
fn lines<'a>(site: &Site, faces: impl IntoIterator<Item = &'a Face>) -> Vec<Vec<Point>> {
    let lines = chains(faces.into_iter().map(|face| [face.corners[0], face.corners[1]]));
    lines.into_iter().map(|line| line.into_iter().map(|vertex| site.vertex(vertex)).collect()).collect()
}

/// Adds rings to a path. A ring within another is a hole in it.
fn filled(rings: &[Vec<Point>], mut path: Path, pixel: impl Fn(Point) -> [f64; 2]) -> Path {
    rings.iter().for_each(|ring| path.add_polygon(ring.iter().map(|&point| pixel(point))));
    path
}
