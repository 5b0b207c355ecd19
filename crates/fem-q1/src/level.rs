//! One mesh as a level of the model, and its artifacts.

use std::sync::{Arc, Mutex};

use artifact::{Hash, Key};
use lane_solve::{Arithmetic, InstructionSet, Method, Simd, WithSimd};
use sampler::{ErrorEstimate, Level, ModelError, SampleErrors};
use serde::{Deserialize, Serialize};

use crate::coefficient::Coefficient;
use crate::density::{Examine, densities};
use crate::diffusion::{Examined, Setup};
use crate::discretisation::Discretisation;
use crate::error::Error;
use crate::kernel::{Batch, Kernel};
use crate::space::Space;
use crate::threads::{Threads, lock};

/// What a cached run needs to know of a level, so that it plans nothing.
#[derive(Serialize, Deserialize)]
struct Facts {
    unknowns: usize,
    cells: usize,
    solver: String,
    cost: f64,
}

artifact::record!(Facts, "fem-level", 1);

#[derive(Serialize, Deserialize)]
struct Errors {
    quantities: Vec<ErrorEstimate>,
}

artifact::record!(Errors, "fem-errors", 1);

/// Whether all inputs are numbers of a size that sums cannot overflow with.
struct AreModerate<'a>(&'a [f64]);

impl WithSimd for AreModerate<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        self.0.iter().fold(true, |all, y| all & (y.abs() < 1e100))
    }
}

pub(crate) struct MeshLevel {
    setup: Arc<Setup>,
    pub(crate) mesh: Arc<mesh_adapt::Level<Examined>>,
    /// That of the constant term, if the inputs start with it.
    deviation: Option<f64>,
    key: Hash,
    cost: f64,
    kernel: Mutex<Option<Kernel>>,
    errors: Mutex<Option<Vec<ErrorEstimate>>>,
}

impl MeshLevel {
    pub(crate) fn new(
        setup: &Arc<Setup>,
        mesh: Arc<mesh_adapt::Level<Examined>>,
        deviation: Option<f64>,
    ) -> Result<Self, Error> {
        let key = setup.key("fem/level").input("mesh", mesh.hash()).input("field", setup.field.hash);
        let key = key.param("double precision", &(setup.arithmetic == Arithmetic::Double));
        let (kernel, errors) = Default::default();
        let level = Self { setup: Arc::clone(setup), mesh, deviation, key: key.hash(), cost: 0.0, kernel, errors };
        let facts = setup.store.get_or_build(&key, || {
            let kernel = level.kernel()?;
            let Discretisation { space, mesh, solver, .. } = &*kernel.discretisation;
            let solver = if solver.method() == Method::Multigrid { "multigrid" } else { "elimination" }.into();
            Ok::<_, Error>(Facts { unknowns: space.unknowns, cells: mesh.cells().len(), solver, cost: kernel.work() })
        })?;
        Ok(Self { cost: facts.value.cost, ..level })
    }

    /// The hierarchy's work on this mesh, if it is at hand and precise enough.
    fn examined(&self) -> Option<&Examined> {
        self.mesh.extra.as_ref().filter(|_| self.setup.arithmetic == Arithmetic::Mixed)
    }

    /// The kernel, from what the hierarchy has left of it or else planned now.
    pub(crate) fn kernel(&self) -> Result<Kernel, Error> {
        let mut kept = lock(&self.kernel);
        if let Some(kernel) = &*kept {
            return Ok(kernel.clone());
        }
        let (setup, mesh) = (&self.setup, self.mesh.mesh());
        let (field, threads) = (Some(&setup.field.value), Threads::here(mesh.cells().len()));
        let kernel = match self.examined() {
            Some(Examined { discretisation, sampled }) => {
                let coefficient = match sampled {
                    Some((coefficient, _)) => Arc::clone(coefficient),
                    None => Arc::new(Coefficient::new(&setup.equation, mesh, field, setup.arithmetic, threads)?),
                };
                Kernel { discretisation: Arc::clone(discretisation), coefficient }
            }
            None => setup.kernel(mesh, Space::new(&setup.equation, mesh, true)?, field, setup.arithmetic, threads)?,
        };
        Ok(kept.insert(kernel).clone())
    }

