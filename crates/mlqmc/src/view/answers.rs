//! The estimate and the method that led to it.

use estimator::{Estimate, QuantityEstimate};
use problem::{Control, Density, MeshSettings, Points, Refinement, Selection};
use report::round::grouped;
use report::run::{Answer, Contribution, Distribution, Fact, LevelSummary, Shortfall};
use sampler::{ImportanceKind, Model};

use super::finished::Finished;
use super::words::{self, fact};

pub(super) fn answers(finished: &Finished) -> Vec<Answer> {
    let estimate = finished.estimate;
    let answer = |(index, quantity): (usize, &QuantityEstimate)| Answer {
        name: quantity.name.clone(),
        meaning: words::meaning(finished.file, index),
        mean: quantity.mean,
        rmse: quantity.rmse,
        tolerance: quantity.tolerance,
        bias: quantity.bias,
        quadrature_error: quantity.quadrature_error,
        standard_error: quantity.standard_error,
        interval: quantity.interval,
        shortfall: (quantity.shortfall)
            .map(|shortfall| Shortfall { cause: shortfall.cause.to_string(), reachable: shortfall.reachable }),
        terms: terms(estimate, index),
        distribution: quantity.distribution.as_ref().map(distribution),
    };
    estimate.quantities.iter().enumerate().map(answer).collect()
}

fn terms(estimate: &Estimate, quantity: usize) -> Vec<Contribution> {
    (estimate.levels.iter().filter_map(|level| level.quantities.get(quantity)))
        .map(|term| Contribution {
            mean: term.mean,
            deviation: term.deviation,
            standard_error: term.standard_error,
            error_estimate: term.error_estimate,
        })
        .collect()
}

fn distribution(found: &estimator::Distribution) -> Distribution {
    Distribution {
        std: [found.std.value, found.std.error],
        quantiles: found.quantiles.iter().map(|row| [row.probability, row.value, row.error]).collect(),
        exceeds: found.exceeds.iter().map(|row| [row.threshold, row.value, row.error]).collect(),
        relative_tolerance: found.relative_tolerance,
        converged: found.converged,
        curve: found.curve.clone(),
        edges: found.histogram.edges.clone(),
        probabilities: found.histogram.probabilities.clone(),
    }
}

pub(super) fn levels(estimate: &Estimate) -> Vec<LevelSummary> {
    (estimate.levels.iter())
        .map(|level| LevelSummary {
            index: level.level,
            unknowns: level.unknowns,
            degree: level.degree,
            samples: level.samples,
            cost: level.cost,
        })
        .collect()
}

pub(super) fn distribution_levels(estimate: &Estimate) -> Vec<LevelSummary> {
    (estimate.distribution_effort.iter().flat_map(|effort| &effort.levels))
        .map(|level| LevelSummary {
            index: level.level,
            unknowns: level.unknowns,
            degree: level.degree,
            samples: level.samples,
            cost: level.work / level.samples as f64,
        })
        .collect()
}

/// What was really used, which is not always what was asked for: a pilot may turn a shift or a control down.
pub(super) fn method(finished: &Finished) -> Vec<Fact> {
    let problem = &finished.file.problem;
    let mut facts = Vec::new();
    let is_sampled = finished.diffusion.is_none_or(|diffusion| diffusion.dimension() > 0);
    if problem.pde().is_some() {
        facts.push(fact("Meshes", meshes(&problem.mesh, is_sampled)));
    }
    if finished.diffusion.is_some_and(|diffusion| diffusion.constant_term().is_some()) {
        facts.push(fact("Constant term", "integrated exactly"));
    }
    if is_sampled {
        let replicates = problem.estimator.replicates;
        let seed = problem.estimator.seed;
        let points = match problem.estimator.points {
            Points::Sobol => format!("Sobol' points in {replicates} independent scramblings, seed {seed}"),
            Points::Random => format!("random points, seed {seed}"),
        };
        let importance = match finished.method.importance.kind() {
            _ if finished.method.importance.mixture().is_some() => {
                "a mixture of Gaussians, shifted to where the quantities are large and into their heavy tails"
            }
            ImportanceKind::Shift => "a Gaussian that is shifted to where the quantities are large",
            ImportanceKind::Scale => "a Gaussian that is widened axis by axis",
            _ => "none",
        };
        facts.extend([fact("Points", points), fact("Importance sampling", importance)]);
        facts.push(fact("Control variate", control(problem.estimator.control, finished.estimate)));
        facts.extend(words::polynomials(finished.estimate));
    }
    facts
}

fn meshes(settings: &MeshSettings, is_sampled: bool) -> String {
    let refinement = match (settings.refinement, settings.density) {
        (Refinement::Uniform, _) => "uniformly",
        (Refinement::Adaptive, _) if !is_sampled => "where the quantities' errors arise",
        (Refinement::Adaptive, Density::Sampled) => {
            "where the quantities' errors arise, averaged over draws of the field"
        }
        (Refinement::Adaptive, Density::Constant) => "where the quantities' errors arise for the median field",
    };
    let selection = if settings.selection == Selection::PerSample { "; each sample picks its own mesh" } else { "" };
    format!("Q1 elements, refined {refinement}{selection}")
}

fn control(kind: Control, estimate: &Estimate) -> String {
    let Some(control) = &estimate.control else { return "none".to_owned() };
    let kept = match kind {
        Control::Ranked => "most important terms",
        Control::Natural => "first terms",
        _ => "leading singular vectors",
    };
    let rank = control.rank;
    let nodes = grouped(control.nodes as u64);
    format!("the inputs reduced to their {kept} (rank {rank}), with the mean from a sparse grid of {nodes} nodes")
}
