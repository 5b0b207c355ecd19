//! Finished samples.

use serde::{Deserialize, Serialize};

/// Consecutive samples of one series. Row `j` is sample `first + j`, as [`Points`](crate::Points) counts them.
///
/// The values are the levels' own: without the weight, and without the model's constant term.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Block {
    /// The fine level.
    pub level: usize,
    /// The number of replicates that the rows cycle through.
    pub replicates: usize,
    /// The number of the first sample.
    pub first: u64,
    /// The importance weights.
    pub weights: Vec<f64>,
    /// The fine level's values, a column per quantity.
    pub fine: Vec<Vec<f64>>,
    /// The baseline's values, a column per quantity. No columns if there is no baseline.
    pub coarse: Vec<Vec<f64>>,
    /// The values of the series' polynomial control, a column per quantity. Their mean is zero, and they are subtracted
    /// after the weighting. No columns if there is no such control.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub control: Vec<Vec<f64>>,
}

impl Block {
    /// The number of samples.
    pub fn size(&self) -> usize {
        self.weights.len()
    }

    /// Fine less coarse in one row, without the weight.
    #[inline]
    pub fn difference(&self, quantity: usize, row: usize) -> f64 {
        self.fine[quantity][row] - self.coarse.get(quantity).map_or(0.0, |column| column[row])
    }

    /// Each replicate's estimate of the term's mean from its first `points` points. The block must start at sample 0.
    pub fn replicate_means(&self, quantity: usize, points: usize) -> Vec<f64> {
        let mut means = vec![0.0; self.replicates];
        for row in 0..points * self.replicates {
            means[row % self.replicates] += self.weights[row] * self.difference(quantity, row) / points as f64;
        }
        means
    }

    /// Adds the samples that follow this block's.
    pub fn append(&mut self, next: &Block) {
        self.weights.extend(&next.weights);
        for (columns, more) in
            [(&mut self.fine, &next.fine), (&mut self.coarse, &next.coarse), (&mut self.control, &next.control)]
        {
            columns.iter_mut().zip(more).for_each(|(column, more)| column.extend(more));
        }
    }
}
