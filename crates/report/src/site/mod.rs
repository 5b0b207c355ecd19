//! The domain, with its boundary conditions, goals, wells and zones.

mod plan;
mod solid;

use crate::map::MOST_SLENDER;
use crate::svg::legend::Entry;
use crate::svg::{Canvas, INK, Marker, Path, SOFT, Stroke, colour};
use crate::{Point, Svg};

/// A domain and what lies in it.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// 2 or 3.
    pub dimension: usize,
    /// What the faces refer to.
    pub vertices: Vec<Point>,
    /// The whole boundary.
    pub faces: Vec<Face>,
    /// The parts of the boundary that have a condition.
    pub parts: Vec<Part>,
    /// Later ones are drawn over earlier ones.
    pub marks: Vec<Mark>,
}

/// A piece of the boundary.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    /// In 2-D the first two are its ends. In 3-D they go round it.
    pub corners: [u32; 4],
    /// Its place in [`Site::parts`]; `None` if it is insulated.
    pub part: Option<usize>,
}

/// A part of the boundary.
#[derive(Clone, Debug)]
pub struct Part {
    /// For the legend.
    pub name: String,
    /// Whether the value is given there, rather than the flow.
    pub is_fixed: bool,
}

/// Something to point out, with its name for the legend.
#[derive(Clone, Debug)]
pub struct Mark {
    /// An empty one keeps it out of the legend.
    pub name: String,
    /// What it is and where.
    pub place: Place,
}

/// The kinds of [`Mark`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Place {
    /// A zone: closed rings in 2-D, a wire frame in 3-D.
    Zone(Vec<Vec<Point>>),
    /// The region of a goal, likewise.
    Region(Vec<Vec<Point>>),
    /// The place of a goal.
    Point(Point),
    /// The faces through which a goal measures the flow, as places in [`Site::faces`].
    Flux(Vec<usize>),
    /// Wells that take out.
    Sinks(Vec<Point>),
    /// Wells that put in.
    Sources(Vec<Point>),
    /// Where the field was measured.
    Measurements(Vec<Point>),
}

impl Site {
    /// A plan in 2-D; in 3-D, two views from opposite sides.
    pub fn figures(&self) -> Vec<Svg> {
        if self.dimension == 3 { solid::draw(self) } else { vec![plan::draw(self)] }
    }

    pub(crate) fn caption(&self) -> String {
        let spans: Vec<f64> = (0..self.dimension.min(3)).map(|axis| self.ends(axis)).map(|[a, b]| b - a).collect();
        let is_stretched = spans.iter().any(|short| spans.iter().any(|long| *long > MOST_SLENDER * short));
        format!(
            "The domain, its boundary conditions and the places of the quantities.{}{}",
            if self.dimension == 3 { " What lies inside shows through." } else { "" },
            if is_stretched { " Not to scale: here and below, a short side is stretched to be seen." } else { "" },
        )
    }

    /// The least and the greatest coordinate on an axis.
    fn ends(&self, axis: usize) -> [f64; 2] {
        crate::chart::axis::extent(self.vertices.iter().map(|vertex| vertex[axis])).unwrap_or([0.0, 1.0])
    }

    fn vertex(&self, index: u32) -> Point {
        self.vertices.get(index as usize).copied().unwrap_or([f64::NAN; 3])
    }

    /// Each mark with its looks. Goals take the colours that follow the parts', and zones have pale ones of their own.
    fn styled_marks(&self) -> Vec<(&Place, Entry)> {
        let (mut goals, mut zones) = (self.parts.len().., 0..);
        let mut next_goal = || goals.next().unwrap_or_default();
        let mut entry = |mark: &Mark| {
            let plain = Entry { name: mark.name.clone(), ..Entry::default() };
            let marked = |marker, fill| Entry { marker: Some((marker, fill, INK)), ..plain.clone() };
            match mark.place {
                Place::Zone(_) => Entry {
                    area: Some((colour::zone(zones.next().unwrap_or_default()), 1.0)),
                    line: Some(Stroke { colour: SOFT, width: 0.8, dash: "" }),
                    ..plain
                },
                Place::Region(_) => {
                    let colour = colour::series(next_goal());
                    Entry { area: Some((colour, 0.25)), line: Some(Stroke::solid(colour, 1.5)), ..plain }
                }
                Place::Flux(_) => Entry { area: Some((colour::series(next_goal()), 0.35)), ..plain },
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
fn draw_points(canvas: &mut Canvas, place: &Place, entry: &Entry, pixel: impl Fn(Point) -> [f64; 2]) {
    let (points, radius) = match place {
        Place::Point(point) => (std::slice::from_ref(point), 5.0),
        Place::Sinks(points) | Place::Sources(points) => (&points[..], 4.5),
        Place::Measurements(points) => (&points[..], 3.2),
        _ => return,
    };
    if let Some((marker, fill, edge)) = entry.marker {
        let pixels: Vec<[f64; 2]> = points.iter().map(|&point| pixel(point)).collect();
        canvas.markers(marker, &pixels, if points.len() > 100 { 1.6 } else { radius }, fill, edge);
    }
}

fn path_of(lines: &[Vec<Point>], pixel: impl Fn(Point) -> [f64; 2]) -> Path {
    let mut path = Path::default();
    lines.iter().for_each(|line| path.add_line(line.iter().map(|&point| pixel(point))));
    path
}
