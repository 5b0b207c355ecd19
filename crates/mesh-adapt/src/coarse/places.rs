//! Refuses wells and goals that miss the domain.

use problem::{AXES, Aabb, Fault, Goal, Pde, Point, show_coordinate, show_point};

use super::locator::Locator;
use super::mesh::CoarseMesh;
use super::vector::{point_box, widened};

/// This many widths from its box, the weight of a smoothed box has fallen below 1e-9.
const SMOOTHED_REACH: f64 = 6.0;

/// Checks that every well and goal lies in the domain. [`Locator::locate`] finds each point that passes.
///
/// # Errors
/// At the first one that does not.
pub fn check_places(mesh: &CoarseMesh, pde: &Pde, goals: &[Goal]) -> Result<(), Fault> {
    let locator = Locator::new(mesh);
    for (index, well) in pde.wells.iter().enumerate() {
        check_point(&locator, well.at, "well at", format!("well[{index}].at"))?;
    }
    for (index, goal) in goals.iter().enumerate() {
        let key = |name: &str| format!("quantity[{index}].{name}");
        match *goal {
            Goal::Point(at) => check_point(&locator, at, "point", key("at"))?,
            Goal::Average(aabb) => check_box(&locator, aabb, 0.0, key("box"))?,
            Goal::SmoothedBox { region, width } => check_box(&locator, region, SMOOTHED_REACH * width, key("box"))?,
            Goal::Integral { .. } | Goal::Flux(_) => {}
        }
    }
    Ok(())
}

fn check_point(locator: &Locator, point: Point, noun: &str, key: String) -> Result<(), Fault> {
    if locator.locate(point).is_some() {
        return Ok(());
    }
    let message = format!("the {noun} {} lies outside the domain", show_point(point, locator.mesh.dimension));
    Err(Fault::new(key, message, help(locator, point_box(point))))
}

fn check_box(locator: &Locator, aabb: Aabb, margin: f64, key: String) -> Result<(), Fault> {
    if locator.overlaps(widened(aabb, margin)) {
        return Ok(());
    }
    let [min, max] = [aabb.min, aabb.max].map(|corner| show_point(corner, locator.mesh.dimension));
    Err(Fault::new(key, format!("the box from {min} to {max} lies outside the domain"), help(locator, aabb)))
}

/// Says where the domain is, for a place that misses it.
fn help(locator: &Locator, place: Aabb) -> String {
    let Aabb { min, max } = locator.bounds;
    let span = |axis: usize| {
        let [from, to] = [min, max].map(|corner| show_coordinate(corner[axis]));
        format!("{} from {from} to {to}", AXES[axis])
    };
    let last = locator.mesh.dimension - 1;
    let spans = format!("{} and {}", (0..last).map(span).collect::<Vec<_>>().join(", "), span(last));
    if (0..=last).all(|axis| min[axis] < place.max[axis] && place.min[axis] < max[axis]) {
        format!("the domain spans {spans}, but this place is in a hole or beyond its outline")
    } else {
        format!("the domain spans {spans}")
    }
}
