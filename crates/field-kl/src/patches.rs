//! Modes of high degree, expanded anew on patches of the cube, where a low degree gives the same values.
//!
//! That keeps the cost per point and term from growing with the basis. A patch is derived when a point first falls
//! into it.

use std::sync::OnceLock;

use problem::Point;

use crate::basis::Degrees;
use crate::dense::{self, Matrix};
use crate::expansion::Block;
use crate::legendre::{self, LANES};
use crate::polynomials::{self, Polynomials, Scratch};

/// The least number of degrees along an axis that one patch takes over.
const DEGREES_PER_PATCH: f64 = 8.0;
/// The degrees that a patch needs on top of its share.
const MARGIN: f64 = 8.0;
/// The most coefficients in all patches together: 256 MiB.
const BUDGET: f64 = 32e6;
/// Points that are sorted by patch at a time.
const CHUNK: usize = 8192;
/// Terms that are transformed at a time.
const GROUP: usize = 32;
/// More patches along an axis would cost more to derive than they save.
const MOST_PATCHES_PER_AXIS: f64 = 32.0;
/// The factor by which patches grow until they fit the budget.
const COARSENING: f64 = 1.2;
/// The recurrence drops coefficients below this, before they become subnormal and slow.
const UNDERFLOW: f64 = 1e-100;
/// A patch leaves out the degrees in which no polynomial of the basis has a larger coefficient.
const NEGLIGIBLE: f64 = 1e-11;

/// A tensor grid of patches, and the terms on each that has been used.
#[derive(Debug)]
pub(crate) struct Patches {
    /// The patches' ends along each axis.
    breaks: [Vec<f64>; 3],
    patches: Vec<OnceLock<Polynomials>>,
    /// The field's standard deviation.
    deviation: f64,
}

/// The extent of a patch along one axis.
#[derive(Clone, Copy)]
struct Interval {
    middle: f64,
    /// Half of the width.
    half: f64,
}

/// A point at which the terms are wanted.
struct Request {
    patch: usize,
    /// Where the point's row begins in the output.
    start: usize,
    point: Point,
}

impl Patches {
    /// `has_cross` says that the blocks' degrees fill a hyperbolic cross.
    pub fn new(blocks: &[Block], deviation: f64, has_cross: bool) -> Self {
        let breaks = layout(blocks, has_cross).map(legendre::even_breaks);
        let count = breaks.iter().map(|ends| ends.len() - 1).product();
        Self { breaks, patches: (0..count).map(|_| OnceLock::new()).collect(), deviation }
    }

    /// Adds the `terms` polynomials at each point to its row of `out`. `blocks` are those given to [`Self::new`].
    pub fn add(&self, blocks: &[Block], points: impl Iterator<Item = Point>, terms: usize, out: &mut [f64]) {
        let mut scratch = Scratch::default();
        let mut points = points
            .enumerate()
            .map(|(row, point)| Request { patch: self.locate(point), start: row * terms, point })
            .peekable();
        let mut chunk = Vec::new();
        while points.peek().is_some() {
            chunk.clear();
            chunk.extend(points.by_ref().take(CHUNK));
            chunk.sort_by_key(|entry| entry.patch);
            for batch in chunk.chunk_by(|a, b| a.patch == b.patch).flat_map(|same| same.chunks(LANES)) {
                let intervals = self.intervals(batch[0].patch);
                let patch = self.patches[batch[0].patch].get_or_init(|| match self.patches.len() {
                    1 => Polynomials::new(blocks),
                    _ => Polynomials::new(&[restricted(blocks, intervals).trimmed(self.deviation)]),
                });
                let local =
                    |point: Point| std::array::from_fn(|i| (point[i] - intervals[i].middle) / intervals[i].half);
                let starts: [usize; LANES] = std::array::from_fn(|lane| batch.get(lane).map_or(0, |entry| entry.start));
                patch.add(batch.iter().map(|entry| local(entry.point)), &starts[..batch.len()], out, &mut scratch);
            }
        }
    }

    /// The patch that holds a point.
    fn locate(&self, point: Point) -> usize {
        self.breaks.iter().zip(point).rev().fold(0, |patch, (ends, x)| {
            patch * (ends.len() - 1) + ends[1..ends.len() - 1].partition_point(|&end| end <= x)
        })
    }

    /// The extent of a patch along each axis.
    fn intervals(&self, mut patch: usize) -> [Interval; 3] {
        self.breaks.each_ref().map(|ends| {
            let position = patch % (ends.len() - 1);
            patch /= ends.len() - 1;
            Interval {
                middle: 0.5 * (ends[position] + ends[position + 1]),
                half: 0.5 * (ends[position + 1] - ends[position]),
            }
        })
    }
}

