//! The problem in words.

use estimator::Estimate;
use fem_q1::Field;
use problem::{
    Aabb, Condition, Domain, Expr, External, FluxPart, Goal, ModelKind, Part, Pde, Point, ProblemFile, Zone,
};
use report::round::{grouped, percent, significant, typeset};
use report::run::Fact;

use super::covariance::covariance;
use super::number::number;

/// A list is cut off after this many entries.
const MOST_LISTED: usize = 12;
/// An expression is cut off after this many characters.
const LONGEST_EXPRESSION: usize = 160;
/// A legend names only the kind of a boundary condition that takes more characters than this.
const LONGEST_IN_LEGEND: usize = 20;
/// The significant digits of a conductivity or its logarithm.
const COEFFICIENT_DIGITS: usize = 5;

pub(super) fn fact(label: &str, text: impl Into<String>) -> Fact {
    (label.to_owned(), text.into())
}

pub(super) fn problem(file: &ProblemFile, field: Option<&Field>) -> Vec<Fact> {
    match &file.problem.model {
        ModelKind::Pde(pde) => equation(file, pde).into_iter().chain(coefficient(pde, field)).collect(),
        ModelKind::External(model) => external(model),
    }
}

fn equation(file: &ProblemFile, pde: &Pde) -> Vec<Fact> {
    let mut facts = vec![fact("Equation", format!("−div(a ∇u) = {}", expression(&pde.source)))];
    facts.push(fact("Domain", domain(pde)));
    let wells = names(file, "well")
        .zip(&pde.wells)
        .map(|(name, well)| format!("{name} at {} with rate {}", point(well.at, pde.dimension), number(well.rate)));
    let conditions = boundaries(file, pde).into_iter().map(|text| text.full).collect();
    for (label, entries) in [("Boundary", conditions), ("Wells", wells.collect()), ("Zones", zones(file, pde))] {
        if !entries.is_empty() {
            facts.push(fact(label, list(entries, "; ")));
        }
    }
    facts
}

fn domain(pde: &Pde) -> String {
    let bounds = region(&pde.domain.bounding_box(), pde.dimension);
    match &pde.domain {
        Domain::Boxes(boxes) if boxes.len() == 1 => format!("the box {bounds}"),
        Domain::Boxes(boxes) => format!("{} within {bounds}", counted(boxes.len(), "box", "boxes")),
        Domain::Polygon { outline, holes } => {
            let holes = if holes.is_empty() {
                String::new()
            } else {
                format!(" and {}", counted(holes.len(), "hole", "holes"))
            };
            format!("a polygon with {} corners{holes} within {bounds}", outline.len())
        }
        Domain::Mesh(mesh) => format!("a Gmsh mesh of {} within {bounds}", counted(mesh.cells.len(), "cell", "cells")),
    }
}

fn coefficient(pde: &Pde, field: Option<&Field>) -> Vec<Fact> {
    let random = &pde.field.random;
    let mut parts = covariance(&random.covariance(), pde.dimension);
    if !random.modes.is_empty() {
        parts.push(format!(
            "standard normal multiples of {}",
            list(random.modes.iter().map(expression).collect(), "; ")
        ));
    }
    if random.constant_variance > 0.0 {
        parts.push(format!("a constant term of variance {}", number(random.constant_variance)));
    }
    let mut mean = expression(&pde.field.mean);
    if let Some(value) = pde.field.mean.as_constant() {
        let kind = if parts.is_empty() { "" } else { "median " };
        mean = format!("{} ({kind}a = {})", coefficient_value(value), coefficient_value(value.exp()));
    }
    let label = if random.measurements.is_empty() { "Mean of log a" } else { "Prior mean of log a" };
    let mut facts = vec![fact(if parts.is_empty() { "log a" } else { label }, mean)];
    if !parts.is_empty() {
        facts.push(fact("Random part of log a", parts.join(", plus ")));
    }
    if !random.measurements.is_empty() {
        facts.push(fact("Conditioned on", counted(random.measurements.len(), "measurement", "measurements")));
    }
    match field {
        Some(Field::Modes(field)) if random.kernel.is_some() && field.terms() > 0 => {
            let terms = counted(field.terms(), "Karhunen–Loève term", "Karhunen–Loève terms");
            facts.push(fact("Truncation", format!("{terms}, {} of the variance", percent(field.energy()))));
        }
        Some(Field::Whole(_)) => {
            facts.push(fact("Truncation", "none: the errors include what the finest mesh cannot resolve"))
        }
        _ => {}
    }
    facts
}

fn external(model: &External) -> Vec<Fact> {
    let name = model.name.as_deref().unwrap_or("the only one");
    let mut facts = vec![fact("Model", format!("{name} on a UM-Bridge server, with standard normal inputs"))];
    if !model.version.is_empty() {
        facts.push(fact("Version", &model.version));
    }
    let levels = model.levels.iter().enumerate().map(|(index, level)| format!("{index}: {}", shortened(&level.config)));
    facts.push(fact("Levels", list(levels.collect(), "; ")));
    let last = if model.exact { "declared exact" } else { "an approximation, whose bias is estimated from the others" };
    facts.push(fact("Last level", last));
    facts
}

/// The user's name for each entry of `"boundary"`, `"zone"` or `"well"`, or else its number.
pub(super) fn names(file: &ProblemFile, table: &'static str) -> impl Iterator<Item = String> {
    let named = file.names(table).into_iter().zip(1..);
    named.map(move |(name, number)| name.unwrap_or_else(|| format!("{table} {number}")))
}

/// A boundary entry's name with its condition.
pub(super) struct BoundaryText {
    /// Short enough for a legend.
    pub(super) brief: String,
    full: String,
}

