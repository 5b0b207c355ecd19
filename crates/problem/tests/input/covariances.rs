//! Kernels, other programs' conventions, nested structures, and what a zone's field inherits.

use std::f64::consts::PI;

use problem::{Covariance, Family, Kernel, Pde, Truncation};

use crate::{SQUARE, problem};

const CUBE: &str = "domain.box=[[0, 0, 0], [1, 1, 1]]";
/// A field that has every key that a zone can inherit.
const SITE: &str = "convention = 'gstat', kernel = 'matern', smoothness = 2, length = [4, 1], angle = 30, \
                    variance = 3, nugget = 0.1, nested = [{ kernel = 'spherical', length = [9, 8] }]";

fn pde(overrides: &[&str]) -> Pde {
    problem(SQUARE, overrides).pde().unwrap().clone()
}

fn covariance(keys: &str) -> Covariance {
    pde(&[&format!("field={{{keys}}}")]).field.random.covariance()
}

fn kernel_in_space(keys: &str) -> Kernel {
    pde(&[CUBE, &format!("field={{{keys}}}")]).field.random.kernel.unwrap()
}

fn of_zone(field: &str, zone: &str) -> Option<Covariance> {
    let zone = format!("zone=[{{box = [[0, 0], [1, 0.5]], {zone}}}]");
    pde(&[&format!("field={{{field}}}"), &zone]).zones.remove(0).covariance
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?} is not {expected:?}");
}

#[test]
fn nested_structures_and_the_nugget_are_read() {
    let keys = "kernel = 'Separable Exponential', length = [1, 2, 3], angle = [10, 20, 30], terms = 7, nugget = 0.25, \
                nested = [{ kernel = 'spherical', length = 5, angle = 40, variance = 2 }]";
    let random = pde(&[CUBE, &format!("field={{{keys}}}")]).field.random;
    let first = Kernel {
        smoothness: Some(0.5),
        lengths: [1.0, 2.0, 3.0],
        angle: 10.0,
        variance: 1.0,
        truncation: Truncation::Terms(7),
        family: Family::SeparableExponential,
        tilt: [20.0, 30.0],
    };
    let second = Kernel {
        smoothness: Some(0.5),
        lengths: [5.0; 3],
        angle: 40.0,
        variance: 2.0,
        truncation: Truncation::default(),
        family: Family::Spherical,
        tilt: [0.0; 2],
    };
    assert_eq!(random.covariance(), Covariance { structures: vec![first, second], nugget: 0.25 });
    assert_eq!(covariance("nugget = 2"), Covariance { structures: Vec::new(), nugget: 2.0 });
}

#[test]
fn a_converted_length_gives_the_programs_correlation() {
    // Minus the logarithm of the correlation at the program's own length, or the argument of the Matérn function.
    for (convention, name, expected) in [
        ("gstools", "exponential", 1.0),
        ("gstat", "exponential", 1.0),
        ("gslib", "exponential", 3.0),
        ("gstools", "gaussian", PI / 4.0),
        ("gstat", "gaussian", 1.0),
        ("gslib", "gaussian", 3.0),
        ("gstools", "matern", 2.5f64.sqrt()),
        ("gstat", "matern", 1.0),
        ("gstools", "spherical", 1.0),
        ("gstat", "spherical", 1.0),
        ("gslib", "spherical", 1.0),
    ] {
        let smoothness = if name == "matern" { ", smoothness = 2.5" } else { "" };
        let kernel =
            kernel_in_space(&format!("convention = '{convention}', kernel = '{name}', length = 7{smoothness}"));
        let distances = kernel.lengths.map(|length| 7.0 / length);
        let found = distances.map(|d| kernel.smoothness.map_or(d * d / 2.0, |nu| (2.0 * nu).sqrt() * d));
        assert_close(&found, &[expected; 3], 1e-14);
    }
}

#[test]
fn azimuths_run_clockwise_from_north() {
    for convention in ["gstat", "gslib"] {
        let keys = format!("convention = '{convention}', kernel = 'spherical', length = [2, 1]");
        assert_eq!(covariance(&keys).structures[0].axes()[0], [0.0, 1.0, 0.0]);
        let turned = covariance(&format!("{keys}, angle = 30")).structures[0];
        assert_close(&turned.axes()[0], &[0.5, 0.75f64.sqrt(), 0.0], 1e-15);
    }
}

