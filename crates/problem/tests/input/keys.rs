//! Each key arrives where it belongs, and each absent one has its documented default.

use std::fs;

use problem::*;

use crate::{EVERYTHING, SQUARE, WELLS, problem, read, refused};

fn expr(text: &str) -> Expr {
    Expr::parse(text).unwrap()
}

fn names(names: &[&str]) -> Part {
    Part::Names(names.iter().map(|&name| name.into()).collect())
}

#[test]
fn every_key_of_the_equation_is_read() {
    let outline = vec![[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]];
    let clay = Aabb { min: [2.0, 0.0, 0.0], max: [4.0, 1.0, 0.0] };
    let corner = vec![[0.0, 2.0], [1.0, 3.0], [0.0, 3.0]];
    let truncation = Truncation::Terms(40);
    let kernel = Kernel {
        smoothness: Some(1.5),
        lengths: [2.0, 0.5, 2.0],
        angle: 30.0,
        variance: 0.75,
        truncation,
        family: Family::Matern,
        tilt: [0.0; 2],
    };
    let measurements = vec![Measurement { at: [1.0, 1.0, 0.0], log_a: 0.5, noise: 0.0 }];
    let expected = Pde {
        dimension: 2,
        domain: Domain::Polygon { outline, holes: vec![vec![[1.0, 1.0], [2.0, 1.0], [1.0, 2.0]]] },
        source: expr("1+x*y"),
        wells: vec![Well { at: [3.0, 2.5, 0.0], rate: -0.25 }],
        zones: vec![
            Zone { shape: Shape::Box(clay), mean: Some(expr("-2")), source: None, covariance: None },
            Zone { shape: Shape::Polygon(corner), mean: None, source: Some(expr("0")), covariance: None },
        ],
        boundaries: vec![
            Boundary { on: names(&["hole 1", "left"]), condition: Condition::Dirichlet(expr("y")) },
            Boundary { on: Part::Points(vec![[0.0; 3], [2.0, 0.0, 0.0]]), condition: Condition::Neumann(expr("0.5")) },
            Boundary {
                on: names(&["right"]),
                condition: Condition::Robin { conductance: expr("2"), value: expr("3") },
            },
        ],
        field: FieldSpec {
            mean: Expr::constant(5f64.ln()),
            random: RandomSpec {
                kernel: Some(kernel),
                modes: Vec::new(),
                constant_variance: 0.1,
                measurements,
                nested: Vec::new(),
                nugget: 0.0,
            },
        },
    };
    assert_eq!(problem(EVERYTHING, &[]).pde(), Some(&expected));
}

#[test]
fn every_key_of_the_quantities_and_the_method_is_read() {
    let Problem { quantities, mesh, estimator, .. } = problem(EVERYTHING, &[]);
    let region = Aabb { min: [2.0, 2.0, 0.0], max: [3.0, 3.0, 0.0] };
    let tolerance = Tolerance { absolute: Some(1e-6), relative: Some(1e-2) };
    let head = Quantity::new("head", Some(Goal::Point([3.0, 1.0, 0.0])), tolerance);
    let expected = [
        Quantity::new(
            "mass",
            Some(Goal::Integral { weight: expr("x") }),
            Tolerance { absolute: Some(0.5), relative: None },
        ),
        Quantity::new("plot 2.1", Some(Goal::Average(region)), Tolerance { absolute: None, relative: Some(0.02) }),
        Quantity::new("blur", Some(Goal::SmoothedBox { region, width: 0.25 }), tolerance),
        Quantity { quantiles: vec![0.05, 0.95], exceeds: vec![2.0], distribution_tolerance: Some(0.005), ..head },
        Quantity::new(
            "outflow",
            Some(Goal::Flux(FluxPart { entries: vec![2], part: Some(names(&["top"])) })),
            tolerance,
        ),
    ];
    assert_eq!(quantities, expected);
    assert_eq!(
        (mesh.refinement, mesh.density, mesh.selection),
        (Refinement::Uniform, Density::Constant, Selection::PerSample)
    );
    assert_eq!((mesh.first_tolerance, mesh.ratio, mesh.max_unknowns), (Some(0.25), 4.0, Some(1_000_000)));
    assert_eq!(
        (estimator.points, estimator.importance, estimator.control),
        (Points::Random, Importance::Scale, Control::Ranked)
    );
    assert_eq!(
        (estimator.replicates, estimator.seed, estimator.control_rank, estimator.max_seconds),
        (16, 7, 3, Some(60.0))
    );
}

