//! The taps that turn white noise into the spline coefficients of one band.
//!
//! Their transform is the root of the band's density over the spline's transform. They are cut off at a radius, scaled
//! to the band's variance, and transformed back to see what that has done to the spectrum.

use std::f64::consts::{PI, TAU};

use field_kl::dense::{Matrix, contract};

use super::spectrum::{Spectrum, spacing};
use crate::kernels::convolution::is_within;
use crate::lattice::spline;

/// The largest radius, and the wavenumbers along each axis that it takes. The second pair is for a spectrum that oscillates.
const SIZES: [(usize, usize); 2] = [(20, 32), (36, 48)];
/// The taps that are cut off may have this share of the norm of all, which is about the error in the band's correlation.
const LOST_SHARE: f64 = 6e-4;
/// An error in the whole correlation below this is not worth further taps, up to the share `MOST_LOST_SHARE`. The
/// second is for a spectrum that oscillates.
const NEGLIGIBLE: [f64; 2] = [4e-6, 3e-4];
const MOST_LOST_SHARE: f64 = 0.02;
/// The defect is judged by averages whose widths rise by √2 from a quarter of the spacing, in this many steps.
const AVERAGES: i32 = 14;

/// The filter of a band, for a structure of variance 1.
#[derive(Debug)]
pub(crate) struct Filter {
    pub radius: usize,
    /// The most by which the variance of a value, or of an average of any width, differs from the band's.
    pub defect: f64,
    /// The taps at offsets from 0 to `side − 1`, with the first axis running fastest.
    taps: Vec<f64>,
    side: usize,
}

/// All triples of indices below `side` in this many dimensions, with the first running fastest.
fn indices(dimension: usize, side: usize) -> impl Iterator<Item = [usize; 3]> + Clone {
    let [_, rows, planes] = std::array::from_fn(|axis| if axis < dimension { side } else { 1 });
    (0..planes).flat_map(move |z| (0..rows).flat_map(move |y| (0..side).map(move |x| [x, y, z])))
}

fn squared(offset: [usize; 3]) -> usize {
    offset.iter().map(|n| n * n).sum()
}

impl Filter {
    pub fn new(spectrum: &Spectrum, depth: usize) -> Self {
        let dimension = spectrum.dimension;
        let kind = usize::from(spectrum.oscillates_in(depth));
        let (largest, count) = SIZES[kind];
        let side = largest + 1;
        // On the midpoints of equal steps, a wavevector's length follows from a small integer: its shell.
        let step = PI / count as f64;
        let wavenumber = |index: usize| (index as f64 + 0.5) * step;
        let shell = |index: [usize; 3]| index.iter().map(|i| i * (i + 1) / 2).sum::<usize>();
        let radius_of = |shell: usize| step * (2.0 * shell as f64 + 0.25 * dimension as f64).sqrt();
        let scale = (TAU / spacing(depth)).powf(0.5 * dimension as f64);
        let amplitudes: Vec<f64> = (0..=dimension * count * (count - 1) / 2)
            .map(|shell| scale * spectrum.amplitude(radius_of(shell) / spacing(depth), depth))
            .collect();
        let wanted: Vec<f64> = indices(dimension, count).map(|index| amplitudes[shell(index)]).collect();
        let mean_square = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64;
        let variance = mean_square(&wanted);

        let wave = |index: usize, offset: usize| (wavenumber(index) * offset as f64).cos();
        let of_spline: Vec<f64> = (0..count).map(|index| spline::transform(wavenumber(index))).collect();
        let along_all =
            |map: Matrix, values: &[f64]| (0..dimension).fold(values.to_vec(), |all, _| contract(&all, &map));
        let mut taps =
            along_all(Matrix::from_fn(count, side, |k, n| wave(k, n) / (count as f64 * of_spline[k])), &wanted);
        let radius = radius(dimension, side, &taps, (NEGLIGIBLE[kind] / variance).clamp(LOST_SHARE, MOST_LOST_SHARE));
        let outside = taps.iter_mut().zip(indices(dimension, side)).filter(|(_, at)| !is_within(squared(*at), radius));
        outside.for_each(|(tap, _)| *tap = 0.0);

        let back = |n: usize, k: usize| if n == 0 { of_spline[k] } else { 2.0 * wave(k, n) * of_spline[k] };
        let reached = along_all(Matrix::from_fn(side, count, back), &taps);
        let gain = Some(variance / mean_square(&reached)).filter(|gain| gain.is_finite()).unwrap_or(0.0);
        taps.iter_mut().for_each(|tap| *tap *= gain.sqrt());

        let ripples: Vec<f64> = (0..count).map(|index| spline::ripple(wavenumber(index))).collect();
        let mut errors = vec![0.0; amplitudes.len()];
        let mut ripple = 0.0;
        for ((index, wanted), reached) in indices(dimension, count).zip(&wanted).zip(&reached) {
            errors[shell(index)] += gain * reached * reached - wanted * wanted;
            ripple += dimension as f64 * ripples[index[0]] * wanted * wanted;
        }
        let of_average = |steps: i32| {
            let squared_width = 2f64.powi(steps - 4);
            let weighted = |(shell, error): (usize, &f64)| error * (-squared_width * radius_of(shell).powi(2)).exp();
            errors.iter().enumerate().map(weighted).sum::<f64>().abs()
        };
        let defect = (ripple + (0..AVERAGES).map(of_average).fold(0.0, f64::max)) / wanted.len() as f64;
        Self { radius, defect, taps, side }
    }

    /// The tap at offsets that are not negative.
    pub fn tap(&self, [x, y, z]: [usize; 3]) -> f64 {
        self.taps[x + self.side * (y + self.side * z)]
    }
}

/// The least radius beyond which the taps have at most this `share` of their norm, or else the largest.
fn radius(dimension: usize, side: usize, taps: &[f64], share: f64) -> usize {
    let mut shells = vec![0.0; dimension * side * side];
    for (offset, tap) in indices(dimension, side).zip(taps) {
        let copies = 1 << offset.iter().filter(|&&n| n > 0).count();
        shells[squared(offset)] += f64::from(copies) * tap * tap;
    }
    let allowed = share * share * shells.iter().sum::<f64>();
    let beyond = |radius: usize| shells.iter().skip(radius * (radius + 1) + 1).sum::<f64>();
    (1..side).find(|&radius| beyond(radius) <= allowed).unwrap_or(side - 1)
}
