//! One level of the selected model: each sample goes through ever finer meshes until one is accurate enough.

use std::sync::Arc;

use super::cache::{Calibration, PilotCache};
use super::criterion::{Criterion, ESTIMATE_COST};
use super::pilot::with_errors;
use crate::error::Error;
use crate::model::{ErrorEstimate, Level, ModelError};
use crate::normal;
use crate::tail::Tail;

/// The number of samples from which a level's tolerance and cost are set.
const PILOT_SAMPLES: usize = 32;

/// `Σ μ_k Q_k(y)` over a few successive meshes.
pub(super) struct SelectedLevel {
    selector: Selector,
    /// The mesh whose mean error is this level's tolerance.
    nominal: Arc<dyn Level>,
    identity: String,
    calibration: Calibration,
}

/// Applies the criterion to a few successive meshes.
struct Selector {
    criterion: Arc<Criterion>,
    meshes: Vec<Arc<dyn Level>>,
}

/// One sample's error and work, over all meshes that it was solved on.
#[derive(Clone, Copy)]
struct SampleTotals {
    /// `Σ μ_k e_k`.
    error: f64,
    work: f64,
}

impl SelectedLevel {
    pub(super) fn new(
        criterion: Arc<Criterion>,
        meshes: Vec<Arc<dyn Level>>,
        nominal: Arc<dyn Level>,
        cache: &dyn PilotCache,
    ) -> Result<Self, ModelError> {
        let selector = Selector { criterion, meshes };
        let calibrate = || Ok(selector.calibrate(&*nominal)?);
        match cache.calibration(&selector.criterion.pilot, &selector.meshes, &*nominal, &calibrate) {
            Ok((identity, calibration)) => Ok(Self { selector, nominal, identity, calibration }),
            Err(Error::Model(error)) => Err(error),
            Err(Error::Store(error)) => Err(ModelError::failed(error)),
            Err(error) => Err(ModelError::failed(error)),
        }
    }
}

impl Selector {
    /// Takes the mean error of `nominal` as the tolerance, and measures what selecting at that tolerance gives.
    fn calibrate(&self, nominal: &dyn Level) -> Result<Calibration, ModelError> {
        let pilot = &self.criterion.pilot;
        let count = PILOT_SAMPLES as f64;
        let errors = pilot.sample(PILOT_SAMPLES, |y, rows| Ok(with_errors(nominal, y, rows)?.errors))?;
        let nominal_error = errors.iter().map(|(weight, error)| weight * error).sum::<f64>() / count;
        let tolerance = nominal_error * normal::mean_of_exp(pilot.rates[0]);
        let totals = pilot.sample(PILOT_SAMPLES, |inputs, rows| {
            self.evaluate(tolerance, inputs, &[], &mut vec![0.0; rows * pilot.rates.len()], true)
        })?;
        let error = totals.iter().map(|(weight, sample)| weight * sample.error).sum::<f64>() / count;
        let cost = totals.iter().map(|(_, sample)| sample.work).sum::<f64>() / count;
        Ok(Calibration { tolerance, cost, error_ratio: if nominal_error > 0.0 { error / nominal_error } else { 1.0 } })
    }

    /// Writes `Σ μ_k Q_k` for each row of `inputs` to `outputs`.
    ///
    /// The last mesh decides nothing, so its errors are estimated only if `all_errors` asks for them. Samples that
    /// have `further` inputs get the meshes that their leading ones call for.
    fn evaluate(
        &self,
        tolerance: f64,
        inputs: &[f64],
        further: &[Tail],
        outputs: &mut [f64],
        all_errors: bool,
    ) -> Result<Vec<SampleTotals>, ModelError> {
        let criterion = &*self.criterion;
        let dimension = criterion.pilot.dimension;
        let quantities = criterion.pilot.rates.len();
        let samples = outputs.len() / quantities;
        let allowances = criterion.allowances(inputs, samples)?;
        let mut totals =
            vec![SampleTotals { error: 0.0, work: ESTIMATE_COST * criterion.pilot.reference.cost() }; samples];
        // Per sample and quantity, `μ̌_k`: the share that is left for the current mesh and the finer ones.
        let mut tails = vec![1.0f64; outputs.len()];
        let mut active: Vec<usize> = (0..samples).collect();
        outputs.fill(0.0);

        for (step, mesh) in self.meshes.iter().enumerate() {
            let is_last = step + 1 == self.meshes.len();
            let rows: Vec<f64> =
                active.iter().flat_map(|row| &inputs[row * dimension..][..dimension]).copied().collect();
            let needs_errors = all_errors || !is_last;
            let (mut values, errors) = if needs_errors {
                with_errors(&**mesh, &rows, active.len()).map(|batch| (batch.values, batch.errors))?
            } else {
                (vec![0.0; active.len() * quantities], vec![0.0; active.len()])
            };
            if !needs_errors || !further.is_empty() {
                let own: Vec<Tail> = active.iter().filter_map(|&row| further.get(row)).copied().collect();
                mesh.evaluate_with_tails(&rows, &own, &mut values)?;
            }
            for ((&row, values), error) in active.iter().zip(values.chunks(quantities)).zip(errors) {
                totals[row].work += mesh.cost() * if is_last { 1.0 } else { ESTIMATE_COST };
                for (quantity, value) in values.iter().enumerate() {
                    let at = row * quantities + quantity;
                    let beyond = criterion.share_beyond(error, tolerance * allowances[row], quantity);
                    let tail = if is_last { 0.0 } else { tails[at].min(beyond) };
                    let share = std::mem::replace(&mut tails[at], tail) - tail;
                    outputs[at] += share * value;
                    if quantity == 0 {
                        totals[row].error += share * error;
                    }
                }
            }
            active.retain(|row| tails[row * quantities..][..quantities].iter().any(|&tail| tail > 0.0));
            if active.is_empty() {
                break;
            }
        }
        Ok(totals)
    }
}

impl Level for SelectedLevel {
    fn identity(&self) -> String {
        self.identity.clone()
    }

    fn cost(&self) -> f64 {
        self.calibration.cost
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        self.evaluate_with_tails(inputs, &[], outputs)
    }

    fn evaluate_with_tails(&self, inputs: &[f64], tails: &[Tail], outputs: &mut [f64]) -> Result<(), ModelError> {
        self.selector.evaluate(self.calibration.tolerance, inputs, tails, outputs, false).map(drop)
    }

    fn has_tail(&self) -> bool {
        self.nominal.has_tail()
    }

    fn unknowns(&self) -> usize {
        self.nominal.unknowns()
    }

    fn degree(&self) -> usize {
        self.nominal.degree()
    }

    /// The nominal mesh's estimates, times the ratio that the pilot saw. The criterion is blind to unresolved data, so
    /// that part is the coarsest mesh's.
    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        let ratio = self.calibration.error_ratio;
        let scaled = |(nominal, coarsest): (ErrorEstimate, ErrorEstimate)| {
            ErrorEstimate::new(ratio * nominal.signed, ratio * nominal.magnitude, coarsest.unresolved)
        };
        let both = self.nominal.error_estimates()?.zip(self.selector.meshes[0].error_estimates()?);
        Ok(both.map(|(nominal, coarsest)| nominal.into_iter().zip(coarsest).map(scaled).collect()))
    }
}
