//! Fields that vary along one axis only. Along the layers conductivities add, and across them resistances do.

use super::checks::{assert_means, holds, integral, normal_mean, run, run_in};
use crate::support::{CUBE, SQUARE, Sandbox};

const FLOW_CELL: &str = "boundary = [{on = 'left', dirichlet = 1}, {on = 'right', dirichlet = 0}]
    quantity = [{name = 'outflow', kind = 'flux', on = 'right'}]";

#[test]
fn flow_along_layers_is_the_mean_conductivity() {
    let exact = integral(0.0, 1.0, |y| (-y + 0.5 * (y * y + 0.25 * (3.0 * y).cos().powi(2))).exp());
    for (domain, y) in [(SQUARE, "y"), (CUBE, "z")] {
        let field = format!("field = {{mean = '-{y}', modes = ['{y}', '0.5 * cos(3 * {y})']}}");
        holds(&format!("{domain}\n{FLOW_CELL}\n{field}"), &[exact], 1e-3);
    }
}

#[test]
fn flow_across_layers_is_the_harmonic_mean() {
    let exact = normal_mean(|s| normal_mean(|t| 1.0 / (0.3 * (-s).exp() + 0.7 * (-0.5 * t).exp())));
    // The jump lies inside the coarse cells, where only the quadrature can find it.
    holds(&format!("{SQUARE}\n{FLOW_CELL}\nfield.modes = ['x < 0.3', '0.5 * (x >= 0.3)']"), &[exact], 3e-3);
}

#[test]
fn head_that_drives_a_given_inflow_is_the_mean_resistance() {
    let problem = "domain.box = [[0, 0], [2, 0.5]]
        zone = [{box = [[0.6, 0], [0.7, 0.5]], mean = -3}]
        boundary = [{on = 'left', neumann = 3}, {on = 'right', robin = {conductance = 4, value = 10}}]
        field = {modes = ['sin(2 * x)'], constant_variance = 0.3}
        quantity = [{name = 'head', kind = 'point', at = [0, 0.2]}, {name = 'outflow', kind = 'flux', on = 'right'}]";
    let resistance = |x: f64| (0.15 + 0.5 * (2.0 * x).sin().powi(2)).exp();
    let total = integral(0.0, 2.0, resistance) + 3f64.exp_m1() * integral(0.6, 0.7, resistance);
    holds(problem, &[10.75 + 3.0 * total, 1.5], 1e-3);
}

#[test]
fn kernel_with_one_endless_length_makes_layers_at_its_angle() {
    // A strip of 2 by 1 along (0.8, 0.6). Across such layers the flow would be a third less.
    let problem = "domain.polygon = [[0, 0], [1.6, 1.2], [1, 2], [-0.6, 0.8]]
        boundary = [{on = [[0, 0], [-0.6, 0.8]], dirichlet = 1}, {name = 'end', on = [[1.6, 1.2], [1, 2]], dirichlet = 0}]
        field = {kernel = 'gaussian', length = [1e6, 0.6], angle = 36.8698976, variance = 0.8, energy = 0.99999}
        quantity = [{name = 'outflow', kind = 'flux', on = 'end'}]";
    holds(problem, &[0.5 * 0.4f64.exp()], 2e-3);
}

#[test]
fn measured_layer_follows_the_kriging_formulas() {
    for noise in [0.0, 0.5] {
        let sandbox = Sandbox::new();
        sandbox.write("core.csv", format!("x,y,log_a,noise\n0.9,0.3,1.5,{noise}\n"));
        let field = "field = {kernel = 'gaussian', length = [1e6, 0.4], energy = 0.99999, measurements = 'core.csv'}";
        let conductivity = |y: f64| {
            let covariance = (-0.5 * ((y - 0.3) / 0.4).powi(2)).exp();
            let weight = covariance / (1.0 + noise * noise);
            (1.5 * weight + 0.5 * (1.0 - weight * covariance)).exp()
        };
        let result = run_in(&sandbox, &format!("{SQUARE}\n{FLOW_CELL}\n{field}"), 1e-3);
        assert_means(&result, &[integral(0.0, 1.0, conductivity)], 1e-3);
    }
}

#[test]
fn flow_through_one_lognormal_material_is_lognormal() {
    let cell = FLOW_CELL.replace("on = 'right'}", "on = 'right', quantiles = [0.5, 0.975], exceeds = [1]}");
    let result = run(&format!("{SQUARE}\n{cell}\nfield = {{mean = 0.5, constant_variance = 0.25}}"), 1e-3);
    assert_means(&result, &[0.625f64.exp()], 1e-3);
    let distribution = &result["quantities"][0]["distribution"];
    for (found, exact) in [
        (&distribution["std"], 0.625f64.exp() * 0.25f64.exp_m1().sqrt()),
        (&distribution["quantiles"][0], 0.5f64.exp()),
        (&distribution["quantiles"][1], (0.5 + 0.5 * 1.959964f64).exp()),
        (&distribution["exceeds"][0], 0.841345),
    ] {
        assert!((found["value"].as_f64().unwrap() / exact - 1.0).abs() < 0.03, "{found} is not {exact}");
    }
}
