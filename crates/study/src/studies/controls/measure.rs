//! The numbers of the study of controls.

use cv_svd::{ControlKind, SparseGridControl, Spectrum};
use sampler::{Importance, Projection, Term};
use serde::Serialize;

use crate::error::Result;
use crate::lab::context::Lab;
use crate::lab::experiment::{Experiment, Measurement};
use crate::lab::moments::Moments;
use crate::subject::Subject;

/// The numbers of inputs that the truncations keep.
pub(crate) const TRUNCATIONS: [usize; 2] = [7, 15];
/// The rules that are shown, and the deepest that may serve as their reference.
pub(super) const RULES: std::ops::RangeInclusive<usize> = 2..=5;
const REFERENCE_RULE: usize = 10;
/// The two forms of the SVD control are compared on at most this many levels.
const LEVELS: usize = 7;
/// The energy is shown up to this rank.
const MOST_RANKS: usize = 20;

#[derive(Serialize)]
pub(crate) struct Controls {
    pub(super) plain: Moments,
    pub(crate) controls: Vec<Control>,
    /// The SVD control, if each level in turn is the first.
    pub(crate) levels: Vec<SvdGains>,
    pub(crate) matrix: Option<Matrix>,
    pub(crate) rules: Vec<Rule>,
}

#[derive(Serialize)]
pub(crate) struct Control {
    pub(crate) kind: ControlKind,
    pub(crate) rank: usize,
    /// Whether the directions are those of a matrix with weighted rows.
    pub(crate) weighted: bool,
    /// The share of the energy of `A₀` in the control's directions, if there is such a matrix.
    pub(super) energy: Option<f64>,
    /// The inputs that a truncation keeps, counted from 1.
    pub(super) inputs: Vec<usize>,
    /// The plain variance over the controlled one, for a single sample.
    pub(crate) mc_gain: f64,
    /// The plain variance over the controlled one, for Sobol' points.
    pub(crate) qmc_gain: f64,
    pub(super) difference: Moments,
}

/// How many times the SVD control of one level lowers the standard deviation of a sample.
#[derive(Serialize)]
pub(crate) struct SvdGains {
    pub(super) level: usize,
    pub(super) unknowns: usize,
    pub(super) weighted: f64,
    pub(super) unweighted: f64,
}

/// `A₀` and its best approximation of the control's rank.
#[derive(Serialize)]
pub(crate) struct Matrix {
    pub(super) rank: usize,
    pub(super) columns: usize,
    /// Entry `j` is the share of the squared singular values that the first `j + 1` hold.
    pub(crate) energy: Vec<f64>,
    /// The matrix, row by row.
    #[serde(skip)]
    pub(super) entries: Vec<f64>,
    /// The approximation, row by row.
    #[serde(skip)]
    pub(super) projected: Vec<f64>,
}

