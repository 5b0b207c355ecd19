//! What each control variate gains on level 0, and how well a sparse grid gives its mean.

use cv_svd::{ControlKind, SparseGridControl, Spectrum, sparse_grid_nodes};
use report::{Axis, Cell, HeatMap, Palette, Plot, Series, Table};
use sampler::{Importance, Term};
use serde::Serialize;

use super::plots::against_points;
use crate::document::{Document, Findings, rough};
use crate::error::Result;
use crate::lab::context::Lab;
use crate::lab::experiment::{Experiment, Measurement};
use crate::lab::moments::Moments;
use crate::subject::Subject;

/// The numbers of inputs that the truncations keep.
pub(crate) const TRUNCATIONS: [usize; 2] = [7, 15];
/// The rules that are shown, and the deepest that may serve as their reference.
const RULES: std::ops::RangeInclusive<usize> = 2..=5;
const REFERENCE_RULE: usize = 10;
/// The energy is shown up to this rank.
const MOST_RANKS: usize = 20;
/// The plots of sparse grids reach this far to each side, just past the outermost node of the rules that are shown.
const NODE_RANGE: f64 = 5.6;

#[derive(Serialize)]
pub(crate) struct Controls {
    plain: Moments,
    pub(crate) controls: Vec<Control>,
    pub(crate) matrix: Option<Matrix>,
    pub(crate) rules: Vec<Rule>,
}

#[derive(Serialize)]
pub(crate) struct Control {
    pub(crate) kind: ControlKind,
    pub(crate) rank: usize,
    /// The inputs that a truncation keeps, counted from 1.
    inputs: Vec<usize>,
    /// The plain variance over the controlled one, for a single sample.
    pub(crate) mc_gain: f64,
    /// The plain variance over the controlled one, for Sobol' points.
    pub(crate) qmc_gain: f64,
    difference: Moments,
}

/// `A₀` and its best approximation of the control's rank.
#[derive(Serialize)]
pub(crate) struct Matrix {
    rank: usize,
    columns: usize,
    /// Entry `j` is the share of the squared singular values that the first `j + 1` hold.
    pub(crate) energy: Vec<f64>,
    /// The matrix, row by row.
    #[serde(skip)]
    entries: Vec<f64>,
    /// The approximation, row by row.
    #[serde(skip)]
    projected: Vec<f64>,
}

/// A Smolyak rule for the best control's mean.
#[derive(Serialize)]
pub(crate) struct Rule {
    pub(crate) w: usize,
    nodes: usize,
    mean: f64,
    /// The relative error, against the deepest rule.
    pub(crate) error: f64,
    /// The relative bound on the error that the estimator would count.
    bound: f64,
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
    let mut controls = Vec::new();
    for (kind, rank) in wanted {
        let Some(projection) = experiment.projection(kind, rank, 0)? else { continue };
        let rank = projection.directions().len();
        let axes = projection.directions().iter().filter(|_| kind != ControlKind::Svd);
        let inputs = axes.filter_map(|axis| Some(1 + axis.iter().position(|&entry| entry != 0.0)?)).collect();
        let Measurement { term, fine, .. } = experiment.measure(Term::controlled(0, projection), &Importance::None)?;
        let mc_gain = fine.variance / term.variance;
        let qmc_gain = term.gain(&fine);
        controls.push(Control { kind, rank, inputs, mc_gain, qmc_gain, difference: term });
    }
    let matrix =
        experiment.hierarchy.field_matrix(0)?.and_then(|entries| Matrix::new(entries, dimension, subject.control_rank));
    Ok(Controls { plain, controls, matrix, rules: rules(&experiment, best)? })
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
        let projection = sampler::Projection::new(spectrum.vectors.iter().take(rank).cloned().collect());
        let mut projected = entries.clone();
        entries.chunks(columns).zip(projected.chunks_mut(columns)).for_each(|(row, out)| projection.apply(row, out));
        let rank = projection.directions().len();
        (rank > 0).then(|| Self { rank, columns, energy: shares.collect(), entries, projected })
    }

    fn draw(&self, document: &mut Document) {
        let largest = self.entries.iter().fold(0.0, |most, entry| entry.abs().max(most));
        let map = |entries: &[f64], title: String| {
            let ranges = [self.columns, entries.len() / self.columns].map(|count| [0.5, count as f64 + 0.5]);
            let [x, y] = ["input j", "quadrature point"].map(|label| Axis::linear(label).integers());
            let map = HeatMap::new(x, y, ranges[0], ranges[1], self.columns, entries, "entry").title(title);
            map.colours(Axis::linear("entry").range(-largest, largest)).palette(Palette::Diverging).svg()
        };
        let maps = [
            ("matrix", map(&self.entries, "A₀".to_owned())),
            ("matrix-low-rank", map(&self.projected, format!("rank {}", self.rank))),
        ];
        document.figures(maps, "The matrix from the inputs to log a at the quadrature points of level 0.");
        let shares = self.energy.iter().enumerate().map(|(j, &share)| [j as f64 + 1.0, share]);
        let plot = Plot::new(Axis::linear("rank").integers(), Axis::linear("share of the energy").including(1.0));
        let plot = plot.series(Series::line("", shares)).vertical(self.rank as f64, "the control");
        document.figures([("energy", plot.svg())], "The share of the squared singular values that a rank keeps.");
    }
}