    /// Checks that `inputs` are `rows` rows of finite numbers.
    pub(crate) fn batch<'a>(&self, inputs: &'a [f64], rows: usize) -> Result<Batch<'a>, ModelError> {
        let width = self.setup.field.value.terms() + usize::from(self.deviation.is_some());
        if inputs.len() != rows * width {
            return Err(ModelError::input(format!(
                "{rows} samples need {} inputs, not {}",
                rows * width,
                inputs.len()
            )));
        }
        if !InstructionSet::best().run(AreModerate(inputs)) {
            return Err(ModelError::input("an input is not finite, or is too large"));
        }
        Ok(Batch { inputs, rows, deviation: self.deviation })
    }

    fn errors(&self) -> Result<Vec<ErrorEstimate>, Error> {
        let mut kept = lock(&self.errors);
        if let Some(errors) = &*kept {
            return Ok(errors.clone());
        }
        let key = Key::new("fem/errors", 1).input("level", self.key);
        let errors = self.setup.store.get_or_build(&key, || {
            if let Some(Examined { sampled: Some((_, errors)), .. }) = self.examined() {
                return Ok(Errors { quantities: errors.clone() });
            }
            let found = densities(&self.kernel()?, self.setup.draws(), Threads::here(self.unknowns()))?;
            Ok::<_, Error>(Errors { quantities: found.iter().map(|density| density.error).collect() })
        })?;
        let mut errors = errors.value.quantities;
        // The draws leave out a constant term that only scales the quantities.
        if let (Some(deviation), Some(powers)) = (self.deviation, &self.setup.powers) {
            for (error, power) in errors.iter_mut().zip(powers) {
                let mean = (0.5 * (power * deviation).powi(2)).exp();
                *error = ErrorEstimate::new(mean * error.signed, mean * error.magnitude, mean * error.unresolved);
            }
        }
        Ok(kept.insert(errors).clone())
    }
}

impl Level for MeshLevel {
    fn identity(&self) -> String {
        format!("{}{}", self.key, if self.deviation.is_some() { " with the constant term" } else { "" })
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn unknowns(&self) -> usize {
        self.mesh.summary().unknowns
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        let kernel = self.kernel()?;
        let batch = self.batch(inputs, outputs.len() / kernel.quantities())?;
        kernel.evaluate(kernel.set_for_values(batch), batch, outputs).map_err(ModelError::input)
    }

    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        Ok(Some(self.errors()?))
    }

    fn evaluate_with_errors(&self, inputs: &[f64], samples: usize) -> Result<Option<SampleErrors>, ModelError> {
        let (kernel, batch) = (&self.kernel()?, self.batch(inputs, samples)?);
        let (set, mesh) = (kernel.set_for_errors(batch), &kernel.discretisation.mesh);
        let (volumes, dimension) = (mesh.volumes(), mesh.dimension());
        let mut all = SampleErrors::new(dimension as f64 / (2 + dimension) as f64);
        let root: fn(&f64) -> f64 = if dimension == 2 { |x| x.sqrt() } else { |x| x.powf(0.6) };
        for batch in batch.chunks(set.lanes()) {
            let examine = Examine { kernel, batch, goals: 1, row_per_sample: true };
            let (mut errors, values) = set.run(examine).map_err(ModelError::input)?;
            all.values.extend(values);
            for cells in errors[0].cells.chunks_exact_mut(volumes.len()) {
                mesh_adapt::floored(cells, &volumes, dimension, 1.0);
                all.errors.push(cells.iter().sum());
                // With η = ρ h^(2+d), the integral of ρ^(d/(2+d)) over a cell is η^(d/(2+d)).
                all.density_norms.push(cells.iter().map(root).sum());
            }
        }
        Ok(Some(all))
    }
}
