//! A field of finitely many given modes, the constant term among them, conditioned on measurements if there are any.

use problem::{Expr, Fault, Point};

use crate::dense::{self, Eigen, Matrix};
use crate::expansion::{Expansion, Functions};
use crate::frame::Frame;
use crate::kriging::{self, Datum, Kriging};
use crate::{legendre, ties};

/// A combination of the inputs that keeps less than this share of its variance is fixed by the measurements.
const DETERMINED: f64 = 1e-13;
/// Gauss points along each axis, by dimension, for integrals of the modes over the box.
const RULE_POINTS: [usize; 3] = [1024, 64, 16];
/// Modes that are smaller than this at every measurement are taken to vanish there.
const VANISHING: f64 = 1e-8;

/// The expansion whose terms are the user's modes, or their principal components given the data.
pub(crate) fn expand(frame: Frame, modes: &[Expr], constant_variance: f64, data: &[Datum]) -> Result<Expansion, Fault> {
    let mut expressions = modes.to_vec();
    let mut constant_deviation = constant_variance.sqrt();
    let mut mode_weights = None;
    let mut mean_weights = None;
    let mut warnings = Vec::new();
    let eigenvalues: Vec<f64> = if data.is_empty() {
        let rule = BoxRule::new(&frame);
        modes.iter().map(|mode| rule.weighted(mode).map(|value| value * value).sum()).collect()
    } else {
        if constant_variance > 0.0 {
            expressions.push(Expr::constant(constant_deviation));
        }
        let Posterior { mean, factor, warning } = Posterior::new(&expressions, data)?;
        mean_weights = Some(mean);
        warnings.extend(warning);
        if modes.is_empty() {
            // On its own the constant term stays constant, and so separate.
            constant_deviation *= factor.norm_l2();
            mode_weights = Some(Vec::new());
            Vec::new()
        } else {
            let principal = principal_modes(&frame, &expressions, &factor)?;
            constant_deviation = 0.0;
            mode_weights = Some(dense::flat(&principal.vectors));
            principal.values
        }
    };
    Ok(Expansion {
        frame,
        constant_deviation,
        total_variance: eigenvalues.iter().fold(0.0, |sum, value| sum + value),
        eigenvalues,
        energy: 1.0,
        basis_error: 0.0,
        warnings,
        blocks: Vec::new(),
        functions: Functions::Expressions(expressions),
        mode_weights,
        mean_weights,
    })
}

/// The law of the modes' coefficients given the measurements: `mean + factor · y`.
struct Posterior {
    mean: Vec<f64>,
    factor: Matrix,
    warning: Option<String>,
}

impl Posterior {
    /// With the modes' values Φ at the sites and `B = L⁻¹Φ`, the mean is `Bᵀ L⁻¹ residuals`, the covariance `I − BᵀB`.
    fn new(modes: &[Expr], data: &[Datum]) -> Result<Self, Fault> {
        let count = modes.len();
        let values = Matrix::from_fn(data.len(), count, |i, j| modes[j].eval(data[i].at));
        for (j, mode) in modes.iter().enumerate() {
            if let Some(i) = values.col_as_slice(j).iter().position(|value| !value.is_finite()) {
                let message = format!("the mode `{mode}` is not finite at {}", kriging::describe(data, i));
                return Err(Fault::new(
                    format!("field.modes[{j}]"),
                    message,
                    "change the mode, or remove the measurement",
                ));
            }
        }
        // Where every mode vanishes but for rounding, a measurement must not pass for information about them.
        let largest = values.row_iter().map(|row| row.norm_l2()).fold(0.0, f64::max);
        let deviation = if largest > VANISHING { largest } else { 1.0 };
        let values = Matrix::from_fn(data.len(), count, |i, j| values[(i, j)] / deviation);
        let correlation = dense::product(values.as_ref(), values.transpose());
        let kriging = Kriging::new(data, deviation, |i, j| correlation[(i, j)])?;

        let mut whitened = Matrix::from_fn(kriging.used.len(), count, |i, j| values[(kriging.used[i], j)]);
        dense::solve_lower(&kriging.lower, whitened.as_mut());
        let mut covariance = Matrix::identity(count, count);
        dense::add_product(covariance.as_mut(), -1.0, whitened.transpose(), whitened.as_ref());
        let Eigen { values: shares, vectors } = dense::eigen(&covariance)?;
        // Each exact measurement fixes one combination, whatever rounding leaves of its variance.
        let exact = kriging.used.iter().filter(|&&i| data[i].noise == 0.0).count();
        let rank = shares.partition_point(|&share| share > DETERMINED).min(count.saturating_sub(exact));
        Ok(Self {
            mean: dense::flat(&dense::product(whitened.transpose(), kriging.innovations.as_ref())),
            factor: Matrix::from_fn(count, rank, |i, j| vectors[(i, j)] * shares[j].sqrt()),
            warning: kriging.warning(data),
        })
    }
}

/// Rotates the inputs so that the modes are orthogonal over the box, the largest first. The vectors are their weights.
fn principal_modes(frame: &Frame, modes: &[Expr], factor: &Matrix) -> Result<Eigen, Fault> {
    let rule = BoxRule::new(frame);
    let mut values = Matrix::zeros(rule.nodes.len(), modes.len());
    for (j, mode) in modes.iter().enumerate() {
        values.col_as_slice_mut(j).iter_mut().zip(rule.weighted(mode)).for_each(|(entry, value)| *entry = value);
    }
    let values = dense::product(values.as_ref(), factor.as_ref());
    let Eigen { values, vectors } = dense::eigen(&dense::product(values.transpose(), values.as_ref()))?;
    let values: Vec<f64> = values.into_iter().map(|value| value.max(0.0)).collect();
    let weights = dense::product(factor.as_ref(), vectors.as_ref());
    Ok(Eigen { vectors: ties::canonical(&values, weights, values.len(), 0.0), values })
}

/// A tensor Gauss rule on the box: points, and the square roots of their weights.
struct BoxRule {
    nodes: Vec<(Point, f64)>,
}

impl BoxRule {
    fn new(frame: &Frame) -> Self {
        let ends = |panels: usize| (0..panels).map(move |i| [i, i + 1].map(|k| 2.0 * k as f64 / panels as f64 - 1.0));
        let panels =
            ends(RULE_POINTS[frame.dimension - 1] / legendre::LANES).map(|[from, to]| legendre::panel(from, to));
        let line: Vec<(f64, f64)> = panels.flat_map(|(nodes, weights)| nodes.into_iter().zip(weights)).collect();
        let mut nodes = vec![(frame.centre, 1.0)];
        for (axis, half) in frame.half_widths[..frame.dimension].iter().enumerate() {
            let along = |(mut at, root): (Point, f64), (x, weight): (f64, f64)| {
                at[axis] += half * x;
                (at, root * (half * weight).sqrt())
            };
            nodes = nodes.iter().flat_map(|&node| line.iter().map(move |&step| along(node, step))).collect();
        }
        Self { nodes }
    }

    /// The mode at each point, times the root of the point's weight. A mode need only be finite in the domain, which
    /// may not fill the box; elsewhere it counts as zero.
    fn weighted(&self, mode: &Expr) -> impl Iterator<Item = f64> {
        self.nodes
            .iter()
            .map(|&(at, root)| root * mode.eval(at))
            .map(|value| if value.is_finite() { value } else { 0.0 })
    }
}
