//! The top level of the document: which tables it has, and the order in which they are read.

use super::context::Context;
use super::{boundary, domain, external, field, geometry, names, quantity, settings, zone};
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::limits;
use crate::model::pde::{Pde, Well};
use crate::model::problem::{ModelKind, Problem};
use crate::model::settings::MeshSettings;
use crate::schema::{self, Section};

pub(crate) fn read(root: Item<'_>, context: &mut Context) -> Result<Problem, Error> {
    let root = root.table("the problem file", &schema::SECTIONS.map(|section| section.key))?;
    let is_external = root.get("model").is_some();
    let estimator = settings::estimator(single(root, &schema::ESTIMATOR)?, is_external)?;
    let quantities = repeated(root, &schema::QUANTITY, limits::QUANTITIES)?;
    if is_external {
        let pde_keys = ["domain", "equation", "well", "zone", "boundary", "field", "mesh"];
        root.forbid(&pde_keys, "beside [model]", "[model] takes the place of the PDE: keep one of the two")?;
        let model = ModelKind::External(external::read(single(root, &schema::MODEL)?)?);
        let quantities = quantity::read_all(&quantities, estimator.tolerance, quantity::no_goal)?;
        return Ok(Problem { model, quantities, mesh: MeshSettings::default(), estimator });
    }

    let boundaries = repeated(root, &schema::BOUNDARY, limits::ENTRIES)?;
    let pde = pde(root, &boundaries, context)?;
    if quantities.is_empty() {
        let help = "add a [[quantity]], for instance with name = \"Q\" and kind = \"integral\"";
        return Err(root.error("the problem asks for no quantity", help));
    }
    let entry_names = names::of_entries(&boundaries)?;
    let goal = |table| quantity::goal(table, &pde, &entry_names).map(Some);
    let quantities = quantity::read_all(&quantities, estimator.tolerance, goal)?;
    let mesh = settings::mesh(single(root, &schema::MESH)?)?;
    Ok(Problem { model: ModelKind::Pde(pde), quantities, mesh, estimator })
}

fn pde(root: Table<'_>, boundaries: &[Table<'_>], context: &mut Context) -> Result<Pde, Error> {
    if root.get("domain").is_none() {
        let help = "add one, for instance with box = [[0, 0], [1, 1]]; `mlqmc init slit` writes a whole example";
        return Err(root.error("the problem has no [domain]", help));
    }
    let (dimension, domain) = domain::read(single(root, &schema::DOMAIN)?, context)?;
    let mut pde = Pde::new(dimension, domain);
    let equation = single(root, &schema::EQUATION)?;
    pde.source = equation.optional("source", |item| item.expression(dimension))?.unwrap_or_default();

    let wells = repeated(root, &schema::WELL, limits::ENTRIES)?;
    let zones = repeated(root, &schema::ZONE, limits::ENTRIES)?;
    // Only overrides use these names, but they must be unique for that.
    names::of_entries(&wells)?;
    names::of_entries(&zones)?;
    pde.wells = wells.iter().map(|&table| well(table, dimension)).collect::<Result<_, _>>()?;
    let field = single(root, &schema::FIELD)?;
    let covariance = field::covariance(field, dimension)?;
    pde.zones = zone::read_all(&zones, &covariance, &pde)?;
    pde.boundaries = boundaries.iter().map(|&table| boundary::read(table, &pde)).collect::<Result<_, _>>()?;
    pde.field = field::read(field, &covariance, &pde, context)?;
    Ok(pde)
}

fn well(table: Table<'_>, dimension: usize) -> Result<Well, Error> {
    let at = geometry::point(table.required("at", geometry::example_point(dimension))?, dimension)?;
    Ok(Well { at, rate: table.required("rate", "-1")?.number()? })
}

/// A table that is written once. An absent one counts as empty.
fn single<'a>(root: Table<'a>, section: &Section) -> Result<Table<'a>, Error> {
    match root.get(section.key) {
        None => Ok(root.absent(section.header)),
        Some(item) if item.is_list() => Err(item.must_be("one table", format!("write {} once", section.header))),
        Some(item) => item.table(section.header, section.keys),
    }
}

/// The entries of a table that may be written many times.
fn repeated<'a>(root: Table<'a>, section: &Section, limit: usize) -> Result<Vec<Table<'a>>, Error> {
    let example = format!("{}, with double brackets", section.header);
    let entries = root.optional(section.key, |item| item.list(limit, &example))?.unwrap_or_default();
    entries.into_iter().map(|entry| entry.table(section.header, section.keys)).collect()
}
