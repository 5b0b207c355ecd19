//! A kernel's correlation at unit lengths, as a function of the lag along its own axes.

use problem::{Family, Fault, Kernel, Point};

use crate::matern::{LEAST_SMOOTHNESS, Matern};

/// The correlation of one family and smoothness.
#[derive(Debug)]
pub(crate) struct Profile {
    family: Family,
    pub matern: Matern,
}

impl Profile {
    pub fn new(family: Family, smoothness: Option<f64>) -> Self {
        Self { family, matern: Matern::new(smoothness) }
    }

    #[inline(always)]
    pub fn at(&self, [u, v, w]: Point) -> f64 {
        let squared = u * u + v * v + w * w;
        match self.family {
            Family::Spherical if squared < 1.0 => 1.0 - squared.sqrt() * (1.5 - 0.5 * squared),
            Family::Spherical => 0.0,
            Family::SeparableExponential => (-u.abs() - v.abs() - w.abs()).exp(),
            Family::Matern => self.matern.at(squared),
        }
    }

    /// The distance beyond which the correlation is zero, or below rounding.
    pub fn reach(&self) -> f64 {
        if self.family == Family::Spherical { 1.0 } else { self.matern.reach() }
    }
}

/// Refuses a kernel that is too rough to be evaluated. `table` is the key of the table that states it.
pub(crate) fn check_smoothness(kernel: &Kernel, table: &str) -> Result<(), Fault> {
    if kernel.smoothness.is_some_and(|smoothness| smoothness < LEAST_SMOOTHNESS) {
        let message =
            format!("a smoothness below {LEAST_SMOOTHNESS} is as good as white noise, which has no expansion");
        let help = "use a larger one: 0.5 is the exponential kernel";
        return Err(Fault::new(format!("{table}.smoothness"), message, help));
    }
    Ok(())
}
