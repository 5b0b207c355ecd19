//! A tensor grid, for domains and zones whose sides are all parallel to the axes.

use problem::{Aabb, Domain, Point};

use super::layout::{Layout, Prism};
use super::mesh::CoarseMesh;
use super::spacing::{Axis, Breakpoint, Lines};

/// The cells that may be spent on making them square, in 2-D and 3-D.
const SQUARE_BUDGET: [usize; 2] = [128, 256];
/// The cells that may be spent on making them square and on grading towards small features, in 2-D and 3-D.
const GRADED_BUDGET: [usize; 2] = [400, 1000];
/// The most blocks, inside the domain or not, that are looked at.
const MOST_BLOCKS: usize = 4_000_000;
/// The most cells that are spent on following zones and `average` boxes in 3-D.
pub(super) const MOST_CELLS: usize = 200_000;
/// The factor by which the cells grow until they fit the budget.
const STEP_GROWTH: f64 = 1.1;

/// The blocks into which the planes of all features cut the bounding box.
pub(super) struct Grid {
    dimension: usize,
    axes: Vec<Axis>,
    /// The number of blocks along each axis.
    counts: [usize; 3],
    /// Whether each block belongs to the domain, with x running fastest.
    inside: Vec<bool>,
}

impl Grid {
    /// The blocks that follow the domain, the boundary parts and `prisms`, unless there are too many.
    pub fn new(layout: &Layout, prisms: &[&Prism]) -> Option<Self> {
        let axes = axes(layout, prisms);
        let counts = std::array::from_fn(|axis| axes.get(axis).map_or(1, Axis::intervals));
        counts.iter().try_fold(1, |count: usize, &n| count.checked_mul(n)).filter(|&count| count <= MOST_BLOCKS)?;
        let centre = |block: [usize; 3]| -> Point {
            let middle = |axis: &Axis, i: usize| 0.5 * (axis.breakpoints[i].at + axis.breakpoints[i + 1].at);
            std::array::from_fn(|axis| axes.get(axis).map_or(0.0, |breakpoints| middle(breakpoints, block[axis])))
        };
        let inside = indices(counts).map(|block| layout.contains(centre(block))).collect();
        Some(Self { dimension: layout.dimension, axes, counts, inside })
    }

    /// The number of blocks in the domain, which is the least number of cells.
    pub fn blocks(&self) -> usize {
        self.inside.iter().filter(|&&inside| inside).count()
    }

    /// The size of the smallest feature that the grid would be graded towards.
    pub fn smallest_feature(&self) -> f64 {
        self.axes
            .iter()
            .flat_map(|axis| &axis.breakpoints)
            .fold(f64::INFINITY, |size, breakpoint| size.min(breakpoint.size))
    }

    /// Divides the blocks into cells that are as square as the budgets allow.
    pub fn into_mesh(mut self) -> CoarseMesh {
        let thickness = self.halve_thin_places();
        let longest = self
            .axes
            .iter()
            .map(|axis| axis.breakpoints[axis.intervals()].at - axis.breakpoints[0].at)
            .fold(0.0, f64::max);
        let fewest = self.cell_count(longest, f64::INFINITY);
        let budget = SQUARE_BUDGET[self.dimension - 2].max(fewest);
        let mut step = (0.5 * thickness).max(longest / budget as f64);
        while self.cell_count(step, f64::INFINITY) > budget {
            step *= STEP_GROWTH;
        }
        let budget = GRADED_BUDGET[self.dimension - 2].max(budget);
        let mut coarseness = 1.0;
        while self.cell_count(step, coarseness) > budget {
            coarseness *= 2.0;
        }
        self.mesh(step, coarseness)
    }

    /// Gives every straight run of blocks at least two cells, and returns the length of the shortest run.
    fn halve_thin_places(&mut self) -> f64 {
        let mut shortest = f64::INFINITY;
        for axis in 0..self.dimension {
            let mut across = self.counts;
            across[axis] = 1;
            for mut block in indices(across) {
                let mut start = 0;
                for end in 0..=self.counts[axis] {
                    block[axis] = end;
                    if end < self.counts[axis] && self.inside[position(block, self.counts)] {
                        continue;
                    }
                    let Axis { breakpoints, halved } = &mut self.axes[axis];
                    if end > start {
                        shortest = shortest.min(breakpoints[end].at - breakpoints[start].at);
                        halved[start] |= end == start + 1;
                    }
                    start = end + 1;
                }
            }
        }
        shortest
    }

