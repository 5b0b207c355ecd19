use std::sync::Arc;

use artifact::Store;
use sampler::{Error, Importance, PointKind, Points, Projection, Sampler, Series, Term};

use crate::Formula;

fn model() -> Formula {
    Formula::new(3, 2, |y, q| q.copy_from_slice(&[y[0] + y[1], y[2].exp()]))
}

fn series(term: Term) -> Arc<Series> {
    Series::new(term, Points::new(PointKind::Sobol, 1, 0, 3), Importance::shift(vec![0.1, 0.2, 0.3]))
}

/// Level 4 is so expensive that it is cut into many blocks, and its fine and coarse solves into separate tasks.
fn requests() -> [(Arc<Series>, u64); 2] {
    [(series(Term::single(0)), 512), (series(Term::difference(4)), 16)]
}

#[test]
fn blocks_are_the_same_on_any_number_of_threads() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Sampler::new(&model(), &Store::disabled()).samples(&requests()).unwrap())
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn stored_blocks_come_back_unchanged_and_cost_no_solve() {
    let folder = tempfile::tempdir().unwrap();
    let model = model();
    let store = Store::open(folder.path()).unwrap();
    let first = Sampler::new(&model, &store);
    let second = Sampler::new(&model, &store);
    assert_eq!(first.samples(&requests()).unwrap(), second.samples(&requests()).unwrap());
    assert_eq!((first.solves(), second.solves()), (3 * (512 + 16), 0));
}

#[test]
fn the_baselines_share_the_fine_levels_input() {
    let control = Term::controlled(0, Projection::new(vec![vec![0.0, 0.0, 1.0]]));
    let requests = [(series(Term::difference(4)), 16), (series(control), 16)];
    let blocks = Sampler::new(&model(), &Store::disabled()).samples(&requests).unwrap();
    for row in 0..48 {
        assert!((blocks[0].fine[1][row] / blocks[0].coarse[1][row] - 17.0 / 18.0).abs() < 1e-15);
        assert_eq!((blocks[1].coarse[0][row], blocks[1].difference(1, row)), (0.0, 0.0));
    }
}

#[test]
fn a_sample_that_overflows_is_an_error() {
    let model = Formula::new(3, 2, |y, q| q.copy_from_slice(&[1.0, (400.0 * y[0]).exp()]));
    let outcome = Sampler::new(&model, &Store::disabled()).samples(&requests()[..1]);
    assert!(matches!(outcome, Err(Error::NotFinite { level: 0, quantity: 1, .. })), "{outcome:?}");
}
