//! One quantity's distribution on the finest level, with the errors of its statistics.

use sampler::ErrorEstimate;
use sampler::sums::{dot, mean, norm};

use super::grid::Grid;
use super::law::{LARGEST_SLOPE, Law, Statistic};
use super::samples::TermSamples;
use super::sorted::{REPLICATES, Standardisation};
use super::transport::Transport;
use crate::bias::Bias;
use crate::outcome::{Distribution, Exceedance, Histogram, Measured, Quantile, QuantityEstimate};
use crate::settings::Request;

/// A bias for which there is no evidence is this many times the target, so that convergence is never claimed.
const UNKNOWN_BIAS: f64 = 100.0;
/// A distribution has converged if every error is within this many times its target.
const CONVERGED_TARGETS: f64 = 1.5;
/// The error of a probability about which nothing is known.
const UNKNOWN_PROBABILITY_ERROR: f64 = 0.5;

/// A statistic with its errors.
pub(super) struct StatisticEstimate {
    value: f64,
    pub(super) target: f64,
    /// The standard error that each term contributes.
    pub(super) standard_errors: Vec<f64>,
    pub(super) bias: Bias,
}

impl StatisticEstimate {
    fn error(&self) -> f64 {
        libm::hypot(self.bias.size, norm(self.standard_errors.iter().copied()))
    }
}

/// The coarsest level's distribution, moved by the changes that the finer levels make to its quantiles.
struct FinestLaw {
    law: Law,
    /// The multilevel sum of the quantiles at the nodes.
    quantiles: Grid,
    /// The change that each finer level makes.
    transports: Vec<Transport>,
}

impl FinestLaw {
    fn new(terms: &[TermSamples], column: usize, standardisation: Standardisation) -> Self {
        let base = terms[0].columns[column].law(standardisation);
        let start = base.quantiles();
        let mut quantiles = start;
        let mut transports = Vec::new();
        for term in &terms[1..] {
            let transport = Transport::new(term.columns[column].pairing(standardisation), &quantiles);
            quantiles.iter_mut().zip(&transport.change).for_each(|(quantile, change)| *quantile += change);
            transports.push(transport);
        }
        let law = base.moved(&std::array::from_fn(|node| quantiles[node] - start[node]));
        Self { law, quantiles, transports }
    }
}

/// The distribution of one quantity, with all statistics that are asked of it.
pub(super) struct DistributionEstimate<'a> {
    request: &'a Request,
    standardisation: Standardisation,
    law: Law,
    /// The standard deviation, the quantiles, and the probabilities.
    pub(super) statistics: Vec<StatisticEstimate>,
}

impl<'a> DistributionEstimate<'a> {
    /// `column` is the quantity's place among the terms' columns.
    pub(super) fn new(
        request: &'a Request,
        terms: &[TermSamples],
        column: usize,
        standardisation: Standardisation,
        is_exact: bool,
    ) -> Self {
        let Standardisation { centre, unit } = standardisation;
        let FinestLaw { law, quantiles, transports } = FinestLaw::new(terms, column, standardisation);

        let estimates = terms.iter().map(|term| term.columns[column].estimate);
        let estimates: Vec<ErrorEstimate> = estimates.collect::<Option<_>>().unwrap_or_default();
        let deviation = law.deviation();
        let origin = -centre / unit;
        // The levels' estimates are of the mean. They carry over as an error in proportion to the values.
        let size = libm::hypot(origin, deviation.value);
        let proportional = quantiles.map(|quantile| (quantile - origin).abs().max(deviation.value) / (size * unit));
        let with_errors = |statistic: Statistic| {
            let target = request.distribution_tolerance * statistic.scale;
            let scale = dot(&statistic.sensitivity.map(f64::abs), &proportional).min(LARGEST_SLOPE);
            let carried = |e: &ErrorEstimate| ErrorEstimate::new(0.0, scale * e.magnitude, scale * e.unresolved);
            let changes = changes(&transports, &statistic);
            let bias = match Bias::estimate(&changes, &estimates.iter().map(carried).collect::<Vec<_>>()) {
                _ if is_exact => Bias::known(0.0),
                bias => bias.unwrap_or(Bias::known(UNKNOWN_BIAS * target)),
            };
            let standard_errors =
                [statistic.standard_error].into_iter().chain(changes.iter().map(|c| c.error)).collect();
            StatisticEstimate { value: statistic.value, target, standard_errors, bias }
        };
        let mut statistics = vec![law.deviation()];
        statistics.extend(request.quantiles.iter().map(|&probability| law.quantile(probability, origin)));
        statistics.extend(request.exceeds.iter().map(|threshold| law.exceedance((threshold - centre) / unit)));
        Self { request, standardisation, statistics: statistics.into_iter().map(with_errors).collect(), law }
    }

