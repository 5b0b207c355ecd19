//! Runs a problem that is given as text, and compares its answers with closed forms.

use serde_json::Value;

use crate::support::Sandbox;

/// The result of a problem at a relative tolerance, which the run must reach.
#[track_caller]
pub fn run(problem: &str, tolerance: f64) -> Value {
    run_in(&Sandbox::new(), problem, tolerance)
}

#[track_caller]
pub fn run_in(sandbox: &Sandbox, problem: &str, tolerance: f64) -> Value {
    sandbox.write("problem.toml", problem);
    sandbox.run("problem.toml", &[&format!("estimator.relative_tolerance={tolerance:e}")])
}

/// A field of each quantity of a result.
pub fn each(result: &Value, field: &str) -> Vec<f64> {
    result["quantities"].as_array().unwrap().iter().map(|quantity| quantity[field].as_f64().unwrap()).collect()
}

/// Checks that each quantity lies within three tolerances of its true value.
#[track_caller]
pub fn assert_means(result: &Value, exact: &[f64], tolerance: f64) {
    let means = each(result, "mean");
    let is_close = |(mean, exact): (&f64, &f64)| (mean - exact).abs() <= 3.0 * tolerance * exact.abs();
    assert!(means.len() == exact.len() && means.iter().zip(exact).all(is_close), "{means:?} is not {exact:?}");
}

/// Runs a problem, and checks each quantity against its true value.
#[track_caller]
pub fn holds(problem: &str, exact: &[f64], tolerance: f64) {
    assert_means(&run(problem, tolerance), exact, tolerance);
}

/// The midpoint rule on 1,000 intervals.
pub fn integral(from: f64, to: f64, integrand: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / 1000.0;
    (0..1000).map(|i| step * integrand(from + step * (f64::from(i) + 0.5))).sum()
}

/// The mean of a function of a standard normal variable.
pub fn normal_mean(function: impl Fn(f64) -> f64) -> f64 {
    integral(-9.0, 9.0, |y| function(y) * (-0.5 * y * y).exp()) / std::f64::consts::TAU.sqrt()
}
