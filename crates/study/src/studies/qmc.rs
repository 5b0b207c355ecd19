//! Variance against the number of Sobol' points, level by level, for each kind of importance sampling.

use report::{Axis, Cell, Plot, Series, Table};
use sampler::{Importance, ImportanceKind};
use serde::Serialize;

use super::plots::against_points;
use crate::document::{Document, Findings, rate, rough};
use crate::error::Result;
use crate::fit;
use crate::lab::context::Lab;
use crate::lab::experiment::Measurement;
use crate::subject::{Family, Subject};

/// The most levels whose convergence is measured.
const LEVELS: usize = 6;

#[derive(Serialize)]
pub(crate) struct Qmc {
    family: Family,
    pub(crate) plain: Sampling,
    pub(crate) scale: Sampling,
    pub(crate) shift: Sampling,
    /// Scaling with the first input left as it is, which shows how much of the gain is that input's.
    scale_but_first: Sampling,
}

#[derive(Serialize)]
pub(crate) struct Sampling {
    /// Whether the pilot took the change of measure.
    in_use: bool,
    /// The λ in `variance ∝ N^−λ`: the median over the levels.
    pub(crate) lambda: f64,
    /// How many times less variance there is than with plain sampling: the geometric mean over the levels.
    pub(crate) gain: f64,
    /// The gain in the variance of a single sample: the geometric mean over the levels.
    pub(crate) mc_gain: f64,
    levels: Vec<Measurement>,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Qmc> {
    let experiment = lab.own(subject)?;
    experiment.require_variance()?;
    let plain = experiment.differences(&Importance::None, LEVELS)?;
    let sampling = |kind, importance: &Importance| -> Result<Sampling> {
        let levels = experiment.differences(importance, LEVELS)?;
        Ok(Sampling {
            in_use: importance.kind() == kind,
            lambda: fit::median(levels.iter().map(|level| level.term.rate())),
            gain: fit::geometric_mean(levels.iter().zip(&plain).map(|(level, plain)| level.term.gain(&plain.term))),
            mc_gain: fit::geometric_mean(
                levels.iter().zip(&plain).map(|(level, plain)| plain.term.variance / level.term.variance),
            ),
            levels,
        })
    };
    let scale = experiment.importance(ImportanceKind::Scale)?;
    Ok(Qmc {
        family: experiment.family(),
        plain: sampling(ImportanceKind::None, &Importance::None)?,
        scale: sampling(ImportanceKind::Scale, &scale)?,
        shift: sampling(ImportanceKind::Shift, &experiment.importance(ImportanceKind::Shift)?)?,
        scale_but_first: sampling(ImportanceKind::Scale, &without_first_factor(scale))?,
    })
}

fn without_first_factor(mut importance: Importance) -> Importance {
    if let Importance::Scale { factors } = &mut importance
        && let Some(first) = factors.first_mut()
    {
        *first = 1.0;
    }
    importance
}

impl Qmc {
    fn kinds(&self) -> [(&str, &Sampling); 3] {
        [("plain", &self.plain), ("scale", &self.scale), ("shift", &self.shift)]
    }
}

impl Findings for Qmc {
    fn sentences(&self) -> Vec<String> {
        let effect = |name: &str, of: &Sampling| match of.in_use {
            true => format!("{name} divides the variance by {}, with λ = {}.", rough(of.gain), rate(of.lambda)),
            false => format!("{name} was turned down by its pilot."),
        };
        let plain = format!("Without importance sampling λ = {}.", rate(self.plain.lambda));
        let but_first = effect("Scaling all inputs but the first", &self.scale_but_first);
        vec![plain, effect("Scaling", &self.scale), but_first, effect("The shift", &self.shift)]
    }

    fn draw(&self, document: &mut Document) {
        let all = self.kinds().into_iter().flat_map(|(_, of)| &of.levels).flat_map(|level| &level.term.convergence);
        let axis = all.fold(Axis::log("variance of the mean"), |axis, &variance| axis.including(variance));
        let figure = |(name, of): (&str, &Sampling)| {
            let empty = Plot::new(Axis::log2("points N"), axis.clone()).size(360, 340).title(name);
            let series = of.levels.iter().map(|level| Series::line(format!("k = {}", level.level), level.term.curve()));
            let plot = series.fold(empty, Plot::series).slope(-of.lambda, format!("λ = {}", rate(of.lambda)));
            (format!("variance-{name}"), plot.svg())
        };
        let caption = format!("Qₖ − Qₖ₋₁ on the {} levels. λ is the median of the levels' rates.", self.family);
        document.figures(self.kinds().map(figure), &caption);

        let first = self.kinds().map(|(name, of)| Series::line(name, of.levels[0].term.curve()));
        let plot = first.into_iter().fold(against_points(), Plot::series).slope(-1.0, "N⁻¹").slope(-2.0, "N⁻²");
        document.figures([("level-0", plot.svg())], "The three on level 0.");

        let mut table = Table::new(["sampling", "k", "scramblings", "most points", "λ", "gain in QMC", "gain in MC"]);
        for (name, of) in self.kinds().into_iter().chain([("scale, α₁ = 1", &self.scale_but_first)]) {
            for (level, plain) in of.levels.iter().zip(&self.plain.levels) {
                table.push([
                    name.into(),
                    level.level.into(),
                    level.replicates.into(),
                    (level.samples / level.replicates).into(),
                    Cell::from(level.term.rate()),
                    level.term.gain(&plain.term).into(),
                    (plain.term.variance / level.term.variance).into(),
                ]);
            }
        }
        document.table("rates", &table, "A gain is the plain variance over this one. Both it and λ are for N ≥ 16.");
    }
}
