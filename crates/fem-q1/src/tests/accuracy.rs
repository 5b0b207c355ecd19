//! Whole hierarchies against known values.

use sampler::{ErrorEstimate, Model};

use super::model;

const SLIT: (&str, f64) = (include_str!("../../../../data/cases/slit-constant.toml"), 0.005_114_377_5);

struct Row {
    unknowns: usize,
    error: f64,
    estimate: ErrorEstimate,
}

/// The levels of a problem without randomness, up to the first with `unknowns` unknowns.
fn levels((text, exact): (&str, f64), overrides: &[&str], unknowns: usize) -> Vec<Row> {
    let model = model(text, overrides);
    let mut rows = Vec::<Row>::new();
    while rows.last().is_none_or(|row| row.unknowns < unknowns) {
        let level = model.level(rows.len()).unwrap().unwrap();
        let mut value = [0.0];
        level.evaluate(&[], &mut value).unwrap();
        let unknowns = level.unknowns();
        let error = exact - value[0];
        let estimate = level.error_estimates().unwrap().unwrap()[0];
        let product = error / exact * unknowns as f64;
        let ratio = estimate.signed / error;
        println!(
            "N {unknowns:6}  error {:9.2e}  × N {product:6.2}  estimated / true {ratio:5.2}  magnitude {:.1e} unresolved {:.1e}",
            error / exact,
            estimate.magnitude / exact,
            estimate.unresolved / exact
        );
        rows.push(Row { unknowns, error, estimate });
    }
    rows
}

#[test]
fn adaptive_meshes_on_the_slit_reach_1_6_over_n_and_know_their_error() {
    let rows = levels(SLIT, &[], 20_000);
    // Level 0 is the uniform mesh that adaptation starts from.
    for Row { unknowns, error, estimate } in &rows[1..] {
        assert!(error.abs() / SLIT.1 <= 1.6 / *unknowns as f64, "{unknowns} unknowns");
        assert!(*unknowns < 100 || (estimate.signed / error - 1.0).abs() < 0.2, "{unknowns} unknowns");
    }
    for pair in rows[2..].windows(2) {
        assert!((1.6..2.5).contains(&(pair[0].error / pair[1].error)), "the error should halve");
    }
}

#[test]
fn uniform_meshes_on_the_slit_converge_like_h() {
    let rows = levels(SLIT, &["mesh.refinement=uniform"], 30_000);
    // h = 1/32 has 63 × 31 inner vertices, and 31 on the insulated part.
    let row = rows.iter().find(|row| row.unknowns == 63 * 31 + 31).unwrap();
    assert!((row.error / SLIT.1 - 4.66e-3).abs() < 0.005e-3);
    let rate = (rows[rows.len() - 2].error / rows[rows.len() - 1].error).log2();
    assert!((rate - 1.0).abs() < 0.1, "{rate}");
}

const SQUARE: &str = "domain.box = [[0, 0], [1, 1]]\n";
const FLOW: &str = r#"
    boundary = [{ on = "left", dirichlet = 1 }, { on = "right", dirichlet = 0 }]
    quantity = [{ name = "q", kind = "flux", on = "right" }]
"#;

