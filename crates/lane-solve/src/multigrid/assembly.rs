//! Adding up one batch's matrices on all grids, in one pass over the coefficients.

use pulp::Simd;
use resources::{Buffer, Scratch};

use super::matrix::{ElementEntries, Matrix};
use super::plan::Multigrid;
use super::precision::{Precision, Wide};
use super::sweeps::{Edges, invert_diagonal};
use crate::assemble::for_each_sum;
use crate::coefficients::{CHUNK, Coefficients, read_chunk};
use crate::lanes::Lanes;

/// One batch's matrix on a grid, times a factor for each lane.
pub(super) struct Values<'a, P: Precision> {
    pub(super) matrix: &'a Matrix,
    edges: Buffer<'a, P::Narrow>,
    inverse_diagonal: Buffer<'a, P::Narrow>,
    pub(super) remainder: Buffer<'a, Wide<P>>,
}

pub(super) struct Assembled<'a, P: Precision> {
    /// Finest first.
    pub(super) grids: Vec<Values<'a, P>>,
    /// The factor on all matrices. It brings the entries near 1, and so into the range of single precision.
    pub(super) scale: Wide<P>,
    /// About the ratio of the greatest coefficient to the least.
    pub(super) contrast: Wide<P>,
    /// The coefficients of the system that is eliminated.
    pub(super) bottom: Buffer<'a, Wide<P>>,
}

/// A grid's coefficients that have arrived and wait to be added, and how far it has come.
struct Queue<'a, V> {
    coefficients: Buffer<'a, V>,
    len: usize,
    element: usize,
    target: usize,
}

/// Each chunk of coefficients is handed down the grids while it is in the cache.
pub(super) fn assemble<'a, P: Precision>(
    p: P,
    scratch: &'a Scratch,
    plan: &'a Multigrid,
    source: &mut Coefficients,
) -> Assembled<'a, P> {
    let s = p.simd();
    let fine = &plan.matrices[0];
    let chunk = CHUNK * fine.points;
    let mut grids: Vec<Values<P>> = plan.matrices.iter().map(|matrix| Values::zeroed(scratch, matrix)).collect();
    // A queue holds less than a chunk of its own, and all that the one before can hand down at once.
    let lengths = (1..=grids.len()).map(|chunks| chunks * chunk);
    let lengths = lengths.chain([plan.coarsest.as_ref().map_or(0, |direct| direct.elements.coefficients())]);
    let mut queues: Vec<_> =
        lengths.map(|len| Queue { coefficients: scratch.take(len), len: 0, element: 0, target: 0 }).collect();
    let (scale, contrast) = s.vectorized(
        #[inline(always)]
        || {
            let mut scale = s.splat(1.0);
            let mut low = s.splat(f64::INFINITY);
            let mut high = s.zero();
            while queues[0].element < fine.elements.len() {
                let first = &mut queues[0];
                first.len = read_chunk(source, &mut first.coefficients);
                if first.element == 0 {
                    scale = s.div(s.splat(1.0 / fine.magnitude), first.coefficients[0]);
                }
                for &coefficient in first.coefficients[..first.len].iter().step_by(fine.points) {
                    (low, high) = (s.min_f64s(low, coefficient), s.max_f64s(high, coefficient));
                }
                let is_last = first.element + first.len / fine.points == fine.elements.len();
                for (grid, values) in grids.iter_mut().enumerate() {
                    let [queue, next, ..] = &mut queues[grid..] else { break };
                    if grid > 0 && queue.len < chunk && !is_last {
                        break;
                    }
                    let merged = plan.transfers.get(grid).map(|transfer| &transfer.merged[..]);
                    // With the number as a literal, the coefficients stay in registers.
                    match fine.points {
                        4 => values.add::<4>(p, scale, queue, merged, next),
                        8 => values.add::<8>(p, scale, queue, merged, next),
                        _ => values.add::<0>(p, scale, queue, merged, next),
                    }
                }
            }
            for values in &mut grids {
                values.finish(p, scale);
            }
            (scale, s.div(high, low))
        },
    );
    Assembled { bottom: queues.swap_remove(grids.len()).coefficients, grids, scale, contrast }
}

