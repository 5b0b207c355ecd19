//! The part of a problem that its field depends on.

use problem::{Aabb, Expr, Family, Fault, FieldSpec, Kernel, Measurement, Pde, RandomSpec, Truncation, ZonedData};

use crate::frame::Frame;
use crate::part::Part;
use crate::profile;
use crate::shape::Shape;
use crate::vector::norm;

/// The least ratio of a slanted structure's lengths in the cube. The lag across a thinner one has too few digits.
const THINNEST: f64 = 1e-9;

/// All that a field is built from, and exactly the content of its key.
pub(crate) struct Inputs<'a> {
    pub dimension: usize,
    pub bounding_box: Aabb,
    /// The kernel and the nested structures that have any variance. The first one holds the truncation.
    pub structures: Vec<Kernel>,
    /// The nugget if there are measurements, to whose noise it adds; else 0.
    pub nugget: f64,
    pub modes: &'a [Expr],
    pub constant_variance: f64,
    pub measurements: &'a [Measurement],
    /// The prior mean of `log a` at each measurement.
    pub prior_means: Vec<f64>,
}

impl<'a> Inputs<'a> {
    /// The patterns list every field, so that a new one does not compile until it is put in or left out here.
    pub fn new(pde: &'a Pde) -> Result<Self, Fault> {
        // The zones and the mean count only through the mean at the measurements.
        let Pde { dimension, domain, field, zones, source: _, wells: _, boundaries: _ } = pde;
        if let Some(index) = zones.iter().position(|zone| zone.covariance.is_some()) {
            let message =
                "the zone has a field of its own, so the problem has no expansion with a fixed number of inputs";
            let help = "estimate it with `mlqmc run`, or leave the zone only a `mean` and a `source`";
            return Err(Fault::new(format!("zone[{index}]"), message, help));
        }
        let FieldSpec { random, mean: _ } = field;
        let RandomSpec { kernel, modes, constant_variance, measurements, nested, nugget } = random;
        let bounding_box = domain.bounding_box();
        let mean = ZonedData::mean(pde);
        Ok(Self {
            dimension: *dimension,
            structures: structures(kernel.as_ref(), nested, &Frame::new(*dimension, &bounding_box)?)?,
            bounding_box,
            nugget: if measurements.is_empty() { 0.0 } else { *nugget },
            modes,
            constant_variance: *constant_variance,
            measurements,
            prior_means: measurements
                .iter()
                .map(|measured| mean.piece_at(0, measured.at).unchecked_at(measured.at))
                .collect(),
        })
    }
}

/// The structures that have any variance, checked and each in its one form.
fn structures(kernel: Option<&Kernel>, nested: &[Kernel], frame: &Frame) -> Result<Vec<Kernel>, Fault> {
    let first = kernel.map(|kernel| ("field".to_owned(), kernel));
    let others = nested.iter().enumerate().map(|(index, kernel)| (format!("field.nested[{index}]"), kernel));
    let mut structures = Vec::new();
    for (table, stated) in first.into_iter().chain(others).filter(|(_, kernel)| kernel.variance > 0.0) {
        profile::check_smoothness(stated, &table)?;
        let truncation = kernel.filter(|_| structures.is_empty()).map_or(Truncation::default(), |own| own.truncation);
        structures.push((table, Kernel { truncation, ..effective_kernel(*stated, frame.dimension) }));
    }
    let (tables, structures): (Vec<String>, Vec<Kernel>) = structures.into_iter().unzip();
    if let Shape::Sum(parts) = Shape::new(&structures, 1.0, frame)
        && let Some(index) = parts.iter().position(|part| is_too_thin(part, frame.dimension))
    {
        let message = format!("the structure is slanted, and thinner than {THINNEST:e} of its extent in the domain");
        let help = "turn the domain to lie along its axes, or bring its lengths closer together";
        return Err(Fault::new(format!("{}.length", tables[index]), message, help));
    }
    Ok(structures)
}

fn is_too_thin(part: &Part, dimension: usize) -> bool {
    // The inverse of each of the kernel's lengths, of which at most the box's width counts.
    let rates = || (0..dimension).map(|i| norm(part.images.map(|image| image[i])).max(1.0));
    part.is_slanted() && rates().fold(f64::INFINITY, f64::min) < THINNEST * rates().fold(0.0, f64::max)
}

/// One form for all kernels that give the same field, so that they share a key. Turns without an effect are 0, and an
/// angle that is the only turn is in [0°, 180°).
fn effective_kernel(kernel: Kernel, dimension: usize) -> Kernel {
    let Kernel { smoothness, lengths, angle, variance, truncation, family, tilt } = kernel;
    let is_round =
        |axes: usize| family != Family::SeparableExponential && lengths[..axes].iter().all(|&l| l == lengths[0]);
    let tilt = if dimension == 3 && !is_round(3) { tilt } else { [0.0; 2] };
    let angle = match tilt {
        [0.0, 0.0] if dimension == 1 || is_round(2) => 0.0,
        // `rem_euclid` rounds a tiny negative angle up to 180, and adding zero turns −0 into 0.
        [0.0, 0.0] => angle.rem_euclid(180.0) % 180.0 + 0.0,
        _ => angle,
    };
    Kernel { smoothness, lengths, angle, variance, truncation, family, tilt }
}
