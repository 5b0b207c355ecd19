//! What conjugate gradients ask of the finest grid: right-hand sides, products with its matrix, and the result.

use pulp::Simd;

use super::cycle::{Cycle, Grid};
use super::precision::{Both, Precision, Wide};
use crate::lanes::Lanes;

/// How a pair of right-hand sides was brought into the range of single precision.
pub(super) struct Normalised<P: Precision> {
    /// What each was divided by.
    pub(super) sizes: Both<P>,
    /// The diagonal entry of each one's border variable, over its size squared. Zero without one.
    pub(super) diagonal: Both<P>,
}

impl<P: Precision> Cycle<'_, P> {
    /// Sets the first right-hand side to one that has an entry per unknown, and the second to zero.
    pub(super) fn load(&mut self, right_side: &[Wide<P>]) -> Normalised<P> {
        let p = self.precision;
        let s = p.simd();
        let scale = self.scale;
        let Grid { values, b, .. } = &mut self.grids[0];
        s.vectorized(
            #[inline(always)]
            || {
                let mut size = s.zero();
                for &value in right_side {
                    size = s.max_f64s(size, s.abs_f64s(value));
                }
                size = s.select_f64s(s.greater_than_f64s(size, s.zero()), size, s.splat(1.0));
                let b = &mut **b;
                for (&value, &row) in right_side.iter().zip(&values.matrix.pattern.rows) {
                    b[row as usize] = p.narrow_both([s.div(value, size), s.zero()]);
                }
                Normalised { sizes: [s.mul(size, scale); 2], diagonal: [s.zero(); 2] }
            },
        )
    }

    /// Sets the right-hand sides to minus the rows of two border variables.
    pub(super) fn load_borders(&mut self, borders: [usize; 2]) -> Normalised<P> {
        let p = self.precision;
        let s = p.simd();
        let scale = self.scale;
        let Grid { values, b, .. } = &mut self.grids[0];
        let n = b.len();
        let b = bytemuck::cast_slice_mut::<_, [P::Narrow; 2]>(b);
        s.vectorized(
            #[inline(always)]
            || {
                let mut sizes = [s.zero(); 2];
                let mut diagonal = [s.zero(); 2];
                for (r, border) in borders.into_iter().enumerate() {
                    let loads = &values.matrix.loads[border];
                    let mut size = s.mul(scale, s.splat(values.matrix.largest_loads[border]));
                    for (place, _) in values.matrix.border_entries(border, 0..n) {
                        size = s.max_f64s(size, s.abs_f64s(values.remainder[place]));
                    }
                    sizes[r] = s.select_f64s(s.greater_than_f64s(size, s.zero()), size, s.splat(1.0));
                    let per_load = s.div(s.neg_f64s(scale), sizes[r]);
                    for (b, &load) in b.iter_mut().zip(loads) {
                        b[r] = p.narrow(s.mul(per_load, s.splat(load)));
                    }
                    for (place, i) in values.matrix.border_entries(border, 0..n) {
                        b[i][r] = p.narrow(
                            s.sub(s.mul(per_load, s.splat(loads[i])), s.div(values.remainder[place], sizes[r])),
                        );
                    }
                    for (place, _) in values.matrix.border_entries(border, n + border..n + border + 1) {
                        diagonal[r] = s.div(s.div(values.remainder[place], sizes[r]), sizes[r]);
                    }
                }
                Normalised { sizes, diagonal }
            },
        )
    }

    /// `direction ← x + β direction`, and then `x ← A direction`. Returns `direction · x`.
    pub(super) fn advance(&mut self, beta: Option<Both<P>>, direction: &mut [P::Pair]) -> Both<P> {
        let p = self.precision;
        let s = p.simd();
        let Grid { values, x: image, .. } = &mut self.grids[0];
        s.vectorized(
            #[inline(always)]
            || {
                let image = &mut **image;
                let mut narrow = None;
                if let Some(beta) = beta {
                    narrow = Some(p.narrow_both(beta));
                }
                let mut curvature = values.edges(p).advance(narrow, direction, image);
                for (place, i) in values.matrix.row_sums() {
                    let flux = p.mul(p.twice(&p.narrow(values.remainder[place])), direction[i]);
                    image[i] = p.add(image[i], flux);
                    curvature = p.fma(flux, direction[i], curvature);
                }
                p.widen_both(curvature)
            },
        )
    }

    /// `M_b0 + M_b · x₀ + M_0 · x_b + x_b · A x₀`, which is wrong by the product of the errors in `x₀` and `x_b`.
    #[inline(always)]
    pub(super) fn schur(&mut self, border: usize, x: &mut [Both<P>], correction: Wide<P>) -> Wide<P> {
        let p = self.precision;
        let s = p.simd();
        let n = x.len();
        let Grid { values, .. } = &mut self.grids[0];
        let mut loaded = [s.zero(); 2];
        for ((x, &of_first), &of_border) in x.iter().zip(&values.matrix.loads[0]).zip(&values.matrix.loads[border]) {
            loaded = [s.fma(s.splat(of_border), x[0], loaded[0]), s.fma(s.splat(of_first), x[1], loaded[1])];
        }
        let mut sum = s.add(correction, values.edges(p).couple(x));
        for (place, i) in values.matrix.row_sums() {
            sum = s.fma(s.mul(values.remainder[place], x[i][0]), x[i][1], sum);
        }
        for (row, r) in [(border, 0), (0, 1)] {
            for (place, i) in values.matrix.border_entries(row, 0..n) {
                sum = s.fma(values.remainder[place], x[i][r], sum);
            }
        }
        for (place, _) in values.matrix.border_entries(border, n..n + 1) {
            sum = s.add(sum, values.remainder[place]);
        }
        s.add(s.div(sum, self.scale), s.add(loaded[0], loaded[1]))
    }
}
