//! Which cells to split, so that the error falls to a goal and is spread evenly.

use crate::{Address, Mesh};

/// The floor of the error density, as a share of its typical value.
const FLOOR: f64 = 0.05;

/// Raises the error density `ρ = η / volume^(1 + 2/d)` to a floor, so that every cell is refined in the end.
///
/// The floor is `share` times a twentieth of the density that would need as many cells if it were constant. Unlike the
/// mean of ρ, that density stays bounded at a singularity.
pub fn floored(errors: &mut [f64], volumes: &[f64], dimension: usize, share: f64) {
    let (power, whole): (fn(f64) -> f64, f64) = match dimension {
        2 => (|x| x * x, errors.iter().map(|error| error.sqrt()).sum()),
        _ => (|x| x * x.cbrt().powi(2), errors.iter().map(|error| error.powf(0.6)).sum()),
    };
    let per_volume = whole / volumes.iter().sum::<f64>();
    for (error, volume) in errors.iter_mut().zip(volumes) {
        *error = error.max(FLOOR * share * power(per_volume * volume));
    }
}

/// How often to halve each cell: the fewest splits that promise a total error of `goal`.
pub(crate) fn splits(mesh: &Mesh, errors: &[f64], goal: f64) -> Vec<u8> {
    // A child has 2^−(d+2) of a smooth cell's error, and more at a singularity, which further splits catch up with.
    let step = 2.0 * mesh.corners() as f64;
    let most = if mesh.dimension() == 2 { 3 } else { 2 };
    let count = |error: f64, limit: f64| {
        most.min(u8::from(error > limit) + u8::from(error > step * limit) + u8::from(error > step * step * limit))
    };
    // Each halving leaves a quarter of the error.
    let promise = |limit: f64| -> f64 {
        errors.iter().map(|&error| error * [1.0, 0.25, 0.0625, 0.015625][usize::from(count(error, limit))]).sum()
    };
    let mut high = errors.iter().copied().fold(0.0, f64::max);
    let mut low = goal.min(high) / errors.len() as f64 / 16.0;
    for _ in 0..14 {
        let middle = low * (high / low).sqrt();
        *if promise(middle) <= goal { &mut low } else { &mut high } = middle;
    }
    let cells = mesh.cells().iter().zip(errors);
    cells.map(|(cell, &error)| count(error, low).min(Address::DEEPEST - cell.address.depth)).collect()
}
