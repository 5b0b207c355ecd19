//! The quantities, as functionals of `u − datum`.

use artifact::Parameter;
use fem::{DofMap, Functional, Integrand, Integrator};
use mesh_adapt::coarse::Locator;
use problem::{Aabb, Fault, Goal, Pde, Point, SpatialData, Window, show_point};

use crate::datum::Datum;
use crate::places::{Place, Vertex};

/// A point within this share of the domain's diameter from a well is on it.
const ON_WELL: f64 = 1e-10;

pub(crate) enum LocatedGoal {
    Integral(SpatialData),
    Average(Aabb),
    SmoothedBox {
        region: Aabb,
        width: f64,
    },
    Point(Place),
    /// The coarse mesh knows its faces, and the terms of the equation know what flows through them.
    Flux,
}

pub(crate) struct Goals {
    pub(crate) all: Vec<LocatedGoal>,
    /// What the cache key holds of them.
    pub(crate) parameter: Parameter,
}

impl Goals {
    pub(crate) fn new(pde: &Pde, goals: &[Goal], locator: &Locator) -> Result<Self, Fault> {
        let locate = |(index, goal): (usize, &Goal)| {
            let key = |name: &str| format!("quantity[{index}].{name}");
            Ok(match *goal {
                Goal::Integral { ref weight } => {
                    LocatedGoal::Integral(SpatialData::new(weight, key("weight"), pde.dimension))
                }
                Goal::Average(region) => LocatedGoal::Average(region),
                Goal::SmoothedBox { region, width } => LocatedGoal::SmoothedBox { region, width },
                Goal::Point(at) => {
                    refuse_point_on_well(pde, at, key("at"))?;
                    LocatedGoal::Point(Place::new(locator, at, pde.dimension, key("at"))?)
                }
                Goal::Flux(_) => LocatedGoal::Flux,
            })
        };
        let all = goals.iter().enumerate().map(locate).collect::<Result<_, Fault>>()?;
        Ok(Self { all, parameter: Parameter::new("quantities", goals) })
    }

    pub(crate) fn refuse_poles(&self, vertices: &[Vertex]) -> Result<(), Fault> {
        for goal in &self.all {
            let LocatedGoal::Integral(weight) = goal else { continue };
            vertices.iter().try_for_each(|vertex| weight.refuse_pole(vertex.at))?;
        }
        Ok(())
    }

    pub(crate) fn functional(
        &self,
        index: usize,
        on: &Integrator,
        dofs: &DofMap,
        datum: Datum,
    ) -> Result<Functional, Fault> {
        let mut goal = Functional::zero(dofs);
        match &self.all[index] {
            LocatedGoal::Integral(weight) => {
                let value = |at| weight.at(at);
                let enclose = |window: Window| weight.enclose(window);
                let integrand = Integrand::new(weight.constant(), &value, weight.steps(), &enclose);
                for cell in 0..on.cells.count() {
                    goal.add(dofs, cell, &on.moments(&integrand, cell, None)?);
                }
            }
            LocatedGoal::Average(region) => goal.add_box(on, dofs, region, 0.0)?,
            LocatedGoal::SmoothedBox { region, width } => goal.add_box(on, dofs, region, *width)?,
            LocatedGoal::Point(place) => place.add_to(&mut goal, on, dofs, 1.0),
            LocatedGoal::Flux => {}
        }
        let total = on.cells.total(&goal.values);
        if matches!(self.all[index], LocatedGoal::Average(_)) {
            if total <= 0.0 {
                let message = "too little of this box lies in the domain to average over";
                return Err(Fault::new(
                    format!("quantity[{index}].box"),
                    message,
                    "widen the box, or ask for a `point`",
                ));
            }
            goal.values.iter_mut().for_each(|value| *value /= total);
            goal.errors.iter_mut().for_each(|error| error.per_value /= total);
            goal.constant = datum.value;
        } else {
            goal.errors.iter_mut().for_each(|error| error.fixed = error.per_value * datum.value.abs());
            goal.constant = datum.value * total;
        }
        Ok(goal)
    }
}

fn refuse_point_on_well(pde: &Pde, at: Point, key: String) -> Result<(), Fault> {
    let near = ON_WELL * pde.domain.bounding_box().diameter();
    let here = pde.wells.iter().filter(|well| (0..3).all(|axis| (well.at[axis] - at[axis]).abs() <= near));
    if here.map(|well| well.rate).sum::<f64>() == 0.0 {
        return Ok(());
    }
    Err(Fault::new(
        key,
        format!("u is infinite at the well at {}", show_point(at, pde.dimension)),
        "move the point out to the well's radius, or ask for an `average` over a small box",
    ))
}