#[test]
fn estimates_bound_the_error_at_singularities_and_jumps() {
    let l_shape = include_str!("../../../../data/cases/l-shape.toml");
    let square = |rest: &str| format!("{SQUARE}{rest}");
    let flow = |mean: &str| format!("{SQUARE}{FLOW}field.mean = {mean:?}");
    let cases = [
        ("L-shape", l_shape[..l_shape.find("[field]").unwrap()].to_owned(), 0.214_075_8),
        ("Motz", include_str!("../../../../data/cases/motz.toml").to_owned(), 340.317),
        // The products hide these planes from the coarse mesh, which would follow them.
        ("a jump within cells", flow("log(10) * (x*x > 0.37^2)"), 1.0 / (0.37 + 0.063)),
        ("a strong jump", flow("log(1e4) * (x*x > 0.37^2)"), 1.0 / (0.37 + 0.63e-4)),
        ("a thin barrier", flow("-log(100) * ((x - 0.3) * (x - 0.3) < 0.004^2)"), 1.0 / (0.992 + 0.8)),
        (
            "a point off the vertices",
            square(
                r#"equation.source = "2 * pi^2 * sin(pi*x) * sin(pi*y)"
                boundary = [{ on = "all", dirichlet = 0 }]
                quantity = [{ name = "u", kind = "point", at = [0.3, 0.7] }]"#,
            ),
            (0.3 * std::f64::consts::PI).sin().powi(2),
        ),
        (
            "a well, with its free-space solution on the boundary",
            square(
                r#"well = [{ at = [0.3, 0.6], rate = 1 }]
                boundary = [{ on = "all", dirichlet = "-log((x - 0.3)^2 + (y - 0.6)^2) / (4*pi)" }]
                quantity = [{ name = "u", kind = "point", at = [0.7, 0.3] }]"#,
            ),
            2f64.ln() / std::f64::consts::TAU,
        ),
        (
            "boundary values that vanish at the first vertices",
            square(
                r#"boundary = [{ on = "all", dirichlet = "sin(8*pi*x) * exp(-8*pi*y)" }]
                quantity = [{ name = "u", kind = "point", at = [0.0625, 0.1] }]"#,
            ),
            (-0.8 * std::f64::consts::PI).exp(),
        ),
        (
            "a flux that ends at another Dirichlet part",
            square(
                r#"boundary = [{ on = "all", dirichlet = "exp(x) * cos(y)" }]
                quantity = [{ name = "q", kind = "flux", on = [[0, 0], [0, 0.5]] }]"#,
            ),
            0.5f64.sin(),
        ),
    ];
    for (name, text, exact) in cases {
        println!("{name}");
        let rows = levels((&text, exact), &[], 8000);
        for Row { unknowns, error, estimate } in &rows {
            let bound = 0.6 * estimate.magnitude + estimate.unresolved;
            assert!((error - estimate.signed).abs() <= bound, "{name}, {unknowns} unknowns");
        }
        // Even a jump converges like h, which falls more than tenfold.
        assert!(rows[rows.len() - 1].error.abs() < 0.1 * rows[0].error.abs(), "{name}");
    }
}

#[test]
fn a_trickle_through_a_tight_wall_keeps_its_digits() {
    for side in ["left", "right"] {
        let flow = FLOW.replace(r#""flux", on = "right""#, &format!(r#""flux", on = "{side}""#));
        let text = format!("{SQUARE}{flow}zone = [{{ box = [[0.4, 0], [0.6, 1]], mean = 'log(1e-12)' }}]");
        let exact = if side == "left" { -1.0 } else { 1.0 } / (0.8 + 0.2e12);
        for Row { unknowns, error, .. } in levels((&text, exact), &["mesh.refinement=uniform"], 8000) {
            assert!((error / exact).abs() < 1e-6, "{side}, {unknowns} unknowns");
        }
    }
}

#[test]
fn adaptive_meshes_follow_a_singular_edge_in_three_dimensions() {
    let text = include_str!("../../../../data/cases/slit-3d.toml");
    let rows = levels((&text[..text.find("[field]").unwrap()], 0.000_603_48), &[], 20_000);
    for Row { unknowns, error, estimate } in rows.iter().filter(|row| row.unknowns > 500) {
        assert!(error.abs() / 0.000_603_48 < 5.0 * (*unknowns as f64).powf(-2.0 / 3.0), "{unknowns} unknowns");
        assert!((estimate.signed / error - 1.0).abs() < 0.25, "{unknowns} unknowns");
    }
}

/// A checkerboard of four squares conducts like the geometric mean of its two materials (Keller, 1964).
fn checkerboard(contrast: f64) -> (String, f64) {
    let zone = |corners: &str| format!("{{ box = {corners}, mean = {} }}", contrast.ln());
    let zones = format!("zone = [{}, {}]", zone("[[0, 0], [0.5, 0.5]]"), zone("[[0.5, 0.5], [1, 1]]"));
    (format!("{SQUARE}{FLOW}{zones}"), contrast.sqrt())
}

#[test]
fn estimates_hold_where_four_materials_meet() {
    for contrast in [3.0, 10.0, 100.0] {
        let (text, exact) = checkerboard(contrast);
        for refinement in ["mesh.refinement=uniform", "mesh.refinement=adaptive"] {
            for Row { unknowns, error, estimate } in levels((&text, exact), &[refinement], 1000) {
                assert!((0.65..1.3).contains(&(estimate.signed / error)), "contrast {contrast}, {unknowns} unknowns");
            }
        }
    }
}
