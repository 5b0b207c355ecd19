//! `[domain]`.

use super::context::Context;
use super::geometry;
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::domain::Domain;
use crate::{gmsh, limits, schema};

/// Reads `[domain]`. Returns the dimension of space and the domain.
pub(super) fn read(table: Table<'_>, context: &mut Context) -> Result<(usize, Domain), Error> {
    let shape = table.exactly_one(schema::DOMAIN_SHAPES)?;
    if shape.key != "polygon" {
        table.forbid(&["holes"], "without `polygon`", "give the outline as a `polygon`")?;
    }
    match shape.key {
        "box" => boxes(shape, &[shape]),
        "boxes" => boxes(shape, &shape.list(limits::BOXES, "[[[0, 0], [2, 1]], [[0, 1], [1, 2]]]")?),
        "polygon" => Ok((2, polygon(shape, table.get("holes"))?)),
        _ => {
            let source = context.read(shape, limits::MESH_BYTES)?;
            let (dimension, mesh) = gmsh::read(&source.label(), &source.bytes, &mut context.warnings)?;
            Ok((dimension, Domain::Mesh(mesh)))
        }
    }
}

fn boxes(shape: Item<'_>, boxes: &[Item<'_>]) -> Result<(usize, Domain), Error> {
    let first = boxes.first().ok_or_else(|| shape.must_be("at least one box", "add a box to the list"))?;
    let dimension = geometry::dimension_of_box(*first)?;
    let boxes = boxes.iter().map(|&item| geometry::solid_box(item, dimension)).collect::<Result<_, _>>()?;
    Ok((dimension, Domain::Boxes(boxes)))
}

fn polygon(shape: Item<'_>, listed_holes: Option<Item<'_>>) -> Result<Domain, Error> {
    let outline = geometry::ring(shape)?;
    let Some(listed_holes) = listed_holes else { return Ok(Domain::Polygon { outline, holes: Vec::new() }) };
    let example = "[[[1, 1], [2, 1], [1, 2]]]";
    let mut holes = Vec::new();
    let mut vertices = outline.len();
    for hole in listed_holes.list(limits::VERTICES, example)? {
        if hole.one_or_more(usize::MAX)?.first().is_some_and(|vertex| !vertex.is_list()) {
            let help = format!("even a single hole needs the outer brackets: {example}");
            return Err(listed_holes.error("`holes` must be a list of polygons", help));
        }
        let ring = geometry::ring(hole)?;
        vertices += ring.len();
        if vertices > limits::VERTICES {
            let message =
                format!("the polygon and its holes have more than the limit of {} vertices", limits::VERTICES);
            return Err(hole.error(message, "simplify the outlines"));
        }
        holes.push(ring);
    }
    Ok(Domain::Polygon { outline, holes })
}
