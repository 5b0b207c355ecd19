use fem::Cells;
use fem_hp::Space;
use lane_solve::InstructionSet;
use problem::Point;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::{Prescribed, block, random_mesh, solve, value};

/// The reference coordinates of a point in a cell whose sides follow the axes, if it lies in that.
fn place_in(space: &Space, cell: usize, point: Point) -> Option<Point> {
    let map = space.map(cell);
    let place = map.sides().unwrap().map(|(axis, length)| (point[axis] - map.corner(0)[axis]) / length);
    place.iter().all(|x| (-1e-12..1.0 + 1e-12).contains(x)).then_some(place)
}

#[test]
fn any_function_of_a_space_is_continuous() {
    let mut comparisons = 0;
    for seed in 0..60 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let dimension = 2 + seed as usize % 2;
        let mesh = random_mesh(&block(dimension, random, |at| at), 1, random);
        let space = Space::new(mesh, 1, &Prescribed(|[x, y, z]| (3.0 * x + y * z).sin() + y * y)).unwrap();
        let variables: Vec<f64> = (0..space.rows().variables()).map(|_| random.random_range(-1.0..1.0)).collect();
        for (cell, face) in (0..space.count()).flat_map(|cell| (0..2 * dimension).map(move |face| (cell, face))) {
            let mut at: Point = std::array::from_fn(|axis| if axis < dimension { random.random() } else { 0.0 });
            at[face / 2] = (face % 2) as f64;
            let own = value(&space, &variables, cell, at);
            for other in (0..space.count()).filter(|&other| other != cell) {
                let Some(place) = place_in(&space, other, space.map(cell).at(at)) else { continue };
                let jump = value(&space, &variables, other, place) - own;
                assert!(jump.abs() < 1e-11, "seed {seed}: cells {cell} and {other} differ by {jump}");
                comparisons += 1;
            }
        }
    }
    assert!(comparisons > 5000, "{comparisons}");
}

#[test]
fn a_cubic_solution_is_exact_on_sheared_cells_with_every_instruction_set() {
    // With a = 2 + x, the solution u = x² y + y z² − y³ has this source.
    let u = |[x, y, z]: Point| x * x * y + y * z * z - y * y * y;
    let in_plane = |[x, y, _]: Point| (2.0 + x) * 4.0 * y - 2.0 * x * y;
    let in_space = |[x, y, _]: Point| (2.0 + x) * 2.0 * y - 2.0 * x * y;
    for (seed, set) in (0..12).zip(InstructionSet::available().into_iter().flat_map(|set| [set; 4]).cycle()) {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let dimension = 2 + seed as usize % 2;
        let shear = 0.3 * (seed / 2 % 2) as f64;
        let roots = block(dimension, random, |[x, y, z]| [x + shear * (y + z), 0.7 * y - shear * z, z]);
        let source = if dimension == 2 { in_plane } else { in_space };
        let solution = solve(random_mesh(&roots, 3, random), set, [|at| 2.0 + at[0], source, u]);
        let space = solution.solver.space();
        for cell in 0..space.count() {
            let at: Point = std::array::from_fn(|axis| if axis < dimension { random.random() } else { 0.0 });
            let error = value(space, &solution.variables, cell, at) - u(space.map(cell).at(at));
            assert!(error.abs() < 1e-10, "seed {seed}, cell {cell}: {error}");
        }
    }
}
