//! Fields without `terms` or `energy`, against closed forms and in combination with the other features.

use mlqmc::{ProblemFile, Resources, Solver, Store};
use serde_json::Value;

use crate::support::{
    LOOSE, Sandbox, arguments, assert_covers, assert_replays, built, case, digits, mean, number, repository,
};

fn with_case(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("case.toml", case(&format!("field/{name}.toml")));
    sandbox.write("measured-layers.csv", case("field/measured-layers.csv"));
    sandbox
}

#[test]
fn the_result_says_whether_the_field_is_whole_and_a_truncation_is_warned_of() {
    let sandbox = with_case("layers");
    let whole = sandbox.mlqmc(&arguments("run", "case.toml", &[LOOSE])).exits(0);
    assert!(!whole.stderr.contains("warning"), "{}", whole.stderr);
    let field = &whole.json()["field"];
    assert_eq!(
        (&field["whole"], field["terms"].as_u64()),
        (&Value::Bool(true), Some(field["eigenvalues"].as_array().unwrap().len() as u64))
    );

    let truncated = sandbox
        .mlqmc(&arguments("run", "case.toml", &[LOOSE, "field.terms=20"]))
        .exits(0)
        .says("truncated field")
        .json();
    assert_eq!(truncated["field"]["whole"], false);
    assert!(mean(&truncated) < 0.9 * mean(&whole.json()));
}

/// Keller's duality: in a square, the outflow for 1/a with the lengths exchanged is the inverse of that for a.
#[test]
fn the_median_outflow_of_an_isotropic_cell_is_one_and_anisotropic_medians_are_inverses() {
    let median = |lengths: &str| {
        let overrides = [LOOSE, "quantity.outflow.quantiles=[0.5]", "field.variance=2", lengths];
        let result = with_case("rough-cell").run("case.toml", &overrides);
        ["value", "error"].map(|part| number(&result, &format!("/quantities/0/distribution/quantiles/0/{part}")))
    };
    let [isotropic, error] = median("field.length=0.1");
    assert!((isotropic - 1.0).abs() < 3.0 * error, "{isotropic} ± {error}");
    let [[along, first], [across, second]] = ["field.length=[0.4, 0.1]", "field.length=[0.1, 0.4]"].map(median);
    assert!(
        along > 1.3 && (along * across - 1.0).abs() < 3.0 * (first / along).hypot(second / across),
        "{along} and {across}"
    );
}

#[test]
fn every_way_to_sample_and_to_mesh_gives_the_mean_of_the_layers() {
    let sandbox = with_case("layers");
    for choice in [
        "estimator.points=random",
        "estimator.control=svd",
        "estimator.control=ranked",
        "estimator.importance=scale",
        "mesh.density=constant",
        "mesh.refinement=uniform",
        "mesh.selection=per-sample",
        "field.kernel=separable-exponential",
    ] {
        assert_covers(&sandbox.run("case.toml", &[LOOSE, "field.length=[1e6, 0.1]", choice]), 0.5f64.exp());
    }
    assert_covers(&sandbox.run("case.toml", &[LOOSE, "field.constant_variance=0.6"]), 0.8f64.exp());
}

#[test]
fn the_shift_works_on_the_leading_inputs_and_reaches_the_field_at_a_well() {
    let sandbox = with_case("near-a-well");
    let samples = |importance: &str| {
        let result = sandbox.run("case.toml", &["estimator.relative_tolerance=2e-2", importance]);
        assert_covers(&result, 1.969);
        number(&result, "/levels/1/samples")
    };
    assert!(samples("estimator.importance=shift") < samples("estimator.importance=none"));
}

