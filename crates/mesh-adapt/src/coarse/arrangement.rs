//! The lines that a triangulation has to follow, cut so that they meet only at their ends.

use std::collections::BTreeMap;

use problem::{Domain, Point};
use rustc_hash::FxHashMap;

use super::box_tree::BoxTree;
use super::layout::Layout;
use super::ring::Ring;
use super::segment::Segment;
use super::vector::{distance, point_box, widened};

/// Cutting moves a line by up to the tolerance, which can call for further cuts. They die out in a round or two.
const MOST_ROUNDS: usize = 12;
/// Each crossing costs some ten cells, and more for each layer of a 3-D mesh.
const MOST_CROSSINGS: usize = 50_000;
/// Lines are clipped at this share of the diameter beyond the domain, well inside the triangulation's frame.
const WINDOW_MARGIN: f64 = 0.125;

/// A planar graph. No point lies within the tolerance of another, or of an edge that it does not end.
pub(super) struct Arrangement {
    pub points: Vec<Point>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub ends: [usize; 2],
    /// The domain's winding number on the left minus that on the right. The domain is where it is positive.
    pub jump: i32,
}

impl Arrangement {
    /// The domain, zones, guides and boundary parts, seen from above; `None` if they cross too often.
    pub fn new(layout: &Layout) -> Option<Self> {
        let mut points = Points::new(layout);
        let mut edges = Vec::new();
        let mut add =
            |segment: Segment, jump| edges.push(Edge { ends: [points.add(segment.0), points.add(segment.1)], jump });
        for (index, ring) in layout.rings.iter().enumerate() {
            let is_hole = index > 0 && matches!(layout.domain, Domain::Polygon { .. });
            ring.edges().for_each(|edge| add(edge, if is_hole { -1 } else { 1 }));
        }
        let patches: Vec<Ring> = layout.patches().filter(|_| layout.dimension == 3).map(Ring::footprint).collect();
        let window = widened(layout.bounds, WINDOW_MARGIN * layout.bounds.diameter());
        let others = layout.prisms().map(|prism| &prism.ring).chain(&patches).flat_map(Ring::edges);
        others.filter_map(|edge| edge.clipped(&window)).for_each(|edge| add(edge, 0));
        for &point in &layout.polyline_points {
            points.add(point);
        }

        for _ in 0..MOST_ROUNDS {
            edges = merged(edges);
            let cut = cut_at_points(&edges, &points.list, layout.tolerance);
            if cut.len() > edges.len() {
                edges = cut;
                continue;
            }
            let cut = cut_at_crossings(&edges, &mut points)?;
            if cut.len() == edges.len() {
                return Some(Self { points: points.list, edges });
            }
            edges = cut;
        }
        None
    }
}

/// Edges with the same ends become one, which keeps the place of the first. Those of no length vanish.
fn merged(edges: Vec<Edge>) -> Vec<Edge> {
    let mut places = BTreeMap::new();
    let mut merged: Vec<Edge> = Vec::new();
    for Edge { ends: [from, to], jump } in edges.into_iter().filter(|edge| edge.ends[0] != edge.ends[1]) {
        let ends = [from.min(to), from.max(to)];
        let place = *places.entry(ends).or_insert_with(|| {
            merged.push(Edge { ends, jump: 0 });
            merged.len() - 1
        });
        merged[place].jump += if from < to { jump } else { -jump };
    }
    merged
}

fn segment(edge: &Edge, points: &[Point]) -> Segment {
    Segment(points[edge.ends[0]], points[edge.ends[1]])
}

/// The pieces of an edge that is led through some points.
fn pieces(edge: &Edge, mut via: Vec<usize>, points: &[Point]) -> Vec<Edge> {
    let line = segment(edge, points);
    via.retain(|point| !edge.ends.contains(point));
    via.sort_by(|&a, &b| line.parameter(points[a]).total_cmp(&line.parameter(points[b])));
    via.dedup();
    let path = [&edge.ends[..1], &via, &edge.ends[1..]].concat();
    path.windows(2).map(|ends| Edge { ends: [ends[0], ends[1]], jump: edge.jump }).collect()
}

fn cut_at_points(edges: &[Edge], points: &[Point], tolerance: f64) -> Vec<Edge> {
    let tree = BoxTree::new(points.iter().copied().map(point_box));
    let cut = |edge: &Edge| {
        let line = segment(edge, points);
        let mut via = tree.along(line, tolerance);
        // Half the distance that points keep, or the sides of a tiny triangle would cut each other for ever.
        via.retain(|&point| line.distance(points[point]) <= 0.5 * tolerance);
        pieces(edge, via, points)
    };
    edges.iter().flat_map(cut).collect()
}

/// A crossing is placed on the earlier edge, so that the domain's outline stays straight.
fn cut_at_crossings(edges: &[Edge], points: &mut Points) -> Option<Vec<Edge>> {
    let lines: Vec<Segment> = edges.iter().map(|edge| segment(edge, &points.list)).collect();
    let tree = BoxTree::new(lines.iter().map(|line| line.bounds()));
    let mut via = vec![Vec::new(); edges.len()];
    let mut crossings = 0;
    for (first, &line) in lines.iter().enumerate() {
        for second in tree.along(line, points.tolerance).into_iter().filter(|&second| second > first) {
            let are_joined = edges[first].ends.iter().any(|end| edges[second].ends.contains(end));
            if let Some(crossing) = line.crossing(lines[second]).filter(|_| !are_joined) {
                let point = points.add(crossing);
                via[first].push(point);
                via[second].push(point);
                crossings += 1;
            }
        }
        if crossings > MOST_CROSSINGS {
            return None;
        }
    }
    Some(edges.iter().zip(via).flat_map(|(edge, via)| pieces(edge, via, &points.list)).collect())
}

/// Points that are more than the tolerance apart.
struct Points {
    list: Vec<Point>,
    origin: Point,
    tolerance: f64,
    /// The points in each square of that side.
    squares: FxHashMap<[i64; 2], Vec<usize>>,
}

impl Points {
    fn new(layout: &Layout) -> Self {
        Self { list: Vec::new(), origin: layout.bounds.min, tolerance: layout.tolerance, squares: FxHashMap::default() }
    }

    /// The index of the point, or of an earlier one that stands for it.
    fn add(&mut self, point: Point) -> usize {
        let [i, j] = [0, 1].map(|axis| ((point[axis] - self.origin[axis]) / self.tolerance).floor() as i64);
        let around = (0..9).filter_map(|n| self.squares.get(&[i + n % 3 - 1, j + n / 3 - 1])).flatten().copied();
        if let Some(known) = around.filter(|&known| distance(self.list[known], point) <= self.tolerance).min() {
            return known;
        }
        self.squares.entry([i, j]).or_default().push(self.list.len());
        self.list.push(point);
        self.list.len() - 1
    }
}
