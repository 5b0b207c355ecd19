//! Which control variate is used, and on which level the multilevel sum starts.

use std::sync::Arc;

use sampler::{Control, Error, Importance, Model, ModelError, Projection};

use crate::cache::Cache;
use crate::control::SparseGridControl;
use crate::directions::{Directions, FieldMatrix};
use crate::pilot::{Candidate, Pilot};
use crate::settings::{ControlKind, Settings};
use crate::smolyak::shell_size;

/// No pilot runs on a level whose sample costs more than this: it would rival the estimate itself.
const MOST_PILOT_COST: f64 = 2e6;
/// The first level costs at most this much per sample, or `MOST_COST_RATIO` times as much as level 0. The rules hold
/// for small tolerances, and a loose one should not be made to pay for fine levels.
const MOST_FIRST_LEVEL_COST: f64 = 4e4;
const MOST_COST_RATIO: f64 = 4.0;
/// `Auto` takes the control if it brings the work factor down to this share: the pilot is noisy, and a mean costs too.
const WORTHWHILE: f64 = 0.8;
/// `Auto` also wants the control's mean to this relative error from at most `RELIABLE_NODES` nodes, so that the control
/// never stands in the way of a tolerance.
const RELIABLE_ERROR: f64 = 1e-6;
const RELIABLE_NODES: f64 = 1500.0;

/// What the estimator should start from.
#[derive(Clone)]
#[non_exhaustive]
pub struct Choice {
    /// The coarsest level that is worth keeping.
    pub first_level: usize,
    /// The control variate for the first level.
    pub control: Option<Arc<dyn Control>>,
    /// The control's kind, which is never [`ControlKind::Auto`].
    pub kind: ControlKind,
}

impl Choice {
    fn new(first_level: usize, control: Option<SparseGridControl>, kind: ControlKind) -> Self {
        let kind = if control.is_some() { kind } else { ControlKind::None };
        Self { first_level, control: control.map(|control| Arc::new(control) as _), kind }
    }
}

/// Compares candidates for the first term of the multilevel sum.
pub(crate) struct Chooser<'a, C> {
    cache: &'a C,
    model: &'a dyn Model,
    matrix: FieldMatrix<'a>,
    settings: &'a Settings,
    importance: &'a Importance,
    pilot: Pilot<'a>,
}

impl<'a, C: Cache> Chooser<'a, C> {
    pub(crate) fn new(
        cache: &'a C,
        model: &'a dyn Model,
        matrix: FieldMatrix<'a>,
        settings: &'a Settings,
        importance: &'a Importance,
    ) -> Self {
        Self { cache, model, matrix, settings, importance, pilot: Pilot::new(model, importance, settings.points) }
    }

    /// The control that the settings name, or for `Auto` the SVD control if it pays, each with its first level.
    pub(crate) fn choose(&self) -> Result<Choice, Error> {
        if self.settings.control != ControlKind::Auto {
            let (level, control) = self.first_level(self.settings.control)?;
            if let Some(control) = control.as_ref().filter(|control| !control.has_mean()) {
                let rank = control.projection().directions().len();
                return Err(Error::Setting(format!(
                    "the mean of a control of rank {rank} would take too many solves: lower estimator.control_rank"
                )));
            }
            return Ok(Choice::new(level, control, self.settings.control));
        }
        if self.svd_pays()?
            && let (level, Some(control)) = self.first_level(ControlKind::Svd)?
            && is_reliable(&control)?
        {
            return Ok(Choice::new(level, Some(control), ControlKind::Svd));
        }
        let (level, _) = self.first_level(ControlKind::None)?;
        Ok(Choice::new(level, None, ControlKind::None))
    }

    /// The first level whose own term and the next difference together cost less than the next level alone, with its
    /// control.
    fn first_level(&self, kind: ControlKind) -> Result<(usize, Option<SparseGridControl>), Error> {
        let mut level = 0;
        let mut projection = self.projection(kind, 0)?;
        while self.may_start_at(level + 1)? {
            let next = self.projection(kind, level + 1)?;
            let current = Candidate { level, control: projection.as_ref() };
            let finer = Candidate { level: level + 1, control: next.as_ref() };
            // The bias is judged by differences, so a finer level must remain.
            if !self.is_cheaper(finer, current, 1.0)? || self.model.level(level + 2)?.is_none() {
                break;
            }
            level += 1;
            projection = next;
        }
        let control = projection.map(|projection| SparseGridControl::new(self.cache, self.model, level, projection));
        Ok((level, control.transpose()?))
    }

    fn may_start_at(&self, level: usize) -> Result<bool, Error> {
        if !self.settings.choose_first_level || self.model.dimension() == 0 {
            return Ok(false);
        }
        let coarsest = self.cost(0)?;
        let most_cost = MOST_FIRST_LEVEL_COST.max(MOST_COST_RATIO * coarsest).min(MOST_PILOT_COST);
        Ok(coarsest <= MOST_PILOT_COST && self.cost(level)? <= most_cost)
    }

    fn svd_pays(&self) -> Result<bool, Error> {
        if self.model.dimension() == 0 || self.cost(0)? > MOST_PILOT_COST {
            return Ok(false);
        }
        let Some(projection) = self.projection(ControlKind::Auto, 0)? else { return Ok(false) };
        let controlled = Candidate { level: 0, control: Some(&projection) };
        self.is_cheaper(controlled, Candidate { level: 0, control: None }, WORTHWHILE)
    }

    /// Whether the work factor of `proposed` is below this share of that of `current`, for every quantity that varies.
    fn is_cheaper(&self, proposed: Candidate, current: Candidate, share: f64) -> Result<bool, Error> {
        let compare = || self.pilot.work_ratios(current, proposed);
        let ratios =
            self.cache.work_ratios(self.model, [current, proposed], self.importance, self.settings.points, compare)?;
        Ok(!ratios.is_empty() && ratios.iter().all(|&ratio| ratio < share))
    }

    fn projection(&self, kind: ControlKind, level: usize) -> Result<Option<Projection>, Error> {
        let directions = Directions { cache: self.cache, model: self.model, matrix: self.matrix };
        directions.projection(kind, self.settings.rank, level)
    }

    /// The work of one evaluation, which is infinite for a level that does not exist.
    fn cost(&self, level: usize) -> Result<f64, Error> {
        Ok(self.model.level(level)?.map_or(f64::INFINITY, |level| level.cost()))
    }
}

/// Whether a rule of few nodes gives the control's mean so well that no tolerance will need more.
fn is_reliable(control: &SparseGridControl) -> Result<bool, Error> {
    let rank = control.projection().directions().len();
    let mut nodes = 0.0;
    for w in 0.. {
        nodes += shell_size(rank, w);
        let mean = match (nodes <= RELIABLE_NODES).then(|| control.rule(w)) {
            Some(Ok(Some(mean))) => mean,
            // The outer nodes lie further out than any sample, so a model that fails there may do without a control.
            None | Some(Ok(None) | Err(Error::NotFinite { .. } | Error::Model(ModelError::Input(_)))) => break,
            Some(Err(error)) => return Err(error),
        };
        if mean.values.iter().zip(&mean.errors).all(|(value, error)| *error <= RELIABLE_ERROR * value.abs()) {
            return Ok(true);
        }
    }
    Ok(false)
}
