//! Many Hermite products at a tile of points. No operation is fused, so every instruction set gives the same bits.

use std::ops::Range;

use super::product::{Factor, MOST_DEGREE, Product};

/// The number of points that are handled together: their partial sums fill a few vector registers.
pub(super) const TILE: usize = 64;
/// Sums over a tile are kept in this many parts, which fill the widest vector.
pub(super) const PARTS: usize = 8;

/// One number for each point of a tile.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Tile(pub(super) [f64; TILE]);

impl Default for Tile {
    fn default() -> Self {
        Self([0.0; TILE])
    }
}

/// A list of products, arranged so that each costs about one multiplication and one addition per point.
///
/// A table holds the factors `H_k(u_j)`, a row each. Successive products that differ only in their last factor share
/// the rest, their stem. [`arrange`] makes those runs long.
pub(super) struct Basis {
    /// For each input up to the last one in use, its rows of the table, from degree 1 on. Row 0 holds ones.
    rows: Vec<Range<usize>>,
    runs: Vec<Run>,
    /// The rows of all stems' factors.
    stems: Vec<u16>,
    /// For each product, the row of its last factor.
    lasts: Vec<u16>,
    /// `√k` and `1 / √(k + 1)`, for `H_(k+1) = (u H_k − √k H_(k−1)) / √(k + 1)`.
    recurrence: [[f64; 2]; MOST_DEGREE],
}

/// Products with the same stem.
struct Run {
    stem: Range<usize>,
    products: Range<usize>,
}

/// Sorts items so that those whose products share a stem follow one another.
pub(super) fn arrange<T>(items: &mut [T], product: impl Fn(&T) -> Product) {
    items.sort_by_cached_key(|item| product(item).split());
}

impl Basis {
    pub(super) fn new(products: &[Product]) -> Self {
        let mut degrees = Vec::new();
        for Factor { input, degree } in products.iter().flat_map(Product::factors) {
            degrees.resize(degrees.len().max(input + 1), 0);
            degrees[input] = degree.max(degrees[input]);
        }
        let mut rows: Vec<Range<usize>> = Vec::new();
        for degree in degrees {
            let start = rows.last().map_or(1, |before| before.end);
            rows.push(start..start + degree);
        }
        let row = |Factor { input, degree }| if degree == 0 { 0 } else { (rows[input].start + degree - 1) as u16 };

        let splits: Vec<(Product, Factor)> = products.iter().map(Product::split).collect();
        let mut runs = Vec::new();
        let mut stems = Vec::new();
        let mut lasts = Vec::new();
        for run in splits.chunk_by(|a, b| a.0 == b.0) {
            let first_factor = stems.len();
            let first_product = lasts.len();
            stems.extend(run[0].0.factors().map(row));
            lasts.extend(run.iter().map(|&(_, last)| row(last)));
            runs.push(Run { stem: first_factor..stems.len(), products: first_product..lasts.len() });
        }
        let recurrence = std::array::from_fn(|k| [(k as f64).sqrt(), (k as f64 + 1.0).sqrt().recip()]);
        Self { rows, runs, stems, lasts, recurrence }
    }

    /// The number of products.
    pub(super) fn size(&self) -> usize {
        self.lasts.len()
    }

    /// The number of leading inputs that the products reach.
    pub(super) fn inputs(&self) -> usize {
        self.rows.len()
    }

    /// Room for [`tabulate`](Self::tabulate).
    pub(super) fn table(&self) -> Vec<Tile> {
        vec![Tile([1.0; TILE]); self.rows.last().map_or(1, |last| last.end)]
    }

    /// Fills the table for the points whose coordinates are `inputs`, a tile per input.
    #[inline(always)]
    pub(super) fn tabulate(&self, inputs: &[Tile], table: &mut [Tile]) {
        for (rows, u) in self.rows.iter().zip(inputs) {
            let mut before = [0.0; TILE];
            let mut current = [1.0; TILE];
            for (row, [down, up]) in table[rows.clone()].iter_mut().zip(&self.recurrence) {
                let mut next = [0.0; TILE];
                for lane in 0..TILE {
                    next[lane] = (u.0[lane] * current[lane] - down * before[lane]) * up;
                }
                before = current;
                current = next;
                row.0 = next;
            }
        }
    }

    /// `Σ c_i ψ_i` at the tabulated points.
    #[inline(always)]
    pub(super) fn combine(&self, coefficients: &[f64], table: &[Tile]) -> Tile {
        let mut total = [0.0; TILE];
        for run in &self.runs {
            let mut sum = [0.0; TILE];
            for (&last, coefficient) in self.lasts[run.products.clone()].iter().zip(&coefficients[run.products.clone()])
            {
                let factor = &table[usize::from(last)].0;
                for lane in 0..TILE {
                    sum[lane] += coefficient * factor[lane];
                }
            }
            let sum = self.times_stem(run, sum, table);
            for lane in 0..TILE {
                total[lane] += sum[lane];
            }
        }
        Tile(total)
    }

    /// Adds `Σ v ψ_i` over the tabulated points to the parts of sum `i`.
    #[inline(always)]
    pub(super) fn correlate(&self, values: &Tile, table: &[Tile], sums: &mut [[f64; PARTS]]) {
        for run in &self.runs {
            let scaled = self.times_stem(run, values.0, table);
            for (&last, sum) in self.lasts[run.products.clone()].iter().zip(&mut sums[run.products.clone()]) {
                let factor = &table[usize::from(last)].0;
                let mut parts = *sum;
                for first in (0..TILE).step_by(PARTS) {
                    for part in 0..PARTS {
                        parts[part] += scaled[first + part] * factor[first + part];
                    }
                }
                *sum = parts;
            }
        }
    }

    #[inline(always)]
    fn times_stem(&self, run: &Run, mut values: [f64; TILE], table: &[Tile]) -> [f64; TILE] {
        for &row in &self.stems[run.stem.clone()] {
            let factor = &table[usize::from(row)].0;
            for lane in 0..TILE {
                values[lane] *= factor[lane];
            }
        }
        values
    }
}

/// Turns up to a tile of `rows`, of `dimension` numbers each, into a tile for each leading input, times `scale`.
#[inline(always)]
pub(super) fn transpose(rows: &[f64], dimension: usize, scale: f64, inputs: &mut [Tile]) {
    for (axis, input) in inputs.iter_mut().enumerate() {
        for (entry, row) in input.0.iter_mut().zip(rows.chunks_exact(dimension)) {
            *entry = scale * row[axis];
        }
    }
}
