//! Several processes under `mpirun` or `srun`.
//!
//! Rank 0 runs the command, and it alone reads files and writes the store. The other ranks get the problem, parcels of
//! jobs, and the artifacts that they ask for, all as messages.

#[cfg(not(feature = "mpi"))]
mod absent;
#[cfg(feature = "mpi")]
mod dispatch;
#[cfg(feature = "mpi")]
mod message;
#[cfg(feature = "mpi")]
mod round;
#[cfg(feature = "mpi")]
mod work;
#[cfg(feature = "mpi")]
mod world;

#[cfg(not(feature = "mpi"))]
pub use absent::Cluster;
#[cfg(feature = "mpi")]
pub use world::Cluster;

/// The number of tasks that a launcher has started side by side, if there are several.
fn launched_tasks() -> Option<usize> {
    let number = |name: &str| std::env::var(name).ok()?.trim().parse::<usize>().ok();
    // A batch script has SLURM_NTASKS too, but runs once: as task 0, and outside any step.
    let is_slurm_task = number("SLURM_STEP_ID").is_some() || number("SLURM_PROCID").is_some_and(|task| task > 0);
    let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
    let size = sizes.into_iter().find_map(number).or_else(|| number("SLURM_NTASKS").filter(|_| is_slurm_task));
    size.filter(|&tasks| tasks > 1)
}