#[test]
fn gslib_and_gstools_state_one_ellipsoid_by_different_angles() {
    let axes = |keys: &str| kernel_in_space(&format!("kernel = 'spherical', length = [3, 2, 1], {keys}")).axes();
    let gslib = axes("convention = 'gslib', angle = [30, 20, 10]");
    assert_close(&gslib[0], &[0.4698, 0.8138, 0.3420], 1e-4);
    let gstools = axes("convention = 'gstools', angle = ['61.9707*pi/180', '-1.0330*pi/180', '22.2460*pi/180']");
    assert_close(gstools.as_flattened(), gslib.as_flattened(), 1e-5);
    // Quarter turns stay exact, also where the first axis ends up vertical.
    let upright = axes("convention = 'gstools', angle = ['pi/2', 0, 'pi/2']");
    assert_eq!(upright, [[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]]);
    assert!(
        axes("convention = 'gstools', angle = [1e308, -1e308, 1e308]").as_flattened().iter().all(|x| x.is_finite())
    );
}

#[test]
fn a_nested_structure_inherits_only_the_convention() {
    let nested = |entry: &str| covariance(&SITE.replace("kernel = 'spherical'", entry)).structures[1];
    let alone = |keys: &str| covariance(&format!("kernel = 'gaussian', length = [9, 8]{keys}")).structures[0];
    assert_eq!(nested("kernel = 'gaussian'"), alone(", convention = 'gstat'"));
    assert_eq!(nested("kernel = 'gaussian', convention = 'mlqmc'"), alone(""));
}

#[test]
fn a_zone_takes_the_keys_that_it_leaves_out_from_the_field() {
    assert_eq!(of_zone(SITE, "mean = 1"), None);
    for (zone, before, after) in [
        ("variance = 0", "variance = 3", "variance = 0"),
        ("nugget = 0", "nugget = 0.1", "nugget = 0"),
        ("smoothness = 8", "smoothness = 2", "smoothness = 8"),
        ("kernel = 'matern'", "", ""),
        ("kernel = 'gaussian'", "'matern', smoothness = 2", "'gaussian'"),
        ("length = 5", "[4, 1]", "5"),
        ("angle = 70", "30", "70"),
        ("nested = []", "{ kernel = 'spherical', length = [9, 8] }", ""),
        ("convention = 'gstools'", "", ""),
        ("convention = 'mlqmc', angle = 10", "30", "80"),
        ("convention = 'mlqmc', length = [6, 4]", "[4, 1]", "[3, 2]"),
    ] {
        assert_eq!(of_zone(SITE, zone), Some(covariance(&SITE.replace(before, after))), "{zone}");
    }
}

#[test]
fn a_zone_may_have_a_field_where_the_rest_has_none() {
    let zone = "kernel = 'exponential', length = [3, 6]";
    let expected = covariance("kernel = 'exponential', length = [1, 2], angle = 90");
    assert_eq!(of_zone("convention = 'gslib', measurements = 'data'", zone), Some(expected));
    assert_eq!(of_zone("nugget = 1", "nugget = 0"), Some(Covariance::default()));
}

#[test]
fn setting_a_kernel_displaces_the_smoothness_beside_it() {
    let file = |kernel: &str| {
        let keys = format!("{kernel}\nlength = 1\n");
        format!(
            "{SQUARE}[field]\n{keys}[[field.nested]]\n{keys}[[zone]]\nname = 'clay'\nbox = [[0, 0], [1, 1]]\n{keys}"
        )
    };
    let matern = file("kernel = 'matern'\nsmoothness = 2");
    let set = |name: &str| {
        let overrides = ["field", "field.nested[0]", "zone.clay"].map(|table| format!("{table}.kernel={name}"));
        problem(&matern, &overrides.each_ref().map(String::as_str))
    };
    assert_eq!(set("separable_exponential"), problem(file("kernel = 'separable-exponential'"), &[]));
    assert_eq!(set("Matérn"), problem(&matern, &[]));
}
