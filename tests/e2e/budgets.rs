//! Budgets of time and memory in every stage, and the advice that a run gives when one is spent.

use std::f64::consts::TAU;

use mlqmc::{Error, Pipeline, ProblemFile, Resources, Store};

use crate::support::{
    CUBE, FLOW, LOOSE, SLIT_MEAN, SQUARE, Sandbox, arguments, assert_covers, digits, number, repository,
};

/// Its modes take minutes.
const SLOW_FIELD: &str = "field = { kernel = 'exponential', length = 0.05, terms = 2000 }";

#[test]
fn a_field_that_takes_too_long_is_abandoned_and_leaves_no_stale_result() {
    let sandbox = Sandbox::with_problem(&[CUBE, FLOW, SLOW_FIELD]);
    sandbox.write("results/case/result.json", "{\"converged\": true}");
    let done = sandbox.mlqmc(&arguments("run", "case.toml", &["estimator.max_seconds=0.1"]));
    let result = done.exits(3).says("the time ran out in the stage `field`").json();
    assert!(result["timed_out"] == true && result["converged"] == false && result["unfinished"] == "field");
    assert!(sandbox.read("results/case/result.json").contains("unfinished"));
    sandbox.mlqmc(&["verify"]).exits(0);
}

#[test]
fn a_level_that_takes_too_long_is_abandoned_and_the_finished_one_gives_the_estimate() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let done = sandbox.mlqmc(&arguments("run", "slit.toml", &["estimator.max_seconds=2", "mesh.ratio=1e9"]));
    let result = done.exits(3).says("the time ran out").json();
    assert_eq!((&result["timed_out"], result["levels"].as_array().unwrap().len()), (&true.into(), 1));
    assert_covers(&result, SLIT_MEAN);
}

#[test]
fn time_to_spare_changes_no_digit() {
    let run =
        |overrides: &[&str]| digits(&Sandbox::with_cases(&["wells.toml", "wells.csv"]).run("wells.toml", overrides));
    let [free, timed] = [run(&[]), run(&["estimator.max_seconds=1e6"])];
    assert_eq!([&timed["quantities"], &timed["levels"]], [&free["quantities"], &free["levels"]]);
}

#[test]
fn a_polygon_beyond_the_memory_is_refused_before_or_while_it_is_meshed() {
    let sandbox = Sandbox::new();
    // Memory has room for some 18,000 cells. Only the second outline is too long for that by itself.
    let resources = Resources::new().with_memory_limit(100_000_000);
    for count in [4000, 100_000] {
        let vertex = |k: u32| (TAU * f64::from(k) / f64::from(count)).sin_cos().into();
        let outline: Vec<[f64; 2]> = (0..count).map(vertex).collect();
        let rest = "boundary = [{ on = 'all', dirichlet = 0 }]\nquantity = [{ name = 'Q', kind = 'integral' }]";
        sandbox.write("case.toml", format!("domain.polygon = {outline:?}\n{rest}"));
        let file = ProblemFile::load(sandbox.path("case.toml"), &[]).unwrap();
        let error: Error = Pipeline::new(&file, &Store::disabled()).with_resources(&resources).estimate().unwrap_err();
        assert!(error.is_input() && error.to_string().contains("cells that memory allows"), "{error}");
    }
}

#[test]
fn a_mesh_beyond_the_memory_is_not_replaced_by_one_that_ignores_its_jumps() {
    let lines: Vec<String> = (1..=12).map(|k| format!("(x + y < {k}/7) + (x - y < {k}/7 - 0.9)")).collect();
    let sandbox = Sandbox::with_problem(&[SQUARE, FLOW, &format!("field.mean = '0.1 * ({})'", lines.join(" + "))]);
    let file = ProblemFile::load(sandbox.path("case.toml"), &[]).unwrap();
    // That is room for 180 cells. The square alone takes a few, and its jumps several hundred.
    let resources = Resources::new().with_memory_limit(1_000_000);
    let error = Pipeline::new(&file, &Store::disabled()).with_resources(&resources).estimate().unwrap_err();
    assert!(error.to_string().contains("cells that memory allows"), "{error}");
}

#[test]
fn an_expression_of_the_greatest_length_gives_its_integral() {
    let terms = 24_000;
    let source = format!("equation.source = '{}'", vec!["x*y"; terms].join("+"));
    let problem = "boundary = [{ on = 'right', dirichlet = 0 }]
        quantity = [{ name = 'Q', kind = 'flux', on = 'right' }]";
    let result = Sandbox::with_problem(&[SQUARE, problem, &source]).run("case.toml", &[LOOSE]);
    assert_covers(&result, terms as f64 / 4.0);
}

#[test]
fn the_reachable_tolerance_is_no_looser_than_the_error_and_is_reached_as_printed() {
    for (case, budget) in [("slit", 300), ("slit", 2000), ("flow-cell", 500), ("slit-constant", 1000), ("wells", 800)] {
        let path = repository(&format!("data/cases/{case}.toml"));
        let (path, sandbox) = (path.to_str().unwrap(), Sandbox::new());
        let budget = format!("mesh.max_unknowns={budget}");
        let tight = [&budget, "mesh.degree=1", "estimator.relative_tolerance=1e-5"];
        let done = sandbox.mlqmc(&arguments("run", path, &tight)).exits(3);
        let result = done.json();
        let mut advised = tight.map(str::to_owned).to_vec();
        for (index, rest) in done.stderr.split("about tolerance = ").skip(1).enumerate() {
            let [reachable, rmse] =
                ["shortfall/reachable", "rmse"].map(|field| number(&result, &format!("/quantities/{index}/{field}")));
            assert!(reachable <= rmse, "{result}");
            advised.push(format!("quantity[{index}].tolerance={}", rest.split_whitespace().next().unwrap()));
        }
        sandbox.run(path, &advised.iter().map(String::as_str).collect::<Vec<_>>());
    }
}

#[test]
fn a_checkerboard_of_a_huge_contrast_is_told_that_its_meshes_are_too_coarse() {
    let sandbox = Sandbox::with_problem(&[SQUARE, FLOW, "field.mean = 'log(1e6) * ((x < 0.5) == (y < 0.5))'"]);
    let done = sandbox.mlqmc(&arguments("run", "case.toml", &["mesh.max_unknowns=5000"]));
    let result = done.exits(3).says("too coarse").json();
    assert_covers(&result, 1e3);
}

#[test]
fn no_warning_advises_fewer_terms_beside_one_that_advises_more() {
    let sandbox = Sandbox::with_problem(&[SQUARE, FLOW, "field = { kernel = 'exponential', length = 0.1, terms = 2 }"]);
    let done =
        sandbox.mlqmc(&["run", "case.toml", "--until", "field"]).exits(0).says("raise `terms`").says("`terms = 3`");
    assert!(!done.stderr.contains("`terms = 1`") && !done.stderr.contains("fewer"), "{}", done.stderr);
}
