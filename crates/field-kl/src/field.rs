//! The field, ready to be evaluated.

use std::sync::{Arc, OnceLock};

use problem::{Fault, Measurement, Pde, Point};

use crate::combination::Combination;
use crate::correlation::Correlation;
use crate::expansion::{Expansion, Functions};
use crate::frame::Frame;
use crate::inputs::Inputs;
use crate::kriging::{self, Datum};
use crate::legendre::LANES;
use crate::patches::Patches;
use crate::{explicit, kernel};

/// The random part of `log a`: `mean_shift(x) + constant_deviation · y₀ + Σ_j y_j √λ_j ψ_j(x)`, with independent
/// standard normal y. Clones share their data.
#[derive(Clone)]
pub struct Field(Arc<Shared>);

struct Shared {
    expansion: Expansion,
    /// This field and the next two are derived from the expansion when it is first evaluated, so that loading costs no
    /// more than reading.
    patches: OnceLock<Patches>,
    combination: OnceLock<Combination>,
    correlation: OnceLock<Correlation>,
}

impl Field {
    /// Expands the field of a problem on the bounding box of its domain, which may have one to three dimensions.
    ///
    /// # Errors
    /// If the measurements contradict each other or the field, if the mean or a mode is not finite at one of them, if
    /// the domain is flat, if a smoothness is below 0.01, if a slanted structure is thinner than 1e-9, or if a zone has
    /// a field of its own.
    pub fn build(pde: &Pde) -> Result<Self, Fault> {
        Self::from_inputs(&Inputs::new(pde)?)
    }

    pub(crate) fn from_inputs(inputs: &Inputs) -> Result<Self, Fault> {
        let frame = Frame::new(inputs.dimension, &inputs.bounding_box)?;
        let with_nugget = |noise: f64| noise.hypot(inputs.nugget.sqrt());
        let data: Vec<Datum> = (inputs.measurements.iter().zip(&inputs.prior_means))
            .map(|(&Measurement { at, log_a, noise }, mean)| Datum {
                at,
                residual: log_a - mean,
                noise: with_nugget(noise),
            })
            .collect();
        if let Some(i) = data.iter().position(|datum| !datum.residual.is_finite()) {
            let message = format!("the mean of log a is not finite at {}", kriging::describe(&data, i));
            return Err(Fault::new("field.mean", message, "change the mean, or remove the measurement"));
        }
        let expansion = if inputs.structures.is_empty() {
            explicit::expand(frame, inputs.modes, inputs.constant_variance, &data)?
        } else {
            kernel::expand(frame, &inputs.structures, inputs.constant_variance, &data)?
        };
        Ok(Self::new(expansion))
    }

    pub(crate) fn new(expansion: Expansion) -> Self {
        Self(Arc::new(Shared {
            expansion,
            patches: OnceLock::new(),
            combination: OnceLock::new(),
            correlation: OnceLock::new(),
        }))
    }

    pub(crate) fn expansion(&self) -> &Expansion {
        &self.0.expansion
    }

    /// The number of inputs `y_j`, without a separate constant term. Terms below rounding error are left out.
    pub fn terms(&self) -> usize {
        self.eigenvalues().len()
    }

    /// The standard deviation of the separate constant term: 0 if there is none, or if conditioning has folded it into
    /// the modes.
    pub fn constant_deviation(&self) -> f64 {
        self.expansion().constant_deviation
    }

    /// Whether measurements have changed the field's law.
    pub fn is_conditioned(&self) -> bool {
        self.expansion().mean_weights.is_some()
    }

    /// Whether the modes or the mean shift hold the user's expressions, which may jump or be non-finite.
    pub fn has_explicit_modes(&self) -> bool {
        let Functions::Expressions(expressions) = &self.expansion().functions else { return false };
        self.terms() > 0 || expressions.iter().any(|expression| expression.as_constant().is_none())
    }

