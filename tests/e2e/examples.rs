//! `mlqmc init`, the examples that it writes, and `mlqmc solve`.

use std::fs;

use serde_json::Value;

use crate::support::{SLIT_MEAN, Sandbox, case, expectations, mean, repository};

fn with_example(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.mlqmc(&["init", name]).exits(0);
    sandbox
}

fn solve(sandbox: &Sandbox, arguments: &[&str]) -> Value {
    sandbox.mlqmc(&[&["solve", "--json"], arguments].concat()).exits(0).json()
}

fn values(solution: &Value) -> Vec<f64> {
    solution["quantities"].as_array().unwrap().iter().map(|quantity| quantity["value"].as_f64().unwrap()).collect()
}

#[test]
fn every_pipeline_is_an_example_that_converges_without_a_warning() {
    let paths = fs::read_dir(repository("pipelines")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = paths.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    assert!(files.len() >= 4);
    for path in files {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let sandbox = with_example(name);
        let done = sandbox.mlqmc(&["run", &format!("{name}.toml"), "--json"]).exits(0);
        assert!(!done.stderr.contains("warning"), "{name}: {}", done.stderr);

        let result = done.json();
        let reference = [("slit", SLIT_MEAN), ("flow-cell", 1.278_92)].into_iter().find(|known| known.0 == name);
        if let Some((_, expected)) = reference {
            let tolerance = result["quantities"][0]["tolerance"].as_f64().unwrap();
            assert!((mean(&result) - expected).abs() < 3.0 * tolerance, "{result}");
        }
        // The repository's copy, which finds its data elsewhere, is the same problem.
        let again = sandbox.run(path.to_str().unwrap(), &[]);
        assert_eq!((&again["quantities"], again["solves"].as_u64()), (&result["quantities"], Some(0)));
    }
}

#[test]
fn init_keeps_a_changed_file_unless_it_is_forced() {
    let sandbox = with_example("aquifer");
    let original = sandbox.files("");
    sandbox.mlqmc(&["init", "Aquifer"]).exits(0);

    sandbox.write("aquifer-boreholes.csv", "my own");
    fs::remove_file(sandbox.path("aquifer.toml")).unwrap();
    sandbox.mlqmc(&["init", "aquifer"]).exits(2).says("aquifer-boreholes.csv exists").says("--force");
    assert_eq!(sandbox.files("").into_values().collect::<Vec<_>>(), [b"my own"]);

    sandbox.mlqmc(&["init", "aquifer", "--force"]).exits(0);
    assert_eq!(sandbox.files(""), original);
}

#[test]
fn init_writes_to_another_folder_and_lists_its_examples() {
    let sandbox = Sandbox::new();
    sandbox.mlqmc(&["init", "aquifer", "--out", "a/b"]).exits(0);
    sandbox.mlqmc(&["run", "a/b/aquifer.toml", "--until", "field"]).exits(0);
    sandbox.mlqmc(&["init", "river"]).exits(2).says("slit, flow-cell, aquifer, dam-3d");
}

#[test]
fn the_median_field_of_the_slit_is_a_equal_to_one() {
    let sandbox = with_example("slit");
    let expected = expectations(&case("slit-constant.toml"))[0].value;
    let solution = solve(&sandbox, &["slit.toml"]);
    let error = (values(&solution)[0] / expected - 1.0).abs();
    assert!(error < 1.6 / solution["unknowns"].as_f64().unwrap(), "{solution}");
    assert!(sandbox.read("results/slit/median.vtu").contains("UnstructuredGrid"));
}

#[test]
fn every_draw_of_the_aquifer_balances_its_water() {
    let sandbox = with_example("aquifer");
    let upstream = "\n[[quantity]]\nname = 'upstream'\nkind = 'flux'\non = 'upstream'\n";
    sandbox.write("aquifer.toml", sandbox.read("aquifer.toml") + upstream);
    let recharge_less_pumping = 3e-4 * 2_775_000.0 - 1200.0;
    let [first, second] =
        ["1", "2"].map(|seed| values(&solve(&sandbox, &["aquifer.toml", "--level", "1", "--seed", seed])));
    assert!((first[0] - second[0]).abs() > 1.0, "the draws differ");
    for outflows in [first, second] {
        assert!((outflows[0] + outflows[2] - recharge_less_pumping).abs() < 1e-6, "{outflows:?}");
    }
}

#[test]
fn a_seed_draws_one_field_on_every_level_and_scales_with_the_constant_term() {
    let sandbox = with_example("slit");
    let value = |more: &[&str]| values(&solve(&sandbox, &[&["slit.toml", "--seed", "5", "--level"], more].concat()))[0];
    let plain = value(&["4"]);
    assert!((value(&["5"]) / plain - 1.0).abs() < 0.02);
    // Q is proportional to exp(−σ y₁), so doubling σ squares the factor.
    let [once, twice] =
        ["field.constant_variance=1", "field.constant_variance=4"].map(|set| value(&["4", "--set", set]) / plain);
    assert!((once - 1.0).abs() > 1e-3 && (twice / (once * once) - 1.0).abs() < 1e-9, "{once} and {twice}");
}

#[test]
fn solve_says_what_it_cannot_do() {
    let sandbox = with_example("slit");
    let refuses = |more: &[&str], cause| sandbox.mlqmc(&[&["solve", "slit.toml"], more].concat()).exits(2).says(cause);
    refuses(&["--to", "slit.toml"], "ends in .vtu");
    refuses(&["--level", "1000000", "--set", "mesh.max_unknowns=500"], "mesh.max_unknowns");
    sandbox.write("slit.toml", "[model]\nurl = 'http://127.0.0.1:4242'\nlevels = [{ config = {}, cost = 1 }]");
    refuses(&[], "no mesh or solution");
}

#[cfg(unix)]
#[test]
fn the_tutorial_can_be_followed() {
    use crate::support::{BINARY, Done};

    let sandbox = Sandbox::new();
    let tutorial = fs::read_to_string(repository("docs/tutorial.md")).unwrap();
    let steps: String = tutorial.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    let script = format!("binary=$1; mlqmc() {{ \"$binary\" \"$@\"; }}\n{steps}");
    Done::from(sandbox.program("sh").args(["-ec", &script, "sh", BINARY]).output().unwrap()).exits(0);
    for (folder, chance) in [("more-pumping", 0.25), ("whole-field", 0.89), ("aquifer", 0.84)] {
        let result: Value = serde_json::from_str(&sandbox.read(&format!("results/{folder}/result.json"))).unwrap();
        let found = result["quantities"][1]["distribution"]["exceeds"][0]["value"].as_f64().unwrap();
        assert!((found - chance).abs() < 0.015, "the tutorial says {chance} for {folder}, not {found}");
    }
    assert!(sandbox.path("results/aquifer/seed-2.vtu").is_file() && sandbox.path("aquifer.tar").is_file());
}