    pub(super) fn distribution(&self) -> Distribution {
        let Self { request, standardisation: Standardisation { centre, unit }, .. } = *self;
        let (quantiles, exceeds) = self.statistics[1..].split_at(request.quantiles.len());
        let quantile = |(&probability, estimate): (&f64, &StatisticEstimate)| Quantile {
            probability,
            value: centre + unit * estimate.value,
            error: unit * estimate.error(),
        };
        let exceedance = |(&threshold, estimate): (&f64, &StatisticEstimate)| Exceedance {
            threshold,
            value: estimate.value,
            error: estimate.error().min(UNKNOWN_PROBABILITY_ERROR),
        };
        let mut histogram = self.law.histogram();
        histogram.edges.iter_mut().for_each(|edge| *edge = centre + unit * *edge);
        Distribution {
            std: Measured { value: unit * self.statistics[0].value, error: unit * self.statistics[0].error() },
            quantiles: request.quantiles.iter().zip(quantiles).map(quantile).collect(),
            exceeds: request.exceeds.iter().zip(exceeds).map(exceedance).collect(),
            relative_tolerance: request.distribution_tolerance,
            converged: self.statistics.iter().all(|estimate| estimate.error() <= CONVERGED_TARGETS * estimate.target),
            curve: self
                .law
                .curve()
                .into_iter()
                .map(|[value, probability]| [centre + unit * value, probability])
                .collect(),
            histogram,
        }
    }
}

/// The distribution of a quantity that does not vary.
pub(super) fn constant(request: &Request, estimate: &QuantityEstimate) -> Distribution {
    let value = estimate.mean;
    let error = estimate.rmse;
    let [low, high] = estimate.interval;
    let exceedance = |&threshold: &f64| Exceedance {
        threshold,
        value: f64::from(value > threshold),
        error: if (low..high).contains(&threshold) { UNKNOWN_PROBABILITY_ERROR } else { 0.0 },
    };
    let exceeds: Vec<Exceedance> = request.exceeds.iter().map(exceedance).collect();
    Distribution {
        std: Measured { value: 0.0, error: 0.0 },
        quantiles: request.quantiles.iter().map(|&probability| Quantile { probability, value, error }).collect(),
        relative_tolerance: request.distribution_tolerance,
        converged: exceeds.iter().all(|exceedance| exceedance.error == 0.0),
        exceeds,
        curve: vec![[value, 0.0], [value, 1.0]],
        histogram: Histogram::default(),
    }
}

/// What each level changes in a statistic, with errors whose squares add up to that of the sum.
///
/// The errors of the samples are independent, and come from the jackknife. Those of the fits tend to have one sign.
fn changes(transports: &[Transport], statistic: &Statistic) -> Vec<Measured> {
    let sensitivity = &statistic.sensitivity;
    let fit_error = |transport: &Transport| {
        dot(sensitivity, &transport.correction).abs() + dot(&sensitivity.map(f64::abs), &transport.extrapolation_error)
    };
    let all_fit_errors: f64 = transports.iter().map(fit_error).sum();
    let change = |transport: &Transport| {
        let values: Vec<f64> = transport.jackknife.iter().map(|change| dot(sensitivity, change)).collect();
        let mean = mean(&values);
        let replicates = REPLICATES as f64;
        let noise = norm(values.iter().map(|value| value - mean)) * ((replicates - 1.0) / replicates).sqrt();
        let error = libm::hypot(statistic.error_factor * noise, (fit_error(transport) * all_fit_errors).sqrt());
        Measured { value: dot(sensitivity, &transport.change), error }
    };
    transports.iter().map(change).collect()
}
