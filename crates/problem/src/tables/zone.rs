//! `[[zone]]`.

use super::covariance::Stated;
use super::{geometry, names};
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::domain::{Domain, Shape};
use crate::model::pde::{Pde, Zone};
use crate::{limits, schema, suggest};

/// All zones. Those with a field of their own take the keys that they leave out from `field`.
pub(super) fn read_all(tables: &[Table<'_>], field: &Stated, pde: &Pde) -> Result<Vec<Zone>, Error> {
    if let Some(table) = tables.iter().filter(|&&table| has_own_field(table)).nth(limits::ZONE_FIELDS) {
        let message = format!("too many zones have a field of their own: the limit is {}", limits::ZONE_FIELDS);
        return Err(table.error(message, "join some zones, or leave some only `mean` and `source`"));
    }
    tables.iter().map(|&table| read(table, field, pde)).collect()
}

fn has_own_field(table: Table<'_>) -> bool {
    schema::STRUCTURE.iter().chain(&["nugget", "nested"]).any(|key| table.get(key).is_some())
}

fn read(table: Table<'_>, field: &Stated, pde: &Pde) -> Result<Zone, Error> {
    let item = table.exactly_one(schema::ZONE_SHAPES)?;
    let shape = match item.key {
        "box" => Shape::Box(geometry::solid_box(item, pde.dimension)?),
        "polygon" => Shape::Polygon(geometry::ring(item)?),
        _ => Shape::Region(region(item, &pde.domain)?),
    };
    let mean = table.optional("mean", |item| item.expression(pde.dimension))?;
    let source = table.optional("source", |item| item.expression(pde.dimension))?;
    let stated = has_own_field(table).then(|| field.overridden_by(table, pde.dimension)).transpose()?;
    if mean.is_none() && source.is_none() && stated.is_none() {
        return Err(table.error("the zone changes nothing", "give it a `mean`, a `source` or a `kernel` of its own"));
    }
    Ok(Zone { shape, mean, source, covariance: stated.as_ref().map(Stated::covariance) })
}

fn region(item: Item<'_>, domain: &Domain) -> Result<String, Error> {
    let Domain::Mesh(mesh) = domain else {
        return Err(item.error("`region` needs a domain from a Gmsh file", "give the zone as a `box` or a `polygon`"));
    };
    let regions: Vec<&str> = mesh.regions.iter().map(|region| region.name.as_str()).collect();
    if let Some(region) = names::find(item, regions.iter().copied())? {
        return Ok(regions[region].into());
    }
    let written = item.text()?;
    let help = if regions.is_empty() {
        format!("it has no physical group of cells: {}", names::DEFINE_GROUP)
    } else {
        suggest::help(written, "its regions are", &regions)
    };
    Err(item.error(format!("the mesh has no region named `{written}`"), help))
}
