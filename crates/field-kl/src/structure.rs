//! A kernel as a function of the lag, in the user's coordinates.

use problem::{Fault, Kernel, Point};

use crate::profile::{self, Profile};

/// One structure of a covariance, ready to be evaluated.
#[derive(Debug)]
pub struct Structure {
    kernel: Kernel,
    axes: [Point; 3],
    profile: Profile,
}

impl Structure {
    /// Prepares a kernel that the problem file's table of this key states.
    ///
    /// # Errors
    /// If its smoothness is below 0.01.
    pub fn new(kernel: &Kernel, table: &str) -> Result<Self, Fault> {
        profile::check_smoothness(kernel, table)?;
        Ok(Self { kernel: *kernel, axes: kernel.axes(), profile: Profile::new(kernel.family, kernel.smoothness) })
    }

    /// The covariance of the field at two points.
    #[inline]
    pub fn between(&self, from: Point, to: Point) -> f64 {
        let along = |axis: Point| (0..3).map(|i| axis[i] * (to[i] - from[i])).sum::<f64>();
        self.kernel.variance * self.profile.at(std::array::from_fn(|i| along(self.axes[i]) / self.kernel.lengths[i]))
    }
}
