//! The entities of a mesh, and which of them hang on larger ones.

use mesh_adapt::coarse::CoarseMesh;
use rustc_hash::FxHashMap;

use crate::cell::Cell;
use crate::entity::{Frame, Name, Part, part_number, parts};

/// A vertex, an edge, a face or an interior.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entity {
    pub name: Name,
    /// The first cell that has it, and which part of that cell it is.
    pub cell: usize,
    pub part: Part,
    /// The largest entity that it lies within. That one hangs on none.
    pub master: Option<u32>,
}

#[derive(Debug)]
pub(crate) struct Topology {
    pub entities: Vec<Entity>,
    parts_per_cell: usize,
    /// The entity of each part of each cell, and how the cell sees it.
    of_cells: Vec<(u32, Frame)>,
}

/// The edges on each line, and the faces in each plane.
type Carriers = FxHashMap<Name, Vec<(Name, u32)>>;

impl Topology {
    /// The entities of some cells, or else some of these cells, each with an axis along which it must be halved first.
    ///
    /// Faces that overlap must be nested, or neither could carry the other's polynomials.
    pub fn new(coarse: &CoarseMesh, cells: &[Cell]) -> Result<Self, Vec<(usize, usize)>> {
        let parts_per_cell = parts(coarse.dimension).count();
        let mut topology = Self { entities: Vec::new(), parts_per_cell, of_cells: Vec::new() };
        let mut numbers = FxHashMap::<Name, u32>::default();
        let mut carriers = Carriers::default();
        for (index, &cell) in cells.iter().enumerate() {
            for part in parts(coarse.dimension) {
                let (name, frame) = Name::new(coarse, cell, part);
                let number = *numbers.entry(name).or_insert_with(|| {
                    let number = topology.entities.len() as u32;
                    topology.entities.push(Entity { name, cell: index, part, master: None });
                    if (1..coarse.dimension).contains(&(name.extent.count_ones() as usize)) {
                        carriers.entry(name.carrier(name.extent)).or_default().push((name, number));
                    }
                    number
                });
                topology.of_cells.push((number, frame));
            }
        }
        let crossings = topology.crossings(&carriers, cells);
        if !crossings.is_empty() {
            return Err(crossings);
        }
        topology
            .entities
            .iter_mut()
            .for_each(|entity| entity.master = master(&carriers, entity.name, coarse.dimension));
        Ok(topology)
    }

    /// The entity that a part of a cell is, and how the cell sees it.
    pub fn of(&self, cell: usize, part: Part) -> (u32, Frame) {
        self.of_cells[cell * self.parts_per_cell + part_number(part)]
    }

    /// For each two faces that cross, the cell of one of them, and the axis along which it is the longer.
    fn crossings(&self, carriers: &Carriers, cells: &[Cell]) -> Vec<(usize, usize)> {
        let mut halvings = Vec::new();
        for (plane, faces) in carriers.iter().filter(|(plane, _)| plane.extent.count_ones() == 2) {
            let axes = [plane.extent.trailing_zeros() as usize, plane.extent.ilog2() as usize];
            for &(wide, first) in faces {
                let crosses = |&&(tall, _): &&(Name, u32)| {
                    wide.covers_along(tall, axes[0])
                        && tall.covers_along(wide, axes[1])
                        && axes.iter().all(|&axis| wide.centre[axis] != tall.centre[axis])
                };
                for &(tall, second) in faces.iter().filter(crosses) {
                    // The fewer halvings are the better. Of equal numbers, those of the larger cell spread less.
                    let option = |number: u32, long: Name, short: Name, axis: usize| {
                        let Entity { cell, part, .. } = self.entities[number as usize];
                        let depth: u8 = cells[cell].depth.iter().sum();
                        (long.half_side(axis) / short.half_side(axis), depth, cell, self.of(cell, part).1.axes[axis])
                    };
                    let (_, _, cell, axis) =
                        option(first, wide, tall, axes[0]).min(option(second, tall, wide, axes[1]));
                    halvings.push((cell, axis));
                }
            }
        }
        halvings.sort_unstable();
        halvings.dedup();
        halvings
    }
}

/// The largest edge or face that holds an entity, if that is another one.
fn master(carriers: &Carriers, name: Name, dimension: usize) -> Option<u32> {
    let extents = (1..(1u8 << dimension) - 1).filter(|extent| extent & name.extent == name.extent);
    let candidates = extents.filter_map(|extent| carriers.get(&name.carrier(extent))).flatten();
    let size = |name: Name| (name.extent.count_ones(), (0..3).map(|axis| name.half_side(axis)).sum::<u64>());
    let covering = candidates.filter(|(other, _)| other.covers(name) && *other != name);
    covering.max_by_key(|(other, _)| size(*other)).map(|&(_, number)| number)
}
