//! How other programs state a kernel's lengths and angles, and what those are in ours.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, SQRT_2, TAU};

use crate::model::field::turned_axes;
use crate::model::geometry::Point;

/// A kernel as the file names it. The Matérn kernel of smoothness 1/2 is scaled unlike the exponential one elsewhere.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum KernelName {
    Matern,
    Exponential,
    Gaussian,
    Spherical,
    SeparableExponential,
}

pub(super) const KERNELS: [(&str, KernelName); 5] = [
    ("matern", KernelName::Matern),
    ("exponential", KernelName::Exponential),
    ("gaussian", KernelName::Gaussian),
    ("spherical", KernelName::Spherical),
    ("separable-exponential", KernelName::SeparableExponential),
];

/// The program in whose terms `length` and `angle` are written.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Convention {
    #[default]
    Own,
    GsTools,
    Gstat,
    Gslib,
}

pub(super) const CONVENTIONS: [(&str, Convention); 4] = [
    ("mlqmc", Convention::Own),
    ("gstools", Convention::GsTools),
    ("gstat", Convention::Gstat),
    ("gslib", Convention::Gslib),
];

impl Convention {
    /// The name of the program.
    pub(super) fn program(self) -> &'static str {
        match self {
            Self::Own => "mlqmc",
            Self::GsTools => "GSTools",
            Self::Gstat => "gstat",
            Self::Gslib => "GSLIB",
        }
    }

    /// Our length over the program's, or `None` if it lacks the kernel. The comments give its correlation at
    /// `d = r / its length`, or its argument of the Matérn function.
    pub(super) fn length_factor(self, kernel: KernelName, smoothness: f64) -> Option<f64> {
        match (self, kernel) {
            (Self::Own, _) | (_, KernelName::Spherical) => Some(1.0),
            (_, KernelName::SeparableExponential) | (Self::Gslib, KernelName::Matern) => None,
            (Self::GsTools | Self::Gstat, KernelName::Exponential) => Some(1.0),
            (Self::Gslib, KernelName::Exponential) => Some(1.0 / 3.0), // exp(−3d)
            (Self::GsTools, KernelName::Gaussian) => Some(FRAC_2_PI.sqrt()), // exp(−π d²/4)
            (Self::Gstat, KernelName::Gaussian) => Some(FRAC_1_SQRT_2), // exp(−d²)
            (Self::Gslib, KernelName::Gaussian) => Some(6f64.sqrt().recip()), // exp(−3d²)
            (Self::GsTools, KernelName::Matern) => Some(SQRT_2),       // √ν d
            (Self::Gstat, KernelName::Matern) => Some((2.0 * smoothness).sqrt()), // d
        }
    }

    /// Our three turns, in degrees, for the program's three angles.
    pub(super) fn turns(self, angles: [f64; 3]) -> [f64; 3] {
        let turns = match self {
            Self::Own => angles,
            Self::GsTools => from_fixed_axes(angles.map(|radians| (radians % TAU).to_degrees())),
            // The azimuth runs clockwise from y, and a positive dip raises the first axis.
            Self::Gstat | Self::Gslib => [90.0 - angles[0], -angles[1], angles[2]],
        };
        // Adding zero turns −0 into 0, so that both hash alike.
        turns.map(|degrees| degrees + 0.0)
    }
}

/// Our turns for turns about the fixed axes z, y and x, in that order: `Rz(a) Ry(b) Rx(c) = Rx(γ) Ry(β) Rz(α)`.
fn from_fixed_axes(degrees: [f64; 3]) -> [f64; 3] {
    if degrees[1..] == [0.0; 2] {
        return degrees;
    }
    // The inverse, Rz(−α) Ry(−β) Rx(−γ), is in our order, and its rows are the axes that are sought.
    let inverse = turned_axes(degrees.map(|angle| -angle));
    let first = inverse.map(|column| column[0]);
    let second = inverse.map(|column| column[1]);
    let about_z = first[1].atan2(first[0]).to_degrees();
    let about_second = (-first[2]).atan2(first[0].hypot(first[1])).to_degrees();
    // The last turn is measured from where the other two lead, which holds also if the first axis is vertical.
    let so_far = turned_axes([about_z, about_second, 0.0]);
    let along = |axis: Point| (0..3).map(|i| axis[i] * second[i]).sum::<f64>();
    [about_z, about_second, along(so_far[2]).atan2(along(so_far[1])).to_degrees()]
}
