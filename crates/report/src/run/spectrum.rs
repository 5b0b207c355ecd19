//! The terms of the random field.

use crate::chart::axis::Axis;
use crate::chart::plot::Plot;
use crate::chart::series::Series;
use crate::page::Page;
use crate::round::percent;

/// More terms than this are plotted on a logarithmic axis.
const MOST_LINEAR_TERMS: usize = 12;

/// The variance in each term of the field.
#[derive(Clone, Debug, Default)]
pub struct Spectrum {
    /// The eigenvalues, largest first.
    pub eigenvalues: Vec<f64>,
    /// The share of the field's variance that the terms hold together.
    pub energy: f64,
    /// Whether they are only the leading part of a field that is sampled whole.
    pub is_whole: bool,
}

impl Spectrum {
    pub(super) fn section(&self, page: Page) -> Page {
        let count = self.eigenvalues.len();
        let x = || if count > MOST_LINEAR_TERMS { Axis::log("term") } else { Axis::linear("term").integers() };
        let terms = || (1..).map(f64::from);
        let eigenvalues = terms().zip(&self.eigenvalues).map(|(term, &eigenvalue)| [term, eigenvalue]);
        let shares = terms().zip(self.kept()).map(|(term, share)| [term, 100.0 * share]);
        let kept = Axis::linear("% of the variance").including(0.0).including(100.0);
        let figures = [
            Plot::new(x(), Axis::log("eigenvalue")).series(Series::line("", eigenvalues)).title("Eigenvalues").svg(),
            Plot::new(x(), kept).series(Series::line("", shares)).title("Variance kept up to a term").svg(),
        ];
        let terms = if count == 1 { "one term, which holds".to_owned() } else { format!("{count} terms, which hold") };
        let share = percent(self.energy);
        let caption = if self.is_whole {
            format!(
                "The field is sampled whole. Its longest waves are {terms} {share} of its variance, before any \
                 measurements. Each level adds the shorter waves that its cells resolve, and the errors include the rest."
            )
        } else {
            format!(
                "The field is cut off after {terms} {share} of its variance. The answers and their errors are those of \
                 this truncated field."
            )
        };
        page.heading("Spectrum").figures(figures, caption)
    }

    /// The share of the variance in the first 1, 2, ... terms.
    fn kept(&self) -> impl Iterator<Item = f64> {
        let unit = self.energy / self.eigenvalues.iter().sum::<f64>();
        self.eigenvalues.iter().scan(0.0, move |sum, eigenvalue| {
            *sum += eigenvalue;
            Some(*sum * unit)
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_kept_share_ends_at_the_energy() {
        let spectrum = super::Spectrum { eigenvalues: vec![4.0, 2.0], energy: 0.75, is_whole: false };
        assert_eq!(spectrum.kept().collect::<Vec<_>>(), [0.5, 0.75]);
    }
}
