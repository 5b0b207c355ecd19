//! The coefficients of each entity's shape functions, in terms of the variables.
//!
//! An entity that hangs on none has unknowns, up to the least degree of the cells that have it. One that hangs takes the
//! restriction of its master's polynomial. So a small cell carries a large neighbour's degree on their common face.

use std::ops::Range;

use fem::Factors;
use problem::Fault;
use rustc_hash::FxHashMap;

use crate::basis::{FUNCTIONS, against_dual, parity, restriction, values};
use crate::dirichlet::{Dirichlet, Prescription};
use crate::entity::{ALONG, Frame, Name, Part, closure, parts};
use crate::mesh::Mesh;
use crate::topology::Entity;

/// A weight below this is rounding.
const NEGLIGIBLE: f64 = 1e-15;

/// A variable's weight in the coefficient of a shape function.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    /// The function's polynomial along each axis: of a cell, or of the entity's owner.
    pub mode: [u8; 3],
    pub variable: u32,
    pub weight: f64,
}

impl Entry {
    /// Without the hats across an entity, which are 1 on it.
    fn within(self, name: Name) -> Self {
        Self { mode: std::array::from_fn(|axis| if name.extends_along(axis) { self.mode[axis] } else { 0 }), ..self }
    }
}

/// What integration may have missed of the Dirichlet data on a face of a cell.
pub(crate) struct Missed {
    pub cell: usize,
    /// The axis that the face lies across.
    pub across: usize,
    /// A bound on the error in their mean.
    pub error: f64,
}

pub(crate) struct Traces<'a> {
    mesh: &'a Mesh,
    prescription: Prescription<'a>,
    /// Along the axes of each entity's owner.
    degrees: Vec<[u8; 3]>,
    /// The first unknown of each entity, and then the number of all.
    pub first_unknowns: Vec<u32>,
    /// Each entity's part of `entries`, once that is known.
    ranges: Vec<Option<Range<usize>>>,
    entries: Vec<Entry>,
    restrictions: FxHashMap<[u64; 2], [Factors; FUNCTIONS]>,
    pub missed: Vec<Missed>,
}

/// The modes with a bubble along each axis that `extends`, up to some degrees.
fn bubbles(extends: impl Fn(usize) -> bool, degrees: [u8; 3]) -> impl Iterator<Item = [u8; 3]> {
    let [x, y, z] = [0, 1, 2].map(|axis| if extends(axis) { 2..degrees[axis] + 1 } else { 0..1 });
    z.flat_map(move |k| y.clone().map(move |j| (j, k))).flat_map(move |(j, k)| x.clone().map(move |i| [i, j, k]))
}

/// A cell's shape function along an owner's axes. Across the owner it is 1.
fn in_owner(frame: Frame, entry: Entry) -> Entry {
    let mut turned = Entry { mode: [0; 3], ..entry };
    for j in 0..frame.count {
        turned.mode[j] = match entry.mode[frame.axes[j]] {
            hat @ (0 | 1) => hat ^ u8::from(frame.is_reversed[j]),
            bubble => {
                turned.weight *= if frame.is_reversed[j] { parity(bubble.into()) } else { 1.0 };
                bubble
            }
        };
    }
    turned
}

/// A bubble of an entity, as a shape function of a cell that has the entity as this part.
fn in_cell(frame: Frame, part: Part, entry: Entry) -> Entry {
    let mut turned = Entry { mode: part, ..entry };
    for j in (0..frame.count).filter(|&j| part[frame.axes[j]] == ALONG) {
        turned.mode[frame.axes[j]] = entry.mode[j];
        turned.weight *= if frame.is_reversed[j] { parity(entry.mode[j].into()) } else { 1.0 };
    }
    turned
}

impl<'a> Traces<'a> {
    pub fn new(mesh: &'a Mesh, dirichlet: &'a dyn Dirichlet) -> Self {
        let topology = mesh.topology();
        let prescription = Prescription::new(mesh.roots(), dirichlet);
        let mut degrees = vec![[u8::MAX; 3]; topology.entities.len()];
        for (index, cell) in mesh.cells().iter().enumerate() {
            for part in parts(mesh.dimension()) {
                let (entity, frame) = topology.of(index, part);
                for (degree, &axis) in degrees[entity as usize].iter_mut().zip(&frame.axes[..frame.count]) {
                    *degree = cell.degree[axis].min(*degree);
                }
            }
        }
        let mut first_unknowns = vec![0];
        let mut unknowns = 0;
        for (entity, &degrees) in topology.entities.iter().zip(&degrees) {
            if entity.master.is_none() && !prescription.holds(entity.name) {
                unknowns += bubbles(|axis| entity.name.extends_along(axis), degrees).count() as u32;
            }
            first_unknowns.push(unknowns);
        }
        let ranges = vec![None; degrees.len()];
        Self {
            mesh,
            prescription,
            degrees,
            first_unknowns,
            ranges,
            entries: Vec::new(),
            restrictions: FxHashMap::default(),
            missed: Vec::new(),
        }
    }

    pub fn unknowns(&self) -> u32 {
        self.first_unknowns[self.degrees.len()]
    }

    /// Adds the entries of the shape functions on some parts of a cell, along that cell's axes.
    pub fn add(&mut self, cell: usize, parts: impl Iterator<Item = Part>, out: &mut Vec<Entry>) -> Result<(), Fault> {
        for part in parts {
            let (entity, frame) = self.mesh.topology().of(cell, part);
            let range = self.resolve(entity as usize)?;
            out.extend(self.entries[range].iter().map(|&entry| in_cell(frame, part, entry)));
        }
        Ok(())
    }

