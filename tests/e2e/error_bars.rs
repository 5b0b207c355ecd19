//! Distributions, budgets and degenerate problems, on the real solver.

use serde_json::Value;

use crate::support::{LOOSE, SLIT_MEAN, Sandbox, arguments, assert_covers, mean, number};

const SLIT: &str = "slit.toml";
/// The slit's quantity with `a = 1`.
const CONSTANT: f64 = 0.0051143775;

/// The result of a run that must fall short, and say this.
#[track_caller]
fn falls_short(overrides: &[&str], advice: &str) -> Value {
    let result = Sandbox::with_cases(&[SLIT]).mlqmc(&arguments("run", SLIT, overrides)).exits(3).says(advice).json();
    assert_eq!(result["converged"], false);
    result
}

#[test]
fn the_slit_has_its_reference_distribution() {
    let overrides = [LOOSE, "quantity.Q.quantiles=[0.05, 0.5, 0.95]", "quantity.Q.exceeds=[0.02]"];
    let result = Sandbox::with_cases(&[SLIT]).run(SLIT, &overrides);
    // Each reference with half a unit of its last digit.
    let references = [
        ("std", 0.007502, 5e-7),
        ("quantiles/0", 0.001254, 5e-7),
        ("quantiles/1", 0.00505, 5e-6),
        ("quantiles/2", 0.0205, 5e-5),
        ("exceeds/0", 0.053, 5e-4),
    ];
    for (statistic, reference, rounding) in references {
        let read = |field| number(&result, &format!("/quantities/0/distribution/{statistic}/{field}"));
        let value = read("value");
        let error = read("error");
        assert!(error <= 0.0105 * reference, "{statistic} has an error of {error}");
        assert!((value - reference).abs() <= 3.0 * error + rounding, "{statistic} is {value} ± {error}");
    }
}

#[test]
fn a_budget_of_unknowns_holds_and_the_error_bar_stays_honest() {
    for (degree, budget) in [("1", 600), ("auto", 200), ("3", 300)] {
        let result =
            falls_short(&[&format!("mesh.degree={degree}"), &format!("mesh.max_unknowns={budget}")], "max_unknowns");
        assert!(result["levels"].as_array().unwrap().iter().all(|level| number(level, "/unknowns") <= budget.into()));
        assert_covers(&result, SLIT_MEAN);
    }
}

#[test]
fn a_hopeless_tolerance_is_recognised_from_coarse_meshes() {
    let result = falls_short(&["estimator.relative_tolerance=1e-11"], "loosen the tolerance");
    assert!(result["levels"].as_array().unwrap().iter().all(|level| number(level, "/unknowns") <= 1e5));
    assert_covers(&result, SLIT_MEAN);
}

#[test]
fn a_run_without_time_still_gives_an_estimate() {
    let result = falls_short(&["estimator.max_seconds=1e-6"], "max_seconds");
    assert_covers(&result, SLIT_MEAN);
}

#[test]
fn a_mean_that_vanishes_by_symmetry_asks_for_an_absolute_tolerance() {
    let sandbox = Sandbox::with_cases(&["l-shape.toml"]);
    // The domain is symmetric about x = y, and the source is odd.
    let overrides = ["equation.source=\"x - y\"", "field.length=1", "field.terms=3"];
    let result = sandbox.mlqmc(&arguments("run", "l-shape.toml", &overrides)).exits(3).says("absolute").json();
    assert_covers(&result, 0.0);
}

#[test]
fn degenerate_fields_and_sources_give_their_closed_forms() {
    let run = |overrides: &[&str]| Sandbox::with_cases(&[SLIT]).run(SLIT, &[&[LOOSE], overrides].concat());
    assert_covers(&run(&["field.variance=0"]), CONSTANT);
    assert_covers(&run(&["field.length=1e9"]), CONSTANT * 0.5f64.exp());
    let without_source = run(&["equation.source=0"]);
    assert_eq!((mean(&without_source), number(&without_source, "/quantities/0/rmse")), (0.0, 0.0));
}

#[test]
fn a_field_that_overflows_is_an_error_that_names_the_variance() {
    let sandbox = Sandbox::with_cases(&[SLIT]);
    sandbox.mlqmc(&arguments("run", SLIT, &[LOOSE, "field.variance=1e6"])).exits(2).says("variance");
}

/// So long a correlation makes `a` one lognormal number. All meshes are then exact, and only rounding is left.
#[test]
fn rounding_is_in_the_error_bar_and_tight_tolerances_are_reached() {
    let sandbox = Sandbox::with_cases(&["flow-cell.toml"]);
    for variance in [1e-4, 1e-2, 1.0f64] {
        let field = format!("field.variance={variance}");
        let exact = (variance / 2.0).exp();
        for tolerance in ["relative_tolerance=1e-5", "relative_tolerance=1e-8", "tolerance=1e-8"] {
            let tolerance = format!("estimator.{tolerance}");
            let flat = ["field.length=1e7", "field.terms=1", &field, "estimator.relative_tolerance=unset", &tolerance];
            let result = sandbox.run("flow-cell.toml", &flat);
            let error = mean(&result) - exact;
            let stated = number(&result, "/quantities/0/rmse");
            // The field's one term leaves out about 1e-13 of the variance.
            assert!(error.abs() < 3.0 * stated + 1e-12, "{field}, {tolerance}: {error:e} against {stated:e}");
        }
    }
}
