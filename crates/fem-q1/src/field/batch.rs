//! The Gaussian inputs of some samples.

use sampler::Tail;

/// Whether the field's constant term is among a sample's inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ConstantInput {
    /// It is held at zero.
    Absent,
    /// The first input, times this standard deviation, is added to `log a` everywhere.
    First { deviation: f64 },
}

impl ConstantInput {
    /// The first input, unless the field has no constant term.
    pub(crate) fn sampled(deviation: f64) -> Self {
        if deviation > 0.0 { Self::First { deviation } } else { Self::Absent }
    }

    pub(crate) fn deviation(self) -> Option<f64> {
        match self {
            Self::Absent => None,
            Self::First { deviation } => Some(deviation),
        }
    }

    /// A level's identity, from the hash of its key.
    pub(crate) fn identity(self, key: impl std::fmt::Display) -> String {
        format!("{key}{}", if self == Self::Absent { "" } else { " with the constant term" })
    }

    /// The inputs that it takes.
    pub(crate) fn inputs(self) -> usize {
        usize::from(self != Self::Absent)
    }
}

/// A row of inputs for each sample.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    inputs: &'a [f64],
    /// The distance from one row to the next.
    stride: usize,
    /// The inputs of each row that are read.
    width: usize,
    pub(crate) rows: usize,
    pub(crate) constant: ConstantInput,
    /// The further inputs of each sample. Empty if they are all zero.
    pub(crate) tails: &'a [Tail],
}

impl<'a> Batch<'a> {
    /// One sample without inputs.
    pub(crate) const SINGLE: Self =
        Self { inputs: &[], stride: 0, width: 0, rows: 1, constant: ConstantInput::Absent, tails: &[] };

    pub(crate) fn new(inputs: &'a [f64], rows: usize, constant: ConstantInput) -> Self {
        let width = inputs.len() / rows.max(1);
        Self { inputs, stride: width, width, rows, constant, tails: &[] }
    }

    pub(crate) fn with_tails(self, tails: &'a [Tail]) -> Self {
        Self { tails, ..self }
    }

    /// Whether all samples are the same, since nothing is random.
    pub(crate) fn is_deterministic(self) -> bool {
        self.inputs.is_empty()
    }

    /// The same samples with only the constant term's input and this many more.
    pub(crate) fn leading(self, inputs: usize) -> Self {
        Self { width: self.width.min(self.constant.inputs() + inputs), ..self }
    }

    #[inline(always)]
    pub(crate) fn row(self, row: usize) -> &'a [f64] {
        &self.inputs[row * self.stride..][..self.width]
    }

    /// Parts of at most `rows` rows.
    pub(crate) fn chunks(self, rows: usize) -> impl Iterator<Item = Batch<'a>> {
        (0..self.rows).step_by(rows).map(move |first| {
            let rows = rows.min(self.rows - first);
            let tails = self.tails.get(first..first + rows).unwrap_or(&[]);
            Batch { tails, inputs: &self.inputs[first * self.stride..][..rows * self.stride], rows, ..self }
        })
    }
}
