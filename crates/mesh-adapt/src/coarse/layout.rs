//! All that a coarse mesh has to follow, checked and with rounded coordinates mended.

use problem::{Aabb, Domain, Fault, FluxPart, Goal, Part, Pde, Point, Shape};

use super::box_tree::BoxTree;
use super::mending;
use super::rim::Rim;
use super::ring::{self, Ring};

/// Points closer than this share of the domain's diameter are one point.
const RESOLUTION: f64 = 1e-8;
/// A polyline's point may miss the boundary by this share of its segments. Mending that moves no part of the domain.
pub(super) const POLYLINE_SLACK: f64 = 1e-3;
/// The same for a zone's vertex. Mending that changes the zone, so it is allowed much less.
const ZONE_SLACK: f64 = 1e-5;

pub(super) struct Layout<'a> {
    pub dimension: usize,
    pub domain: &'a Domain,
    pub bounds: Aabb,
    /// The distance below which points are not told apart.
    pub tolerance: f64,
    /// A polygon's outline and then its holes, or the footprint of each box. All run counter-clockwise.
    pub rings: Vec<Ring>,
    /// One for each zone; `None` for a Gmsh region.
    pub zones: Vec<Option<Prism>>,
    /// The boxes of `average` goals, and the part of the domain below each plane on which an expression jumps.
    pub guides: Vec<Prism>,
    /// The part of each boundary entry.
    pub boundaries: Vec<Part>,
    /// The flux goals, with their indices among all goals.
    pub fluxes: Vec<(usize, FluxPart)>,
    /// The points of 2-D polylines that lie on the boundary.
    pub marks: Vec<Point>,
    /// The boxes of the domain, or the bounds of its rings.
    pieces: BoxTree,
}

/// A polygon extended along z.
pub(super) struct Prism {
    pub ring: Ring,
    /// Cut off at the domain's bounding box.
    pub bounds: Aabb,
}

