//! The library's examples, and what only a caller from Rust can do.

#[allow(dead_code, reason = "its `main` is not called here")]
#[path = "../../crates/mlqmc/examples/european_call.rs"]
mod european_call;
#[allow(dead_code, reason = "its `main` is not called here")]
#[path = "../../crates/mlqmc/examples/problem_file.rs"]
mod problem_file;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mlqmc::{Error, Observer, Pipeline, ProblemFile, Progress, Stage, Store};

use crate::support::{SLIT_MEAN, Sandbox, mean, repository};

#[test]
fn the_call_has_its_black_scholes_price() {
    let tolerance = 5e-3;
    let estimate = european_call::price(tolerance).unwrap();
    let price = &estimate.quantities[0];
    assert!(estimate.converged && price.rmse <= tolerance, "{estimate:#?}");
    assert!((price.mean - 10.450584).abs() < 3.0 * tolerance, "{}", price.mean);
}

#[test]
fn the_library_gives_the_digits_of_the_command_and_shares_its_store() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let estimate = problem_file::estimate(&sandbox.path("slit.toml"), &sandbox.path("artifacts")).unwrap();
    assert!((estimate.quantities[0].mean / SLIT_MEAN - 1.0).abs() < 3e-3);
    let result = sandbox.run("slit.toml", &["estimator.relative_tolerance=1e-3"]);
    assert_eq!((mean(&result), result["solves"].as_u64()), (estimate.quantities[0].mean, Some(0)));
}

#[test]
fn an_observer_can_cancel_and_a_read_only_store_builds_nothing() {
    struct Impatient(AtomicUsize);
    impl Observer for Impatient {
        fn progress(&self, _: &Progress) {
            self.0.fetch_add(1, Relaxed);
        }
        fn cancelled(&self) -> bool {
            self.0.load(Relaxed) > 1
        }
    }
    let file = ProblemFile::load(repository("data/cases/two-term.toml"), &[]).unwrap();
    let store = Store::disabled();
    let observer = Impatient(AtomicUsize::new(0));
    assert!(matches!(Pipeline::new(&file, &store).with_observer(&observer).estimate(), Err(Error::Interrupted)));
    assert!(matches!(Pipeline::new(&file, &store.to_read_only()).run(Stage::Mesh), Err(Error::Store(_))));
}
