//! How often the error bars hold, over many seeds on problems with known answers.

use std::fs;

use rayon::prelude::*;

use crate::support::{Sandbox, arguments, expectations, repository};

/// Files under `data`, each with a loose and a tight relative tolerance.
const PROBLEMS: [(&str, [f64; 2]); 17] = [
    ("cases/slit", [1e-2, 1e-3]),
    ("cases/l-shape", [1e-2, 2e-3]),
    ("cases/flow-cell", [1e-2, 2e-3]),
    ("calibration/variance-4", [3e-2, 5e-3]),
    ("calibration/short-correlation", [2e-2, 5e-3]),
    ("calibration/point-value", [1e-2, 1e-3]),
    ("calibration/sign-change", [3e-2, 1e-2]),
    ("calibration/hidden-mode", [2e-2, 5e-3]),
    ("cases/honest/heavy-tail", [1e-2, 1e-3]),
    ("calibration/weak-layers", [1e-2, 1e-3]),
    ("cases/field/rough-cell", [1e-2, 2e-3]),
    ("cases/field/rough-cube", [2e-2, 7e-3]),
    ("cases/field/near-a-well", [3e-2, 1e-2]),
    ("cases/field/measured-layers", [1e-2, 3e-3]),
    ("cases/field/spherical-layers", [1e-2, 3e-3]),
    ("calibration/slanted-layers", [3e-2, 1e-2]),
    ("calibration/columns-3d", [2e-2, 7e-3]),
];

/// Smooth problems again, at tolerances that take several levels of a high degree and controls on the differences.
const PRECISE: [(&str, f64); 6] = [
    ("cases/slit", 1e-4),
    ("cases/two-term", 1e-5),
    ("calibration/variance-4", 3e-4),
    ("calibration/short-correlation", 3e-4),
    ("calibration/point-value", 3e-5),
    ("calibration/hidden-mode", 1e-4),
];

/// The fixed degrees, each on these problems.
const DEGREES: [u8; 5] = [1, 2, 3, 4, 8];
const AT_EACH_DEGREE: [(&str, f64); 3] =
    [("cases/slit", 1e-3), ("calibration/variance-4", 5e-3), ("calibration/point-value", 1e-3)];

/// One run against the truth, in tolerances.
struct Trial {
    error: f64,
    stated: f64,
    is_covered: bool,
}

/// The seeds share one store, so that they build the field and the meshes once.
fn trials(problem: &str, tolerance: f64, degree: &str, seeds: u64) -> Vec<Trial> {
    let sandbox = Sandbox::new();
    let path = repository(&format!("data/{problem}.toml"));
    let path = path.to_str().unwrap();
    let exact = expectations(&fs::read_to_string(path).unwrap())[0].value;
    let trial = |seed: u64| {
        let overrides = [
            format!("estimator.seed={seed}"),
            format!("estimator.relative_tolerance={tolerance}"),
            format!("mesh.degree={degree}"),
        ];
        let mut arguments = arguments("run", path, &overrides.each_ref().map(String::as_str));
        arguments.extend(["--until", "estimate", "--threads", "1"]);
        let quantity = sandbox.mlqmc(&arguments).exits(0).json()["quantities"][0].take();
        let [mean, rmse, low, high] = ["/mean", "/rmse", "/interval/0", "/interval/1"]
            .map(|field| quantity.pointer(field).unwrap().as_f64().unwrap());
        let unit = tolerance * exact.abs();
        Trial { error: (mean - exact) / unit, stated: rmse / unit, is_covered: (low..=high).contains(&exact) }
    };
    let mut trials = vec![trial(1)];
    trials.par_extend((2..=seeds).into_par_iter().map(trial));
    trials
}

/// How well the error bars of some trials hold.
struct Summary {
    /// The true root mean squared error, in tolerances.
    error: f64,
    /// The share of intervals that cover the truth.
    coverage: f64,
}

/// Prints a row of the table.
fn row(name: &str, degree: &str, tolerance: &str, trials: &[Trial]) -> Summary {
    let average = |value: fn(&Trial) -> f64| trials.iter().map(value).sum::<f64>() / trials.len() as f64;
    let error = average(|trial| trial.error.powi(2)).sqrt();
    let stated = average(|trial| trial.stated.powi(2)).sqrt();
    let mean = average(|trial| trial.error);
    let coverage = average(|trial| f64::from(trial.is_covered));
    println!("| {name} | {degree} | {tolerance} | {error:.2} | {stated:.2} | {mean:+.2} | {:.1}% |", 100.0 * coverage);
    Summary { error, coverage }
}

/// Overall, the error must be within the tolerance and 93% of the intervals must cover. Returns the worst row's error.
fn calibrate(seeds: u64, rows: impl IntoIterator<Item = (&'static str, f64, String)>) -> f64 {
    println!("Errors in tolerances, over {seeds} seeds each\n");
    println!("| Problem | Degree | Tolerance | True RMSE | Stated RMSE | Mean error | 95% interval covers |");
    println!("|---|---|---|---|---|---|---|");
    let mut all = Vec::new();
    let mut worst = 0.0;
    for (problem, tolerance, degree) in rows {
        let trials = trials(problem, tolerance, &degree, seeds);
        let name = problem.rsplit('/').next().unwrap();
        worst = row(name, &degree, &format!("{tolerance:e}"), &trials).error.max(worst);
        all.extend(trials);
    }
    let Summary { error, coverage } = row("all", "", "", &all);
    assert!(error <= 1.0, "the root mean squared error is {error} tolerances");
    assert!(coverage >= 0.93, "only {coverage} of the intervals cover");
    worst
}

#[test]
fn error_bars_hold_over_a_few_seeds() {
    calibrate(8, PROBLEMS.map(|(problem, [loose, _])| (problem, loose, "auto".to_owned())));
}

#[test]
fn error_bars_hold_under_heavy_tails() {
    for problem in ["cases/honest/heavy-tail", "calibration/weak-layers"] {
        calibrate(60, [(problem, 1e-3, "auto".to_owned())]);
    }
}

#[test]
#[ignore = "takes minutes: make calibrate"]
fn error_bars_hold_over_a_hundred_seeds() {
    let both = PROBLEMS.into_iter().flat_map(|(problem, tolerances)| tolerances.map(|tolerance| (problem, tolerance)));
    let chosen = both.chain(PRECISE).map(|(problem, tolerance)| (problem, tolerance, "auto".to_owned()));
    let at = |degree: u8| AT_EACH_DEGREE.map(|(problem, tolerance)| (problem, tolerance, degree.to_string()));
    let worst = calibrate(100, chosen.chain(DEGREES.into_iter().flat_map(at)));
    assert!(worst <= 1.0, "one problem has a root mean squared error of {worst} tolerances");
}