impl Control {
    fn name(&self) -> String {
        match self.kind {
            ControlKind::Ranked => format!("type I, t = {}", self.rank),
            ControlKind::Natural => format!("type II, t = {}", self.rank),
            _ => format!("SVD, rank {}", self.rank),
        }
    }
}

impl Controls {
    fn draw_variances(&self, document: &mut Document) {
        let sobol = |moments: &Moments| moments.curve().collect::<Vec<_>>();
        let random = |moments: &Moments| moments.curve().map(|[n, _]| [n, moments.variance / n]).collect::<Vec<_>>();
        let figure = |title: &str, curve: &dyn Fn(&Moments) -> Vec<[f64; 2]>| {
            let mut plot = against_points().title(title).series(Series::line("no control", curve(&self.plain)));
            for (index, control) in self.controls.iter().enumerate() {
                let series = Series::line(control.name(), curve(&control.difference)).style(1 + index / 2);
                plot = plot.series(if control.kind == ControlKind::Natural { series.dashed() } else { series });
            }
            plot.slope(-1.0, "N⁻¹")
        };
        let figures = [
            ("variance-qmc", figure("Sobol' points", &sobol).slope(-2.0, "N⁻²").svg()),
            ("variance-mc", figure("random points", &random).svg()),
        ];
        document.figures(figures, "Level 0 less its control. For random points this is one sample's variance over N.");
        let mut table = Table::new(["control", "gain in MC", "gain in QMC", "λ", "inputs kept"]);
        for control in &self.controls {
            let numbers = [control.mc_gain, control.qmc_gain, control.difference.rate()].map(Cell::from);
            let inputs = control.inputs.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
            table.push([control.name().into()].into_iter().chain(numbers).chain([inputs.into()]));
        }
        let caption = "The plain variance over the controlled one. A control doubles the cost of a sample.";
        document.table("gains", &table, caption);
    }

    fn draw_rules(&self, document: &mut Document) {
        let column = |of: fn(&Rule) -> f64| self.rules.iter().map(move |rule| [rule.w as f64, of(rule)]);
        let plot = Plot::new(Axis::linear("Smolyak level w").integers(), Axis::log("relative error"))
            .series(Series::line("error", column(|rule| rule.error)))
            .series(Series::line("bound that is counted", column(|rule| rule.bound)).dashed());
        document.figures([("smolyak-error", plot.svg())], "The control's mean, against the deepest rule computed.");
        let nodes = |w| {
            let nodes = sparse_grid_nodes(2, w);
            let [x, y] = ["z₁", "z₂"].map(|label| Axis::linear(label).range(-NODE_RANGE, NODE_RANGE));
            let plot = Plot::new(x, y).size(260, 260).title(format!("w = {w}, {} nodes", nodes.len() / 2));
            (format!("nodes-{w}"), plot.series(Series::dots("", nodes.as_chunks().0.iter().copied())).svg())
        };
        document.figures(RULES.map(nodes), "Gauss–Hermite sparse grids for a control of rank 2.");
        let mut table = Table::new(["w", "nodes", "mean", "relative error", "bound"]);
        for Rule { w, nodes, mean, error, bound } in &self.rules {
            table.push([(*w).into(), (*nodes).into(), Cell::Number(*mean, 9), (*error).into(), (*bound).into()]);
        }
        document.table("smolyak", &table, "The rules for the control's mean.");
    }
}

impl Findings for Controls {
    fn sentences(&self) -> Vec<String> {
        let gain = |control: &Control| {
            let mc = rough(control.mc_gain);
            let qmc = rough(control.qmc_gain);
            format!("With {} the variance falls {mc} times for MC and {qmc} times for QMC.", control.name())
        };
        let energy = self.matrix.iter().map(|matrix| {
            let share = report::round::percent(matrix.energy[matrix.rank - 1]);
            format!("Rank {} keeps {share} of the energy of A₀.", matrix.rank)
        });
        self.controls.iter().map(gain).chain(energy).collect()
    }

    fn draw(&self, document: &mut Document) {
        self.draw_variances(document);
        if let Some(matrix) = &self.matrix {
            matrix.draw(document);
        }
        self.draw_rules(document);
    }
}
