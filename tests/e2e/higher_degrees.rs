//! Elements of a higher degree, against closed forms and in combination with the other features.

use std::f64::consts::{E, PI, SQRT_2};

use serde_json::Value;

use crate::support::{
    CUBE, FLOW, LOOSE, SLIT_MEAN, SQUARE, Sandbox, arguments, assert_covers, assert_replays, built, digits, mean,
    number,
};

fn degrees(result: &Value) -> Vec<u64> {
    result["levels"].as_array().unwrap().iter().map(|level| level["degree"].as_u64().unwrap()).collect()
}

/// At each of these powers of ten, the run converges and its interval holds the exact value. The last has a higher degree.
fn holds_down_to(digits: impl IntoIterator<Item = u32>, exact: f64, lines: &[&str]) {
    let sandbox = Sandbox::with_problem(lines);
    let run = |digits| sandbox.run("case.toml", &[&format!("estimator.relative_tolerance=1e-{digits}")]);
    let results: Vec<Value> = digits.into_iter().map(run).collect();
    results.iter().for_each(|result| assert_covers(result, exact));
    assert!(degrees(results.last().unwrap()).last() > Some(&1));
}

#[test]
fn a_point_value_in_a_polygon_with_a_hole_holds_to_ten_digits() {
    let domain = "domain.polygon = [[0, 0], [2, 0.3], [1.7, 1.2], [1, 0.8], [0.2, 1.4]]
        domain.holes = [[[0.3, 0.6], [0.5, 0.7], [0.3, 0.9]]]";
    let rest = r#"boundary = [{ on = "all", dirichlet = "exp(x) * sin(y)" }]
        quantity = [{ name = "Q", kind = "point", at = [0.6, 0.45] }]"#;
    holds_down_to(2..=10, 0.6f64.exp() * 0.45f64.sin(), &[domain, rest]);
}

#[test]
fn a_flux_whose_part_ends_among_dirichlet_faces_holds_in_two_and_three_dimensions() {
    let across = 0.2f64.cos() - 0.7f64.cos();
    let flat = r#"boundary = [{ on = "all", dirichlet = "exp(x) * sin(y)" }]
        quantity = [{ name = "Q", kind = "flux", on = [[1, 0.2], [1, 0.7]] }]"#;
    holds_down_to(3..=9, -E * across, &[SQUARE, flat]);
    let solid = r#"boundary = [{ on = "all", dirichlet = "exp(sqrt(2) * x) * sin(y) * cos(z)" }]
        quantity = [{ name = "Q", kind = "flux", on = [[1, 0.2, 0.1], [1, 0.7, 0.6]] }]"#;
    holds_down_to(3..=5, -SQRT_2 * SQRT_2.exp() * across * (0.6f64.sin() - 0.1f64.sin()), &[CUBE, solid]);
}

#[test]
fn robin_and_neumann_conditions_hold_to_ten_digits() {
    let problem = r#"boundary = [
            { on = "left", dirichlet = "sin(y)" },
            { on = "right", robin = { conductance = "1 + y", value = "exp(1) * sin(y) * (1 + 1 / (1 + y))" } },
            { on = "top", neumann = "exp(x) * cos(1)" },
            { on = "bottom", neumann = "-exp(x)" },
        ]
        quantity = [{ name = "Q", kind = "average", box = [[0.2, 0.1], [0.7, 0.9]] }]"#;
    holds_down_to([6, 10], (0.7f64.exp() - 0.2f64.exp()) * (0.1f64.cos() - 0.9f64.cos()) / 0.4, &[SQUARE, problem]);
}

#[test]
fn the_head_beside_a_well_holds_to_eight_digits() {
    let problem = r#"well = [{ at = [0.37, 0.61], rate = 1 }]
        boundary = [{ on = "all", dirichlet = "-log((x - 0.37)^2 + (y - 0.61)^2) / (4 * pi)" }]
        quantity = [{ name = "Q", kind = "point", at = [0.383, 0.614] }]"#;
    holds_down_to(2..=8, -0.013f64.hypot(0.004).ln() / (2.0 * PI), &[SQUARE, problem]);
}

