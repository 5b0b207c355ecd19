//! Spikes, strips and poles of the user's expressions, against closed forms.

use std::f64::consts::PI;

use crate::support::{CUBE, FLOW, LOOSE, SQUARE, Sandbox, arguments, assert_covers, number};

const OUTFLOW: &str = r#"quantity = [{ name = "Q", kind = "flux", on = "right" }]"#;
const OUTLET: &str = r#"boundary = [{ on = "right", dirichlet = 0 }]"#;

#[track_caller]
fn holds(exact: f64, lines: &[&str]) {
    assert_covers(&Sandbox::with_problem(lines).run("case.toml", &[LOOSE]), exact);
}

#[test]
fn the_outflow_is_the_integral_of_a_narrow_source() {
    for (source, integral) in [
        ("hypot(x - 0.37, y - 0.61) < 1e-4", PI * 1e-8),
        ("1e-5 + exp(-((x - 0.37)^2 + (y - 0.61)^2) / 0.0025^2)", 1e-5 + PI * 0.0025f64.powi(2)),
        ("max(0, 1 - abs(y - 0.61) / 1e-7)", 1e-7),
        ("abs(x + 0.3*y - 0.57) < 0.01", 0.02),
        ("tanh(1e5 * (x - 0.37)) - tanh(1e5 * (x - 0.3702))", 4e-4),
        ("-log(abs(y - 0.3))", 1.0 - 0.3 * 0.3f64.ln() - 0.7 * 0.7f64.ln()),
    ] {
        holds(integral, &[SQUARE, OUTLET, OUTFLOW, &format!("equation.source = '{source}'")]);
    }
    let spike = "equation.source = 'exp(-((x - 0.37)^2 + (y - 0.61)^2 + (z - 0.2)^2) / 1e-6)'";
    holds((PI * 1e-6).powf(1.5), &[CUBE, OUTLET, OUTFLOW, spike]);
}

#[test]
fn a_pole_without_an_integral_is_refused() {
    let sandbox = Sandbox::with_problem(&[SQUARE, OUTLET, OUTFLOW, "equation.source = '1 / abs(x - 0.37)'"]);
    sandbox.mlqmc(&["run", "case.toml"]).exits(2).says("grows too fast near (0.37, ");
}

#[test]
fn narrow_boundary_data_and_weights_count_in_full() {
    let spike = "'exp(-((y - 0.37) / 1e-5)^2)'";
    let mean = 1e-5 * PI.sqrt();
    for (condition, outflow) in [
        (format!("dirichlet = {spike}"), mean),
        ("dirichlet = 'abs(y - 0.37) < 1e-3'".to_owned(), 2e-3),
        (format!("neumann = {spike}"), mean),
        (format!("robin = {{ conductance = 1, value = {spike} }}"), mean / 2.0),
    ] {
        let boundary = format!("boundary = [{{ on = 'left', {condition} }}, {{ on = 'right', dirichlet = 0 }}]");
        holds(outflow, &[SQUARE, &boundary, OUTFLOW]);
    }
    let weighted = FLOW.replace(r#""flux", on = "right""#, "'integral', weight = 'hypot(x - 0.37, y - 0.61) < 1e-5'");
    holds(0.63 * PI * 1e-10, &[SQUARE, &weighted]);
}

#[test]
fn thin_barriers_and_channels_conduct_in_series_and_in_parallel() {
    for (field, outflow) in [
        ("mean = '-log(1 + 1e6 * exp(-((x - 0.37) / 1e-6)^2))'", 1.0 / (1.0 + PI.sqrt())),
        // No mesh follows this jump, since it is not seen to be straight.
        ("mean = 'if(exp(x) < exp(0.371), x > 0.37, 0) * log(1e-3)'", 1.0 / 1.999),
        ("mean = 'if((y - 0.37)^2 < 1e-8, log(1e6), 0)'", 1.0 - 2e-4 + 200.0),
        ("modes = ['3 * (abs(y - 0.37) < 1e-3)']", 1.0 - 2e-3 + 2e-3 * 4.5f64.exp()),
    ] {
        holds(outflow, &[SQUARE, FLOW, &format!("field.{field}")]);
    }
}

#[test]
fn the_mesh_follows_a_slanted_jump_in_two_and_three_dimensions() {
    // u depends on x + y/2 alone, and rises 4 times as fast beyond the line.
    let problem = r#"field.mean = "log(1/4) * (x + y/2 > 0.7)"
        boundary = [{ on = "all", dirichlet = "x + y/2 + 3 * max(0, x + y/2 - 0.7)" }]"#;
    for (domain, at) in [(SQUARE, "0.5, 0.5"), (CUBE, "0.5, 0.5, 0.3")] {
        let quantity = format!("quantity = [{{ name = 'Q', kind = 'point', at = [{at}] }}]");
        let result = Sandbox::with_problem(&[domain, problem, &quantity]).run("case.toml", &[LOOSE]);
        assert!((number(&result, "/levels/0/quantities/0/mean") - 0.9).abs() < 1e-9, "{result}");
    }
}

#[test]
fn a_barrier_that_the_budget_cannot_resolve_is_in_the_error_bar() {
    let barrier = "field.mean = 'if(abs(sin(x) - sin(0.37)) < 1e-6, -20, 0)'";
    let overrides = ["mesh.max_unknowns=2000", "mesh.degree=1"];
    let done = Sandbox::with_problem(&[SQUARE, FLOW, barrier]).mlqmc(&arguments("run", "case.toml", &overrides));
    let result = done.exits(3).says("mesh.max_unknowns").json();
    assert_covers(&result, 1.0 / (1.0 + 2e-6 / 0.37f64.cos() * 20f64.exp_m1()));
}
