"""The section on whole fields: rough ones against the release and MODFLOW 6, and smooth ones against the release."""

import math
from pathlib import Path
from statistics import median

from comparison import ALLOWED_ERRORS, RELEASE, TOLERANCE, Job, check_means, ratio, released_binary, take_turns
from effort import Effort
from findings import GIB, MIB, MISSING, Findings, heading, mebibytes, number, power, table
from programs import CASES, ROOT, SLIT, SLIT_3D, Argument, NotInstalled, Programs, progress, reference

CELL = CASES / "field" / "rough-cell.toml"
CUBE = CASES / "field" / "rough-cube.toml"
PEER = "GSTools with MODFLOW 6"

# The peer's relative bias on the cell is 2.0% with 64² cells, 1.1% with 128² and 0.57% with 256². So the last is the
# first of these meshes that can meet the tolerance.
PEER_TOLERANCE = 1e-2
PEER_CELLS = 256
PEER_BIAS = 0.0057

# Smooth problems, with the key that truncates their field and any tolerance in place of their own.
SMOOTH: list[tuple[str, Path, str, float | None]] = [
    ("slit", SLIT, "terms", 1e-3),
    ("slit", SLIT, "terms", 1e-4),
    ("flow cell", CASES / "flow-cell.toml", "terms", None),
    ("flow cell with measurements", CASES / "wells.toml", "terms", None),
    ("aquifer", ROOT / "pipelines" / "aquifer.toml", "energy", None),
    ("slit in 3-D", SLIT_3D, "terms", None),
    ("dam in 3-D", ROOT / "pipelines" / "dam-3d.toml", "energy", None),
]


def whole_fields(programs: Programs, effort: Effort, findings: Findings) -> None:
    """Whole fields, rough and smooth, beside release 0.2.0 and GSTools with MODFLOW 6."""
    released = released_binary(programs, findings)
    findings.figures["rough"] = {}
    rough_against_release(programs, released, effort, findings)
    rough_against_peer(programs, effort, findings)
    smooth_against_release(programs, released, effort, findings)


def rough_against_release(programs: Programs, released: Path | None, effort: Effort, findings: Findings) -> None:
    cell = Job("mlqmc", programs.mlqmc, CELL, {TOLERANCE: effort.rough_cell_tolerance})
    before = Job(RELEASE, released, CELL, cell.settings)
    cube = Job("mlqmc", programs.mlqmc, CUBE, {TOLERANCE: effort.rough_cube_tolerance})
    jobs = [cell, before, cube]
    take_turns(programs, jobs, effort.seeds)
    findings.figures["rough"]["release"] = [job.figures() for job in jobs]

    heading(
        "Rough fields",
        f"From an empty store to the report, on all threads, taking turns. Times and means are medians over "
        f"{effort.seeds} seeds, and the memory is the largest. The release truncates the field.",
    )
    rows = []
    for job in (job for job in jobs if job.runs):
        check_means(job, findings)
        seconds = [done.seconds for done in job.runs]
        times = [number(job.seconds), f"{number(min(seconds))} to {number(max(seconds))}"]
        means = [f"{median(job.means):.4f}", str(reference(job.problem)[0])]
        rows.append([job.problem.stem, job.method, power(job.tolerance), *times, mebibytes(job.peak_bytes), *means])
    table(["Problem", "Method", "Tolerance", "Seconds", "Range", "Peak MiB", "Mean", "Reference"], rows)

    of_cell, of_cube = (f"{job.problem.stem} at {power(job.tolerance)}" for job in (cell, cube))
    findings.target(f"{of_cell} against {RELEASE}", ratio(before.seconds, cell.seconds), "≥", 10)
    findings.target(f"{of_cell}: peak memory", cell.peak_bytes / MIB, "≤", 250, " MiB")
    findings.target(f"{of_cube} over {RELEASE} on {of_cell}", ratio(cube.seconds, before.seconds), "≤", 2)
    findings.target(f"{of_cube}: peak memory", cube.peak_bytes / GIB, "≤", 1, " GiB")


def relative_deviation() -> float:
    """The standard deviation of the cell's outflow over its mean m.

    The outflow is nearly lognormal, and Keller's duality puts its median at 1. So that ratio is √(m² − 1).
    """
    mean, _ = reference(CELL)
    return math.sqrt(mean**2 - 1)


