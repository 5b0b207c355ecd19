//! A whole field as plain data, and how that is found. These types are the stored format.

use field_kl::{Datum, Kriging, Structure};
use problem::{Fault, Kernel, Point};
use serde::{Deserialize, Serialize};

use crate::inputs::{Inputs, Measured, Placed};
use crate::lattice::frame::Frame;
use crate::octaves::pyramid::Pyramid;
use crate::root::expansion::expand;
use crate::root::modes::Root;

/// Points along each axis, in 2-D and in 3-D, at which the kriging mean is checked for overshoot.
const PROBE_POINTS: [u32; 2] = [16, 8];

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Expansion {
    pub dimension: usize,
    /// The measure of the domain's bounding box.
    pub volume: f64,
    pub structures: Vec<Expanded>,
    pub units: usize,
    pub constant_variance: f64,
    /// The measurements that are not redundant.
    pub sites: Vec<Site>,
    pub warnings: Vec<String>,
}

/// One structure of a unit's covariance.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Expanded {
    pub unit: usize,
    pub kernel: Kernel,
    pub frame: Frame,
    pub root: Root,
}

/// A measurement. One with infinite noise changes nothing, and stands for an anchor.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Site {
    pub at: Point,
    pub unit: usize,
    /// The standard deviation of the measurement's error and the nugget together.
    pub noise: f64,
    /// The kriging mean is the sum of these times the covariances with the sites.
    pub weight: f64,
}

/// The covariance before conditioning, without the nugget.
#[derive(Debug)]
pub(crate) struct Prior {
    /// Each structure, after its unit.
    pub structures: Vec<(usize, Structure)>,
    constant_variance: f64,
}

impl Prior {
    pub fn new(structures: &[Expanded], constant_variance: f64) -> Result<Self, Fault> {
        let structures = structures.iter().map(|each| Ok((each.unit, Structure::new(&each.kernel, "field")?)));
        Ok(Self { structures: structures.collect::<Result<_, Fault>>()?, constant_variance })
    }

    /// The covariance of two points, each after its unit.
    #[inline]
    pub fn between(&self, (unit, from): (usize, Point), (other_unit, to): (usize, Point)) -> f64 {
        let own = self.structures.iter().filter(|(own, _)| *own == unit && unit == other_unit);
        self.constant_variance + own.map(|(_, structure)| structure.between(from, to)).sum::<f64>()
    }

    /// The kriging mean less the prior mean.
    pub fn mean_shift(&self, sites: &[Site], unit: usize, at: Point) -> f64 {
        sites.iter().map(|site| site.weight * self.between((site.unit, site.at), (unit, at))).sum()
    }
}

impl Expansion {
    pub fn new(inputs: &Inputs) -> Result<Self, Fault> {
        let &Inputs { dimension, bounding_box, constant_variance, .. } = inputs;
        let expanded = |&Placed { unit, kernel, frame }: &Placed| {
            Ok(Expanded { unit, kernel, frame, root: expand(&Pyramid::new(&kernel, frame))? })
        };
        let structures = inputs.structures.iter().map(expanded).collect::<Result<Vec<_>, Fault>>()?;
        let (sites, warning) = krige(inputs, &Prior::new(&structures, constant_variance)?)?;
        Ok(Self {
            dimension,
            volume: bounding_box.extent()[..dimension].iter().product(),
            structures,
            units: inputs.nuggets.len(),
            constant_variance,
            sites,
            warnings: warning.into_iter().collect(),
        })
    }

    /// Whether the parts fit each other, so that evaluating them is safe.
    pub fn is_consistent(&self) -> bool {
        let fits = |each: &Expanded| {
            let varying = each.frame.dimension;
            (1..=self.dimension).contains(&varying) && each.root.is_consistent(&each.frame.half_widths[..varying])
        };
        (2..=3).contains(&self.dimension) && self.structures.iter().all(fits)
    }
}

/// The sites with their weights, and a warning if a measurement is surprising.
fn krige(inputs: &Inputs, prior: &Prior) -> Result<(Vec<Site>, Option<String>), Fault> {
    let measured = &inputs.measurements;
    let data: Vec<Datum> = measured.iter().map(Measured::datum).collect();
    let covariance =
        |i: usize, j: usize| prior.between((measured[i].unit, measured[i].at), (measured[j].unit, measured[j].at));
    let variance =
        (0..data.len()).map(|i| covariance(i, i)).reduce(f64::max).filter(|&variance| variance > 0.0).unwrap_or(1.0);
    let deviation = variance.sqrt();
    let kriging = Kriging::new(&data, deviation, |i, j| covariance(i, j) / variance)?;
    let site = |(&i, weight): (&usize, &f64)| {
        let Measured { at, unit, noise, .. } = measured[i];
        Site { at, unit, noise, weight: weight / deviation }
    };
    let sites: Vec<Site> = kriging.used.iter().zip(&kriging.weights).map(site).collect();

    let count = PROBE_POINTS[inputs.dimension - 2];
    let mut largest: f64 = 0.0;
    // Only a structure can swing, and each unit's frames are around its own part of the domain.
    for Placed { unit, frame, .. } in &inputs.structures {
        for node in 0..count.pow(inputs.dimension as u32) {
            let share = |axis: usize| f64::from(node / count.pow(axis as u32) % count) / f64::from(count - 1);
            let bounds = inputs.bounding_box;
            let at = std::array::from_fn(|axis| bounds.min[axis] + share(axis) * bounds.extent()[axis]);
            if frame.holds(at) {
                largest = largest.max(prior.mean_shift(&sites, *unit, at).abs());
            }
        }
    }
    kriging.check_overshoot(&data, largest / deviation)?;
    Ok((sites, kriging.warning(&data)))
}
