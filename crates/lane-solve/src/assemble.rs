//! Adding element matrices into a solver's memory.

use pulp::Simd;
use resources::{Buffer, Scratch};

use crate::coefficients::{CHUNK, Coefficients, read_chunk};
use crate::lanes::Lanes;
use crate::system::{GIVEN, MatrixId, System};

/// The scattered update of an entry takes as long as this many products.
const UPDATE_OPERATIONS: usize = 4;

/// The element matrices of a system, and the place of each of their entries.
pub(crate) struct Elements {
    pub(crate) points: usize,
    matrices: Vec<f64>,
    matrix_ids: Vec<MatrixId>,
    targets: Vec<u32>,
    /// The most coefficients that are read at once.
    chunk: usize,
}

impl Elements {
    pub(crate) fn new(system: System, targets: Vec<u32>) -> Self {
        let chunk = match system.points {
            GIVEN => system.matrix_ids.iter().map(|id| id.entries as usize).max().unwrap_or(0),
            points => CHUNK * points,
        };
        Self { points: system.points, matrices: system.matrices, matrix_ids: system.matrix_ids, targets, chunk }
    }

    /// The number of coefficients of all elements.
    pub(crate) fn coefficients(&self) -> usize {
        self.matrix_ids.len() * self.points
    }

    /// Vector operations to assemble a system: a product per coefficient and entry, and the entry's scattered update.
    pub(crate) fn operations(system: &System) -> f64 {
        (system.entries() * (system.points + UPDATE_OPERATIONS)) as f64
    }
}

/// A pass through the elements.
pub(crate) struct Assembly<'a, 'b, S: Simd> {
    elements: &'a Elements,
    source: &'a mut Coefficients<'b>,
    coefficients: Buffer<'a, S::f64s>,
    /// The coefficients that are still to be used.
    ready: std::ops::Range<usize>,
    matrix_ids: &'a [MatrixId],
    targets: &'a [u32],
}

impl<'a, 'b, S: Simd> Assembly<'a, 'b, S> {
    pub(crate) fn new(scratch: &'a Scratch, elements: &'a Elements, source: &'a mut Coefficients<'b>) -> Self {
        let coefficients = scratch.take(elements.chunk);
        Self {
            elements,
            source,
            coefficients,
            ready: 0..0,
            matrix_ids: &elements.matrix_ids,
            targets: &elements.targets,
        }
    }

    /// Adds the next `count` elements to `values`.
    #[inline(always)]
    pub(crate) fn add(&mut self, s: S, count: usize, values: &mut [S::f64s]) {
        // With the number as a literal, the coefficients stay in registers.
        match self.elements.points {
            GIVEN => self.add_given(s, count, values),
            4 => self.add_with::<4>(s, 4, count, values),
            8 => self.add_with::<8>(s, 8, count, values),
            points => self.add_with::<0>(s, points, count, values),
        }
    }

    #[inline(always)]
    fn add_given(&mut self, s: S, count: usize, values: &mut [S::f64s]) {
        let (matrix_ids, later) = self.matrix_ids.split_at(count);
        self.matrix_ids = later;
        for id in matrix_ids {
            let (targets, later) = self.targets.split_at(id.entries as usize);
            self.targets = later;
            let entries = &mut self.coefficients[..targets.len()];
            read_chunk(self.source, entries);
            for (&target, &entry) in targets.iter().zip(&*entries) {
                values[target as usize] = s.add(values[target as usize], entry);
            }
        }
    }

    #[inline(always)]
    fn add_with<const HELD: usize>(&mut self, s: S, points: usize, count: usize, values: &mut [S::f64s]) {
        let (matrix_ids, later) = self.matrix_ids.split_at(count);
        self.matrix_ids = later;
        let coefficients = &mut *self.coefficients;
        for id in matrix_ids {
            if self.ready.is_empty() {
                self.ready = 0..read_chunk(self.source, coefficients);
            }
            let own = &coefficients[self.ready.start..][..points];
            self.ready.start += points;
            let mut held = [s.zero(); HELD];
            held.copy_from_slice(&own[..HELD]);
            let own = if HELD > 0 { &held[..] } else { own };
            let (targets, later) = self.targets.split_at(id.entries as usize);
            self.targets = later;
            let matrices = &self.elements.matrices[id.first as usize * points..][..targets.len() * points];
            for_each_sum(
                s,
                own,
                matrices,
                targets,
                values,
                #[inline(always)]
                |value, sum| s.add(value, sum),
            );
        }
    }
}

/// Checks some addresses together. Checks between their updates would make the compiler work out one sum at a time,
/// and each product would wait for the one before.
#[inline(always)]
pub(crate) fn checked<const R: usize>(addresses: &[u32; R], len: usize) -> [usize; R] {
    let mut checked = [0; R];
    for r in 0..R {
        checked[r] = addresses[r] as usize;
        assert!(checked[r] < len, "a plan's addresses lie within its memory");
    }
    checked
}

/// Updates each target with `Σ_q coefficients[q] · entry[q]` of its entry.
#[inline(always)]
pub(crate) fn for_each_sum<S: Simd, V: Copy>(
    s: S,
    coefficients: &[S::f64s],
    entries: &[f64],
    targets: &[u32],
    values: &mut [V],
    update: impl Fn(V, S::f64s) -> V + Copy,
) {
    let (threes, rest) = targets.as_chunks::<3>();
    let (of_threes, of_rest) = entries.split_at(3 * threes.len() * coefficients.len());
    for (targets, entries) in threes.iter().zip(of_threes.chunks_exact(3 * coefficients.len())) {
        sum_together(s, coefficients, entries, targets, values, update);
    }
    for (&target, entry) in rest.iter().zip(of_rest.chunks_exact(coefficients.len())) {
        sum_together(s, coefficients, entry, &[target], values, update);
    }
}

#[inline(always)]
fn sum_together<S: Simd, V: Copy, const R: usize>(
    s: S,
    coefficients: &[S::f64s],
    entries: &[f64],
    targets: &[u32; R],
    values: &mut [V],
    update: impl Fn(V, S::f64s) -> V,
) {
    let targets = checked(targets, values.len());
    let mut sums = [s.zero(); R];
    for (q, &coefficient) in coefficients.iter().enumerate() {
        for (r, sum) in sums.iter_mut().enumerate() {
            let entry = s.splat(entries[r * coefficients.len() + q]);
            *sum = if q == 0 { s.mul(coefficient, entry) } else { s.fma(coefficient, entry, *sum) };
        }
    }
    for r in 0..R {
        values[targets[r]] = update(values[targets[r]], sums[r]);
    }
}
