//! Chooses the number of modes, and enlarges the basis until they have settled or the next step costs too much.

use problem::{Fault, Truncation};

use crate::basis::{Basis, Degrees};
use crate::correlation::Correlation;
use crate::cusps::Split;
use crate::ritz::{self, Family, Ritz, Sites};
use crate::ties;

/// The share of the variance to which the modes should be resolved.
pub(crate) const TARGET_ERROR: f64 = 1e-6;
/// An error above the second figure is worth an eigenproblem up to the order of the first.
const EFFORT: [(usize, f64); 4] = [(160, 1e-10), (320, 1e-7), (1000, TARGET_ERROR), (2500, 1e-4)];
/// The largest basis, and the largest dense eigenproblem: together they bound memory to 1 or 2 GiB.
const LARGEST_BASIS: usize = 16_000;
const LARGEST_CLASS: usize = 2_500;
const LARGEST_ORDER: usize = 4_000;
/// Up to this many modes are sought at once. More are approached in steps, as most may turn out not to be needed.
const FEW_MODES: usize = 100;
const STEP: usize = 4;

/// The modes that are kept.
pub(crate) struct Settled {
    pub ritz: Ritz,
    /// The form of conditional modes, if it is better resolved than the Ritz vectors.
    pub split: Option<Split>,
    pub terms: usize,
    /// The estimated share of the variance that the modes lack because the basis is finite.
    pub error: f64,
}

impl Settled {
    /// The share of the variance that the terms keep.
    pub fn energy(&self) -> f64 {
        let Ritz { values, total, noise, .. } = &self.ritz;
        let kept = values[..self.terms].iter().fold(0.0, |sum, value| sum + value);
        // What measurements leave of the variance can itself be rounding error.
        let all_that_counts = self.terms == values.len() && total - kept < 1e3 * noise;
        if all_that_counts { 1.0 } else { (kept / total).min(1.0) }
    }
}

pub(crate) fn settle(
    correlation: &Correlation,
    sites: Option<Sites>,
    truncation: &Truncation,
) -> Result<Settled, Fault> {
    let (Truncation::Terms(most) | Truncation::Energy { max_terms: most, .. }) = *truncation;
    let site_count = sites.map_or(0, |sites| sites.points.len());
    let guess = |modes: usize| Basis::for_modes(correlation, modes);
    // Measurements can add as much detail as half their number of modes, but under a smooth kernel they do not.
    let most_detail = site_count / 2;
    let (mut modes, mut detail) = (first_step(most), most_detail.min(FEW_MODES));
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
        let error = errors.iter().sum::<f64>() / ritz.total.max(1e-6);
        if error > TARGET_ERROR && detail < most_detail {
            detail = most_detail;
            basis = basis.union(guess(modes + detail));
            continue;
        }
        let next = basis.refined(errors);
        let size = next.len();
        let worthwhile = EFFORT.iter().any(|&(largest, above)| order(size) <= largest && error > above);
        if !(worthwhile && affordable(size)) || next == basis {
            return Ok(Settled { ritz, split, terms, error });
        }
        basis = next;
    }
}

/// The few modes from which whole steps lead to `modes`.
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
            return Some(most.min(ties::end(values, last, ritz.noise)));
        }
    }
    let ends_in_rounding = values.last().is_none_or(|&last| last < 1e3 * ritz.noise)
        || ritz.total - values.iter().sum::<f64>() < 1e3 * ritz.noise;
    (ends_in_rounding && values.len() < most).then_some(values.len())
}

/// The errors, axis by axis, of the Ritz vectors or of their split form, whichever are smaller.
fn best_form(ritz: &Ritz, basis: &Basis, sites: Option<Sites>, terms: usize) -> ([f64; 3], Option<Split>) {
    let errors_of = |families| basis.errors(coefficient_variances(families, &ritz.values[..terms]).into_iter());
    let whole = errors_of(&ritz.families);
    let Some(split) = Split::new(ritz, sites, terms).filter(|_| terms > 0) else { return (whole, None) };
    let smooth = errors_of(std::slice::from_ref(&split.smooth));
    // The eigenvalues remain those of the Ritz vectors, and each bears its part of their error.
    let errors: [f64; 3] = std::array::from_fn(|i| smooth[i] + whole[i] / terms as f64);
    if smooth.iter().sum::<f64>() < whole.iter().sum() { (errors, Some(split)) } else { (whole, None) }
}

/// The variance that the modes with these eigenvalues give to the coefficient of each member of the basis.
fn coefficient_variances(families: &[Family], values: &[f64]) -> Vec<(Degrees, f64)> {
    let mut all = Vec::new();
    for family in families {
        let mut variances = vec![0.0; family.degrees.len()];
        for (column, &rank) in family.ranks.iter().enumerate().filter(|&(_, &rank)| rank < values.len()) {
            for (variance, entry) in variances.iter_mut().zip(family.vectors.col_as_slice(column)) {
                *variance += values[rank] * entry * entry;
            }
        }
        all.extend(family.degrees.iter().copied().zip(variances));
    }
    all
}
