//! What a change keeps and what it rebuilds, and that the store never changes a digit.

use serde_json::{Value, json};

use crate::support::{LOOSE, Sandbox, arguments, assert_replays, built, case, digits, mean};

const STAGES: [&str; 7] = ["field", "mesh", "fem", "sampler", "control", "estimate", "report"];

/// A sandbox in which the slit has run, and its result.
fn after_slit() -> (Sandbox, Value) {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let result = sandbox.run("slit.toml", &[LOOSE]);
    (sandbox, result)
}

fn status(sandbox: &Sandbox, file: &str, overrides: &[&str]) -> Value {
    sandbox.mlqmc(&arguments("status", file, overrides)).exits(0).json()
}

/// Runs the slit with a change, and checks that `status` foresaw what was built and that an empty store agrees.
fn run_changed(sandbox: &Sandbox, change: &str) -> Value {
    let forecast = status(sandbox, "slit.toml", &[LOOSE, change]);
    let result = sandbox.run("slit.toml", &[LOOSE, change]);
    assert_eq!(built(&forecast), built(&result));
    assert_eq!(digits(&result), digits(&Sandbox::with_cases(&["slit.toml"]).run("slit.toml", &[LOOSE, change])));
    result
}

#[test]
fn a_second_run_solves_and_writes_nothing() {
    let (sandbox, first) = after_slit();
    assert_eq!(built(&first), STAGES);
    assert!(first["solves"].as_u64().unwrap() > 0);
    let store = sandbox.files("artifacts");
    let report = sandbox.read("results/slit/report.html");

    assert_replays(&sandbox.run("slit.toml", &[LOOSE]), &first);
    assert!(sandbox.files("artifacts") == store && sandbox.read("results/slit/report.html") == report);
}

#[test]
fn spelling_order_and_the_name_of_the_file_change_nothing() {
    let (sandbox, first) = after_slit();
    let text = case("slit.toml");
    let edits = [
        ("[domain]", "# A comment.\n[domain]"),
        ("length = 1.0\nvariance = 1.0", "variance = 1.00\nlength = 1"),
        ("source = 1", "source = \"1\""),
        ("[estimator]", "[estimator]\nseed = 1\nreplicates = 8"),
    ];
    for (old, new) in edits {
        assert!(text.contains(old), "{old}");
        sandbox.write("elsewhere/other.toml", text.replace(old, new));
        assert_replays(&sandbox.run("elsewhere/other.toml", &[LOOSE]), &first);
    }
}

#[test]
fn a_new_seed_keeps_all_offline_stages() {
    let (sandbox, first) = after_slit();
    let second = run_changed(&sandbox, "estimator.seed=2");
    assert_eq!(built(&second), ["estimate", "report"]);
    assert!((0..5).all(|stage| first["stages"][stage]["key"] == second["stages"][stage]["key"]));
    assert_ne!(mean(&first), mean(&second));
}

#[test]
fn a_new_variance_keeps_the_meshes_of_the_constant_density() {
    let (sandbox, first) = after_slit();
    let second = run_changed(&sandbox, "field.variance=0.8");
    assert_eq!(built(&second), ["field", "fem", "sampler", "control", "estimate", "report"]);
    assert_eq!(first["stages"][1]["key"], second["stages"][1]["key"]);
}

#[test]
fn a_new_goal_keeps_the_field() {
    let (sandbox, _) = after_slit();
    assert_eq!(built(&run_changed(&sandbox, "quantity.Q.width=0.2")), STAGES[1..]);
}

