//! Dense matrices, applied to one vector per lane.

use field_kl::Cholesky;
use lane_solve::{Lanes, Simd};

/// Rows that are summed together.
const BLOCK: usize = 8;

/// A matrix in blocks of rows, each without the columns at its end that are zero.
#[derive(Debug)]
pub(crate) struct Dense {
    rows: usize,
    blocks: Vec<Vec<[f64; BLOCK]>>,
}

impl Dense {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let block = |first: usize| {
            let padded = |row: usize, column: usize| if row < rows { entry(row, column) } else { 0.0 };
            let mut block: Vec<[f64; BLOCK]> =
                (0..columns).map(|column| std::array::from_fn(|row| padded(first + row, column))).collect();
            while block.pop_if(|last| *last == [0.0; BLOCK]).is_some() {}
            block.shrink_to_fit();
            block
        };
        Self { rows, blocks: (0..rows).step_by(BLOCK).map(block).collect() }
    }

    pub fn products(&self) -> f64 {
        self.blocks.iter().map(|block| BLOCK * block.len()).sum::<usize>() as f64
    }

    /// Hands each entry of the product with `vector` to `take`, after its row.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, s: S, vector: &[S::f64s], mut take: impl FnMut(usize, S::f64s)) {
        for (index, block) in self.blocks.iter().enumerate() {
            let mut sums = [s.zero(); BLOCK];
            for (entries, &value) in block.iter().zip(vector) {
                for row in 0..BLOCK {
                    sums[row] = s.fma(s.splat(entries[row]), value, sums[row]);
                }
            }
            for (row, &sum) in sums.iter().enumerate() {
                if index * BLOCK + row < self.rows {
                    take(index * BLOCK + row, sum);
                }
            }
        }
    }
}

/// The factor L of a covariance matrix `L Lᵀ`, to solve with.
#[derive(Debug)]
pub(crate) struct Factor {
    /// The rows that are independent, in the order of L's.
    pivots: Vec<usize>,
    /// The rows of L, with the inverse of the diagonal in its place.
    lower: Vec<f64>,
}

impl Factor {
    /// A row of which the others leave less than the `negligible` variance is left out.
    pub fn new(order: usize, entry: impl Fn(usize, usize) -> f64, negligible: f64) -> Self {
        let Cholesky { pivots, factor, .. } = Cholesky::new(order, entry, negligible);
        let mut lower = Vec::with_capacity(pivots.len() * (pivots.len() + 1) / 2);
        for (rank, &row) in pivots.iter().enumerate() {
            lower.extend((0..rank).map(|column| factor[(row, column)]));
            lower.push(1.0 / factor[(row, rank)]);
        }
        Self { pivots, lower }
    }

    /// Replaces `values` by the inverse matrix times them. `work` is as long.
    #[inline(always)]
    pub fn solve<S: Simd>(&self, s: S, values: &mut [S::f64s], work: &mut [S::f64s]) {
        let row_of = |rank: usize| &self.lower[rank * (rank + 1) / 2..][..=rank];
        for (rank, &pivot) in self.pivots.iter().enumerate() {
            let row = row_of(rank);
            let (fours, rest) = row[..rank].as_chunks::<4>();
            let (known_fours, known_rest) = work[..rank].as_chunks::<4>();
            let mut sums = [values[pivot], s.zero(), s.zero(), s.zero()];
            for (entries, known) in fours.iter().zip(known_fours) {
                for i in 0..4 {
                    sums[i] = s.fnma(s.splat(entries[i]), known[i], sums[i]);
                }
            }
            for (&entry, &known) in rest.iter().zip(known_rest) {
                sums[0] = s.fnma(s.splat(entry), known, sums[0]);
            }
            work[rank] = s.mul(s.add(s.add(sums[0], sums[1]), s.add(sums[2], sums[3])), s.splat(row[rank]));
        }
        values.fill(s.zero());
        for (rank, &pivot) in self.pivots.iter().enumerate().rev() {
            let row = row_of(rank);
            let solved = s.mul(work[rank], s.splat(row[rank]));
            for (earlier, &entry) in work[..rank].iter_mut().zip(row) {
                *earlier = s.fnma(s.splat(entry), solved, *earlier);
            }
            values[pivot] = solved;
        }
    }
}
