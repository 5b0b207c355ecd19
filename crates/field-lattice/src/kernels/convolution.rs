//! Convolution with a filter that has all the symmetries of a line, a square or a cube.
//!
//! Rows that meet the same taps are added first, so each row of taps is applied once.

use lane_solve::{Lanes, Simd};
use resources::Scratch;

use crate::lattice::block::Block;

/// Taps that are held in registers together.
const TAPS: usize = 4;

/// The taps along the first axis, at the offsets `±far` and `±near` along the others, in either order.
#[derive(Debug)]
struct TapRow {
    far: usize,
    near: usize,
    /// The taps reach this far to either side.
    reach: usize,
    /// They are padded with zeros.
    taps: Vec<[f64; TAPS]>,
}

#[derive(Debug)]
pub(crate) struct Convolution {
    dimension: usize,
    pub radius: usize,
    rows: Vec<TapRow>,
}

/// Whether a tap at this squared distance belongs to a filter of a `radius`: it is less than half a node beyond.
pub(crate) fn is_within(squared: usize, radius: usize) -> bool {
    squared <= radius * (radius + 1)
}

impl Convolution {
    /// `tap` gives the filter at offsets that are not negative.
    pub fn new(dimension: usize, radius: usize, tap: impl Fn([usize; 3]) -> f64) -> Self {
        let mut rows = Vec::new();
        for far in 0..=if dimension > 1 { radius } else { 0 } {
            for near in 0..=if dimension == 3 { far } else { 0 } {
                let fits = |x: &usize| is_within(x * x + far * far + near * near, radius);
                let Some(reach) = (0..=radius).rfind(fits) else { continue };
                let mut taps: Vec<f64> = (0..=2 * reach).map(|x| tap([x.abs_diff(reach), far, near])).collect();
                taps.resize(taps.len().next_multiple_of(TAPS), 0.0);
                rows.push(TapRow { far, near, reach, taps: taps.as_chunks().0.to_vec() });
            }
        }
        Self { dimension, radius, rows }
    }

    /// The products and sums that it takes on a block.
    pub fn products(&self, block: &Block) -> f64 {
        let [length, width, depth] = block.size();
        let sums = (2 * self.dimension - 2).max(1);
        let of_row = |row: &TapRow| length * TAPS * row.taps.len() + sums * (length + 2 * row.reach);
        (width * depth * self.rows.iter().map(of_row).sum::<usize>()) as f64
    }

    /// Adds the filtered `noise` to the values of a block. The noise is on that block, grown by the radius.
    pub fn add<S: Simd>(&self, s: S, scratch: &Scratch, block: &Block, noise: &[S::f64s], values: &mut [S::f64s]) {
        let [length, width, _] = block.size();
        let [stride, rows, _] = block.grown(self.radius).size();
        let area = stride * rows;
        let mut folded = scratch.take(if self.dimension == 3 { (self.radius + 1) * area } else { 0 });
        let mut sums = scratch.zeroed(stride + TAPS);
        let folded = &mut *folded;
        let sums = &mut *sums;
        s.vectorized(
            #[inline(always)]
            || {
                for (z, values) in values.chunks_exact_mut(length * width).enumerate() {
                    if self.dimension == 3 {
                        fold_planes(s, &noise[z * area..], area, folded);
                    }
                    let planes = if self.dimension == 3 { &*folded } else { noise };
                    for (y, values) in values.chunks_exact_mut(length).enumerate() {
                        let centre = (y + (rows - width) / 2) * stride + self.radius;
                        for row in &self.rows {
                            let own = &mut sums[..length + 2 * row.reach];
                            self.sum_rows(
                                s,
                                row,
                                &planes[centre - row.reach - row.far * stride..],
                                [stride, area],
                                own,
                            );
                            add_taps(s, &row.taps, sums, values);
                        }
                    }
                }
            },
        );
    }

    /// Adds up the rows that meet these taps. `planes` starts at the first of them in the plane of the output.
    #[inline(always)]
    fn sum_rows<S: Simd>(&self, s: S, row: &TapRow, planes: &[S::f64s], strides: [usize; 2], sums: &mut [S::f64s]) {
        let TapRow { far, near, .. } = *row;
        let [stride, area] = strides;
        let len = sums.len();
        let at = |plane: usize, y: usize| &planes[plane * area + y * stride..][..len];
        let [first, second] = [at(near, 0), at(near, 2 * far)];
        if far == 0 {
            sums.copy_from_slice(first);
        } else if self.dimension == 2 || far == near {
            for x in 0..len {
                sums[x] = s.add(first[x], second[x]);
            }
        } else {
            let [third, fourth] = [at(far, far - near), at(far, far + near)];
            // Without an offset these two are one row.
            let share = s.splat(if near == 0 { 0.5 } else { 1.0 });
            for x in 0..len {
                sums[x] = s.fma(share, s.add(third[x], fourth[x]), s.add(first[x], second[x]));
            }
        }
    }
}

/// Plane c of `folded` is the sum of the two planes at the distance c from the middle one, and plane 0 is that one.
#[inline(always)]
fn fold_planes<S: Simd>(s: S, noise: &[S::f64s], area: usize, folded: &mut [S::f64s]) {
    let radius = folded.len() / area - 1;
    folded[..area].copy_from_slice(&noise[radius * area..][..area]);
    for (distance, plane) in folded.chunks_exact_mut(area).enumerate().skip(1) {
        let below = &noise[(radius - distance) * area..][..area];
        let above = &noise[(radius + distance) * area..][..area];
        for at in 0..area {
            plane[at] = s.add(below[at], above[at]);
        }
    }
}

/// `values[x] += Σ_t taps[t] · row[x + t]`.
#[inline(always)]
fn add_taps<S: Simd>(s: S, taps: &[[f64; TAPS]], row: &[S::f64s], values: &mut [S::f64s]) {
    let mut done = 0;
    while done < values.len() {
        let row = &row[done..];
        let values = &mut values[done..];
        done += match values.len() {
            8.. => add_taps_to_some::<S, 8>(s, taps, row, values),
            4.. => add_taps_to_some::<S, 4>(s, taps, row, values),
            3 => add_taps_to_some::<S, 3>(s, taps, row, values),
            2 => add_taps_to_some::<S, 2>(s, taps, row, values),
            _ => add_taps_to_some::<S, 1>(s, taps, row, values),
        };
    }
}

/// [`add_taps`] for the first `N` values. It returns `N`.
#[inline(always)]
fn add_taps_to_some<S: Simd, const N: usize>(
    s: S,
    taps: &[[f64; TAPS]],
    row: &[S::f64s],
    values: &mut [S::f64s],
) -> usize {
    let mut sums = [s.zero(); N];
    sums.copy_from_slice(&values[..N]);
    for (group, taps) in taps.iter().enumerate() {
        let window = &row[TAPS * group..][..N + TAPS - 1];
        for tap in 0..TAPS {
            for x in 0..N {
                sums[x] = s.fma(s.splat(taps[tap]), window[x + tap], sums[x]);
            }
        }
    }
    values[..N].copy_from_slice(&sums);
    N
}