/// A Smolyak rule for the best control's mean.
#[derive(Serialize)]
pub(crate) struct Rule {
    pub(crate) w: usize,
    pub(super) nodes: usize,
    pub(super) mean: f64,
    /// The relative error, against the deepest rule.
    pub(crate) error: f64,
    /// The relative bound on the error that the estimator would count.
    pub(super) bound: f64,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Controls> {
    let experiment = lab.own(subject)?;
    experiment.require_variance()?;
    let dimension = experiment.model().dimension();
    let best = experiment.best_control()?;
    // A control that keeps every input leaves no variance, and shows nothing.
    let mut ranks: Vec<usize> = TRUNCATIONS.into_iter().filter(|&rank| rank < dimension).collect();
    if ranks.is_empty() {
        ranks.push(dimension.div_ceil(2));
    }
    let mut wanted: Vec<_> =
        ranks.iter().flat_map(|&t| [(ControlKind::Ranked, t), (ControlKind::Natural, t)]).collect();
    wanted.extend((best == ControlKind::Svd).then_some((best, subject.control_rank)));

    let plain = experiment.measure(Term::single(0), &Importance::None)?.term;
    let matrix =
        experiment.hierarchy.field_matrix(0)?.and_then(|entries| Matrix::new(entries, dimension, subject.control_rank));
    let mut controls = Vec::new();
    for (kind, rank) in wanted {
        let Some(projection) = experiment.projection(kind, rank, 0)? else { continue };
        controls.push(Control::measure(&experiment, kind, projection, matrix.as_ref())?);
    }
    if let Some(projection) = unweighted_projection(&experiment, 0)? {
        let control = Control::measure(&experiment, ControlKind::Svd, projection, matrix.as_ref())?;
        controls.push(Control { weighted: false, ..control });
    }
    Ok(Controls { plain, controls, levels: svd_gains(&experiment)?, matrix, rules: rules(&experiment, best)? })
}

/// The SVD control as the paper has it, with all rows of the matrix alike. The store keeps only weighted directions.
fn unweighted_projection(experiment: &Experiment, level: usize) -> Result<Option<Projection>> {
    let Some(entries) = experiment.hierarchy.field_matrix(level)? else { return Ok(None) };
    let spectrum = Spectrum::of(&entries, experiment.model().dimension(), experiment.subject.control_rank);
    Ok(spectrum.map(|spectrum| spectrum.vectors).filter(|vectors| !vectors.is_empty()).map(Projection::new))
}

fn svd_gains(experiment: &Experiment) -> Result<Vec<SvdGains>> {
    let gain = |of: &Measurement| (of.fine.variance / of.term.variance).sqrt();
    let mut gains = Vec::new();
    for level in 0..experiment.levels(LEVELS)?.len() {
        let Some(projection) = unweighted_projection(experiment, level)? else { break };
        let unweighted = experiment.measure(Term::controlled(level, projection), &Importance::None)?;
        let weighted = experiment.controlled(level)?;
        gains.push(SvdGains {
            level,
            unknowns: weighted.unknowns,
            weighted: gain(&weighted),
            unweighted: gain(&unweighted),
        });
    }
    Ok(gains)
}

/// The rules that are shown, each held against the deepest rule that the budget allows.
fn rules(experiment: &Experiment, kind: ControlKind) -> Result<Vec<Rule>> {
    let Some(projection) = experiment.projection(kind, experiment.subject.control_rank, 0)? else {
        return Ok(Vec::new());
    };
    // The rules' errors fall below the rounding of single precision.
    let precise = experiment.hierarchy.precise_model()?;
    let control = SparseGridControl::new(experiment.lab.store, &*precise, 0, projection)?;
    let cost = Term::single(0).cost(experiment.model())?;
    let mut means = Vec::new();
    for w in *RULES.start()..=REFERENCE_RULE {
        let Some(mean) = control.rule(w)? else { break };
        let spent = mean.nodes as f64 * cost;
        means.push((w, mean));
        if w > *RULES.start() && spent > experiment.lab.work() {
            break;
        }
    }
    let Some((_, reference)) = means.pop() else { return Ok(Vec::new()) };
    let exact = reference.values[0];
    let rule = |(w, mean): (usize, sampler::ControlMean)| Rule {
        w,
        nodes: mean.nodes,
        mean: mean.values[0] * experiment.constant_factor(),
        error: (mean.values[0] / exact - 1.0).abs(),
        bound: mean.errors[0] / exact.abs(),
    };
    Ok(means.into_iter().filter(|(w, _)| RULES.contains(w)).map(rule).collect())
}

impl Matrix {
    fn new(entries: Vec<f64>, columns: usize, rank: usize) -> Option<Self> {
        let spectrum = Spectrum::of(&entries, columns, MOST_RANKS.max(rank))?;
        let total: f64 = entries.iter().map(|entry| entry * entry).sum();
        let shares = (1..=spectrum.squares.len()).map(|j| spectrum.squares[..j].iter().sum::<f64>() / total);
        let projection = Projection::new(spectrum.vectors.iter().take(rank).cloned().collect());
        let mut projected = entries.clone();
        entries.chunks(columns).zip(projected.chunks_mut(columns)).for_each(|(row, out)| projection.apply(row, out));
        let rank = projection.directions().len();
        (rank > 0).then(|| Self { rank, columns, energy: shares.collect(), entries, projected })
    }

    /// `|A V|² / |A|²`.
    fn energy_in(&self, projection: &Projection) -> f64 {
        let along = |row: &[f64], direction: &[f64]| row.iter().zip(direction).map(|(a, v)| a * v).sum::<f64>().powi(2);
        let kept = |row| projection.directions().iter().map(|direction| along(row, direction)).sum::<f64>();
        self.entries.chunks(self.columns).map(kept).sum::<f64>() / self.entries.iter().map(|a| a * a).sum::<f64>()
    }
}

impl Control {
    fn measure(
        experiment: &Experiment,
        kind: ControlKind,
        projection: Projection,
        matrix: Option<&Matrix>,
    ) -> Result<Self> {
        let rank = projection.directions().len();
        let weighted = kind == ControlKind::Svd;
        let energy = matrix.map(|matrix| matrix.energy_in(&projection));
        let axes = projection.directions().iter().filter(|_| kind != ControlKind::Svd);
        let inputs = axes.filter_map(|axis| Some(1 + axis.iter().position(|&entry| entry != 0.0)?)).collect();
        let Measurement { term, fine, .. } = experiment.measure(Term::controlled(0, projection), &Importance::None)?;
        let mc_gain = fine.variance / term.variance;
        let qmc_gain = term.gain(&fine);
        Ok(Self { kind, rank, weighted, energy, inputs, mc_gain, qmc_gain, difference: term })
    }
}
