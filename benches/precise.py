"""The section on tight tolerances: whole jobs against the release, and single samples against NGSolve."""

from pathlib import Path

from comparison import RELEASE, TOLERANCE, Job, check_means, ratio, released_binary, take_turns
from effort import Effort
from findings import GIB, MIB, MISSING, Findings, heading, mebibytes, number, power, table
from programs import CASES, SLIT, SLIT_3D, NotInstalled, Programs, progress

CUBE = CASES / "precise" / "cube.toml"
# The target for one sample against NGSolve.
SAMPLE_SPEED_UP = 5


def tight_tolerances(programs: Programs, effort: Effort, findings: Findings) -> None:
    """Tight tolerances beside release 0.2.0, and single samples of a high degree beside NGSolve."""
    findings.figures["precise"] = {}
    against_release(programs, effort, findings)
    against_ngsolve(programs, effort, findings)


def against_release(programs: Programs, effort: Effort, findings: Findings) -> None:
    released = released_binary(programs, findings)
    jobs: list[Job] = []

    def job(is_ours: bool, problem: Path, tolerance: float, may_give_up: bool = False) -> Job:
        method, binary = ("mlqmc", programs.mlqmc) if is_ours else (RELEASE, released)
        jobs.append(Job(method, binary, problem, {TOLERANCE: effort.loosening * tolerance}, may_give_up=may_give_up))
        return jobs[-1]

    def name(job: Job) -> str:
        return f"{job.problem.stem} at {power(job.tolerance)}"

    ours = {tolerance: job(True, SLIT, tolerance) for tolerance in (1e-3, 1e-4, 1e-5, 1e-6)}
    before = {tolerance: job(False, SLIT, tolerance) for tolerance in (1e-3, 1e-4, 5e-5, 1e-5)}
    slit_3d = job(True, SLIT_3D, 1e-4)
    slit_3d_before = job(False, SLIT_3D, 3e-4, may_give_up=True)
    cube = job(True, CUBE, 1e-6)
    cube_before = job(False, CUBE, 1e-3)
    take_turns(programs, jobs, effort.precise_seeds)
    findings.figures["precise"]["jobs"] = [job.figures() for job in jobs]

    heading(
        "Tight tolerances",
        f"From an empty store to the report, on all threads, taking turns. Times are medians over "
        f"{effort.precise_seeds} seeds, and the memory is the largest.",
    )
    rows = []
    for each in (each for each in jobs if each.runs):
        has_converged = all(done.output["converged"] for done in each.runs)
        if has_converged:
            check_means(each, findings)
        times = [done.seconds for done in each.runs]
        cells = [number(each.seconds), f"{number(min(times))} to {number(max(times))}", mebibytes(each.peak_bytes)]
        rows.append([each.problem.stem, each.method, power(each.tolerance), *cells, "yes" if has_converged else "no"])
    table(["Problem", "Method", "Tolerance", "Seconds", "Range", "Peak MiB", "Converged"], rows)

    for tolerance, bound in [(1e-3, 1), (1e-4, 2), (1e-5, 10)]:
        speed_up = ratio(before[tolerance].seconds, ours[tolerance].seconds)
        findings.target(f"{name(ours[tolerance])} against {RELEASE}", speed_up, "≥", bound)
    for now, then, bound in [
        (ours[1e-6], before[1e-5], 2),
        (ours[1e-6], before[5e-5], 1),
        (slit_3d, slit_3d_before, 1),
        (cube, cube_before, 1),
    ]:
        findings.target(f"{name(now)} over {RELEASE} on {name(then)}", ratio(now.seconds, then.seconds), "≤", bound)
    for now, bound in [(ours[1e-5], 250), (ours[1e-6], 500), (slit_3d, GIB // MIB)]:
        findings.target(f"{name(now)}: peak memory", now.peak_bytes / MIB, "≤", bound, " MiB")


def against_ngsolve(programs: Programs, effort: Effort, findings: Findings) -> None:
    progress("single samples of a high degree")
    ours = programs.kernel("accurate", SLIT, *effort.sample_errors).output
    try:
        peer = programs.ngsolve(effort.sample_errors).output
    except NotInstalled as missing:
        findings.note(str(missing))
        peer = [None] * len(ours)
    findings.figures["precise"]["samples"] = {"mlqmc": ours, "ngsolve": peer}

    heading(
        "One sample of a high degree",
        "Microseconds on one thread, on the smallest mesh of the slit that meets a relative error. Ours meets it for "
        "a = 1 and in the root mean square over seven draws, and its time includes the field of 49 terms. NGSolve's "
        "meets it for a = 1 and a = exp(x + y), and is the best of many that are graded in advance.",
    )
    rows = []
    for error, own, other in zip(effort.sample_errors, ours, peer, strict=True):
        rate = own["flops"] / own["seconds"]
        speed_up = other["seconds"] / own["seconds"] if other else None
        of_peer = [number(other["unknowns"]), number(1e6 * other["seconds"])] if other else [MISSING, MISSING]
        share = f"{rate / findings.figures['machine']['flops_per_second']:.0%}"
        of_ours = [number(own["unknowns"]), str(own["degree"]), number(1e6 * own["seconds"]), number(rate / 1e9), share]
        rows.append([power(error), *of_ours, *of_peer, number(speed_up, "×")])
        findings.target(f"One sample at {power(error)} against NGSolve", speed_up, "≥", SAMPLE_SPEED_UP)
    header = [
        "Unknowns",
        "Degree",
        "mlqmc",
        "Gflop/s",
        "Of the peak",
        "NGSolve's unknowns",
        "NGSolve",
        "NGSolve / mlqmc",
    ]
    table(["Error", *header], rows)
