//! The terms `μ_k Q̃_k` and `μ̌_k ΔQ̃_k` of the exact integral over the constant term.

use report::{Cell, Plot, Series, Table};
use sampler::normal;
use serde::{Deserialize, Serialize};

use super::plots::{against_points, per_level};
use crate::document::{Document, Findings, rate, rough, tolerance};
use crate::error::{Result, require};
use crate::fit;
use crate::lab::context::{Lab, REPLICATES};
use crate::lab::experiment::Experiment;
use crate::lab::moments::Moments;
use crate::lab::profiles::{Profile, Profiler};
use crate::subject::{Family, Subject};

/// The most meshes that a sample may select from.
const MESHES: usize = 6;
/// Both sums are held against a direct quadrature for this many samples.
const CHECKED_SAMPLES: usize = 8;
/// The direct quadrature has this many nodes, and reaches this many standard deviations past the integrand's mode.
const QUADRATURE_NODES: usize = 1 << 16;
const QUADRATURE_RANGE: f64 = 8.0;

artifact::record!(Piecewise, "study-piecewise", 1);

#[derive(Serialize, Deserialize)]
pub(crate) struct Piecewise {
    /// Whether the levels were interpolated in their single input.
    interpolated: bool,
    /// `TOL_l`, for as many `l` as there are meshes.
    pub(crate) tolerances: Vec<MeshTerms>,
    /// The largest `|Σ μ_k − 1|`.
    weight_gap: f64,
    /// The largest relative gap between either sum and a direct quadrature over `y₁`.
    quadrature_gap: f64,
}

/// Each mesh's terms at one tolerance, with the factor `E[exp(r y₁)]`. The share of finer meshes is in none of them.
#[derive(Serialize, Deserialize)]
pub(crate) struct MeshTerms {
    tolerance: f64,
    /// `μ_k Q̃_k`.
    pub(crate) pieces: Vec<Moments>,
    /// `μ̌_k ΔQ̃_k`.
    pub(crate) parts: Vec<Moments>,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Piecewise> {
    let experiment = lab.preferring(Family::Uniform, subject)?;
    let reason = "it integrates over a constant term that scales the quantity. Set field.constant_variance, \
                  in a problem without measurements whose solution is in proportion to 1/a";
    require(experiment.constant_rate() != 0.0, reason)?;
    require(
        experiment.model().dimension() > 0,
        "the field has no term besides the constant one. Give it a kernel or modes",
    )?;
    experiment.require_levels()?;
    let profiler = Profiler::new(&experiment, MESHES)?;
    let key = profiler.key("piecewise")?.param("first tolerance", &subject.first_tolerance);
    experiment.cached(&key, "piecewise integration", || Piecewise::new(&experiment, &profiler))
}

/// `Q_k − Q_(k−1)`, or `Q_0`.
fn difference(values: &[f64], k: usize) -> f64 {
    values[k] - k.checked_sub(1).map_or(0.0, |coarser| values[coarser])
}

impl Piecewise {
    fn new(experiment: &Experiment, profiler: &Profiler) -> Result<Self> {
        let first = profiler.first_tolerance()?;
        require(first > 0.0 && profiler.criterion.normaliser() > 0.0, "the meshes make no error in this quantity")?;
        let profiles = profiler.profiles(&profiler.points(experiment.model().dimension()))?;
        let mut study =
            Self { interpolated: profiler.interpolated, tolerances: Vec::new(), weight_gap: 0.0, quadrature_gap: 0.0 };
        for halvings in 0..profiler.meshes() {
            let tolerance = first / 2f64.powi(halvings as i32);
            // A further mesh without error takes the share of all finer ones.
            let tails = |profile: &Profile| {
                let errors = [&profile.errors[..], &[0.0]].concat();
                profiler.criterion.tail_weights(&errors, tolerance * profile.allowance, 0)
            };
            let tails: Vec<Vec<f64>> = profiles.iter().map(tails).collect();
            let by_mesh = |term: fn(&[f64], &[f64], usize) -> f64| {
                let sample = |k, (profile, tails): (&Profile, &Vec<f64>)| {
                    experiment.constant_factor() * term(&profile.values, tails, k)
                };
                let samples = |k| profiles.iter().zip(&tails).map(|row| sample(k, row)).collect();
                (0..profiler.meshes()).map(|k| Moments::of(samples(k), REPLICATES)).collect()
            };
            let pieces = by_mesh(|values, tails, k| (tails[k] - tails[k + 1]) * values[k]);
            let parts = by_mesh(|values, tails, k| tails[k] * difference(values, k));
            study.tolerances.push(MeshTerms { tolerance, pieces, parts });
            for profile in &profiles[..CHECKED_SAMPLES] {
                study.check(experiment, profiler, profile, tolerance);
            }
        }
        Ok(study)
    }

