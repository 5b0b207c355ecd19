//! A quantity's samples, standardised and sorted.

/// The independent scramblings of every series for a distribution.
pub(super) const REPLICATES: usize = 16;
/// Values that vary by less than this share of their size differ by rounding alone.
pub(super) const ROUNDING: f64 = 1e-11;

/// Values in rising order, each with its replicate.
pub(super) type Sorted = Vec<(f64, u8)>;

/// A quantity's values are handled as `(Q − centre) / unit`, so that no square overflows or cancels.
#[derive(Clone, Copy)]
pub(super) struct Standardisation {
    pub(super) centre: f64,
    pub(super) unit: f64,
}

impl Standardisation {
    /// Centres the values and scales them to [−1, 1]. `None` if they do not vary beyond rounding.
    pub(super) fn around(values: &[f64]) -> Option<Self> {
        let centre = values.iter().map(|value| value / values.len() as f64).sum::<f64>();
        let unit = values.iter().map(|value| (value - centre).abs()).fold(0.0, f64::max);
        (unit > ROUNDING * centre.abs()).then_some(Self { centre, unit })
    }

    /// Standardises and sorts values that cycle through the replicates.
    pub(super) fn sorted(&self, values: &[f64]) -> Sorted {
        let pair = |(row, value): (usize, &f64)| ((value - self.centre) / self.unit, (row % REPLICATES) as u8);
        let mut pairs: Sorted = values.iter().enumerate().map(pair).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs
    }
}
