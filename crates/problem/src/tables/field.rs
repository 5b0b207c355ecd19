//! `[field]`.

use super::context::Context;
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::field::{FieldSpec, Kernel, Measurement, RandomSpec, Truncation};
use crate::model::pde::Pde;
use crate::{limits, measurements, schema};

pub(super) fn read(table: Table<'_>, pde: &Pde, context: &mut Context) -> Result<FieldSpec, Error> {
    let expression = |item: Item<'_>| item.expression(pde.dimension);
    let mut random = RandomSpec::default();
    match table.at_most_one(&["kernel", "modes"])? {
        Some(item) if item.key == "kernel" => random.kernel = Some(kernel(table, item, pde.dimension)?),
        Some(item) => {
            forbid_kernel_keys(table, "scale the `modes` themselves, or give a `kernel` in their place")?;
            table.forbid(&["variance"], "without `kernel`", "multiply the `modes` by the standard deviation")?;
            random.modes = item.one_or_more(limits::TERMS)?.into_iter().map(expression).collect::<Result<_, _>>()?;
        }
        None => {
            forbid_kernel_keys(table, "add one, as in kernel = \"exponential\"")?;
            if table.optional("variance", Item::not_negative)? != Some(0.0) {
                let help = "add a `kernel`, or use `constant_variance` for a term that is constant in space";
                table.forbid(&["variance"], "without `kernel`", help)?;
            }
        }
    }
    random.constant_variance = table.optional("constant_variance", Item::not_negative)?.unwrap_or(0.0);
    if random == RandomSpec::default() {
        table.forbid(&["measurements"], "for a field that is not random", "add a `kernel` for them to condition")?;
    }
    random.measurements = table.optional("measurements", |path| measured(path, pde, context))?.unwrap_or_default();
    Ok(FieldSpec { mean: table.optional("mean", expression)?.unwrap_or_default(), random })
}

fn forbid_kernel_keys(table: Table<'_>, help: &str) -> Result<(), Error> {
    table.forbid(&["smoothness", "length", "angle", "terms", "energy"], "without `kernel`", help)
}

fn kernel(table: Table<'_>, name: Item<'_>, dimension: usize) -> Result<Kernel, Error> {
    let angle = table.optional("angle", Item::number)?.unwrap_or(0.0);
    if dimension == 3 && angle != 0.0 {
        table.forbid(&["angle"], "in 3-D", "the lengths lie along x, y and z: turn the domain instead")?;
    }
    Ok(Kernel {
        smoothness: smoothness(table, name)?,
        lengths: lengths(table.required("length", "0.5")?, dimension)?,
        angle,
        variance: table.optional("variance", Item::not_negative)?.unwrap_or(1.0),
        truncation: truncation(table)?,
    })
}

fn smoothness(table: Table<'_>, name: Item<'_>) -> Result<Option<f64>, Error> {
    let fixed = name.choice(&[("matern", None), ("exponential", Some(0.5)), ("gaussian", Some(f64::INFINITY))])?;
    let Some(fixed) = fixed else { return table.required("smoothness", "1.5")?.positive().map(Some) };
    if table.optional("smoothness", Item::number)? != Some(fixed) {
        table.forbid(&["smoothness"], "for this kernel, which has its own", "remove it, or use kernel = \"matern\"")?;
    }
    Ok(fixed.is_finite().then_some(fixed))
}

fn lengths(item: Item<'_>, dimension: usize) -> Result<[f64; 3], Error> {
    let given = item.one_or_more(usize::MAX)?;
    if given.len() != 1 && given.len() != dimension {
        return Err(item.must_be(&format!("one number or a list of {dimension}"), "give one length, or one per axis"));
    }
    let given = given.into_iter().map(Item::positive).collect::<Result<Vec<_>, _>>()?;
    Ok(std::array::from_fn(|axis| given[axis % given.len()]))
}

fn truncation(table: Table<'_>) -> Result<Truncation, Error> {
    Ok(match table.at_most_one(schema::TRUNCATIONS)? {
        None => Truncation::default(),
        Some(item) if item.key == "terms" => Truncation::Terms(item.count(1..=limits::TERMS)?),
        Some(item) => {
            let is_share = |share| share > 0.0 && share <= 1.0;
            let share = item.number_that(is_share, "above 0 and at most 1", "it is a share: write 95% as 0.95")?;
            Truncation::Energy { share, max_terms: limits::TERMS }
        }
    })
}

fn measured(path: Item<'_>, pde: &Pde, context: &mut Context) -> Result<Vec<Measurement>, Error> {
    let source = context.read(path, limits::TEXT_BYTES)?;
    let measurements = measurements::read(&source.label(), &source.bytes, pde.dimension, &mut context.warnings)?;
    let bounds = pde.domain.bounding_box();
    let is_inside = |at: [f64; 3]| (0..3).all(|axis| (bounds.min[axis]..=bounds.max[axis]).contains(&at[axis]));
    let outside = measurements.iter().filter(|measurement| !is_inside(measurement.at)).count();
    if outside > 0 {
        context.warnings.push(format!(
            "{}: {outside} of {} measurements lie outside the domain's bounding box; they count all the same, so \
             check their coordinates",
            source.label(),
            measurements.len()
        ));
    }
    Ok(measurements)
}
