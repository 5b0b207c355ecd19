//! The part of a problem that its whole field depends on.

use std::collections::BTreeSet;

use field_kl::{Datum, Structure};
use problem::{Aabb, Covariance, Domain, Fault, FieldSpec, Kernel, Pde, Point, RandomSpec, Shape, ZonedData, Zoning};
use serde::Serialize;

use crate::lattice::frame::{Frame, norm};

/// A measurement that is this many correlation lengths from a box has no correlation with the field in it. The
/// exponential kernel is at 1e-9 there, and rougher ones reach further by the root of their smoothness.
const REACH: f64 = 21.0;

/// Whether a problem's field has no last term: it has a kernel that nothing truncates, or a zone has its own.
pub fn is_whole(pde: &Pde) -> bool {
    let random = &pde.field.random;
    let varies = random.covariance().structures.iter().any(|kernel| kernel.variance > 0.0);
    (varies && !random.is_truncated()) || pde.zones.iter().any(|zone| zone.covariance.is_some())
}

/// Which of the independent fields, or *units*, holds where. Unit 0 is that of `[field]`.
pub fn zoning(pde: &Pde) -> Zoning {
    Zoning::new(pde, |zone| zone.covariance.is_some())
}

/// All that a whole field is built from, and exactly the content of its key.
pub(crate) struct Inputs {
    pub dimension: usize,
    pub bounding_box: Aabb,
    pub structures: Vec<Placed>,
    /// The nugget of each unit.
    pub nuggets: Vec<f64>,
    pub constant_variance: f64,
    pub measurements: Vec<Measured>,
}

/// One of the independent fields.
struct Unit {
    /// The key of the table that states it.
    table: String,
    covariance: Covariance,
    outline: Vec<Point>,
}

/// A structure of one unit's covariance, and the lattice that it is drawn on.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Placed {
    pub unit: usize,
    pub kernel: Kernel,
    pub frame: Frame,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Measured {
    pub at: Point,
    pub unit: usize,
    /// The measured value less the prior mean.
    pub residual: f64,
    /// The standard deviation of the measurement's error and the nugget together.
    pub noise: f64,
}

impl Measured {
    pub fn datum(&self) -> Datum {
        Datum { at: self.at, residual: self.residual, noise: self.noise }
    }
}

impl Inputs {
    /// The patterns list every field, so that a new one does not compile until it is put in or left out here.
    pub fn new(pde: &Pde) -> Result<Self, Fault> {
        let Pde { dimension, domain, field, zones, source: _, wells: _, boundaries: _ } = pde;
        // The mean counts only at the measurements. A whole field has no explicit modes, and `covariance` has the rest.
        let FieldSpec { random, mean: _ } = field;
        let RandomSpec { constant_variance, measurements, kernel: _, nested: _, nugget: _, modes: _ } = random;
        let mut units = vec![Unit { table: "field".into(), covariance: random.covariance(), outline: outline(domain) }];
        for (index, zone) in zones.iter().enumerate() {
            units.extend(zone.covariance.clone().map(|covariance| Unit {
                table: format!("zone[{index}]"),
                covariance,
                outline: zone_outline(&zone.shape, domain),
            }));
        }
        let zoning = zoning(pde);
        let mean = ZonedData::mean(pde);
        let measured = |measurement: &problem::Measurement| {
            let at = measurement.at;
            let unit = zoning.piece_at(0, at);
            let residual = measurement.log_a - mean.piece_at(0, at).unchecked_at(at);
            Measured { at, unit, residual, noise: measurement.noise.hypot(units[unit].covariance.nugget.sqrt()) }
        };
        let measurements: Vec<Measured> = measurements.iter().map(measured).collect();

        let mut structures = Vec::new();
        for (unit, Unit { table, covariance: Covariance { structures: kernels, nugget: _ }, outline }) in
            units.iter().enumerate()
        {
            for (index, &kernel) in kernels.iter().enumerate().filter(|(_, kernel)| kernel.variance > 0.0) {
                let table = index.checked_sub(1).map_or(table.clone(), |nested| format!("{table}.nested[{nested}]"));
                let structure = Structure::new(&kernel, &table)?;
                let sites = measurements.iter().filter(|measured| measured.unit == unit).map(|measured| measured.at);
                structures.push(Placed { unit, kernel, frame: frame(*dimension, &kernel, &structure, outline, sites) });
            }
        }
        Ok(Self {
            dimension: *dimension,
            bounding_box: domain.bounding_box(),
            structures,
            nuggets: units.iter().map(|unit| unit.covariance.nugget).collect(),
            constant_variance: *constant_variance,
            measurements,
        })
    }
}

/// The frame around an outline, and around the sites that the field there depends on.
fn frame(
    dimension: usize,
    kernel: &Kernel,
    structure: &Structure,
    outline: &[Point],
    sites: impl Iterator<Item = Point>,
) -> Frame {
    let around = |points: &[Point]| Frame::around(dimension, kernel, structure, points);
    let inner = around(outline);
    let reach = REACH / (2.0 * kernel.smoothness.unwrap_or(1.0)).min(1.0).sqrt();
    let near: Vec<Point> = sites.filter(|&site| norm(inner.beyond(site)) <= reach * inner.length).collect();
    if near.iter().all(|&site| inner.holds(site)) { inner } else { around(&[outline, &near].concat()) }
}

fn corners(aabb: Aabb) -> impl Iterator<Item = Point> {
    (0..8).map(move |corner| std::array::from_fn(|axis| [aabb.min, aabb.max][corner >> axis & 1][axis]))
}

/// Points whose convex hull holds the domain.
fn outline(domain: &Domain) -> Vec<Point> {
    match domain {
        Domain::Boxes(boxes) => boxes.iter().copied().flat_map(corners).collect(),
        Domain::Polygon { outline, .. } => outline.iter().map(|&[x, y]| [x, y, 0.0]).collect(),
        Domain::Mesh(mesh) => mesh.nodes.clone(),
    }
}

/// Points whose convex hull holds the part of a zone that lies in the domain.
fn zone_outline(shape: &Shape, domain: &Domain) -> Vec<Point> {
    let bounds = domain.bounding_box();
    let points: Vec<Point> = match (shape, domain) {
        (Shape::Box(aabb), _) => corners(*aabb).collect(),
        (Shape::Polygon(ring), _) => {
            ring.iter().flat_map(|&[x, y]| [bounds.min[2], bounds.max[2]].map(|z| [x, y, z])).collect()
        }
        (Shape::Region(name), Domain::Mesh(mesh)) => {
            let regions = mesh.regions.iter().filter(|region| region.name == *name);
            let cells = regions.flat_map(|region| &region.elements).map(|&cell| &mesh.cells[cell as usize]);
            let nodes: BTreeSet<u32> = cells.flat_map(|cell| &cell.nodes[..cell.kind.corners()]).copied().collect();
            nodes.into_iter().map(|node| mesh.nodes[node as usize]).collect()
        }
        (Shape::Region(_), _) => Vec::new(),
    };
    let within =
        |at: Point| -> Point { std::array::from_fn(|axis| at[axis].max(bounds.min[axis]).min(bounds.max[axis])) };
    if points.is_empty() {
        outline(domain)
    } else if points.iter().all(|&at| within(at) == at) {
        points
    } else {
        corners(Aabb::around(points)).map(within).collect()
    }
}