    fn cell_count(&self, step: f64, coarseness: f64) -> usize {
        let divisions = |axis: &Axis| (0..axis.intervals()).map(|i| axis.widths(i, step, coarseness).len()).collect();
        let divisions: Vec<Vec<usize>> = self.axes.iter().map(divisions).collect();
        let blocks = indices(self.counts).zip(&self.inside).filter(|(_, inside)| **inside);
        blocks.map(|(block, _)| divisions.iter().zip(block).map(|(cells, i)| cells[i]).product::<usize>()).sum()
    }

    fn mesh(&self, step: f64, coarseness: f64) -> CoarseMesh {
        let lines = |axis: usize| {
            self.axes
                .get(axis)
                .map_or(Lines { coordinates: vec![0.0], intervals: vec![0] }, |axis| axis.lines(step, coarseness))
        };
        let lines: [_; 3] = std::array::from_fn(lines);
        let points = lines.each_ref().map(|lines| lines.coordinates.len());
        let vertices =
            indices(points).map(|point| std::array::from_fn(|axis| lines[axis].coordinates[point[axis]])).collect();
        let is_inside = |cell: &[usize; 3]| {
            self.inside[position(std::array::from_fn(|axis| lines[axis].intervals[cell[axis]]), self.counts)]
        };
        let corners = |cell: [usize; 3]| {
            let vertex =
                |corner: usize| position(std::array::from_fn(|axis| cell[axis] + (corner >> axis & 1)), points);
            std::array::from_fn(|corner| if corner < 1 << self.dimension { vertex(corner) as u32 } else { 0 })
        };
        let cells = indices(lines.each_ref().map(|lines| lines.intervals.len())).filter(is_inside).map(corners);
        CoarseMesh::unlabelled(self.dimension, vertices, cells.collect())
    }
}

/// The breakpoints that the domain, the boundary parts and `prisms` make on each axis.
pub(super) fn axes(layout: &Layout, prisms: &[&Prism]) -> Vec<Axis> {
    let mut features: Vec<Aabb> = match layout.domain {
        Domain::Boxes(boxes) => boxes.clone(),
        _ => layout.rings.iter().flat_map(|ring| ring.edges()).map(|edge| edge.bounds()).collect(),
    };
    features.extend(prisms.iter().map(|prism| prism.bounds).chain(layout.patches()));
    let Aabb { min, max } = layout.bounds;
    let axis = |axis: usize| {
        let mut breakpoints: Vec<Breakpoint> =
            features.iter().flat_map(|&feature| breakpoints(feature, axis, layout)).collect();
        if axis < 2 {
            let corners = prisms.iter().flat_map(|prism| &prism.ring.vertices);
            breakpoints.extend(
                corners.map(|corner| Breakpoint { at: corner[axis].clamp(min[axis], max[axis]), size: f64::INFINITY }),
            );
        }
        Axis::new(breakpoints, layout.tolerance)
    };
    (0..layout.dimension).map(axis).collect()
}

/// The two ends of a feature along an axis. The grid is graded towards it only if it has a corner in the domain: a
/// layer that runs right through is served best by flat cells.
fn breakpoints(feature: Aabb, axis: usize, layout: &Layout) -> [Breakpoint; 2] {
    let Layout { bounds, tolerance, .. } = *layout;
    let extent = feature.extent();
    let is_free = |axis: usize, at: f64| {
        extent[axis] <= tolerance || (at > bounds.min[axis] + tolerance && at < bounds.max[axis] - tolerance)
    };
    let ends_within = |&axis: &usize| is_free(axis, feature.min[axis]) || is_free(axis, feature.max[axis]);
    let sides = (0..layout.dimension).filter(ends_within).map(|axis| extent[axis]);
    let has_corner = sides.clone().count() >= 2;
    let size = sides.filter(|&side| side > tolerance).fold(f64::INFINITY, f64::min);
    [feature.min[axis], feature.max[axis]]
        .map(|at| Breakpoint { at, size: if has_corner && is_free(axis, at) { size } else { f64::INFINITY } })
}

/// All triples below the counts, with the first running fastest.
fn indices([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
}

/// The place of a triple among the [`indices`].
fn position([i, j, k]: [usize; 3], counts: [usize; 3]) -> usize {
    i + counts[0] * (j + counts[1] * k)
}
