//! The paper's methods as settings of `run`, and its studies at a small size.

use serde_json::Value;

use crate::support::{LOOSE, SLIT_MEAN, Sandbox, assert_replays, case, mean, repository};

/// The reference value of `E[Q]` in `two-term.toml`.
const TWO_TERM_MEAN: f64 = 0.008_476_936;
const PER_SAMPLE: &str = "mesh.selection=per-sample";

#[track_caller]
fn assert_within(data: &Value, pointer: &str, low: f64, high: f64) {
    let found = data.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN);
    assert!((low..=high).contains(&found), "{pointer} is {found}, not from {low} to {high}");
}

#[test]
fn every_combination_of_methods_meets_its_tolerance() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let choices = [
        ("mesh.refinement", &["adaptive", "uniform"][..]),
        ("estimator.points", &["sobol", "random"]),
        ("estimator.importance", &["shift", "scale", "none"]),
        ("estimator.control", &["auto", "svd", "ranked", "natural", "none"]),
    ];
    let count: usize = choices.iter().map(|(_, values)| values.len()).product();
    let mut squares = 0.0;
    for combination in 0..count {
        let mut settings =
            vec!["estimator.relative_tolerance=2e-2".to_owned(), format!("estimator.seed={combination}")];
        let mut rest = combination;
        for (key, values) in choices {
            settings.push(format!("{key}={}", values[rest % values.len()]));
            rest /= values.len();
        }
        let result = sandbox.run("slit.toml", &settings.iter().map(String::as_str).collect::<Vec<_>>());
        let error = (mean(&result) / SLIT_MEAN - 1.0) / 2e-2;
        assert!(error.abs() < 3.0, "{settings:?}: off by {error} tolerances");
        squares += error * error;
    }
    assert!(squares <= count as f64, "{squares} over {count} runs");
}

#[test]
fn per_sample_selection_meets_its_tolerance_and_is_cached() {
    let sandbox = Sandbox::with_cases(&["slit.toml", "two-term.toml"]);
    for (file, truth, setting) in [
        ("two-term.toml", TWO_TERM_MEAN, "estimator.importance=shift"),
        ("two-term.toml", TWO_TERM_MEAN, "estimator.importance=none"),
        ("slit.toml", SLIT_MEAN, "estimator.control=svd"),
    ] {
        let result = sandbox.run(file, &[LOOSE, PER_SAMPLE, setting]);
        assert!((mean(&result) / truth - 1.0).abs() < 2e-2, "{file}, {setting}: {}", mean(&result));
        assert_replays(&sandbox.run(file, &[LOOSE, PER_SAMPLE, setting]), &result);
        assert_ne!(mean(&sandbox.run(file, &[LOOSE, setting])), mean(&result));
    }
}

#[test]
fn the_whole_paper_runs_at_a_small_size_and_solves_nothing_the_second_time() {
    let sandbox = Sandbox::new();
    let folder = repository("pipelines/paper");
    let paper = ["study", "paper", folder.to_str().unwrap(), "--effort", "0.01", "--runs", "10", "--json"];
    assert!(sandbox.mlqmc(&paper).exits(0).json()["solves"].as_u64() > Some(0));
    let files = sandbox.files("results");
    let artifacts = sandbox.artifacts();
    assert_eq!(sandbox.mlqmc(&paper).exits(0).json()["solves"], 0);
    assert!(sandbox.files("results") == files && sandbox.artifacts() == artifacts);

    let read = |name: &str| serde_json::from_str::<Value>(&sandbox.read(&format!("results/paper/{name}"))).unwrap();
    check_numbers(|study| read(&format!("{study}/data.json")));
    let claims = read("claims.json");
    for claim in claims.as_array().unwrap() {
        assert!(["claim", "paper", "ours", "rule"].iter().all(|key| claim[key].is_string()), "{claim}");
    }
    let agrees =
        |name: &str| claims.as_array().unwrap().iter().find(|claim| claim["claim"] == name).map(|c| &c["agrees"]);
    assert_eq!(agrees("χ by unknowns, uniform"), Some(&Value::Bool(true)));

    let page = sandbox.read("results/paper/index.html");
    for name in files.keys().filter_map(|name| name.strip_prefix("results/paper/")).filter(|&name| name != "index.html")
    {
        assert!(page.contains(&format!("href=\"{name}\"")), "{name} is not linked");
    }
}

