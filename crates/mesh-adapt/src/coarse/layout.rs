//! All that a coarse mesh has to follow, checked and with rounded coordinates snapped to the boundary.

use problem::{Aabb, Domain, Fault, FluxPart, Part, Point, Shape};

use super::box_tree::BoxTree;
use super::geometry::Geometry;
use super::ring::{self, Ring};
use super::snapping::{Snapper, boundary_edges};
use super::vector::{clamped, rounding};

/// Points closer than this share of the domain's diameter are one point.
const RESOLUTION: f64 = 1e-8;
/// A polyline's point may miss the boundary by this share of its segments. Snapping it moves no part of the domain.
pub(super) const POLYLINE_SLACK: f64 = 1e-3;
/// A zone's vertex may miss the boundary by this share of its edges. Snapping it changes the zone, so little is
/// allowed.
const ZONE_SLACK: f64 = 1e-5;
/// The diameters at which the squared areas of the smallest cells stay within the range of floating-point numbers.
const DIAMETERS: std::ops::RangeInclusive<f64> = 1e-60..=1e60;
/// The share of the diameter that the rounding error of coordinates may reach.
const MOST_ROUNDING: f64 = 1e-5;
/// Each side of a box of the domain must be longer than this many tolerances.
const THINNEST_BOX: f64 = 10.0;

/// The geometry in the form that the meshers use.
pub(super) struct Layout<'a> {
    pub dimension: usize,
    pub domain: &'a Domain,
    /// The domain's bounding box.
    pub bounds: Aabb,
    /// The distance below which points are not told apart.
    pub tolerance: f64,
    /// A polygon's outline and then its holes, or the footprint of each box. All run counter-clockwise.
    pub rings: Vec<Ring>,
    /// The prism of each zone; `None` for a Gmsh region.
    pub zones: Vec<Option<Prism>>,
    /// The boxes of `average` goals, and the part of the domain below each plane on which an expression jumps.
    pub guides: Vec<Prism>,
    /// The part of each boundary entry.
    pub boundaries: Vec<Part>,
    /// The flux goals, with their indices among all goals.
    pub fluxes: Vec<(usize, FluxPart)>,
    /// The points of 2-D polylines that lie on the boundary.
    pub polyline_points: Vec<Point>,
    /// The boxes of the domain, or the bounds of its rings.
    pieces: BoxTree,
}

/// A polygon extended along z.
pub(super) struct Prism {
    pub ring: Ring,
    /// The prism's bounds, cut off at the domain's bounding box.
    pub bounds: Aabb,
}

impl<'a> Layout<'a> {
    pub fn new(geometry: &Geometry<'a>) -> Result<Self, Fault> {
        let Geometry { dimension, domain, .. } = *geometry;
        let bounds = domain.bounding_box();
        let tolerance = tolerance(bounds)?;
        let rings = rings(domain, dimension, tolerance)?;
        let pieces = match domain {
            Domain::Boxes(boxes) => BoxTree::new(boxes.iter().copied()),
            _ => BoxTree::new(rings.iter().map(Ring::bounds)),
        };
        let edges = match domain {
            Domain::Mesh(mesh) if dimension == 2 => boundary_edges(mesh),
            _ => rings.iter().flat_map(Ring::edges).collect(),
        };
        let mut snapper = Snapper::new(edges, tolerance);
        let zones = zone_prisms(&geometry.zones, &snapper, bounds, tolerance)?;

        // Cutting a given mesh leaves slivers, which cost more than integrating over a box that it does not follow.
        let is_generated = !matches!(domain, Domain::Mesh(_));
        let guides = geometry.average_boxes.iter().filter(|_| is_generated).chain(&geometry.below_jumps);
        let mut guides: Vec<Prism> = guides.map(|&aabb| Prism::of_box(aabb, bounds)).collect();
        // A line that only grazes a corner leaves no polygon.
        let slanted = geometry.beside_jumps.iter().filter_map(|polygon| Ring::simple(polygon, tolerance, "").ok());
        guides.extend(slanted.map(|ring| Prism::of_ring(ring, bounds)));
        if dimension == 2 && is_generated {
            snapper.set_junctions(zones.iter().flatten().chain(&guides).flat_map(|prism| prism.ring.edges()));
        }

        let mut polyline_points = Vec::new();
        let mut snapped = |part: &Part| match part {
            Part::Points(points) if dimension == 2 => {
                let points = snapper.snap_path(points, POLYLINE_SLACK, bounds.diameter());
                polyline_points.extend(points.iter().filter(|&&point| snapper.holds(point)));
                Part::Points(points)
            }
            _ => part.clone(),
        };
        let boundaries = geometry.boundaries.iter().map(|boundary| snapped(boundary.on)).collect();
        let fluxes = (geometry.fluxes.iter())
            .map(|&(goal, on)| {
                (goal, FluxPart { entries: on.entries.clone(), part: on.part.as_ref().map(&mut snapped) })
            })
            .collect();
        Ok(Self {
            dimension,
            domain,
            bounds,
            tolerance,
            rings,
            zones,
            guides,
            boundaries,
            fluxes,
            polyline_points,
            pieces,
        })
    }

