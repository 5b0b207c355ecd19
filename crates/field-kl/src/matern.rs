//! The Matérn correlation as a mixture of Gaussians.
//!
//! With s ~ Gamma(ν), the correlation at distance r is `E[exp(−ν r² / 2s)]`. The trapezoidal rule in `τ = ln(s/ν)`
//! converges geometrically, needs no Bessel function, and does not overflow for any ν.

use std::f64::consts::PI;
use std::sync::OnceLock;

/// The least smoothness ν. Below it the correlation falls by half within a rounding error of the distance.
pub(crate) const LEAST_SMOOTHNESS: f64 = 0.01;
/// From this smoothness on the kernel is taken for the Gaussian, from which it differs by less than 1/ν.
const GAUSSIAN_SMOOTHNESS: f64 = 1e12;
/// Logarithm of the smallest weight that the mixture keeps, relative to the largest.
const LEAST_LOG_WEIGHT: f64 = -42.0;
/// Logarithm of the variance of the narrowest Gaussian that is kept: no squared distance in the table sees narrower
/// ones.
const LEAST_LOG_VARIANCE: f64 = -170.0;
/// The table covers squared distances from 2^−200 to 2^16, in four pieces per octave.
const OCTAVES: std::ops::Range<i64> = -200..16;
/// Pieces of the table in each octave.
const PIECES_PER_OCTAVE: i64 = 4;
/// Shifting a number's bits by this leaves its exponent and two more bits, which number its piece.
const PIECE_SHIFT: u32 = f64::MANTISSA_DIGITS - 3;
/// The bias of an `f64`'s exponent.
const EXPONENT_BIAS: i64 = 1023;
/// Coefficients per piece: enough for rounding error, with the branch point at 0.
const ORDER: usize = 12;

/// One component `weight · exp(−r² / 2 deviation²)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gaussian {
    pub weight: f64,
    pub deviation: f64,
}

/// The correlation at unit length, tabulated where it is asked for.
#[derive(Debug)]
pub(crate) struct Matern {
    /// The Gaussians, widest first.
    mixture: Vec<Gaussian>,
    /// The polynomial on each piece of the table, fitted when it is first needed.
    pieces: Vec<OnceLock<[f64; ORDER]>>,
}

impl Matern {
    /// A smoothness of `None` gives the Gaussian kernel, the limit of infinite smoothness.
    pub fn new(smoothness: Option<f64>) -> Self {
        let smoothness = smoothness.filter(|&smoothness| smoothness < GAUSSIAN_SMOOTHNESS);
        let mixture = smoothness.map_or(vec![Gaussian { weight: 1.0, deviation: 1.0 }], mixture);
        Self {
            mixture,
            pieces: (PIECES_PER_OCTAVE * OCTAVES.start..PIECES_PER_OCTAVE * OCTAVES.end)
                .map(|_| OnceLock::new())
                .collect(),
        }
    }

    pub fn mixture(&self) -> &[Gaussian] {
        &self.mixture
    }

    /// The distance beyond which the correlation is below rounding.
    pub fn reach(&self) -> f64 {
        let reach = |part: &Gaussian| part.deviation * (2.0 * (part.weight.ln() - LEAST_LOG_WEIGHT)).max(0.0).sqrt();
        self.mixture.iter().map(reach).fold(0.0, f64::max)
    }

    /// The correlation at a squared distance.
    #[inline(always)]
    pub fn at(&self, squared: f64) -> f64 {
        let bits = squared.to_bits();
        let position = (bits >> PIECE_SHIFT) as i64 - PIECES_PER_OCTAVE * (EXPONENT_BIAS + OCTAVES.start);
        let Some(piece) = self.pieces.get(position as usize) else {
            return if position < 0 { 1.0 } else { 0.0 };
        };
        let c = piece.get_or_init(|| self.fit(bits >> PIECE_SHIFT));
        let fraction = (bits & ((1 << PIECE_SHIFT) - 1)) as i64 as f64 / (1u64 << PIECE_SHIFT) as f64;
        let t = 2.0 * fraction - 1.0;
        // Estrin's scheme, whose products do not wait for each other.
        let t2 = t * t;
        let t4 = (t * t) * (t * t);
        let four = |k: usize| (c[k] + t * c[k + 1]) + t2 * (c[k + 2] + t * c[k + 3]);
        four(0) + t4 * (four(4) + t4 * four(8))
    }

    /// The correlation at a squared distance, summed over the mixture.
    fn sum(&self, squared: f64) -> f64 {
        let term = |part: &Gaussian| part.weight * (-0.5 * squared / (part.deviation * part.deviation)).exp();
        self.mixture.iter().rev().map(term).sum()
    }

    /// The Chebyshev interpolant over the numbers whose leading bits are `prefix`, in powers of t from −1 to 1.
    #[cold]
    fn fit(&self, prefix: u64) -> [f64; ORDER] {
        let [from, to] = [prefix, prefix + 1].map(|bits| f64::from_bits(bits << PIECE_SHIFT));
        let angle = |i: usize| PI * (i as f64 + 0.5) / ORDER as f64;
        let values: [f64; ORDER] = std::array::from_fn(|i| self.sum(from + 0.5 * (to - from) * (1.0 + angle(i).cos())));
        // Transforming the differences keeps the cosines' rounding errors out of a nearly constant piece.
        let base = values[ORDER / 2];
        let mut powers = [0.0; ORDER];
        // T_{k+1} = 2t T_k − T_{k−1}, starting from T_0 = 1 and T_{−1} = t.
        let [mut current, mut previous]: [[f64; ORDER]; 2] = [0, 1].map(|k| std::array::from_fn(|i| f64::from(i == k)));
        for k in 0..ORDER {
            let mean = (0..ORDER).map(|i| (values[i] - base) * (k as f64 * angle(i)).cos()).sum::<f64>() / ORDER as f64;
            let coefficient = if k == 0 { base + mean } else { 2.0 * mean };
            powers.iter_mut().zip(current).for_each(|(power, part)| *power += coefficient * part);
            let next = std::array::from_fn(|i| if i == 0 { 0.0 } else { 2.0 * current[i - 1] } - previous[i]);
            (previous, current) = (current, next);
        }
        powers
    }
}

/// The nodes of the trapezoidal rule as Gaussians, widest first.
fn mixture(smoothness: f64) -> Vec<Gaussian> {
    // The rule's error is |Γ(a + 2πi/step)| / Γ(a), with a up to ν + 3/2 for integrals over space.
    let step = 1.0 / (20.0 + 2.5 * smoothness).sqrt();
    let log_weight = |tau: f64| smoothness * (tau - tau.exp_m1());
    let side = |first: i32, direction: f64| {
        (first..).map(move |i| direction * step * f64::from(i)).take_while(|&tau| log_weight(tau) > LEAST_LOG_WEIGHT)
    };
    let mut nodes: Vec<f64> = side(1, 1.0).collect();
    nodes.reverse();
    nodes.extend(side(0, -1.0));
    let total: f64 = nodes.iter().rev().map(|&tau| log_weight(tau).exp()).sum();
    let gaussian = |&tau: &f64| Gaussian { weight: log_weight(tau).exp() / total, deviation: (0.5 * tau).exp() };
    nodes.iter().filter(|&&tau| tau > LEAST_LOG_VARIANCE).map(gaussian).collect()
}
