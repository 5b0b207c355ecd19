//! What conjugate gradients ask of the finest grid: right-hand sides, products with its matrix, and the result.

use pulp::Simd;

use super::cycle::{Cycle, Grid};
use super::precision::{Both, Precision, Wide};
use crate::Lanes;

impl<P: Precision> Cycle<'_, P> {
    /// Sets the right-hand sides to minus the rows of two border variables, over their sizes. Returns the sizes, and the
    /// diagonal entries over their squares.
    pub(super) fn load(&mut self, borders: [usize; 2]) -> (Both<P>, Both<P>) {
        let p = self.precision;
        let (s, scale, Grid { values, b, .. }) = (p.simd(), self.scale, &mut self.grids[0]);
        let (n, b) = (b.len(), bytemuck::cast_slice_mut::<_, [P::Narrow; 2]>(b));
        s.kernel(
            #[inline(always)]
            || {
                let (mut sizes, mut diagonal) = ([s.zero(); 2], [s.zero(); 2]);
                for (r, border) in borders.into_iter().enumerate() {
                    let loads = &values.matrix.loads[border];
                    let mut size = s.mul(scale, s.splat(values.matrix.largest_loads[border]));
                    for (place, _) in values.matrix.rim(Some(border), 0..n) {
                        size = s.max_f64s(size, s.abs_f64s(values.rim[place]));
                    }
                    sizes[r] = s.select_f64s(s.greater_than_f64s(size, s.zero()), size, s.splat(1.0));
                    let per_load = s.div(s.neg_f64s(scale), sizes[r]);
                    for (b, &load) in b.iter_mut().zip(loads) {
                        b[r] = p.narrow(s.mul(per_load, s.splat(load)));
                    }
                    for (place, i) in values.matrix.rim(Some(border), 0..n) {
                        b[i][r] =
                            p.narrow(s.sub(s.mul(per_load, s.splat(loads[i])), s.div(values.rim[place], sizes[r])));
                    }
                    for (place, _) in values.matrix.rim(Some(border), n + border..n + border + 1) {
                        diagonal[r] = s.div(s.div(values.rim[place], sizes[r]), sizes[r]);
                    }
                }
                (sizes, diagonal)
            },
        )
    }

    /// `direction ← x + β direction`, and then `x ← A direction`. Returns `direction · x`.
    pub(super) fn advance(&mut self, beta: Option<Both<P>>, direction: &mut [P::Pair]) -> Both<P> {
        let p = self.precision;
        let (s, Grid { values, x: image, .. }) = (p.simd(), &mut self.grids[0]);
        s.kernel(
            #[inline(always)]
            || {
                let (image, mut narrow) = (&mut **image, None);
                if let Some(beta) = beta {
                    narrow = Some(p.narrow_both(beta));
                }
                let mut curvature = values.edges(p).advance(narrow, direction, image);
                for (place, i) in values.matrix.row_sums() {
                    let flux = p.mul(p.twice(&p.narrow(values.rim[place])), direction[i]);
                    (image[i], curvature) = (p.add(image[i], flux), p.fma(flux, direction[i], curvature));
                }
                p.widen_both(curvature)
            },
        )
    }

    /// `M_b0 + M_b · x₀ + M_0 · x_b + x_b · A x₀`, which is wrong by the product of the errors in `x₀` and `x_b`.
    #[inline(always)]
    pub(super) fn schur(&mut self, border: usize, x: &mut [Both<P>], correction: Wide<P>) -> Wide<P> {
        let p = self.precision;
        let (s, n, Grid { values, .. }) = (p.simd(), x.len(), &mut self.grids[0]);
        let mut loaded = [s.zero(); 2];
        for ((x, &of_first), &of_border) in x.iter().zip(&values.matrix.loads[0]).zip(&values.matrix.loads[border]) {
            loaded = [s.fma(s.splat(of_border), x[0], loaded[0]), s.fma(s.splat(of_first), x[1], loaded[1])];
        }
        let mut sum = s.add(correction, values.edges(p).couple(x));
        for (place, i) in values.matrix.row_sums() {
            sum = s.fma(s.mul(values.rim[place], x[i][0]), x[i][1], sum);
        }
        for (row, r) in [(border, 0), (0, 1)] {
            for (place, i) in values.matrix.rim(Some(row), 0..n) {
                sum = s.fma(values.rim[place], x[i][r], sum);
            }
        }
        for (place, _) in values.matrix.rim(Some(border), n..n + 1) {
            sum = s.add(sum, values.rim[place]);
        }
        s.add(s.div(sum, self.scale), s.add(loaded[0], loaded[1]))
    }
}
