//! Quantities from both solutions, as `Q = q(u) + f(z) − a(u, z)`.
//!
//! Elimination rounds each entry of the matrix, so its Q errs by about `ε a |u| |z|` in every cell. That ruins a trickle
//! through a tight wall, or a head under a weak Robin condition. This form is stationary, so the errors of `u` and `z`
//! enter only as their product, and its gradients come from differences within a cell.

use fem::{Cells, Form, LocalMatrix, Space};
use problem::Fault;

use crate::equation::Equation;
use crate::terms::Functionals;

/// Rounding leaves about this share of the sum of the terms' magnitudes.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// For each lane `∫ a ∇u · ∇z` less any flux of the goal that comes from gradients, and then for each the sum of its
/// terms' magnitudes. It is given the goal, and `u` and `z` at all degrees of freedom.
pub(crate) type Conduction<'a> = &'a dyn Fn(usize, [&[f64]; 2]) -> Vec<f64>;

/// What the form needs of a mesh.
pub(crate) struct Stationary {
    /// The load and the goals for each distinct datum of a goal, after its distance from the equation's datum.
    functionals: Vec<(f64, Functionals)>,
    /// The index of each goal's.
    of_goals: Vec<usize>,
    /// Whether each degree of freedom is one of those that add up to 1.
    is_hat: Vec<bool>,
}

/// A sum on each lane, and the sum of its terms' magnitudes.
struct Sums(Vec<[f64; 2]>);

impl Sums {
    fn add(&mut self, terms: impl Iterator<Item = f64>) {
        self.0.iter_mut().zip(terms).for_each(|([sum, size], term)| [*sum, *size] = [*sum + term, *size + term.abs()]);
    }
}

impl Stationary {
    pub(crate) fn new(equation: &Equation, cells: &dyn Cells, space: &Space) -> Result<Self, Fault> {
        let mut functionals: Vec<(f64, Functionals)> = Vec::new();
        let mut of_goals = Vec::new();
        for &datum in &equation.own_datums {
            let shift = datum.value - equation.datum.value;
            let index = functionals.iter().position(|known| known.0 == shift).unwrap_or(functionals.len());
            if index == functionals.len() {
                functionals.push((shift, equation.functionals_from(datum, cells, space.dofs())?));
            }
            of_goals.push(index);
        }
        let mut is_hat = vec![false; space.dofs().count()];
        for cell in 0..cells.count() {
            cells.reference(cell).hats().for_each(|hat| is_hat[space.dofs().of(cell)[hat] as usize] = true);
        }
        Ok(Self { functionals, of_goals, is_hat })
    }

    /// Overwrites `−Q` of each goal and lane, from the `variables` of all solutions. Returns what rounding may leave in each.
    pub(crate) fn correct(
        &self,
        space: &Space,
        forms: &[Form],
        conduction: Conduction,
        variables: &[f64],
        schur: &mut [f64],
    ) -> Vec<f64> {
        let lanes = schur.len() / self.of_goals.len();
        let mut solutions = variables.chunks_exact(lanes * space.variables()).map(|own| at_dofs(space, own, lanes));
        let Some(primal) = solutions.next() else { return Vec::new() };
        let mut rounding = Vec::with_capacity(schur.len());
        for ((goal, z), schur) in solutions.enumerate().zip(schur.chunks_exact_mut(lanes)) {
            let (shift, Functionals { load, goals }) = &self.functionals[self.of_goals[goal]];
            let mut u = primal.clone();
            for (values, _) in u.chunks_exact_mut(lanes).zip(&self.is_hat).filter(|(_, is_hat)| **is_hat) {
                values.iter_mut().for_each(|value| *value -= shift);
            }
            let of_conduction = conduction(goal, [&u, &z]);
            let mut sums = Sums((0..lanes).map(|lane| [-of_conduction[lane], of_conduction[lanes + lane]]).collect());
            sums.add(std::iter::repeat(goals[goal].constant));
            for (functional, function) in [(&goals[goal], &u), (load, &z)] {
                for (weight, values) in functional.values.iter().zip(function.chunks_exact(lanes)) {
                    sums.add(values.iter().map(|value| weight * value));
                }
            }
            for form in forms {
                let Form::Fixed(matrices) = form else { continue };
                for LocalMatrix { cell, entries } in matrices {
                    let starts = || space.dofs().of(*cell).iter().map(|&dof| lanes * dof as usize);
                    for ((i, j), entry) in starts().flat_map(|i| starts().map(move |j| (i, j))).zip(entries) {
                        sums.add(z[i..].iter().zip(&u[j..]).map(|(z, u)| -entry * z * u));
                    }
                }
            }
            schur.iter_mut().zip(&sums.0).for_each(|(schur, [sum, _])| *schur = -sum);
            rounding.extend(sums.0.iter().map(|[_, size]| ROUNDING * size));
        }
        rounding
    }
}

/// What is left of a goal's `plain` rounding error, where a pivot's relative error can be `loss` times ε. A net flux
/// keeps all of it: its dual solution's gradient is nothing but the solver's noise.
pub(crate) fn second_order(equation: &Equation, goal: usize, plain: f64, loss: f64) -> f64 {
    if equation.is_net_flux[goal] { plain } else { plain * (loss * f64::EPSILON).min(1.0) }
}

/// A function's value at each degree of freedom, with the lanes interleaved.
fn at_dofs(space: &Space, variables: &[f64], lanes: usize) -> Vec<f64> {
    let mut values = vec![0.0; lanes * space.dofs().count()];
    for (dof, values) in (0..).zip(values.chunks_exact_mut(lanes)) {
        for &(variable, weight) in space.row(dof) {
            values
                .iter_mut()
                .zip(&variables[lanes * variable as usize..])
                .for_each(|(sum, value)| *sum += weight * value);
        }
    }
    values
}
