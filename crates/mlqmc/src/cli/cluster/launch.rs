//! Telling whether a launcher has started this process as one of several.

/// The number of tasks that a launcher has started side by side, if there are several.
pub fn launched_tasks() -> Option<usize> {
    let number = |name: &str| std::env::var(name).ok()?.trim().parse::<usize>().ok();
    // A batch script has SLURM_NTASKS too, but runs once: as task 0, and outside any step.
    let is_slurm_task = number("SLURM_STEP_ID").is_some() || number("SLURM_PROCID").is_some_and(|task| task > 0);
    let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
    let size = sizes.into_iter().find_map(number).or_else(|| number("SLURM_NTASKS").filter(|_| is_slurm_task));
    size.filter(|&tasks| tasks > 1)
}