#[test]
fn a_tighter_tolerance_only_adds_and_gives_the_digits_of_an_empty_store() {
    let (sandbox, _) = after_slit();
    let tight = arguments("run", "slit.toml", &["estimator.relative_tolerance=1e-3"]);
    let before = sandbox.files("artifacts");
    let resumed = sandbox.mlqmc(&tight).exits(0).json();
    let after = sandbox.files("artifacts");
    assert!(before.iter().all(|(name, bytes)| after.get(name) == Some(bytes)));

    for threads in ["1", "2"] {
        let empty = Sandbox::with_cases(&["slit.toml"]);
        let fresh = empty.mlqmc(&[&tight[..], &["--threads", threads]].concat()).exits(0).json();
        assert_eq!(digits(&resumed), digits(&fresh));
        assert!(resumed["solves"].as_u64() < fresh["solves"].as_u64());
        assert!(empty.files("artifacts").iter().all(|(name, bytes)| after.get(name) == Some(bytes)));
        // Of the loose run, only its own inputs, estimate and report are of no use to the tight one.
        assert_eq!(sandbox.artifacts(), empty.artifacts() + 3);
    }
}

#[test]
fn new_measurements_under_the_same_name_rebuild_the_field() {
    let sandbox = Sandbox::with_cases(&["wells.toml", "wells.csv"]);
    let until_field = |sandbox: &Sandbox| sandbox.mlqmc(&["run", "wells.toml", "--until", "field", "--json"]).exits(0);
    until_field(&sandbox);
    let rows: Vec<String> = case("wells.csv").lines().map(str::to_owned).collect();
    sandbox.write("wells.csv", rows[..rows.len() - 1].join("\n"));

    assert_eq!(status(&sandbox, "wells.toml", &[])["stages"][0]["changes"][0]["input"], "field.measurements");
    assert_eq!(built(&until_field(&sandbox).json()), ["field"]);
}

#[test]
fn stage_by_stage_comes_to_the_same_as_all_at_once() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    for (done, stage) in STAGES.into_iter().enumerate() {
        assert_eq!(built(&status(&sandbox, "slit.toml", &[LOOSE])), STAGES[done..]);
        let result = sandbox.mlqmc(&["run", "slit.toml", "--set", LOOSE, "--json", "--until", stage]).exits(0).json();
        assert_eq!((built(&result), result["stages"].as_array().unwrap().len()), (vec![stage], done + 1));
        assert_eq!(sandbox.path("results/slit/report.html").exists(), stage == "report");
    }
    assert_replays(&sandbox.run("slit.toml", &[LOOSE]), &after_slit().1);
}

#[test]
fn status_names_the_changed_input_and_writes_nothing() {
    let empty = Sandbox::with_cases(&["slit.toml"]);
    assert_eq!(built(&status(&empty, "slit.toml", &[])), STAGES);
    assert!(!empty.path("artifacts").exists());

    let (sandbox, _) = after_slit();
    let before = sandbox.files("");
    let stages = &status(&sandbox, "slit.toml", &[LOOSE, "field.variance=0.8", "estimator.seed=2"])["stages"];
    let variance = json!({"input": "field.variance", "was": "1.0", "now": "0.8"});
    assert_eq!(stages[0]["changes"], json!([variance]));
    assert_eq!(stages[5]["changes"], json!([variance, {"input": "estimator.seed", "was": "1", "now": "2"}]));

    let text = sandbox.mlqmc(&["status", "slit.toml", "--set", LOOSE, "--set", "estimator.seed=2"]).exits(0).stdout;
    assert!(
        text.contains("control   cached") && text.contains("would run  estimator.seed changed from 1 to 2"),
        "{text}"
    );
    assert!(sandbox.files("") == before);
}

#[test]
fn double_precision_keeps_the_meshes_and_shares_no_sample_with_single() {
    let run = |sandbox: &Sandbox, tolerance: &str| {
        let overrides = ["field.length=1e7", "field.terms=1", &format!("estimator.relative_tolerance={tolerance}")];
        sandbox.run("flow-cell.toml", &overrides)
    };
    let [used, empty] = [(); 2].map(|()| Sandbox::with_cases(&["flow-cell.toml"]));
    run(&used, "1e-5");
    let tight = run(&used, "1e-6");
    assert_eq!(built(&tight), STAGES[2..]);
    assert_eq!(digits(&tight), digits(&run(&empty, "1e-6")));
}
