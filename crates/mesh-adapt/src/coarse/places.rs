//! Where wells and goals lie in the coarse mesh, and the refusal of those that miss it.

use problem::{Aabb, Fault, Goal, Pde, Point};

use super::CoarseMesh;
use super::box_tree::BoxTree;
use super::cell::Cell;
use super::layout::rounding;
use super::vector::{number, show, widened};

/// A point with rounded coordinates may miss the domain by this share of the nearest cell's diameter.
const POINT_SLACK: f64 = 1e-4;
/// This many widths from its box, the weight of a smoothed box has fallen below 1e-9.
const SMOOTHED_REACH: f64 = 6.0;

/// Finds the coarse cell at a point, in logarithmic time.
pub struct Locator<'a> {
    mesh: &'a CoarseMesh,
    bounds: Aabb,
    tree: BoxTree,
}

impl<'a> Locator<'a> {
    /// Indexes the cells of a mesh.
    pub fn new(mesh: &'a CoarseMesh) -> Self {
        let cells = (0..mesh.cells.len()).map(|cell| Cell::of(mesh, cell).bounds());
        let tree = BoxTree::new(cells.map(|bounds| widened(bounds, reach(bounds))));
        Self { mesh, bounds: Aabb::around(mesh.vertices.iter().copied()), tree }
    }

    /// A cell that holds the point, and the point's reference coordinates in it, from 0 to 1. A point that misses the
    /// domain by no more than the rounding of its coordinates explains is moved onto the boundary.
    pub fn locate(&self, point: Point) -> Option<(usize, Point)> {
        let candidates = self.tree.near(point, 0.0).into_iter().filter_map(|index| {
            let cell = Cell::of(self.mesh, index);
            let (reference, miss) = cell.approach(point)?;
            // Cells that hold the point tie, so that the first wins wherever the origin lies.
            (miss <= reach(cell.bounds())).then_some((miss.max(rounding(self.bounds)), index, reference))
        });
        candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, cell, reference)| (cell, reference))
    }

    /// Whether a box shares a volume with the domain.
    fn overlaps(&self, aabb: Aabb) -> bool {
        let slack = 1e-9 * self.bounds.diameter() + rounding(self.bounds);
        self.tree.meeting(aabb).into_iter().any(|cell| Cell::of(self.mesh, cell).overlaps(aabb, slack))
    }

    fn check_point(&self, point: Point, noun: &str, key: String) -> Result<(), Fault> {
        if self.locate(point).is_some() {
            return Ok(());
        }
        let message = format!("the {noun} {} lies outside the domain", show(point, self.mesh.dimension));
        Err(Fault::new(key, message, self.help(Aabb { min: point, max: point })))
    }

    fn check_box(&self, aabb: Aabb, margin: f64, key: String) -> Result<(), Fault> {
        if self.overlaps(widened(aabb, margin)) {
            return Ok(());
        }
        let [min, max] = [aabb.min, aabb.max].map(|corner| show(corner, self.mesh.dimension));
        Err(Fault::new(key, format!("the box from {min} to {max} lies outside the domain"), self.help(aabb)))
    }

    fn help(&self, place: Aabb) -> String {
        let Aabb { min, max } = self.bounds;
        let span = |axis: usize| {
            let [from, to] = [min, max].map(|corner| number(corner[axis]));
            format!("{} from {from} to {to}", ["x", "y", "z"][axis])
        };
        let last = self.mesh.dimension - 1;
        let spans = format!("{} and {}", (0..last).map(span).collect::<Vec<_>>().join(", "), span(last));
        if (0..=last).all(|axis| min[axis] < place.max[axis] && place.min[axis] < max[axis]) {
            format!("the domain spans {spans}, but this place is in a hole or beyond its outline")
        } else {
            format!("the domain spans {spans}")
        }
    }
}

fn reach(cell: Aabb) -> f64 {
    POINT_SLACK * cell.diameter() + rounding(cell)
}

/// Checks that every well and goal lies in the domain. [`Locator::locate`] finds each point that passes.
///
/// # Errors
/// At the first one that does not.
pub fn check_places(mesh: &CoarseMesh, pde: &Pde, goals: &[Goal]) -> Result<(), Fault> {
    let locator = Locator::new(mesh);
    for (index, well) in pde.wells.iter().enumerate() {
        locator.check_point(well.at, "well at", format!("well[{index}].at"))?;
    }
    for (index, goal) in goals.iter().enumerate() {
        let key = |name: &str| format!("quantity[{index}].{name}");
        match *goal {
            Goal::Point(at) => locator.check_point(at, "point", key("at"))?,
            Goal::Average(aabb) => locator.check_box(aabb, 0.0, key("box"))?,
            Goal::SmoothedBox { region, width } => locator.check_box(region, SMOOTHED_REACH * width, key("box"))?,
            Goal::Integral { .. } | Goal::Flux(_) => {}
        }
    }
    Ok(())
}
