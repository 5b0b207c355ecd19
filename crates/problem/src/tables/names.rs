//! Names: those that entries are given, and those that refer to parts of the domain.

use std::collections::HashSet;

use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::model::domain::{Domain, NamedPart};
use crate::model::pde::Pde;
use crate::suggest;

pub(super) const DEFINE_GROUP: &str = "define one in Gmsh; in format 2.2, `Mesh.SaveAll` drops the groups";

/// The `name` of each entry that has one. No two are equal.
pub(super) fn of_entries<'a>(entries: &[Table<'a>]) -> Result<Vec<Option<&'a str>>, Error> {
    let mut seen = HashSet::new();
    let mut unique = |item: Item<'a>| match item.text()?.trim() {
        name if name.contains(char::is_control) => {
            Err(item.error("a name cannot hold a line break or another control character", "remove it"))
        }
        name if seen.insert(name) => Ok(name),
        name => Err(item.error(format!("the name `{name}` is used twice"), "give each entry a name of its own")),
    };
    entries.iter().map(|entry| entry.optional("name", &mut unique)).collect()
}

/// The position of the name that `item` spells exactly, or else of the only one that it spells in another case.
pub(super) fn find<'n>(item: Item<'_>, names: impl Iterator<Item = &'n str> + Clone) -> Result<Option<usize>, Error> {
    let written = item.text()?;
    if let Some(exact) = names.clone().position(|name| name == written || name == written.trim()) {
        return Ok(Some(exact));
    }
    let folded = written.trim().to_lowercase();
    let mut similar = names.enumerate().filter(|(_, name)| name.trim().to_lowercase() == folded);
    match (similar.next(), similar.next()) {
        (Some((_, first)), Some((_, second))) => {
            Err(item.error(format!("`{written}` could mean `{first}` or `{second}`"), "match the letter case of one"))
        }
        (only, _) => Ok(only.map(|(position, _)| position)),
    }
}

/// The spelling that [`Domain::named_part`] knows. The names in `further` only serve as suggestions.
pub(super) fn boundary_part(item: Item<'_>, pde: &Pde, further: &[&str]) -> Result<String, Error> {
    let physical = if let Domain::Mesh(mesh) = &pde.domain { mesh.boundaries.as_slice() } else { &[] };
    if let Some(group) = find(item, physical.iter().map(|group| group.name.as_str()))? {
        return Ok(physical[group].name.clone());
    }
    let written = item.text()?;
    let mut name = written.trim().to_lowercase();
    if let Some(number) = name.strip_prefix("hole") {
        name = format!("hole {}", number.trim_start_matches([' ', '_', '-']));
    }
    match pde.domain.named_part(&name, pde.dimension) {
        Some(NamedPart::Hole(hole)) => return Ok(format!("hole {}", hole + 1)),
        Some(_) => return Ok(name),
        None => {}
    }

    let help = unknown_part_help(written, &name, pde, further);
    Err(item.error(format!("no part of the boundary is named `{written}`"), help))
}

/// Why `written`, which is `name` in its plain spelling, may name no part of the boundary.
fn unknown_part_help(written: &str, name: &str, pde: &Pde, further: &[&str]) -> String {
    let (physical, regions) = match &pde.domain {
        Domain::Mesh(mesh) => (mesh.boundaries.as_slice(), mesh.regions.as_slice()),
        _ => Default::default(),
    };
    if regions.iter().any(|region| region.name == written) {
        "that physical group holds cells; a boundary part is a group of one dimension less".into()
    } else if name.starts_with("hole ") {
        let holes = if let Domain::Polygon { holes, .. } = &pde.domain { holes.len() } else { 0 };
        format!("`holes` lists {holes}, and they are counted from 1")
    } else if matches!(name, "zmin" | "zmax") {
        "the domain is 2-D".into()
    } else {
        let sides = ["all", "left", "right", "bottom", "top", "xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];
        let sides = sides.into_iter().filter(|side| pde.dimension == 3 || !side.starts_with('z'));
        let own = further.iter().copied().chain(physical.iter().map(|group| group.name.as_str()));
        let known: Vec<&str> = own.chain(sides).collect();
        let help = suggest::help(written, "the names are", &known);
        let lacks_groups = matches!(pde.domain, Domain::Mesh(_)) && physical.is_empty();
        if lacks_groups { format!("{help} (the mesh has no physical group of sides: {DEFINE_GROUP})") } else { help }
    }
}
