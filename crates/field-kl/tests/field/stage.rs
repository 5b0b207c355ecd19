//! The field in the store.

use artifact::Store;
use field_kl::{Error, stage};
use problem::{Domain, Pde};

use crate::support::*;

fn small() -> Pde {
    matern(&[2.0, 1.0], 2.5, &[1.0], 6)
}

/// Whether the second problem finds the field of the first.
fn reuses(first: &Pde, second: &Pde) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    stage(&store, first).unwrap();
    stage(&store, second).unwrap().cached
}

#[test]
fn a_stored_field_has_the_digits_of_a_new_one() {
    let explicit = on_box(&[1.0, 1.0]).with_modes(&["-x^2 / 3", "if(x > 0.5, exp(y), 0.1)"]).with_constant(0.3);
    let cases = [
        on_box(&[1.0, 1.0]),
        small().with_constant(2.0),
        matern(&[1.0, 1.0], 0.5, &[0.5], 10).with_data(&WELLS, 0.0),
        small().with_nested(spherical(&[2.0, 1.0], &[1.0, 0.5], 1).with_angle(20.0)).with_data(&WELLS, 0.0),
        separable(&[1.0, 1.0], &[0.5], 10),
        explicit.clone(),
        explicit.with_data(&WELLS, 0.3),
    ];
    for pde in cases {
        let folder = tempfile::tempdir().unwrap();
        let points = scattered(&pde, 20);
        let [built, loaded] = [(); 2].map(|()| stage(&Store::open(folder.path()).unwrap(), &pde).unwrap());
        assert!(!built.cached && loaded.cached && built.hash == loaded.hash);
        assert_eq!(modes(&built, &points), modes(&loaded, &points));
        assert_eq!(mean_shift(&built, &points), mean_shift(&loaded, &points));
        assert_eq!((built.eigenvalues(), built.warnings()), (loaded.eigenvalues(), loaded.warnings()));
        assert_eq!((built.energy(), built.constant_deviation()), (loaded.energy(), loaded.constant_deviation()));
    }
}

#[test]
fn the_key_ignores_what_the_field_does_not_use() {
    let triangle = Domain::Polygon { outline: vec![[0.0, 0.0], [2.0, 0.0], [1.0, 1.0]], holes: Vec::new() };
    let stretched = small().with_kernel(|kernel| kernel.lengths[1] = 0.5);
    let measured = small().with_data(&WELLS, 0.0);
    let pairs = [
        (small(), small().with_mean("x").with(|pde| pde.source = expression("1"))),
        (small(), small().with(|pde| pde.domain = triangle)),
        (small(), small().with_angle(40.0)),
        (stretched.clone().with_angle(-30.0), stretched.with_angle(150.0)),
        (small().with_variance(0.0), on_box(&[2.0, 1.0])),
        (small(), small().with_nugget(0.5)),
        (small(), small().with_nested(small().with_variance(0.0))),
        (small(), small().with_variance(0.0).with_nested(small().with_energy(0.5))),
        (spherical(&[1.0; 3], &[2.0], 1), spherical(&[1.0; 3], &[2.0], 1).with_turns([10.0, 20.0, 30.0])),
        (measured.clone(), measured.with_mean("x > 1.5")),
    ];
    for (i, (first, second)) in pairs.iter().enumerate() {
        assert!(reuses(first, second), "pair {i}");
    }
}

#[test]
fn the_key_holds_all_that_the_field_uses() {
    let base = small().with_kernel(|kernel| kernel.lengths[1] = 0.5).with_data(&WELLS, 0.0);
    let changes = [
        base.clone().with(|pde| pde.domain = on_box(&[2.0, 1.5]).domain),
        base.clone().with_kernel(|kernel| kernel.smoothness = None),
        base.clone().with_kernel(|kernel| kernel.lengths[0] = 0.9),
        base.clone().with_angle(10.0),
        base.clone().with_variance(2.0),
        base.clone().with_energy(0.8),
        base.clone().with_constant(1.0),
        base.clone().with_nugget(0.1),
        base.clone().with_nested(small()),
        base.clone().with_mean("1"),
        base.clone().with(|pde| pde.field.random.measurements[0].noise = 0.1),
        base.clone().with(|pde| pde.field.random.measurements[0].log_a = 0.1),
        base.clone().with(|pde| pde.field.random.measurements[0].at[0] = 0.1),
    ];
    for (i, changed) in changes.iter().enumerate() {
        assert!(!reuses(&base, changed), "change {i}");
    }
    assert!(!reuses(&spherical(&[1.0; 2], &[2.0], 1), &separable(&[1.0; 2], &[2.0], 1)));
    assert!(!reuses(&separable(&[1.0; 2], &[2.0], 1), &separable(&[1.0; 2], &[2.0], 1).with_angle(10.0)));
    let layers = matern(&[1.0; 3], GAUSSIAN, &[9.0, 9.0, 3.0], 1);
    assert!(!reuses(&layers, &layers.clone().with_turns([0.0, 0.0, 10.0])));
    assert!(!reuses(&on_box(&[1.0, 1.0]).with_modes(&["x"]), &on_box(&[1.0, 1.0]).with_modes(&["y"])));
}

#[test]
fn a_read_only_store_builds_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    assert!(matches!(stage(&store.to_read_only(), &small()), Err(Error::Store(artifact::Error::NotCached { .. }))));
    stage(&store, &small()).unwrap();
    assert!(stage(&store.to_read_only(), &small()).unwrap().cached);
}
