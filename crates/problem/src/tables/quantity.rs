//! `[[quantity]]`.

use super::{boundary, geometry, names, settings};
use crate::document::item::Item;
use crate::document::table::Table;
use crate::error::Error;
use crate::expr::expression::Expr;
use crate::model::pde::Pde;
use crate::model::quantity::{Goal, Quantity, Tolerance};
use crate::{limits, suggest};

#[derive(Clone, Copy)]
enum Kind {
    Integral,
    Average,
    SmoothedBox,
    Point,
    Flux,
}

const KINDS: &[(&str, Kind)] = &[
    ("integral", Kind::Integral),
    ("average", Kind::Average),
    ("smoothed-box", Kind::SmoothedBox),
    ("point", Kind::Point),
    ("flux", Kind::Flux),
];

/// The keys that only some kinds take.
const GOAL_KEYS: [&str; 5] = ["weight", "box", "width", "at", "on"];

impl Kind {
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Integral => &["weight"],
            Self::Average => &["box"],
            Self::SmoothedBox => &["box", "width"],
            Self::Point => &["at"],
            Self::Flux => &["on"],
        }
    }
}

pub(super) fn read_all<'a>(
    entries: &[Table<'a>],
    estimator: Tolerance,
    goal: impl Fn(Table<'a>) -> Result<Option<Goal>, Error>,
) -> Result<Vec<Quantity>, Error> {
    names::of_entries(entries)?;
    let probability =
        |item: Item<'_>| item.number_that(|p| p > 0.0 && p < 1.0, "probabilities between 0 and 1", "write 95% as 0.95");
    let share =
        |item: Item<'_>| item.number_that(|share| share > 0.0 && share < 1.0, "between 0 and 1", "write 1% as 0.01");
    let read = |table: Table<'a>| {
        let quantity = Quantity {
            name: table.required("name", "\"Q\"")?.text()?.trim().into(),
            goal: goal(table)?,
            tolerance: settings::tolerance(table)?.unwrap_or(estimator),
            quantiles: numbers(table.get("quantiles"), probability)?,
            exceeds: numbers(table.get("exceeds"), Item::number)?,
            distribution_tolerance: table.optional("distribution_tolerance", share)?,
        };
        if !quantity.wants_distribution() {
            let help = "ask for one with `quantiles` or `exceeds`";
            table.forbid(&["distribution_tolerance"], "without a distribution", help)?;
        }
        Ok(quantity)
    };
    entries.iter().copied().map(read).collect()
}

fn numbers<'a>(list: Option<Item<'a>>, read: impl Fn(Item<'a>) -> Result<f64, Error>) -> Result<Vec<f64>, Error> {
    let Some(list) = list else { return Ok(Vec::new()) };
    list.one_or_more(limits::DISTRIBUTION_POINTS)?.into_iter().map(read).collect()
}

/// Refuses the keys of a goal, since an external model computes its outputs itself.
pub(super) fn no_goal(table: Table<'_>) -> Result<Option<Goal>, Error> {
    let help = "the entries only name the model's outputs, in order: remove this key";
    table.forbid(&[&["kind"][..], &GOAL_KEYS].concat(), "for an output of [model]", help)?;
    Ok(None)
}

pub(super) fn goal(table: Table<'_>, pde: &Pde, entry_names: &[Option<&str>]) -> Result<Goal, Error> {
    let kind = table.required("kind", "\"integral\"")?.choice(KINDS)?;
    let foreign: Vec<&str> = GOAL_KEYS.into_iter().filter(|key| !kind.keys().contains(key)).collect();
    let help = format!("this kind takes {}", suggest::list(kind.keys(), "and"));
    table.forbid(&foreign, "for this kind of quantity", &help)?;

    let dimension = pde.dimension;
    let region = || geometry::solid_box(table.required("box", geometry::example_box(dimension))?, dimension);
    Ok(match kind {
        Kind::Integral => {
            let weight = table.optional("weight", |item| item.expression(dimension))?;
            Goal::Integral { weight: weight.unwrap_or_else(|| Expr::constant(1.0)) }
        }
        Kind::Average => Goal::Average(region()?),
        Kind::SmoothedBox => {
            let help = "for a box with sharp edges use kind = \"average\"";
            let width = table.required("width", "0.1")?.number_that(|width| width > 0.0, "positive", help)?;
            Goal::SmoothedBox { region: region()?, width }
        }
        Kind::Point => {
            Goal::Point(geometry::point(table.required("at", geometry::example_point(dimension))?, dimension)?)
        }
        Kind::Flux => Goal::Flux(boundary::flux_part(table.required("on", "\"right\"")?, pde, entry_names)?),
    })
}
