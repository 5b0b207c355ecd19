//! Eliminating one front: `L D Lᵀ` of its panel, and the update of the panels above it.

use pulp::Simd;

use super::fronts::WIDEST;
use crate::assemble::checked;
use crate::lanes::Lanes;

/// Rows are updated this many at a time, after those that are left over.
pub(super) const STRIP: usize = 4;

/// The entries that a strip updates among its own rows.
const TRIANGLE: usize = STRIP * (STRIP + 1) / 2;

/// Replaces a panel of `pivots` columns by `L`, with `1 / D` on the diagonal, and subtracts its Schur complement from
/// `stack`. It uses up its addresses from `updates`, and returns the least pivot.
#[inline(always)]
pub(super) fn eliminate<S: Simd>(
    s: S,
    pivots: usize,
    panel: &mut [S::f64s],
    stack: &mut [S::f64s],
    updates: &mut &[u32],
) -> S::f64s {
    // Narrow panels keep a strip in registers. Wide ones use a tile of sums that leaves some registers free.
    match pivots {
        1 => with_width::<S, 1, 1>(s, 1, panel, stack, updates),
        2 => with_width::<S, 2, 1>(s, 2, panel, stack, updates),
        3 => with_width::<S, 3, 1>(s, 3, panel, stack, updates),
        4 => with_width::<S, 4, 1>(s, 4, panel, stack, updates),
        5 => with_width::<S, 5, 1>(s, 5, panel, stack, updates),
        6 => with_width::<S, 6, 1>(s, 6, panel, stack, updates),
        7 => with_width::<S, 7, 1>(s, 7, panel, stack, updates),
        8 => with_width::<S, 8, 1>(s, 8, panel, stack, updates),
        _ => eliminate_wide(s, pivots, panel, stack, updates),
    }
}

/// A function of its own, so that its long loops have all the registers.
#[inline(never)]
fn eliminate_wide<S: Simd>(
    s: S,
    pivots: usize,
    panel: &mut [S::f64s],
    stack: &mut [S::f64s],
    updates: &mut &[u32],
) -> S::f64s {
    s.vectorized(
        #[inline(always)]
        || match S::REGISTER_COUNT {
            32.. => with_width::<S, WIDEST, 4>(s, pivots.min(WIDEST), panel, stack, updates),
            _ => with_width::<S, WIDEST, 2>(s, pivots.min(WIDEST), panel, stack, updates),
        },
    )
}

/// [`eliminate`] for `k ≤ K` pivots, with tiles of `TILE` columns.
#[inline(always)]
fn with_width<S: Simd, const K: usize, const TILE: usize>(
    s: S,
    k: usize,
    panel: &mut [S::f64s],
    stack: &mut [S::f64s],
    updates: &mut &[u32],
) -> S::f64s {
    let (top, rest) = panel.split_at_mut(k * k);
    let mut row = [[s.zero(); 1]; K];
    let mut least = s.splat(f64::INFINITY);
    for i in 0..k {
        let (above, own) = top.split_at_mut(i * k);
        reduce::<S, K, 1, TILE>(s, k, i, above, &mut own[..k], &mut row);
        let mut pivot = own[i];
        for p in 0..i {
            pivot = s.fnma(row[p][0], own[p], pivot);
        }
        own[i] = s.div(s.splat(1.0), pivot);
        least = s.min_f64s(least, pivot);
    }
    let m = rest.len() / k;
    for i in 0..m % STRIP {
        reduce::<S, K, 1, TILE>(s, k, k, top, &mut rest[i * k..][..k], &mut row);
        let targets = take(updates, i + 1);
        for (j, target) in targets.iter().enumerate() {
            scatter(s, &products::<S, K, 1, 1>(s, k, &row, &rest[j * k..])[0], &[*target], stack);
        }
    }
    let mut strip = [[s.zero(); STRIP]; K];
    for i in (m % STRIP..m).step_by(STRIP) {
        let (earlier, own) = rest[..(i + STRIP) * k].split_at_mut(i * k);
        reduce::<S, K, STRIP, TILE>(s, k, k, top, own, &mut strip);
        let tiled = i - i % TILE;
        let (wide, narrow) = take(updates, i * STRIP).as_chunks::<STRIP>().0.split_at(tiled);
        for (tile, targets) in wide.as_chunks::<TILE>().0.iter().enumerate() {
            let sums = products::<S, K, STRIP, TILE>(s, k, &strip, &earlier[tile * TILE * k..]);
            for j in 0..TILE {
                scatter(s, &sums[j], &targets[j], stack);
            }
        }
        for (j, targets) in narrow.iter().enumerate() {
            scatter(s, &products::<S, K, STRIP, 1>(s, k, &strip, &earlier[(tiled + j) * k..])[0], targets, stack);
        }
        let targets = take(updates, TRIANGLE).as_chunks().0;
        let mut triangle = [s.zero(); TRIANGLE];
        let sums = products::<S, K, STRIP, STRIP>(s, k, &strip, own);
        for row in 0..STRIP {
            for column in 0..=row {
                triangle[row * (row + 1) / 2 + column] = sums[column][row];
            }
        }
        scatter(s, &triangle, &targets[0], stack);
    }
    least
}