    /// Raises the gaps to those of one sample at one tolerance.
    fn check(&mut self, experiment: &Experiment, profiler: &Profiler, profile: &Profile, tolerance: f64) {
        let allowed = tolerance * profile.allowance;
        let weights = profiler.criterion.weights(&profile.errors, allowed, 0);
        let tails = profiler.criterion.tail_weights(&profile.errors, allowed, 0);
        let pieces: f64 = weights.iter().zip(&profile.values).map(|(weight, value)| weight * value).sum();
        let parts: f64 = tails.iter().enumerate().map(|(k, tail)| tail * difference(&profile.values, k)).sum();

        let rate = experiment.constant_rate();
        let step = 2.0 * (QUADRATURE_RANGE + rate.abs()) / QUADRATURE_NODES as f64;
        let slice = |node: usize| {
            let low = (node as f64 - QUADRATURE_NODES as f64 / 2.0) * step;
            let mass = normal::cdf(-(low + step / 2.0).abs() + step / 2.0)
                - normal::cdf(-(low + step / 2.0).abs() - step / 2.0);
            mass * profile.selected(tolerance, (rate * (low + step / 2.0)).exp())
        };
        let direct = (0..QUADRATURE_NODES).map(slice).sum::<f64>() / experiment.constant_factor();
        self.weight_gap = self.weight_gap.max((weights.iter().sum::<f64>() - 1.0).abs());
        self.quadrature_gap = self.quadrature_gap.max((pieces / direct - 1.0).abs()).max((parts / direct - 1.0).abs());
    }

    /// The median rate of the curves that are drawn.
    pub(crate) fn lambda(&self) -> f64 {
        let curves = self.tolerances.iter().enumerate().flat_map(|(l, at)| [&at.pieces[l], &at.parts[l], &at.parts[0]]);
        fit::median(curves.map(Moments::rate))
    }

    /// One series per tolerance.
    fn plot(&self, empty: Plot, points: impl Fn(usize, &MeshTerms) -> Vec<[f64; 2]>) -> Plot {
        let series =
            |(l, at): (usize, &MeshTerms)| Series::line(format!("TOL = {}", tolerance(at.tolerance)), points(l, at));
        self.tolerances.iter().enumerate().map(series).fold(empty, Plot::series)
    }
}

/// The mesh whose term has the largest mean.
pub(crate) fn dominant(terms: &[Moments]) -> usize {
    (0..terms.len()).max_by(|&a, &b| terms[a].mean.abs().total_cmp(&terms[b].mean.abs())).unwrap_or(0)
}

impl Findings for Piecewise {
    fn sentences(&self) -> Vec<String> {
        vec![
            format!("The terms converge with a median λ = {}.", rate(self.lambda())),
            format!("Both sums agree with a direct quadrature over y₁ to {}.", rough(self.quadrature_gap)),
        ]
    }

    fn draw(&self, document: &mut Document) {
        let by_mesh = |terms: &[Moments], of: fn(&Moments) -> f64| -> Vec<[f64; 2]> {
            terms.iter().enumerate().map(|(k, moments)| [k as f64, of(moments)]).collect()
        };
        let nodes = if self.interpolated { " Values and errors are interpolated in y₂." } else { "" };
        let statistics: [fn(&Moments) -> f64; 2] = [|of| of.mean.abs(), |of| of.variance];
        for (name, of) in ["mean", "variance"].into_iter().zip(statistics) {
            let pieces = self.plot(per_level(name).title("μₖ Q̃ₖ"), |_, at| by_mesh(&at.pieces, of));
            let parts = self.plot(per_level(name).title("μ̌ₖ ΔQ̃ₖ"), |_, at| by_mesh(&at.parts, of));
            document.figures(
                [(format!("{name}-pieces"), pieces.svg()), (format!("{name}-parts"), parts.svg())],
                &format!("The {name} of each mesh's term, piece by piece and summed by parts.{nodes}"),
            );
        }

        let convergence = |title: &str, term: fn(usize, &MeshTerms) -> &Moments| {
            let empty = against_points().size(360, 340).title(title);
            self.plot(empty, |l, at| term(l, at).curve().collect()).slope(-2.0, "N⁻²").svg()
        };
        let figures = [
            ("qmc-pieces", convergence("μₖ Q̃ₖ, k = ℓ", |l, at| &at.pieces[l])),
            ("qmc-parts", convergence("μ̌ₖ ΔQ̃ₖ, k = ℓ", |l, at| &at.parts[l])),
            ("qmc-first-part", convergence("μ̌₀ Q̃₀", |_, at| &at.parts[0])),
        ];
        document.figures(figures, "From 64 scramblings, at the ℓ-th tolerance. As μ̌₀ = 1, the last curves coincide.");

        let mut table = Table::new(["TOL", "k", "mean of μQ", "variance", "λ", "mean of μ̌ΔQ", "variance", "λ"]);
        for at in &self.tolerances {
            for (k, terms) in at.pieces.iter().zip(&at.parts).enumerate() {
                let numbers = [terms.0, terms.1].into_iter().flat_map(|of| [of.mean, of.variance, of.rate()]);
                table.push([at.tolerance.into(), k.into()].into_iter().chain(numbers.map(Cell::from)));
            }
        }
        document.table("terms", &table, "Each term includes the mean of the constant term's factor.");
    }
}