#[test]
fn a_field_too_fine_for_the_budget_ends_in_status_three_with_a_bar_that_holds() {
    let sandbox = with_case("rough-cell");
    let overrides = ["field.length=[1e-4, 2e-5]", "mesh.max_unknowns=5000"];
    let outflow = |lengths: &str| {
        let result = sandbox.mlqmc(&arguments("run", "case.toml", &[overrides[1], lengths])).exits(3).json();
        (mean(&result), number(&result, "/quantities/0/rmse"))
    };
    // The same medium in a cell that the meshes resolve: 10 by 50 correlation lengths.
    let resolved = sandbox.run("case.toml", &["field.length=[0.1, 0.02]", "estimator.relative_tolerance=5e-3"]);
    let (fine, error) = outflow(overrides[0]);
    assert!(
        (fine - mean(&resolved)).abs() < 2.0 * error && error < 0.03 * fine,
        "{fine} ± {error} against {}",
        mean(&resolved)
    );
}

#[test]
fn the_digits_do_not_depend_on_the_threads_and_an_edit_reruns_what_it_touches() {
    let sandbox = with_case("measured-layers");
    let on = |threads: &str| {
        let arguments = [&arguments("run", "case.toml", &[LOOSE])[..], &["--threads", threads]].concat();
        with_case("measured-layers").mlqmc(&arguments).exits(0).json()
    };
    let first = sandbox.run("case.toml", &[LOOSE]);
    assert_eq!([digits(&on("1")), digits(&on("3"))], [digits(&first), digits(&first)]);
    assert_replays(&sandbox.run("case.toml", &[LOOSE]), &first);
    assert_eq!(built(&sandbox.run("case.toml", &[LOOSE, "estimator.seed=2"])), ["estimate", "report"]);
    assert_eq!(built(&sandbox.run("case.toml", &[LOOSE, "equation.source=1"]))[0], "mesh");
    assert_eq!(built(&sandbox.run("case.toml", &[LOOSE, "field.nugget=0.3"]))[0], "field");
}

#[test]
fn a_seed_draws_the_same_field_whatever_the_wells_and_the_median_has_no_closure() {
    let sandbox = with_case("rough-cube");
    let solve = |more: &[&str]| {
        let arguments =
            [&["solve", "case.toml", "--json", "--level", "1", "--set", "mesh.refinement=uniform"], more].concat();
        sandbox.mlqmc(&arguments).exits(0).json()
    };
    assert!((number(&solve(&[]), "/quantities/0/value") - 1.0).abs() < 1e-9);

    let range = solve(&["--seed", "3-5"]);
    assert_eq!(range[1], solve(&["--seed", "4"]));
    assert_ne!(range[1]["quantities"], range[2]["quantities"]);
    let with_idle_well = solve(&["--seed", "4", "--set", "well=[{ at = [0.5, 0.5, 0.5], rate = 0 }]"]);
    assert!((number(&with_idle_well, "/quantities/0/value") - number(&range, "/1/quantities/0/value")).abs() < 1e-9);

    sandbox.mlqmc(&["solve", "case.toml", "--seed", "5-3"]).exits(2).says("ends before it starts");
    sandbox.mlqmc(&["solve", "case.toml", "--seed", "1-2", "--to", "one.vtu"]).exits(2).says("--out");
}

#[test]
fn those_who_need_a_fixed_number_of_inputs_keep_the_default_truncation() {
    let load = |name: &str, overrides: &[String]| {
        ProblemFile::load(repository(&format!("data/cases/{name}.toml")), overrides).unwrap()
    };
    let store = Store::disabled();
    let plain = load("slit", &["field.terms=unset".into()]).problem;
    let by_energy = load("slit", &["field.terms=unset".into(), "field.energy=0.99".into()]).problem;
    let dimension = |solver: Solver| solver.model().dimension();
    let fixed = dimension(Solver::new(&plain, &store).unwrap());
    assert_eq!(fixed, dimension(Solver::new(&by_energy, &store).unwrap()));
    assert!(dimension(Solver::whole(&plain, &store, &Resources::new()).unwrap()) > fixed);

    with_case("two-units").mlqmc(&["study", "rates", "case.toml"]).exits(2).says("zone");
}
