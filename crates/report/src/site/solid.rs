//! A three-dimensional site: its surface in parallel projection, with the marks showing through.

use std::collections::BTreeSet;

use super::data::{Place, Site};
use super::marks::{draw_points, path_of};
use crate::map::drawing::MOST_SLENDER;
use crate::map::scan::scan;
use crate::point::Point;
use crate::svg::canvas::{Anchor, Canvas, Stroke, Svg};
use crate::svg::colour::{self, INK, SOFT};
use crate::svg::legend::{self, Entry, Fill};
use crate::svg::path::Path;
use crate::svg::raster::Raster;
use crate::svg::rect::Rect;

/// The part of the figure that shows the domain.
const AREA: Rect = Rect { left: 0.0, top: 26.0, width: 480.0, height: 320.0 };
/// Pixels of the picture per pixel of the figure.
const ZOOM: f64 = 2.0;
/// The tints of each colour, from a face that looks at the light to one that it grazes. The last is for hatching.
const TINTS: [f64; 5] = [0.3, 0.4, 0.5, 0.6, 0.95];
/// The colour of faces without a condition.
const INSULATED: &str = "#b9c1ca";
/// The angle in radians by which the camera is turned about the vertical.
const AZIMUTH: f64 = 0.55;
/// The angle in radians by which the camera looks down, or up.
const ELEVATION: f64 = 0.45;
/// The direction to the light: to the right, downwards and towards the viewer.
const LIGHT: Point = [-0.35, -0.6, 0.72];
/// Neighbouring pixels that differ by more than this in depth get a line between them.
const DEPTH_STEP: f64 = 3.0;
/// Faces whose normals have a smaller cosine than this get a line between them.
const FOLD_COSINE: f64 = 0.85;
/// Pixels from one stripe of hatching to the next.
const STRIPE_PITCH: usize = 16;
/// Pixels across one stripe of hatching.
const STRIPE_WIDTH: usize = 3;

pub(super) fn draw(site: &Site) -> Vec<Svg> {
    [(1.0, "From above"), (-1.0, "From below, opposite side")].map(|(side, title)| view(site, side, title)).into()
}

fn view(site: &Site, side: f64, title: &str) -> Svg {
    let camera = Camera::new(site, side);
    let mut canvas = Canvas::default();
    let pixel = |point| {
        let [x, y, _] = camera.project(point);
        [AREA.left + x, AREA.top + y]
    };
    let inks = std::iter::once(INSULATED).chain((0..colour::SERIES.len()).map(colour::series));
    let tints = inks.flat_map(|ink| TINTS.map(|tint| colour::tinted(ink, tint)));
    canvas.image(AREA, &surface(site, &camera).url_with(std::iter::once(colour::tinted(INK, 0.9)).chain(tints)), true);

    let mut entries = part_entries(site);
    canvas.clipped(AREA, |canvas| {
        for (place, mut entry) in site.styled_marks() {
            match place {
                Place::Zone(lines) | Place::Region(lines) => {
                    let zone = Stroke { colour: INK, width: 1.0, dash: colour::dash(1 + entries.len() % 5) };
                    let stroke = entry.line.filter(|_| matches!(place, Place::Region(_))).unwrap_or(zone);
                    canvas.stroke(&path_of(lines, pixel), stroke);
                    entry.line = Some(stroke);
                    entry.area = None;
                }
                Place::Flux(_) => entry = Entry { name: entry.name, hatched: true, ..Entry::default() },
                _ => draw_points(canvas, place, &entry, pixel),
            }
            entries.push(entry);
        }
    });
    camera.draw_axes(&mut canvas, [34.0, AREA.bottom() - 34.0]);
    canvas.title([AREA.width / 2.0, 13.0], title);
    let legend = legend::draw(&mut canvas, entries, AREA.bottom() + 4.0, AREA.width / 2.0, AREA.width);
    canvas.finish([AREA.width, AREA.bottom() + legend + 6.0], &format!("the domain: {title}"))
}

/// An entry of the legend for each part of the boundary that has a face.
fn part_entries(site: &Site) -> Vec<Entry> {
    let parts: BTreeSet<Option<usize>> = site.faces.iter().map(|face| face.part).collect();
    let part_entry = |part: Option<usize>| {
        let name = part.and_then(|part| site.parts.get(part)).map_or("no flow", |part| &part.name).to_owned();
        Entry {
            name,
            area: Some(Fill { colour: part.map_or(INSULATED, colour::series), opacity: TINTS[2] }),
            ..Entry::default()
        }
    };
    parts.into_iter().map(part_entry).collect()
}

struct Camera {
    centre: Point,
    /// Pixels per unit along each axis.
    scale: [f64; 3],
    /// The directions to the right, downwards and towards the viewer.
    directions: [Point; 3],
}

impl Camera {
    /// The view from above if `side` is 1, and from below if it is −1. No face of a box is hidden from both.
    fn new(site: &Site, side: f64) -> Self {
        let (sin, cos) = AZIMUTH.sin_cos();
        let (rise, run) = ELEVATION.sin_cos();
        let directions = [
            [side * cos, side * sin, 0.0],
            [rise * sin, -rise * cos, -run],
            [side * run * sin, -side * run * cos, side * rise],
        ];
        let ends = [0, 1, 2].map(|axis| site.ends(axis));
        let spans = ends.map(|[low, high]| high - low);
        let longest = spans.into_iter().fold(0.0, f64::max);
        let shown = spans.map(|span| (span / longest).max(1.0 / MOST_SLENDER));
        let size = |direction: Point| dot(direction.map(f64::abs), shown);
        let fit = ((AREA.width - 120.0) / size(directions[0])).min((AREA.height - 16.0) / size(directions[1]));
        let scale = [0, 1, 2].map(|axis| fit * shown[axis] / spans[axis]);
        Self { centre: ends.map(|[low, high]| low.midpoint(high)), scale, directions }
    }

