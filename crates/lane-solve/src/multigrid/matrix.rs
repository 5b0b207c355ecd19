//! An assembled lower triangle, and the passes over it.
//!
//! Large levels are bound by memory, so each pass reads the triangle once and serves two vectors.

use pulp::Simd;

use crate::assemble::{Assembly, Elements};
use crate::{Buffer, Lanes, Source, System};

/// An entry of two vectors.
pub(super) type Pair<S> = [<S as Simd>::f64s; 2];

/// The layout of the values: sparse rows that end with their diagonal, then a dense row for each border variable.
pub(super) struct Matrix {
    pub(super) unknowns: usize,
    pub(super) borders: usize,
    pub(super) elements: Elements,
    starts: Vec<u32>,
    columns: Vec<u32>,
    constants: Vec<(u32, f64)>,
}

impl Matrix {
    pub(super) fn new(system: System) -> Self {
        let (unknowns, borders) = (system.unknowns, system.borders);
        // Sorting the elements' entries by row gives each row's columns, with repeats.
        let mut ends = vec![0; unknowns + 1];
        let for_each_entry = |visit: &mut dyn FnMut(usize, u32)| {
            for element in 0..system.elements() {
                let inner = system.pairs(element).filter(|&(i, j)| (i.max(j) as usize) < unknowns && i != j);
                inner.for_each(|(i, j)| visit(i.max(j) as usize, i.min(j)));
            }
        };
        for_each_entry(&mut |row, _| ends[row + 1] += 1);
        (1..=unknowns).for_each(|row| ends[row] += ends[row - 1]);
        let mut repeated = vec![0; ends[unknowns]];
        for_each_entry(&mut |row, column| {
            repeated[ends[row]] = column;
            ends[row] += 1;
        });
        let (mut starts, mut columns, mut start) = (vec![0], Vec::new(), 0);
        for (row, &end) in ends[..unknowns].iter().enumerate() {
            repeated[start..end].sort_unstable();
            columns.extend(repeated[start..end].chunk_by(|a, b| a == b).map(|same| same[0]));
            columns.push(row as u32);
            starts.push(columns.len() as u32);
            start = end;
        }
        drop(repeated);

        let address = |i: u32, j: u32| {
            let (row, column) = (i.max(j) as usize, i.min(j));
            if row >= unknowns {
                return (columns.len() + (row - unknowns) * (unknowns + borders)) as u32 + column;
            }
            let own = &columns[starts[row] as usize..starts[row + 1] as usize];
            starts[row] + own.iter().filter(|&&other| other < column).count() as u32
        };
        let mut targets = Vec::with_capacity(system.entries());
        (0..system.elements()).for_each(|element| system.pairs(element).for_each(|(i, j)| targets.push(address(i, j))));
        let constants = system.constants.iter().map(|&(i, j, value)| (address(i, j), value)).collect();
        Self { unknowns, borders, elements: Elements::new(system, targets), starts, columns, constants }
    }

    pub(super) fn assemble<S: Simd>(&self, s: S, source: &mut Source<S::f64s>) -> Buffer<S::f64s> {
        let mut values = Buffer::zeroed(self.columns.len() + self.borders * (self.unknowns + self.borders));
        let mut assembly = Assembly::<S>::new(&self.elements, source);
        s.kernel(
            #[inline(always)]
            || {
                let values = &mut *values;
                assembly.add(s, self.elements.len(), values);
                for &(target, value) in &self.constants {
                    values[target as usize] = s.add(values[target as usize], s.splat(value));
                }
            },
        );
        values
    }

