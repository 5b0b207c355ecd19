"""The sections that time whole commands on the slit, from the start of the process to the written report."""

import functools
import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from statistics import fmean, median

from effort import Effort
from findings import GIB, Findings, exponent, heading, mebibytes, number, power, table
from programs import SLIT, Argument, Finished, NotInstalled, Programs, progress, reference

# The methods, by their names in the tables.
DEFAULT = "mlqmc"
ONE_THREAD = "mlqmc, one thread"
PAPER = "mlqmc, the paper's method"
PEER = "QMCPy"
PAPER_SETTINGS: dict[str, Argument] = {
    "estimator.importance": "scale",
    "estimator.control": "svd",
    "mesh.density": "constant",
    "mesh.degree": 1,
}
# Plain Monte Carlo, from a first mesh of about a thousand unknowns.
SAMPLING_SETTINGS: dict[str, Argument] = {
    "estimator.points": "random",
    "estimator.importance": "none",
    "estimator.control": "none",
    "mesh.degree": 1,
    "mesh.first_tolerance": 7e-6,
}
# The target for two threads against one.
THREAD_SPEED_UP = 1.8


@dataclass(frozen=True)
class Runs:
    """One method at one relative tolerance, with seeds 1, 2, ..."""

    method: str
    tolerance: float
    seconds: list[float]
    relative_errors: list[float]
    peak_bytes: int

    @property
    def median(self) -> float:
        return median(self.seconds)

    @property
    def rmse(self) -> float:
        return math.sqrt(fmean(error**2 for error in self.relative_errors))

    def cells(self) -> list[str]:
        spread = f"{number(min(self.seconds))} to {number(max(self.seconds))}" if len(self.seconds) > 1 else ""
        return [self.method, power(self.tolerance), str(len(self.seconds)), number(self.median), spread]


HEADER = ["Method", "Tolerance", "Seeds", "Seconds", "Range"]


@functools.cache
def runs(programs: Programs, method: str, tolerance: float, seeds: int) -> Runs:
    """One run per seed, each from an empty store. Sections that ask for the same runs share them."""
    exact, _ = reference(SLIT)

    def run(seed: int) -> tuple[Finished, float]:
        progress(f"{method} at {power(tolerance)}, seed {seed}")
        if method == PEER:
            done = programs.qmcpy(tolerance * exact, seed)
            return done, done.output["mean"]
        settings: dict[str, Argument] = {"estimator.relative_tolerance": tolerance, "estimator.seed": seed}
        if method == PAPER:
            settings |= PAPER_SETTINGS
        done = programs.slit(settings, threads=1 if method == ONE_THREAD else None)
        return done, done.output["quantities"][0]["mean"]

    finished = [run(seed) for seed in range(1, seeds + 1)]
    seconds = [done.seconds for done, _ in finished]
    errors = [mean / exact - 1 for _, mean in finished]
    return Runs(method, tolerance, seconds, errors, max(done.peak_bytes for done, _ in finished))


def peer_runs(programs: Programs, tolerances: list[float], effort: Effort, findings: Findings) -> list[Runs]:
    try:
        return [runs(programs, PEER, tolerance, effort.peer_seeds) for tolerance in tolerances]
    except NotInstalled as missing:
        findings.note(str(missing))
        return []


def whole(programs: Programs, effort: Effort, findings: Findings) -> None:
    """The whole job at three tolerances, beside QMCPy with scikit-fem."""
    loose, middle, tight = effort.job_tolerances
    ours = [runs(programs, DEFAULT, *each) for each in [(loose, effort.seeds), (middle, effort.seeds), (tight, 1)]]
    peer = peer_runs(programs, [loose], effort, findings)
    every = [*ours, runs(programs, ONE_THREAD, loose, effort.seeds), *peer]
    slope = exponent([1 / each.tolerance for each in ours], [each.median for each in ours])
    findings.figures["jobs"] = {"runs": [asdict(each) for each in every], "exponent": slope}

    def speed_up(each: Runs) -> float | None:
        return peer[0].median / each.median if peer else None

    heading(
        "The whole slit job",
        "From an empty store to the report; the median over the seeds. mlqmc has all threads unless noted. The peer "
        "has one, its meshes are graded in advance, and its time leaves out starting Python and the imports.",
    )
    rows = [[*each.cells(), mebibytes(each.peak_bytes), number(speed_up(each), "×")] for each in every]
    table([*HEADER, "Peak MiB", f"{PEER} at {power(loose)} / this"], rows)
    print(f"The fit is TOL^{-slope:.2f}.\n".replace("-", "−"))
    for each, bound in zip(ours, [100, 10], strict=False):
        what = f"The job at {power(each.tolerance)} against {PEER} at {power(loose)}"
        findings.target(what, speed_up(each), "≥", bound)
    span = f"From {power(loose)} to {power(tight)}"
    findings.target(f"{span}: p in time ∝ TOL^−p", slope, "≤", 1.3, "")
    findings.target(f"{span}: peak memory", max(each.peak_bytes for each in ours) / GIB, "≤", 2, " GiB")


