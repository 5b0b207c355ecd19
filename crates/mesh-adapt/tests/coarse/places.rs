//! Finding points in the mesh.

use mesh_adapt::coarse::Locator;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::measure::position;
use crate::{FIXED, mesh};

#[test]
fn located_points_map_back_to_themselves_on_a_map() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    let origin = [5e5, 6e6, 0.0];
    let triangle = "[[500000, 6000000], [500030, 6000000], [500000, 6000010]]";
    let prism = "[[500000, 6000000, 0], [500030, 6000010, 1]]";
    let flat = mesh(&format!("domain.polygon = {triangle}\n{FIXED}"));
    let solid = mesh(&format!("domain.box = {prism}\nzone = [{{polygon = {triangle}, mean = 1}}]\n{FIXED}"));
    for (mesh, height) in [(flat, 0.0), (solid, 1.0)] {
        let locator = Locator::new(&mesh);
        for _ in 0..500 {
            let [x, y, z]: [f64; 3] = [0; 3].map(|_| random.random_range(-0.2..1.2));
            let point = [origin[0] + 30.0 * x, origin[1] + 10.0 * y, height * z];
            let depth = if height == 0.0 { vec![x, y, 1.0 - x - y] } else { vec![x, y, z, 1.0 - x, 1.0 - y, 1.0 - z] };
            let depth = depth.into_iter().fold(1.0, f64::min);
            match locator.locate(point) {
                None => assert!(depth < 0.0, "{point:?} is inside"),
                Some((cell, reference)) => {
                    assert!(depth > -1e-3 && reference.iter().all(|x| (0.0..=1.0).contains(x)));
                    let image = position(&mesh, cell, reference);
                    assert!(depth < 0.0 || (0..3).all(|axis| (image[axis] - point[axis]).abs() < 1e-8));
                }
            }
        }
        assert!(mesh.vertices.iter().all(|&vertex| locator.locate(vertex).is_some()));
    }
}

#[test]
fn rounded_point_on_a_slanted_side_is_found() {
    let mesh = mesh(&format!("domain.polygon = [[0, 0], [3, 0], [0, 1]]\n{FIXED}"));
    let locator = Locator::new(&mesh);
    let (cell, reference) = locator.locate([1.0, 0.66667, 0.0]).unwrap();
    let [x, y, _] = position(&mesh, cell, reference);
    assert!((x / 3.0 + y - 1.0).abs() < 1e-14 && (x - 1.0).abs() < 1e-5);
    assert_eq!(locator.locate([1.0, 0.67, 0.0]), None);
}
