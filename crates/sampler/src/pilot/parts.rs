//! A mixture of shifts, for quantities with parts that lie far from their main mode.
//!
//! A weak layer with a large variance carries next to nothing in almost all samples, and yet a share of the mean. No
//! sample of ordinary width shows it, and nor does the tail that such samples have. So probes go far out, and each heavy
//! part that they meet gets a Gaussian of its own.

use super::ascent::{Ascent, LINE_POINTS, OUTSTANDING};
use super::cover::Cover;
use super::samples::{Budget, Pilot};
use super::slopes::{AXES_AT_ONCE, free_axes};
use super::trial::Trial;
use crate::error::Error;
use crate::importance::Importance;
use crate::mixture::Mixture;
use crate::points::{PointKind, Points};
use crate::streams;

/// Probes along the axes lie this many standard deviations out.
const AXIS_DISTANCE: f64 = 6.0;
/// The other probes are samples of the mixture that are this many times as wide, round after round.
const WIDTHS: [f64; 4] = [3.0, 3.0, 2.0, 1.5];
/// Their number in the first round, and in the others, which are taken only if there are heavy parts.
const FIRST_PROBES: Budget = Budget { work: 1e7, fewest: 32, most: 128 };
const FURTHER_PROBES: Budget = Budget { work: 1e8, fewest: 64, most: 512 };
/// A round ends once this many probes in a row have led to no heavy part: before the first is found, and after.
const FIRST_PATIENCE: usize = 2;
const FURTHER_PATIENCE: usize = 8;
/// Ascents are begun while they have taken less work than this: before the first part is found, and after.
const FIRST_WORK: f64 = 1e7;
const FURTHER_WORK: f64 = 2e9;
/// The most Gaussians. Each costs a product of two vectors per sample.
const MOST_GAUSSIANS: usize = Mixture::SLOTS / 2;

/// A mixture around `main`, which is a shift or nothing, if the quantities have heavy parts.
pub(super) fn mixture(trial: &Trial, main: &Importance) -> Result<Option<Importance>, Error> {
    let pilot = trial.pilot;
    let mut shift = main.parameters()[0].to_vec();
    shift.resize(pilot.dimension, 0.0);
    let cover = Cover::new(pilot, shift.clone(), &trial.sizes())?;
    let mut search = Search { cover, free: free_axes(pilot), drawn: 0, work: 0.0 };

    search.follow(&along_axes(&shift, search.free))?;
    for (round, width) in WIDTHS.into_iter().enumerate() {
        if round == 0 || search.has_parts() {
            let probes = search.wide_probes(pilot, width);
            search.follow(&probes)?;
        }
    }
    if search.has_parts() { trial.adopt(search.cover.mixture) } else { Ok(None) }
}

/// Two probes on each of the leading axes through `centre`. They also meet a part that only doubles the quantity.
fn along_axes(centre: &[f64], free: usize) -> Vec<f64> {
    let mut probes = centre.repeat(2 * free.min(AXES_AT_ONCE));
    for (axis, pair) in probes.chunks_mut(2 * centre.len()).enumerate() {
        pair[axis] += AXIS_DISTANCE;
        pair[centre.len() + axis] -= AXIS_DISTANCE;
    }
    probes
}

struct Search<'a> {
    cover: Cover<'a>,
    /// The number of leading axes that are searched.
    free: usize,
    /// The number of wide probes so far.
    drawn: usize,
    /// The work of the ascents so far.
    work: f64,
}

impl Search<'_> {
    fn has_parts(&self) -> bool {
        self.cover.gaussians() > 1
    }

    /// Further probes in all directions at once, for parts that lie along no axis.
    fn wide_probes(&mut self, pilot: &Pilot, width: f64) -> Vec<f64> {
        let count = pilot.count(if self.has_parts() { FURTHER_PROBES } else { FIRST_PROBES });
        let mut probes = vec![0.0; count * pilot.dimension];
        let points = Points::new(PointKind::Sobol, streams::FIXED_SEED, streams::IMPORTANCE_PROBES, 1);
        self.cover.mixture.fill(&points, self.drawn as u64, pilot.dimension, width, &mut probes);
        probes.chunks_mut(pilot.dimension).for_each(|probe| probe[self.free..].fill(0.0));
        self.drawn += count;
        probes
    }

    /// Climbs from the probes at which a weighted quantity is largest, and adds the parts that they lead to.
    fn follow(&mut self, probes: &[f64]) -> Result<(), Error> {
        let pilot = self.cover.pilot;
        let log_sizes = self.cover.log_sizes(probes)?;
        let mut open: Vec<_> = probes.chunks(pilot.dimension).zip(log_sizes.chunks(pilot.quantities())).collect();
        let mut failures = 0;
        let mut is_first = true;
        while self.cover.gaussians() < MOST_GAUSSIANS {
            let (patience, work) =
                if self.has_parts() { (FURTHER_PATIENCE, FURTHER_WORK) } else { (FIRST_PATIENCE, FIRST_WORK) };
            if failures >= patience || (self.work >= work && !is_first) {
                break;
            }
            let Some((probe, quantity)) = self.worst(&open) else { break };
            let part = Ascent { cover: &self.cover, quantity, free: self.free }.from(open.remove(probe).0)?;
            let gradients = if part.is_some() { 2 } else { 1 };
            self.work += (LINE_POINTS + gradients * (2 * self.free + LINE_POINTS)) as f64 * pilot.level.cost();
            failures = if part.is_some() { 0 } else { failures + 1 };
            is_first = false;
            part.map(|part| self.cover.add(part)).transpose()?;
        }
        Ok(())
    }

    /// The probe and the quantity that stand out most, if any does.
    fn worst(&self, probes: &[(&[f64], &[f64])]) -> Option<(usize, usize)> {
        let mut worst = None;
        let mut largest = OUTSTANDING;
        for (probe, (y, log_sizes)) in probes.iter().enumerate() {
            for (quantity, excess) in self.cover.excesses(y, log_sizes).into_iter().enumerate() {
                if excess > largest {
                    (worst, largest) = (Some((probe, quantity)), excess);
                }
            }
        }
        worst
    }
}
