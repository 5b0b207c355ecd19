//! Each degree of freedom as a combination of the variables of the bordered system.
//!
//! The variables are the unknowns, and then the border. Border variable 0 multiplies the prescribed values, and
//! `1 + i` multiplies the test function of goal `i`.

use std::ops::Range;

use mesh_adapt::Mesh;

use crate::dofs::DofMap;
use crate::element::Element;

/// A variable and its weight.
pub type Weighted = (u32, f64);

/// A degree of freedom that is no unknown, as on a Dirichlet face.
#[derive(Clone, Debug)]
pub struct Prescribed {
    /// Its number.
    pub dof: u32,
    /// The weights of some border variables, which count from 0 here. Without any, its value is zero.
    pub borders: Vec<(usize, f64)>,
}

/// The matrix `P` that turns the variables into the value of each degree of freedom.
pub struct Space {
    dofs: DofMap,
    unknowns: usize,
    borders: usize,
    /// Each degree of freedom's part of `entries`. In an element's space, the unknowns' come first.
    rows: Vec<Range<u32>>,
    entries: Vec<Weighted>,
}

impl Space {
    /// The space of an element on a mesh, with this many border variables. A constraint overrules a prescribed value.
    pub fn new(element: &dyn Element, mesh: &Mesh, borders: usize, prescribed: &[Prescribed]) -> Self {
        let (dofs, constraints) = element.dofs(mesh);
        let mut is_free = vec![true; dofs.count()];
        prescribed.iter().for_each(|each| is_free[each.dof as usize] = false);
        constraints.iter().for_each(|(dof, _)| is_free[dof as usize] = false);

        let mut rows = vec![0..0; dofs.count()];
        let mut entries = Vec::with_capacity(2 * dofs.count());
        for (row, _) in rows.iter_mut().zip(is_free).filter(|(_, is_free)| *is_free) {
            let unknown = entries.len() as u32;
            *row = unknown..unknown + 1;
            entries.push((unknown, 1.0));
        }
        let mut space = Self { dofs, unknowns: entries.len(), borders, rows, entries };
        let mut row = Vec::new();
        for Prescribed { dof, borders } in prescribed {
            row.extend(borders.iter().map(|&(border, weight)| (space.border(border), weight)));
            space.set(*dof, &mut row);
        }
        for (dof, parents) in constraints.iter() {
            for &(parent, share) in parents {
                for &(variable, weight) in space.row(parent) {
                    match row.iter_mut().find(|entry| entry.0 == variable) {
                        Some(entry) => entry.1 += share * weight,
                        None => row.push((variable, share * weight)),
                    }
                }
            }
            space.set(dof, &mut row);
        }
        space
    }

    /// The space with these entries of `P`, each after its degree of freedom, in ascending order.
    pub fn from_entries(dofs: DofMap, unknowns: usize, borders: usize, entries: &[(u32, Weighted)]) -> Self {
        let mut rows = vec![0..0; dofs.count()];
        let mut start = 0;
        for row in entries.chunk_by(|a, b| a.0 == b.0) {
            rows[row[0].0 as usize] = start..start + row.len() as u32;
            start += row.len() as u32;
        }
        Self { dofs, unknowns, borders, rows, entries: entries.iter().map(|entry| entry.1).collect() }
    }

    /// The degrees of freedom of the basis.
    pub fn dofs(&self) -> &DofMap {
        &self.dofs
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The number of border variables.
    pub fn borders(&self) -> usize {
        self.borders
    }

    /// The number of all variables.
    pub fn variables(&self) -> usize {
        self.unknowns + self.borders
    }

    /// The variables whose weighted sum is a degree of freedom.
    #[inline(always)]
    pub fn row(&self, dof: u32) -> &[Weighted] {
        let Range { start, end } = self.rows[dof as usize];
        &self.entries[start as usize..end as usize]
    }

    /// The number of a border variable among all variables.
    pub fn border(&self, border: usize) -> u32 {
        (self.unknowns + border) as u32
    }

    /// The weight of a border variable in a degree of freedom.
    pub fn weight(&self, dof: u32, border: usize) -> f64 {
        self.row(dof).iter().find(|entry| entry.0 == self.border(border)).map_or(0.0, |entry| entry.1)
    }

    /// The unknown that a degree of freedom is, if it is one, in a space from [`new`](Self::new).
    #[inline]
    pub fn unknown(&self, dof: u32) -> Option<u32> {
        let Range { start, end } = self.rows[dof as usize];
        (start < end && end as usize <= self.unknowns).then_some(start)
    }

    /// Moves `row` into the matrix.
    fn set(&mut self, dof: u32, row: &mut Vec<Weighted>) {
        let start = self.entries.len() as u32;
        self.entries.extend(row.drain(..).filter(|entry| entry.1 != 0.0));
        self.rows[dof as usize] = start..self.entries.len() as u32;
    }
}
