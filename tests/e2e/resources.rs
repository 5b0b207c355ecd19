//! Memory limits and threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mlqmc::{Pipeline, ProblemFile, Resources, Solver, Stage, Store};

use crate::support::repository;

fn slit(tolerance: f64) -> ProblemFile {
    ProblemFile::load(repository("data/cases/slit.toml"), &[format!("estimator.relative_tolerance={tolerance}")])
        .unwrap()
}

#[test]
fn two_runs_side_by_side_keep_each_to_its_own_memory_and_threads() {
    let file = slit(1e-3);
    let run = |resources: Resources| {
        let threads = AtomicUsize::new(0);
        let note_threads = |_: Stage| threads.store(rayon::current_num_threads(), Relaxed);
        let store = Store::disabled();
        let estimate =
            Pipeline::new(&file, &store).with_resources(&resources).on_stage(&note_threads).estimate().unwrap();
        (estimate, threads.into_inner())
    };
    let [(small, 1), (ample, 3)] = std::thread::scope(|scope| {
        let small = Resources::new().with_memory_limit(1_000_000).with_threads(1).unwrap();
        [small, Resources::new().with_threads(3).unwrap()]
            .map(|each| scope.spawn(move || run(each)))
            .map(|run| run.join().unwrap())
    }) else {
        panic!("each run must have its own number of threads")
    };
    // A cell takes about 2 kB of scratch, and the scratch may take three eighths of the limit.
    assert!(!small.converged && small.levels.iter().all(|level| level.unknowns < 190), "{small:#?}");
    let by_default = Pipeline::new(&file, &Store::disabled()).estimate().unwrap();
    assert!(ample.converged && ample.quantities[0].mean == by_default.quantities[0].mean);
}

#[test]
fn the_budget_of_unknowns_follows_the_memory_limit() {
    let budget = |bytes: u64| {
        let resources = Resources::new().with_memory_limit(bytes);
        Solver::with_resources(&slit(1e-3).problem, &Store::disabled(), &resources)
            .unwrap()
            .model()
            .max_unknowns()
            .unwrap()
    };
    assert_eq!(budget(2 << 30) / 2, budget(1 << 30));
    assert_eq!(budget(u64::MAX), 2_000_000);
}

#[test]
#[cfg(target_os = "linux")]
fn under_ulimit_a_level_that_needs_too_much_memory_is_refused_and_nothing_aborts() {
    use crate::support::{BINARY, Sandbox};

    let sandbox = Sandbox::with_cases(&["slit-constant.toml"]);
    let limited = r#"ulimit -v 600000 && exec "$0" solve slit-constant.toml --threads 2 --level 16"#;
    let done = sandbox.program("sh").args(["-c", limited, BINARY]).output().unwrap();
    let message = String::from_utf8_lossy(&done.stderr);
    assert_eq!(done.status.code(), Some(2), "{message}");
    assert!(message.contains("the levels end before level"), "{message}");
}

#[test]
#[cfg(target_os = "linux")]
fn under_ulimit_many_threads_and_a_tight_tolerance_end_in_an_estimate() {
    use crate::support::{BINARY, Sandbox};

    // Without a limit degree 1 takes 1.4 GB, and the threads reserve more than that again.
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let limited = r#"ulimit -v 1000000 && exec "$0" run slit.toml --threads 16 --set estimator.relative_tolerance=1e-5 --set "$1""#;
    for (degree, status) in [("mesh.degree=1", 3), ("mesh.degree=auto", 0)] {
        let done = sandbox.program("sh").args(["-c", limited, BINARY, degree]).output().unwrap();
        assert_eq!(done.status.code(), Some(status), "{}", String::from_utf8_lossy(&done.stderr));
    }
}
