//! A grid's matrix as edges and row sums: `(A x)_i = s_i x_i − Σ_j a_ij (x_i − x_j)`.
//!
//! In this form, rounding an entry changes the energy of any `x` only in proportion, so single precision will do for
//! the edges. The rim stays in double precision: the few row sums that are not zero, and the border's entries.

use std::collections::BTreeMap;
use std::ops::Range;

use super::pattern::Pattern;
use crate::System;

/// A row of an element matrix whose sum is below this share of its entries' sizes sums to zero but for rounding.
const BALANCED: f64 = 1e-13;

/// The entries of an element: those of edges, and then those on the rim.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub(super) first: u32,
    pub(super) edges: u32,
    pub(super) rim: u32,
}

pub(super) struct Matrix {
    pub(super) pattern: Pattern,
    pub(super) points: usize,
    /// The largest entry of an element matrix.
    pub(super) magnitude: f64,
    pub(super) entries: Vec<f64>,
    pub(super) parts: Vec<Part>,
    /// For each entry of each element: its edge, or its place on the rim.
    pub(super) targets: Vec<u32>,
    /// The places on the rim, sorted. `(0, i)` is a row sum, and `(1 + b, i)` the entry of border `b` in column `i`.
    rim: Vec<(u32, u32)>,
    pub(super) edge_constants: Vec<(u32, f64)>,
    pub(super) rim_constants: Vec<(u32, f64)>,
    /// For each border variable, the constant part of its entries in the unknowns' columns.
    pub(super) loads: Vec<Vec<f64>>,
    pub(super) largest_loads: Vec<f64>,
}

/// Appends the entries of an element to `entries`, and the pairs of its variables that they belong to to `pairs`.
fn split(system: &System, element: usize, entries: &mut Vec<f64>, pairs: &mut Vec<(usize, usize)>) -> (u32, u32) {
    let (variables, points) = (system.variables(element), system.points);
    let first = system.shapes[element].first as usize;
    let entry =
        |i: usize, j: usize| &system.matrices[(first + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)) * points..][..points];
    let is_unknown = |i: &usize| (variables[*i] as usize) < system.unknowns;
    let unknowns = || (0..variables.len()).filter(is_unknown);
    let start = pairs.len();
    for i in unknowns() {
        for j in unknowns().take_while(|&j| j < i) {
            entries.extend_from_slice(entry(i, j));
            pairs.push((i, j));
        }
    }
    let edges = pairs.len() - start;
    for i in unknowns() {
        let sum = |q: usize| unknowns().map(|j| entry(i, j)[q]).sum::<f64>();
        let size = || (0..points).map(|q| entry(i, i)[q].abs()).sum::<f64>();
        if (0..points).map(|q| sum(q).abs()).sum::<f64>() > BALANCED * size() {
            entries.extend((0..points).map(sum));
            pairs.push((i, i));
        }
    }
    for i in (0..variables.len()).filter(|i| !is_unknown(i)) {
        for j in (0..variables.len()).filter(|j| is_unknown(j) || *j <= i) {
            entries.extend_from_slice(entry(i, j));
            pairs.push((i, j));
        }
    }
    (edges as u32, (pairs.len() - start - edges) as u32)
}

impl Matrix {
    pub(super) fn new(system: System, ranks: &[u8]) -> Self {
        let (pattern, starts) = Pattern::new(&system, ranks);
        let unknowns = system.unknowns as u32;
        let row = |variable: u32| pattern.rows.get(variable as usize).copied().unwrap_or(variable);
        let edge = |i: u32, j: u32| {
            let own = starts[i.max(j) as usize]..starts[i.max(j) as usize + 1];
            let columns = &pattern.columns()[own.start as usize..own.end as usize];
            own.start + columns.iter().take_while(|&&column| column != i.min(j)).count() as u32
        };
        let place = |i: u32, j: u32| ((i.max(j) + 1).saturating_sub(unknowns), i.min(j));

        // Elements of one shape split alike if the same of their variables are on the border.
        let (mut inner, mut outer) = (vec![None; system.matrices.len() / system.points + 1], BTreeMap::new());
        let (mut entries, mut pairs, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        let (mut parts, mut targets) = (Vec::with_capacity(system.elements()), Vec::with_capacity(system.entries()));
        let mut on_rim = Vec::new();
        for element in 0..system.elements() {
            rows.clear();
            rows.extend(system.variables(element).iter().map(|&variable| row(variable)));
            let shape = system.shapes[element];
            let known = match rows.iter().all(|&row| row < unknowns) && shape.entries > 0 {
                true => &mut inner[shape.first as usize],
                false => {
                    outer.entry((shape.first, rows.iter().map(|&row| row < unknowns).collect::<Vec<_>>())).or_default()
                }
            };
            let part = *known.get_or_insert_with(|| {
                let first = pairs.len() as u32;
                let (edges, rim) = split(&system, element, &mut entries, &mut pairs);
                Part { first, edges, rim }
            });
            let (edges, rim) = pairs[part.first as usize..].split_at(part.edges as usize);
            targets.extend(edges.iter().map(|&(i, j)| edge(rows[i], rows[j])));
            for &(i, j) in &rim[..part.rim as usize] {
                on_rim.push((targets.len(), place(rows[i], rows[j])));
                targets.push(0);
            }
            parts.push(part);
        }
        targets.shrink_to_fit();

        let (mut loads, mut edge_constants, mut constants) =
            (vec![vec![0.0; system.unknowns]; system.borders], Vec::new(), Vec::new());
        for (i, j, value) in system.constants.iter().map(|&(i, j, value)| (row(i), row(j), value)) {
            if i >= unknowns && j < unknowns {
                loads[(i - unknowns) as usize][j as usize] += value;
            } else if i >= unknowns || i == j {
                constants.push((place(i, j), value));
            } else {
                edge_constants.push((edge(i, j), value));
                constants.extend([(place(i, i), value), (place(j, j), value)]);
            }
        }
        let mut rim: Vec<_> = on_rim.iter().map(|each| each.1).chain(constants.iter().map(|each| each.0)).collect();
        rim.sort_unstable();
        rim.dedup();
        let index = |place: (u32, u32)| rim.partition_point(|&other| other < place) as u32;
        on_rim.into_iter().for_each(|(entry, place)| targets[entry] = index(place));
        let rim_constants = constants.into_iter().map(|(place, value)| (index(place), value)).collect();
        let largest = |values: &[f64]| values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let magnitude = largest(&entries).max(f64::MIN_POSITIVE);
        let largest_loads = loads.iter().map(|loads| largest(loads)).collect();
        let points = system.points;
        Self {
            pattern,
            points,
            magnitude,
            entries,
            parts,
            targets,
            rim,
            edge_constants,
            rim_constants,
            loads,
            largest_loads,
        }
    }

    /// The places of the row sums, or of a border's entries in these columns, with their columns.
    pub(super) fn rim(&self, border: Option<usize>, columns: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        let row = border.map_or(0, |border| 1 + border as u32);
        let [start, end] =
            [columns.start, columns.end].map(|column| self.rim.partition_point(|&place| place < (row, column as u32)));
        (start..end).map(|place| (place, self.rim[place].1 as usize))
    }

    /// The row sums' places on the rim, with their rows.
    pub(super) fn row_sums(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rim(None, 0..self.pattern.unknowns())
    }

    pub(super) fn rim_len(&self) -> usize {
        self.rim.len()
    }
}