impl<'a> Layout<'a> {
    pub fn new(pde: &'a Pde, goals: &[Goal]) -> Result<Self, Fault> {
        let bounds = pde.domain.bounding_box();
        let tolerance = tolerance(bounds)?;
        let (rings, pieces) = match &pde.domain {
            Domain::Boxes(boxes) => {
                check_thickness(boxes, pde.dimension, tolerance)?;
                (boxes.iter().copied().map(Ring::footprint).collect(), BoxTree::new(boxes.iter().copied()))
            }
            Domain::Polygon { outline, holes } => {
                let rings = ring::polygon(outline, holes, tolerance)?;
                let pieces = BoxTree::new(rings.iter().map(Ring::bounds));
                (rings, pieces)
            }
            Domain::Mesh(_) => (Vec::new(), BoxTree::new([])),
        };
        let edges = match &pde.domain {
            Domain::Mesh(mesh) if pde.dimension == 2 => mending::rim(mesh),
            _ => rings.iter().flat_map(Ring::edges).collect(),
        };
        let mut rim = Rim::new(edges, tolerance);

        let mut zones = Vec::new();
        for (index, zone) in pde.zones.iter().enumerate() {
            zones.push(match &zone.shape {
                Shape::Box(aabb) => Some(Prism::of_box(*aabb, bounds)),
                Shape::Polygon(vertices) => {
                    let ring = Ring::simple(vertices, tolerance, &format!("zone[{index}].polygon"))?;
                    let ring = Ring::new(rim.attract(&ring.vertices, ZONE_SLACK, bounds.diameter()));
                    let mut extent = ring.bounds();
                    (extent.min[2], extent.max[2]) = (bounds.min[2], bounds.max[2]);
                    Some(Prism { ring, bounds: clamped(extent, bounds) })
                }
                Shape::Region(_) => None,
            });
        }

        // Cutting a given mesh leaves slivers, which cost more than integrating over a box that it does not follow.
        let guides = averages(goals).filter(|_| !matches!(pde.domain, Domain::Mesh(_))).chain(below_jumps(pde, goals));
        let guides: Vec<Prism> = guides.map(|aabb| Prism::of_box(aabb, bounds)).collect();
        if pde.dimension == 2 && !matches!(pde.domain, Domain::Mesh(_)) {
            rim.set_junctions(zones.iter().flatten().chain(&guides).flat_map(|prism| prism.ring.edges()));
        }

        let mut marks = Vec::new();
        let mut mended = |part: &Part| match part {
            Part::Points(points) if pde.dimension == 2 => {
                let points = rim.attract(points, POLYLINE_SLACK, bounds.diameter());
                marks.extend(points.iter().filter(|&&point| rim.holds(point)));
                Part::Points(points)
            }
            _ => part.clone(),
        };
        let boundaries = pde.boundaries.iter().map(|boundary| mended(&boundary.on)).collect();
        let fluxes = fluxes(goals)
            .map(|(goal, on)| (goal, FluxPart { entries: on.entries.clone(), part: on.part.as_ref().map(&mut mended) }))
            .collect();
        let (dimension, domain) = (pde.dimension, &pde.domain);
        Ok(Self { dimension, domain, bounds, tolerance, rings, zones, guides, boundaries, fluxes, marks, pieces })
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
}

pub(super) fn averages(goals: &[Goal]) -> impl Iterator<Item = Aabb> {
    goals.iter().filter_map(|goal| if let Goal::Average(aabb) = goal { Some(*aabb) } else { None })
}

/// For each plane on which the conductivity, the source or a weight jumps, the part of the bounding box below it.
pub(super) fn below_jumps(pde: &Pde, goals: &[Goal]) -> Vec<Aabb> {
    let bounds = pde.domain.bounding_box();
    let of_zones = pde.zones.iter().flat_map(|zone| [&zone.mean, &zone.source]).flatten();
    let weights =
        goals.iter().filter_map(|goal| if let Goal::Integral { weight } = goal { Some(weight) } else { None });
    let expressions =
        [&pde.field.mean, &pde.source].into_iter().chain(&pde.field.random.modes).chain(of_zones).chain(weights);
    let mut boxes = Vec::new();
    for axis in 0..pde.dimension {
        let mut planes: Vec<f64> = expressions.clone().flat_map(|expression| expression.jump_planes(axis)).collect();
        planes.retain(|&at| bounds.min[axis] < at && at < bounds.max[axis]);
        planes.sort_by(f64::total_cmp);
        planes.dedup();
        boxes.extend(planes.into_iter().map(|at| {
            let mut below = bounds;
            below.max[axis] = at;
            below
        }));
    }
    boxes
}

pub(super) fn fluxes(goals: &[Goal]) -> impl Iterator<Item = (usize, &FluxPart)> {
    goals
        .iter()
        .enumerate()
        .filter_map(|(index, goal)| if let Goal::Flux(on) = goal { Some((index, on)) } else { None })
}

/// A bound on the rounding error of coordinates within a box.
pub(super) fn rounding(bounds: Aabb) -> f64 {
    8.0 * f64::EPSILON * bounds.min.iter().chain(&bounds.max).fold(0.0, |largest, x| x.abs().max(largest))
}

fn clamped(aabb: Aabb, to: Aabb) -> Aabb {
    let clamp = |point: Point| std::array::from_fn(|axis| point[axis].max(to.min[axis]).min(to.max[axis]));
    Aabb { min: clamp(aabb.min), max: clamp(aabb.max) }
}

fn tolerance(bounds: Aabb) -> Result<f64, Fault> {
    let diameter = bounds.diameter();
    // Squared areas of the smallest cells must stay within the range of floating-point numbers.
    if !(1e-60..=1e60).contains(&diameter) {
        let help = "choose a unit of length in which it measures between 1e-60 and 1e60";
        return Err(Fault::new("domain", format!("the domain measures {diameter:.1e} across"), help));
    }
    if rounding(bounds) > 1e-5 * diameter {
        let message = "the domain is so small for its distance from the origin that rounding blurs it";
        return Err(Fault::new("domain", message, "subtract an offset from all coordinates"));
    }
    Ok(RESOLUTION * diameter + rounding(bounds))
}

fn check_thickness(boxes: &[Aabb], dimension: usize, tolerance: f64) -> Result<(), Fault> {
    let thinnest = 10.0 * tolerance;
    match boxes.iter().position(|aabb| aabb.extent()[..dimension].iter().any(|&side| side <= thinnest)) {
        None => Ok(()),
        Some(index) => Err(Fault::new(
            format!("domain.boxes[{index}]"),
            "the box is too thin for the size of the domain",
            format!("each side must be longer than {thinnest:.1e}"),
        )),
    }
}
