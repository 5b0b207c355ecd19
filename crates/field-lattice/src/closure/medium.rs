//! The effective conductivity of the waves that a cell lacks.
//!
//! A wave sees the medium that the shorter ones have made anisotropic, so its direction n counts in the coordinates in
//! which that medium is isotropic. Under an anisotropic kernel, the waves that run along its long axis are longer than
//! their octave's others by the ratio of the lengths, and see those of coarser octaves too.

use problem::Point;

use super::tensor::{Tensor, add_along};
use crate::lattice::frame::norm;
use crate::octaves::pyramid::Pyramid;
use crate::octaves::spectrum::{Window, spacing};

/// The step and the reach, in `ln t`, of the integrals over `exp(−t k²)` that stand for `1/k²`.
const LOG_STEP: f64 = 0.5;
const LOG_REACH: f64 = 30.0;
/// The separable kernel's spectrum is summed octave by octave, this many beyond its peak and beyond the lattice.
const OCTAVES: i32 = 9;
/// The medium is followed from this many octaves below the spectrum's peak to as many above it, and iterated this often.
const OCTAVES_AROUND_PEAK: [i32; 2] = [4, 14];
const ITERATIONS: usize = 6;
/// A wave sees this many octaves more than the ratio of the lengths says. In flow cells with ratios from 2 to 10, that
/// leaves the levels' means about equal.
const SPARE_OCTAVES: f64 = 1.25;
/// No more variance than this counts, so that a level stays solvable.
const MOST_VARIANCE: f64 = 16.0;

/// The medium that a structure's waves make, from the shortest on.
#[derive(Debug)]
pub(crate) struct Medium {
    /// The depolarisation factors of the kernel's ellipsoid.
    of_ellipsoid: Point,
    /// For each octave's end, the variance beyond it, and by how much the medium has changed the logarithm of the factor
    /// on the conductivity along each of the kernel's axes. Empty for an isotropic kernel.
    changes: Vec<(f64, Point)>,
}

impl Medium {
    pub fn new(pyramid: &Pyramid) -> Self {
        let stretches = stretches(pyramid);
        let of_ellipsoid = depolarisation(&stretches, [0.0; 3]);
        let least = stretches.iter().copied().fold(1.0, f64::min);
        if least == 1.0 {
            return Self { of_ellipsoid, changes: Vec::new() };
        }
        let peak = pyramid.spectrum.width().log2().round() as i32;
        let depths = (peak - OCTAVES_AROUND_PEAK[0]..=peak + OCTAVES_AROUND_PEAK[1]).rev();
        let beyond = |depth: i32| {
            pyramid.variance_of(pyramid.spectrum.moments(Window { coarse: 0.5f64.powi(depth), fine: 0.0 })[0])
        };
        let variances = [0.0].into_iter().chain(depths.map(beyond)).chain([pyramid.variance]);
        let mut changes: Vec<(f64, Point)> =
            variances.map(|variance| (variance.min(MOST_VARIANCE), [0.0; 3])).collect();
        let ahead = SPARE_OCTAVES - 0.5 * least.log2();
        for _ in 0..ITERATIONS {
            for octave in 1..changes.len() {
                let (variance, change) = between(&changes, octave as f64 - 0.5 + ahead);
                let seen = std::array::from_fn(|i| variance * (0.5 - of_ellipsoid[i]) + change[i]);
                let in_medium = depolarisation(&stretches, seen);
                let (before, change) = changes[octave - 1];
                let step = changes[octave].0 - before;
                changes[octave].1 = std::array::from_fn(|i| change[i] - step * (in_medium[i] - of_ellipsoid[i]));
            }
        }
        Self { of_ellipsoid, changes }
    }

    /// For the waves beyond the band of a depth, the mean of `n_i²` along each of the kernel's axes.
    pub fn shares(&self, pyramid: &Pyramid, depth: usize) -> Point {
        if pyramid.is_separable { separable_shares(pyramid, depth) } else { self.of_ellipsoid }
    }

    /// The logarithm of the factor that the shortest waves put on the conductivity, given their variance and their shares.
    pub fn logarithm(&self, pyramid: &Pyramid, variance: f64, shares: Point) -> Tensor {
        let variance = variance.min(MOST_VARIANCE);
        let next = self.changes.partition_point(|(beyond, _)| *beyond < variance);
        let change = match (self.changes.get(next.wrapping_sub(1)), self.changes.get(next)) {
            (Some((low, _)), Some((high, _))) => {
                between(&self.changes, next as f64 - (high - variance) / (high - low)).1
            }
            (last, _) => last.map_or([0.0; 3], |(_, change)| *change),
        };
        let mut logarithm = [[0.0; 3]; 3];
        for (i, axis) in pyramid.frame.rows.iter().enumerate().filter(|(_, axis)| **axis != [0.0; 3]) {
            add_along(&mut logarithm, *axis, variance * (0.5 - shares[i]) + change[i]);
        }
        logarithm
    }
}

