//! One quantity's distribution on the finest level, with the errors of its figures.

use sampler::ErrorEstimate;

use super::law::{Figure, Law};
use super::transport::{Grid, Transport, sorted};
use super::{Layer, REPLICATES};
use crate::allocation::norm;
use crate::bias::Bias;
use crate::{Distribution, Exceedance, Histogram, Measured, Quantile, QuantityEstimate, Request};

/// A figure with its errors.
pub(super) struct Reading {
    value: f64,
    pub(super) target: f64,
    /// One per layer.
    pub(super) standard_errors: Vec<f64>,
    pub(super) bias: Bias,
}

impl Reading {
    fn error(&self) -> f64 {
        libm::hypot(self.bias.size, norm(self.standard_errors.iter().copied()))
    }
}

/// All that is asked of one quantity. Its values are kept as `(Q − centre) / unit`, so that no square overflows.
pub(super) struct Survey<'a> {
    request: &'a Request,
    centre: f64,
    unit: f64,
    law: Law,
    /// The standard deviation, the quantiles, and the probabilities.
    pub(super) readings: Vec<Reading>,
}

impl<'a> Survey<'a> {
    /// `None` if the quantity does not vary beyond rounding. `column` is its place among the layers' columns.
    pub(super) fn new(request: &'a Request, layers: &[Layer], column: usize, is_exact: bool) -> Option<Self> {
        let values = &layers[0].fine[column];
        let centre = values.iter().map(|value| value / values.len() as f64).sum::<f64>();
        let unit = values.iter().map(|value| (value - centre).abs()).fold(0.0, f64::max);
        if unit <= 1e-11 * centre.abs() {
            return None;
        }
        let standardised =
            |values: &[f64]| sorted(&values.iter().map(|value| (value - centre) / unit).collect::<Vec<_>>());
        let base = Law(standardised(values));
        let start = base.quantiles();
        let (mut quantiles, mut transports) = (start, Vec::new());
        for layer in &layers[1..] {
            let transport =
                Transport::new(&standardised(&layer.coarse[column]), &standardised(&layer.fine[column]), &quantiles);
            quantiles.iter_mut().zip(&transport.change).for_each(|(quantile, change)| *quantile += change);
            transports.push(transport);
        }
        let law = base.moved(&std::array::from_fn(|node| quantiles[node] - start[node]));

        let estimates = layers.iter().map(|layer| layer.estimates.as_ref().map(|all| all[column]));
        let estimates: Vec<ErrorEstimate> = estimates.collect::<Option<_>>().unwrap_or_default();
        let (deviation, origin) = (law.deviation(), -centre / unit);
        // The levels' estimates are of the mean. They carry over to a figure as an error in proportion to the values.
        let size = libm::hypot(origin, deviation.value);
        let proportional = quantiles.map(|quantile| (quantile - origin).abs().max(deviation.value) / (size * unit));
        let read = |figure: Figure| {
            let scale = dot(&figure.sensitivity.map(f64::abs), &proportional).min(1e100);
            let carried = |e: &ErrorEstimate| ErrorEstimate::new(0.0, scale * e.magnitude, scale * e.unresolved);
            let changes: Vec<Measured> = transports.iter().map(|step| change(step, &figure.sensitivity)).collect();
            let bias = match Bias::estimate(&changes, &estimates.iter().map(carried).collect::<Vec<_>>()) {
                _ if is_exact => Bias::known(0.0),
                bias => bias.unwrap_or(Bias::known(100.0 * figure.target)),
            };
            let standard_errors = [figure.standard_error].into_iter().chain(changes.iter().map(|c| c.error)).collect();
            Reading { value: figure.value, target: figure.target, standard_errors, bias }
        };
        let mut figures = vec![law.deviation()];
        figures.extend(request.quantiles.iter().map(|&probability| law.quantile(probability, origin)));
        figures.extend(request.exceeds.iter().map(|threshold| law.exceedance((threshold - centre) / unit)));
        Some(Self { request, centre, unit, readings: figures.into_iter().map(read).collect(), law })
    }

    pub(super) fn distribution(&self) -> Distribution {
        let Self { request, centre, unit, .. } = *self;
        let (quantiles, exceeds) = self.readings[1..].split_at(request.quantiles.len());
        let quantile = |(&probability, reading): (&f64, &Reading)| Quantile {
            probability,
            value: centre + unit * reading.value,
            error: unit * reading.error(),
        };
        let exceedance = |(&threshold, reading): (&f64, &Reading)| Exceedance {
            threshold,
            value: reading.value,
            error: reading.error().min(0.5),
        };
        let mut histogram = self.law.histogram();
        histogram.edges.iter_mut().for_each(|edge| *edge = centre + unit * *edge);
        Distribution {
            std: Measured { value: unit * self.readings[0].value, error: unit * self.readings[0].error() },
            quantiles: request.quantiles.iter().zip(quantiles).map(quantile).collect(),
            exceeds: request.exceeds.iter().zip(exceeds).map(exceedance).collect(),
            converged: self.readings.iter().all(|reading| reading.error() <= 1.5 * reading.target),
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
pub(super) fn certain(request: &Request, estimate: &QuantityEstimate) -> Distribution {
    let (value, error, [low, high]) = (estimate.mean, estimate.rmse, estimate.interval);
    let exceedance = |&threshold: &f64| Exceedance {
        threshold,
        value: f64::from(value > threshold),
        error: if (low..high).contains(&threshold) { 0.5 } else { 0.0 },
    };
    let exceeds: Vec<Exceedance> = request.exceeds.iter().map(exceedance).collect();
    Distribution {
        std: Measured { value: 0.0, error: 0.0 },
        quantiles: request.quantiles.iter().map(|&probability| Quantile { probability, value, error }).collect(),
        converged: exceeds.iter().all(|exceedance| exceedance.error == 0.0),
        exceeds,
        curve: vec![[value, 0.0], [value, 1.0]],
        histogram: Histogram::default(),
    }
}

/// What one level changes in a figure, with the jackknife's standard error.
fn change(transport: &Transport, sensitivity: &Grid) -> Measured {
    let values: Vec<f64> = transport.jackknife.iter().map(|change| dot(sensitivity, change)).collect();
    let (mean, replicates) = (values.iter().sum::<f64>() / REPLICATES as f64, REPLICATES as f64);
    let error = norm(values.iter().map(|value| value - mean)) * ((replicates - 1.0) / replicates).sqrt();
    Measured { value: dot(sensitivity, &transport.change), error }
}

fn dot(a: &Grid, b: &Grid) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
