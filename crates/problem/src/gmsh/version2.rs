//! The sections of format 2.2.

use super::contents::Contents;
use super::cursor::Cursor;
use super::element_type::ElementType;
use crate::error::Error;

pub(super) fn nodes(cursor: &mut Cursor<'_>, contents: &mut Contents, is_parametric: bool) -> Result<(), Error> {
    let count = cursor.text_number()?;
    cursor.check_count(contents.nodes.len(), count, "nodes")?;
    cursor.start_data();
    for _ in 0..count {
        contents.nodes.push((cursor.natural()?, cursor.point()?));
        if is_parametric {
            let dimension = cursor.dimension()?;
            let _entity = cursor.int()?;
            // Curves have one parameter, surfaces two, and volumes none.
            cursor.skip(dimension as u64 % 3, Cursor::float)?;
        }
    }
    Ok(())
}

pub(super) fn elements(cursor: &mut Cursor<'_>, contents: &mut Contents) -> Result<(), Error> {
    let mut left = cursor.text_number()?;
    cursor.check_count(contents.elements.len(), left, "elements")?;
    cursor.start_data();
    while left > 0 {
        if cursor.is_binary() {
            let element_type = ElementType::read(cursor)?;
            let count = cursor.natural()?;
            let labels = cursor.natural()?;
            left = left.checked_sub(count).ok_or_else(|| cursor.damaged("there are more elements than stated"))?;
            for _ in 0..count {
                let tag = cursor.natural()?;
                element(cursor, contents, tag, element_type, labels)?;
            }
        } else {
            let tag = cursor.natural()?;
            let element_type = ElementType::read(cursor)?;
            let labels = cursor.natural()?;
            element(cursor, contents, tag, element_type, labels)?;
            left -= 1;
        }
    }
    Ok(())
}

/// The first label is the physical group, or zero. An element of several groups is written once for each.
fn element(
    cursor: &mut Cursor<'_>,
    contents: &mut Contents,
    tag: u64,
    element_type: ElementType,
    labels: u64,
) -> Result<(), Error> {
    let group = if labels > 0 { cursor.int()?.saturating_abs() } else { 0 };
    cursor.skip(labels.saturating_sub(1), Cursor::int)?;
    if group != 0 {
        contents.groups.entry((element_type.dimension(), group)).or_insert_with(|| vec![group]);
    }
    element_type.read_element(cursor, Cursor::natural, tag, group, contents)
}
