//! Points, boxes and rings, as several tables give them.

use crate::document::item::Item;
use crate::error::Error;
use crate::limits;
use crate::model::geometry::{AXES, Aabb, Point};

pub(super) fn example_point(dimension: usize) -> &'static str {
    if dimension == 2 { "[0.5, 0.5]" } else { "[0.5, 0.5, 0.5]" }
}

pub(super) fn example_box(dimension: usize) -> &'static str {
    if dimension == 2 { "[[0, 0], [1, 1]]" } else { "[[0, 0, 0], [1, 1, 1]]" }
}

pub(super) fn point(item: Item<'_>, dimension: usize) -> Result<Point, Error> {
    let help = || format!("write a point like {}", example_point(dimension));
    let Ok(coordinates) = item.list(usize::MAX, "") else {
        return Err(item.error(format!("a point of `{}` must be a list of coordinates", item.key), help()));
    };
    if coordinates.len() != dimension {
        let message = format!("a point of `{}` needs {dimension} coordinates, not {}", item.key, coordinates.len());
        return Err(item.error(message, help()));
    }
    let mut point = [0.0; 3];
    for (coordinate, item) in point.iter_mut().zip(coordinates) {
        let wanted = format!("made of coordinates within ±{:e}", limits::COORDINATE);
        *coordinate = item.number_that(|x| x.abs() <= limits::COORDINATE, &wanted, "use a larger unit of length")?;
    }
    Ok(point)
}

/// The two items that a box consists of.
fn two_corners(item: Item<'_>, dimension: usize) -> Result<[Item<'_>; 2], Error> {
    match item.list(usize::MAX, "").as_deref() {
        Ok(&[first, second]) if first.is_list() => Ok([first, second]),
        _ => Err(item.error(
            format!("a box of `{}` must be given by two opposite corners", item.key),
            format!("write it like {}", example_box(dimension)),
        )),
    }
}

/// The number of coordinates of a box's first corner.
pub(super) fn dimension_of_box(item: Item<'_>) -> Result<usize, Error> {
    let [corner, _] = two_corners(item, 2)?;
    match corner.list(usize::MAX, "")?.len() {
        dimension @ (2 | 3) => Ok(dimension),
        other => Err(corner.error(
            format!("a corner needs 2 or 3 coordinates, not {other}"),
            "domains are 2-D or 3-D; for a 1-D problem take a strip with insulated sides",
        )),
    }
}

/// A box with a volume, from any two opposite corners.
pub(super) fn solid_box(item: Item<'_>, dimension: usize) -> Result<Aabb, Error> {
    let [first, second] = two_corners(item, dimension)?;
    let aabb = Aabb::around([point(first, dimension)?, point(second, dimension)?]);
    match (0..dimension).find(|&axis| aabb.min[axis] == aabb.max[axis]) {
        Some(axis) => Err(item.error(
            format!("the box is flat: both corners have {} = {}", AXES[axis], aabb.min[axis]),
            format!("give two opposite corners, not a range per axis: {}", example_box(dimension)),
        )),
        None => Ok(aabb),
    }
}

/// Points of which none repeats the one before.
pub(super) fn polyline(item: Item<'_>) -> Result<Vec<Point>, Error> {
    let vertices = item.list(limits::VERTICES, "[[0, 0], [1, 0], [0, 1]]")?;
    let mut points = vertices.into_iter().map(|vertex| point(vertex, 2)).collect::<Result<Vec<_>, _>>()?;
    points.dedup();
    Ok(points)
}

/// A polygon's vertices, without the first one repeated at the end.
pub(super) fn ring(item: Item<'_>) -> Result<Vec<[f64; 2]>, Error> {
    let mut points = polyline(item)?;
    if points.first() == points.last() {
        points.pop();
    }
    if points.len() < 3 {
        let message = "a polygon needs at least three different vertices";
        return Err(item.error(message, "write it like [[0, 0], [1, 0], [0, 1]]"));
    }
    Ok(points.into_iter().map(|[x, y, _]| [x, y]).collect())
}
