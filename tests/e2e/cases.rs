//! Every file in `data/cases` against the `# expect NAME = VALUE +- ERROR` and `# cover` lines in it.

use mlqmc::ProblemFile;

use crate::support::{Expectation, Sandbox, arguments, case, expectations, files_under, number, repository};

/// A case holds if it converges, keeps to its tolerance, and lies within three tolerances of the reference, or covers it.
/// No relative tolerance can be met for a reference of zero, and the run must say so.
fn holds(name: &str) {
    let path = repository("data/cases").join(name);
    let relative = ProblemFile::load(&path, &[]).unwrap().problem.estimator.tolerance.relative.unwrap();
    let expectations = expectations(&case(name));
    assert!(!expectations.is_empty(), "{name} expects nothing");
    let is_zero = expectations.iter().any(|each| each.value == 0.0);
    let done = Sandbox::new().mlqmc(&arguments("run", path.to_str().unwrap(), &[]));
    let result = if is_zero { done.exits(3).says("give an absolute `tolerance`") } else { done.exits(0) }.json();
    assert_eq!(result["converged"], !is_zero);

    for Expectation { quantity, value, uncertainty, is_cover } in expectations {
        let found = result["quantities"].as_array().unwrap().iter().find(|found| found["name"] == quantity).unwrap();
        let [mean, rmse, low, high] =
            ["/mean", "/rmse", "/interval/0", "/interval/1"].map(|field| number(found, field));
        let tolerance = relative * value.abs();
        assert!(!is_cover || (low - uncertainty..=high + uncertainty).contains(&value), "{value} is not in {found}");
        if !is_zero {
            assert!(
                (mean - value).abs() <= 3.0 * (tolerance + uncertainty),
                "{quantity} is {mean} ± {rmse}, not {value}"
            );
            assert!(rmse <= 1.05 * tolerance, "{quantity} has an error of {rmse}, and a tolerance of {tolerance}");
        }
    }
}

macro_rules! cases {
    ($($test:ident: $file:literal,)*) => {
        $(#[test]
        fn $test() {
            holds($file);
        })*

        #[test]
        fn no_case_is_left_out() {
            for path in files_under(&repository("data/cases")) {
                let name = path.strip_prefix(repository("data/cases")).unwrap().to_str().unwrap().replace('\\', "/");
                assert!(!name.ends_with(".toml") || [$($file),*].contains(&&*name), "{name} has no test");
            }
        }
    };
}

cases! {
    flow_cell_holds: "flow-cell.toml",
    l_shape_holds: "l-shape.toml",
    motz_holds: "motz.toml",
    slit_holds: "slit.toml",
    slit_3d_holds: "slit-3d.toml",
    slit_constant_holds: "slit-constant.toml",
    triangle_holds: "triangle.toml",
    two_term_holds: "two-term.toml",
    wells_holds: "wells.toml",
    zones_holds: "zones.toml",
    precise_cube_holds: "precise/cube.toml",
    precise_slit_holds: "precise/slit.toml",
    precise_slit_constant_holds: "precise/slit-constant.toml",
    precise_triangle_holds: "precise/triangle.toml",
    precise_two_term_holds: "precise/two-term.toml",
    layers_holds: "field/layers.toml",
    measured_layers_holds: "field/measured-layers.toml",
    near_a_well_holds: "field/near-a-well.toml",
    rough_cell_holds: "field/rough-cell.toml",
    rough_cube_holds: "field/rough-cube.toml",
    spherical_layers_holds: "field/spherical-layers.toml",
    two_units_holds: "field/two-units.toml",
    far_point_holds: "honest/far-point.toml",
    heavy_tail_holds: "honest/heavy-tail.toml",
    second_flux_holds: "honest/second-flux.toml",
    singular_source_holds: "honest/singular-source.toml",
    small_source_holds: "honest/small-source.toml",
    thin_barrier_holds: "honest/thin-barrier.toml",
    weak_robin_holds: "honest/weak-robin.toml",
    zero_flux_holds: "honest/zero-flux.toml",
}
