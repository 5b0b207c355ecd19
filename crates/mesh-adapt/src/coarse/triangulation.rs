//! The constrained Delaunay triangulation of an arrangement, into which further vertices can be put.

use problem::{Aabb, Point};
use rustc_hash::FxHashMap;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation as _};

use super::arrangement::Arrangement;
use super::segment::Segment;

/// Scaled coordinates are multiples of 1 / `GRAIN`, far below the tolerance. That hides the rounding errors of moving
/// and scaling a problem, which would otherwise decide ties.
const GRAIN: f64 = (1u64 << 32) as f64;

/// Vertices are numbered as in the arrangement; then come the four corners of a frame, and then the added ones.
/// Decisions are taken in scaled coordinates, in which the domain's longer side runs from 0 to 1.
pub(super) struct Triangulation {
    cdt: ConstrainedDelaunayTriangulation<Point2<f64>>,
    /// The user's coordinates of each vertex.
    pub points: Vec<Point>,
    /// For each vertex, the ends of the arrangement's edges that it lies on.
    pub input_edges: Vec<Vec<[usize; 2]>>,
    /// Each piece of such an edge, in both directions.
    constraints: FxHashMap<[usize; 2], Constraint>,
    origin: Point,
    /// The length that is 1 in scaled coordinates.
    pub unit: f64,
}

/// A piece of an edge of the arrangement: the ends of that edge, and its jump of the winding number.
#[derive(Clone, Copy)]
struct Constraint {
    input_edge: [usize; 2],
    jump: i32,
}

impl Triangulation {
    pub fn new(Arrangement { mut points, edges }: Arrangement, bounds: Aabb) -> Option<Self> {
        let origin = bounds.min;
        let unit = bounds.extent()[0].max(bounds.extent()[1]);
        // The frame keeps the convex hull, and the slivers along it, away from the domain.
        let frame = [[-1.0, -1.0], [2.0, -1.0], [2.0, 2.0], [-1.0, 2.0]];
        points.extend(frame.map(|[x, y]| [origin[0] + x * unit, origin[1] + y * unit, 0.0]));
        let scale = |point: &Point, axis: usize| ((point[axis] - origin[axis]) / unit * GRAIN).round() / GRAIN;
        let scaled = points.iter().map(|point| Point2::new(scale(point, 0), scale(point, 1))).collect();
        let ends = edges.iter().map(|edge| edge.ends).collect();
        let cdt = ConstrainedDelaunayTriangulation::try_bulk_load_cdt(scaled, ends, |_| ()).ok()?;
        let input_edges = vec![Vec::new(); points.len()];
        let mut this = Self { cdt, points, input_edges, constraints: FxHashMap::default(), origin, unit };
        if this.cdt.num_vertices() != this.points.len() {
            return None;
        }
        for edge in edges {
            edge.ends.iter().for_each(|&end| this.input_edges[end].push(edge.ends));
            this.record(edge.ends, Constraint { input_edge: edge.ends, jump: edge.jump })?;
        }
        Some(this)
    }

    /// The scaled coordinates of a vertex.
    pub fn scaled(&self, vertex: usize) -> Point {
        let position = self.cdt.vertex(handle(vertex)).position();
        [position.x, position.y, 0.0]
    }

    pub fn is_constraint(&self, edge: [usize; 2]) -> bool {
        self.constraints.contains_key(&edge)
    }

    /// The third vertex of the triangle to the left of an edge, if there is such an edge.
    pub fn apex(&self, [from, to]: [usize; 2]) -> Option<usize> {
        // Finding an edge takes a turn round its first vertex, which may be the hub of a large fan.
        let mut forth = self.cdt.vertex(handle(from)).out_edges();
        let mut back = self.cdt.vertex(handle(to)).out_edges();
        loop {
            let forth = forth.next()?;
            let back = back.next()?.rev();
            if let Some(edge) =
                [forth, back].into_iter().find(|edge| edge.vertices().map(|end| end.index()) == [from, to])
            {
                return Some(edge.opposite_vertex()?.index());
            }
        }
    }

    /// The triangles of the domain, each counter-clockwise.
    pub fn triangles(&self) -> Vec<[usize; 3]> {
        let mut windings = vec![None; self.cdt.num_all_faces()];
        let mut pending: Vec<_> = self.cdt.convex_hull().map(|edge| (edge.rev(), 0)).collect();
        while let Some((entrance, winding)) = pending.pop() {
            let Some(face) = entrance.face().as_inner().filter(|face| windings[face.index()].is_none()) else {
                continue;
            };
            windings[face.index()] = Some(winding);
            for edge in [entrance.next(), entrance.prev()] {
                let constraint = self.constraints.get(&edge.vertices().map(|end| end.index()));
                pending.push((edge.rev(), winding - constraint.map_or(0, |constraint| constraint.jump)));
            }
        }
        let inside = self.cdt.inner_faces().filter(|face| windings[face.index()] > Some(0));
        inside.map(|face| face.vertices().map(|vertex| vertex.index())).collect()
    }

    /// Adds a vertex at scaled coordinates, not far from the vertex `near`.
    pub fn insert(&mut self, [x, y, _]: Point, near: usize) -> Option<()> {
        let point = [self.origin[0] + x * self.unit, self.origin[1] + y * self.unit, 0.0];
        self.add_vertex([x, y, 0.0], point, near).map(|_| ())
    }

    /// Adds a vertex at the parameter `t` of a constrained edge.
    pub fn divide(&mut self, [from, to]: [usize; 2], t: f64) -> Option<()> {
        let constraint = self.constraints.remove(&[from, to])?;
        self.constraints.remove(&[to, from]);
        let edge = self.cdt.get_edge_from_neighbors(handle(from), handle(to))?.as_undirected().fix();
        self.cdt.remove_constraint_edge(edge);
        let scaled = Segment(self.scaled(from), self.scaled(to)).at(t);
        let middle = self.add_vertex(scaled, Segment(self.points[from], self.points[to]).at(t), from)?;
        self.input_edges[middle].push(constraint.input_edge);
        for piece in [[from, middle], [middle, to]] {
            self.cdt.try_add_constraint(handle(piece[0]), handle(piece[1]));
            self.record(piece, constraint)?;
        }
        Some(())
    }

    fn add_vertex(&mut self, [x, y, _]: Point, point: Point, near: usize) -> Option<usize> {
        let [x, y] =
            [x, y].map(|coordinate| if coordinate.abs() < spade::MIN_ALLOWED_VALUE { 0.0 } else { coordinate });
        let vertex = self.cdt.insert_with_hint(Point2::new(x, y), handle(near)).ok()?.index();
        self.points.push(point);
        self.input_edges.push(Vec::new());
        (vertex + 1 == self.points.len()).then_some(vertex)
    }

    fn record(&mut self, [from, to]: [usize; 2], constraint: Constraint) -> Option<()> {
        self.constraints.insert([from, to], constraint);
        self.constraints.insert([to, from], Constraint { jump: -constraint.jump, ..constraint });
        self.cdt.exists_constraint(handle(from), handle(to)).then_some(())
    }
}

fn handle(vertex: usize) -> FixedVertexHandle {
    FixedVertexHandle::from_index(vertex)
}
