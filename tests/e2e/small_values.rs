//! Quantities that are far smaller than the solution, or zero, against closed forms.

use std::f64::consts::PI;

use crate::support::{CUBE, FLOW, LOOSE, SQUARE, Sandbox, arguments, assert_covers, number};

const DEGREES: [&str; 2] = ["mesh.degree=auto", "mesh.degree=1"];

#[test]
fn the_bias_holds_where_u_has_decayed() {
    let strip = r#"domain.box = [[0, 0], [10, 1]]
        boundary = [{ on = "all", dirichlet = 0 }, { on = "left", dirichlet = "sin(pi*y)" }]"#;
    for x in [2.0, 5.0, 9.0] {
        let quantity = format!("quantity = [{{ name = 'Q', kind = 'point', at = [{x}, 0.5] }}]");
        let sandbox = Sandbox::with_problem(&[strip, &quantity]);
        for degree in DEGREES {
            assert_covers(&sandbox.run("case.toml", &[LOOSE, degree]), (PI * (10.0 - x)).sinh() / (10.0 * PI).sinh());
        }
    }
}

#[test]
fn the_bias_holds_close_to_a_well_in_three_dimensions() {
    let well = r#"well = [{ at = [0.4, 0.55, 0.47], rate = 1 }]
        boundary = [{ on = "all", dirichlet = "1 / (4*pi * hypot(x - 0.4, y - 0.55, z - 0.47))" }]"#;
    for distance in [0.2, 0.05, 0.01] {
        let [x, y] = [0.4 + 0.6 * distance, 0.55 + 0.8 * distance];
        let quantity = format!("quantity = [{{ name = 'Q', kind = 'point', at = [{x}, {y}, 0.47] }}]");
        let sandbox = Sandbox::with_problem(&[CUBE, well, &quantity]);
        for tolerance in ["estimator.relative_tolerance=5e-2", LOOSE] {
            assert_covers(&sandbox.run("case.toml", &[tolerance]), 1.0 / (4.0 * PI * distance));
        }
    }
}

#[test]
fn a_weak_robin_condition_gives_its_value_or_is_named() {
    let problem = r#"equation.source = 1
        boundary = [{ on = "left", robin = { conductance = 1, value = 0 } }]
        quantity = [{ name = "Q", kind = "integral" }]"#;
    let set = |conductance: f64| format!("boundary[0].robin.conductance={conductance:e}");
    for domain in [SQUARE, CUBE] {
        let sandbox = Sandbox::with_problem(&[domain, problem]);
        for conductance in [1e-4, 1e-7, 1e-10] {
            assert_covers(&sandbox.run("case.toml", &[&set(conductance)]), 1.0 / conductance + 1.0 / 3.0);
        }
        let done = sandbox.mlqmc(&arguments("run", "case.toml", &[&set(1e-18)])).exits(2).says("Robin `conductance`");
        assert!(!done.stderr.contains("log a"), "{}", done.stderr);
    }
}

#[test]
fn the_order_of_the_fluxes_through_a_barrier_does_not_matter() {
    let problem = r#"zone = [{ box = [[0.4, 0], [0.6, 1]], mean = "log(1e-13)" }]
        boundary = [
            { on = "left", robin = { conductance = 1, value = 1 } },
            { on = "right", robin = { conductance = 1, value = 0 } },
        ]"#;
    for [first, second] in [["left", "right"], ["right", "left"]] {
        let flux = |side| format!("{{ name = '{side}', kind = 'flux', on = '{side}' }}");
        let quantities = format!("quantity = [{}, {}]", flux(first), flux(second));
        let result = Sandbox::with_problem(&[SQUARE, problem, &quantities]).run("case.toml", &[]);
        for index in 0..2 {
            let flux = number(&result, &format!("/quantities/{index}/mean")).abs();
            assert!((flux * (2.8 + 0.2e13) - 1.0).abs() < 1e-9, "{result}");
        }
    }
}

#[test]
fn the_net_flux_is_zero_and_asks_for_an_absolute_tolerance_that_it_then_meets() {
    let net = FLOW.replace(r#""flux", on = "right""#, "'flux', on = 'all'");
    let fields =
        ["", "field = { kernel = 'gaussian', length = 0.4 }", "field = { kernel = 'exponential', length = 0.4 }"];
    for (domain, field) in fields.map(|field| (SQUARE, field)).into_iter().chain([(CUBE, "")]) {
        let sandbox = Sandbox::with_problem(&[domain, &net, field]);
        let done = sandbox.mlqmc(&arguments("run", "case.toml", &[])).exits(3);
        let result = done.says("give an absolute `tolerance`").json();
        assert_covers(&result, 0.0);
        let advised = format!("estimator.tolerance={:e}", number(&result, "/quantities/0/shortfall/reachable"));
        assert_covers(&sandbox.run("case.toml", &[&advised]), 0.0);
    }
}
