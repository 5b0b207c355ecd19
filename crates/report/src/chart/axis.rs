//! Axes, and the scales that they become once the data are known.

use super::ticks::{self, Ticks};
use crate::extent::extent;

/// Values that differ by less than this share of their size are drawn as one.
const LEAST_RELATIVE_SPAN: f64 = 1e-12;
/// Values that differ by less than this are drawn as one, since steps between them would underflow.
const LEAST_SPAN: f64 = 1e-290;
/// A single value of a smaller size is drawn as zero.
const LEAST_SIZE: f64 = 1e-280;
/// Values are clamped to this size, which keeps their differences finite.
const LARGEST: f64 = 1e307;

/// An axis as the caller asks for it.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub(crate) label: String,
    /// The base of a logarithmic axis.
    base: Option<f64>,
    integers: bool,
    range: Option<[f64; 2]>,
    included: Vec<f64>,
}

impl Axis {
    /// A linear axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    /// A logarithmic axis with ticks at powers of ten. Values that are not positive are left out.
    pub fn log(label: impl Into<String>) -> Self {
        Self { base: Some(10.0), ..Self::linear(label) }
    }

    /// A logarithmic axis with ticks at powers of two.
    pub fn log2(label: impl Into<String>) -> Self {
        Self { base: Some(2.0), ..Self::linear(label) }
    }

    /// Keeps the ticks of a linear axis on whole numbers.
    pub fn integers(self) -> Self {
        Self { integers: true, ..self }
    }

    /// Fixes both ends.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    /// Makes the axis reach `value`, whatever the data.
    pub fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    /// The scale that holds `values`, with the share `padding` of their span to spare at each end.
    pub(crate) fn fit(&self, values: impl IntoIterator<Item = f64>, padding: f64) -> Scale {
        let mut scale = Scale { base: self.base, integers: self.integers, low: 0.0, high: 1.0 };
        let fixed = self.range.and_then(|range| extent(range.map(|end| scale.transform(end)))).filter(|[a, b]| a < b);
        let values = values.into_iter().chain(self.included.iter().copied());
        let Some([low, high]) = fixed.or_else(|| extent(values.map(|value| scale.transform(value)))) else {
            return scale;
        };
        let size = low.abs().max(high.abs());
        let spare = if high - low > (LEAST_RELATIVE_SPAN * size).max(LEAST_SPAN) {
            if fixed.is_some() { 0.0 } else { padding * (high - low) }
        } else if self.base.is_some() || self.integers || size < LEAST_SIZE {
            1f64.max(1e-3 * size)
        } else {
            0.1 * size
        };
        scale.low = low - spare;
        scale.high = high + spare;
        scale
    }
}

/// An interval of transformed values: the values themselves, or their base-2 logarithms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    base: Option<f64>,
    integers: bool,
    pub low: f64,
    pub high: f64,
}

impl Scale {
    pub fn is_log(&self) -> bool {
        self.base.is_some()
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// The value or its logarithm; NaN for one that has no place on this kind of axis.
    pub fn transform(&self, value: f64) -> f64 {
        let transformed = if self.is_log() { value.log2() } else { value };
        if transformed.is_finite() { transformed.clamp(-LARGEST, LARGEST) } else { f64::NAN }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high end.
    pub fn position(&self, value: f64) -> f64 {
        (self.transform(value) - self.low) / self.span()
    }

    /// Widens the interval about its middle.
    pub fn widened(self, span: f64) -> Self {
        let spare = (span.min(2.0 * LARGEST) - self.span()).max(0.0) / 2.0;
        Self { low: self.low - spare, high: self.high + spare, ..self }
    }

    /// At most about `most` labelled ticks.
    pub fn ticks(&self, most: usize) -> Ticks {
        let mut ticks = match self.base {
            Some(base) => ticks::logarithmic(self.low, self.high, base, most.max(2)),
            None => ticks::linear(self.low, self.high, self.integers, most.max(2)),
        };
        let inside = |value: f64| (-ticks::SLACK..=1.0 + ticks::SLACK).contains(&self.position(value));
        ticks.major.retain(|tick| inside(tick.0));
        ticks.minor.retain(|&tick| inside(tick));
        ticks
    }
}
