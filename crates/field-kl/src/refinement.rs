//! Chooses the number of modes, and enlarges the basis until they have converged or the next step costs too much.

use problem::{Fault, Truncation};

use crate::basis::{Basis, Degrees};
use crate::correlation::Correlation;
use crate::cusps::CuspSplit;
use crate::ritz::{self, ModeGroup, Ritz, Sites};
use crate::{guess, ties};

/// The share of the variance to which the modes should be resolved.
pub(crate) const TARGET_ERROR: f64 = 1e-6;
/// The larger the basis error, the larger the eigenproblem that is spent on it.
const EFFORT: [Effort; 4] = [
    Effort { error: 1e-10, order: 160 },
    Effort { error: 1e-7, order: 320 },
    Effort { error: TARGET_ERROR, order: 1000 },
    Effort { error: 1e-4, order: 2500 },
];
/// The most members of a basis. With the next two limits it bounds memory to 1 or 2 GiB.
const LARGEST_BASIS: usize = 16_000;
/// The most members of one class of symmetry.
const LARGEST_CLASS: usize = 2_500;
/// The order of the largest dense eigenproblem.
const LARGEST_ORDER: usize = 4_000;
/// Up to this many modes are sought at once. More are approached in steps, as most may turn out not to be needed.
const FEW_MODES: usize = 100;
/// The factor by which the number of modes grows in one step.
const STEP: usize = 4;
/// Variance within this many rounding errors of an eigenvalue counts as none.
const ROUNDING_MARGIN: f64 = 1e3;
/// Errors are measured against at least this share of the prior variance, however little the measurements leave.
const LEAST_TOTAL: f64 = 1e-6;

/// A basis error above `error` is worth an eigenproblem up to this `order`.
struct Effort {
    error: f64,
    order: usize,
}

/// The modes that are kept.
pub(crate) struct TruncatedModes {
    pub ritz: Ritz,
    /// The form of conditional modes, if it is better resolved than the Ritz vectors.
    pub split: Option<CuspSplit>,
    pub terms: usize,
    /// The estimated share of the variance that the modes lack because the basis is finite.
    pub error: f64,
}

impl TruncatedModes {
    /// The groups of polynomials that hold a kept mode: of the split form if there is one, else of the Ritz vectors.
    pub fn groups(&self) -> impl Iterator<Item = &ModeGroup> {
        let groups = self.split.as_ref().map_or(&self.ritz.groups[..], |split| std::slice::from_ref(&split.smooth));
        groups.iter().filter(|group| group.ranks.first().is_some_and(|&rank| rank < self.terms))
    }

    /// The share of the variance that the terms keep.
    pub fn energy(&self) -> f64 {
        let Ritz { values, total, rounding, .. } = &self.ritz;
        let kept = values[..self.terms].iter().fold(0.0, |sum, value| sum + value);
        // What measurements leave of the variance can itself be rounding error.
        let all_that_counts = self.terms == values.len() && total - kept < ROUNDING_MARGIN * rounding;
        if all_that_counts { 1.0 } else { (kept / total).min(1.0) }
    }
}

