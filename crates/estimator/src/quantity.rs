//! One quantity's mean and its errors, as the samples stand.

use sampler::sums::norm;
use sampler::{Error, ErrorEstimate, Tolerance, normal};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::allocation::Candidate;
use crate::bias::Bias;
use crate::levels::{FEWEST_DIFFERENCE_SAMPLES, Levels};
use crate::outcome::{Measured, TermSummary};
use crate::session::Session;
use crate::term::SampledTerm;

/// The relative error that rounding is taken to leave in the terms, unless the model names a larger one.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
/// Eight samples can miss most of a variance, so a difference is granted this share of the deviation of the one before.
const INHERITED_DEVIATION: f64 = 0.25;
/// The interval allows for a bias this many times its estimate.
const BIAS_ALLOWANCE: f64 = 1.25;
/// The probability below the upper end of a two-sided 95% interval.
const UPPER_PROBABILITY: f64 = 0.975;
/// With this many degrees of freedom, Student's t is as good as normal.
const MOST_DEGREES_OF_FREEDOM: f64 = 1e3;
/// A mean within this many root mean squared errors of zero may be zero.
const ERRORS_FROM_ZERO: f64 = 4.0;
/// An error is mostly of one kind from this share on.
const MOSTLY: f64 = 0.5;
/// A mean has vanished from level to level once its error is below this share of the largest term.
const VANISHED: f64 = 3e-3;
/// A bias for which there is no evidence is at least this many tolerances, so that convergence is never claimed.
const UNKNOWN_BIAS: f64 = 2.0;

/// The current estimate of one quantity's mean, with the parts of its error.
pub(crate) struct QuantityState {
    /// The tolerance as it was asked for, absolute or relative.
    pub(crate) request: Tolerance,
    pub(crate) terms: Vec<TermSummary>,
    pub(crate) mean: f64,
    pub(crate) standard_error: f64,
    pub(crate) discretisation: Bias,
    /// The error of the control variate's mean.
    pub(crate) quadrature: f64,
    /// The error that rounding leaves in the mean.
    pub(crate) rounding: f64,
    /// The size of the values of the largest term, however they cancel in the mean.
    largest_term: f64,
    /// That, or the size of the coarsest errors.
    size: f64,
    /// The degrees of freedom of `standard_error`, by Welch and Satterthwaite.
    degrees_of_freedom: f64,
}

impl QuantityState {
    pub(crate) fn new(session: &Session, levels: &Levels, quantity: usize) -> Result<Self, Error> {
        let factor = session.model.constant_term().map_or(1.0, |term| normal::mean_of_exp(term.rates[quantity]));
        let estimates = error_estimates(levels, quantity, factor);
        let mut terms = term_summaries(levels, quantity, factor, &estimates);
        let mut quadrature = 0.0;
        if let Some(rule) = &levels.quadrature {
            terms[0].mean += factor * rule.mean.values[quantity];
            quadrature = factor * rule.mean.errors[quantity];
        }
        let mean: f64 = terms.iter().map(|term| term.mean).sum();
        let standard_error = norm(terms.iter().map(|term| term.standard_error));
        if let Some(value) = [mean, standard_error].into_iter().find(|value| !value.is_finite()) {
            return Err(Error::NotFinite { level: levels.finest().index, quantity, value });
        }
        let inverse_degrees = terms.iter().zip(&levels.terms).map(|(term, sampled)| {
            (term.standard_error / standard_error).powi(4) / sampled.moments(quantity).degrees_of_freedom
        });
        let degrees_of_freedom = inverse_degrees.sum::<f64>().recip();

        let request = session.settings.quantities[quantity].tolerance;
        let sizes = levels.terms.iter().map(|term| factor * term.tallies[quantity].size());
        let largest_term = sizes.fold(0.0, f64::max);
        let size = estimates.iter().map(|estimate| estimate.magnitude).fold(largest_term, f64::max);
        let differences = terms[1..].iter().map(|term| Measured { value: term.mean, error: term.standard_error });
        let differences: Vec<Measured> = differences.collect();
        let discretisation = match Bias::estimate(&differences, &estimates) {
            _ if levels.is_exact => Bias::known(0.0),
            Some(bias) => bias.overruled(&differences, &levels.infos()),
            None => Bias::known(size.max(UNKNOWN_BIAS * request.at(mean))),
        };
        let rounding = ROUNDING.max(session.model.rounding()) * terms.iter().map(|term| term.mean.abs()).sum::<f64>();
        let rounding = rounding + estimates.last().map_or(0.0, |estimate| estimate.rounding);
        Ok(Self {
            request,
            terms,
            mean,
            standard_error,
            discretisation,
            quadrature,
            rounding,
            largest_term,
            size,
            degrees_of_freedom,
        })
    }