/// By Keller's duality, the outflow is the root of the contrast.
#[test]
fn checkerboards_hold_although_the_next_degree_gains_little() {
    for (contrast, digits) in [(10, 7), (100, 3)] {
        let zone = |corners: &str| format!("{{ box = {corners}, mean = \"log({contrast})\" }}");
        let zones = format!("zone = [{}, {}]", zone("[[0, 0], [0.5, 0.5]]"), zone("[[0.5, 0.5], [1, 1]]"));
        holds_down_to(2..=digits, f64::from(contrast).sqrt(), &[SQUARE, FLOW, &zones]);
    }
}

/// The solution is the angle about the point of the jump, over π.
#[test]
fn a_dirichlet_value_that_jumps_within_a_face_holds() {
    let problem = r#"boundary = [
            { on = "all", dirichlet = "atan2(y, x - 0.37) / pi" },
            { on = "bottom", dirichlet = "x < 0.37" },
        ]
        quantity = [{ name = "Q", kind = "point", at = [0.5, 0.5] }]"#;
    holds_down_to(2..=7, 0.5f64.atan2(0.13) / PI, &[SQUARE, problem]);
}

#[test]
fn fluxes_balance_the_sources_at_every_degree() {
    let problem = r#"domain.polygon = [[0, 0], [2, 0], [2, 1], [1, 1.5], [0, 1]]
        equation.source = 1
        well = [{ at = [1.2, 0.4], rate = -0.5 }]
        boundary = [
            { on = "all", dirichlet = "x * y" },
            { on = [[0, 0], [0, 1]], robin = { conductance = 2, value = 1 } },
        ]
        quantity = [
            { name = "part", kind = "flux", on = [[0, 0], [0.7, 0]] },
            { name = "rest", kind = "flux", on = [[0.7, 0], [2, 0], [2, 1], [1, 1.5], [0, 1], [0, 0]] },
        ]
        field = { kernel = "gaussian", length = 0.7, variance = 1, terms = 6 }"#;
    let sandbox = Sandbox::with_problem(&[problem]);
    for degree in ["2", "5", "8"] {
        let degree = format!("mesh.degree={degree}");
        let solved =
            sandbox.mlqmc(&["solve", "case.toml", "--json", "--seed=1", "--level=1", "--set", &degree]).exits(0);
        let total: f64 = (0..2).map(|index| number(&solved.json(), &format!("/quantities/{index}/value"))).sum();
        assert!((total - 2.0).abs() < 1e-10, "{degree}: {total}");
    }
}

#[test]
fn a_fixed_degree_holds_on_every_level_adaptive_or_uniform() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    for (degree, refinement, tolerance) in [(2, "adaptive", 1e-4), (4, "adaptive", 3e-4), (3, "uniform", 3e-3)] {
        let overrides = [
            format!("mesh.degree={degree}"),
            format!("mesh.refinement={refinement}"),
            format!("estimator.relative_tolerance={tolerance}"),
        ];
        let result = sandbox.run("slit.toml", &overrides.each_ref().map(String::as_str));
        assert!(degrees(&result).iter().all(|&own| own == degree), "{result}");
        assert_covers(&result, SLIT_MEAN);
    }
}

