//! `[[boundary]]`, and the parts of the boundary that conditions and fluxes lie on.

use super::{geometry, names};
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::domain::Part;
use crate::model::geometry::Aabb;
use crate::model::pde::{Boundary, Condition, Pde};
use crate::model::quantity::FluxPart;
use crate::{limits, schema};

pub(super) fn read(table: Table<'_>, pde: &Pde) -> Result<Boundary, Error> {
    let on = table.required("on", "\"left\"")?;
    let on = match points(on, pde.dimension)? {
        Some(points) => points,
        None => named(&listed_names(on)?, pde, &[])?,
    };
    let item = table.exactly_one(schema::CONDITIONS)?;
    let condition = match item.key {
        "dirichlet" => Condition::Dirichlet(item.expression(pde.dimension)?),
        "neumann" => Condition::Neumann(item.expression(pde.dimension)?),
        _ => robin(item.table("`robin`", &["conductance", "value"])?, pde.dimension)?,
    };
    Ok(Boundary { on, condition })
}

fn robin(table: Table<'_>, dimension: usize) -> Result<Condition, Error> {
    let item = table.required("conductance", "2")?;
    let conductance = item.expression(dimension)?;
    if conductance.as_constant().is_some_and(|conductance| conductance < 0.0) {
        return Err(item.must_be("zero or positive", "the inflow is conductance · (value − u)"));
    }
    Ok(Condition::Robin { conductance, value: table.required("value", "0")?.expression(dimension)? })
}

/// The part that a flux passes through. Here a name may also be that of a `[[boundary]]` entry, which comes first.
pub(super) fn flux_part(on: Item<'_>, pde: &Pde, entry_names: &[Option<&str>]) -> Result<FluxPart, Error> {
    if let Some(points) = points(on, pde.dimension)? {
        return Ok(FluxPart { entries: Vec::new(), part: Some(points) });
    }
    let mut entries = Vec::new();
    let mut others = Vec::new();
    for name in listed_names(on)? {
        match names::find(name, entry_names.iter().map(|name| name.unwrap_or("")))? {
            Some(entry) => entries.push(entry),
            None => others.push(name),
        }
    }
    entries.sort_unstable();
    entries.dedup();
    let suggestions: Vec<&str> = entry_names.iter().flatten().copied().collect();
    let part = (!others.is_empty()).then(|| named(&others, pde, &suggestions)).transpose()?;
    Ok(FluxPart { entries, part })
}

fn listed_names(on: Item<'_>) -> Result<Vec<Item<'_>>, Error> {
    let names = on.one_or_more(limits::ENTRIES)?;
    if names.is_empty() || names.iter().any(|name| name.is_list()) {
        return Err(on.must_be("a name, a list of names or a list of points", "write it like \"left\""));
    }
    Ok(names)
}

fn named(items: &[Item<'_>], pde: &Pde, suggestions: &[&str]) -> Result<Part, Error> {
    let names = items.iter().map(|&item| names::boundary_part(item, pde, suggestions));
    let mut names = names.collect::<Result<Vec<_>, _>>()?;
    names.sort_unstable();
    names.dedup();
    Ok(Part::Names(names))
}

/// The part, if `on` gives it by points.
fn points(on: Item<'_>, dimension: usize) -> Result<Option<Part>, Error> {
    let items = on.one_or_more(limits::VERTICES)?;
    if !items.first().is_some_and(|first| first.is_list()) {
        return Ok(None);
    }
    if dimension == 2 {
        let points = geometry::polyline(on)?;
        if points.len() < 2 {
            return Err(on.error("a polyline needs two different points", "write it like [[0, 0], [1, 0]]"));
        }
        return Ok(Some(Part::Points(points)));
    }
    let corners = items.into_iter().map(|item| geometry::point(item, 3)).collect::<Result<Vec<_>, _>>()?;
    let rectangle = Aabb::around(corners.iter().copied());
    if corners.len() != 2 || rectangle.extent().iter().filter(|&&side| side == 0.0).count() != 1 {
        return Err(on.error(
            "in 3-D, `on` takes two opposite corners of an axis-parallel rectangle",
            "the corners must agree in exactly one coordinate, like [[0, 0, 0], [1, 0, 1]]",
        ));
    }
    Ok(Some(Part::Points(vec![rectangle.min, rectangle.max])))
}
