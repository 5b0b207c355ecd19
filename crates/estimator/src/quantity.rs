//! One quantity's mean and its errors, as the samples stand.

use sampler::{Error, ErrorEstimate, Tolerance};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::allocation::{Candidate, norm};
use crate::bias::Bias;
use crate::levels::Levels;
use crate::session::Session;
use crate::{Measured, TermSummary};

/// The relative error that rounding is taken to leave in the terms, unless the model names a larger one.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
/// Eight samples can miss most of a variance, so a difference is granted this share of the deviation of the one before.
const INHERITED_DEVIATION: f64 = 0.25;
/// The interval allows for a bias this many times its estimate.
const BIAS_ALLOWANCE: f64 = 1.25;

pub(crate) struct Account {
    pub(crate) request: Tolerance,
    pub(crate) terms: Vec<TermSummary>,
    pub(crate) mean: f64,
    pub(crate) standard_error: f64,
    pub(crate) discretisation: Bias,
    pub(crate) quadrature: f64,
    pub(crate) rounding: f64,
    /// The size of the quantity's values, or of its coarsest errors, however they cancel in the mean.
    pub(crate) size: f64,
    /// Of `standard_error`, by Welch and Satterthwaite.
    freedom: f64,
}

impl Account {
    pub(crate) fn new(session: &Session, levels: &Levels, quantity: usize) -> Result<Self, Error> {
        // E[exp(rate · y₁)]
        let factor = session.model.constant_term().map_or(1.0, |term| (0.5 * term.rates[quantity].powi(2)).exp());
        let scaled =
            |e: ErrorEstimate| ErrorEstimate::new(factor * e.signed, factor * e.magnitude, factor * e.unresolved);
        let estimates = levels.rungs.iter().map(|rung| rung.facts.estimates.as_ref().map(|all| scaled(all[quantity])));
        let estimates: Vec<ErrorEstimate> = estimates.collect::<Option<_>>().unwrap_or_default();

        let mut terms: Vec<TermSummary> = Vec::new();
        for (k, rung) in levels.rungs.iter().enumerate() {
            let moments = rung.tallies[quantity].moments;
            let inherited = if k >= 2 { INHERITED_DEVIATION * terms[k - 1].deviation } else { 0.0 };
            terms.push(TermSummary {
                mean: factor * moments.mean,
                deviation: factor * moments.deviation,
                standard_error: (factor * moments.standard_error).max(inherited * 8f64.sqrt() / rung.samples() as f64),
                error_estimate: estimates.get(k).map(|estimate| estimate.signed),
            });
        }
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
        let doubt = terms.iter().zip(&levels.rungs).map(|(term, rung)| {
            (term.standard_error / standard_error).powi(4) / rung.tallies[quantity].moments.freedom
        });
        let freedom = doubt.sum::<f64>().recip();

        let request = session.settings.quantities[quantity].tolerance;
        let sizes = levels.rungs.iter().map(|rung| factor * rung.tallies[quantity].size());
        let size = sizes.chain(estimates.iter().map(|estimate| estimate.magnitude)).fold(0.0, f64::max);
        let differences = terms[1..].iter().map(|term| Measured { value: term.mean, error: term.standard_error });
        let discretisation = match Bias::estimate(&differences.collect::<Vec<_>>(), &estimates) {
            _ if levels.is_exact => Bias::known(0.0),
            Some(bias) => bias,
            // Nothing is known, so nothing may be claimed.
            None => Bias::known(size.max(2.0 * request.at(mean))),
        };
        let rounding = ROUNDING.max(session.model.rounding()) * terms.iter().map(|term| term.mean.abs()).sum::<f64>();
        Ok(Self { request, terms, mean, standard_error, discretisation, quadrature, rounding, size, freedom })
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.request.at(self.mean)
    }

    pub(crate) fn bias(&self) -> f64 {
        self.discretisation.size + self.quadrature + self.rounding
    }

    pub(crate) fn rmse(&self) -> f64 {
        libm::hypot(self.bias(), self.standard_error)
    }

    pub(crate) fn is_within_tolerance(&self) -> bool {
        self.rmse() <= self.tolerance()
    }

    /// Whether the tolerance is a share of a mean that may be zero.
    pub(crate) fn is_relative_to_zero(&self) -> bool {
        self.request.at(0.0) == 0.0 && self.mean.abs() <= 4.0 * self.rmse()
    }

    /// The 95% interval: the bias, and Student's t times the standard error.
    pub(crate) fn interval(&self) -> [f64; 2] {
        // Without any variance the degrees of freedom are undefined, and do not matter.
        let t = StudentsT::new(0.0, 1.0, self.freedom.clamp(1.0, 1e3)).map_or(0.0, |t| t.inverse_cdf(0.975));
        let radius = BIAS_ALLOWANCE * self.bias() + t * self.standard_error;
        [self.mean - radius, self.mean + radius]
    }
}

/// The terms as [`allocate`](crate::allocation::allocate) takes them, for the standard errors that accounts aim at.
pub(crate) fn candidates(levels: &Levels, aims: &[(&Account, f64)]) -> Vec<Candidate> {
    let candidate = |(k, rung): (usize, &crate::levels::Rung)| Candidate {
        points: rung.points(),
        most_points: rung.most_points(),
        cost: rung.cost * rung.replicates() as f64,
        errors: aims
            .iter()
            .map(|(account, aim)| account.terms[k].standard_error / aim.max(f64::MIN_POSITIVE))
            .collect(),
    };
    levels.rungs.iter().enumerate().map(candidate).collect()
}
