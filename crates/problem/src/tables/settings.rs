//! `[mesh]` and `[estimator]`.

use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::limits;
use crate::model::quantity::Tolerance;
use crate::model::settings::{
    Control, Degree, Density, EstimatorSettings, Importance, MeshSettings, Points, Refinement, Selection,
};

const REFINEMENTS: &[(&str, Refinement)] = &[("adaptive", Refinement::Adaptive), ("uniform", Refinement::Uniform)];
const DENSITIES: &[(&str, Density)] = &[("sampled", Density::Sampled), ("constant", Density::Constant)];
const SELECTIONS: &[(&str, Selection)] = &[("fixed", Selection::Fixed), ("per-sample", Selection::PerSample)];
const POINTS: &[(&str, Points)] = &[("sobol", Points::Sobol), ("random", Points::Random)];
const IMPORTANCES: &[(&str, Importance)] =
    &[("shift", Importance::Shift), ("scale", Importance::Scale), ("none", Importance::None)];
const CONTROLS: &[(&str, Control)] = &[
    ("auto", Control::Auto),
    ("svd", Control::Svd),
    ("ranked", Control::Ranked),
    ("natural", Control::Natural),
    ("none", Control::None),
];

pub(super) fn mesh(table: Table<'_>) -> Result<MeshSettings, Error> {
    let default = MeshSettings::default();
    let ratio = |item: Item<'_>| item.number_that(|ratio| ratio > 1.0, "above 1", "2 halves the error per level");
    let settings = MeshSettings {
        refinement: table.optional("refinement", |item| item.choice(REFINEMENTS))?.unwrap_or(default.refinement),
        density: table.optional("density", |item| item.choice(DENSITIES))?.unwrap_or(default.density),
        first_tolerance: table.optional("first_tolerance", Item::positive)?,
        ratio: table.optional("ratio", ratio)?.unwrap_or(default.ratio),
        selection: table.optional("selection", |item| item.choice(SELECTIONS))?.unwrap_or(default.selection),
        max_unknowns: table.optional("max_unknowns", |item| item.count(1..=limits::UNKNOWNS))?,
        degree: table.optional("degree", degree)?,
    };
    let is_higher = matches!(settings.degree, Some(Degree::Fixed(2..)));
    match table.get("degree").filter(|_| is_higher && settings.selection == Selection::PerSample) {
        Some(item) => Err(item.error(
            "per-sample selection works only with degree 1",
            "leave out `degree`, or `selection = \"per-sample\"`",
        )),
        None => Ok(settings),
    }
}

fn degree(item: Item<'_>) -> Result<Degree, Error> {
    let fixed = |_| item.count(1..=Degree::HIGHEST.into()).map(|degree| Degree::Fixed(degree as u8));
    let wanted = format!("\"auto\" or a whole number from 1 to {}", Degree::HIGHEST);
    let refusal = |_| item.must_be(&wanted, "1 is the paper's element, and \"auto\" chooses in each cell");
    item.choice(&[("auto", Degree::Auto)]).or_else(fixed).map_err(refusal)
}

pub(super) fn estimator(table: Table<'_>, is_external: bool) -> Result<EstimatorSettings, Error> {
    let default = EstimatorSettings::default();
    let control = |item: Item<'_>| match item.choice(CONTROLS)? {
        Control::Svd if is_external => {
            Err(item.error("the SVD control needs the field, which a [model] does not show", "use \"auto\""))
        }
        control => Ok(control),
    };
    let count = |key, range| table.optional(key, |item| item.count(range));
    Ok(EstimatorSettings {
        tolerance: tolerance(table)?.unwrap_or(default.tolerance),
        points: table.optional("points", |item| item.choice(POINTS))?.unwrap_or(default.points),
        replicates: count("replicates", 2..=limits::REPLICATES)?.unwrap_or(default.replicates),
        seed: table.optional("seed", |item| item.integer(0..=u64::MAX))?.unwrap_or(default.seed),
        importance: table.optional("importance", |item| item.choice(IMPORTANCES))?.unwrap_or(default.importance),
        control: table.optional("control", control)?.unwrap_or(default.control),
        control_rank: count("control_rank", 1..=limits::TERMS)?.unwrap_or(default.control_rank),
        max_seconds: table.optional("max_seconds", Item::seconds)?,
    })
}

/// The table's tolerance, if it gives either part.
pub(super) fn tolerance(table: Table<'_>) -> Result<Option<Tolerance>, Error> {
    let share = |item: Item<'_>| {
        item.number_that(|x| x > 0.0 && x <= 1.0, "positive and at most 1", "it is a share: write 1% as 0.01")
    };
    let absolute = table.optional("tolerance", Item::positive)?;
    let relative = table.optional("relative_tolerance", share)?;
    Ok((absolute.is_some() || relative.is_some()).then_some(Tolerance { absolute, relative }))
}
