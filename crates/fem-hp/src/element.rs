//! A cell's matrix on its variables: `Pᵀ A P`, with the cell's rows `P` of the space.

use std::sync::Arc;

use lane_solve::{Lanes, Simd};

use crate::space::Space;
use crate::stiffness::{Metrics, Stiffness};

pub(crate) struct Element {
    pub cell: usize,
    stiffness: Arc<Stiffness>,
    metrics: Metrics,
    /// The `plain` ones come first, which are in only one shape function.
    pub variables: Vec<u32>,
    /// The functions and their weights, variable by variable.
    columns: Vec<(u32, f64)>,
    plain: usize,
    /// Where each further variable's part of `columns` ends.
    ends: Vec<u32>,
}

impl Element {
    pub fn new(space: &Space, cell: usize, stiffness: Arc<Stiffness>, metrics: Metrics) -> Self {
        let mut entries = Vec::new();
        for (function, dof) in (0..).zip(space.range(cell)) {
            entries.extend(space.rows().row(dof as u32).iter().map(|&(variable, weight)| (variable, function, weight)));
        }
        entries.sort_by_key(|entry| entry.0);
        let (plain, others): (Vec<_>, Vec<_>) = entries.chunk_by(|a, b| a.0 == b.0).partition(|own| own.len() == 1);
        let mut element = Self {
            cell,
            stiffness,
            metrics,
            variables: Vec::new(),
            columns: Vec::new(),
            plain: plain.len(),
            ends: Vec::new(),
        };
        for own in plain.iter().chain(&others) {
            element.variables.push(own[0].0);
            element.columns.extend(own.iter().map(|&(_, function, weight)| (function, weight)));
            element.ends.extend((own.len() > 1).then_some(element.columns.len() as u32));
        }
        element
    }

    fn functions(&self) -> usize {
        self.stiffness.places.len().isqrt()
    }

    /// The vectors of scratch that it takes.
    pub fn scratch_len(&self) -> usize {
        self.stiffness.scratch_len + self.functions()
    }

    /// The multiplications of the sum factorisation, and those that gather its entries.
    pub fn products(&self) -> [usize; 2] {
        let combined = self.columns.len() - self.plain;
        let gathered = self.plain * (self.plain + 1) / 2
            + combined * self.functions()
            + self.ends.len() * (self.plain + combined / 2);
        [self.stiffness.products, gathered]
    }

    /// `∫ a ∇u · ∇z` for two functions with these `coefficients`, and the sum of its terms' magnitudes.
    #[inline(always)]
    pub fn conduction<S: Simd>(
        &self,
        s: S,
        a: &[S::f64s],
        scratch: &mut [S::f64s],
        [u, z]: [&[S::f64s]; 2],
    ) -> [S::f64s; 2] {
        let entries = self.stiffness.entries(s, &self.metrics, a, scratch);
        let mut sums = [s.zero(); 2];
        for (&u, places) in u.iter().zip(self.stiffness.places.chunks_exact(a.len())) {
            for (&z, &place) in z.iter().zip(places) {
                let term = s.mul(s.mul(u, entries[place as usize]), z);
                sums = [s.add(sums[0], term), s.add(sums[1], s.abs_f64s(term))];
            }
        }
        sums
    }

    /// Writes the lower triangle, row by row, for the coefficient `a` at the cell's Gauss points.
    #[inline(always)]
    pub fn write<S: Simd>(&self, s: S, a: &[S::f64s], scratch: &mut [S::f64s], mut out: &mut [S::f64s]) {
        let functions = a.len();
        let (row, scratch) = scratch.split_at_mut(functions);
        let entries = self.stiffness.entries(s, &self.metrics, a, scratch);
        let places_of = |function: u32| &self.stiffness.places[function as usize * functions..][..functions];
        let plain = &self.columns[..self.plain];
        for (index, &(function, weight)) in plain.iter().enumerate() {
            let places = places_of(function);
            let own;
            (own, out) = out.split_at_mut(index + 1);
            for (out, &(other, other_weight)) in own.iter_mut().zip(plain) {
                *out = s.mul(s.splat(weight * other_weight), entries[places[other as usize] as usize]);
            }
        }

        let mut start = self.plain;
        for (index, &end) in self.ends.iter().enumerate() {
            // The variable's row of `Pᵀ A`.
            let (function, weight) = self.columns[start];
            for (sum, &place) in row.iter_mut().zip(places_of(function)) {
                *sum = s.mul(s.splat(weight), entries[place as usize]);
            }
            for &(function, weight) in &self.columns[start + 1..end as usize] {
                for (sum, &place) in row.iter_mut().zip(places_of(function)) {
                    *sum = s.fma(s.splat(weight), entries[place as usize], *sum);
                }
            }
            start = end as usize;

            let own;
            (own, out) = out.split_at_mut(self.plain + index + 1);
            let (with_plain, with_others) = own.split_at_mut(self.plain);
            for (out, &(function, weight)) in with_plain.iter_mut().zip(plain) {
                *out = s.mul(s.splat(weight), row[function as usize]);
            }
            let mut other_start = self.plain;
            for (out, &other_end) in with_others.iter_mut().zip(&self.ends) {
                let mut sum = s.zero();
                for &(function, weight) in &self.columns[other_start..other_end as usize] {
                    sum = s.fma(s.splat(weight), row[function as usize], sum);
                }
                *out = sum;
                other_start = other_end as usize;
            }
        }
    }
}
