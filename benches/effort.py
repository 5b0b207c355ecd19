"""The sizes of the full benchmark, and of a quick one that shows only that everything runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    # Seconds for which a kernel's measurement is repeated.
    repeat_for: float
    # The search takes the nearest mesh that it finds; none is smaller than the first of the hierarchy.
    unknowns_2d: tuple[int, ...]
    unknowns_3d: tuple[int, ...]
    # Relative tolerances. The peer is compared at the first, and the cache at the second.
    job_tolerances: tuple[float, float, float]
    error_tolerances: tuple[float, ...]
    sampling_tolerance: float
    # Our jobs are repeated with this many seeds, but the tightest one runs once.
    seeds: int
    peer_seeds: int
    # The number of rounds of single samples, and of the cold and cached runs.
    repeats: int
    # The number of rounds that compare threads. It is larger, as two quiet cores at once are rarer than one.
    thread_repeats: int
    rough_cell_tolerance: float
    rough_cube_tolerance: float
    # The number of samples that are timed, of the hundreds that plain Monte Carlo needs.
    modflow_samples: int
    # How many of the smooth problems are run; `None` for all.
    smooth_problems: int | None
    # The tolerances of the section `precise` are this many times as loose, and its jobs have this many seeds.
    loosening: float
    precise_seeds: int
    # The relative errors of single samples beside NGSolve.
    sample_errors: tuple[float, ...]


FULL = Effort(
    repeat_for=0.3,
    unknowns_2d=(18, 74, 286, 1_100, 4_000, 15_000, 55_000),
    unknowns_3d=(10_000, 31_000, 97_000, 300_000),
    job_tolerances=(1e-3, 1e-4, 1e-5),
    error_tolerances=(1e-2, 3e-3, 1e-3, 3e-4, 1e-4),
    sampling_tolerance=5e-3,
    seeds=5,
    peer_seeds=3,
    repeats=3,
    thread_repeats=8,
    rough_cell_tolerance=1e-3,
    rough_cube_tolerance=3e-3,
    modflow_samples=5,
    smooth_problems=None,
    loosening=1,
    precise_seeds=3,
    sample_errors=(1e-5, 1e-7),
)

QUICK = Effort(
    repeat_for=0.05,
    unknowns_2d=(18, 74, 286, 1_100),
    unknowns_3d=(1_000, 3_000),
    job_tolerances=(1e-2, 3e-3, 1e-3),
    error_tolerances=(1e-2, 3e-3),
    sampling_tolerance=2e-2,
    seeds=2,
    peer_seeds=1,
    repeats=1,
    thread_repeats=1,
    rough_cell_tolerance=1e-2,
    rough_cube_tolerance=3e-2,
    modflow_samples=1,
    smooth_problems=3,
    loosening=30,
    precise_seeds=1,
    sample_errors=(1e-3,),
)
