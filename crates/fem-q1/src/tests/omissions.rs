//! Nothing in a problem may be left out of the cache key, or out of the rule for the constant term.
//!
//! A new field of the problem fails the first test until [`EDITS`] changes it. The other two then check that edit.

use std::collections::{BTreeMap, BTreeSet};

use problem::{Problem, ProblemFile, Source};
use sampler::Model;
use serde_json::Value;

use super::model_of;
use crate::Diffusion;

/// Nothing drives a flow here, so each edit shows alone how it scales.
const BASE: &str = r#"
    domain.box = [[0, 0], [1, 1]]
    boundary = [{ on = "left", dirichlet = 0 }, { on = "right", dirichlet = 0 }, { on = "top", neumann = 0 }]
    well = [{ at = [0.3, 0.6], rate = 0 }]
    zone = [{ box = [[0.5, 0], [1, 0.5]], mean = 0, source = 0 }]
    field = { modes = ["x"], constant_variance = 0.25 }
    mesh.density = "sampled"
    quantity = [{ name = "q", kind = "flux", on = "left" }]
"#;

const ROBIN: &str = r#"boundary[2]={ on = "top", robin = { conductance = 2, value = 0 } }"#;
const KERNEL: &[&str] = &[
    "field.modes=unset",
    "field.kernel=matern",
    "field.smoothness=2.5",
    "field.length=1",
    "field.variance=1",
    "field.terms=3",
];
const ENERGY: &[&str] =
    &["field.modes=unset", "field.kernel=gaussian", "field.length=1", "field.variance=1", "field.energy=0.9"];
