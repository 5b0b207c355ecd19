//! Known solutions on distorted cells.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use resources::Parallelism;

use super::Bench;
use crate::density::{Density, densities};
use crate::field::Batch;

fn densities_on(bench: &Bench, mesh: &std::sync::Arc<mesh_adapt::Mesh>) -> Vec<Density> {
    densities(&bench.solver(mesh, None), Batch::SINGLE, Parallelism::SERIAL).unwrap().goals
}

fn unit_box(dimension: usize) -> &'static str {
    if dimension == 2 { "[[0, 0], [1, 1]]" } else { "[[0, 0, 0], [1, 1, 1]]" }
}

#[test]
fn hanging_nodes_reproduce_linear_functions() {
    for (dimension, at, value) in [(2, "[0.3, 0.7]", -0.5), (3, "[0.3, 0.7, 0.6]", 1.9)] {
        let text = format!(
            r#"
            domain.box = {}
            boundary = [{{ on = "all", dirichlet = "1 + 2*x - 3*y + {}" }}]
            quantity = [{{ name = "u", kind = "point", at = {at} }}, {{ name = "q", kind = "flux", on = "xmin" }}]
            "#,
            unit_box(dimension),
            if dimension == 2 { "0" } else { "4*z" },
        );
        let bench = Bench::new(&text, 0.1);
        let mesh = bench.random_mesh(&mut ChaCha8Rng::seed_from_u64(1), 600);
        assert!(mesh.hanging().len() > 50);
        for (found, exact) in densities_on(&bench, &mesh).iter().zip([value, 2.0]) {
            assert!((found.value - exact).abs() < 1e-12, "{dimension}-D: {} is not {exact}", found.value);
            assert_eq!((found.error.magnitude, found.error.unresolved), (0.0, 0.0), "rounding is no error");
        }
    }
}

/// `u = exp(x) cos(y) + z²` and `a = exp(x/2)`, with all three kinds of boundary.
fn smooth(dimension: usize) -> (String, [f64; 3]) {
    let (squared, source, rest) = match dimension {
        2 => ("0", "0", ""),
        _ => ("z^2", "2 * exp(x/2)", r#"{ on = "zmax", neumann = "2 * exp(x/2)" },"#),
    };
    let text = format!(
        r#"
        domain.box = {}
        equation.source = "-0.5 * exp(1.5*x) * cos(y) - {source}"
        field.mean = "x / 2"
        boundary = [
            {{ on = "all", dirichlet = "exp(x) * cos(y) + {squared}" }},
            {{ on = "ymax", neumann = "-exp(1.5*x) * sin(1)" }},
            {{ on = "xmax", robin = {{ conductance = 2, value = "(exp(1) + exp(1.5) / 2) * cos(y) + {squared}" }} }},
            {rest}
        ]
        quantity = [
            {{ name = "moment", kind = "integral", weight = "x" }},
            {{ name = "left", kind = "flux", on = "xmin" }},
            {{ name = "right", kind = "flux", on = "xmax" }},
        ]
        "#,
        unit_box(dimension),
    );
    let sine = 1f64.sin();
    (text, [sine + if dimension == 2 { 0.0 } else { 1.0 / 6.0 }, sine, -1.5f64.exp() * sine])
}

#[test]
fn smooth_solutions_converge_like_h_squared_on_distorted_cells() {
    for (dimension, halvings) in [(2, 3), (3, 1)] {
        let (text, exact) = smooth(dimension);
        let bench = Bench::new(&text, 0.12);
        let [coarse, fine] = [halvings, halvings + 1].map(|halvings| densities_on(&bench, &bench.uniform(halvings)));
        for (goal, exact) in exact.iter().enumerate() {
            let before = exact - coarse[goal].value;
            let after = exact - fine[goal].value;
            let rate = (before / after).log2();
            let estimate = fine[goal].error;
            println!("{dimension}-D, goal {goal}: error {after:e}, rate {rate}, {estimate:?}");
            assert!((1.8..2.3).contains(&rate), "{dimension}-D, goal {goal}: rate {rate}");
            assert!((estimate.signed - after).abs() < 0.25 * estimate.magnitude, "{after:e} but {estimate:?}");
        }
    }
}

#[test]
fn fluxes_through_all_parts_balance_the_sources_on_any_mesh() {
    let text = r#"
        domain.box = [[0, 0], [1, 1]]
        equation.source = "6 * x"
        field.mean = "sin(4*x + y)"
        well = [{ at = [0.3, 0.45], rate = -1 }]
        boundary = [
            { on = ["left", "bottom"], dirichlet = "1000 + x" },
            { on = "right", robin = { conductance = 3, value = 1002 } },
            { on = "top", neumann = "x" },
        ]
        quantity = [
            { name = "a", kind = "flux", on = "left" },
            { name = "b", kind = "flux", on = "bottom" },
            { name = "c", kind = "flux", on = ["right", "top"] },
        ]
    "#;
    let bench = Bench::new(text, 0.1);
    let found = densities_on(&bench, &bench.random_mesh(&mut ChaCha8Rng::seed_from_u64(2), 200));
    let outflow: f64 = found.iter().map(|flux| flux.value).sum();
    assert!((outflow - 2.0).abs() < 1e-12, "{outflow}");
}

#[test]
fn an_average_over_a_box_that_cuts_through_distorted_cells_knows_its_error() {
    for (dimension, region, halvings) in
        [(2, "[[0.21, 0.33], [0.52, 0.61]]", 3), (3, "[[0.21, 0.33, 0.4], [0.52, 0.61, 0.77]]", 1)]
    {
        let text = format!(
            r#"
            domain.box = {}
            boundary = [{{ on = "all", dirichlet = "1 + 2*x - 3*y" }}]
            quantity = [{{ name = "u", kind = "average", box = {region} }}]
            "#,
            unit_box(dimension),
        );
        let bench = Bench::new(&text, 0.03);
        let found = &densities_on(&bench, &bench.uniform(halvings))[0];
        // The mean of a linear function is its value in the middle.
        let error = (found.value - (1.0 + 2.0 * 0.365 - 3.0 * 0.47)).abs();
        assert!(error <= found.error.unresolved && found.error.unresolved < 1e-3, "{error:e}, {:?}", found.error);
    }
}
