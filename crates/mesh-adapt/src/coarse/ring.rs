//! Closed polygons: what lies inside them, and the checks that they bound an area.

use problem::{Aabb, Fault, Point, show_point};

use super::box_tree::BoxTree;
use super::segment::Segment;
use super::vector::{cross, difference, distance};

/// A closed polygon in the x–y plane. Edge `i` runs from vertex `i` to the next.
pub(super) struct Ring {
    pub vertices: Vec<Point>,
    tree: BoxTree,
}

impl Ring {
    pub fn new(vertices: Vec<Point>) -> Self {
        let edges = (0..vertices.len()).map(|i| Segment(vertices[i], vertices[(i + 1) % vertices.len()]).bounds());
        Self { tree: BoxTree::new(edges), vertices }
    }

    /// The counter-clockwise outline of a box, seen from above.
    pub fn footprint(Aabb { min, max }: Aabb) -> Self {
        Self::new(vec![[min[0], min[1], 0.0], [max[0], min[1], 0.0], [max[0], max[1], 0.0], [min[0], max[1], 0.0]])
    }

    /// The user's polygon at `key`, counter-clockwise, unless it crosses or touches itself.
    pub fn simple(listed: &[[f64; 2]], tolerance: f64, key: &str) -> Result<Self, Fault> {
        let mut vertices: Vec<Point> = listed.iter().map(|&[x, y]| [x, y, 0.0]).collect();
        vertices.dedup_by(|next, kept| distance(*next, *kept) <= tolerance);
        while vertices.len() > 1 && distance(vertices[0], vertices[vertices.len() - 1]) <= tolerance {
            vertices.pop();
        }
        let farthest = vertices.iter().max_by(|a, b| distance(**a, vertices[0]).total_cmp(&distance(**b, vertices[0])));
        let on_line = |end: &Point| vertices.iter().all(|&at| Segment(vertices[0], *end).offset(at).abs() <= tolerance);
        if farthest.is_none_or(on_line) {
            return Err(Fault::new(
                key,
                "the polygon has no area",
                "give three or more vertices that are not on one line",
            ));
        }
        let fan =
            vertices.windows(2).map(|pair| cross(difference(pair[0], vertices[0]), difference(pair[1], vertices[0])));
        if fan.map(|normal| normal[2]).sum::<f64>() < 0.0 {
            vertices.reverse();
        }
        let ring = Self::new(vertices);
        match ring.self_contact(tolerance) {
            None => Ok(ring),
            Some((first, second, contact)) => Err(Fault::new(
                key,
                format!("the polygon {} itself at {}", contact.verb, show_point(contact.at, 2)),
                format!(
                    "list the vertices in their order round the outline; the edges from {} to {} and from {} to {} meet",
                    show_point(first.0, 2),
                    show_point(first.1, 2),
                    show_point(second.0, 2),
                    show_point(second.1, 2)
                ),
            )),
        }
    }

    pub fn edge(&self, index: usize) -> Segment {
        Segment(self.vertices[index], self.vertices[(index + 1) % self.vertices.len()])
    }

    pub fn edges(&self) -> impl Iterator<Item = Segment> {
        (0..self.vertices.len()).map(|index| self.edge(index))
    }

    /// The edges that may meet a box, seen from above.
    fn edges_near(&self, mut region: Aabb) -> impl Iterator<Item = Segment> {
        (region.min[2], region.max[2]) = (0.0, 0.0);
        self.tree.meeting(region).into_iter().map(|index| self.edge(index))
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.vertices.iter().copied())
    }

    /// Whether a ray from the point along x crosses an odd number of edges.
    pub fn contains(&self, point: Point) -> bool {
        let crosses = |edge: &Segment| {
            let rises = edge.1[1] > point[1];
            (edge.0[1] > point[1]) != rises && (edge.offset(point) > 0.0) == rises
        };
        self.edges_near(Aabb { min: point, max: [f64::INFINITY, point[1], 0.0] }).filter(crosses).count() % 2 == 1
    }

    pub fn is_axis_parallel(&self, tolerance: f64) -> bool {
        self.edges().all(|edge| edge.bounds().extent()[..2].iter().any(|&side| side <= tolerance))
    }

    fn self_contact(&self, tolerance: f64) -> Option<(Segment, Segment, Contact)> {
        let count = self.vertices.len();
        // An edge that doubles back on its neighbour also touches an edge that is no neighbour.
        self.edges().enumerate().find_map(|(i, edge)| {
            let others = self.tree.along(edge, tolerance).into_iter().filter(|&j| j > i + 1 && (j + 1) % count != i);
            others.map(|j| self.edge(j)).find_map(|other| Some((edge, other, contact(edge, other, tolerance)?)))
        })
    }
}

/// Where two edges meet, and the word for how they do.
struct Contact {
    at: Point,
    verb: &'static str,
}

fn contact(a: Segment, b: Segment, tolerance: f64) -> Option<Contact> {
    let ends = [(a.0, b), (a.1, b), (b.0, a), (b.1, a)];
    match ends.into_iter().find(|&(end, other)| other.distance(end) <= tolerance) {
        Some((at, _)) => Some(Contact { at, verb: "touches" }),
        None => a.crossing(b).map(|at| Contact { at, verb: "crosses" }),
    }
}

/// The outline and then the holes, if each hole lies inside the outline and apart from the others.
pub(super) fn polygon(outline: &[[f64; 2]], holes: &[Vec<[f64; 2]>], tolerance: f64) -> Result<Vec<Ring>, Fault> {
    let key = |ring: usize| format!("domain.holes[{}]", ring - 1);
    let mut rings = vec![Ring::simple(outline, tolerance, "domain.polygon")?];
    for hole in holes {
        rings.push(Ring::simple(hole, tolerance, &key(rings.len()))?);
    }
    let tree = BoxTree::new(rings.iter().map(Ring::bounds));
    for (number, hole) in rings.iter().enumerate().skip(1) {
        let refuse =
            |message: String, help: &str| Err(Fault::new(key(number), format!("hole {number} {message}"), help));
        for edge in hole.edges() {
            for earlier in tree.along(edge, tolerance).into_iter().filter(|&other| other < number) {
                let ring = &rings[earlier];
                let mut near = ring.tree.along(edge, tolerance).into_iter();
                let Some(Contact { at, verb }) = near.find_map(|i| contact(edge, ring.edge(i), tolerance)) else {
                    continue;
                };
                let at = show_point(at, 2);
                return match earlier {
                    0 => {
                        refuse(format!("{verb} the outline at {at}"), "move it inside, or make it a notch of `polygon`")
                    }
                    _ => {
                        refuse(format!("{verb} hole {earlier} at {at}"), "move them apart, or join them into one hole")
                    }
                };
            }
        }
        let start = hole.vertices[0];
        if !rings[0].contains(start) {
            return refuse("lies outside the polygon".into(), "move it inside the outline, or remove it");
        }
        let encloses = |&other: &usize| other != 0 && other != number && rings[other].contains(start);
        if let Some(other) = tree.near(start, 0.0).into_iter().find(encloses) {
            return refuse(format!("lies inside hole {other}"), "remove it; an island needs a Gmsh mesh");
        }
    }
    Ok(rings)
}