const WHOLE: &[&str] = &[
    "field.modes=unset",
    "field.kernel=spherical",
    "field.length=[1, 2]",
    "field.nugget=0.1",
    "field.nested=[{ kernel = 'spherical', length = [3, 1], variance = 0.5 }]",
    "zone[0].variance=0.3",
];
const SOLID: &[&str] = &[
    "domain.box=[[0, 0, 0], [1, 1, 1]]",
    "well[0].at=[0.3, 0.6, 0.5]",
    "zone[0].box=[[0.5, 0, 0], [1, 0.5, 1]]",
    "field.modes=unset",
    "field.kernel=gaussian",
    "field.length=[4, 2, 3]",
    "field.angle=[10, 20, 30]",
    "field.nested=[{ kernel = 'gaussian', length = [3, 4, 2], angle = [10, 20, 30] }]",
    "zone[0].variance=0.3",
];
const MEASURED: &[&str] = &["field.measurements=first.csv"];
const INTEGRAL: &[&str] = &[r#"quantity[0]={ name = "q", kind = "integral" }"#];
const POINT: &[&str] = &[r#"quantity[0]={ name = "q", kind = "point", at = [0.7, 0.2] }"#];
const AVERAGE: &[&str] = &[r#"quantity[0]={ name = "q", kind = "average", box = [[0, 0], [0.5, 0.5]] }"#];
const SMOOTHED: &[&str] =
    &[r#"quantity[0]={ name = "q", kind = "smoothed-box", box = [[0, 0], [0.5, 0.5]], width = 0.1 }"#];

/// Overrides that make a problem of [`BASE`], and a further one that changes it.
const EDITS: &[(&[&str], &str)] = &[
    (&[], "domain.box=[[-1, 0], [1, 2]]"),
    (&[], "equation.source=1"),
    (&[], "well[0].rate=1"),
    (&["well[0].rate=1"], "well[0].at=[0.3, 0.7]"),
    (&[], "zone[0].box=[[0.25, 0], [1, 0.75]]"),
    (&[], "zone[0].mean=1"),
    (&[], "zone[0].source=1"),
    (&[], "boundary[2].on=bottom"),
    (&[], "boundary[0].dirichlet=1"),
    (&[], "boundary[2].neumann=1"),
    (&[], ROBIN),
    (&[ROBIN], "boundary[2].robin.conductance=3"),
    (&[ROBIN], "boundary[2].robin.value=1"),
    (&[], "field.mean=1"),
    (&[], r#"field.modes=["y"]"#),
    (&[], "field.constant_variance=0.5"),
    (KERNEL, "field.smoothness=3.5"),
    (KERNEL, "field.length=2"),
    (&[KERNEL[0], KERNEL[1], KERNEL[2], "field.length=[1, 2]", KERNEL[4], KERNEL[5]], "field.angle=30"),
    (KERNEL, "field.variance=2"),
    (KERNEL, "field.terms=4"),
    (ENERGY, "field.energy=0.999"),
    (WHOLE, "field.kernel=separable-exponential"),
    (WHOLE, "field.variance=2"),
    (WHOLE, "field.nugget=0.2"),
    (WHOLE, "field.nested=[{ kernel = 'separable-exponential', length = [2, 1], angle = 20, variance = 0.4 }]"),
    (WHOLE, "field.nested=[{ kernel = 'matern', smoothness = 1, length = [3, 1], variance = 0.5 }]"),
    (WHOLE, "zone[0].variance=0.4"),
    (SOLID, "field.angle=[10, 25, 35]"),
    (SOLID, "field.nested=[{ kernel = 'gaussian', length = [3, 4, 2], angle = [10, 25, 35] }]"),
    (MEASURED, "field.measurements=moved.csv"),
    (MEASURED, "field.measurements=higher.csv"),
    (MEASURED, "field.measurements=noisier.csv"),
    (&[], "quantity[0].on=right"),
    (&["boundary[0].name=in", "boundary[1].name=out", "quantity[0].on=in"], "quantity[0].on=out"),
    (INTEGRAL, "quantity[0].weight=x"),
    (POINT, "quantity[0].at=[0.7, 0.3]"),
    (AVERAGE, "quantity[0].box=[[0.25, 0], [0.75, 0.5]]"),
    (SMOOTHED, "quantity[0].box=[[0.25, 0], [0.75, 0.5]]"),
    (SMOOTHED, "quantity[0].width=0.2"),
];

/// What no key of a file sets: it follows from the domain, and from whether `energy` is given.
const DERIVED: [&str; 6] = [
    "/0/dimension",
    "/0/field/random/kernel/truncation/Energy/max_terms",
    "/0/field/random/nested/truncation/Energy/max_terms",
    "/0/field/random/nested/truncation/Energy/share",
    "/0/zones/covariance/structures/truncation/Energy/max_terms",
    "/0/zones/covariance/structures/truncation/Energy/share",
];

fn parse(overrides: &[&str]) -> Problem {
    let rows = [
        ("first", "0.5,0.5,1,0.5"),
        ("moved", "0.6,0.5,1,0.5"),
        ("higher", "0.5,0.5,2,0.5"),
        ("noisier", "0.5,0.5,1,0.7"),
    ];
    let tables = rows.map(|(name, row)| Source::new(format!("{name}.csv"), format!("x,y,log_a,noise\n{row}\n")));
    let sources = [&[Source::new("test.toml", BASE)], &tables[..]].concat();
    let overrides: Vec<String> = overrides.iter().map(|&each| each.to_owned()).collect();
    ProblemFile::from_sources(&sources, &overrides).unwrap_or_else(|error| panic!("{error}")).problem
}

fn model(overrides: &[&str]) -> Diffusion {
    model_of(&parse(overrides))
}

/// The values of the equation and the goals, by their paths through the structs. Lists count as one value per path.
fn leaves(overrides: &[&str]) -> BTreeMap<String, Vec<Value>> {
    fn visit(value: &Value, path: &str, found: &mut BTreeMap<String, Vec<Value>>) {
        match value {
            Value::Object(fields) => {
                fields.iter().for_each(|(name, each)| visit(each, &format!("{path}/{name}"), found))
            }
            Value::Array(items) if !items.is_empty() => items.iter().for_each(|each| visit(each, path, found)),
            leaf => found.entry(path.to_owned()).or_default().push(leaf.clone()),
        }
    }
    let problem = parse(overrides);
    let mut found = BTreeMap::new();
    visit(&serde_json::to_value(problem.pde()).unwrap(), "/0", &mut found);
    visit(&serde_json::to_value(problem.goals()).unwrap(), "/1", &mut found);
    found
}

#[test]
fn the_edits_change_every_field_of_the_equation_and_the_goals() {
    let mut all = BTreeSet::new();
    let mut changed = BTreeSet::from(DERIVED.map(str::to_owned));
    for &(setting, edit) in EDITS {
        let [before, after] = [leaves(setting), leaves(&[setting, &[edit]].concat())];
        changed.extend(
            before
                .iter()
                .filter(|(path, value)| after.get(*path).is_some_and(|new| new != *value))
                .map(|leaf| leaf.0.clone()),
        );
        all.extend(before.into_keys().chain(after.into_keys()));
    }
    // An empty list or a missing option is covered by the edits of what it can hold.
    let is_covered =
        |path: &String| changed.iter().any(|other| other == path || other.starts_with(&format!("{path}/")));
    let missing: Vec<_> = all.iter().filter(|path| !is_covered(path)).collect();
    assert!(missing.is_empty(), "add an edit of {missing:?}");
}

#[test]
fn each_edit_changes_the_cache_key() {
    for &(setting, edit) in EDITS {
        assert_ne!(model(setting).mesh_key(), model(&[setting, &[edit]].concat()).mesh_key(), "{edit}");
    }
}

#[test]
fn the_constant_term_is_integrated_exactly_where_solves_show_that_it_only_scales() {
    let mut verdicts = BTreeSet::new();
    for &(setting, edit) in EDITS {
        for drive in ["equation.source=y", "boundary[1].dirichlet=2"] {
            let model = model(&[&[drive], setting, &[edit]].concat());
            let claimed = model.constant_term().map(|term| term.rates[0]);
            let model = model.with_sampled_constant_term();
            let value = |constant: f64| {
                let mut y = vec![0.3; model.dimension()];
                y[0] = constant;
                let mut value = [0.0];
                model.level(0).unwrap().unwrap().evaluate(&y, &mut value).unwrap();
                value[0]
            };
            // Q = Q(0) exp(rate · y₀) makes both steps the rate.
            let steps = [value(1.0) / value(0.0), value(2.0) / value(1.0)].map(f64::ln);
            let scales = (steps[0] - steps[1]).abs() < 1e-9;
            assert_eq!(claimed.is_some(), scales, "{drive}, {edit}: {steps:?}");
            assert!(
                claimed.is_none_or(|rate| (rate - steps[0]).abs() < 1e-9),
                "{drive}, {edit}: {claimed:?}, {steps:?}"
            );
            verdicts.insert(claimed.map(|rate| rate.total_cmp(&0.0)));
        }
    }
    assert_eq!(verdicts.len(), 4, "quantities that fall, stay, grow and do none of these must all occur");
}
