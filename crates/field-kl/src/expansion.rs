//! A field as plain data. These types are the stored format.

use problem::{Expr, Point};
use serde::{Deserialize, Serialize};

use crate::basis::Degrees;
use crate::frame::Frame;
use crate::shape::Shape;

/// The root mean square by which leaving out polynomials may change the field, in its standard deviations.
const TRIM_TOLERANCE: f64 = 1e-8;

/// Term j is its polynomial in `blocks` plus `Σ_f mode_weights[j, f] · functions[f]`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Expansion {
    pub frame: Frame,
    pub constant_deviation: f64,
    /// The λ_j, one per term.
    pub eigenvalues: Vec<f64>,
    /// The integral over the box of the variance before truncation, without a separate constant term.
    pub total_variance: f64,
    pub energy: f64,
    pub basis_error: f64,
    pub warnings: Vec<String>,
    pub blocks: Vec<Block>,
    pub functions: Functions,
    /// The functions' weights in the terms, a row per term. Without them, expressions are the terms themselves and
    /// sections have no part in them.
    pub mode_weights: Option<Vec<f64>>,
    /// The kriging mean less the prior mean, as a combination of the functions. `None` without measurements.
    pub mean_weights: Option<Vec<f64>>,
}

/// What a field is made of besides polynomials.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Functions {
    /// Formulas in the user's coordinates.
    Expressions(Vec<Expr>),
    /// The correlation with each of the `sites`, which are in the cube's coordinates.
    Sections { shape: Shape, constant_share: f64, sites: Vec<Point> },
}

/// Terms that are combinations of the same products of Legendre polynomials, each scaled to a mean square of 1.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Block {
    pub terms: Vec<u32>,
    pub degrees: Vec<Degrees>,
    /// The coefficients of the products, a row per term.
    pub coefficients: Vec<f64>,
}

impl Functions {
    /// See [`Shape::has_cross`].
    pub fn has_cross(&self) -> bool {
        matches!(self, Self::Sections { shape, .. } if shape.has_cross())
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Expressions(expressions) => expressions.len(),
            Self::Sections { sites, .. } => sites.len(),
        }
    }
}

impl Expansion {
    /// The root mean square over the box of the terms' standard deviation.
    pub fn deviation(&self) -> f64 {
        // The polynomials alone are far larger where sections cancel them, and the eigenvalues can overflow.
        let of_polynomials: f64 =
            self.blocks.iter().flat_map(|block| &block.coefficients).map(|value| value * value).sum();
        of_polynomials.min(self.eigenvalues.iter().sum::<f64>() / self.frame.volume()).sqrt()
    }

    /// Whether the parts fit each other, so that evaluating them is safe.
    pub fn is_consistent(&self) -> bool {
        let terms = self.eigenvalues.len();
        let functions = self.functions.len();
        let fits = |weights: &Option<Vec<f64>>, count| weights.as_ref().is_none_or(|weights| weights.len() == count);
        let block_fits = |block: &Block| {
            !block.degrees.is_empty()
                && block.coefficients.len() == block.terms.len() * block.degrees.len()
                && block.terms.iter().all(|&term| (term as usize) < terms)
        };
        let functions_fit = match &self.functions {
            Functions::Expressions(_) => self.mode_weights.is_some() || functions == terms,
            Functions::Sections { shape, .. } => shape.is_supported(),
        };
        (1..=3).contains(&self.frame.dimension)
            && functions_fit
            && fits(&self.mode_weights, terms * functions)
            && fits(&self.mean_weights, functions)
            && self.blocks.iter().all(block_fits)
    }
}

impl Block {
    /// The variance that the terms give to the coefficient of each product.
    pub fn variances(&self) -> Vec<f64> {
        let mut variances = vec![0.0; self.degrees.len()];
        for term in self.coefficients.chunks(self.degrees.len()) {
            variances.iter_mut().zip(term).for_each(|(variance, coefficient)| *variance += coefficient * coefficient);
        }
        variances
    }

    /// The block without the products that are negligible, taken together, in a field of this standard `deviation`.
    pub fn trimmed(self, deviation: f64) -> Self {
        let variances = self.variances();
        let mut kept: Vec<usize> = (0..variances.len()).collect();
        kept.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
        let mut allowance = (TRIM_TOLERANCE * deviation).powi(2);
        while kept.len() > 1
            && let Some(last) = kept.pop_if(|last| variances[*last] <= allowance)
        {
            allowance -= variances[last];
        }
        kept.sort_unstable();
        let rows = self.coefficients.chunks(variances.len());
        Self {
            degrees: kept.iter().map(|&at| self.degrees[at]).collect(),
            coefficients: rows.flat_map(|term| kept.iter().map(|&at| term[at])).collect(),
            terms: self.terms,
        }
    }
}