    /// The λ_j, largest first: the integral of each term's variance over the bounding box. Explicit modes keep the
    /// user's order, unless they are conditioned.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.expansion().eigenvalues
    }

    /// The share of the (conditional) variance that the terms keep. A separate constant term does not count.
    pub fn energy(&self) -> f64 {
        self.expansion().energy
    }

    /// An estimate of the share of the variance that the terms lack because their basis is finite.
    pub fn basis_error(&self) -> f64 {
        self.expansion().basis_error
    }

    /// What the user should know, each in lower case and without a full stop.
    pub fn warnings(&self) -> Vec<String> {
        self.expansion().warnings.clone()
    }

    /// Overwrites `out` with a row of [`terms`](Self::terms) values `√λ_j ψ_j(x)` per point of the bounding box.
    ///
    /// A point's values do not depend on the other points. It is fastest for hundreds of points near each other.
    ///
    /// # Panics
    /// If `out` has another length.
    pub fn modes_at(&self, points: &[Point], out: &mut [f64]) {
        let expansion = self.expansion();
        let terms = self.terms();
        assert_eq!(out.len(), points.len() * terms, "`out` needs a row of terms for each point");
        out.fill(0.0);
        if terms == 0 {
            return;
        }
        if !expansion.blocks.is_empty() {
            let lay_out = || Patches::new(&expansion.blocks, expansion.deviation(), expansion.functions.has_cross());
            let patches = self.0.patches.get_or_init(lay_out);
            patches.add(&expansion.blocks, points.iter().map(|&at| expansion.frame.reference(at)), terms, out);
        }
        if let Some(weights) = &expansion.mode_weights {
            self.add_functions(weights, points, out);
        } else if matches!(expansion.functions, Functions::Expressions(_)) {
            for (&at, row) in points.iter().zip(out.chunks_mut(terms)) {
                self.for_each_function(at, |f, value| row[f] = value);
            }
        }
    }

    /// Overwrites `out` with the kriging mean less the prior mean at each point: zeros without measurements.
    ///
    /// # Panics
    /// If `out` has another length than `points`.
    pub fn mean_shift_at(&self, points: &[Point], out: &mut [f64]) {
        assert_eq!(out.len(), points.len(), "`out` needs an entry for each point");
        out.fill(0.0);
        if let Some(weights) = &self.expansion().mean_weights {
            for (&at, shift) in points.iter().zip(out) {
                self.for_each_function(at, |f, value| *shift += weights[f] * value);
            }
        }
    }

    /// Adds each term's combination of the functions to the rows of `out`.
    fn add_functions(&self, weights: &[f64], points: &[Point], out: &mut [f64]) {
        let terms = self.terms();
        let count = self.expansion().functions.len();
        let combine = || Combination::new((0..terms as u32).collect(), count, |j, f| weights[j * count + f]);
        let combination = self.0.combination.get_or_init(combine);
        let starts: [usize; LANES] = std::array::from_fn(|lane| lane * terms);
        let mut values = vec![[0.0; LANES]; count];
        for (batch, rows) in points.chunks(LANES).zip(out.chunks_mut(LANES * terms)) {
            for (lane, &at) in batch.iter().enumerate() {
                self.for_each_function(at, |f, value| values[f][lane] = value);
            }
            combination.add(&values, &starts[..batch.len()], rows);
        }
    }

    /// Calls `visit` with the index and the value of each of the expansion's functions at a point.
    fn for_each_function(&self, at: Point, mut visit: impl FnMut(usize, f64)) {
        let Expansion { frame, functions, .. } = self.expansion();
        match functions {
            Functions::Expressions(expressions) => {
                expressions.iter().enumerate().for_each(|(f, expression)| visit(f, expression.eval(at)));
            }
            Functions::Sections { shape, constant_share, sites } => {
                let correlation =
                    self.0.correlation.get_or_init(|| Correlation::new(frame.dimension, shape, *constant_share));
                let at = frame.reference(at);
                sites.iter().enumerate().for_each(|(f, &site)| visit(f, correlation.between(site, at)));
            }
        }
    }
}

impl std::fmt::Debug for Field {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Field")
            .field("terms", &self.terms())
            .field("energy", &self.energy())
            .finish_non_exhaustive()
    }
}