def threads(programs: Programs, effort: Effort, findings: Findings) -> None:
    """Two threads against one, on a job that is bound by sampling."""
    what = "Two threads against one"
    if findings.figures["machine"]["threads"] < 2:
        findings.note(f"{what} was skipped: this machine has only one.")
        findings.target(what, None, "≥", THREAD_SPEED_UP)
        return
    progress(what.lower())
    settings = SAMPLING_SETTINGS | {"estimator.relative_tolerance": effort.sampling_tolerance}

    def side_by_side() -> Finished:
        """The slower of two runs on one thread each. They share nothing, so only the machine can hold them back."""
        with ThreadPoolExecutor(2) as pool:
            both = pool.map(lambda place: programs.slit(settings, threads=1, place=place), ["left", "right"])
            return max(both, key=lambda done: done.seconds)

    turns = range(effort.thread_repeats)
    rounds = [[*(programs.slit(settings, threads=count) for count in (1, 2)), side_by_side()] for _ in turns]
    *best, apart = (min(each, key=lambda done: done.seconds) for each in zip(*rounds, strict=True))
    if best[0].output["quantities"] != best[1].output["quantities"]:
        findings.faults.append("One thread and two give different results.")
    figures = [
        {"threads": count, "seconds": done.seconds, "stages": stages(done), "samples": done.output["solves"]}
        for count, done in enumerate(best, 1)
    ]
    findings.figures["threads"] = {"settings": settings, "runs": figures, "side_by_side_seconds": apart.seconds}

    flags = " ".join(f"--set {key}={value}" for key, value in settings.items())
    heading(what, f"The whole job with `{flags}`; the best of {effort.thread_repeats}, taking turns.")
    rows = [
        [name, number(done.seconds), number(done.processor_seconds / done.seconds), number(gain / done.seconds, "×")]
        for name, done, gain in [
            ("one thread", best[0], best[0].seconds),
            ("two threads", best[1], best[0].seconds),
            ("one thread, beside a second such run", apart, 2 * best[0].seconds),
        ]
    ]
    table(["Run", "Seconds", "Cores busy", "Throughput"], rows)
    findings.target(what, best[0].seconds / best[1].seconds, "≥", THREAD_SPEED_UP)


def cache(programs: Programs, effort: Effort, findings: Findings) -> None:
    """A fully cached run against the cold one, stage by stage."""
    progress("cold and cached runs")
    tolerance = effort.job_tolerances[1]
    settings: dict[str, Argument] = {"estimator.relative_tolerance": tolerance}
    pairs = [[programs.slit(settings, cached=cached) for cached in (False, True)] for _ in range(effort.repeats)]
    cold, cached = (min(each, key=lambda done: done.seconds) for each in zip(*pairs, strict=True))
    if cached.output["solves"] or cached.output["quantities"] != cold.output["quantities"]:
        findings.faults.append("The cached run computed samples, or its result is not that of the cold run.")
    figures = {name: {"whole": done.seconds, **stages(done)} for name, done in [("cold", cold), ("cached", cached)]}
    findings.figures["cache"] = {"tolerance": tolerance, "seconds": figures}

    heading("A cached run", f"Milliseconds at {power(tolerance)}, in all and by stage; the best of {effort.repeats}.")
    rows = [[name, *(number(1e3 * seconds) for seconds in parts.values())] for name, parts in figures.items()]
    table(["Run", *figures["cold"]], rows)
    findings.target(f"A cached run over the cold one at {power(tolerance)}", cached.seconds / cold.seconds, "<", 0.1)


def stages(done: Finished) -> dict[str, float]:
    return {stage["name"]: stage["seconds"] for stage in done.output["stages"]}


def errors(programs: Programs, effort: Effort, findings: Findings) -> None:
    """Error against time for our default, the paper's method and the peer."""
    tolerances = effort.error_tolerances
    every = [runs(programs, method, tolerance, effort.seeds) for method in (DEFAULT, PAPER) for tolerance in tolerances]
    every += peer_runs(programs, [each for each in tolerances if each >= effort.job_tolerances[0]], effort, findings)
    findings.figures["errors"] = [asdict(each) | {"rmse": each.rmse} for each in every]

    exact, uncertainty = reference(SLIT)
    paper = ", ".join(f"`{key} = {json.dumps(value)}`" for key, value in PAPER_SETTINGS.items())
    heading(
        "Error against time",
        f"The relative root mean squared error over the seeds, from E[Q] = {exact} ± {power(uncertainty)}, and the "
        f"median time of the whole job. So few seeds give the error only roughly. The default is {SLIT.name} as it "
        f"stands, and the paper's method sets {paper}.",
    )
    table([*HEADER, "Error"], [[*each.cells(), power(each.rmse, 1)] for each in every])
