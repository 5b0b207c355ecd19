//! The measurements that need the library. Each prints JSON for `run.py`, and all are timed on one thread.

mod accuracy;
mod clock;
mod error;
mod export;
mod faer_peer;
mod meshes;
mod peak;
mod slit;

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use fem_q1::Diffusion;
use lane_solve::InstructionSet;
use sampler::{Importance, Model, PointKind, Points};
use serde_json::{Value, json};

use crate::clock::Clock;
use crate::error::Result;
use crate::meshes::Search;
use crate::slit::{SHARED_SAMPLES, Slit};

/// The rows of a batch of points or of cheap samples.
const BATCH: usize = 64;
/// A sample with fewer unknowns than this is cheap.
const CHEAP_UNKNOWNS: usize = 2000;
/// The share by which a mesh may miss the size that is asked for: beside the peers, and in a fit of the growth.
const SLIT_SIZE_TOLERANCE: f64 = 0.04;
const SCALING_SIZE_TOLERANCE: f64 = 0.12;

/// Times the sample kernel of mlqmc. `make bench` runs it beside the peers.
#[derive(Parser)]
struct Arguments {
    /// How long each measurement is repeated
    #[arg(long, default_value_t = 0.3)]
    seconds: f64,
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// The instruction set, and one core's peak in fused multiply-adds
    Peak,
    /// One Sobol' point with its normal quantiles and its weight
    Points { dimension: usize },
    /// One sample of the slit, by mlqmc and by faer, on a mesh of about each size
    Slit {
        file: PathBuf,
        /// Gets a folder for each size, for the other peers
        export: PathBuf,
        unknowns: Vec<usize>,
    },
    /// One sample of any problem, on a mesh of about each size
    Scaling { file: PathBuf, unknowns: Vec<usize> },
    /// One sample with `degree = "auto"`, on the first level that meets each relative error
    Accurate { file: PathBuf, errors: Vec<f64> },
}

fn main() -> ExitCode {
    let Arguments { seconds, task } = Arguments::parse();
    let clock = Clock { seconds };
    let figures = match task {
        Task::Peak => {
            let set = InstructionSet::best();
            peak::flops_per_second(set, clock)
                .map(|peak| json!({"instruction_set": set.name(), "lanes": set.lanes(), "flops_per_second": peak}))
        }
        Task::Points { dimension } => points(dimension, clock),
        Task::Slit { file, export, unknowns } => slit(&file, &export, &unknowns, clock),
        Task::Scaling { file, unknowns } => scaling(&file, &unknowns, clock),
        Task::Accurate { file, errors } => accurate(&file, &errors, clock),
    };
    match figures {
        Ok(figures) => {
            println!("{figures}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn points(dimension: usize, clock: Clock) -> Result<Value> {
    /// Batches from all over the sequence, since a point's cost depends on its index.
    const BATCHES: u64 = 64;
    /// The distance between those batches, in batches.
    const STRIDE: u64 = 127;
    let points = Points::new(PointKind::Sobol, 1, 0, 8);
    let shift = Importance::shift(vec![0.1; dimension]);
    let mut rows = vec![0.0; BATCH * dimension];
    let mut weights = [0.0; BATCH];
    let seconds = clock.best(|| {
        for batch in 0..BATCHES {
            points.fill(STRIDE * batch * BATCH as u64, dimension, &mut rows);
            shift.apply(&mut rows, &mut weights);
            black_box((&rows, &weights));
        }
        Ok(())
    })?;
    Ok(json!({"seconds": seconds / (BATCHES * BATCH as u64) as f64}))
}

fn slit(file: &Path, export: &Path, sizes: &[usize], clock: Clock) -> Result<Value> {
    let mut search = Search::new(file)?;
    let measure = |&size: &usize| {
        let mesh = search.near(size, SLIT_SIZE_TOLERANCE)?;
        let inputs = inputs(mesh.model.dimension());
        let slit = Slit::new(&mesh)?;
        let shared = &inputs[..SHARED_SAMPLES * mesh.model.dimension()];
        let folder = export.join(size.to_string());
        export::write(&folder, &slit, shared)?;
        let ours = sample(&mesh.model, 0, &inputs, clock)?;
        let faer = faer_peer::sample(&slit, shared, clock)?;
        Ok(json!({"size": size, "folder": folder, "mlqmc": ours, "faer": faer}))
    };
    sizes.iter().map(measure).collect()
}

fn scaling(file: &Path, sizes: &[usize], clock: Clock) -> Result<Value> {
    let mut search = Search::new(file)?;
    let measure = |&size: &usize| {
        let mesh = search.near(size, SCALING_SIZE_TOLERANCE)?;
        sample(&mesh.model, 0, &inputs(mesh.model.dimension()), clock)
    };
    sizes.iter().map(measure).collect()
}

fn accurate(file: &Path, errors: &[f64], clock: Clock) -> Result<Value> {
    let model = accuracy::model(file)?;
    let inputs = inputs(model.dimension());
    let measure = |&error: &f64| {
        let (index, found) =
            accuracy::first_level_within(&model, &inputs[..SHARED_SAMPLES * model.dimension()], error)?;
        let mut figures = sample(&model, index, &inputs, clock)?;
        figures["error"] = found.into();
        Ok(figures)
    };
    errors.iter().map(measure).collect()
}

/// A batch of Gaussian rows, of which the first is zero.
fn inputs(dimension: usize) -> Vec<f64> {
    let mut rows = vec![0.0; BATCH * dimension];
    Points::new(PointKind::Random, 1, 0, 1).fill(0, dimension, &mut rows[dimension..]);
    rows
}

/// The time of one sample in a batch: field, assembly, solve and goal.
fn sample(model: &Diffusion, index: usize, inputs: &[f64], clock: Clock) -> Result<Value> {
    let level = model.level(index)?.ok_or("the mesh exceeds the budget")?;
    let rows = if level.unknowns() < CHEAP_UNKNOWNS { BATCH } else { SHARED_SAMPLES };
    let mut values = vec![0.0; rows * model.quantities()];
    let seconds = clock.best(|| Ok(level.evaluate(&inputs[..rows * model.dimension()], &mut values)?))?;
    Ok(json!({
        "unknowns": level.unknowns(),
        "degree": level.degree(),
        "seconds": seconds / rows as f64,
        "flops": model.flops(index)?,
        "values": values[..SHARED_SAMPLES],
    }))
}
