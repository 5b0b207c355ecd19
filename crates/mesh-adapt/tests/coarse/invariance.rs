//! Moving, scaling, mirroring and turning a problem do the same to its mesh.

use mesh_adapt::coarse::CoarseMesh;

use crate::measure::{entry_surface, position, surface, volume, zone_volume};
use crate::{assert_close, mesh};

/// `x ↦ shift + scale · turn · x`, with an orthogonal `turn`.
#[derive(Clone, Copy, Debug)]
struct Motion {
    turn: [[f64; 2]; 2],
    scale: f64,
    shift: [f64; 2],
}

const REST: Motion = Motion { turn: [[1.0, 0.0], [0.0, 1.0]], scale: 1.0, shift: [0.0; 2] };
const MOTIONS: [Motion; 8] = [
    Motion { scale: 1e-9, ..REST },
    Motion { scale: 3.7e11, ..REST },
    Motion { shift: [512_345.678, 5_412_345.678], ..REST },
    Motion { scale: 130.0, shift: [-3e6, 7e6], ..REST },
    Motion { turn: [[-1.0, 0.0], [0.0, 1.0]], ..REST },
    Motion { turn: [[0.0, -1.0], [1.0, 0.0]], ..REST },
    Motion { turn: [[-1.0, 0.0], [0.0, -1.0]], ..REST },
    Motion { turn: [[0.0, 1.0], [1.0, 0.0]], scale: 0.3, shift: [1e5, 0.1] },
];

impl Motion {
    fn point(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| self.shift[i] + self.scale * (self.turn[i][0] * x + self.turn[i][1] * y))
    }

    fn list(&self, points: &[[f64; 2]]) -> String {
        format!("{:?}", points.iter().map(|&point| self.point(point)).collect::<Vec<_>>())
    }
}

fn yard(motion: Motion) -> CoarseMesh {
    mesh(&format!(
        "domain.boxes = [{}, {}]
         boundary = [{{on = 'all', dirichlet = 0}}, {{on = {}, neumann = 1}}]
         zone = [{{box = {}, mean = 1}}]",
        motion.list(&[[0.0, 0.0], [7.0, 2.0]]),
        motion.list(&[[0.0, 1.0], [3.0, 5.0]]),
        motion.list(&[[4.0, 0.0], [4.1, 0.0]]),
        motion.list(&[[1.0, 1.5], [1.3, 4.0]]),
    ))
}

fn site(motion: Motion) -> CoarseMesh {
    mesh(&format!(
        "domain = {{polygon = {}, holes = [{}]}}
         boundary = [{{on = 'all', dirichlet = 0}}, {{on = {}, neumann = 1}}]
         zone = [{{polygon = {}, mean = 1}}]",
        motion.list(&[[0.0, 0.0], [9.1, 0.7], [10.3, 6.2], [5.2, 4.9], [3.4, 8.3], [-1.2, 5.6]]),
        motion.list(&[[2.1, 2.3], [3.3, 2.6], [2.5, 3.9]]),
        motion.list(&[[2.6, 0.2], [9.1, 0.7], [10.3, 6.2]]),
        motion.list(&[[5.7, -1.0], [8.2, 2.9], [6.1, 3.7]]),
    ))
}

fn assert_same_measures(moved: &CoarseMesh, original: &CoarseMesh, scale: f64) {
    assert_close(volume(moved), volume(original) * scale * scale, 1e-7);
    assert_close(surface(moved), surface(original) * scale, 1e-7);
    assert_close(entry_surface(moved, 1), entry_surface(original, 1) * scale, 1e-7);
    assert_close(zone_volume(moved, 0), zone_volume(original, 0) * scale * scale, 1e-7);
}

#[test]
fn meshes_move_with_their_problems_cell_by_cell() {
    let centres = |mesh: &CoarseMesh| -> Vec<[f64; 2]> {
        (0..mesh.cells.len()).map(|cell| position(mesh, cell, [0.5; 3])).map(|[x, y, _]| [x, y]).collect()
    };
    for (problem, name) in [(yard as fn(Motion) -> CoarseMesh, "yard"), (site, "site")] {
        let original = problem(REST);
        for motion in MOTIONS {
            let moved = problem(motion);
            assert_same_measures(&moved, &original, motion.scale);
            assert_eq!(moved.cells.len(), original.cells.len(), "{name}, {motion:?}");
            let found = centres(&moved);
            for [x, y] in centres(&original).into_iter().map(|centre| motion.point(centre)) {
                let is_there = |at: &[f64; 2]| (at[0] - x).hypot(at[1] - y) < 1e-6 * motion.scale;
                assert!(found.iter().any(is_there), "{name}, {motion:?}");
            }
        }
    }
}

#[test]
fn polygon_turned_by_any_angle_keeps_its_measures() {
    let original = site(REST);
    for degrees in (1..360).step_by(7) {
        let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
        let motion = Motion { turn: [[cos, -sin], [sin, cos]], scale: 50.0, shift: [4e5, 6e6] };
        assert_same_measures(&site(motion), &original, motion.scale);
    }
}
