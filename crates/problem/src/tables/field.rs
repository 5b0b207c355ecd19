//! `[field]`.

use super::context::Context;
use super::covariance::Stated;
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::field::{Covariance, FieldSpec, Kernel, Measurement, RandomSpec, Truncation};
use crate::model::pde::Pde;
use crate::{limits, measurements, schema};

/// The keys of the covariance, which zones inherit.
pub(super) fn covariance(table: Table<'_>, dimension: usize) -> Result<Stated, Error> {
    if table.at_most_one(&["kernel", "modes"])?.is_some_and(|item| item.key == "modes") {
        let keys = ["smoothness", "length", "angle", "nested", "convention", "terms", "energy"];
        table.forbid(&keys, "without `kernel`", "scale the `modes` themselves, or give a `kernel` in their place")?;
        table.forbid(&["variance"], "without `kernel`", "multiply the `modes` by the standard deviation")?;
    }
    Stated::default().overridden_by(table, dimension)
}

/// The whole table, given its covariance and the equation's zones.
pub(super) fn read(table: Table<'_>, stated: &Stated, pde: &Pde, context: &mut Context) -> Result<FieldSpec, Error> {
    let expression = |item: Item<'_>| item.expression(pde.dimension);
    let of_zones = || pde.zones.iter().enumerate().filter_map(|(index, zone)| Some((index, zone.covariance.as_ref()?)));
    if let Some((index, _)) = of_zones().next() {
        let circumstance = format!("while zone[{index}] has a field of its own");
        let help = "fields of zones are drawn whole: remove this key, or leave the zones only `mean` and `source`";
        table.forbid(&["terms", "energy", "modes"], &circumstance, help)?;
    }
    let Covariance { structures, nugget } = stated.covariance();
    let has_kernel = !structures.is_empty() || of_zones().any(|(_, own)| !own.structures.is_empty());
    if !has_kernel {
        let help = "add one, as in kernel = \"exponential\"";
        table.forbid(&["convention", "terms", "energy"], "without `kernel`", help)?;
    }

    let truncation = truncation(table)?;
    let mut structures = structures.into_iter();
    let modes = table.optional("modes", |item| item.one_or_more(limits::TERMS))?.unwrap_or_default();
    let mut random = RandomSpec {
        kernel: structures.next().map(|kernel| Kernel { truncation, ..kernel }),
        nested: structures.collect(),
        nugget,
        modes: modes.into_iter().map(expression).collect::<Result<_, _>>()?,
        constant_variance: table.optional("constant_variance", Item::not_negative)?.unwrap_or(0.0),
        measurements: Vec::new(),
    };
    if !has_kernel && random.modes.is_empty() && random.constant_variance == 0.0 {
        let has_nugget = nugget > 0.0 || of_zones().any(|(_, own)| own.nugget > 0.0);
        let circumstance = if has_nugget {
            "for a `nugget` alone, which ties no place to another"
        } else {
            "for a field that is not random"
        };
        table.forbid(&["measurements"], circumstance, "add a `kernel` for them to condition")?;
    }
    random.measurements = table.optional("measurements", |path| measured(path, pde, context))?.unwrap_or_default();
    Ok(FieldSpec { mean: table.optional("mean", expression)?.unwrap_or_default(), random })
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