    /// Whether a point lies in a domain of boxes or in a polygon.
    pub fn contains(&self, point: Point) -> bool {
        let near = self.pieces.near(point, 0.0);
        match self.domain {
            Domain::Boxes(_) => !near.is_empty(),
            _ => near.into_iter().filter(|&ring| self.rings[ring].contains(point)).count() == 1,
        }
    }

    /// The zones that have a shape, and then the guides.
    pub fn prisms(&self) -> impl Iterator<Item = &Prism> {
        self.zones.iter().flatten().chain(&self.guides)
    }

    /// The box around each segment or rectangle of the parts that are given by points.
    pub fn patches(&self) -> impl Iterator<Item = Aabb> {
        let parts = self.boundaries.iter().chain(self.fluxes.iter().filter_map(|(_, on)| on.part.as_ref()));
        let points = parts.filter_map(|part| if let Part::Points(points) = part { Some(points) } else { None });
        points.flat_map(|points| points.windows(2)).map(|ends| clamped(Aabb::around([ends[0], ends[1]]), self.bounds))
    }
}

impl Prism {
    fn of_box(aabb: Aabb, domain: Aabb) -> Self {
        let bounds = clamped(aabb, domain);
        Self { ring: Ring::footprint(bounds), bounds }
    }

    /// Over the domain's whole height.
    fn of_ring(ring: Ring, domain: Aabb) -> Self {
        let mut extent = ring.bounds();
        extent.min[2] = domain.min[2];
        extent.max[2] = domain.max[2];
        Self { ring, bounds: clamped(extent, domain) }
    }
}

/// The checked rings of a domain, as in [`Layout::rings`]. A Gmsh mesh has none.
fn rings(domain: &Domain, dimension: usize, tolerance: f64) -> Result<Vec<Ring>, Fault> {
    match domain {
        Domain::Boxes(boxes) => {
            check_thickness(boxes, dimension, tolerance)?;
            Ok(boxes.iter().copied().map(Ring::footprint).collect())
        }
        Domain::Polygon { outline, holes } => ring::polygon(outline, holes, tolerance),
        Domain::Mesh(_) => Ok(Vec::new()),
    }
}

/// The prism of each zone, with a polygon's vertices snapped to the boundary; `None` for a Gmsh region.
fn zone_prisms(
    shapes: &[&Shape],
    snapper: &Snapper,
    bounds: Aabb,
    tolerance: f64,
) -> Result<Vec<Option<Prism>>, Fault> {
    let mut prisms = Vec::new();
    for (index, shape) in shapes.iter().enumerate() {
        prisms.push(match shape {
            Shape::Box(aabb) => Some(Prism::of_box(*aabb, bounds)),
            Shape::Polygon(vertices) => {
                let ring = Ring::simple(vertices, tolerance, &format!("zone[{index}].polygon"))?;
                let ring = Ring::new(snapper.snap_path(&ring.vertices, ZONE_SLACK, bounds.diameter()));
                Some(Prism::of_ring(ring, bounds))
            }
            Shape::Region(_) => None,
        });
    }
    Ok(prisms)
}

/// The distance below which points are not told apart, unless the domain is of a size that cannot be meshed.
fn tolerance(bounds: Aabb) -> Result<f64, Fault> {
    let diameter = bounds.diameter();
    if !DIAMETERS.contains(&diameter) {
        let help = "choose a unit of length in which it measures between 1e-60 and 1e60";
        return Err(Fault::new("domain", format!("the domain measures {diameter:.1e} across"), help));
    }
    if rounding(bounds) > MOST_ROUNDING * diameter {
        let message = "the domain is so small for its distance from the origin that rounding blurs it";
        return Err(Fault::new("domain", message, "subtract an offset from all coordinates"));
    }
    Ok(RESOLUTION * diameter + rounding(bounds))
}

fn check_thickness(boxes: &[Aabb], dimension: usize, tolerance: f64) -> Result<(), Fault> {
    let thinnest = THINNEST_BOX * tolerance;
    match boxes.iter().position(|aabb| aabb.extent()[..dimension].iter().any(|&side| side <= thinnest)) {
        None => Ok(()),
        Some(index) => Err(Fault::new(
            format!("domain.boxes[{index}]"),
            "the box is too thin for the size of the domain",
            format!("each side must be longer than {thinnest:.1e}"),
        )),
    }
}