    /// The absolute tolerance at the current mean.
    pub(crate) fn tolerance(&self) -> f64 {
        self.request.at(self.mean)
    }

    pub(crate) fn bias(&self) -> f64 {
        self.discretisation.size + self.quadrature + self.rounding
    }

    /// The part of the bias that no finer level removes.
    pub(crate) fn bias_floor(&self) -> f64 {
        self.quadrature + self.rounding
    }

    pub(crate) fn rmse(&self) -> f64 {
        libm::hypot(self.bias(), self.standard_error)
    }

    pub(crate) fn is_within_tolerance(&self) -> bool {
        self.rmse() <= self.tolerance()
    }

    /// Whether the tolerance is a share of a mean that is zero, as far as an error of this `share` of its size tells.
    pub(crate) fn is_relative_to_zero(&self, share: f64) -> bool {
        let rmse = self.rmse();
        let is_zero_within = |error: f64| self.mean.abs() <= ERRORS_FROM_ZERO * error;
        // A bias that dwarfs the mean shows only that the mesh is too coarse, until the values themselves have vanished.
        let size = match is_zero_within(self.standard_error + self.bias_floor()) {
            true => share * self.size,
            false if self.discretisation.unresolved > MOSTLY * rmse => 0.0,
            false => share.min(VANISHED) * self.largest_term,
        };
        let is_rounding = self.rounding >= (MOSTLY * rmse).max(self.mean.abs());
        self.request.at(0.0) == 0.0 && is_zero_within(rmse) && (rmse <= size || is_rounding)
    }

    /// The 95% interval: the bias, and Student's t times the standard error.
    pub(crate) fn interval(&self) -> [f64; 2] {
        // Without any variance the degrees of freedom are undefined, and do not matter.
        let degrees = self.degrees_of_freedom.clamp(1.0, MOST_DEGREES_OF_FREEDOM);
        let t = StudentsT::new(0.0, 1.0, degrees).map_or(0.0, |t| t.inverse_cdf(UPPER_PROBABILITY));
        let radius = BIAS_ALLOWANCE * self.bias() + t * self.standard_error;
        [self.mean - radius, self.mean + radius]
    }
}

/// The levels' own estimates of their errors, times the constant term's `factor`. Empty unless every level has one.
fn error_estimates(levels: &Levels, quantity: usize, factor: f64) -> Vec<ErrorEstimate> {
    let scaled = |estimate: ErrorEstimate| estimate.scaled(factor);
    let estimates = levels.terms.iter().map(|term| term.level.estimate(quantity).map(scaled));
    estimates.collect::<Option<_>>().unwrap_or_default()
}

/// Each term's sampled mean and errors, times the constant term's `factor`.
fn term_summaries(levels: &Levels, quantity: usize, factor: f64, estimates: &[ErrorEstimate]) -> Vec<TermSummary> {
    let mut summaries: Vec<TermSummary> = Vec::new();
    for (k, term) in levels.terms.iter().enumerate() {
        let moments = term.moments(quantity);
        // A term without a control is not made smoother by that of the term before.
        let before = match k {
            0 | 1 => 0.0,
            _ if term.gain(quantity).is_some() => summaries[k - 1].deviation,
            _ => factor * levels.terms[k - 1].tallies[quantity].moments.deviation,
        };
        let inherited = INHERITED_DEVIATION * before;
        // This is the inherited deviation's standard error at the fewest samples, and falls like 1/n from there.
        let least_error = inherited * (FEWEST_DIFFERENCE_SAMPLES as f64).sqrt() / term.samples() as f64;
        summaries.push(TermSummary {
            mean: factor * moments.mean,
            deviation: factor * moments.deviation,
            standard_error: (factor * moments.standard_error).max(least_error),
            error_estimate: estimates.get(k).map(|estimate| estimate.signed),
        });
    }
    summaries
}

/// The standard error that one quantity's mean should come down to.
pub(crate) struct Aim<'a> {
    pub(crate) state: &'a QuantityState,
    pub(crate) standard_error: f64,
}

/// The terms as [`allocate`](crate::allocation::allocate) takes them, with each aim as a target.
pub(crate) fn candidates(levels: &Levels, aims: &[Aim]) -> Vec<Candidate> {
    let error = |k: usize, aim: &Aim| aim.state.terms[k].standard_error / aim.standard_error.max(f64::MIN_POSITIVE);
    let candidate = |(k, term): (usize, &SampledTerm)| Candidate {
        points: term.points(),
        most_points: term.most_points(),
        cost: term.cost() * term.replicates() as f64,
        errors: aims.iter().map(|aim| error(k, aim)).collect(),
    };
    levels.terms.iter().enumerate().map(candidate).collect()
}
