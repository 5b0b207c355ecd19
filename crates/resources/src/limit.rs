//! How much memory the operating system lets this process have.

use std::path::Path;

/// The bytes that are assumed where the system does not say.
const USUAL: u64 = 16_000_000_000;

/// `ulimit -v` also counts addresses that are reserved and never touched. This share of it is left for those.
const RESERVED_SHARE: f64 = 0.5;

/// The addresses that the program itself reserves, as measured with glibc.
const PROGRAM_ADDRESSES: f64 = 150e6;

/// The addresses that one more thread reserves: a stack, a heap and scratch, for itself and for its builder of levels.
const THREAD_ADDRESSES: f64 = 230e6;

/// The least of the installed memory, `ulimit -d`, a share of `ulimit -v`, a Windows job's limit, and those of Linux's
/// control groups, which Slurm and containers set. It depends neither on the load nor on the number of threads.
pub(crate) fn of_process() -> u64 {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups = of_control_groups(&groups, Path::new("/sys/fs/cgroup"));
    let of_addresses = address_space().map(|bytes| ((1.0 - RESERVED_SHARE) * bytes) as u64);
    [of_groups, of_addresses].into_iter().flatten().fold(effective_limits::memory_limit().unwrap_or(USUAL), u64::min)
}

/// The most threads whose reservations fit `ulimit -v`, if that is set. It is at least 1.
pub(crate) fn most_threads() -> Option<usize> {
    address_space().map(|bytes| (((RESERVED_SHARE * bytes - PROGRAM_ADDRESSES) / THREAD_ADDRESSES) as usize).max(1))
}

/// `ulimit -v` in bytes, where the system enforces one.
fn address_space() -> Option<f64> {
    #[cfg(target_os = "linux")]
    let limit = rlimit::Resource::AS.get_soft().ok().filter(|&bytes| bytes != rlimit::INFINITY);
    #[cfg(not(target_os = "linux"))]
    let limit = None::<u64>;
    limit.map(|bytes| bytes as f64)
}

/// The least limit of the groups listed as `number:controllers:path`, and of their ancestors. Slurm limits the job,
/// and puts each task in a group below it. A container sees only the groups that are its own.
fn of_control_groups(groups: &str, mount: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let file = match controllers {
            "" => "memory.max",
            _ if controllers.split(',').any(|name| name == "memory") => "memory.limit_in_bytes",
            _ => return None,
        };
        // Version 1 mounts each set of controllers apart. Version 2 names none.
        let root = mount.join(controllers);
        let read = |group: &Path| std::fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = mount.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        of_control_groups(groups, mount.path())
    }

    #[test]
    fn a_task_heeds_the_limit_of_its_slurm_job_in_version_1() {
        let groups = "5:cpu,cpuacct:/other\n4:memory:/slurm/uid_7/job_3/step_0/task_0\n0::/\n";
        let files = [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/other/memory.limit_in_bytes", "1000\n"),
            ("memory/slurm/uid_7/job_3/memory.limit_in_bytes", "4294967296\n"),
            ("memory/slurm/uid_7/job_3/step_0/task_0/memory.limit_in_bytes", "9223372036854771712\n"),
        ];
        assert_eq!(limit(groups, &files), Some(4 << 30));
    }

    #[test]
    fn a_task_heeds_the_limit_of_its_slurm_job_in_version_2() {
        let groups = "0::/system.slice/slurmstepd.scope/job_3/step_0/user/task_0\n";
        let files = [
            ("system.slice/memory.max", "8589934592\n"),
            ("system.slice/slurmstepd.scope/job_3/memory.max", "2147483648\n"),
            ("system.slice/slurmstepd.scope/job_3/step_0/user/task_0/memory.max", "max\n"),
        ];
        assert_eq!(limit(groups, &files), Some(2 << 30));
        assert_eq!(limit(groups, &files[2..]), None);
    }

    #[test]
    fn a_container_finds_its_limit_at_the_root_of_its_mount() {
        assert_eq!(limit("4:memory:/docker/abc\n", &[("memory/memory.limit_in_bytes", "500\n")]), Some(500));
        assert_eq!(limit("0::/\n", &[("memory.max", "500\n")]), Some(500));
    }
}
