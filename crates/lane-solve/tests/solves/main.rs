//! Both solvers against a dense Cholesky factorisation, in every instruction set that this machine has.

mod dense;
mod systems;

use lane_solve::{Arithmetic, Failure, InstructionSet, MOST_LANES, Method, Solver, System, Workspace, replay};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use resources::Scratch;
use systems::Family;

/// One lane's inputs.
#[derive(Clone)]
struct Lane {
    coefficients: Vec<f64>,
    right_sides: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Results {
    /// By the solve that keeps nothing, and by the factorisation.
    schur: [Vec<f64>; 2],
    of_borders: Vec<f64>,
    of_right_sides: Vec<Vec<f64>>,
}

/// Coefficients within `exp(± spread)`, and right sides of very different sizes, one of them zero.
fn lanes(random: &mut ChaCha8Rng, family: &Family, spread: f64) -> Vec<Lane> {
    let mut lane = |_| Lane {
        coefficients: (0..family.coefficients()).map(|_| random.random_range(-spread..spread).exp()).collect(),
        right_sides: [1.0, 1e60, 0.0]
            .map(|size| (0..family.unknowns).map(|_| size * random.random_range(-0.5..1.0)).collect())
            .to_vec(),
    };
    (0..MOST_LANES).map(&mut lane).collect()
}

fn by_cholesky(family: &Family, lane: &Lane) -> Results {
    let n = family.unknowns;
    let matrix = family.dense(&lane.coefficients);
    let loads: Vec<Vec<f64>> = matrix[n..].iter().map(|row| row[..n].iter().map(|entry| -entry).collect()).collect();
    let mut of_borders = dense::solve(&matrix, &loads);
    for (border, x) in of_borders.iter_mut().enumerate() {
        x.extend((0..family.borders).map(|other| f64::from(other == border)));
    }
    let schur: Vec<f64> =
        matrix[n + 1..].iter().map(|row| row.iter().zip(&of_borders[0]).map(|(m, x)| m * x).sum()).collect();
    let of_right_sides = dense::solve(&matrix, &lane.right_sides);
    Results { schur: [schur.clone(), schur], of_borders: of_borders.concat(), of_right_sides }
}

fn interleave<'a>(lanes: &'a [Lane], of: impl Fn(&'a Lane) -> &'a [f64]) -> Vec<f64> {
    (0..of(&lanes[0]).len())
        .flat_map(|i| lanes.iter().map(move |lane| (lane, i)))
        .map(|(lane, i)| of(lane)[i])
        .collect()
}

/// Takes as many of the `lanes` as the instruction set has. One factorisation serves all solves but the first.
fn by_lanes(
    family: &Family,
    solver: &Solver,
    set: InstructionSet,
    lanes: &[Lane],
    reduction: f64,
) -> Result<Vec<Results>, Failure> {
    let width = set.lanes();
    let lanes = &lanes[..width];
    let workspace = Workspace { set, scratch: &Scratch::default() };
    let coefficients = interleave(lanes, |lane| &lane.coefficients);
    let mut schur = [(); 2].map(|()| vec![f64::NAN; width * (family.borders - 1)]);
    solver.schur_complement(workspace, &mut replay(&coefficients), reduction, &mut schur[0])?;

    let read = solver.read_all(workspace, &mut replay(&coefficients));
    let mut factorisation = solver.factorise(workspace, &read)?;
    let mut of_borders = vec![f64::NAN; width * family.borders * (family.unknowns + family.borders)];
    factorisation.solve_borders(reduction, &mut schur[1], &mut of_borders)?;
    let mut of_right_sides = vec![vec![f64::NAN; width * family.unknowns]; lanes[0].right_sides.len()];
    for (index, solution) in of_right_sides.iter_mut().enumerate() {
        factorisation.solve(reduction, &interleave(lanes, |lane| &lane.right_sides[index]), solution)?;
    }
    let of_lane = |lane: usize| {
        let own = |all: &Vec<f64>| all[lane..].iter().step_by(width).copied().collect();
        Results {
            schur: schur.each_ref().map(own),
            of_borders: own(&of_borders),
            of_right_sides: of_right_sides.iter().map(own).collect(),
        }
    };
    Ok((0..width).map(of_lane).collect())
}

/// No entry may differ by more than this share of the largest.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], share: f64, case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= share * size, "{case}: {found} is not {expected}");
    }
}

/// The Schur complement must agree to the first of the `shares`, and the solutions to the second.
fn assert_agrees(family: &Family, solver: &Solver, lanes: &[Lane], reduction: f64, shares: [f64; 2], case: &str) {
    let expected: Vec<Results> = lanes.iter().map(|lane| by_cholesky(family, lane)).collect();
    for set in InstructionSet::available() {
        let case = &format!("{case}, {}", set.name());
        for (found, expected) in by_lanes(family, solver, set, lanes, reduction).expect(case).iter().zip(&expected) {
            found.schur.iter().for_each(|schur| assert_close(schur, &expected.schur[0], shares[0], case));
            assert_close(&found.of_borders, &expected.of_borders, shares[1], case);
            for (found, expected) in found.of_right_sides.iter().zip(&expected.of_right_sides) {
                assert_close(found, expected, shares[1], case);
            }
        }
    }
}

fn eliminating(system: &System) -> Solver {
    Solver::new(system.clone(), Some(Method::Elimination), Arithmetic::Double, 1.0, &mut || None)
}

