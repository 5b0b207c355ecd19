//! Estimates a problem file from Rust: `cargo run --release --example problem_file -- pipelines/slit.toml`.

use std::path::Path;

use mlqmc::{Error, Estimate, Pipeline, ProblemFile, Store};

/// The file's quantities to within 0.1%. A second call with the same store solves nothing.
pub fn estimate(problem: &Path, store: &Path) -> Result<Estimate, Error> {
    let file = ProblemFile::load(problem, &["estimator.relative_tolerance=1e-3".to_owned()])?;
    Pipeline::new(&file, &Store::open(store)?).estimate()
}

fn main() {
    let problem = std::env::args().nth(1).unwrap_or_else(|| "pipelines/slit.toml".to_owned());
    match estimate(Path::new(&problem), Path::new("artifacts")) {
        Ok(estimate) => {
            for quantity in estimate.quantities {
                println!("E[{}] = {:.6e} ± {:.1e}", quantity.name, quantity.mean, quantity.rmse);
            }
        }
        Err(error) => {
            eprintln!("error: {error}");
            std::process::exit(1);
        }
    }
}
