//! The sections of format 4.1.

use super::contents::Contents;
use super::cursor::Cursor;
use super::element_type::ElementType;
use crate::error::Error;

pub(super) fn entities(cursor: &mut Cursor<'_>, contents: &mut Contents) -> Result<(), Error> {
    cursor.start_data();
    let counts = [cursor.size()?, cursor.size()?, cursor.size()?, cursor.size()?];
    for (dimension, count) in counts.into_iter().enumerate() {
        cursor.check_count(0, count, "entities")?;
        for _ in 0..count {
            let entity = cursor.int()?;
            // A point has its coordinates here, and anything else its bounding box.
            cursor.skip(if dimension == 0 { 3 } else { 6 }, Cursor::float)?;
            // The sign of a group gives the entity's orientation in it.
            let groups = (0..cursor.size()?).map(|_| cursor.int().map(i64::saturating_abs));
            contents.groups.insert((dimension, entity), groups.collect::<Result<_, _>>()?);
            if dimension > 0 {
                let bounding_entities = cursor.size()?;
                cursor.skip(bounding_entities, Cursor::int)?;
            }
        }
    }
    Ok(())
}

pub(super) fn nodes(cursor: &mut Cursor<'_>, contents: &mut Contents) -> Result<(), Error> {
    for _ in 0..blocks(cursor, "nodes")? {
        let dimension = cursor.dimension()?;
        let _entity = cursor.int()?;
        let is_parametric = cursor.int()? != 0;
        let count = cursor.size()?;
        cursor.check_count(contents.nodes.len(), count, "nodes")?;
        let tags = (0..count).map(|_| cursor.size()).collect::<Result<Vec<_>, _>>()?;
        for tag in tags {
            contents.nodes.push((tag, cursor.point()?));
            cursor.skip(if is_parametric { dimension as u64 } else { 0 }, Cursor::float)?;
        }
    }
    Ok(())
}

pub(super) fn elements(cursor: &mut Cursor<'_>, contents: &mut Contents) -> Result<(), Error> {
    for _ in 0..blocks(cursor, "elements")? {
        let _dimension = cursor.dimension()?;
        let entity = cursor.int()?;
        let element_type = ElementType::read(cursor)?;
        let count = cursor.size()?;
        cursor.check_count(contents.elements.len(), count, "elements")?;
        for _ in 0..count {
            let tag = cursor.size()?;
            element_type.read_element(cursor, Cursor::size, tag, entity, contents)?;
        }
    }
    Ok(())
}

/// Reads the numbers of blocks and of items, and the lowest and highest tag. Returns the first.
fn blocks(cursor: &mut Cursor<'_>, what: &str) -> Result<u64, Error> {
    cursor.start_data();
    let blocks = cursor.size()?;
    let items = cursor.size()?;
    cursor.check_count(0, items, what)?;
    cursor.skip(2, Cursor::size)?;
    Ok(blocks)
}