    /// The pixel within [`AREA`], and how near the viewer it is.
    fn project(&self, point: Point) -> Point {
        let scaled = [0, 1, 2].map(|axis| (point[axis] - self.centre[axis]) * self.scale[axis]);
        let [x, y, near] = self.directions.map(|direction| dot(direction, scaled));
        [AREA.width / 2.0 + x, AREA.height / 2.0 + y, near]
    }

    fn draw_axes(&self, canvas: &mut Canvas, origin: [f64; 2]) {
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let at = |length: f64| [0, 1].map(|screen| origin[screen] + length * self.directions[screen][axis]);
            canvas.stroke(&Path::line([origin, at(20.0)]), Stroke::solid(SOFT, 1.2));
            canvas.label(at(30.0), Anchor::Middle, name);
        }
    }
}

/// A face that covers a pixel, and how near the viewer it is there.
#[derive(Clone, Copy)]
struct Hit {
    face: usize,
    near: f64,
}

/// The faces in their tints, with a line wherever the surface ends, folds or changes its condition.
fn surface(site: &Site, camera: &Camera) -> Raster {
    let mut raster = Raster::new((ZOOM * AREA.width) as usize, (ZOOM * AREA.height) as usize);
    let rings: Vec<[Point; 4]> = (site.faces.iter())
        .map(|face| face.corners.map(|corner| camera.project(site.vertex(corner)).map(|x| ZOOM * x)))
        .collect();
    let normals: Vec<Point> = rings.iter().map(normal).collect();
    let mut hatched = vec![false; rings.len()];
    for mark in &site.marks {
        if let Place::Flux(faces) = &mark.place {
            faces.iter().filter(|&&face| face < rings.len()).for_each(|&face| hatched[face] = true);
        }
    }
    let width = raster.width;
    let nearest = nearest_faces(&rings, raster.width, raster.height);
    let apart = |a: Option<Hit>, b: Option<Hit>| match (a, b) {
        (Some(Hit { face: a, near: near_a }), Some(Hit { face: b, near: near_b })) => {
            let steps = (near_a - near_b).abs() * normals[a][2].min(normals[b][2]) > DEPTH_STEP;
            a != b && (steps || site.faces[a].part != site.faces[b].part || dot(normals[a], normals[b]) < FOLD_COSINE)
        }
        _ => a.is_some() != b.is_some(),
    };
    for (index, pixel) in raster.pixels.iter_mut().enumerate().skip(2 * width) {
        if apart(nearest[index], nearest[index - 2]) || apart(nearest[index], nearest[index - 2 * width]) {
            *pixel = 1;
        } else if let Some(Hit { face, .. }) = nearest[index] {
            let ink = site.faces[face].part.map_or(0, |part| 1 + part % colour::SERIES.len());
            let shade = (4.0 * (1.0 - dot(normals[face], LIGHT))).clamp(0.0, 3.0) as usize;
            let on_stripe = hatched[face] && (index % width + index / width) % STRIPE_PITCH < STRIPE_WIDTH;
            *pixel = (2 + TINTS.len() * ink + if on_stripe { 4 } else { shade }) as u8;
        }
    }
    raster
}

/// For each pixel, the face in front and how near it is.
fn nearest_faces(rings: &[[Point; 4]], width: usize, height: usize) -> Vec<Option<Hit>> {
    let mut nearest: Vec<Option<Hit>> = vec![None; width * height];
    for (face, ring) in rings.iter().enumerate() {
        scan(ring, [width, height], |index, near| {
            if nearest[index].is_none_or(|other| near > other.near) {
                nearest[index] = Some(Hit { face, near });
            }
        });
    }
    nearest
}

/// The unit normal on the viewer's side.
fn normal([a, b, c, d]: &[Point; 4]) -> Point {
    let [p, q] = [[c, a], [d, b]].map(|[to, from]| [0, 1, 2].map(|axis| to[axis] - from[axis]));
    let cross = [0, 1, 2].map(|i| p[(i + 1) % 3] * q[(i + 2) % 3] - p[(i + 2) % 3] * q[(i + 1) % 3]);
    cross.map(|x| x / dot(cross, cross).sqrt().copysign(cross[2]))
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::site::Face;

    #[test]
    fn the_two_views_show_opposite_faces_of_a_cube() {
        let rings = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];
        let site = Site {
            dimension: 3,
            vertices: (0..8).map(|c| [c & 1, c >> 1 & 1, c >> 2].map(f64::from)).collect(),
            faces: (0..6).map(|part| Face { corners: rings[part], part: Some(part) }).collect(),
            ..Site::default()
        };
        let seen = |side| {
            let pixels = surface(&site, &Camera::new(&site, side)).pixels;
            let area = |part: usize| pixels.iter().filter(|&&p| p > 1 && (p as usize - 2) / 5 == part + 1).count();
            (0..6).filter(|&part| area(part) > 1000).collect::<Vec<_>>()
        };
        assert_eq!(seen(1.0), [1, 2, 5], "xmax, ymin and the top");
        assert_eq!(seen(-1.0), [0, 3, 4], "xmin, ymax and the bottom");
    }
}
