//! Whether a coarse level pays: its term and the next difference, against the next level alone.

use report::{Cell, Series, Table};
use sampler::{Importance, PointKind};
use serde::Serialize;

use super::plots::{per_level, points_name};
use crate::document::{Document, Findings};
use crate::error::Result;
use crate::lab::context::Lab;
use crate::lab::experiment::Experiment;
use crate::subject::{Family, Subject};

/// The rule is applied to at most this many levels.
const LEVELS: usize = 7;

#[derive(Serialize)]
pub(crate) struct LevelZero {
    pub(crate) cases: Vec<Case>,
}

#[derive(Serialize)]
pub(crate) struct Case {
    pub(crate) family: Family,
    pub(crate) points: PointKind,
    pub(crate) plain: Rule,
    pub(crate) controlled: Rule,
}

/// The work factors that the rule for the first level compares, by level.
#[derive(Serialize)]
pub(crate) struct Rule {
    /// The first level that is worth keeping.
    pub(crate) first_level: usize,
    /// The work factor of level `k` as the first term.
    pub(crate) alone: Vec<f64>,
    /// The work factor of level `k` as the first term, plus that of `Q_(k+1) − Q_k`.
    with_difference: Vec<f64>,
}

/// The work factors with one level kept, and with it dropped.
struct Sides {
    level: usize,
    kept: f64,
    dropped: f64,
}

impl Rule {
    fn new(alone: Vec<f64>, differences: &[f64]) -> Self {
        let with_difference: Vec<f64> = alone.iter().zip(&differences[1..]).map(|(first, next)| first + next).collect();
        let kept = with_difference.iter().zip(&alone[1..]).position(|(both, next_alone)| both <= next_alone);
        Self { first_level: kept.unwrap_or(with_difference.len()), alone, with_difference }
    }

    fn sides(&self) -> impl Iterator<Item = Sides> {
        let sides = |(level, &kept): (usize, &f64)| Sides { level, kept, dropped: self.alone[level + 1] };
        self.with_difference.iter().enumerate().map(sides)
    }
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<LevelZero> {
    let mut cases = Vec::new();
    for experiment in lab.all(subject)? {
        for points in [PointKind::Random, PointKind::Sobol] {
            cases.push(case(&experiment, points)?);
        }
    }
    Ok(LevelZero { cases })
}

/// Applies the rule to one hierarchy and one kind of points, with and without the control.
pub(crate) fn case(experiment: &Experiment, points: PointKind) -> Result<Case> {
    experiment.require_variance()?;
    experiment.require_levels()?;
    let levels = experiment.differences(&Importance::None, LEVELS)?;
    let differences: Vec<f64> = levels.iter().map(|level| level.term.work_factor(points, level.cost)).collect();
    let plain = levels.iter().map(|level| level.fine.work_factor(points, level.fine_cost)).collect();
    let controlled = |k| experiment.controlled(k).map(|level| level.term.work_factor(points, level.cost));
    let controlled = (0..levels.len()).map(controlled).collect::<Result<_>>()?;
    let [plain, controlled] = [plain, controlled].map(|alone| Rule::new(alone, &differences));
    Ok(Case { family: experiment.family(), points, plain, controlled })
}

impl Case {
    fn rules(&self) -> [(&str, &Rule); 2] {
        [("no control", &self.plain), ("control", &self.controlled)]
    }
}

impl Findings for LevelZero {
    fn sentences(&self) -> Vec<String> {
        let sentence = |case: &Case| {
            let points = points_name(case.points);
            let family = case.family;
            let plain = case.plain.first_level;
            let controlled = case.controlled.first_level;
            format!(
                "{points} on the {family} levels should start at level {plain}, or at {controlled} with the control."
            )
        };
        self.cases.iter().map(sentence).collect()
    }

    fn draw(&self, document: &mut Document) {
        let figure = |case: &Case| {
            let points = points_name(case.points);
            let family = case.family;
            let mut plot = per_level("work factor").title(format!("{family}, {points}"));
            for (style, (name, rule)) in case.rules().into_iter().enumerate() {
                let both = Series::line(
                    format!("coarse + difference, {name}"),
                    rule.sides().map(|s| [s.level as f64, s.kept]),
                );
                let fine = Series::line(format!("fine, {name}"), rule.sides().map(|s| [s.level as f64, s.dropped]));
                plot = plot.series(both.style(style)).series(fine.style(style).dashed());
            }
            (format!("{family}-{}", points.to_lowercase()), plot.svg())
        };
        for pair in self.cases.chunks(2) {
            let caption = "Level k is worth keeping where the solid line lies below the dashed one of its colour.";
            document.figures(pair.iter().map(figure), caption);
        }

        let header =
            ["levels", "points", "k", "coarse + difference", "fine", "the same with control", "fine with control"];
        let mut table = Table::new(header);
        for case in &self.cases {
            for (plain, controlled) in case.plain.sides().zip(case.controlled.sides()) {
                let labels = [case.family.to_string().into(), points_name(case.points).into(), plain.level.into()];
                table.push(
                    labels
                        .into_iter()
                        .chain([plain.kept, plain.dropped, controlled.kept, controlled.dropped].map(Cell::from)),
                );
            }
        }
        let caption = "Work factors: √(VC) for MC, and V^(1/(λ+1)) C^(λ/(λ+1)) with λ = 1.6 for QMC. C is in seconds \
                       of the work model, and counts both solves of a difference or a control.";
        document.table("sides", &table, caption);
    }
}
