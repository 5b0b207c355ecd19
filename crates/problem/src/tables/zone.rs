//! `[[zone]]`.

use super::{geometry, names};
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::domain::{Domain, Shape};
use crate::model::pde::{Pde, Zone};
use crate::{schema, suggest};

pub(super) fn read(table: Table<'_>, pde: &Pde) -> Result<Zone, Error> {
    let item = table.exactly_one(schema::ZONE_SHAPES)?;
    let shape = match item.key {
        "box" => Shape::Box(geometry::solid_box(item, pde.dimension)?),
        "polygon" => Shape::Polygon(geometry::ring(item)?),
        _ => Shape::Region(region(item, &pde.domain)?),
    };
    let mean = table.optional("mean", |item| item.expression(pde.dimension))?;
    let source = table.optional("source", |item| item.expression(pde.dimension))?;
    if mean.is_none() && source.is_none() {
        return Err(table.error("the zone changes nothing", "give it a `mean` or a `source` of its own"));
    }
    Ok(Zone { shape, mean, source })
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
