//! Evaluating a tensor cubic at the Gauss points of the cells that it covers.

use lane_solve::{Lanes, PackedSingles, Simd};

/// The vectors that hold a patch's polynomial: as it is, at a cell's z, and at its (y, z).
pub(super) const ROOM: usize = WHOLE + PLANES + LINES;
const WHOLE: usize = 64;
const PLANES: usize = 32;
const LINES: usize = 16;

/// A cell within a patch `[−1, 1]^d`.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// The two coordinates of its Gauss points on each axis.
    pub(super) coordinates: [[f32; 2]; 3],
    /// The axes below this one differ from those of the cell before.
    pub(super) changed: u8,
}

/// Evaluates a patch's polynomial at the Gauss points of some cells, by Horner's rule, last axis first. That axis's two
/// points may be a packed pair. Consecutive cells mostly differ in x alone, and then share the other axes' work.
#[inline(always)]
pub(super) fn evaluate<S: Simd, const D: usize, const PACKED: bool>(
    s: S,
    polynomial: &mut [S::f64s],
    cells: &[Placement],
    out: &mut [S::f64s],
) {
    let (whole, rest) = polynomial.split_at_mut(WHOLE);
    let (plane, lines) = rest.split_at_mut(PLANES);
    let per_cell = 1 << (D - usize::from(PACKED));
    for (cell, out) in cells.iter().zip(out.chunks_exact_mut(per_cell)) {
        let [x, y, z] = &cell.coordinates;
        if D == 3 && cell.changed > 2 {
            fix_first::<S, 16, PACKED>(s, whole, z, plane);
        }
        if D == 3 && cell.changed > 1 {
            fix_last_axis::<S, 4, 2, PACKED>(s, &plane[..4 * per_cell], apart::<S, PACKED>(s, y), lines);
        } else if cell.changed > 1 {
            fix_first::<S, 4, PACKED>(s, &whole[..16], y, lines);
        }
        fix_last_axis::<S, 1, 2, PACKED>(s, &lines[..2 * per_cell], apart::<S, PACKED>(s, x), out);
    }
}

/// A vector for each of two coordinates.
#[inline(always)]
fn apart<S: Simd, const PACKED: bool>(s: S, at: &[f32; 2]) -> [S::f64s; 2] {
    if PACKED { [s.splat_twice(at[0]), s.splat_twice(at[1])] } else { [s.splat(at[0].into()), s.splat(at[1].into())] }
}

/// The first step of [`evaluate`], at which the halves of a pair get their own coordinates.
#[inline(always)]
fn fix_first<S: Simd, const INNER: usize, const PACKED: bool>(
    s: S,
    cubic: &[S::f64s],
    at: &[f32; 2],
    out: &mut [S::f64s],
) {
    if PACKED {
        fix_last_axis::<S, INNER, 1, true>(s, cubic, [s.splat_packed(*at)], out);
    } else {
        fix_last_axis::<S, INNER, 2, false>(s, cubic, apart::<S, false>(s, at), out);
    }
}

/// Turns each cubic whose coefficients are `INNER` vectors into its values at some coordinates.
#[inline(always)]
fn fix_last_axis<S: Simd, const INNER: usize, const AT: usize, const PACKED: bool>(
    s: S,
    cubics: &[S::f64s],
    at: [S::f64s; AT],
    out: &mut [S::f64s],
) {
    let cubics = cubics.as_chunks::<INNER>().0.as_chunks::<4>().0;
    let out = out.as_chunks_mut::<INNER>().0;
    for (cubic, out) in cubics.iter().zip(out.as_chunks_mut::<AT>().0) {
        for i in 0..INNER {
            let [c0, c1, c2, c3] = [cubic[0][i], cubic[1][i], cubic[2][i], cubic[3][i]];
            for (values, x) in out.iter_mut().zip(at) {
                values[i] = if PACKED {
                    s.packed_fma(s.packed_fma(s.packed_fma(c3, x, c2), x, c1), x, c0)
                } else {
                    s.fma(s.fma(s.fma(c3, x, c2), x, c1), x, c0)
                };
            }
        }
    }
}
