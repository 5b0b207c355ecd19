//! Delaunay refinement: as few further vertices as give the triangles good angles.

use std::collections::VecDeque;

use problem::Point;
use rustc_hash::FxHashSet;

use super::segment::Segment;
use super::triangulation::Triangulation;
use super::vector::{angle, cross, difference, distance, dot};

/// The smallest angle that is aimed at, in degrees. The angles here are not round, so that round input
/// makes no ties.
const SMALLEST_ANGLE: f64 = 24.7;
/// A point that sees a constrained edge at a wider angle is too close to it.
const WIDEST_VIEW: f64 = 121.3;
/// Between two input lines that meet at less than this angle, slender triangles are left alone.
const SHARP_CORNER: f64 = 31.7;
/// The vertices that refinement may add for each given one.
const VERTICES_PER_GIVEN: usize = 4;
/// The vertices that refinement may add besides.
const SPARE_VERTICES: usize = 100;
/// Keeps a foot at exactly 45° from being a tie.
const JUST_BELOW_ONE: f64 = 0.99;

/// Improves the triangles within a budget, and makes no edge shorter than `shortest` in the user's units.
///
/// A long, thin layer would take any number of well-shaped triangles. So the largest triangles are served first, and
/// once the budget is spent only angles near 180° are removed: those spoil the approximation, while small ones do not.
/// It gives up once the mesh has `too_many` vertices.
pub(super) fn improve(mesh: &mut Triangulation, shortest: f64, too_many: usize) -> Option<()> {
    let shortest = shortest / mesh.unit;
    let budget = SPARE_VERTICES + VERTICES_PER_GIVEN * mesh.points.len();
    sweep(mesh, too_many.min(mesh.points.len() + budget), |mesh, triangle| {
        point_for_slender(mesh, triangle, shortest)
    })?;
    sweep(mesh, too_many.min(mesh.points.len() + 2 * budget), |mesh, triangle| point_for_flat(mesh, triangle, shortest))
}

/// A vertex that is added to improve a triangle.
enum SteinerPoint {
    /// A vertex at these scaled coordinates.
    Insert(Point),
    /// A vertex at this parameter of a constrained edge.
    Divide([usize; 2], f64),
}

/// Adds the vertices that `choose` gives for poor triangles, until it gives none or there are `most`.
fn sweep(
    mesh: &mut Triangulation,
    most: usize,
    choose: impl Fn(&Triangulation, [usize; 3]) -> Option<SteinerPoint>,
) -> Option<()> {
    loop {
        let before = mesh.points.len();
        let size =
            |triangle: [usize; 3]| sides(triangle).map(|side| length(mesh, side)).into_iter().fold(0.0, f64::max);
        let poor = mesh.triangles().into_iter().filter(|&triangle| smallest_angle(mesh, triangle).0 < SMALLEST_ANGLE);
        let mut poor: Vec<(f64, [usize; 3])> = poor.map(|triangle| (size(triangle), triangle)).collect();
        poor.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, [a, b, c]) in poor {
            if mesh.points.len() >= most {
                return Some(());
            }
            if mesh.apex([a, b]) == Some(c) {
                match choose(mesh, [a, b, c]) {
                    Some(SteinerPoint::Insert(point)) => mesh.insert(point, a)?,
                    Some(SteinerPoint::Divide(edge, t)) => mesh.divide(edge, t)?,
                    None => {}
                }
            }
        }
        if mesh.points.len() == before {
            return Some(());
        }
    }
}

/// The circumcentre, unless a constrained edge hides it or is too close to it. Then that edge is divided.
fn point_for_slender(mesh: &Triangulation, triangle: [usize; 3], shortest: f64) -> Option<SteinerPoint> {
    if let Some(point) = point_for_flat(mesh, triangle, shortest) {
        return Some(point);
    }
    let (_, [tip, from, to]) = smallest_angle(mesh, triangle);
    let is_wedged = mesh.is_constraint([tip, from]) && mesh.is_constraint([tip, to]);
    if is_wedged || spans_sharp_corner(mesh, from, to) {
        return None;
    }
    let (centre, radius) = circumcircle(triangle.map(|vertex| mesh.scaled(vertex)));
    if !(radius > shortest && radius.is_finite()) {
        return None;
    }
    match encroached_edge(mesh, triangle, centre) {
        None => Some(SteinerPoint::Insert(centre)),
        Some(edge) => (length(mesh, edge) > 2.0 * shortest).then_some(SteinerPoint::Divide(edge, 0.5)),
    }
}