/// Interpolates linearly at a place in a list, and gives the last entry beyond its end.
fn between(entries: &[(f64, Point)], place: f64) -> (f64, Point) {
    let [low, high] = [place as usize, place as usize + 1].map(|index| entries[index.min(entries.len() - 1)]);
    let mix = |low: f64, high: f64| low + place.fract() * (high - low);
    (mix(low.0, high.0), std::array::from_fn(|i| mix(low.1[i], high.1[i])))
}

/// The squared wavenumber in the user's coordinates for a unit one along each of the lattice's axes, over the largest.
fn stretches(pyramid: &Pyramid) -> Vec<f64> {
    let norms = pyramid.frame.rows[..pyramid.frame.dimension].iter().map(|&row| norm(row));
    let largest = norms.clone().fold(0.0, f64::max);
    norms.map(|norm| (norm / largest).powi(2)).collect()
}

/// The depolarisation factors of the kernel's ellipsoid, in a medium with these `logarithms` of its conductivities K:
/// `∫ a_i / (1 + 2 a_i t) Π_j (1 + 2 a_j t)^(−1/2) dt`, with `a_i = K_i / length_i²`.
fn depolarisation(stretches: &[f64], logarithms: Point) -> Point {
    let stretches: Vec<f64> = stretches.iter().zip(logarithms).map(|(stretch, log)| stretch * log.exp()).collect();
    let mut shares = [0.0; 3];
    let steps = (LOG_REACH / LOG_STEP) as i32;
    for t in (-steps..=2 * steps).map(|step| (LOG_STEP * f64::from(step)).exp()) {
        let product = stretches.iter().map(|a| 1.0 + 2.0 * a * t).product::<f64>().sqrt();
        shares.iter_mut().zip(&stretches).for_each(|(share, a)| *share += a * t / ((1.0 + 2.0 * a * t) * product));
    }
    normalised(shares)
}

fn separable_shares(pyramid: &Pyramid, depth: usize) -> Point {
    let spectrum = &pyramid.spectrum;
    let [low, high] = [spectrum.width(), 1.0 / spacing(depth)].map(|k| k.log2().round() as i32);
    // For each octave: the squared wavenumber, and the variances that the lattices have and lack.
    let octave = |power: i32| {
        let k = 2f64.powi(power);
        let [kept, lacking] =
            [Window::up_to(depth), Window::beyond(depth)].map(|window| k * spectrum.on_sphere(k, window));
        (k * k, kept, lacking)
    };
    let near = |power: &i32| (power - low).abs() <= OCTAVES || (power - high).abs() <= OCTAVES;
    let octaves: Vec<(f64, f64, f64)> =
        (low.min(high) - OCTAVES..=low.max(high) + OCTAVES).filter(near).map(octave).collect();
    let mut waves = vec![([0.0; 3], 1.0, 0.0)];
    for (axis, stretch) in stretches(pyramid).into_iter().enumerate() {
        let with = |&(squared, kept, lacking): &(f64, f64, f64)| {
            waves.iter().map(move |&(mut squares, kept_so_far, lacking_so_far): &(Point, f64, f64)| {
                squares[axis] = stretch * squared;
                (squares, kept_so_far * kept, lacking_so_far * (kept + lacking) + kept_so_far * lacking)
            })
        };
        waves = octaves.iter().flat_map(with).collect();
    }
    let share = |axis: usize| {
        waves.iter().map(|(squares, _, lacking)| lacking * squares[axis] / squares.iter().sum::<f64>()).sum()
    };
    normalised(std::array::from_fn(share))
}

fn normalised(shares: Point) -> Point {
    shares.map(|share| share / shares.iter().sum::<f64>().max(f64::MIN_POSITIVE))
}

#[cfg(test)]
mod tests {
    use super::depolarisation;

    #[test]
    fn depolarisation_factors_match_the_closed_forms_for_an_ellipse_and_a_spheroid() {
        // Lengths 5 and 1 give 1/6 along the long axis. Conductivities of 4 and 1 act like lengths 2.5 and 1.
        assert!((depolarisation(&[0.04, 1.0], [0.0; 3])[0] - 1.0 / 6.0).abs() < 1e-6);
        assert!((depolarisation(&[0.04, 1.0], [4f64.ln(), 0.0, 0.0])[0] - 1.0 / 3.5).abs() < 1e-6);
        let eccentricity = 24f64.sqrt();
        let across = 25.0 * (eccentricity - eccentricity.atan()) / eccentricity.powi(3);
        assert!((depolarisation(&[0.04, 0.04, 1.0], [0.0; 3])[2] - across).abs() < 1e-6);
    }
}