/// The modes that `truncation` keeps, in a basis that resolves them as well as is affordable.
pub(crate) fn truncated_modes(
    correlation: &Correlation,
    sites: Option<Sites>,
    truncation: &Truncation,
) -> Result<TruncatedModes, Fault> {
    let (Truncation::Terms(most) | Truncation::Energy { max_terms: most, .. }) = *truncation;
    let site_count = sites.map_or(0, |sites| sites.points.len());
    let guess = |modes: usize| guess::basis(correlation, modes);
    // Measurements can add as much detail as half their number of modes, but under a smooth kernel they do not.
    let most_detail = site_count / 2;
    let mut modes = first_step(most);
    let mut detail = most_detail.min(FEW_MODES);
    let mut basis = guess(modes + detail);
    let classes = basis.class_count();
    loop {
        let order = |size: usize| ritz::order(size, classes, modes, site_count);
        let affordable = |size| size <= LARGEST_BASIS.min(classes * LARGEST_CLASS) && order(size) <= LARGEST_ORDER;
        basis = basis.limited(affordable);
        let ritz = ritz::solve(correlation, sites, &basis, modes)?;
        let wanted = wanted_terms(&ritz, truncation);
        if modes < most && wanted.is_none_or(|wanted| wanted > modes) {
            modes = wanted.unwrap_or(most).min(STEP * modes);
            basis = basis.union(guess(modes + detail));
            continue;
        }
        let terms = wanted.unwrap_or(most).min(ritz.values.len());
        let (errors, split) = best_form(&ritz, &basis, sites, terms);
        let error = errors.iter().sum::<f64>() / ritz.total.max(LEAST_TOTAL);
        if error > TARGET_ERROR && detail < most_detail {
            detail = most_detail;
            basis = basis.union(guess(modes + detail));
            continue;
        }
        let next = basis.refined(errors);
        let size = next.len();
        let worthwhile = EFFORT.iter().any(|effort| order(size) <= effort.order && error > effort.error);
        if !(worthwhile && next.is_affordable(affordable)) || next == basis {
            return Ok(TruncatedModes { ritz, split, terms, error });
        }
        basis = next;
    }
}

/// The number of modes to start with: at most [`FEW_MODES`], and such that whole steps lead to `modes`.
fn first_step(mut modes: usize) -> usize {
    while modes > FEW_MODES {
        modes = modes.div_ceil(STEP);
    }
    modes
}

/// How many terms the truncation takes, judging by this basis; `None` if all that it allows.
fn wanted_terms(ritz: &Ritz, truncation: &Truncation) -> Option<usize> {
    let (Truncation::Terms(most) | Truncation::Energy { max_terms: most, .. }) = *truncation;
    let values = &ritz.values;
    if let Truncation::Energy { share, .. } = *truncation {
        let mut sum = 0.0;
        let reached = values.iter().position(|value| {
            sum += value;
            sum >= share * ritz.total
        });
        if let Some(last) = reached {
            // A tie is kept whole, or the field would lose a symmetry of the problem.
            return Some(most.min(ties::end(values, last, ritz.rounding)));
        }
    }
    let ends_in_rounding = values.last().is_none_or(|&last| last < ROUNDING_MARGIN * ritz.rounding)
        || ritz.total - values.iter().sum::<f64>() < ROUNDING_MARGIN * ritz.rounding;
    (ends_in_rounding && values.len() < most).then_some(values.len())
}

/// The errors, axis by axis, of the Ritz vectors or of their split form, whichever are smaller.
fn best_form(ritz: &Ritz, basis: &Basis, sites: Option<Sites>, terms: usize) -> ([f64; 3], Option<CuspSplit>) {
    let errors_of = |groups| basis.errors(coefficient_variances(groups, &ritz.values[..terms]).into_iter());
    let whole = errors_of(&ritz.groups);
    let Some(split) = CuspSplit::new(ritz, sites, terms).filter(|_| terms > 0) else { return (whole, None) };
    let smooth = errors_of(std::slice::from_ref(&split.smooth));
    // The eigenvalues remain those of the Ritz vectors, and each bears its part of their error.
    let errors: [f64; 3] = std::array::from_fn(|i| smooth[i] + whole[i] / terms as f64);
    if smooth.iter().sum::<f64>() < whole.iter().sum() { (errors, Some(split)) } else { (whole, None) }
}

/// The variance that the modes with these eigenvalues give to the coefficient of each member of the basis.
fn coefficient_variances(groups: &[ModeGroup], values: &[f64]) -> Vec<(Degrees, f64)> {
    let mut all = Vec::new();
    for group in groups {
        let mut variances = vec![0.0; group.degrees.len()];
        for (column, &rank) in group.ranks.iter().enumerate().filter(|&(_, &rank)| rank < values.len()) {
            for (variance, entry) in variances.iter_mut().zip(group.vectors.col_as_slice(column)) {
                *variance += values[rank] * entry * entry;
            }
        }
        all.extend(group.degrees.iter().copied().zip(variances));
    }
    all
}