/// The bounds come from theory and from the reference values, with room for the few levels of a small run.
fn check_numbers(data: impl Fn(&str) -> Value) {
    let rates = data("rates");
    for (hierarchy, chi) in [(0, 1.0), (1, 2.0)] {
        assert_within(&rates["hierarchies"][hierarchy], "/alpha", 0.7, 1.6);
        assert_within(&rates["hierarchies"][hierarchy], "/beta", 1.4, 3.2);
        assert_within(&rates["hierarchies"][hierarchy], "/chi_by_unknowns", chi - 0.25, chi + 0.25);
    }
    assert_within(&data("rates-3d"), "/hierarchies/1/chi_by_unknowns", 2.9, 3.6);

    let qmc = data("qmc");
    assert_within(&qmc, "/plain/lambda", 1.1, 2.0);
    assert_within(&qmc, "/shift/gain", 3.0, 1e4);

    // More terms leave less variance, and the first two hold 87% of the field's.
    let controls = data("controls");
    let gain = |control: usize| controls["controls"][control]["mc_gain"].as_f64().unwrap();
    let [unweighted, seven, fifteen] = [5, 1, 3].map(gain);
    assert!(20.0 < unweighted && unweighted < seven && seven < fifteen, "{unweighted} {seven} {fifteen}");
    assert!(gain(0) > seven, "type I gains {}, and type II {seven}", gain(0));
    assert_within(&controls, "/matrix/energy/1", 0.84, 0.9);
    assert_within(&controls, "/rules/3/error", 0.0, 1e-10);

    for case in data("level-zero")["cases"].as_array().unwrap() {
        let first = |rule: &str| case[rule]["alone"][0].as_f64().unwrap();
        assert!(first("controlled") < first("plain"), "{case}");
    }
    let cost = data("cost");
    let forecast = |method: usize, step: usize| cost["methods"][method]["forecasts"][step]["work"].as_f64().unwrap();
    assert!((4.0..6.0).contains(&(forecast(0, 3) / forecast(0, 2))) && forecast(4, 3) < forecast(0, 3));

    let verify = data("verify");
    let margin = 3.0 * verify["reference"]["rmse"].as_f64().unwrap();
    assert_within(&verify, "/reference/mean", 1e3 * SLIT_MEAN - margin, 1e3 * SLIT_MEAN + margin);
    assert_within(&verify, "/plain/0/rmse", 0.0, 1.0);
    assert_within(&verify, "/controlled/0/rmse", 0.0, 1.0);

    let selection = data("selection");
    let row = &selection["mesh_map"].as_array().unwrap()[..selection["tiles"].as_u64().unwrap() as usize];
    assert!(
        row.iter().rev().map(Value::as_u64).is_sorted() && row.first() != row.last(),
        "a lower a needs a finer mesh"
    );

    let piecewise = data("piecewise");
    assert_within(&piecewise, "/weight_gap", 0.0, 1e-14);
    assert_within(&piecewise, "/quadrature_gap", 0.0, 1e-5);
}

/// A prototype outside this code gains 31 to 32 times in standard deviation however the mesh is graded. Without
/// weights it gains 14 times on a uniform mesh, and at most 6 on graded ones.
#[test]
fn the_weighted_svd_control_gains_as_much_on_graded_meshes_as_on_the_first() {
    let file = repository("pipelines/paper/slit.toml");
    let study = ["study", "controls", file.to_str().unwrap(), "--effort", "0.05", "--json"];
    let result = Sandbox::new().mlqmc(&study).exits(0).json();
    let levels = result["data"]["levels"].as_array().unwrap();
    assert_eq!(levels.len(), 7);
    for level in levels {
        assert_within(level, "/weighted", 25.0, 40.0);
        assert_within(level, "/unweighted", 4.0, 16.0);
    }
}

#[test]
fn a_study_takes_any_problem_and_any_of_its_quantities() {
    let sandbox = Sandbox::new();
    let second = "[[quantity]]\nname = \"<b>total\"\nkind = \"integral\"\nquantiles = [0.5]\n";
    sandbox.write("two.toml", case("two-term.toml") + second);
    let study =
        |more: &[&str]| sandbox.mlqmc(&[&["study", "Rates", "two.toml", "--effort", "0.002", "--json"], more].concat());
    let sum = |result: Value| -> f64 {
        let levels = result["data"]["hierarchies"][0]["levels"].as_array().unwrap().iter();
        levels.map(|level| level["term"]["mean"].as_f64().unwrap()).sum()
    };
    assert!((sum(study(&[]).exits(0).json()) / TWO_TERM_MEAN - 1.0).abs() < 0.02);
    assert!(sum(study(&["--quantity", "<b>total"]).exits(0).json()) > 10.0 * TWO_TERM_MEAN);
    assert!(sandbox.read("results/two/rates/index.html").contains("&lt;b&gt;total in two.toml"));
    assert!(sandbox.read("results/two/rates/levels.tex").starts_with("\\begin{tabular}"));
    study(&["--quantity", "flow"]).exits(2).says("no quantity `flow`");
}

#[test]
fn a_study_that_does_not_apply_says_why() {
    let sandbox = Sandbox::with_cases(&["slit.toml", "slit-constant.toml"]);
    for (study, file, cause) in [
        ("piecewise", "slit.toml", "field.constant_variance"),
        ("qmc", "slit-constant.toml", "nothing is left to sample"),
        ("selection", "slit-constant.toml", "two random parameters"),
        ("paper", "slit.toml", "is not a folder"),
        ("rate", "slit.toml", "rates"),
    ] {
        sandbox.mlqmc(&["study", study, file]).exits(2).says(cause);
    }
    assert!(sandbox.files("results").is_empty());
}