#[test]
fn the_papers_hierarchies_and_rough_fields_keep_degree_one() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    assert!(degrees(&sandbox.run("slit.toml", &[LOOSE])).last() > Some(&1));
    for choice in ["mesh.degree=1", "mesh.refinement=uniform", "mesh.selection=per-sample"] {
        assert!(degrees(&sandbox.run("slit.toml", &[LOOSE, choice])).iter().all(|&degree| degree == 1), "{choice}");
    }
    let rough =
        Sandbox::with_problem(&[SQUARE, FLOW, r#"field = { kernel = "exponential", length = 0.2, variance = 1 }"#]);
    assert!(degrees(&rough.run("case.toml", &[LOOSE])).iter().all(|&degree| degree == 1));

    rough.mlqmc(&arguments("run", "case.toml", &["mesh.degree=2"])).exits(2).says("rough whole field");
    let refused = |overrides: &[&str]| sandbox.mlqmc(&arguments("run", "slit.toml", overrides)).exits(2);
    refused(&["mesh.degree=2", "mesh.selection=per-sample"]).says("only with degree 1");
    for degree in ["mesh.degree=0", "mesh.degree=9", "mesh.degree=2.5", "mesh.degree=high"] {
        refused(&[degree]).says("from 1 to 8");
    }
}

/// Along layers the outflow is the mean of `a`.
#[test]
fn a_smooth_whole_field_holds_with_and_without_bands() {
    // Left to itself, the run finds degree 1 cheaper for the field with bands.
    for (kernel, mesh) in [(r#""gaussian""#, ""), (r#""matern", smoothness = 1.5"#, "mesh.degree = 2")] {
        let field = format!("field = {{ kernel = {kernel}, length = [1e6, 0.3], variance = 1 }}");
        holds_down_to([3, 4], 0.5f64.exp(), &[SQUARE, FLOW, &field, mesh]);
    }
}

#[test]
fn measurements_and_a_distribution_agree_with_degree_one() {
    let field =
        r#"field = { kernel = "matern", smoothness = 2.5, length = 0.8, variance = 1, measurements = "k.csv" }"#;
    let sandbox = Sandbox::with_problem(&[SQUARE, FLOW, field]);
    sandbox.write("k.csv", "x,y,log_a\n0.3,0.4,1\n0.7,0.8,-0.5\n0.8,0.2,0.3\n");
    let run =
        |degree| sandbox.run("case.toml", &[degree, "quantity.Q.quantiles=[0.9]", "estimator.relative_tolerance=5e-4"]);
    let results = ["mesh.degree=1", "mesh.degree=3"].map(run);
    for (value, error) in [("mean", "rmse"), ("distribution/quantiles/0/value", "distribution/quantiles/0/error")] {
        let read = |field: &str| results.each_ref().map(|result| number(result, &format!("/quantities/0/{field}")));
        let (values, errors) = (read(value), read(error));
        assert!((values[0] - values[1]).abs() < 3.0 * errors[0].hypot(errors[1]), "{value}: {values:?} ± {errors:?}");
    }
}

#[test]
fn levels_from_the_store_lead_to_the_digits_of_a_fresh_run_on_one_thread() {
    let tight = ["estimator.relative_tolerance=1e-4"];
    let resumed = Sandbox::with_cases(&["slit.toml"]);
    resumed.run("slit.toml", &[LOOSE]);
    let result = resumed.run("slit.toml", &tight);
    assert_eq!(built(&result), ["estimate", "report"]);
    assert_replays(&resumed.run("slit.toml", &tight), &result);

    let alone = [&arguments("run", "slit.toml", &tight)[..], &["--threads", "1"]].concat();
    assert_eq!(digits(&Sandbox::with_cases(&["slit.toml"]).mlqmc(&alone).exits(0).json()), digits(&result));
}

#[test]
fn solve_takes_degree_one_unless_another_is_given() {
    let sandbox = Sandbox::with_cases(&["slit-constant.toml"]);
    let exact = 0.005_114_378_804;
    let solve = |overrides: &[&str]| {
        let flags =
            [&arguments("solve", "slit-constant.toml", overrides)[..], &["--level", "8", "--to", "u.vtu"]].concat();
        let value = number(&sandbox.mlqmc(&flags).exits(0).json(), "/quantities/0/value");
        ((value / exact - 1.0).abs(), sandbox.read("u.vtu").contains("Name=\"degree\""))
    };
    assert!(matches!(solve(&[]), (1e-4.., false)));
    assert!(matches!(solve(&["mesh.degree=auto"]), (..1e-5, true)));
    assert!(
        (mean(&sandbox.run("slit-constant.toml", &["estimator.relative_tolerance=1e-7"])) / exact - 1.0).abs() < 1e-7
    );
}
