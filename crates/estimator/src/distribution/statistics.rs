//! One quantity's distribution on the finest level, with the errors of its figures.

use sampler::ErrorEstimate;

use super::law::{Figure, Law};
use super::transport::{Frame, Grid, Transport};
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

/// All that is asked of one quantity.
pub(super) struct Survey<'a> {
    request: &'a Request,
    frame: Frame,
    law: Law,
    /// The standard deviation, the quantiles, and the probabilities.
    pub(super) readings: Vec<Reading>,
}

impl<'a> Survey<'a> {
    /// `column` is the quantity's place among the layers' columns.
    pub(super) fn new(request: &'a Request, layers: &[Layer], column: usize, frame: Frame, is_exact: bool) -> Self {
        let Frame { centre, unit } = frame;
        let base = layers[0].columns[column].law(frame);
        let start = base.quantiles();
        let (mut quantiles, mut transports) = (start, Vec::new());
        for layer in &layers[1..] {
            let transport = Transport::new(layer.columns[column].pairing(frame), &quantiles);
            quantiles.iter_mut().zip(&transport.change).for_each(|(quantile, change)| *quantile += change);
            transports.push(transport);
        }
        let law = base.moved(&std::array::from_fn(|node| quantiles[node] - start[node]));

        let estimates = layers.iter().map(|layer| layer.columns[column].estimate);
        let estimates: Vec<ErrorEstimate> = estimates.collect::<Option<_>>().unwrap_or_default();
        let (deviation, origin) = (law.deviation(), -centre / unit);
        // The levels' estimates are of the mean. They carry over to a figure as an error in proportion to the values.
        let size = libm::hypot(origin, deviation.value);
        let proportional = quantiles.map(|quantile| (quantile - origin).abs().max(deviation.value) / (size * unit));
        let read = |figure: Figure| {
            let scale = dot(&figure.sensitivity.map(f64::abs), &proportional).min(1e100);
            let carried = |e: &ErrorEstimate| ErrorEstimate::new(0.0, scale * e.magnitude, scale * e.unresolved);
            let changes = changes(&transports, &figure);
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
        Self { request, frame, readings: figures.into_iter().map(read).collect(), law }
    }

    pub(super) fn distribution(&self) -> Distribution {
        let Self { request, frame: Frame { centre, unit }, .. } = *self;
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

/// What each level changes in a figure, with errors whose squares add up to that of the sum.
///
/// The errors of the samples are independent, and come from the jackknife. Those of the fits tend to have one sign.
fn changes(transports: &[Transport], figure: &Figure) -> Vec<Measured> {
    let sensitivity = &figure.sensitivity;
    let misfit = |transport: &Transport| {
        dot(sensitivity, &transport.sharpening).abs() + dot(&sensitivity.map(f64::abs), &transport.doubt)
    };
    let all_misfits: f64 = transports.iter().map(misfit).sum();
    let change = |transport: &Transport| {
        let values: Vec<f64> = transport.jackknife.iter().map(|change| dot(sensitivity, change)).collect();
        let (mean, replicates) = (values.iter().sum::<f64>() / REPLICATES as f64, REPLICATES as f64);
        let noise = norm(values.iter().map(|value| value - mean)) * ((replicates - 1.0) / replicates).sqrt();
        let error = libm::hypot(figure.caution * noise, (misfit(transport) * all_misfits).sqrt());
        Measured { value: dot(sensitivity, &transport.change), error }
    };
    transports.iter().map(change).collect()
}

fn dot(a: &Grid, b: &Grid) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
