//! Telling whether a launcher has started this process as one of several.

/// The size of the whole job, from Open MPI, from MPICH and its kin, and from MVAPICH.
const JOB_SIZES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"];
/// The rank, from launchers that do not tell that size: MPICH's `mpiexec -pmi-port`, PMIx and PALS.
const RANKS: [&str; 4] = ["PMI_ID", "PMI_RANK", "PMIX_RANK", "PALS_RANKID"];
/// The number of ranks on this node, from MPICH and from PALS.
const NODE_SIZES: [&str; 2] = ["MPI_LOCALNRANKS", "PALS_LOCAL_SIZE"];

/// What the environment says of other tasks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Launch {
    Alone,
    /// This is rank 0 of a job whose size only MPI knows.
    First,
    /// There are others: this many tasks in all, if that is told.
    Several(Option<usize>),
}

impl Launch {
    pub fn of_process() -> Self {
        Self::of(|name| std::env::var(name).ok())
    }

    fn of(variable: impl Fn(&str) -> Option<String>) -> Self {
        let number = |name: &str| variable(name)?.trim().parse::<usize>().ok();
        let with_size = |tasks| if tasks > 1 { Self::Several(Some(tasks)) } else { Self::Alone };
        if let Some(tasks) = JOB_SIZES.into_iter().find_map(number) {
            return with_size(tasks);
        }
        // A batch script has SLURM_NTASKS too, but runs once: as task 0, and outside any step.
        let is_slurm_task = number("SLURM_STEP_ID").is_some() || number("SLURM_PROCID").is_some_and(|task| task > 0);
        let slurm = number("SLURM_STEP_NUM_TASKS").or_else(|| number("SLURM_NTASKS").filter(|_| is_slurm_task));
        let slurm = slurm.map_or(Self::Alone, with_size);
        let rank = RANKS.into_iter().filter_map(number).max();
        let is_started_by_slurm = variable("PMIX_NAMESPACE").is_some_and(|name| name.starts_with("slurm."));
        let shares_node = NODE_SIZES.into_iter().filter_map(number).any(|tasks| tasks > 1);
        // Another launcher may use a step for its own daemons, whose number is not that of the ranks.
        match rank {
            _ if is_started_by_slurm && slurm != Self::Alone => slurm,
            _ if shares_node => Self::Several(None),
            Some(1..) => Self::Several(None),
            Some(0) if slurm != Self::Alone => Self::Several(None),
            Some(0) if !is_started_by_slurm => Self::First,
            _ => slurm,
        }
    }
}

/// `3 tasks`, or `several tasks`.
pub fn tasks(count: Option<usize>) -> String {
    count.map_or("several tasks".to_owned(), |count| format!("{count} tasks"))
}

#[cfg(test)]
mod tests {
    use super::Launch::{self, Alone, First, Several};

    #[test]
    fn each_launcher_is_recognised_on_each_rank() {
        for (environment, expected) in [
            ("", Alone),
            ("OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0 SLURM_STEP_NUM_TASKS=4", Alone),
            ("PMI_SIZE=3 PMI_RANK=0 MPI_LOCALNRANKS=1", Several(Some(3))),
            ("PMI_ID=0 MPI_LOCALNRANKS=2", Several(None)),
            ("PMI_ID=0 MPI_LOCALNRANKS=2 SLURM_STEP_NUM_TASKS=1", Several(None)),
            ("PMI_ID=1 MPI_LOCALNRANKS=1", Several(None)),
            ("PMI_ID=0 MPI_LOCALNRANKS=1", First),
            ("PMIX_RANK=0", First),
            ("PMIX_RANK=2", Several(None)),
            ("PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0 SLURM_STEP_NUM_TASKS=1", Alone),
            ("PMIX_RANK=1 PMIX_NAMESPACE=slurm.pmix.7.0 SLURM_STEP_NUM_TASKS=2", Several(Some(2))),
            ("PALS_RANKID=0 PALS_LOCAL_SIZE=4", Several(None)),
            ("PALS_RANKID=0 PALS_LOCAL_SIZE=1", First),
            ("PALS_RANKID=5", Several(None)),
            ("SLURM_NTASKS=3 SLURM_PROCID=0", Alone),
            ("SLURM_NTASKS=3 SLURM_PROCID=1", Several(Some(3))),
            ("PMIX_RANK=none", Alone),
        ] {
            let pairs = || environment.split(' ').filter_map(|pair| pair.split_once('='));
            let found = Launch::of(|name| pairs().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned()));
            assert_eq!(found, expected, "{environment}");
        }
    }
}
