//! From a file's own numbering to a mesh with each cell once and no unused node.

use std::collections::{BTreeMap, HashMap};

use super::contents::{Contents, RawElement};
use super::cursor::SAVE_AGAIN;
use crate::error::Error;
use crate::limits;
use crate::model::geometry::{Aabb, Point};
use crate::model::gmsh::{Element, GmshMesh, Group};

/// A 2-D mesh may vary in z by this share of its diameter.
const FLATNESS: f64 = 1e-9;
/// The relative error that writing a coordinate as text can cause.
const HEIGHT_ROUNDING: f64 = 1e-14;
/// The most pairs of an element and a group that holds it, which bounds the memory.
const MOST_MEMBERSHIPS: usize = 4 * limits::MESH_ITEMS;
/// The new index of a node that no cell has.
const UNUSED: u32 = u32::MAX;
const SAVE_CELLS: &str = "once there is a physical group, Gmsh saves only the elements in such groups: add a \
                          Physical Surface in 2-D or a Physical Volume in 3-D, and mesh with `gmsh -2` or `gmsh -3`";

pub(super) fn mesh(mut contents: Contents, warn: &mut dyn FnMut(String)) -> Result<(usize, GmshMesh), Error> {
    let dimension = contents.elements.iter().map(|element| element.kind.dimension()).max().unwrap_or(0);
    if dimension < 2 {
        return Err(Error::new("the mesh has no triangles, quadrilaterals, tetrahedra or hexahedra", SAVE_CELLS));
    }
    contents.nodes.sort_by_key(|&(tag, _)| tag);
    if let Some(pair) = contents.nodes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(Error::new(format!("two nodes have the number {}", pair[0].0), SAVE_AGAIN));
    }

    // Nodes keep the order of their numbers, so that all four formats give one mesh.
    let mut new_index = vec![UNUSED; contents.nodes.len()];
    for cell in contents.elements.iter().filter(|element| element.kind.dimension() == dimension) {
        for &node in indexed(cell, &contents.nodes)?.corners() {
            new_index[node as usize] = 0;
        }
    }
    let mut nodes = Vec::new();
    for (index, &(_, point)) in new_index.iter_mut().zip(&contents.nodes).filter(|(index, _)| **index != UNUSED) {
        *index = nodes.len() as u32;
        nodes.push(point);
    }
    if dimension == 2 {
        flatten(&mut nodes)?;
    }

    let (cells, regions) = gather(&contents, dimension, true, &new_index, warn)?;
    let (facets, boundaries) = gather(&contents, dimension - 1, false, &new_index, warn)?;
    if contents.has_higher_order {
        warn("only the corners of its higher-order elements are used, so curved sides become straight".into());
    }
    if !contents.names.is_empty() && contents.groups.values().all(Vec::is_empty) {
        warn("it names physical groups, but no element is in one; in format 2.2, `Mesh.SaveAll` drops them".into());
    }
    Ok((dimension, GmshMesh { nodes, cells, facets, regions, boundaries }))
}

/// The element with positions in the sorted `nodes` for its corners.
fn indexed(raw: &RawElement, nodes: &[(u64, Point)]) -> Result<Element, Error> {
    let mut element = Element { kind: raw.kind, nodes: [0; 8], tag: raw.tag };
    let corners = &raw.corners[..raw.kind.corners()];
    for (corner, node) in corners.iter().enumerate() {
        if corners[..corner].contains(node) {
            let help = "collapsed elements are not supported: mesh that place with triangles or tetrahedra";
            return Err(Error::new(format!("element {} has the node {node} twice", raw.tag), help));
        }
        let missing = |_| Error::new(format!("element {} has the unknown node {node}", raw.tag), SAVE_AGAIN);
        element.nodes[corner] = nodes.binary_search_by_key(node, |&(tag, _)| tag).map_err(missing)? as u32;
    }
    Ok(element)
}

/// Moves a plane of constant z to `z = 0`.
fn flatten(nodes: &mut [Point]) -> Result<(), Error> {
    let bounds = Aabb::around(nodes.iter().copied());
    let rounding = HEIGHT_ROUNDING * bounds.max[2].abs();
    if bounds.extent()[2] > FLATNESS * bounds.diameter() + rounding {
        let help = format!("draw a 2-D domain in the x–y plane. If it is meant to be 3-D: {SAVE_CELLS}");
        return Err(Error::new(
            "the mesh has only surface elements, and they do not lie in a plane of constant z",
            help,
        ));
    }
    nodes.iter_mut().for_each(|node| node[2] = 0.0);
    Ok(())
}

/// The distinct elements of one dimension, and their physical groups.
fn gather(
    contents: &Contents,
    dimension: usize,
    keep_ungrouped: bool,
    new_index: &[u32],
    warn: &mut dyn FnMut(String),
) -> Result<(Vec<Element>, Vec<Group>), Error> {
    let mut elements = Vec::new();
    let mut seen = HashMap::new();
    let mut members: BTreeMap<i64, Vec<u32>> = BTreeMap::new();
    let mut memberships = 0;
    let mut detached = 0;
    for raw in contents.elements.iter().filter(|element| element.kind.dimension() == dimension) {
        let groups = contents.groups.get(&(dimension, raw.owner)).map_or(&[][..], Vec::as_slice);
        if groups.is_empty() && !keep_ungrouped {
            continue;
        }
        let mut element = indexed(raw, &contents.nodes)?;
        element.nodes[..raw.kind.corners()].iter_mut().for_each(|node| *node = new_index[*node as usize]);
        if element.corners().contains(&UNUSED) {
            detached += 1;
            continue;
        }
        let mut identity = element.nodes;
        identity.sort_unstable();
        let index = *seen.entry((element.kind, identity)).or_insert_with(|| {
            elements.push(element);
            elements.len() as u32 - 1
        });
        memberships += groups.len();
        if memberships > MOST_MEMBERSHIPS {
            return Err(Error::new("the physical groups overlap too often", "keep the groups that the problem uses"));
        }
        groups.iter().for_each(|&group| members.entry(group).or_default().push(index));
    }
    if detached > 0 {
        warn(format!("{detached} elements of its physical groups are no side of any cell, and are left out"));
    }
    Ok((elements, named_groups(contents, dimension, members)))
}

/// Groups that share a name become one.
fn named_groups(contents: &Contents, dimension: usize, members: BTreeMap<i64, Vec<u32>>) -> Vec<Group> {
    let mut by_name: BTreeMap<String, Vec<u32>> = BTreeMap::new();
    for (group, elements) in members {
        let name = contents.names.get(&(dimension, group)).cloned().unwrap_or_else(|| group.to_string());
        by_name.entry(name).or_default().extend(elements);
    }
    let group = |(name, mut elements): (String, Vec<u32>)| {
        elements.sort_unstable();
        elements.dedup();
        Group { name, elements }
    };
    by_name.into_iter().map(group).collect()
}
