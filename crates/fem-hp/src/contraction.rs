//! The kernel of sum factorisation: small tables of numbers times matrices of vectors.

use lane_solve::{Lanes, Simd};

/// A tile of sums has this many rows of the tables. No table has fewer.
const ROWS: usize = 3;

/// A table and an input, each with a row of the same length for each of its indices.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a, V> {
    pub table: &'a [f64],
    pub input: &'a [V],
}

/// `out[m][n] = Σ_products Σ_k table[m][k] · input[n][k]`, for `k` below `length`, which is from 2 to 10.
///
/// The input's fastest axis is summed over, and the new one is the slowest. So after a step for each axis, the axes are in
/// their first order again.
#[inline(never)]
pub(crate) fn contract<S: Simd>(s: S, length: usize, products: &[Product<S::f64s>], out: &mut [S::f64s]) {
    s.vectorized(
        #[inline(always)]
        || match length {
            2 => with_length::<S, 2>(s, products, out),
            3 => with_length::<S, 3>(s, products, out),
            4 => with_length::<S, 4>(s, products, out),
            5 => with_length::<S, 5>(s, products, out),
            6 => with_length::<S, 6>(s, products, out),
            7 => with_length::<S, 7>(s, products, out),
            8 => with_length::<S, 8>(s, products, out),
            9 => with_length::<S, 9>(s, products, out),
            _ => with_length::<S, 10>(s, products, out),
        },
    );
}

#[inline(always)]
fn with_length<S: Simd, const K: usize>(s: S, products: &[Product<S::f64s>], out: &mut [S::f64s]) {
    let columns = products[0].input.len() / K;
    if columns >= 4 && S::REGISTER_COUNT >= 32 && columns != 6 {
        in_tiles::<S, K, 4>(s, products, out);
    } else if columns >= 3 {
        in_tiles::<S, K, 3>(s, products, out);
    } else {
        in_tiles::<S, K, 2>(s, products, out);
    }
}

/// The last tile along each side overlaps the one before, so that all are whole.
#[inline(always)]
fn in_tiles<S: Simd, const K: usize, const COLUMNS: usize>(s: S, products: &[Product<S::f64s>], out: &mut [S::f64s]) {
    let rows = products[0].table.len() / K;
    let columns = products[0].input.len() / K;
    for column in (0..columns.div_ceil(COLUMNS)).map(|tile| (tile * COLUMNS).min(columns - COLUMNS)) {
        for row in (0..rows.div_ceil(ROWS)).map(|tile| (tile * ROWS).min(rows - ROWS)) {
            let mut sums = [[s.zero(); COLUMNS]; ROWS];
            for product in products {
                let table = &product.table[row * K..][..ROWS * K];
                let input = &product.input[column * K..][..COLUMNS * K];
                for k in 0..K {
                    for r in 0..ROWS {
                        let factor = s.splat(table[r * K + k]);
                        for c in 0..COLUMNS {
                            sums[r][c] = s.fma(factor, input[c * K + k], sums[r][c]);
                        }
                    }
                }
            }
            for (r, sums) in sums.iter().enumerate() {
                out[(row + r) * columns + column..][..COLUMNS].copy_from_slice(sums);
            }
        }
    }
}