def rough_against_peer(programs: Programs, effort: Effort, findings: Findings) -> None:
    what = f"{CELL.stem} at {power(PEER_TOLERANCE)} against {PEER}, extrapolated"
    progress(PEER)
    try:
        peer = programs.modflow(PEER_CELLS, effort.modflow_samples).output
    except NotInstalled as missing:
        findings.note(str(missing))
        findings.target(what, None, "≥", 10_000)
        return
    methods = {"mlqmc": None, "mlqmc, one thread": 1}
    jobs = [Job(name, programs.mlqmc, CELL, {TOLERANCE: PEER_TOLERANCE}, threads) for name, threads in methods.items()]
    take_turns(programs, jobs, effort.seeds)
    for job in jobs:
        check_means(job, findings)

    deviation = relative_deviation()
    for sample in peer["samples"]:
        if not abs(math.log(sample["outflow"])) <= ALLOWED_ERRORS * deviation:
            findings.faults.append(f"{PEER} gives the outflow {sample['outflow']:.3g}, far from the median of 1.")
    needed = math.ceil(deviation**2 / (PEER_TOLERANCE**2 - PEER_BIAS**2))
    per_sample = median(sample["seconds"] for sample in peer["samples"])
    per_field = median(sample["field_seconds"] for sample in peer["samples"])
    seconds = needed * per_sample
    peer |= {"cells": PEER_CELLS, "samples_needed": needed, "extrapolated_seconds": seconds}
    findings.figures["rough"]["peer"] = {"modflow": peer, "mlqmc": [job.figures() for job in jobs]}

    heading(
        "A rough field against plain Monte Carlo",
        f"{CELL.stem} at {power(PEER_TOLERANCE)}. On {PEER_CELLS}² cells the peer's bias is {PEER_BIAS:.2%}, and the "
        f"outflow's standard deviation is {deviation:.1%} of its mean, so it needs {needed} samples. **We timed "
        f"{len(peer['samples'])} of them, and the rest is extrapolated** from their median: {number(per_sample)} s on "
        f"one thread, with {number(per_field)} s for the field. {peer['version']}.",
    )
    rows = [[job.method, number(job.seconds), number(ratio(seconds, job.seconds), "×")] for job in jobs]
    table(["Method", "Seconds", "Peer / this"], [*rows, [f"{PEER}, extrapolated", number(seconds), MISSING]])
    findings.target(what, ratio(seconds, jobs[0].seconds), "≥", 10_000)


def smooth_against_release(programs: Programs, released: Path | None, effort: Effort, findings: Findings) -> None:
    what = f"Smooth fields over {RELEASE}"
    if not released:
        findings.target(f"{what}, the highest ratio", None, "≤", 1.5)
        return
    figures = findings.figures["rough"]["smooth"] = {}
    ratios = {}
    rows = []
    for name, problem, truncation, tolerance in SMOOTH[: effort.smooth_problems]:
        settings: dict[str, Argument] = {f"field.{truncation}": "unset"}
        if tolerance:
            settings[TOLERANCE] = tolerance
            name = f"{name} at {power(tolerance)}"
        jobs = [Job("mlqmc", programs.mlqmc, problem, settings), Job(RELEASE, released, problem, settings)]
        take_turns(programs, jobs, effort.seeds)
        now, before = (median(done.seconds for done in job.runs) for job in jobs)
        ratios[name] = now / before
        figures[name] = {"runs": [job.figures() for job in jobs], "ratio": ratios[name]}
        memory = [mebibytes(job.peak_bytes) for job in jobs]
        rows.append([name, number(now), number(before), number(ratios[name], "×"), *memory])

    heading(
        "Smooth fields",
        "Both binaries get each problem without `terms` and `energy`: mlqmc takes the whole field, and the release "
        f"keeps 0.99 of the variance. The tolerance is the file's unless noted. Medians over {effort.seeds} seeds, "
        "from an empty store, taking turns.",
    )
    table(["Problem", "Seconds", "Release's seconds", "Ratio", "Peak MiB", "Release's peak MiB"], rows)
    worst = max(ratios, key=lambda name: ratios[name])
    findings.target(f"{what}, the highest ratio ({worst})", ratios[worst], "≤", 1.5)