fn iterating(family: &Family, mut depth: u32, points: usize, arithmetic: Arithmetic) -> Solver {
    let mut coarsen = || {
        let transfer = systems::transfer(depth, points);
        depth = depth.checked_sub(1)?;
        Some((Family::chain(&mut ChaCha8Rng::seed_from_u64(0), depth, 0, points).system, transfer))
    };
    let solver = Solver::new(family.system.clone(), Some(Method::Multigrid), arithmetic, 5.0, &mut coarsen);
    assert_eq!(solver.method(), Method::Multigrid);
    assert!(solver.factor_bytes() > 0, "without elimination at the bottom, single precision would go untested");
    solver
}

#[test]
fn elimination_agrees_with_cholesky_for_any_number_of_points_and_any_fronts() {
    for seed in 0..60 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed as u64);
        let points = [1, 2, 3, 4, 5, 8, 9, 27][seed % 8];
        let family = Family::scattered(random, 1 + seed * seed / 30, 2 + seed % 3, points, [2, 3, 5, 9, 30][seed % 5]);
        let lanes = lanes(random, &family, 1.5);
        assert_agrees(&family, &eliminating(&family.system), &lanes, 0.0, [1e-11; 2], &format!("seed {seed}"));
    }
}

#[test]
fn multigrid_agrees_with_cholesky_as_far_as_it_is_asked_to() {
    for (seed, (points, depth)) in [(2, 8), (3, 5), (4, 4), (8, 3)].into_iter().enumerate() {
        let random = &mut ChaCha8Rng::seed_from_u64(seed as u64);
        let family = Family::chain(random, depth, 2 + seed % 3, points);
        let lanes = lanes(random, &family, 0.5);
        for (arithmetic, reduction) in
            [(Arithmetic::Mixed, 1e-8), (Arithmetic::Mixed, 1e-20), (Arithmetic::Double, 1e-8)]
        {
            // The Schur complement errs like the energy of the error, and the solutions like its root.
            let shares = [f64::max(100.0 * reduction, 1e-10), 10.0 * f64::sqrt(reduction)];
            let case = format!("{points} points, {arithmetic:?}, {reduction:e}");
            assert_agrees(&family, &iterating(&family, depth, points, arithmetic), &lanes, reduction, shares, &case);
        }
    }
}

#[test]
fn multigrid_without_a_coarser_grid_still_converges() {
    let random = &mut ChaCha8Rng::seed_from_u64(0);
    let family = Family::chain(random, 3, 3, 4);
    let solver = Solver::new(family.system.clone(), Some(Method::Multigrid), Arithmetic::Mixed, 5.0, &mut || None);
    assert_agrees(&family, &solver, &lanes(random, &family, 0.5), 1e-20, [1e-10, 1e-8], "one grid");
}

#[test]
fn a_lane_keeps_its_digits_beside_one_that_needs_double_precision() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    let family = Family::chain(random, 4, 2, 4);
    let mild = lanes(random, &family, 0.5);
    let mut mixed = mild.clone();
    mixed[1].coefficients[400..600].iter_mut().for_each(|coefficient| *coefficient *= 1e7);
    for solver in [eliminating(&family.system), iterating(&family, 4, 4, Arithmetic::Mixed)] {
        assert_agrees(&family, &solver, &mixed, 1e-8, [1e-5, 1e-3], "a high contrast");
        for set in InstructionSet::available() {
            let [alone, beside] = [&mild, &mixed].map(|lanes| by_lanes(&family, &solver, set, lanes, 1e-8).unwrap());
            assert!(alone[0] == beside[0], "{:?}, {}", solver.method(), set.name());
        }
    }
}

#[test]
fn one_indefinite_lane_fails_its_batch() {
    let random = &mut ChaCha8Rng::seed_from_u64(2);
    let family = Family::chain(random, 4, 2, 4);
    for set in InstructionSet::available() {
        let mut lanes = lanes(random, &family, 0.5);
        lanes[set.lanes() - 1].coefficients[500..700].iter_mut().for_each(|coefficient| *coefficient *= -1.0);
        for solver in [eliminating(&family.system), iterating(&family, 4, 4, Arithmetic::Mixed)] {
            assert_eq!(by_lanes(&family, &solver, set, &lanes, 1e-8), Err(Failure::Indefinite), "{}", set.name());
        }
    }
}

#[test]
fn the_audit_finds_pivots_that_rounding_has_ruined() {
    let family = Family::chain(&mut ChaCha8Rng::seed_from_u64(3), 3, 2, 4);
    let solver = eliminating(&family.system);
    for set in InstructionSet::available() {
        // Stiff springs between soft ones: a pivot is the difference of numbers that are `contrast` times as large.
        for (contrast, verdict) in [(1e6, Ok(())), (1e14, Err(Failure::Indefinite))] {
            let mut coefficients = vec![1.0; family.coefficients() * set.lanes()];
            coefficients[100 * set.lanes()..120 * set.lanes()].fill(contrast);
            let workspace = Workspace { set, scratch: &Scratch::default() };
            assert!(solver.factorise(workspace, &coefficients).is_ok(), "all pivots are positive");
            assert_eq!(solver.audit(workspace, &mut replay(&coefficients)), verdict, "{}", set.name());
        }
    }
}
