//! How the quantities scale when `a` is multiplied by a constant `c`.
//!
//! Where they scale by a power of `c`, the field's constant term is integrated exactly instead of being sampled.

use crate::goals::LocatedGoal;

/// The powers of `c` that a term is multiplied by. `None` stands for a part that the term lacks, or that is zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    /// The power in its matrix.
    pub(crate) matrix: Option<i32>,
    /// The power in its load.
    pub(crate) load: Option<i32>,
}

/// For each goal the `p` with `Q(c a) = c^p Q(a)`, if all have one.
///
/// If all matrices have the power `m` and all loads `l`, then `u` has `l − m`, and a flux has `m` more than `u`.
pub(crate) fn powers(terms: &[Scaling], goals: &[LocatedGoal]) -> Option<Vec<f64>> {
    let matrix = terms.iter().find_map(|term| term.matrix)?;
    // Without any load u is zero, which every power fits.
    let load = terms.iter().find_map(|term| term.load).unwrap_or(matrix);
    let agrees =
        |term: &Scaling| term.matrix.is_none_or(|own| own == matrix) && term.load.is_none_or(|own| own == load);
    let power = |goal: &LocatedGoal| match goal {
        LocatedGoal::Flux => load,
        LocatedGoal::Integral(_)
        | LocatedGoal::Average(_)
        | LocatedGoal::SmoothedBox { .. }
        | LocatedGoal::Point(_) => load - matrix,
    };
    terms.iter().all(agrees).then(|| goals.iter().map(power).map(f64::from).collect())
}