pub(super) fn boundaries(file: &ProblemFile, pde: &Pde) -> Vec<BoundaryText> {
    let described = |(name, boundary): (String, &problem::Boundary)| {
        let (kind, full) = match &boundary.condition {
            Condition::Dirichlet(value) => ("u given", format!("u = {}", expression(value))),
            Condition::Neumann(inflow) if inflow.as_constant() == Some(0.0) => ("no flow", "no flow".to_owned()),
            Condition::Neumann(inflow) => ("inflow given", format!("inflow {}", expression(inflow))),
            Condition::Robin { conductance, value } => {
                ("leaky", format!("leaks to u = {} with conductance {}", expression(value), expression(conductance)))
            }
        };
        let brief = if full.chars().count() > LONGEST_IN_LEGEND { kind } else { &full };
        BoundaryText { brief: format!("{name}: {brief}"), full: format!("{name}: {full}") }
    };
    boundary_names(file, pde).into_iter().zip(&pde.boundaries).map(described).collect()
}

fn boundary_names(file: &ProblemFile, pde: &Pde) -> Vec<String> {
    let entries = file.names("boundary").into_iter().zip(names(file, "boundary")).zip(&pde.boundaries);
    (entries.map(|((given, name), boundary)| match (given, &boundary.on) {
        (None, Part::Names(sides)) => list(sides.clone(), ", "),
        _ => name,
    }))
    .collect()
}

/// Each zone with its own data.
fn zones(file: &ProblemFile, pde: &Pde) -> Vec<String> {
    let described = |(name, zone): (String, &Zone)| {
        let mean = zone.mean.iter().map(|mean| match mean.as_constant() {
            Some(value) => format!("mean of log a {}", coefficient_value(value)),
            None => format!("mean of log a {}", expression(mean)),
        });
        let source = zone.source.iter().map(|source| format!("source {}", expression(source)));
        let field = zone.covariance.iter().map(|own| match covariance(own, pde.dimension).join(", plus ") {
            parts if parts.is_empty() => "no random field".to_owned(),
            parts => format!("a field of its own with {parts}"),
        });
        format!("{name}: {}", mean.chain(source).chain(field).collect::<Vec<_>>().join(", "))
    };
    names(file, "zone").zip(&pde.zones).map(described).collect()
}

/// What the quantity at `index` is.
pub(super) fn meaning(file: &ProblemFile, index: usize) -> String {
    let goal = file.problem.quantities.get(index).and_then(|quantity| quantity.goal.as_ref());
    let Some((pde, goal)) = file.problem.pde().zip(goal) else { return format!("output {} of the model", index + 1) };
    match goal {
        Goal::Integral { weight } if weight.as_constant() == Some(1.0) => "the integral of u".to_owned(),
        Goal::Integral { weight } => format!("the integral of u with the weight {}", expression(weight)),
        Goal::Average(within) => format!("the average of u over {}", region(within, pde.dimension)),
        Goal::SmoothedBox { region: within, width } => {
            format!("the integral of u over {}, blurred by {}", region(within, pde.dimension), number(*width))
        }
        Goal::Point(at) => format!("u at {}", point(*at, pde.dimension)),
        Goal::Flux(part) => format!("the outflow through {}", flux_part(file, pde, part)),
    }
}

fn flux_part(file: &ProblemFile, pde: &Pde, flux: &FluxPart) -> String {
    let names = boundary_names(file, pde);
    let quoted = |name: &String| format!("“{name}”");
    let mut parts: Vec<String> = flux.entries.iter().filter_map(|&entry| names.get(entry).map(quoted)).collect();
    match &flux.part {
        Some(Part::Names(sides)) => parts.extend(sides.iter().map(quoted)),
        Some(Part::Points(points)) => {
            let ends = points.first().into_iter().chain(points.last()).map(|&at| point(at, pde.dimension));
            parts.push(format!("the boundary from {}", ends.collect::<Vec<_>>().join(" to ")));
        }
        None => {}
    }
    list(parts, ", ")
}

/// The levels whose samples have a polynomial control, if there are any.
pub(super) fn polynomials(estimate: &Estimate) -> Option<Fact> {
    let controlled = estimate.levels.iter().filter(|level| level.has_polynomial());
    let levels: Vec<String> = controlled.map(|level| level.level.to_string()).collect();
    let noun = if levels.len() == 1 { "level" } else { "levels" };
    let text = format!("fitted to a pilot, and subtracted from the samples of {noun} {}", levels.join(", "));
    (!levels.is_empty()).then(|| fact("Polynomial controls", text))
}

fn list(mut entries: Vec<String>, separator: &str) -> String {
    if entries.len() > MOST_LISTED {
        let rest = format!("and {} more", entries.len() + 1 - MOST_LISTED);
        entries.splice(MOST_LISTED - 1.., [rest]);
    }
    entries.join(separator)
}

fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{} {}", grouped(count as u64), if count == 1 { one } else { several })
}

fn expression(expression: &Expr) -> String {
    expression.as_constant().map_or_else(|| shortened(&expression.to_string()), number)
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(LONGEST_EXPRESSION).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

fn region(region: &Aabb, dimension: usize) -> String {
    let sides = (0..dimension).map(|axis| format!("[{}, {}]", number(region.min[axis]), number(region.max[axis])));
    sides.collect::<Vec<_>>().join(" × ")
}

fn point(at: Point, dimension: usize) -> String {
    format!("({})", at[..dimension].iter().map(|&x| number(x)).collect::<Vec<_>>().join(", "))
}

fn coefficient_value(value: f64) -> String {
    typeset(&significant(value, COEFFICIENT_DIGITS))
}
