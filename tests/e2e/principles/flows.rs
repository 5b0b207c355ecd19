//! Wells, Robin and Neumann conditions, zones and singular corners against closed forms, and the balance of fluxes.

use std::f64::consts::{PI, TAU};

use super::checks::{assert_means, each, holds, run, run_in};
use crate::support::Sandbox;

#[test]
fn drawdown_round_a_well_is_logarithmic() {
    let problem = "domain.polygon = [[0, 0], [900, -100], [1100, 700], [300, 800]]
        field.mean = 'log(0.005)'
        well = [{at = [430, 310], rate = -0.02}]
        boundary = [{on = 'all', dirichlet = '0.02 / (2 * pi * 0.005) * log(hypot(x - 430, y - 310) / 1000)'}]
        quantity = [{name = 'near', kind = 'point', at = [436, 318]}, {name = 'far', kind = 'point', at = [730, 310]},
                    {name = 'outflow', kind = 'flux', on = 'all'}]";
    holds(problem, &[4.0 / TAU * 0.01f64.ln(), 4.0 / TAU * 0.3f64.ln(), -0.02], 1e-3);
}

#[test]
fn point_source_in_space_falls_with_the_distance() {
    let problem = "domain.box = [[0, 0, 0], [1, 1, 1]]
        well = [{at = [0.4, 0.45, 0.3], rate = 2}]
        boundary = [{on = 'all', dirichlet = '1 / (2 * pi * sqrt((x - 0.4)^2 + (y - 0.45)^2 + (z - 0.3)^2))'}]
        quantity = [{name = 'u', kind = 'point', at = [0.7, 0.45, 0.7]}]";
    holds(problem, &[1.0 / PI], 1e-2);
}

#[test]
fn recharge_between_two_rivers_makes_a_parabola() {
    // u = 20 + 4.5 s − 2.5 s² with s = x / 1000.
    let problem = "domain.box = [[0, 0], [1000, 400]]
        equation.source = 5e-4
        field.mean = 'log(100)'
        boundary = [{on = 'left', dirichlet = 20}, {on = 'right', robin = {conductance = 0.1, value = 21.5}}]
        quantity = [{name = 'west', kind = 'flux', on = 'left'}, {name = 'east', kind = 'flux', on = 'right'},
                    {name = 'head', kind = 'point', at = [300, 170]},
                    {name = 'field', kind = 'average', box = [[600, 300], [900, 500]]},
                    {name = 'moment', kind = 'integral', weight = 'x * (y < 100)'}]";
    holds(problem, &[180.0, 20.0, 21.125, 21.95, 1.0875e9], 1e-4);
}

#[test]
fn robin_sides_alone_determine_the_solution() {
    // u = exp(x) cos(y), and each value is u + (∂u/∂n) / conductance.
    let problem = "domain.box = [[0, 0], [1, 1]]
        boundary = [{on = 'left', robin = {conductance = 1, value = 0}},
                    {on = 'right', robin = {conductance = '1 + y', value = 'exp(1) * cos(y) * (2 + y) / (1 + y)'}},
                    {on = 'top', neumann = '-exp(x) * sin(1)'}]
        quantity = [{name = 'total', kind = 'integral'}, {name = 'left', kind = 'flux', on = 'left'},
                    {name = 'top', kind = 'flux', on = [[0.2, 1], [0.7, 1]]}]";
    let sine = 1f64.sin();
    holds(problem, &[1f64.exp_m1() * sine, sine, (0.7f64.exp() - 0.2f64.exp()) * sine], 1e-4);
}

#[test]
fn fluxes_through_sides_that_meet_are_told_apart() {
    // u = exp(x) sin(y).
    let problem = "domain.polygon = [[0, 0], [2, 0], [0, 1]]
        boundary = [{on = 'all', dirichlet = 'exp(x) * sin(y)'}]
        quantity = [{name = 'bottom', kind = 'flux', on = 'bottom'}, {name = 'left', kind = 'flux', on = 'left'},
                    {name = 'part', kind = 'flux', on = [[0.5, 0], [1.2, 0]]}]";
    holds(problem, &[2f64.exp_m1(), 1.0 - 1f64.cos(), 1.2f64.exp() - 0.5f64.exp()], 1e-3);
}

