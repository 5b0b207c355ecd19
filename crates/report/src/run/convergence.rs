//! Mean, variance and cost per level.

use super::data::{Answer, Contribution, LevelSummary, Run};
use crate::chart::axis::Axis;
use crate::chart::plot::Plot;
use crate::chart::series::Series;
use crate::page::Page;
use crate::round::{significant, superscript};
use crate::svg::canvas::Svg;
use crate::table::{Cell, Table};

/// The most quantities in a plot: further ones would only hide each other.
const MOST_PLOTTED: usize = 6;
/// Costs that are shown as whole numbers, with their thousands separated.
const WHOLE_COSTS: std::ops::Range<f64> = 100.0..1e12;

pub(super) fn section(page: Page, run: &Run) -> Page {
    let mut page = page.heading("Convergence");
    if run.levels.len() > 1 {
        let plots = Plots::new(run);
        let mut figures = vec![plots.means()];
        if run.is_random {
            figures.extend([plots.variances(), plots.samples()]);
        }
        figures.push(plots.costs());
        page = page.figures(figures, plots.caption());
    }
    let caption = "Each quantity's column adds up to its answer: the first row is its value on the coarsest level in \
                   use, and the others are corrections. Errors are standard errors.";
    page = page.table(&table(run, &run.levels, &run.answers), caption);
    if !run.distribution_levels.is_empty() {
        let caption = "Distributions take samples of their own. The shares of the work in both tables add up to 100%.";
        page =
            page.subheading("Samples for the distributions").table(&table(run, &run.distribution_levels, &[]), caption);
    }
    page.subheading("Method").description_list(&run.method)
}

struct Plots<'a> {
    run: &'a Run,
    answers: &'a [Answer],
    /// The dimension of the domain, if the levels are meshes of degree 1 and are plotted by their unknowns.
    dimension: Option<f64>,
}

impl<'a> Plots<'a> {
    fn new(run: &'a Run) -> Self {
        let grows = run.levels.windows(2).all(|pair| 0 < pair[0].unknowns && pair[0].unknowns < pair[1].unknowns);
        let is_multilinear = run.levels.iter().all(|level| level.degree <= 1);
        let dimension = run.site.as_ref().filter(|_| grows && is_multilinear).map(|site| site.dimension as f64);
        Self { run, answers: &run.answers[..run.answers.len().min(MOST_PLOTTED)], dimension }
    }

    fn means(&self) -> Svg {
        let several = self.answers.len() > 1;
        let mut plot = self.plot("Mean", if several { "|mean| / tolerance" } else { "|mean|" });
        for (style, answer) in self.answers.iter().enumerate() {
            plot = self.with_terms(plot, style, |term| term.mean.abs() / self.unit(answer));
            if !several && answer.terms.iter().any(|term| term.error_estimate.is_some_and(|error| error != 0.0)) {
                let errors = answer.terms.iter().map(|term| term.error_estimate.map_or(f64::NAN, f64::abs));
                plot = plot.series(Series::line("estimated error", self.points(errors)).style(1).dashed());
            }
        }
        let tolerance = self.answers.first().map_or(f64::NAN, |answer| answer.tolerance / self.unit(answer));
        self.with_order(plot.horizontal(tolerance, "tolerance"), 2.0).svg()
    }

    fn variances(&self) -> Svg {
        let label = if self.answers.len() > 1 { "variance / tolerance²" } else { "variance" };
        let mut plot = self.plot("Variance of one sample", label);
        for (style, answer) in self.answers.iter().enumerate() {
            plot = self.with_terms(plot, style, |term| (term.deviation / self.unit(answer)).powi(2));
        }
        self.with_order(plot, 4.0).svg()
    }

    fn samples(&self) -> Svg {
        let points = self.points(self.run.levels.iter().map(|level| level.samples as f64));
        self.plot("Samples", "samples").series(Series::line("", points)).svg()
    }