impl<'a, P: Precision> Values<'a, P> {
    fn zeroed(scratch: &'a Scratch, matrix: &'a Matrix) -> Self {
        let edges = scratch.zeroed(matrix.pattern.columns().len());
        let remainder = scratch.zeroed(matrix.remainder_len());
        Self { matrix, edges, inverse_diagonal: scratch.zeroed(matrix.pattern.unknowns()), remainder }
    }

    #[inline(always)]
    pub(super) fn edges(&mut self, precision: P) -> Edges<'_, P> {
        let pattern = &self.matrix.pattern;
        Edges { precision, pattern, edges: &self.edges, inverse_diagonal: &mut self.inverse_diagonal }
    }

    /// Adds the elements whose coefficients are complete, and hands those down as [`Transfer::merged`] says.
    ///
    /// [`Transfer::merged`]: crate::Transfer::merged
    #[inline(always)]
    fn add<const HELD: usize>(
        &mut self,
        p: P,
        scale: Wide<P>,
        queue: &mut Queue<Wide<P>>,
        merged: Option<&[bool]>,
        next: &mut Queue<Wide<P>>,
    ) {
        let s = p.simd();
        let matrix = self.matrix;
        let points = if HELD > 0 { HELD } else { self.matrix.points };
        let edges = &mut *self.edges;
        let remainder = &mut *self.remainder;
        let coarse = &mut *next.coefficients;
        let elements = queue.element..queue.element + queue.len / points;
        let mut handed = next.len;
        let mut targets = &matrix.targets[queue.target..];
        for (element, own) in elements.clone().zip(queue.coefficients.chunks_exact(points)) {
            let ElementEntries { first, edges: on_edges, remainder: on_remainder } = matrix.elements[element];
            let mut held = [s.zero(); HELD];
            for q in 0..HELD {
                held[q] = s.mul(own[q], scale);
            }
            let (to_edges, to_remainder);
            (to_edges, targets) = targets.split_at(on_edges as usize);
            (to_remainder, targets) = targets.split_at(on_remainder as usize);
            let (of_edges, of_remainder) = matrix.entries[first as usize * points..].split_at(to_edges.len() * points);
            let (scaled, rest) = if HELD > 0 { (&held[..], s.splat(1.0)) } else { (own, scale) };
            for_each_sum(
                s,
                scaled,
                of_edges,
                to_edges,
                edges,
                #[inline(always)]
                |edge, sum| p.narrow_add(edge, p.narrow(s.mul(sum, rest))),
            );
            if on_remainder > 0 {
                for_each_sum(
                    s,
                    own,
                    of_remainder,
                    to_remainder,
                    remainder,
                    #[inline(always)]
                    |value, sum| s.fma(sum, scale, value),
                );
            }
            let Some(merged) = merged else { continue };
            if merged[element] {
                let mut sum = own[0];
                for &value in &own[1..] {
                    sum = s.add(sum, value);
                }
                coarse[handed] = s.mul(sum, s.splat(1.0 / points as f64));
                handed += 1;
            } else {
                coarse[handed..][..points].copy_from_slice(own);
                handed += points;
            }
        }
        queue.coefficients.copy_within(elements.len() * points..queue.len, 0);
        queue.len %= points;
        queue.element = elements.end;
        queue.target = matrix.targets.len() - targets.len();
        next.len = handed;
    }

    /// Adds the constants, and works out the diagonal.
    #[inline(always)]
    fn finish(&mut self, p: P, scale: Wide<P>) {
        let s = p.simd();
        let matrix = self.matrix;
        let edges = &mut *self.edges;
        let remainder = &mut *self.remainder;
        let diagonal = &mut *self.inverse_diagonal;
        for &(edge, value) in &matrix.edge_constants {
            edges[edge as usize] = p.narrow_add(edges[edge as usize], p.narrow(s.mul(scale, s.splat(value))));
        }
        for &(place, value) in &matrix.remainder_constants {
            remainder[place as usize] = s.fma(scale, s.splat(value), remainder[place as usize]);
        }
        for (place, row) in matrix.row_sums() {
            diagonal[row] = p.narrow(s.neg_f64s(remainder[place]));
        }
        invert_diagonal(p, &matrix.pattern, edges, diagonal);
    }
}
