//! Forests and hierarchies, without any equation.

use std::cell::Cell as Counter;
use std::sync::Arc;

use artifact::{Key, Store};
use problem::{MeshSettings, Point};
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::coarse::CoarseMesh;
use crate::{Address, Hierarchy, Indication, Indicator, Mesh, Roots, Summary};

/// `[0, 2]^d` in unit cells, each turned at random.
fn block(dimension: usize, random: &mut ChaCha8Rng) -> Arc<Roots> {
    let digit = |vertex: usize, axis: u32| (vertex / 3usize.pow(axis) % 3) as f64;
    let vertices = (0..3usize.pow(dimension as u32)).map(|vertex| [0, 1, 2].map(|axis| digit(vertex, axis))).collect();
    let mut cell = |cell: usize| {
        let mut corners = [0; 8];
        for (corner, vertex) in corners.iter_mut().enumerate().take(1 << dimension) {
            *vertex = (0..3).map(|axis| ((cell >> axis & 1) + (corner >> axis & 1)) as u32 * 3u32.pow(axis)).sum();
        }
        for _ in 0..random.random_range(0..8) {
            let i = random.random_range(0..dimension);
            let j = (i + 1) % dimension;
            let turned = |c: usize| c & !(1 << i | 1 << j) | (c >> j & 1) << i | (!c >> i & 1) << j;
            corners = std::array::from_fn(|corner| corners[turned(corner)]);
        }
        corners
    };
    let cells = (0..1 << dimension).map(&mut cell).collect();
    Arc::new(Roots::new(CoarseMesh { dimension, vertices, cells, boundary: Vec::new(), zones: Vec::new() }))
}

fn random_mesh(seed: u64) -> (Arc<Roots>, Mesh) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let dimension = 2 + seed as usize % 2;
    let roots = block(dimension, &mut random);
    let mut address = || {
        let root = Address::root(random.random_range(0..1 << dimension));
        (0..random.random_range(0..6)).fold(root, |address, _| address.child(random.random_range(0..1 << dimension)))
    };
    let addresses: Vec<Address> = (0..4).map(|_| address()).collect();
    let mesh = Mesh::reaching(&roots, addresses);
    (roots, mesh)
}

#[test]
fn a_vertex_on_another_cell_hangs_midway_between_vertices_that_do_not() {
    for seed in 0..40 {
        let (_, mesh) = random_mesh(seed);
        let positions = mesh.positions();
        assert_eq!(mesh.volumes().iter().sum::<f64>(), mesh.corners() as f64);
        let mut places: Vec<[u64; 3]> = positions.iter().map(|at| at.map(f64::to_bits)).collect();
        places.sort_unstable();
        places.dedup();
        assert_eq!(places.len(), mesh.vertices(), "seed {seed}: neighbours must share their vertices");

        let mut hangs = vec![false; mesh.vertices()];
        for cell in mesh.cells() {
            let bounds = mesh.map(cell.address).bounds();
            for (vertex, at) in positions.iter().enumerate() {
                let touches = (0..3).all(|axis| (bounds.min[axis]..=bounds.max[axis]).contains(&at[axis]));
                hangs[vertex] |= touches && !cell.corners[..mesh.corners()].contains(&(vertex as u32));
            }
        }
        assert_eq!(hangs.iter().filter(|&&hangs| hangs).count(), mesh.hanging().len(), "seed {seed}");
        for hanging in mesh.hanging() {
            let parents = || hanging.parents().iter().map(|&parent| parent as usize);
            let sum: Point = std::array::from_fn(|axis| parents().map(|parent| positions[parent][axis]).sum());
            assert_eq!(positions[hanging.vertex as usize], sum.map(|x| x / parents().len() as f64));
            assert!(hangs[hanging.vertex as usize] && parents().all(|parent| !hangs[parent]), "seed {seed}");
        }
    }
}

#[test]
fn a_mesh_does_not_depend_on_the_order_of_its_splits() {
    for seed in 0..20 {
        let (roots, mesh) = random_mesh(seed);
        let mut leaves: Vec<Address> = mesh.cells().iter().map(|cell| cell.address).collect();
        leaves.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        let again = Mesh::reaching(&roots, leaves);
        assert_eq!((mesh.cells(), mesh.hanging()), (again.cells(), again.hanging()));
    }
}

/// The error density `1 / r²` about a point, and a count of its uses.
#[derive(Default)]
struct Peak(Counter<usize>);

impl Indicator for Peak {
    type Extra = ();
    type Error = artifact::Error;

    fn order(&self) -> u32 {
        2
    }

    fn indicate(&self, mesh: &Arc<Mesh>, max_unknowns: usize) -> artifact::Result<Option<Indication<()>>> {
        self.0.set(self.0.get() + 1);
        let error = |(cell, volume): (&crate::Cell, f64)| {
            let [x, y, _] = mesh.map(cell.address).at([0.5; 3]);
            volume * volume / (x * x + y * y)
        };
        let errors: Vec<f64> = mesh.cells().iter().zip(mesh.volumes()).map(error).collect();
        let summary = Summary { unknowns: errors.len(), values: vec![1.0], errors: vec![errors.iter().sum()] };
        Ok((errors.len() <= max_unknowns).then_some(Indication { errors, summary, extra: () }))
    }
}

#[test]
fn levels_follow_their_ratio_and_resume_from_the_store() {
    let folder = tempfile::tempdir().unwrap();
    let roots = block(2, &mut ChaCha8Rng::seed_from_u64(0));
    let settings = MeshSettings { first_tolerance: Some(0.3), ratio: 3.0, ..MeshSettings::default() };
    let levels = |store: &Store, budget: usize| {
        let mut hierarchy = Hierarchy::new(store, Key::new("mesh", 1), &roots, &settings, budget);
        let peak = Peak::default();
        let levels: Vec<_> =
            (0..).map_while(|index| hierarchy.level::<_, artifact::Error>(index, &peak).unwrap()).collect();
        (levels, peak.0.get())
    };
    let (fresh, _) = levels(&Store::disabled(), 20_000);
    assert!(fresh.len() >= 5);
    for (index, level) in fresh.iter().enumerate() {
        let aim = 0.3 / 3f64.powi(index as i32);
        let error = level.summary().errors[0];
        assert!((0.5..=1.15).contains(&(error / aim)), "level {index}: {error} for {aim}");
        // Spread evenly, the error is (∫ √ρ)² / N, and ∫ 1/r over the square is 4 asinh 1.
        let best = (4.0 * 1f64.asinh()).powi(2) / level.summary().unknowns as f64;
        assert!(error < 1.4 * best, "level {index}: {error} where {best} is possible");
    }

    let store = Store::open(folder.path()).unwrap();
    assert!(levels(&store, 500).0.iter().all(|level| level.summary().unknowns <= 500));
    let (resumed, _) = levels(&store, 20_000);
    assert!(resumed.iter().map(|level| level.hash()).eq(fresh.iter().map(|level| level.hash())));
    assert_eq!(levels(&store, 20_000).1, 0, "a third time no indicator is computed");
}