#[test]
fn later_zones_override_earlier_ones_key_by_key() {
    // Between x = 0, 1, 2 and 3 the conductivity is 1, 4 and 2, and the source 1, 1 and 0.
    let problem = "domain.box = [[0, 0, 0], [3, 1, 1]]
        equation.source = 1
        zone = [{box = [[1, 0, 0], [3, 1, 1]], mean = 'log(4)'}, {box = [[2, 0, 0], [3, 1, 1]], mean = 'log(2)'},
                {polygon = [[2, -1], [4, -1], [4, 2], [2, 2]], source = 0}]
        boundary = [{on = 'right', dirichlet = 0}]
        quantity = [{name = 'head', kind = 'point', at = [0, 0.5, 0.5]}, {name = 'out', kind = 'flux', on = 'right'}]";
    holds(problem, &[0.5 + 1.5 / 4.0 + 1.0, 2.0], 1e-3);
}

#[test]
fn chequerboard_conducts_like_the_geometric_mean() {
    let problem = "domain.box = [[0, 0], [2, 2]]
        zone = [{box = [[0, 0], [1, 1]], mean = 'log(4)'}, {box = [[1, 1], [2, 2]], mean = 'log(4)'}]
        boundary = [{on = 'left', dirichlet = 1}, {on = 'right', dirichlet = 0}]
        quantity = [{name = 'outflow', kind = 'flux', on = 'right'}]";
    holds(problem, &[2.0], 1e-3);
}

/// A mirror swaps the fixed and the insulated sides, and so the conductance and its inverse.
#[test]
fn kite_that_is_its_own_dual_has_conductance_one() {
    let problem = "domain.polygon = [[0, 0], [2, -1], [1.4, 0], [2, 1]]
        boundary = [{on = [[0, 0], [2, -1]], dirichlet = 1}, {name = 'drain', on = [[1.4, 0], [2, 1]], dirichlet = 0}]
        quantity = [{name = 'outflow', kind = 'flux', on = 'drain'}]";
    holds(problem, &[1.0], 1e-3);
}

#[test]
fn fluxes_balance_sources_and_wells_to_rounding() {
    let problem = "domain = {polygon = [[0, 0], [4, 0], [4, 2], [0, 3]], holes = [[[1, 1], [2, 1], [1, 2]]]}
        equation.source = 0.2
        zone = [{box = [[3, 0], [4, 1]], source = 1.2, mean = 1}]
        well = [{at = [2.7, 1.3], rate = -0.6}]
        boundary = [{on = ['left', 'bottom'], dirichlet = 0}, {on = 'hole 1', robin = {conductance = 2, value = 3}},
                    {on = 'right', neumann = 0.25}]
        field = {kernel = 'gaussian', length = 2, variance = 0.5, terms = 6}
        estimator.importance = 'none'
        quantity = [{name = 'left', kind = 'flux', on = 'left'}, {name = 'bottom', kind = 'flux', on = 'bottom'},
                    {name = 'pond', kind = 'flux', on = 'hole 1'}, {name = 'right', kind = 'flux', on = 'right'}]";
    let fluxes = each(&run(&format!("{problem}\nestimator.control = 'none'"), 2e-2), "mean");
    let supply = 0.2 * 9.5 + 1.0 - 0.6;
    assert!((fluxes.iter().sum::<f64>() - supply).abs() < 1e-9 && (fluxes[3] + 0.5).abs() < 1e-9, "{fluxes:?}");
}

#[test]
fn gmsh_regions_in_series_add_their_resistances() {
    let sandbox = Sandbox::new();
    let names = "$PhysicalNames\n3\n1 1 \"inlet\"\n2 2 \"sand\"\n2 3 \"clay\"\n$EndPhysicalNames";
    let nodes = "$Nodes\n7\n1 0 0 0\n2 1 0 0\n3 3 0 0\n4 0 1 0\n5 1 1 0\n6 3 1 0\n7 9 9 0\n$EndNodes";
    let elements = "$Elements\n4\n1 1 2 1 1 1 4\n2 3 2 2 1 1 4 5 2\n3 2 2 3 2 2 3 6\n4 2 2 3 2 2 5 6\n$EndElements";
    sandbox.write("site.msh", format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{names}\n{nodes}\n{elements}\n"));
    let problem = "domain.mesh = 'site.msh'
        zone = [{region = 'clay', mean = 'log(0.01)'}]
        field.constant_variance = 1
        boundary = [{on = 'inlet', dirichlet = 5}, {on = 'right', dirichlet = 1}]
        quantity = [{name = 'inflow', kind = 'flux', on = 'inlet'}, {name = 'head', kind = 'point', at = [2, 0.3]}]";
    assert_means(&run_in(&sandbox, problem, 1e-4), &[-4.0 / 201.0 * 0.5f64.exp(), 1.0 + 400.0 / 201.0], 1e-4);
}
