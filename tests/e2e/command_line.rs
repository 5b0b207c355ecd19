//! Output, flags and exit statuses.

use serde_json::Value;

use crate::support::{Done, LOOSE, SLIT_MEAN, Sandbox, arguments, case, mean};

#[test]
fn the_result_has_the_documented_fields_and_they_fit_together() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let result = sandbox.run("slit.toml", &[LOOSE]);
    assert_eq!(result, serde_json::from_str::<Value>(&sandbox.read("results/slit/result.json")).unwrap());

    let quantity = &result["quantities"][0];
    let [mean, tolerance, rmse, bias, error] =
        ["mean", "tolerance", "rmse", "bias", "standard_error"].map(|field| quantity[field].as_f64().unwrap());
    let [low, high] = [0, 1].map(|end| quantity["interval"][end].as_f64().unwrap());
    assert!((tolerance / mean - 1e-2).abs() < 1e-12 && (bias.hypot(error) / rmse - 1.0).abs() < 1e-12);
    assert!(rmse <= tolerance && low < mean - error && mean + error < high);
    assert_eq!((&quantity["name"], &result["field"]["terms"]), (&"Q".into(), &49.into()));
    assert!((result["field"]["eigenvalues"][0].as_f64().unwrap() - 1.36640508).abs() < 1e-6);

    let levels = result["levels"].as_array().unwrap();
    assert!(levels.windows(2).all(|pair| pair[0]["unknowns"].as_u64() < pair[1]["unknowns"].as_u64()));
    let samples: u64 = levels.iter().map(|level| level["samples"].as_u64().unwrap()).sum();
    assert!(0 < samples && samples <= result["solves"].as_u64().unwrap());
}

#[test]
fn the_printed_answer_is_rounded_to_its_error_and_quiet_prints_it_alone() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let full = sandbox.mlqmc(&["run", "slit.toml", "--set", LOOSE]).exits(0).says("report.html");
    assert!(full.stdout.contains("unknowns") && full.stdout.contains("49 terms"), "{}", full.stdout);
    assert!(!full.stderr.contains(['\r', '\u{1b}']), "only a terminal gets progress bars");

    let quiet = sandbox.mlqmc(&["run", "slit.toml", "--set", LOOSE, "--quiet"]).exits(0);
    assert!(quiet.stderr.is_empty() && quiet.stdout.lines().count() == 1 && full.stdout.ends_with(&quiet.stdout));
    let ["E[Q]", "=", value, "±", error, ..] = quiet.stdout.split(' ').collect::<Vec<_>>()[..] else { panic!() };
    assert_eq!((value.len(), error.trim_start_matches(['0', '.']).len()), (error.len(), 2));
    let exact = mean(&sandbox.run("slit.toml", &[LOOSE]));
    assert!((value.parse::<f64>().unwrap() - exact).abs() <= 0.05 * error.parse::<f64>().unwrap());
}

#[test]
fn the_store_and_the_results_go_where_they_are_sent() {
    let sandbox = Sandbox::with_cases(&["zones.toml"]);
    let run = |flags: &[&str]| {
        let mut command = sandbox.command(&[&["run", "zones.toml", "--set", LOOSE, "--out", "a/b"], flags].concat());
        Done::from(command.env("MLQMC_STORE", "from-environment").output().unwrap()).exits(0)
    };
    run(&["--store", "from-flag"]);
    assert!(sandbox.path("from-flag/objects").is_dir() && !sandbox.path("from-environment").exists());
    run(&[]);
    assert!(sandbox.path("from-environment/objects").is_dir() && sandbox.path("a/b/report.html").is_file());
    assert!(!sandbox.path("artifacts").exists() && !sandbox.path("results").exists());
}

#[test]
fn a_fault_gets_status_2_its_line_and_a_way_out() {
    let sandbox = Sandbox::new();
    let slit = case("slit.toml");
    let line_of = |text: &str| format!("bad.toml:{}:", 1 + slit.lines().position(|line| line.contains(text)).unwrap());
    // The reader finds the first, and the mesh stage the second.
    let edits = [("smoothness", "smothness", "smoothness"), ("[[-1, 0], [0, 0]]", "[[5, 5], [6, 5]]", "boundary")];
    for (old, new, cause) in edits {
        sandbox.write("bad.toml", slit.replace(old, new));
        let done = sandbox.mlqmc(&["run", "bad.toml"]).exits(2).says(&line_of(old)).says(cause).says("help: ");
        assert!(done.stderr.starts_with("error: ") && !done.stderr.contains("error: error") && done.stdout.is_empty());
    }
    assert!(!sandbox.path("results").exists());
}

#[test]
fn bad_arguments_get_status_2() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    sandbox.mlqmc(&["run", "absent.toml"]).exits(2).says("absent.toml");
    sandbox.mlqmc(&["run", "slit.toml", "--until", "meshes"]).exits(2).says("mesh");
    sandbox.mlqmc(&["run", "slit.toml", "--threads", "0"]).exits(2).says("--threads");
    sandbox.mlqmc(&["run", "slit.toml", "--set", "field.variance=nan"]).exits(2).says("--set");
    sandbox.mlqmc(&["verify"]).exits(2).says("no store");
    sandbox.mlqmc(&["gc", "slit.toml"]).exits(2).says("no store");
}

#[test]
fn a_folder_that_cannot_be_made_gets_status_1_and_loses_no_answer() {
    let sandbox = Sandbox::with_cases(&["zones.toml"]);
    sandbox.write("file", "");
    sandbox.mlqmc(&["run", "zones.toml", "--store", "file/store"]).exits(1).says("file/store");
    let done = sandbox.mlqmc(&["run", "zones.toml", "--set", LOOSE, "--out", "file/out"]).exits(1).says("file/out");
    assert!(done.stdout.contains("E[outflow] = 1.0"), "{}", done.stdout);
}

#[test]
fn a_tolerance_out_of_reach_gets_status_3_and_the_best_estimate_every_time() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let hopeless = arguments("run", "slit.toml", &["estimator.relative_tolerance=1e-7", "mesh.max_unknowns=500"]);
    for _ in 0..2 {
        let result = sandbox.mlqmc(&hopeless).exits(3).says("max_unknowns").says("reachable").json();
        assert_eq!(result["converged"], false);
        assert!((mean(&result) - SLIT_MEAN).abs() < 3.0 * result["quantities"][0]["rmse"].as_f64().unwrap());
        assert!(result["levels"].as_array().unwrap().iter().all(|level| level["unknowns"].as_u64().unwrap() <= 500));
    }
}

#[test]
fn a_run_out_of_time_gets_status_3_and_cannot_be_archived() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let hurried = ["estimator.max_seconds=1e-6"];
    sandbox.mlqmc(&arguments("run", "slit.toml", &hurried)).exits(3).says("max_seconds");
    sandbox.mlqmc(&[&arguments("archive", "slit.toml", &hurried)[..], &["--to", "a.tar"]].concat()).exits(2);
}

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::new();
    let scripts = ["bash", "zsh", "fish"].map(|shell| sandbox.mlqmc(&["completions", shell]).exits(0).stdout);
    for command in ["init", "run", "status", "solve", "study", "archive", "restore", "verify", "gc", "serve"] {
        let help = sandbox.mlqmc(&[command, "--help"]).exits(0).stdout;
        assert!(
            help.split_once("Example").is_some_and(|(_, rest)| rest.contains(&format!("mlqmc {command}"))),
            "{help}"
        );
        assert!(scripts.iter().all(|script| script.contains(command)));
    }
}
