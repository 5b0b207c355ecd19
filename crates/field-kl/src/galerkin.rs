//! The covariance operator in the basis: `A_ab = mean over x and x' of p_a(x) k(x − x') p_b(x')`.
//!
//! Along one axis, `G_kn = ∫∫_{t<x} P_k(x) f(x − t) P_n(t)` follows from the moments `μ_k = ∫_0^2 f(u) P_k(u − 1) du`
//! because convolution commutes with integration, and `∫ P_n = (P_{n+1} − P_{n−1}) / (2n + 1)`:
//!
//! ```text
//! G_00 = μ_0 − μ_1,   G_k0 = (μ_{k−1} − μ_{k+1}) / (2k + 1),
//! G_{k,n+1} = G_{k,n−1} + (2n + 1) (G_{k−1,n} − G_{k+1,n}) / (2k + 1),   with G_{k,−1} = −G_k0.
//! ```
//!
//! This is stable for k ≥ n, and `G_nk = (−1)^(k+n) G_kn`. So the whole integral is `2 G_kn` if k + n has the parity
//! of f, and 0 otherwise. Applied to one axis after the other, it costs a few operations per entry.

use problem::Point;
use rayon::prelude::*;

use crate::basis::Degrees;
use crate::correlation::Correlation;
use crate::dense::Matrix;
use crate::legendre;
use crate::moments::kernel_moments;

/// The lower triangle of A for each class of symmetry. The degrees are below `counts`.
pub(crate) fn matrices(correlation: &Correlation, classes: &[Vec<Degrees>], counts: [usize; 3]) -> Vec<Matrix> {
    let dimension = correlation.dimension;
    let moment_counts = std::array::from_fn(|i| if i < dimension { 2 * counts[i] } else { 1 });
    let slanted: u32 = (0..3).map(|axis| u32::from(correlation.slanted_axes[axis]) << axis).sum();
    let last = slanted.checked_ilog2().map_or(0, |axis| 1 << axis);
    // Sets of axes are bits. Reflecting all slanted axes changes nothing, so the last one need never be.
    let mirrors: Vec<u32> = (0..=slanted).filter(|mirror| mirror & (slanted - last) == *mirror).collect();
    let reflected = |&mirror: &u32| {
        kernel_moments(correlation, [-1.0; 3], moment_counts, std::array::from_fn(|axis| mirror >> axis & 1 == 1))
    };
    let moments: Vec<Vec<f64>> = mirrors.par_iter().map(reflected).collect();
    let mut assembly = Assembly::new(correlation, classes, counts);
    if let [moments] = &moments[..] {
        assembly.descend(0, 0, moments, [0; 3], [0; 3]);
    } else {
        // The kernel is a sum of parts that are each odd along an even number of axes, and even along the others.
        for &axes in &mirrors {
            let odd = if axes.count_ones() % 2 == 1 { axes | last } else { axes };
            let entry =
                |i: usize| mirrors.iter().zip(&moments).map(|(mirror, of)| sign(mirror & odd) * of[i]).sum::<f64>();
            let part: Vec<f64> = (0..moments[0].len()).map(|i| entry(i) / mirrors.len() as f64).collect();
            assembly.descend(0, odd, &part, [0; 3], [0; 3]);
        }
    }
    assembly.matrices[0][(0, 0)] += correlation.constant_share;
    assembly.matrices
}

/// `mean over x of p_a(x) k(x − site)`, for the members of all classes in turn.
pub(crate) fn section(
    correlation: &Correlation,
    classes: &[Vec<Degrees>],
    counts: [usize; 3],
    site: Point,
) -> Vec<f64> {
    let moments = kernel_moments(correlation, site, counts, [false; 3]);
    let scale = correlation.kernel_share() / f64::from(1 << correlation.dimension);
    let entry = |degrees: &Degrees| {
        let degrees = degrees.map(usize::from);
        scale * norm(degrees) * moments[position(degrees, counts)]
    };
    let mut section: Vec<f64> = classes.iter().flatten().map(entry).collect();
    section[0] += correlation.constant_share;
    section
}

/// −1 to the power of the number of axes in a set.
fn sign(axes: u32) -> f64 {
    if axes.count_ones() % 2 == 1 { -1.0 } else { 1.0 }
}

fn norm(degrees: [usize; 3]) -> f64 {
    degrees.map(legendre::norm).iter().product()
}