    /// The recursion ends, since each step to a master or to its boundary leads to coordinates with fewer binary digits.
    fn resolve(&mut self, number: usize) -> Result<Range<usize>, Fault> {
        if let Some(range) = &self.ranges[number] {
            return Ok(range.clone());
        }
        let entities = &self.mesh.topology().entities;
        let entity = entities[number];
        let modes = bubbles(|axis| entity.name.extends_along(axis), self.degrees[number]);
        let entries = match entity.master {
            Some(master) => self.restricted(entities[master as usize], entity)?,
            None if self.prescription.holds(entity.name) => self.prescribed(entity, modes.collect())?,
            None => modes
                .zip(self.first_unknowns[number]..)
                .map(|(mode, variable)| Entry { mode, variable, weight: 1.0 })
                .collect(),
        };
        let start = self.entries.len();
        self.entries.extend(entries);
        Ok(self.ranges[number].insert(start..self.entries.len()).clone())
    }

    /// The polynomial on some parts of an entity's closure, along its owner's axes.
    fn trace(&mut self, entity: Entity, parts: impl Iterator<Item = Part>) -> Result<Vec<Entry>, Fault> {
        let (_, frame) = self.mesh.topology().of(entity.cell, entity.part);
        let mut entries = Vec::new();
        self.add(entity.cell, parts, &mut entries)?;
        Ok(entries.into_iter().map(|entry| in_owner(frame, entry)).collect())
    }

    fn restricted(&mut self, master: Entity, entity: Entity) -> Result<Vec<Entry>, Fault> {
        let mut entries = self.trace(master, closure(self.mesh.dimension(), master.part))?;
        for axis in (0..3).filter(|&axis| master.name.extends_along(axis)) {
            let [start, length] = master.name.interval_of(entity.name, axis);
            let along = |entry: Entry, mode: usize, factor: f64| {
                let mut entry = Entry { weight: entry.weight * factor, ..entry };
                entry.mode[axis] = mode as u8;
                entry
            };
            if entity.name.extends_along(axis) {
                let key = [start, length].map(|x| x.to_bits().reverse_bits());
                let matrix = &*self.restrictions.entry(key).or_insert_with(|| restriction(start, length));
                let spread = |entry: Entry| {
                    let own = usize::from(entry.mode[axis]);
                    (2..=own).map(move |mode| along(entry, mode, matrix[own][mode]))
                };
                entries = entries.into_iter().flat_map(spread).filter(|entry| entry.weight != 0.0).collect();
            } else {
                let values = values(start);
                entries.iter_mut().for_each(|entry| *entry = along(*entry, 0, values[usize::from(entry.mode[axis])]));
            }
        }
        Ok(merged(entries.into_iter().map(|entry| entry.within(entity.name)).collect()))
    }

    fn prescribed(&mut self, entity: Entity, modes: Vec<[u8; 3]>) -> Result<Vec<Entry>, Fault> {
        let Entity { name, cell, part, .. } = entity;
        if modes.is_empty() {
            return Ok(Vec::new());
        }
        let (_, frame) = self.mesh.topology().of(cell, part);
        let of_cell: Vec<Entry> =
            modes.iter().map(|&mode| in_cell(frame, part, Entry { mode, variable: 0, weight: 1.0 })).collect();
        let local_modes: Vec<[u8; 3]> = of_cell.iter().map(|entry| entry.mode).collect();
        // The coefficients are the moments of the data less the polynomial that the entity's boundary gives.
        let mut excess = self.trace(entity, closure(self.mesh.dimension(), part).filter(|&other| other != part))?;
        excess.iter_mut().for_each(|entry| *entry = entry.within(name));
        let mut entries = Vec::new();
        for data in self.prescription.moments(name, self.mesh.cells()[cell], part, &local_modes)? {
            let variable = self.unknowns() + data.border as u32;
            // In 3-D, a face's moments make up for those of its edges.
            if let Some(across) = (0..3).find(|&axis| part[axis] != ALONG)
                && name.extent.count_ones() as usize == self.mesh.dimension() - 1
                && data.error > 0.0
            {
                self.missed.push(Missed { cell, across, error: data.error });
            }
            // The hats add up to 1. Taking the constant from each of them leaves exact zeros for constant data.
            let hats = (0..8u8).filter(|corner| corner & !name.extent == 0);
            let hat = |corner: u8| std::array::from_fn(|axis| corner >> axis & 1);
            excess.extend(hats.map(|corner| Entry { mode: hat(corner), variable, weight: -data.constant }));
            for ((&mode, rest), sign) in modes.iter().zip(data.rest).zip(&of_cell) {
                entries.push(Entry { mode, variable, weight: sign.weight * rest });
            }
        }
        for entry in merged(excess) {
            for &mode in &modes {
                let axes = (0..3).filter(|&axis| name.extends_along(axis));
                let moment: f64 = axes.map(|j| against_dual(entry.mode[j].into(), mode[j].into())).product();
                entries.push(Entry { mode, weight: -entry.weight * moment, ..entry });
            }
        }
        Ok(merged(entries))
    }
}

/// One entry for each mode and variable, without those that cancel.
fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|entry| (entry.variable, entry.mode));
    let sum = |same: &[Entry]| {
        let weight: f64 = same.iter().map(|entry| entry.weight).sum();
        let size: f64 = same.iter().map(|entry| entry.weight.abs()).sum();
        (weight.abs() > NEGLIGIBLE * size).then_some(Entry { weight, ..same[0] })
    };
    entries.chunk_by(|a, b| (a.variable, a.mode) == (b.variable, b.mode)).filter_map(sum).collect()
}