    /// The row of a border variable, up to its diagonal.
    pub(super) fn border_row<'a, V>(&self, values: &'a [V], border: usize) -> &'a [V] {
        &values[self.columns.len() + border * (self.unknowns + self.borders)..][..=self.unknowns + border]
    }

    /// The columns and values left of the diagonal, and the diagonal.
    #[inline(always)]
    fn row<'a, V: Copy>(&'a self, values: &'a [V], i: usize) -> (&'a [u32], &'a [V], V) {
        let (start, last) = (self.starts[i] as usize, self.starts[i + 1] as usize - 1);
        (&self.columns[start..last], &values[start..last], values[last])
    }

    /// `x ← y + β x`, and then `y ← A x`. Returns `x · y`.
    #[inline(always)]
    pub(super) fn advance<S: Simd>(
        &self,
        s: S,
        values: &[S::f64s],
        beta: Pair<S>,
        x: &mut [Pair<S>],
        y: &mut [Pair<S>],
    ) -> Pair<S> {
        let mut energy = [s.zero(); 2];
        for i in 0..self.unknowns {
            let (columns, left, diagonal) = self.row(values, i);
            x[i] = [s.fma(beta[0], x[i][0], y[i][0]), s.fma(beta[1], x[i][1], y[i][1])];
            let (own, mut sum) = (x[i], [s.zero(); 2]);
            for (&j, &value) in columns.iter().zip(left) {
                let (other, target) = (x[j as usize], &mut y[j as usize]);
                for r in 0..2 {
                    sum[r] = s.fma(value, other[r], sum[r]);
                    target[r] = s.fma(value, own[r], target[r]);
                }
            }
            for r in 0..2 {
                y[i][r] = s.fma(diagonal, own[r], sum[r]);
                energy[r] = s.fma(own[r], s.add(y[i][r], sum[r]), energy[r]);
            }
        }
        energy
    }

    /// A Gauss–Seidel sweep from `x = 0`. It leaves the residual `b − A x = −Lᵀ x` in `residual`.
    #[inline(always)]
    pub(super) fn sweep_forward<S: Simd>(
        &self,
        s: S,
        values: &[S::f64s],
        b: &[Pair<S>],
        x: &mut [Pair<S>],
        residual: &mut [Pair<S>],
    ) {
        for i in 0..self.unknowns {
            residual[i] = [s.zero(); 2];
            relax(s, self.row(values, i), i, b[i], x, residual);
        }
    }

    /// A Gauss–Seidel sweep in the opposite order. `later` must be zero; it gathers `−Lᵀ x`. Returns `b · x`.
    #[inline(always)]
    pub(super) fn sweep_backward<S: Simd>(
        &self,
        s: S,
        values: &[S::f64s],
        b: &[Pair<S>],
        x: &mut [Pair<S>],
        later: &mut [Pair<S>],
    ) -> Pair<S> {
        let mut product = [s.zero(); 2];
        for i in (0..self.unknowns).rev() {
            let right = [s.add(b[i][0], later[i][0]), s.add(b[i][1], later[i][1])];
            relax(s, self.row(values, i), i, right, x, later);
            product = [s.fma(b[i][0], x[i][0], product[0]), s.fma(b[i][1], x[i][1], product[1])];
        }
        product
    }
}

/// Solves row `i` of the lower triangle for `x[i]`, and subtracts its column of the upper one from `others`.
#[inline(always)]
fn relax<S: Simd>(
    s: S,
    (columns, left, diagonal): (&[u32], &[S::f64s], S::f64s),
    i: usize,
    mut sum: Pair<S>,
    x: &mut [Pair<S>],
    others: &mut [Pair<S>],
) {
    let inverse = s.div(s.splat(1.0), diagonal);
    for (&j, &value) in columns.iter().zip(left) {
        let other = x[j as usize];
        sum = [s.fnma(value, other[0], sum[0]), s.fnma(value, other[1], sum[1])];
    }
    let own = [s.mul(sum[0], inverse), s.mul(sum[1], inverse)];
    x[i] = own;
    for (&j, &value) in columns.iter().zip(left) {
        let target = &mut others[j as usize];
        *target = [s.fnma(value, own[0], target[0]), s.fnma(value, own[1], target[1])];
    }
}