/// The patches along each axis: as many as the memory allows, or a single one if more would not halve the work.
fn layout(blocks: &[Block], has_cross: bool) -> [usize; 3] {
    let counts = polynomials::counts(blocks).map(|count| count as f64);
    let terms = blocks.iter().map(|block| block.terms.len()).sum::<usize>() as f64;
    let members = blocks.iter().map(|block| block.degrees.len()).sum::<usize>() as f64;
    // On a patch the arms of a cross shrink, but not their width, so it may fill its box.
    let members = if has_cross { counts.iter().product() } else { members };
    let whole_work = blocks.iter().map(|block| block.coefficients.len()).sum::<usize>() as f64;
    let mut per_patch = DEGREES_PER_PATCH;
    loop {
        let layout = counts.map(|count| (count / per_patch).ceil().min(MOST_PATCHES_PER_AXIS));
        // A patch holds the share 1/p of the phase, which takes π/2 times that share of the degrees.
        let shares = (0..3).map(|i| (std::f64::consts::FRAC_PI_2 / layout[i] + MARGIN / counts[i]).min(1.0));
        let work = terms * members * shares.product::<f64>();
        if 2.0 * work >= whole_work {
            return [1; 3];
        }
        if work * layout.iter().product::<f64>() <= BUDGET {
            return layout.map(|count| count as usize);
        }
        per_patch *= COARSENING;
    }
}

/// The same terms in the Legendre polynomials of one patch.
fn restricted(blocks: &[Block], intervals: [Interval; 3]) -> Block {
    let counts = polynomials::counts(blocks);
    let maps: [Matrix; 3] = std::array::from_fn(|axis| restriction(counts[axis], intervals[axis]));
    let local = maps.each_ref().map(|map| map.ncols());
    let size: usize = local.iter().product();
    let mut all = Vec::new();
    for block in blocks {
        for group in block.coefficients.chunks(GROUP * block.degrees.len()) {
            // Each product consumes the tensor's fastest axis and appends the new one as its slowest.
            let members = group.len() / block.degrees.len();
            let mut tensor = vec![0.0; members * counts.iter().product::<usize>()];
            for (j, coefficients) in group.chunks(block.degrees.len()).enumerate() {
                for (degrees, &coefficient) in block.degrees.iter().zip(coefficients) {
                    let [a, b, c] = degrees.map(usize::from);
                    tensor[((j * counts[2] + c) * counts[1] + b) * counts[0] + a] = coefficient;
                }
            }
            for map in maps.iter() {
                tensor = dense::contract(&tensor, map);
            }
            all.extend((0..members).flat_map(|j| tensor[j..].iter().step_by(members)));
        }
    }
    let degrees = |at: usize| -> Degrees {
        [at % local[0], at / local[0] % local[1], at / local[0] / local[1]].map(|k| k as u16)
    };
    Block {
        terms: blocks.iter().flat_map(|block| block.terms.iter().copied()).collect(),
        degrees: (0..size).map(degrees).collect(),
        coefficients: all,
    }
}

/// Row n holds the coefficients of `p_n(middle + half · t)` in the orthonormal `p_k(t)`, as far as any is of note.
fn restriction(count: usize, Interval { middle, half }: Interval) -> Matrix {
    // x p_k = β_{k+1} p_{k+1} + β_k p_{k−1}, for x and for t alike.
    let beta: Vec<f64> = (0..=count).map(|k| k as f64 / (4.0 * (k * k) as f64 - 1.0).abs().sqrt()).collect();
    let mut rows = vec![vec![1.0]];
    for n in 1..count {
        let entry = |row: usize, k: usize| rows.get(row).and_then(|row: &Vec<f64>| row.get(k)).copied().unwrap_or(0.0);
        let mut next: Vec<f64> = (0..=rows[n - 1].len())
            .map(|k| {
                let times_t = beta[k] * entry(n - 1, k.wrapping_sub(1)) + beta[k + 1] * entry(n - 1, k + 1);
                (middle * entry(n - 1, k) + half * times_t - beta[n - 1] * entry(n.wrapping_sub(2), k)) / beta[n]
            })
            .collect();
        while next.pop_if(|last| last.abs() < UNDERFLOW).is_some() {}
        rows.push(next);
    }
    let width =
        rows.iter().filter_map(|row| row.iter().rposition(|entry| entry.abs() > NEGLIGIBLE)).max().unwrap_or(0) + 1;
    Matrix::from_fn(count, width, |n, k| rows[n].get(k).copied().unwrap_or(0.0))
}