#[test]
fn absent_keys_mean_their_documented_defaults() {
    let spelt_out = [
        "equation.source=0",
        "field={mean = 0, constant_variance = 0}",
        "quantity.Q.weight=1",
        "mesh={refinement = 'adaptive', density = 'sampled', ratio = 2, selection = 'fixed'}",
        "estimator={relative_tolerance = 1e-3, points = 'sobol', replicates = 8, seed = 1}",
        "estimator.importance=shift",
        "estimator.control=auto",
        "estimator.control_rank=2",
    ];
    assert_eq!(problem(SQUARE, &[]), problem(SQUARE, &spelt_out));

    let field = |table: &str| problem(SQUARE, &[&format!("field={{{table}}}")]).pde().unwrap().field.random.clone();
    let truncation = Truncation::Energy { share: 0.99, max_terms: 500 };
    let usual = Kernel {
        smoothness: Some(0.5),
        lengths: [3.0; 3],
        angle: 0.0,
        variance: 1.0,
        truncation,
        family: Family::Matern,
        tilt: [0.0; 2],
    };
    assert_eq!(field("kernel = 'exponential', length = 3").kernel, Some(usual));
    let truncation = Truncation::Energy { share: 0.9, max_terms: 2_000 };
    let gaussian = Kernel { smoothness: None, truncation, ..usual };
    assert_eq!(field("kernel = 'gaussian', length = 3, energy = 0.9").kernel, Some(gaussian));
    assert_eq!(field("modes = ['x', 2]").modes, [expr("x"), expr("2")]);
}

#[test]
fn boxes_in_space_give_a_three_dimensional_problem() {
    let overrides = [
        "domain.boxes=[[[0, 0, 0], [1, 1, 1]], [[2, 1, 3], [1, 0, 0]]]",
        "boundary=[{on = [[1, 0, 1], [0, 0, 0]], dirichlet = 'z'}]",
        "field={kernel = 'gaussian', length = [1, 2, 3], measurements = 'data'}",
    ];
    let file = read(SQUARE, "z,x,y,a\n3,1,0.5,1", &overrides).unwrap();
    let pde = file.problem.pde().unwrap();
    assert_eq!((pde.dimension, pde.domain.bounding_box().max), (3, [2.0, 1.0, 3.0]));
    assert_eq!(pde.boundaries[0].on, Part::Points(vec![[0.0; 3], [1.0, 0.0, 1.0]]));
    assert_eq!(pde.field.random.kernel.unwrap().lengths, [1.0, 2.0, 3.0]);
    assert_eq!(pde.field.random.measurements[0].at, [1.0, 0.5, 3.0]);
    assert_eq!(pde.domain.named_part("top", 3), Some(NamedPart::Side { axis: 2, upper: true }));
    refused(read(SQUARE, WELLS, &overrides), "no column `z`");
}

#[test]
fn an_external_model_takes_the_place_of_the_pde() {
    let text = "[model]\nurl = 'HTTP://node:1/'\nname = 'beam'\nversion = 1.10\ntimeout = 5\n\
                levels = [{ config = { n = 4, a = [true, 0.5] }, cost = 1 }, { config = { n = 8 }, cost = 3 }]";
    let level = |config: &str, cost| ExternalLevel { config: config.into(), cost };
    let levels = vec![level(r#"{"a":[true,0.5],"n":4}"#, 1.0), level(r#"{"n":8}"#, 3.0)];
    let url = "http://node:1".into();
    let name = Some("beam".into());
    let version = "1.10".into();
    let full = External { url, name, levels, version, timeout: 5.0, exact: false };
    assert_eq!(problem(text, &[]).model, ModelKind::External(full.clone()));
    let levels = vec![level("{}", 1.0)];
    let least = External { name: None, levels, version: String::new(), timeout: 3600.0, exact: true, ..full };
    assert_eq!(problem("model.url = 'http://node:1'", &[]).model, ModelKind::External(least));
}

#[test]
fn data_is_read_once_from_beside_the_problem_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.toml");
    let wells = folder.path().join("site/wells.csv");
    refused(ProblemFile::load(&path, &[]), "cannot read the problem file");
    fs::write(&path, EVERYTHING.replace("\"data\"", r"'site\wells.csv'")).unwrap();
    refused(ProblemFile::load(&path, &[]), &wells.display().to_string());

    fs::create_dir(folder.path().join("site")).unwrap();
    fs::write(&wells, WELLS).unwrap();
    let file = ProblemFile::load(&path, &[]).unwrap();
    drop(folder);
    assert_eq!(ProblemFile::from_sources(file.sources(), &[]).unwrap().problem, problem(EVERYTHING, &[]));
    assert_eq!(file.names("boundary"), [None, None, Some("rivière".into())]);
}
