//! Polynomial controls: when they are taken, and that they keep the store's promises.

use std::fs;

use serde_json::Value;

use crate::support::{
    SLIT_MEAN, Sandbox, arguments, assert_replays, built, digits, expectations, mean, number, repository,
};

/// With random points, the first levels need so many samples that controls pay within a moment.
const RANDOM: [&str; 2] = ["estimator.points=random", "estimator.relative_tolerance=1e-4"];

/// The levels on which the first quantity has a polynomial control.
fn controlled(result: &Value) -> Vec<u64> {
    let levels = result["levels"].as_array().unwrap().iter();
    let has_control = |level: &&Value| level["polynomial"]["products"][0].as_u64().is_some_and(|count| count > 0);
    levels.filter(has_control).map(|level| level["level"].as_u64().unwrap()).collect()
}

/// The work of the samples, the pilots and the fits.
fn work(result: &Value) -> f64 {
    let fitting = result["levels"].as_array().unwrap().iter().filter_map(|level| level["polynomial"]["work"].as_f64());
    number(result, "/work") + fitting.sum::<f64>()
}

fn assert_near(result: &Value, reference: f64) {
    let tolerance = number(result, "/quantities/0/tolerance");
    assert!((mean(result) - reference).abs() < 3.0 * tolerance, "{} against {reference}", mean(result));
}

#[test]
fn controls_on_the_differences_save_work_and_are_named() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let result = sandbox.run("slit.toml", &RANDOM);
    let levels: Vec<String> = controlled(&result).iter().map(u64::to_string).collect();
    assert!(levels.len() >= 2, "{result}");
    assert_near(&result, SLIT_MEAN);

    let named = format!("levels {}", levels.join(", "));
    assert!(sandbox.read("results/slit/report.html").contains(&named));
    let text = sandbox.mlqmc(&["run", "slit.toml", "--set", RANDOM[0], "--set", RANDOM[1]]).exits(0).stdout;
    assert!(text.contains(&format!("polynomial controls: {named}\n")), "{text}");

    for kind in ["estimator.control=none", "estimator.control=svd"] {
        let plain = sandbox.run("slit.toml", &[RANDOM[0], RANDOM[1], kind]);
        assert!(plain["levels"].as_array().unwrap().iter().all(|level| level.get("polynomial").is_none()));
        assert!(work(&result) < work(&plain), "{} against {}", work(&result), work(&plain));
    }
}

#[test]
fn a_loose_tolerance_fits_nothing() {
    let result = Sandbox::with_cases(&["slit.toml"]).run("slit.toml", &["estimator.relative_tolerance=1e-3"]);
    assert_eq!(work(&result), number(&result, "/work"));
}

#[test]
fn status_gc_and_archives_keep_the_fits_and_the_threads_change_no_byte() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let result = sandbox.run("slit.toml", &RANDOM);
    let store = sandbox.files("artifacts");
    assert_eq!(built(&sandbox.mlqmc(&arguments("status", "slit.toml", &RANDOM)).exits(0).json()), [""; 0]);
    sandbox.mlqmc(&arguments("gc", "slit.toml", &RANDOM)).exits(0);
    assert!(sandbox.files("artifacts") == store);
    assert_replays(&sandbox.run("slit.toml", &RANDOM), &result);

    let other = Sandbox::with_cases(&["slit.toml"]);
    other
        .mlqmc(&[&arguments("archive", "slit.toml", &RANDOM)[..], &["--threads", "1", "--to", "a.tar"]].concat())
        .exits(0);
    fs::remove_dir_all(other.path("artifacts")).unwrap();
    other.mlqmc(&["restore", "a.tar"]).exits(0);
    assert!(other.files("artifacts") == store);
    assert_eq!(digits(&other.run("slit.toml", &RANDOM)), digits(&result));
}

#[test]
fn a_whole_field_with_a_tail_gets_a_control() {
    let text = fs::read_to_string(repository("data/cases/field/rough-cell.toml")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", &text);
    let result = sandbox.run("cell.toml", &[RANDOM[0], "estimator.relative_tolerance=5e-4"]);
    assert!(!controlled(&result).is_empty(), "{result}");
    assert_near(&result, expectations(&text)[0].value);
}
