//! Quadrature rules.

use problem::Point;

/// Nodes and weights on `[0, 1]`.
type Rule = [(f64, f64); 3];

/// Gauss's rule with three nodes on `[0, 1]`, exact up to degree 5.
pub const GAUSS: Rule =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 4.0 / 9.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

/// Probes stay this far inside a cell, so that a jump along its side is not taken for one within.
pub const INSET: f64 = 1e-6;

/// Simpson's rule on `[0, 1]`. Its nodes at the ends see a jump wherever that is.
/// The weights keep it exact for cubics.
pub const SIMPSON: Rule = {
    let end = 1.0 / (24.0 * (0.5 - INSET) * (0.5 - INSET));
    [(INSET, end), (0.5, 1.0 - 2.0 * end), (1.0 - INSET, end)]
};

/// The rules on `[0, 1]` that integrate loads and goals over a piece of a cell.
#[derive(Clone, Copy, Debug)]
pub struct DataRule {
    /// The rule that gives the integral.
    pub gauss: &'static [(f64, f64)],
    /// A rule with nodes at the ends, which checks it.
    pub check: &'static [(f64, f64)],
    /// A piece is split where the two differ by more than this share of its integral.
    pub agreement: f64,
}

impl DataRule {
    /// Gauss's and Simpson's rules, which suit elements of a low degree.
    pub const THREE_POINTS: Self = Self { gauss: &GAUSS, check: &SIMPSON, agreement: 1e-3 };

    /// How many times as wide a piece may be as for three points, at the same density of points.
    pub(crate) fn width(self) -> f64 {
        self.gauss.len() as f64 / GAUSS.len() as f64
    }
}

/// The points of the reference cell at which a coefficient is read, and their weights.
#[derive(Clone, Debug)]
pub struct QuadratureRule {
    /// In 2-D the third coordinate is 0.
    pub points: Vec<Point>,
    /// They add up to 1.
    pub weights: Vec<f64>,
}

impl QuadratureRule {
    /// The product of a rule on `[0, 1]` along each axis, x fastest.
    pub fn tensor(dimension: usize, rule: &[(f64, f64)]) -> Self {
        let node = |mut index: usize| {
            let mut at = [0.0; 3];
            let mut weight = 1.0;
            for coordinate in &mut at[..dimension] {
                *coordinate = rule[index % rule.len()].0;
                weight *= rule[index % rule.len()].1;
                index /= rule.len();
            }
            (at, weight)
        };
        let (points, weights) = (0..rule.len().pow(dimension as u32)).map(node).unzip();
        Self { points, weights }
    }
}