#[inline(always)]
fn take<'a>(list: &mut &'a [u32], count: usize) -> &'a [u32] {
    let (now, later) = list.split_at(count);
    *list = later;
    now
}

/// Turns the first `count` entries of `R` rows into `L`, and leaves `L D` in `scaled`, column by column.
#[inline(always)]
fn reduce<S: Simd, const K: usize, const R: usize, const TILE: usize>(
    s: S,
    k: usize,
    count: usize,
    top: &[S::f64s],
    rows: &mut [S::f64s],
    scaled: &mut [[S::f64s; R]; K],
) {
    let rows = &mut rows[..R * k];
    for first in 0..count % TILE {
        reduce_tile::<S, K, R, 1>(s, k, first, top, rows, scaled);
    }
    for tile in 0..count / TILE {
        reduce_tile::<S, K, R, TILE>(s, k, count % TILE + tile * TILE, top, rows, scaled);
    }
}

/// [`reduce`] for the `C` columns from `first` on.
#[inline(always)]
fn reduce_tile<S: Simd, const K: usize, const R: usize, const C: usize>(
    s: S,
    k: usize,
    first: usize,
    top: &[S::f64s],
    rows: &mut [S::f64s],
    scaled: &mut [[S::f64s; R]; K],
) {
    let (earlier, own) = scaled[..first + C].split_at_mut(first);
    let mut factors = [&top[..first]; C];
    let mut sums = [[s.zero(); R]; C];
    for c in 0..C {
        factors[c] = &top[(first + c) * k..][..first];
        for r in 0..R {
            sums[c][r] = rows[r * k + first + c];
        }
    }
    for (p, earlier) in earlier.iter().enumerate() {
        for c in 0..C {
            for r in 0..R {
                sums[c][r] = s.fnma(earlier[r], factors[c][p], sums[c][r]);
            }
        }
    }
    for c in 0..C {
        // Slicing by an inclusive range is a call, which would spill the registers.
        let factors = &top[(first + c) * k + first..][..c + 1];
        for r in 0..R {
            for p in 0..c {
                sums[c][r] = s.fnma(sums[p][r], factors[p], sums[c][r]);
            }
            rows[r * k + first + c] = s.mul(sums[c][r], factors[c]);
        }
        own[c] = sums[c];
    }
}

/// `sums[c][r] = Σ_p scaled[p][r] · columns[c][p]`.
#[inline(always)]
fn products<S: Simd, const K: usize, const R: usize, const C: usize>(
    s: S,
    k: usize,
    scaled: &[[S::f64s; R]; K],
    columns: &[S::f64s],
) -> [[S::f64s; R]; C] {
    let mut own = [&columns[..k]; C];
    let mut sums = [[s.zero(); R]; C];
    for c in 0..C {
        own[c] = &columns[c * k..][..k];
        for r in 0..R {
            sums[c][r] = s.mul(scaled[0][r], own[c][0]);
        }
    }
    for p in 1..k {
        for c in 0..C {
            for r in 0..R {
                sums[c][r] = s.fma(scaled[p][r], own[c][p], sums[c][r]);
            }
        }
    }
    sums
}

#[inline(always)]
fn scatter<S: Simd, const R: usize>(s: S, sums: &[S::f64s; R], targets: &[u32; R], stack: &mut [S::f64s]) {
    let targets = checked(targets, stack.len());
    for r in 0..R {
        stack[targets[r]] = s.sub(stack[targets[r]], sums[r]);
    }
}