/// The index of a triple of degrees in a tensor of moments, whose last axis runs fastest.
fn position([a, b, c]: [usize; 3], counts: [usize; 3]) -> usize {
    (a * counts[1] + b) * counts[2] + c
}

/// A member of the basis: its class of symmetry, its row in that class's matrix, and its normalising factor.
#[derive(Clone, Copy)]
struct Member {
    class: usize,
    row: usize,
    norm: f64,
}

/// The matrices of all classes, while the recurrence fills them.
struct Assembly {
    dimension: usize,
    counts: [usize; 3],
    scale: f64,
    /// For each triple of degrees, by [`position`], its member of the basis, if there is one.
    members_at: Vec<Option<Member>>,
    matrices: Vec<Matrix>,
}

impl Assembly {
    fn new(correlation: &Correlation, classes: &[Vec<Degrees>], counts: [usize; 3]) -> Self {
        let mut members_at = vec![None; counts.iter().product()];
        for (class, members) in classes.iter().enumerate() {
            for (row, degrees) in members.iter().map(|degrees| degrees.map(usize::from)).enumerate() {
                members_at[position(degrees, counts)] = Some(Member { class, row, norm: norm(degrees) });
            }
        }
        Self {
            dimension: correlation.dimension,
            counts,
            // Per axis, 2 G_kn over the area 4 of the square of x and x'.
            scale: correlation.kernel_share() / f64::from(1 << correlation.dimension),
            members_at,
            matrices: classes.iter().map(|members| Matrix::zeros(members.len(), members.len())).collect(),
        }
    }

    /// Runs the recurrence along `axis` on `moments`, whose earlier axes have become the degrees `high` ≥ `low`.
    /// They are those of a function that is `odd` along that set of axes.
    fn descend(&mut self, axis: usize, odd: u32, moments: &[f64], mut high: [usize; 3], mut low: [usize; 3]) {
        let count = self.counts[axis];
        let width = moments.len() / (2 * count);
        let mut current = vec![0.0; moments.len()];
        for k in 0..2 * count - 1 {
            for i in 0..width {
                let below = moments[k.saturating_sub(1) * width + i];
                current[k * width + i] = (below - moments[(k + 1) * width + i]) / (2 * k + 1) as f64;
            }
        }
        let mut previous: Vec<f64> = current.iter().map(|value| -value).collect();
        for n in 0..count {
            low[axis] = n;
            if !self.has_member_above(low, axis, n) || !(0..axis).all(|i| self.has_member_above(low, i, high[i])) {
                break;
            }
            for k in (n + (odd >> axis & 1) as usize..count).step_by(2) {
                if !self.has_member_above(low, axis, k) {
                    break;
                }
                high[axis] = k;
                if axis + 1 == self.dimension {
                    self.scatter(odd, current[k], high, low);
                } else {
                    self.descend(axis + 1, odd, &current[k * width..][..width], high, low);
                }
            }
            for k in n + 1..2 * count - 2 - n {
                let ratio = (2 * n + 1) as f64 / (2 * k + 1) as f64;
                for i in k * width..(k + 1) * width {
                    previous[i] += ratio * (current[i - width] - current[i + width]);
                }
            }
            std::mem::swap(&mut previous, &mut current);
        }
    }

    /// Whether a member has this `degree` along an axis and at least `low` along the others. With a degree the basis
    /// holds all lower ones.
    fn has_member_above(&self, mut low: [usize; 3], axis: usize, degree: usize) -> bool {
        low[axis] = degree;
        self.members_at[position(low, self.counts)].is_some()
    }

    /// Writes the entries that follow from one by exchanging the two degrees along some of the axes.
    fn scatter(&mut self, odd: u32, value: f64, high: [usize; 3], low: [usize; 3]) {
        // Exchanging along all axes only transposes, so the last axis stays.
        for exchanged in 0..1u32 << (self.dimension - 1) {
            let pick = |this: [usize; 3], that: [usize; 3]| {
                let degrees = std::array::from_fn(|i| if exchanged >> i & 1 == 1 { that[i] } else { this[i] });
                self.members_at[position(degrees, self.counts)]
            };
            if let (Some(a), Some(b)) = (pick(high, low), pick(low, high)) {
                self.matrices[a.class][(a.row.max(b.row), a.row.min(b.row))] =
                    sign(exchanged & odd) * self.scale * a.norm * b.norm * value;
            }
        }
    }
}
