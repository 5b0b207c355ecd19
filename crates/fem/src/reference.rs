//! Shape functions on the reference cell `[0, 1]^d`, each a product of one polynomial per axis.

use std::borrow::Borrow;

use problem::Point;

use crate::quadrature::{DataRule, QuadratureRule};

/// A number for each of an element's one-dimensional polynomials: their values at a point, or integrals against them.
pub type Factors = [f64; 10];

/// The polynomials on `[0, 1]` that shape functions are made of.
#[derive(Clone, Copy, Debug)]
pub struct Polynomials {
    /// Their values at a point.
    pub values: fn(f64) -> Factors,
    /// Their derivatives at a point.
    pub slopes: fn(f64) -> Factors,
    /// Their integrals.
    pub means: Factors,
}

/// The shape functions of an element, and its quadrature rule.
///
/// The first two polynomials are `1 − s` and `s`. Their products are the hats of the corners, which add up to 1, and which
/// [`assemble`](crate::assemble) and the residuals expect first. Any functions after the basis
/// enrich the basis: no solution contains them, but residuals are tested with them to estimate errors.
#[derive(Clone, Debug)]
pub struct ReferenceCell {
    dimension: usize,
    polynomials: Polynomials,
    /// For each function, its polynomial along each axis.
    functions: Vec<[usize; 3]>,
    basis: usize,
    quadrature: QuadratureRule,
    data_rule: DataRule,
    /// `[point][function]`.
    gradients: Vec<Point>,
}

impl ReferenceCell {
    /// Each of the `functions` names its polynomial along each axis. The first `basis` of them span the solution.
    pub fn new(
        dimension: usize,
        polynomials: Polynomials,
        functions: Vec<[usize; 3]>,
        basis: usize,
        quadrature: QuadratureRule,
    ) -> Self {
        let data_rule = DataRule::THREE_POINTS;
        let cell = Self { dimension, polynomials, functions, basis, quadrature, data_rule, gradients: Vec::new() };
        let gradients = cell.quadrature.points.iter().flat_map(|&at| cell.gradients_at(at)).collect();
        Self { gradients, ..cell }
    }

    /// The same with another rule for loads and goals than [`DataRule::THREE_POINTS`].
    #[must_use]
    pub fn with_data_rule(self, data_rule: DataRule) -> Self {
        Self { data_rule, ..self }
    }

    /// How loads and goals are integrated.
    #[inline]
    pub fn data_rule(&self) -> DataRule {
        self.data_rule
    }

    /// A functional's value for the constant 1, from its value at each function.
    pub fn total(&self, values: &[f64]) -> f64 {
        self.hats().map(|hat| values[hat]).sum()
    }

    /// The functions that add up to 1. The first of all functions is one of them.
    pub fn hats(&self) -> impl Iterator<Item = usize> {
        let is_hat = |function: &usize| self.functions[*function][..self.dimension].iter().all(|&factor| factor < 2);
        (0..self.functions.len()).filter(is_hat)
    }

    /// 2 or 3.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of corners, and so of hats.
    #[inline]
    pub fn corners(&self) -> usize {
        1 << self.dimension
    }

    /// The number of functions that span the solution.
    #[inline]
    pub fn basis(&self) -> usize {
        self.basis
    }

    /// The number of all functions.
    #[inline]
    pub fn functions(&self) -> usize {
        self.functions.len()
    }

    /// The one-dimensional factors of the functions.
    pub fn polynomials(&self) -> &Polynomials {
        &self.polynomials
    }

    /// Where the coefficient is read.
    #[inline]
    pub fn quadrature(&self) -> &QuadratureRule {
        &self.quadrature
    }

    /// The gradients at the quadrature points, as `[point][function]`.
    #[inline]
    pub fn gradients(&self) -> &[Point] {
        &self.gradients
    }

    /// For each function, the product of its factors along the axes.
    #[inline]
    pub fn products(&self, factors: impl Borrow<[Factors; 3]> + Clone) -> impl Iterator<Item = f64> + Clone {
        let is_flat = self.dimension == 2;
        let product = move |&[i, j, k]: &[usize; 3]| {
            let factors = factors.borrow();
            factors[0][i] * factors[1][j] * if is_flat { 1.0 } else { factors[2][k] }
        };
        self.functions.iter().map(product)
    }

    /// The value of each function.
    #[inline]
    pub fn values_at(&self, at: Point) -> impl Iterator<Item = f64> + Clone {
        self.products(at.map(self.polynomials.values))
    }

    /// The gradient of each function.
    pub fn gradients_at(&self, at: Point) -> Vec<Point> {
        let mut gradients = vec![[0.0; 3]; self.functions()];
        for axis in 0..self.dimension {
            let mut factors = at.map(self.polynomials.values);
            factors[axis] = (self.polynomials.slopes)(at[axis]);
            gradients.iter_mut().zip(self.products(factors)).for_each(|(gradient, slope)| gradient[axis] = slope);
        }
        gradients
    }
}
