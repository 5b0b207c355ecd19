//! From one level's mesh to the next, whose error is smaller by a fixed ratio.

use std::sync::Arc;

use problem::{MeshSettings, Refinement};
use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::indicator::{Indication, Indicator, Summary};
use crate::marking::ErrorLaw;
use crate::mesh::Mesh;
use crate::roots::Roots;

/// A level may miss its tolerance by this factor. Closing that gap would cost a solve for a few cells.
const SLACK: f64 = 1.15;

/// The most that one round of marking tries to gain. Bolder steps make worse meshes.
const BOLDEST: f64 = 2.5;

/// A whole step aims at this share of what halving every cell would gain. It also halves the cells whose error is only
/// this share of the limit, so that it leaves no patches where the errors are about even.
const WHOLE_STEP_GAIN: f64 = 0.85;
const WHOLE_STEP_REACH: f64 = 0.5;

/// A level may take a round of marking for each halving of its error, up to this many.
const MOST_HALVINGS: f64 = 200.0;

/// Rounds of marking that a level may take beyond those.
const SPARE_ROUNDS: usize = 8;

/// No further round is begun once a level has this many times the cells that its ratio calls for.
const MOST_GROWTH: f64 = 1.5;

/// Cells that any budget allows beyond the coarse mesh and two per unknown.
const SPARE_CELLS: usize = 10_000;

/// What a mesh was refined for, and what it reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Adaptation {
    /// What the sum of the indicators was to reach. Zero if they were all zero.
    pub(crate) tolerance: f64,
    /// The sum of the indicators.
    pub(crate) indicated: f64,
    pub(crate) summary: Summary,
}

/// A mesh that is fit to be a level.
pub(crate) struct Refined<Extra> {
    pub(crate) mesh: Arc<Mesh>,
    pub(crate) adaptation: Adaptation,
    /// The indicator of each cell.
    pub(crate) errors: Vec<f64>,
    pub(crate) extra: Extra,
}

impl<Extra> Refined<Extra> {
    fn new(mesh: Arc<Mesh>, Indication { errors, summary, extra }: Indication<Extra>, tolerance: f64) -> Self {
        Self { mesh, adaptation: Adaptation { tolerance, indicated: errors.iter().sum(), summary }, errors, extra }
    }
}

/// A mesh with more cells than this is refused before it takes any memory.
pub(crate) fn most_cells(roots: &Roots, max_unknowns: usize) -> usize {
    max_unknowns.saturating_mul(2).saturating_add(roots.order.len() + SPARE_CELLS)
}

/// Builds the mesh of one level. Each method gives `None` if that is beyond the budget.
pub(crate) struct Refiner<'a, I> {
    pub(crate) indicator: &'a I,
    pub(crate) settings: &'a MeshSettings,
    pub(crate) max_unknowns: usize,
    pub(crate) level: usize,
}

type Outcome<I> = Result<Option<Refined<<I as Indicator>::Extra>>, <I as Indicator>::Error>;

impl<I: Indicator> Refiner<'_, I> {
    pub(crate) fn first(&self, roots: &Arc<Roots>) -> Outcome<I> {
        let mesh = Arc::new(Mesh::first(roots));
        let Some(found) = self.indicator.indicate(&mesh, self.max_unknowns)? else { return Ok(None) };
        let error: f64 = found.errors.iter().sum();
        let tolerance = self.settings.first_tolerance.unwrap_or(error);
        if error <= SLACK * tolerance {
            return Ok(Some(Refined::new(mesh, found, tolerance)));
        }
        self.refine(mesh, found.errors, tolerance, tolerance)
    }

    /// `errors` are the indicators of the last level, if they are still known.
    pub(crate) fn after(&self, mesh: &Arc<Mesh>, last: &Adaptation, mut errors: Option<Vec<f64>>) -> Outcome<I> {
        if errors.is_none() {
            errors = self.indicator.indicate(mesh, self.max_unknowns)?.map(|found| found.errors);
        }
        let Some(errors) = errors else { return Ok(None) };
        // Unless the user has fixed the tolerances, they start anew from a level that is far from its own.
        let is_near = (0.5 * last.tolerance..2.0 * last.tolerance).contains(&last.indicated);
        let keeps_tolerances = is_near || self.settings.first_tolerance.is_some();
        let tolerance = if keeps_tolerances { last.tolerance } else { last.indicated } / self.settings.ratio;
        // A level that was better than its tolerance is still followed by a better one.
        let target = tolerance.min(last.indicated / self.settings.ratio.sqrt());
        self.refine(Arc::clone(mesh), errors, tolerance, target)
    }

    /// Marks and splits until the indicators add up to `target`.
    fn refine(&self, mut mesh: Arc<Mesh>, mut errors: Vec<f64>, tolerance: f64, target: f64) -> Outcome<I> {
        let mut is_whole_step = self.indicator.wants_whole_steps() && self.level > 0;
        let is_single_step = self.settings.refinement == Refinement::Uniform && self.level > 0;
        // Where the indicators do not fall as they should, as when they are noise, a level must still not explode.
        let exponent = mesh.dimension() as f64 / f64::from(self.indicator.order());
        let growth = MOST_GROWTH * self.settings.ratio.powf(exponent);
        let enough = if self.level == 0 { f64::INFINITY } else { growth * mesh.cells().len() as f64 };
        let mut rounds = SPARE_ROUNDS + (errors.iter().sum::<f64>() / target).log2().clamp(0.0, MOST_HALVINGS) as usize;
        loop {
            let Some(finer) = self.split(&mesh, errors, target, std::mem::take(&mut is_whole_step)) else {
                return Ok(None);
            };
            mesh = Arc::new(finer);
            let Some(found) = self.indicator.indicate(&mesh, self.max_unknowns)? else { return Ok(None) };
            rounds -= 1;
            let is_spent = rounds == 0 || mesh.cells().len() as f64 >= enough;
            if is_single_step || is_spent || target == 0.0 || found.errors.iter().sum::<f64>() <= SLACK * target {
                return Ok(Some(Refined::new(mesh, found, tolerance)));
            }
            errors = found.errors;
        }
    }

    /// One round of refinement, or `None` if it splits nothing or gives too many cells.
    fn split(&self, mesh: &Mesh, mut errors: Vec<f64>, target: f64, is_whole_step: bool) -> Option<Mesh> {
        let splits = if self.settings.refinement == Refinement::Uniform || target == 0.0 {
            mesh.cells().iter().map(|cell| u8::from(cell.address.depth < Address::DEEPEST)).collect()
        } else {
            let law = ErrorLaw { dimension: mesh.dimension(), order: self.indicator.order() };
            let (gain, reach) = if is_whole_step {
                (WHOLE_STEP_GAIN * f64::from(1 << law.order), WHOLE_STEP_REACH)
            } else {
                ((errors.iter().sum::<f64>() / target).clamp(SLACK, BOLDEST), 1.0)
            };
            law.raise_to_floor(&mut errors, &mesh.volumes(), self.settings.ratio.powf(-0.5 * self.level as f64));
            law.splits(mesh, &errors, errors.iter().sum::<f64>() / gain, reach)
        };
        let most_cells = most_cells(mesh.roots(), self.max_unknowns);
        let at_least: usize = splits.iter().map(|&splits| mesh.corners().pow(splits.into())).sum();
        let finer = (at_least > splits.len() && at_least <= most_cells).then(|| mesh.refined(splits))?;
        (finer.cells().len() <= most_cells).then_some(finer)
    }
}
