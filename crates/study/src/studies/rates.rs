//! Mean, variance and cost per level, with their rates.

use report::{Cell, Map, PlaneMesh, Series, Table};
use sampler::Importance;
use serde::Serialize;

use super::plots::per_level;
use crate::document::{Document, Findings, rate};
use crate::error::Result;
use crate::fit;
use crate::lab::context::Lab;
use crate::lab::experiment::{Experiment, Measurement};
use crate::subject::{Family, Subject};

/// Up to three meshes are drawn, of at most this many unknowns.
const MOST_DRAWN: usize = 2500;

#[derive(Serialize)]
pub(crate) struct Rates {
    pub(crate) hierarchies: Vec<HierarchyRates>,
}

/// All rates are fitted from level 1 on, per level and to the base 2.
#[derive(Serialize)]
pub(crate) struct HierarchyRates {
    pub(crate) family: Family,
    /// The rate at which the mean of a difference falls.
    pub(crate) alpha: f64,
    /// The rate at which the variance of a difference falls.
    pub(crate) beta: f64,
    /// The rate at which the unknowns grow.
    pub(crate) chi_by_unknowns: f64,
    /// The rate at which the work of a sample grows.
    pub(crate) chi_by_work: f64,
    pub(crate) levels: Vec<Measurement>,
    /// The meshes that are drawn, each with its level.
    #[serde(skip)]
    meshes: Vec<(usize, PlaneMesh)>,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Rates> {
    Ok(Rates { hierarchies: lab.all(subject)?.iter().map(measure_one).collect::<Result<_>>()? })
}

fn measure_one(experiment: &Experiment) -> Result<HierarchyRates> {
    experiment.require_levels()?;
    let levels = experiment.all_differences(&Importance::None)?;
    let growth = |of: fn(&Measurement) -> f64| fit::growth(column(&levels[1..], of));
    let last = levels.iter().rposition(|level| level.unknowns <= MOST_DRAWN).unwrap_or(0);
    let mut drawn = vec![0, last / 2, last];
    drawn.dedup();
    let mut meshes = Vec::new();
    for level in drawn {
        meshes.extend(experiment.hierarchy.mesh(level)?.map(|mesh| (level, mesh)));
    }
    Ok(HierarchyRates {
        family: experiment.family(),
        alpha: -growth(|level| level.term.mean.abs()),
        beta: -growth(|level| level.term.variance),
        chi_by_unknowns: growth(|level| level.unknowns as f64),
        chi_by_work: growth(|level| level.cost),
        levels,
        meshes,
    })
}

/// Pairs of a level and one of its measured numbers.
fn column(levels: &[Measurement], of: fn(&Measurement) -> f64) -> impl Iterator<Item = [f64; 2]> {
    levels.iter().map(move |level| [level.level as f64, of(level)])
}

impl Findings for Rates {
    fn sentences(&self) -> Vec<String> {
        let sentence = |of: &HierarchyRates| {
            let [alpha, beta, unknowns, work] = [of.alpha, of.beta, of.chi_by_unknowns, of.chi_by_work].map(rate);
            let family = of.family;
            format!("On the {family} levels α = {alpha}, β = {beta}, and χ = {unknowns} by unknowns or {work} by work.")
        };
        self.hierarchies.iter().map(sentence).collect()
    }

    fn draw(&self, document: &mut Document) {
        let decay = |of: &HierarchyRates| {
            let plot = per_level("size of Qₖ − Qₖ₋₁")
                .title(format!("{} levels", of.family))
                .series(Series::line("|mean|", column(&of.levels, |level| level.term.mean.abs())))
                .series(Series::line("variance", column(&of.levels, |level| level.term.variance)))
                .slope(-of.alpha, format!("α = {}", rate(of.alpha)))
                .slope(-of.beta, format!("β = {}", rate(of.beta)));
            (format!("decay-{}", of.family), plot.svg())
        };
        let caption = "Level 0 shows Q₀ itself. The slopes are fitted from level 1 on.";
        document.figures(self.hierarchies.iter().map(decay), caption);

        let mut unknowns = per_level("unknowns");
        let mut work = per_level("work per sample (about ns)");
        for of in &self.hierarchies {
            let name = |chi| format!("{}, χ = {}", of.family, rate(chi));
            unknowns =
                unknowns.series(Series::line(name(of.chi_by_unknowns), column(&of.levels, |l| l.unknowns as f64)));
            work = work.series(Series::line(name(of.chi_by_work), column(&of.levels, |level| level.cost)));
        }
        let plots = [("unknowns", unknowns), ("work", work)];
        document.figures(
            plots.map(|(name, plot)| (name, plot.slope(1.0, "χ = 1").slope(2.0, "χ = 2").svg())),
            "The cost of a level for a solver of linear cost, and by the work model of ours.",
        );

        for of in &self.hierarchies {
            let draw = |(level, mesh): &(usize, PlaneMesh)| {
                let title = format!("level {level}, {} unknowns", of.levels[*level].unknowns);
                (format!("mesh-{}-{level}", of.family), Map::of(mesh).width(340).title(title).edges().svg())
            };
            document.figures(of.meshes.iter().map(draw), &format!("The {} meshes; in 3-D, a cut.", of.family));
        }
        document.table("levels", &self.table(), "Qₖ − Qₖ₋₁ without importance sampling.");
    }
}

impl Rates {
    pub(crate) fn of(&self, family: Family) -> Option<&HierarchyRates> {
        self.hierarchies.iter().find(|of| of.family == family)
    }

    fn table(&self) -> Table {
        let mut table = Table::new(["levels", "k", "unknowns", "mean", "variance", "work", "samples"]);
        for of in &self.hierarchies {
            for level in &of.levels {
                table.push([
                    of.family.to_string().into(),
                    level.level.into(),
                    level.unknowns.into(),
                    Cell::with_error(level.term.mean, level.term.standard_error),
                    level.term.variance.into(),
                    level.cost.into(),
                    level.samples.into(),
                ]);
            }
        }
        table
    }
}
