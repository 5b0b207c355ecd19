//! The moments of any structure, integrated one axis after the other on panels that follow its tracks.

use std::f64::consts::PI;

use problem::{Family, Point};

use crate::dense::{self, Matrix};
use crate::legendre::{self, LANES};
use crate::part::Part;
use crate::profile::Profile;
use crate::tracks::{Region, Track};
use crate::vector::moved;

/// The most phase, in radians, of the polynomials on a panel. Its rule then errs by 1e-12 in the highest degree.
const PANEL_PHASE: f64 = 20.0;
/// A panel's width over its distance from a cusp.
const GRADING: f64 = 5.0;
/// The share of the integral that the innermost panel at a cusp may hold. Its rule misses a thousandth of that.
const CUSP_MASS: f64 = 1e-9;
/// A panel at the kernel's centre spans at most this share of its reach.
const CENTRAL_SHARE: f64 = 0.35;
/// Further out it spans this share of its distance more, since the kernel has decayed.
const WIDENING: f64 = 0.5;
/// Shares of a chord of the spherical kernel's support. They grade towards its rim, where sections grow like a root.
const RIM_BREAKS: [f64; 2] = [0.85, 0.98];

/// `∫ k(x − centre) Π_i P_{a_i}(x_i) dx` over the cube for `a_i < counts[i]`. The last axis runs fastest.
pub(crate) fn moments(part: &Part, profile: &Profile, dimension: usize, centre: Point, counts: [usize; 3]) -> Vec<f64> {
    // Offsets from a centre far outside the cube would have no digits left.
    let origin = centre.map(|x| x.clamp(-1.0, 1.0));
    let region = Region {
        family: part.family,
        dimension,
        images: part.images,
        reach: profile.reach(),
        lower: origin.map(|x| -1.0 - x),
        upper: origin.map(|x| 1.0 - x),
    };
    // A cusp r^2ν within a distance h holds about h^(2ν+n) of an integral over n axes.
    let finest =
        |freedom: usize| part.smoothness.map_or(1.0, |nu| CUSP_MASS.powf(1.0 / (2.0 * nu + 1.0 + freedom as f64)));
    let integral = Integral { region, profile, origin, counts, finest: std::array::from_fn(finest) };
    integral.onwards(0, part.image(moved(origin, -1.0, centre)))
}

/// The moments about one centre.
struct Integral<'a> {
    region: Region,
    profile: &'a Profile,
    origin: Point,
    counts: [usize; 3],
    /// The relative size of the innermost panel at a cusp, by the dimension of the track's face.
    finest: [f64; 3],
}

impl Integral<'_> {
    /// The moments over `axis` and the later ones. `base` is the kernel's argument at their origin.
    fn onwards(&self, axis: usize, base: Point) -> Vec<f64> {
        let ends = self.panels(axis, base);
        let image = self.region.images[axis];
        let origin = self.origin[axis];
        let count = self.counts[axis];
        if axis + 1 == self.region.dimension {
            return legendre::moments(&ends, origin, count, |t| self.profile.at(moved(base, t, image)));
        }
        let mut moments = Matrix::zeros(self.counts[axis + 1..].iter().product(), count);
        let mut inner = Matrix::zeros(moments.nrows(), LANES);
        let mut outer = Matrix::zeros(LANES, count);
        for pair in ends.windows(2) {
            let (offsets, weights) = legendre::panel(pair[0], pair[1]);
            for (lane, &t) in offsets.iter().enumerate() {
                inner.col_as_slice_mut(lane).copy_from_slice(&self.onwards(axis + 1, moved(base, t, image)));
            }
            legendre::for_each_degree(&offsets.map(|t| origin + t), &weights, count, |a, values| {
                outer.col_as_slice_mut(a).copy_from_slice(values);
            });
            dense::add_product(moments.as_mut(), 1.0, inner.as_ref(), outer.as_ref());
        }
        dense::flat(&moments)
    }

    /// The ends of the panels along an axis: at every singularity, and between them as far apart as all tracks allow.
    fn panels(&self, axis: usize, base: Point) -> Vec<f64> {
        let tracks = self.region.tracks(axis, base);
        let mut breaks = Vec::new();
        for track in &tracks {
            let is_inside = |t: &f64| track.from < *t && *t < track.to;
            breaks.extend([track.from, track.to]);
            match self.region.family {
                Family::SeparableExponential => breaks.extend(track.kinks().filter(is_inside)),
                Family::Matern | Family::Spherical => breaks.extend(Some(track.nearest).filter(is_inside)),
            }
            if self.region.family == Family::Spherical && track.freedom > 0 {
                let on_both_sides = |share: f64| [-share, share].map(|share| track.nearest + share * track.half_chord);
                breaks.extend(RIM_BREAKS.into_iter().flat_map(on_both_sides).filter(is_inside));
            }
        }
        breaks.sort_by(f64::total_cmp);
        let mut ends: Vec<f64> = breaks.first().copied().into_iter().collect();
        for pair in breaks.windows(2) {
            let mut t = pair[0];
            while t < pair[1] {
                let active = tracks.iter().filter(|track| track.from <= t && t < track.to);
                let widths = active.map(|track| self.kernel_width(track, t).min(self.polynomial_width(axis, track, t)));
                t = (t + widths.fold(f64::INFINITY, f64::min)).max(t.next_up()).min(pair[1]);
                ends.push(t);
            }
        }
        ends
    }

    /// The widest panel from t on that resolves the kernel's cusp and its decay along a track.
    fn kernel_width(&self, track: &Track, t: f64) -> f64 {
        let distance = track.speed * (t - track.nearest).abs();
        // On the way in, the distance that counts is that of the panel's far end.
        let grown = |ratio: f64| ratio * distance / if t < track.nearest { 1.0 + ratio } else { 1.0 };
        let smooth_within = track.gap.max(self.finest[track.freedom] * track.speed.min(1.0));
        let for_cusp = grown(GRADING).max(GRADING * smooth_within);
        let for_decay = CENTRAL_SHARE * self.region.reach + grown(WIDENING);
        let width = match self.region.family {
            Family::Matern => for_cusp.min(for_decay),
            Family::Spherical => for_cusp,
            Family::SeparableExponential => for_decay,
        };
        width / track.speed
    }

    /// The widest panel from t on that resolves the product of the polynomials along a track. In `x = −cos θ`, a
    /// polynomial of degree n has the phase nθ.
    fn polynomial_width(&self, axis: usize, track: &Track, t: f64) -> f64 {
        let panels_per_unit = |i: usize| {
            let slope = track.velocity.offset[i];
            let x = (slope.signum() * (self.origin[i] + track.start.offset[i] + t * slope)).clamp(-1.0, 1.0);
            let whole = PANEL_PHASE / self.counts[i] as f64;
            let angle = (-x).acos();
            let turn = whole.min(PI - angle);
            let distance = -(angle + turn).cos() - x;
            if distance > 0.0 { slope.abs() * turn / whole / distance } else { 0.0 }
        };
        let moving = (axis..self.region.dimension).filter(|&i| track.velocity.offset[i] != 0.0);
        moving.map(panels_per_unit).sum::<f64>().recip()
    }
}