    fn costs(&self) -> Svg {
        let levels = &self.run.levels;
        let mut plot = self.plot("Cost", "work");
        plot = plot.series(Series::line("one sample", self.points(levels.iter().map(|level| level.cost))));
        if self.run.is_random {
            plot = plot.series(Series::line("all samples", self.points(levels.iter().map(work))));
        }
        if self.dimension.is_some() { plot.slope(1.0, "N") } else { plot }.svg()
    }

    fn caption(&self) -> String {
        let mut text =
            "A hollow marker on the first level is the quantity itself; the others are the corrections from \
                        one level to the next. Work is counted by a fixed model, not by a clock."
                .to_owned();
        if self.dimension.is_some() {
            text += " Grey dashes show the slopes for an error of order h² and for a solver of linear cost.";
        }
        if self.answers.len() < self.run.answers.len() {
            text += &format!(" The first {MOST_PLOTTED} quantities are plotted.");
        }
        text
    }

    fn plot(&self, title: &str, label: &str) -> Plot {
        let x = if self.dimension.is_some() { Axis::log("unknowns N") } else { Axis::linear("level").integers() };
        Plot::new(x, Axis::log(label)).title(title)
    }

    /// The unit of a quantity's values. Several quantities share a plot in units of their tolerances.
    fn unit(&self, answer: &Answer) -> f64 {
        if self.answers.len() > 1 { answer.tolerance } else { 1.0 }
    }

    fn with_terms(&self, plot: Plot, style: usize, value: impl Fn(&Contribution) -> f64) -> Plot {
        let answer = &self.answers[style];
        let points = self.points(answer.terms.iter().map(value));
        let name = if self.answers.len() > 1 { answer.name.clone() } else { format!("corrections to {}", answer.name) };
        plot.series(Series::scatter("", points.first().copied()).style(style).dashed())
            .series(Series::line(name, points.into_iter().skip(1)).style(style))
    }

    /// Adds the slope of `h^order`, with `h ∝ N^(−1/d)`.
    fn with_order(&self, plot: Plot, order: f64) -> Plot {
        let Some(dimension) = self.dimension.filter(|_| self.run.levels.len() > 2) else { return plot };
        let exponent = significant(-order / dimension, 3);
        plot.slope(-order / dimension, format!("N{}", superscript(&exponent)))
    }

    fn points(&self, values: impl Iterator<Item = f64>) -> Vec<[f64; 2]> {
        let x = |level: &LevelSummary| if self.dimension.is_some() { level.unknowns } else { level.index } as f64;
        self.run.levels.iter().zip(values).map(|(level, value)| [x(level), value]).collect()
    }
}

/// The work of all of a level's samples.
fn work(level: &LevelSummary) -> f64 {
    level.cost * level.samples as f64
}

/// Some of the run's levels, with what they add to these answers.
fn table(run: &Run, levels: &[LevelSummary], answers: &[Answer]) -> Table {
    let has_unknowns = levels.iter().any(|level| level.unknowns > 0);
    let has_degrees = levels.iter().any(|level| level.degree > 1);
    let shown = [true, has_unknowns, has_degrees, run.is_random, true, run.is_random];
    let header = ["level", "unknowns", "degree", "samples", "work per sample", "% of the work"].into_iter().zip(shown);
    let names = answers.iter().map(|answer| answer.name.as_str());
    let mut table = Table::new(header.filter(|column| column.1).map(|column| column.0).chain(names));
    let total: f64 = run.levels.iter().chain(&run.distribution_levels).map(work).sum();
    for (row, level) in levels.iter().enumerate() {
        let share = Cell::Number(100.0 * work(level) / total, 2);
        let cost = if WHOLE_COSTS.contains(&level.cost) { Cell::Count(level.cost as u64) } else { level.cost.into() };
        let cells = [level.index.into(), level.unknowns.into(), level.degree.into(), level.samples.into(), cost, share];
        let terms = answers.iter().map(|answer| match answer.terms.get(row) {
            Some(term) if term.standard_error > 0.0 => Cell::with_error(term.mean, term.standard_error),
            term => term.map(|term| Cell::Number(term.mean, if row == 0 { 8 } else { 4 })).into(),
        });
        table.push(cells.into_iter().zip(shown).filter(|cell| cell.1).map(|cell| cell.0).chain(terms));
    }
    table
}
