//! The looks of marks, which the plan and the solid view share.

use super::data::{Mark, Place, Site};
use crate::map::drawing::MANY_POINTS;
use crate::point::Point;
use crate::svg::canvas::{Canvas, Stroke};
use crate::svg::colour::{self, INK, SOFT};
use crate::svg::legend::{Entry, Fill, MarkerStyle};
use crate::svg::path::{Marker, Path};

impl Site {
    /// Each mark with its looks. Goals take the colours that follow the parts', and zones have pale ones of their own.
    pub(super) fn styled_marks(&self) -> Vec<(&Place, Entry)> {
        let mut goals = self.parts.len()..;
        let mut zones = 0..;
        let mut next_goal = || goals.next().unwrap_or_default();
        let mut entry = |mark: &Mark| {
            let plain = Entry { name: mark.name.clone(), ..Entry::default() };
            let marked =
                |marker, fill| Entry { marker: Some(MarkerStyle { marker, fill, edge: INK }), ..plain.clone() };
            match mark.place {
                Place::Zone(_) => Entry {
                    area: Some(Fill { colour: colour::zone(zones.next().unwrap_or_default()), opacity: 1.0 }),
                    line: Some(Stroke { colour: SOFT, width: 0.8, dash: "" }),
                    ..plain
                },
                Place::Region(_) => {
                    let colour = colour::series(next_goal());
                    Entry {
                        area: Some(Fill { colour, opacity: 0.25 }),
                        line: Some(Stroke::solid(colour, 1.5)),
                        ..plain
                    }
                }
                Place::Flux(_) => {
                    Entry { area: Some(Fill { colour: colour::series(next_goal()), opacity: 0.35 }), ..plain }
                }
                Place::Point(_) => {
                    let style = next_goal();
                    marked([Marker::Star, Marker::Diamond, Marker::Square][style % 3], colour::series(style))
                }
                Place::Sinks(_) => marked(Marker::Down, INK),
                Place::Sources(_) => marked(Marker::Up, "#fff"),
                Place::Measurements(_) => marked(Marker::Circle, "#fff"),
            }
        };
        self.marks.iter().map(|mark| (&mark.place, entry(mark))).collect()
    }
}

/// Draws a mark that consists of points, and no other.
pub(super) fn draw_points(canvas: &mut Canvas, place: &Place, entry: &Entry, pixel: impl Fn(Point) -> [f64; 2]) {
    let (points, radius) = match place {
        Place::Point(point) => (std::slice::from_ref(point), 5.0),
        Place::Sinks(points) | Place::Sources(points) => (&points[..], 4.5),
        Place::Measurements(points) => (&points[..], 3.2),
        _ => return,
    };
    if let Some(MarkerStyle { marker, fill, edge }) = entry.marker {
        let pixels: Vec<[f64; 2]> = points.iter().map(|&point| pixel(point)).collect();
        canvas.markers(marker, &pixels, if points.len() > MANY_POINTS { 1.6 } else { radius }, fill, edge);
    }
}

/// Polylines as a path.
pub(super) fn path_of(lines: &[Vec<Point>], pixel: impl Fn(Point) -> [f64; 2]) -> Path {
    let mut path = Path::default();
    lines.iter().for_each(|line| path.add_line(line.iter().map(|&point| pixel(point))));
    path
}
