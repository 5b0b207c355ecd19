//! How much memory levels take, and how much there is.

use std::sync::{Condvar, LazyLock, Mutex, PoisonError};

use crate::threads::lock;

/// What is assumed where the system does not say.
const USUAL: f64 = 16e9;

/// Three quarters of the bytes that this process may have. It is the same in every run on one machine.
pub(crate) static AVAILABLE: LazyLock<f64> = LazyLock::new(|| {
    let first_number = |path: &str| std::fs::read_to_string(path).ok()?.split_whitespace().find_map(|w| w.parse().ok());
    let installed = first_number("/proc/meminfo").map_or(USUAL, |kibibytes: f64| 1024.0 * kibibytes);
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = std::path::Path::new(groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/"));
    let limits = own.ancestors().map(|group| format!("/sys/fs/cgroup{}/memory.max", group.display()));
    let limits = limits.chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".to_owned()]);
    0.75 * limits.filter_map(|path| first_number(&path)).fold(installed, f64::min)
});

/// Bytes per cell that one thread needs to solve eight samples and estimate their errors.
pub(crate) fn scratch_per_cell(dimension: usize, quantities: usize) -> f64 {
    (if dimension == 2 { 2000.0 } else { 3000.0 }) + 80.0 * quantities as f64
}

/// The most unknowns of a level whose tables, with those of all coarser levels, leave half the memory for scratch.
pub(crate) fn most_unknowns(dimension: usize, quantities: usize, is_affine: bool) -> usize {
    let element_matrices = if is_affine { 0.0 } else { [0.0, 0.0, 450.0, 2700.0][dimension] };
    let tables = 2.0 * (500.0 * (dimension - 1) as f64 + element_matrices + 40.0 * quantities as f64);
    (*AVAILABLE / 2.0 / tables.max(scratch_per_cell(dimension, quantities))) as usize
}

static RESERVED: (Mutex<f64>, Condvar) = (Mutex::new(0.0), Condvar::new());

/// Scratch memory that a thread has claimed.
pub(crate) struct Claim(f64);

impl Claim {
    /// Small claims are not worth a lock.
    const SMALL: f64 = 16e6;

    /// Waits until all threads' scratch fits half the memory, or no other thread has any.
    pub(crate) fn new(bytes: f64) -> Option<Self> {
        (bytes > Self::SMALL).then(|| {
            let reserved = lock(&RESERVED.0);
            let is_full = |reserved: &mut f64| *reserved > 0.0 && *reserved + bytes > *AVAILABLE / 2.0;
            *RESERVED.1.wait_while(reserved, is_full).unwrap_or_else(PoisonError::into_inner) += bytes.round();
            Self(bytes.round())
        })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        *lock(&RESERVED.0) -= self.0;
        RESERVED.1.notify_all();
    }
}