/// Where a wide angle faces a constrained edge, the foot of its vertex on that edge makes two right angles of it.
fn point_for_flat(mesh: &Triangulation, [a, b, c]: [usize; 3], shortest: f64) -> Option<SteinerPoint> {
    [[a, b, c], [b, c, a], [c, a, b]].into_iter().find_map(|[from, to, apex]| {
        let base = Segment(mesh.scaled(from), mesh.scaled(to));
        let top = mesh.scaled(apex);
        let t = base.parameter(top);
        // The foot must not come closer to an end of the edge than the vertex is to the edge.
        let has_room = t.min(1.0 - t) * base.length() > shortest.max(JUST_BELOW_ONE * base.offset(top));
        (mesh.is_constraint([from, to]) && angle(top, base.0, base.1) > WIDEST_VIEW && has_room)
            .then_some(SteinerPoint::Divide([from, to], t))
    })
}

/// The nearest constrained edge in the way of a new vertex, among those of the triangles that it would replace.
fn encroached_edge(mesh: &Triangulation, triangle: [usize; 3], point: Point) -> Option<[usize; 2]> {
    let mut pending = VecDeque::from(sides(triangle));
    let mut crossed = FxHashSet::default();
    while let Some([from, to]) = pending.pop_front() {
        let (start, end) = (mesh.scaled(from), mesh.scaled(to));
        if mesh.is_constraint([from, to]) {
            if angle(point, start, end) > WIDEST_VIEW || Segment(start, end).offset(point) <= 0.0 {
                return Some([from, to]);
            }
        } else if let Some(apex) = mesh.apex([to, from]).filter(|_| crossed.insert([from, to])) {
            let (centre, radius) = circumcircle([end, start, mesh.scaled(apex)]);
            if distance(centre, point) < radius {
                pending.extend([[from, apex], [apex, to]]);
            }
        }
    }
    None
}

/// Whether two vertices lie on the two legs of a sharp corner of the input. No vertex can mend what lies between.
fn spans_sharp_corner(mesh: &Triangulation, a: usize, b: usize) -> bool {
    let is_sharp = |corner: usize| {
        let opening = angle(mesh.scaled(corner), mesh.scaled(a), mesh.scaled(b));
        corner != a && corner != b && opening.min(360.0 - opening) < SHARP_CORNER
    };
    mesh.input_edges[a].iter().any(|first| {
        let others = mesh.input_edges[b].iter().filter(|&second| second != first);
        !mesh.input_edges[b].contains(first) && others.flatten().any(|&end| first.contains(&end) && is_sharp(end))
    })
}

/// The smallest angle, and the triangle turned to start at it.
fn smallest_angle(mesh: &Triangulation, [a, b, c]: [usize; 3]) -> (f64, [usize; 3]) {
    let turns = [[a, b, c], [b, c, a], [c, a, b]];
    let opposite = |turn: [usize; 3]| length(mesh, [turn[1], turn[2]]);
    let turn = turns.into_iter().fold(turns[0], |best, turn| if opposite(turn) < opposite(best) { turn } else { best });
    let [tip, from, to] = turn.map(|vertex| mesh.scaled(vertex));
    (angle(tip, from, to), turn)
}

fn sides([a, b, c]: [usize; 3]) -> [[usize; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

fn length(mesh: &Triangulation, [from, to]: [usize; 2]) -> f64 {
    distance(mesh.scaled(from), mesh.scaled(to))
}

/// The centre and the radius of the circle through a triangle's corners.
fn circumcircle([origin, b, c]: [Point; 3]) -> (Point, f64) {
    let (b, c) = (difference(b, origin), difference(c, origin));
    let scale = 0.5 / cross(b, c)[2];
    let (x, y) = ((c[1] * dot(b, b) - b[1] * dot(c, c)) * scale, (b[0] * dot(c, c) - c[0] * dot(b, b)) * scale);
    ([origin[0] + x, origin[1] + y, 0.0], x.hypot(y))
}
