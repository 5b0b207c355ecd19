//! Every file in `data/cases` against the `# expect NAME = VALUE +- ERROR` lines in it.

use mlqmc::ProblemFile;

use crate::support::{Expectation, Sandbox, case, expectations, files_under, repository};

/// A case holds if it converges, keeps to its tolerance, and lies within three tolerances of the reference.
fn holds(name: &str) {
    let path = repository("data/cases").join(name);
    let relative = ProblemFile::load(&path, &[]).unwrap().problem.estimator.tolerance.relative.unwrap();
    let result = Sandbox::new().run(path.to_str().unwrap(), &[]);
    assert_eq!(result["converged"], true);

    let expectations = expectations(&case(name));
    assert!(!expectations.is_empty(), "{name} expects nothing");
    for Expectation { quantity, value, uncertainty } in expectations {
        let found = result["quantities"].as_array().unwrap().iter().find(|found| found["name"] == quantity).unwrap();
        let [mean, rmse] = ["mean", "rmse"].map(|field| found[field].as_f64().unwrap());
        let tolerance = relative * value.abs();
        assert!((mean - value).abs() <= 3.0 * (tolerance + uncertainty), "{quantity} is {mean} ± {rmse}, not {value}");
        assert!(rmse <= 1.05 * tolerance, "{quantity} has an error of {rmse}, and a tolerance of {tolerance}");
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
}
