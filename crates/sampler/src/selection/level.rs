//! One tolerance: the climb through the meshes, sample by sample.

use std::sync::Arc;

use artifact::Store;

use super::criterion::{Criterion, ESTIMATE_COST, with_errors};
use super::stored::{self, Calibration};
use crate::{ErrorEstimate, Level, ModelError};

const PILOT_SAMPLES: usize = 32;

/// `Σ μ_k Q_k(y)` over a few successive meshes.
pub(super) struct SelectedLevel {
    criterion: Arc<Criterion>,
    meshes: Vec<Arc<dyn Level>>,
    nominal: Arc<dyn Level>,
    identity: String,
    calibration: Calibration,
}

/// What a sample's climb came to.
#[derive(Clone, Copy, Default)]
struct Climb {
    /// `Σ μ_k e_k`.
    error: f64,
    work: f64,
}

impl SelectedLevel {
    pub(super) fn new(
        criterion: Arc<Criterion>,
        meshes: Vec<Arc<dyn Level>>,
        nominal: Arc<dyn Level>,
        store: &Store,
    ) -> Result<Self, ModelError> {
        let key = stored::level_key(&criterion, &meshes, &*nominal);
        let identity = format!("selected {}", key.hash());
        let mut level = Self { criterion, meshes, nominal, identity, calibration: Calibration::default() };
        level.calibration = match store.get_or_build(&key, || Ok::<_, crate::Error>(level.calibrate()?)) {
            Ok(stored) => stored.value,
            Err(crate::Error::Model(error)) => return Err(error),
            Err(crate::Error::Store(error)) => return Err(ModelError::failed(error)),
            Err(error) => return Err(ModelError::failed(error)),
        };
        Ok(level)
    }

    fn calibrate(&self) -> Result<Calibration, ModelError> {
        let (criterion, count) = (&self.criterion, PILOT_SAMPLES as f64);
        let errors = criterion.pilot(PILOT_SAMPLES, |y, rows| Ok(with_errors(&*self.nominal, y, rows)?.errors))?;
        let nominal_error = errors.iter().map(|(weight, error)| weight * error).sum::<f64>() / count;
        let tolerance = nominal_error * (0.5 * criterion.rates[0].powi(2)).exp();
        let climbs = criterion.pilot(PILOT_SAMPLES, |inputs, rows| {
            self.climb(tolerance, inputs, &mut vec![0.0; rows * criterion.rates.len()], true)
        })?;
        let error = climbs.iter().map(|(weight, climb)| weight * climb.error).sum::<f64>() / count;
        let cost = climbs.iter().map(|(_, climb)| climb.work).sum::<f64>() / count;
        Ok(Calibration { tolerance, cost, error_ratio: if nominal_error > 0.0 { error / nominal_error } else { 1.0 } })
    }

    /// The last mesh decides nothing, so its errors are estimated only if `all_errors` asks for them.
    fn climb(
        &self,
        tolerance: f64,
        inputs: &[f64],
        outputs: &mut [f64],
        all_errors: bool,
    ) -> Result<Vec<Climb>, ModelError> {
        let criterion = &*self.criterion;
        let (dimension, quantities) = (criterion.dimension, criterion.rates.len());
        let samples = outputs.len() / quantities;
        let allowances = criterion.allowances(inputs, samples)?;
        let mut climbs = vec![Climb { error: 0.0, work: ESTIMATE_COST * criterion.reference.cost() }; samples];
        let mut tails = vec![1.0f64; outputs.len()];
        let mut climbing: Vec<usize> = (0..samples).collect();
        outputs.fill(0.0);

        for (step, mesh) in self.meshes.iter().enumerate() {
            let is_last = step + 1 == self.meshes.len();
            let rows: Vec<f64> =
                climbing.iter().flat_map(|row| &inputs[row * dimension..][..dimension]).copied().collect();
            let (values, errors) = if is_last && !all_errors {
                let mut values = vec![0.0; climbing.len() * quantities];
                mesh.evaluate(&rows, &mut values)?;
                (values, vec![0.0; climbing.len()])
            } else {
                with_errors(&**mesh, &rows, climbing.len()).map(|batch| (batch.values, batch.errors))?
            };
            for ((&row, values), error) in climbing.iter().zip(values.chunks(quantities)).zip(errors) {
                climbs[row].work += mesh.cost() * if is_last { 1.0 } else { ESTIMATE_COST };
                for (quantity, value) in values.iter().enumerate() {
                    let at = row * quantities + quantity;
                    let beyond = criterion.share_beyond(error, tolerance * allowances[row], quantity);
                    let tail = if is_last { 0.0 } else { tails[at].min(beyond) };
                    let share = std::mem::replace(&mut tails[at], tail) - tail;
                    outputs[at] += share * value;
                    if quantity == 0 {
                        climbs[row].error += share * error;
                    }
                }
            }
            climbing.retain(|row| tails[row * quantities..][..quantities].iter().any(|&tail| tail > 0.0));
            if climbing.is_empty() {
                break;
            }
        }
        Ok(climbs)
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
        self.climb(self.calibration.tolerance, inputs, outputs, false).map(drop)
    }

    fn unknowns(&self) -> usize {
        self.nominal.unknowns()
    }

    /// The nominal mesh's, in the ratio that the pilot saw. The criterion is blind to unresolved data, so that part is
    /// the coarsest mesh's.
    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        let ratio = self.calibration.error_ratio;
        let scaled = |(nominal, coarsest): (ErrorEstimate, ErrorEstimate)| {
            ErrorEstimate::new(ratio * nominal.signed, ratio * nominal.magnitude, coarsest.unresolved)
        };
        let both = self.nominal.error_estimates()?.zip(self.meshes[0].error_estimates()?);
        Ok(both.map(|(nominal, coarsest)| nominal.into_iter().zip(coarsest).map(scaled).collect()))
    }
}
