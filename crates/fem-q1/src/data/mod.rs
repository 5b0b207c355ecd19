//! The load and the goals, as integrals against the hats and bubbles of a mesh.

mod boundary;
mod boxes;
mod quadrature;

use mesh_adapt::Mesh;
use problem::{Fault, Goal};

pub(crate) use self::boundary::{Leak, leaks};
pub(crate) use self::quadrature::{GAUSS, INSET, SIMPSON, probing_depth};
use self::quadrature::{Integrand, Moments};
use crate::equation::{Equation, Place, finite};
use crate::estimate::Slots;

/// An affine function of `u − datum` or of a test function.
pub(crate) struct Functional {
    /// For each slot.
    pub(crate) values: Vec<f64>,
    pub(crate) constant: f64,
    pub(crate) misfits: Vec<Misfit>,
}

/// A bound on the quadrature error in a cell: `per_value · |the function that it is applied to| + fixed`.
pub(crate) struct Misfit {
    pub(crate) cell: usize,
    pub(crate) per_value: f64,
    pub(crate) fixed: f64,
}

/// What functionals are built on.
#[derive(Clone, Copy)]
struct Setting<'a> {
    equation: &'a Equation,
    mesh: &'a Mesh,
    slots: &'a Slots,
}

impl Functional {
    fn add(&mut self, slots: &Slots, cell: usize, moments: &Moments) {
        for (&slot, value) in slots.of(cell).iter().zip(moments.values) {
            self.values[slot as usize] += value;
        }
        self.add_misfit(cell, moments.misfit, 0.0);
    }

    fn add_misfit(&mut self, cell: usize, per_value: f64, fixed: f64) {
        if per_value + fixed > 0.0 {
            self.misfits.push(Misfit { cell, per_value, fixed });
        }
    }

    fn add_point(&mut self, setting: Setting, (root, at): Place, weight: f64) {
        if let Some((cell, at)) = setting.mesh.locate(root, at) {
            let values = setting.equation.reference.values_at(at).map(|value| weight * value);
            self.add(setting.slots, cell, &Moments { values, misfit: 0.0 });
        }
    }
}

/// The load, and then each goal.
pub(crate) fn functionals(equation: &Equation, mesh: &Mesh, slots: &Slots) -> Result<Vec<Functional>, Fault> {
    let setting = Setting { equation, mesh, slots };
    let mut all = vec![load(setting)?];
    for index in 0..equation.goals.len() {
        all.push(goal(setting, index)?);
    }
    boundary::add_inflows(setting, &mut all)?;
    Ok(all)
}

fn zero(slots: &Slots) -> Functional {
    Functional { values: vec![0.0; slots.len()], constant: 0.0, misfits: Vec::new() }
}

fn load(setting: Setting) -> Result<Functional, Fault> {
    let Setting { equation, mesh, slots } = setting;
    let mut load = zero(slots);
    for (index, cell) in mesh.cells().iter().enumerate() {
        let root = cell.address.root;
        let value = |at| equation.source.at(&equation.pde, root, at);
        let integrand = Integrand::new(equation.source.constant_in(root), &value);
        if !integrand.is_zero() {
            load.add(slots, index, &integrand.moments(equation, &mesh.map(cell.address), None)?);
        }
    }
    for (well, &place) in equation.pde.wells.iter().zip(&equation.wells) {
        load.add_point(setting, place, well.rate);
    }
    Ok(load)
}

fn goal(setting: Setting, index: usize) -> Result<Functional, Fault> {
    let Setting { equation, mesh, slots } = setting;
    let mut goal = zero(slots);
    match &equation.goals[index] {
        Goal::Integral { weight } => {
            let value = |at| finite(weight, at, mesh.dimension(), || format!("quantity[{index}].weight"));
            let integrand = Integrand::new(weight.as_constant(), &value);
            for (index, cell) in mesh.cells().iter().enumerate() {
                goal.add(slots, index, &integrand.moments(equation, &mesh.map(cell.address), None)?);
            }
        }
        Goal::Average(region) => boxes::add(setting, region, 0.0, &mut goal)?,
        Goal::SmoothedBox { region, width } => boxes::add(setting, region, *width, &mut goal)?,
        Goal::Point(_) => equation.points[index].into_iter().for_each(|place| goal.add_point(setting, place, 1.0)),
        Goal::Flux(_) => {}
    }
    // The hats add up to 1, so this is the goal's value for u = 1.
    let total: f64 = goal.values[..mesh.vertices()].iter().sum();
    if matches!(equation.goals[index], Goal::Average(_)) {
        if total <= 0.0 {
            let message = "too little of this box lies in the domain to average over";
            return Err(Fault::new(format!("quantity[{index}].box"), message, "widen the box, or ask for a `point`"));
        }
        goal.values.iter_mut().for_each(|value| *value /= total);
        goal.misfits.iter_mut().for_each(|misfit| misfit.per_value /= total);
        goal.constant = equation.datum;
    } else {
        goal.misfits.iter_mut().for_each(|misfit| misfit.fixed = misfit.per_value * equation.datum.abs());
        goal.constant = equation.datum * total;
    }
    Ok(goal)
}
