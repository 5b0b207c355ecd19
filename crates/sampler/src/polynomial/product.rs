//! A product of Hermite polynomials, one per input.

use serde::{Deserialize, Serialize};

/// The highest total degree of a product.
pub(super) const MOST_DEGREE: usize = 6;
/// Products are made of this many leading inputs at most.
pub(super) const MOST_INPUTS: usize = 1 << u8::BITS;

/// `Π_j H_(α_j)(u_j)`, where the `H_k` are orthonormal under the standard Gaussian. The default is the constant 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "Vec<u8>", try_from = "Vec<u8>")]
pub(super) struct Product {
    degree: u8,
    /// Input `j` appears `α_j` times, in rising order. Zeros fill the rest.
    inputs: [u8; MOST_DEGREE],
}

/// `H_degree(u_input)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Factor {
    pub(super) input: usize,
    pub(super) degree: usize,
}

impl Product {
    /// The product in which each input has the degree of how often it is listed.
    pub(super) fn of(inputs: &[usize]) -> Self {
        inputs.iter().fold(Self::default(), |product, &input| product.raised(input))
    }

    /// The total degree.
    pub(super) fn degree(&self) -> usize {
        self.degree.into()
    }

    /// The degree in one input.
    pub(super) fn degree_in(&self, input: usize) -> usize {
        self.listed().iter().filter(|&&other| usize::from(other) == input).count()
    }

    /// The product with one degree more in `input`. The total degree must be below `MOST_DEGREE`.
    pub(super) fn raised(mut self, input: usize) -> Self {
        let mut place = self.degree();
        while place > 0 && usize::from(self.inputs[place - 1]) > input {
            self.inputs[place] = self.inputs[place - 1];
            place -= 1;
        }
        self.inputs[place] = input as u8;
        self.degree += 1;
        self
    }

    /// The product with one degree less in `input`.
    pub(super) fn lowered(mut self, input: usize) -> Self {
        if let Some(place) = self.listed().iter().position(|&other| usize::from(other) == input) {
            self.inputs.copy_within(place + 1.., place);
            self.inputs[MOST_DEGREE - 1] = 0;
            self.degree -= 1;
        }
        self
    }

    /// The factors that are not constant, by rising input.
    pub(super) fn factors(&self) -> impl Iterator<Item = Factor> {
        self.listed().chunk_by(u8::eq).map(|run| Factor { input: run[0].into(), degree: run.len() })
    }

    /// The product without its last factor, and that factor.
    pub(super) fn split(&self) -> (Self, Factor) {
        let last = self.factors().last().unwrap_or_default();
        let mut stem = *self;
        stem.degree -= last.degree as u8;
        stem.inputs[usize::from(stem.degree)..].fill(0);
        (stem, last)
    }

    /// The mean if the inputs are independent centred Gaussians of this variance `v`:
    /// `E[H_k] = (v − 1)^(k/2) (k − 1)!! / √k!` for an even `k`, and zero for an odd one.
    pub(super) fn mean(&self, variance: f64) -> f64 {
        let step = |k: usize| (variance - 1.0) * ((k - 1) as f64 / k as f64).sqrt();
        let of_factor = |Factor { degree, .. }| match degree % 2 {
            0 => (2..=degree).step_by(2).map(step).product(),
            _ => 0.0,
        };
        self.factors().map(of_factor).product()
    }

    fn listed(&self) -> &[u8] {
        &self.inputs[..self.degree()]
    }
}

impl From<Product> for Vec<u8> {
    fn from(product: Product) -> Self {
        product.listed().to_vec()
    }
}

impl TryFrom<Vec<u8>> for Product {
    type Error = &'static str;

    fn try_from(inputs: Vec<u8>) -> Result<Self, Self::Error> {
        if inputs.len() > MOST_DEGREE {
            return Err("a polynomial's degree is too high");
        }
        Ok(inputs.into_iter().fold(Self::default(), |product, input| product.raised(input.into())))
    }
}
