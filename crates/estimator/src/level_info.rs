//! A level's size, cost and error estimates, and how they grow from level to level.

use sampler::{Error, ErrorEstimate, Level};

use crate::session::Session;

/// A model whose errors have not come down after this many levels does not converge.
pub(crate) const MOST_LEVELS: usize = 200;
/// Growth is measured over this many of the finest levels.
const GROWTH_WINDOW: usize = 3;
/// The growth per level until it can be measured: that of uniform refinement in two dimensions.
const DEFAULT_GROWTH: f64 = 4.0;

/// What a level says about itself.
#[derive(Clone)]
pub(crate) struct LevelInfo {
    pub(crate) index: usize,
    pub(crate) unknowns: usize,
    pub(crate) degree: usize,
    /// The work of one evaluation.
    pub(crate) cost: f64,
    /// Whether it has further inputs beyond the leading ones.
    pub(crate) has_tail: bool,
    /// The level's own error estimate for each quantity, if the model has them.
    estimates: Option<Vec<ErrorEstimate>>,
}

impl LevelInfo {
    /// Builds the level. `None` if the model has no such level.
    pub(crate) fn of(session: &mut Session, index: usize) -> Result<Option<Self>, Error> {
        let quantities = session.model.quantities();
        session.build(index, |level: &dyn Level| {
            let cost = level.cost();
            let estimates = level.error_estimates()?;
            if !(cost.is_finite() && cost >= 0.0) {
                return Err(Error::Setting(format!("level {index} gives {cost} as its cost")));
            }
            let is_valid =
                |e: &ErrorEstimate| e.signed.is_finite() && (e.magnitude + e.unresolved + e.least).is_finite();
            if estimates.as_ref().is_some_and(|all| all.len() != quantities || !all.iter().all(is_valid)) {
                return Err(Error::Setting(format!("level {index} needs one finite error estimate per quantity")));
            }
            Ok(Self {
                index,
                unknowns: level.unknowns(),
                degree: level.degree(),
                cost,
                has_tail: level.has_tail(),
                estimates,
            })
        })
    }

    #[cfg(test)]
    pub(crate) fn of_size(unknowns: usize, degree: usize) -> Self {
        Self { index: 0, unknowns, degree, cost: 1.0, has_tail: false, estimates: None }
    }

    /// The level's own estimate of its error in one quantity, if the model has them.
    pub(crate) fn estimate(&self, quantity: usize) -> Option<ErrorEstimate> {
        self.estimates.as_ref().map(|all| all[quantity])
    }

    /// Whether the model promises that this level has no bias.
    pub(crate) fn is_exact(&self, session: &Session) -> Result<bool, Error> {
        Ok(session.model.last_level_is_exact() && session.model.level(self.index + 1)?.is_none())
    }
}

/// The factor per level by which `size` has grown of late.
pub(crate) fn growth(levels: &[&LevelInfo], size: impl Fn(&LevelInfo) -> f64) -> f64 {
    match levels[levels.len().saturating_sub(GROWTH_WINDOW)..] {
        [first, .., last] if size(first) > 0.0 => {
            (size(last) / size(first)).powf(1.0 / (last.index - first.index) as f64)
        }
        _ => DEFAULT_GROWTH,
    }
    .max(1.0)
}
