//! Which cells to split, so that the error falls to a goal and is spread evenly.

use crate::address::Address;
use crate::mesh::Mesh;

/// The floor of the error density, as a share of its typical value.
const FLOOR: f64 = 0.05;

/// Steps of the bisection for the error above which a cell is split.
const BISECTIONS: usize = 14;

/// That bisection starts this many times below the goal's share per cell.
const LOWEST_LIMIT: f64 = 16.0;

/// Errors of the form `η = ρ h^(p+d)` in each cell, with a density ρ that does not depend on the mesh.
#[derive(Clone, Copy, Debug)]
pub struct ErrorLaw {
    /// The dimension `d`.
    pub dimension: usize,
    /// The order `p`.
    pub order: u32,
}

impl ErrorLaw {
    /// `d / (p + d)`.
    pub fn exponent(self) -> f64 {
        self.dimension as f64 / (self.order as usize + self.dimension) as f64
    }

    /// `∫ ρ^exponent`, which is `Σ η^exponent`. It sets how many cells an error takes at best.
    pub fn density_norm(self, errors: &[f64]) -> f64 {
        match self.exponent() {
            0.5 => errors.iter().map(|error| error.sqrt()).sum(),
            exponent => errors.iter().map(|error| error.powf(exponent)).sum(),
        }
    }

    /// Raises the density to a floor, so that every cell is refined in the end.
    ///
    /// The floor is `share` times a twentieth of the density that would need as many cells if it were constant. Unlike
    /// the mean of ρ, that density stays bounded at a singularity.
    pub fn raise_to_floor(self, errors: &mut [f64], volumes: &[f64], share: f64) {
        let per_volume = self.density_norm(errors) / volumes.iter().sum::<f64>();
        for (error, volume) in errors.iter_mut().zip(volumes) {
            let norm = per_volume * volume;
            let side = if self.dimension == 2 { norm.sqrt() } else { norm.cbrt() };
            let power = if self.order as usize == self.dimension { norm } else { side.powi(self.order as i32) };
            *error = error.max(FLOOR * share * (norm * power));
        }
    }

    /// How often to halve each cell: the fewest splits that promise a total error of `goal`. A cell is also halved once if
    /// its error exceeds the share `reach` of the limit for that.
    pub(crate) fn splits(self, mesh: &Mesh, errors: &[f64], goal: f64, reach: f64) -> Vec<u8> {
        let kept = 0.5f64.powi(self.order as i32);
        let kept_after = [1.0, kept, kept * kept, kept * kept * kept];
        // A child has 2^−(p+d) of a smooth cell's error, and more at a singularity, which further splits catch up with.
        let step = 0.5 * mesh.corners() as f64 / kept;
        let most = if self.dimension == 2 { 3 } else { 2 };
        let count = |error: f64, limit: f64| {
            most.min(u8::from(error > limit) + u8::from(error > step * limit) + u8::from(error > step * step * limit))
        };
        let promise = |limit: f64| -> f64 {
            errors.iter().map(|&error| error * kept_after[usize::from(count(error, limit))]).sum()
        };
        let mut high = errors.iter().copied().fold(0.0, f64::max);
        let mut low = goal.min(high) / errors.len() as f64 / LOWEST_LIMIT;
        for _ in 0..BISECTIONS {
            let middle = low * (high / low).sqrt();
            *if promise(middle) <= goal { &mut low } else { &mut high } = middle;
        }
        let cells = mesh.cells().iter().zip(errors);
        cells
            .map(|(cell, &error)| {
                count(error, low).max(u8::from(error > reach * low)).min(Address::DEEPEST - cell.address.depth)
            })
            .collect()
    }
}
