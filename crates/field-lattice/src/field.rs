//! The field, ready to be drawn.

use std::sync::{Arc, OnceLock};

use lane_solve::{InstructionSet, Lanes, Simd, lanes_of, with_lanes};
use problem::{Fault, Pde, Point};

use crate::closure::medium::Medium;
use crate::conditioning::Conditioning;
use crate::expansion::{Expansion, Prior, Site};
use crate::inputs::Inputs;
use crate::octaves::pyramid::Pyramid;
use crate::variables::Variables;

/// The random part of `log a`, without truncation. Clones share their data.
///
/// A draw is a linear function of some leading inputs, and of a tail of endlessly many further ones.
#[derive(Clone, Debug)]
pub struct WholeField {
    parts: Arc<Parts>,
    inputs: Arc<InputMap>,
}

/// The field's law.
#[derive(Debug)]
struct Parts {
    expansion: Expansion,
    prior: Prior,
    pyramids: Vec<Pyramid>,
    /// One for each structure, derived on first use.
    media: Vec<OnceLock<Medium>>,
}

/// How a draw follows from its inputs.
#[derive(Debug)]
struct InputMap {
    /// The anchors, and then the measurements.
    sites: Vec<Site>,
    variables: Variables,
    /// It is derived on first use, which a cached run never gets to.
    conditioning: OnceLock<Conditioning>,
}

impl InputMap {
    fn new(parts: &Parts, anchors: &[(usize, Point)]) -> Arc<Self> {
        let anchor = |&(unit, at): &(usize, Point)| Site { at, unit, noise: f64::INFINITY, weight: 0.0 };
        Arc::new(Self {
            sites: anchors.iter().map(anchor).chain(parts.expansion.sites.iter().copied()).collect(),
            variables: Variables::new(&parts.expansion, &parts.pyramids, anchors.len()),
            conditioning: OnceLock::new(),
        })
    }
}

impl WholeField {
    /// Splits the field of a problem into roots and bands. It ignores a truncation.
    ///
    /// # Errors
    /// If the measurements contradict each other or the field, if the mean is not finite at one of them, or if a
    /// smoothness is below 0.01.
    pub fn build(pde: &Pde) -> Result<Self, Fault> {
        Self::new(Expansion::new(&Inputs::new(pde)?)?)
    }

    pub(crate) fn new(expansion: Expansion) -> Result<Self, Fault> {
        let pyramids: Vec<Pyramid> =
            expansion.structures.iter().map(|each| Pyramid::new(&each.kernel, each.frame)).collect();
        let parts = Parts {
            prior: Prior::new(&expansion.structures, expansion.constant_variance)?,
            media: pyramids.iter().map(|_| OnceLock::new()).collect(),
            pyramids,
            expansion,
        };
        Ok(Self { inputs: InputMap::new(&parts, &[]), parts: Arc::new(parts) })
    }

    /// The same law with a further leading input, before all others, for each of some points after its unit. They give
    /// the bands' values there, so that Sobol' points and a shift reach what matters most near a well.
    #[must_use]
    pub fn with_anchors(&self, anchors: &[(usize, Point)]) -> Self {
        Self { inputs: InputMap::new(&self.parts, anchors), parts: Arc::clone(&self.parts) }
    }

    pub(crate) fn expansion(&self) -> &Expansion {
        &self.parts.expansion
    }

    pub(crate) fn pyramids(&self) -> &[Pyramid] {
        &self.parts.pyramids
    }

    pub(crate) fn medium(&self, structure: usize) -> &Medium {
        self.parts.media[structure].get_or_init(|| Medium::new(&self.parts.pyramids[structure]))
    }

    pub(crate) fn variables(&self) -> &Variables {
        &self.inputs.variables
    }

    /// The points at which the bands are drawn first: the anchors, and then the measurements.
    pub(crate) fn sites(&self) -> &[Site] {
        &self.inputs.sites
    }

    pub(crate) fn conditioning(&self) -> Option<&Conditioning> {
        let Parts { expansion, prior, pyramids, .. } = &*self.parts;
        let InputMap { sites, variables, conditioning } = &*self.inputs;
        (!sites.is_empty())
            .then(|| conditioning.get_or_init(|| Conditioning::new(expansion, prior, pyramids, sites, variables)))
    }

    /// The number of leading inputs, without a separate constant term.
    pub fn inputs(&self) -> usize {
        self.variables().leading
    }

    /// The standard deviation of the separate constant term: 0 if there is none, or if measurements tie it to the rest.
    pub fn constant_deviation(&self) -> f64 {
        if self.is_conditioned() { 0.0 } else { self.expansion().constant_variance.sqrt() }
    }

    /// The number of measurements that have changed the field's law.
    pub fn measurements(&self) -> usize {
        self.expansion().sites.len()
    }

    /// Whether measurements have changed the field's law.
    pub fn is_conditioned(&self) -> bool {
        self.measurements() > 0
    }

    /// For each mode among the leading inputs, largest first: its mean variance before conditioning, times the measure
    /// of the domain's bounding box.
    pub fn eigenvalues(&self) -> Vec<f64> {
        self.variables().leading_variances.iter().map(|variance| variance * self.expansion().volume).collect()
    }

    /// The share of all structures' variance, before conditioning, that the modes among the leading inputs have.
    pub fn energy(&self) -> f64 {
        (self.variables().leading_variances.iter().sum::<f64>() / self.variance()).min(1.0)
    }

    /// The sum of all structures' variances.
    pub(crate) fn variance(&self) -> f64 {
        self.pyramids().iter().map(|pyramid| pyramid.variance).sum()
    }

    /// Whether the bands have so much variance that finer cells add much to the field.
    pub fn is_rough(&self) -> bool {
        self.pyramids().iter().any(Pyramid::is_rough)
    }

    /// What the user should know, each in lower case and without a full stop.
    pub fn warnings(&self) -> Vec<String> {
        self.expansion().warnings.clone()
    }

    /// The kriging mean less the prior mean, at a point of a unit.
    pub fn mean_shift_at(&self, unit: usize, at: Point) -> f64 {
        self.parts.prior.mean_shift(&self.expansion().sites, unit, at)
    }

    /// The standard deviation at points, each after its unit. It has the constant term's part, but not the nugget's.
    pub fn deviations_at(&self, points: &[(usize, Point)]) -> Vec<f64> {
        with_lanes!(InstructionSet::best(), |s| self.deviations_on(s, points))
    }

    fn deviations_on<S: Simd>(&self, s: S, points: &[(usize, Point)]) -> Vec<f64> {
        let prior = &self.parts.prior;
        let mut deviations = Vec::with_capacity(points.len());
        for points in points.chunks(S::F64_LANES) {
            let with = |site: &Site| s.by_lane(|lane| prior.between((site.unit, site.at), points[lane % points.len()]));
            let covariances: Vec<S::f64s> = self.sites().iter().map(with).collect();
            let mut weights = covariances.clone();
            let mut work = covariances.clone();
            if let Some(conditioning) = self.conditioning() {
                s.vectorized(
                    #[inline(always)]
                    || conditioning.covariance().solve(s, &mut weights, &mut work),
                );
            }
            for (lane, &point) in points.iter().enumerate() {
                let products = lanes_of(&covariances).iter().zip(lanes_of(&weights)).skip(lane).step_by(S::F64_LANES);
                let explained: f64 = products.map(|(covariance, weight)| covariance * weight).sum();
                deviations.push((prior.between(point, point) - explained).max(0.0).sqrt());
            }
        }
        deviations
    }
}
