//! How much a quantity varies.

use super::data::{Answer, Distribution};
use crate::chart::axis::Axis;
use crate::chart::plot::Plot;
use crate::chart::series::Series;
use crate::page::Page;
use crate::round::{number, percent};
use crate::svg::canvas::Svg;
use crate::table::{Cell, Table};

/// A threshold is plotted if at least this probability lies on either side of it.
const LEAST_TAIL: f64 = 5e-4;

pub(super) fn section(mut page: Page, answers: &[Answer]) -> Page {
    let asked = answers.iter().filter_map(|answer| Some((answer, answer.distribution.as_ref()?)));
    for (index, (answer, distribution)) in asked.enumerate() {
        if index == 0 {
            page = page.heading("Distribution");
        }
        page = page.subheading(&answer.name);
        if !distribution.converged {
            let aim = percent(distribution.relative_tolerance);
            page = page.warning(format!("Not every error below came down to {aim}. Each still says how far it did."));
        }
        if !distribution.probabilities.is_empty() {
            let caption = "The outermost tails are not drawn, and the curves carry no error bars.";
            page = page.figures([distribution.density(answer), distribution.cumulative(answer)], caption);
        }
        page = page.table(&distribution.table(answer), "");
    }
    page
}

impl Distribution {
    fn density(&self, answer: &Answer) -> Svg {
        Plot::new(Axis::linear(&answer.name), Axis::linear("probability density").including(0.0))
            .series(Series::area("", self.bins()))
            .vertical(answer.mean, "mean")
            .title("Density")
            .svg()
    }

    /// The top corners of each bin, at the height that makes its area its probability.
    fn bins(&self) -> impl Iterator<Item = [f64; 2]> {
        let bins = self.edges.windows(2).zip(&self.probabilities);
        bins.flat_map(|(ends, probability)| [ends[0], ends[1]].map(|x| [x, probability / (ends[1] - ends[0])]))
    }

    fn cumulative(&self, answer: &Answer) -> Svg {
        let y = Axis::linear("probability of a lower value").including(0.0).including(1.0);
        // A threshold far outside the distribution would squeeze the curve into a line.
        let thresholds = self.exceeds.iter().filter(|row| (LEAST_TAIL..=1.0 - LEAST_TAIL).contains(&row[1]));
        let marks = [
            ("quantiles", self.quantiles.iter().map(|row| [row[1], row[0]]).collect::<Vec<_>>()),
            ("thresholds", thresholds.map(|row| [row[0], 1.0 - row[1]]).collect()),
        ];
        let mut plot = Plot::new(Axis::linear(&answer.name), y).series(Series::curve("", self.curve.iter().copied()));
        for (name, points) in marks.into_iter().filter(|(_, points)| !points.is_empty()) {
            plot = plot.series(Series::scatter(name, points));
        }
        plot.title("Distribution function").svg()
    }

    /// The name, and the value and error, of each statistic besides the mean.
    pub(super) fn statistics(&self) -> impl Iterator<Item = (String, [f64; 2])> {
        let quantiles = self.quantiles.iter().map(|row| (format!("{} quantile", percent(row[0])), [row[1], row[2]]));
        let exceeds =
            self.exceeds.iter().map(|row| (format!("probability above {}", number(row[0], 12)), [row[1], row[2]]));
        std::iter::once(("standard deviation".to_owned(), self.std)).chain(quantiles).chain(exceeds)
    }

    fn table(&self, answer: &Answer) -> Table {
        let mut table = Table::new(["statistic", "estimate"]);
        for (name, [value, error]) in
            std::iter::once(("mean".to_owned(), [answer.mean, answer.rmse])).chain(self.statistics())
        {
            table.push([name.into(), Cell::with_error(value, error)]);
        }
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bin_s_area_is_its_probability() {
        let histogram =
            Distribution { edges: vec![1.0, 1.5, 2.0], probabilities: vec![0.75, 0.25], ..Default::default() };
        assert_eq!(histogram.bins().collect::<Vec<_>>(), [[1.0, 1.5], [1.5, 1.5], [1.5, 0.5], [2.0, 0.5]]);
    }
}
