//! From a far point at which a weighted quantity is large, to the part of its mean that makes it so.
//!
//! If `Q` holds a lognormal part `c exp(b·y)`, then `log(w Q)` rises along `b − μ` wherever that part dominates, at the
//! slope `|b − μ|`. The tail is heavy if that slope is steep. The gradient gives the direction, and a line along it shows
//! how steep the rise is and where it sets in.

use std::f64::consts::LN_2;

use super::cover::{Cover, Part};
use super::slopes::slopes;
use crate::error::Error;
use crate::sums::norm;

/// A line has this many points, at this distance in standard deviations.
pub(super) const LINE_POINTS: usize = 16;
const LINE_STEP: f64 = 0.5;
/// A weighted quantity stands out from this logarithm of its usual size on.
pub(super) const OUTSTANDING: f64 = LN_2;
/// The estimator's own guard suffices for a tail that rises less steeply.
const HEAVY_SLOPE: f64 = 1.3;
/// A smaller share of the mean matters at no tolerance within reach.
const LEAST_MASS: f64 = 1e-7;

/// A point on a line.
struct Stop {
    y: Vec<f64>,
    log_size: f64,
    excess: f64,
    /// How much `excess` has risen since the point before, counted from zero.
    rise: f64,
}

/// The search for a part of one quantity.
pub(super) struct Ascent<'a> {
    pub(super) cover: &'a Cover<'a>,
    pub(super) quantity: usize,
    /// The number of leading axes that are searched.
    pub(super) free: usize,
}

impl Ascent<'_> {
    /// The heavy part that makes the quantity large at `probe`, if there is one.
    pub(super) fn from(&self, probe: &[f64]) -> Result<Option<Part>, Error> {
        // A part that levels off, like an inclusion that conducts ever better, has no gradient at the probe itself.
        let centre = self.cover.mixture.centre_at(probe);
        let way: Vec<f64> = probe.iter().zip(&centre).map(|(y, mu)| (y - mu) / (LINE_POINTS - 1) as f64).collect();
        let steepest = self.line(&centre, &way)?.into_iter().max_by(|a, b| a.rise.total_cmp(&b.rise));
        let Some(first) = steepest.map(|stop| self.along_gradient(&stop.y)).transpose()?.flatten() else {
            return Ok(None);
        };
        // The first direction was taken far out, among the probe's other large inputs.
        let second = self.along_gradient(&first.centre)?;
        Ok(Some(second.filter(|second| second.mass > first.mass).unwrap_or(first)))
    }

    /// The likeliest point of a steep rise on the line in whose direction `w |Q|` grows fastest at `y`.
    fn along_gradient(&self, y: &[f64]) -> Result<Option<Part>, Error> {
        let centre = self.cover.mixture.centre_at(y);
        let column = |rows: Vec<f64>| rows.into_iter().skip(self.quantity).step_by(self.cover.pilot.quantities());
        let mut way = slopes(y, self.free, |inputs| Ok(column(self.cover.log_sizes(inputs)?).collect()))?;
        way.iter_mut().zip(&centre).for_each(|(slope, mu)| *slope -= mu);
        way.resize(y.len(), 0.0);
        let length = norm(way.iter().copied());
        if length == 0.0 {
            return Ok(None);
        }
        way.iter_mut().for_each(|entry| *entry *= LINE_STEP / length);

        let is_heavy = |stop: &Stop| stop.excess > OUTSTANDING && stop.rise > HEAVY_SLOPE * LINE_STEP;
        let part = |Stop { y, log_size, excess, .. }| Part {
            mass: -(-excess).exp_m1() * self.cover.mass_at(&y, self.quantity, log_size),
            centre: y,
        };
        let parts = self.line(&centre, &way)?.into_iter().filter(is_heavy).map(part);
        Ok(parts
            .filter(|part| (LEAST_MASS..f64::INFINITY).contains(&part.mass))
            .max_by(|a, b| a.mass.total_cmp(&b.mass)))
    }

    /// The points that lie one, two and more `way`s from `start`.
    fn line(&self, start: &[f64], way: &[f64]) -> Result<Vec<Stop>, Error> {
        let point = |step: usize| start.iter().zip(way).map(move |(y, way)| y + step as f64 * way);
        let inputs: Vec<f64> = (0..LINE_POINTS).flat_map(point).collect();
        let log_sizes = self.cover.log_sizes(&inputs)?;
        let mut before = None;
        let stop = |(y, row): (&[f64], &[f64])| {
            let excess = self.cover.excesses(y, row)[self.quantity];
            // Near a zero of `Q` its logarithm is steep too, but far below the usual size.
            let rise = excess.max(0.0) - before.replace(excess.max(0.0))?;
            Some(Stop { y: y.to_vec(), log_size: row[self.quantity], excess, rise })
        };
        Ok(inputs.chunks(start.len()).zip(log_sizes.chunks(self.cover.pilot.quantities())).filter_map(stop).collect())
    }
}
