"""Whole jobs of this binary and of the release, which take turns."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import release
from findings import Findings, power
from programs import ROOT, Argument, Finished, NotInstalled, Programs, progress, reference

RELEASE = f"release {release.VERSION}"
TOLERANCE = "estimator.relative_tolerance"
# A mean is wrong if it misses the reference by this many times the tolerance and the reference's uncertainty.
ALLOWED_ERRORS = 4


@dataclass
class Job:
    """One binary on one problem, and its runs so far. Without a binary it has none."""

    method: str
    binary: Path | None
    problem: Path
    settings: dict[str, Argument]
    threads: int | None = None
    # Whether it may end with status 3, short of its tolerance.
    may_give_up: bool = False
    runs: list[Finished] = field(default_factory=list)

    def run(self, programs: Programs, seed: int) -> None:
        if self.binary:
            progress(f"{self.method} on {self.problem.name}, seed {seed}")
            settings = self.settings | {"estimator.seed": seed}
            self.runs.append(
                programs.run(self.binary, self.problem, settings, self.threads, may_give_up=self.may_give_up)
            )

    @property
    def seconds(self) -> float | None:
        return median(done.seconds for done in self.runs) if self.runs else None

    @property
    def peak_bytes(self) -> int:
        return max((done.peak_bytes for done in self.runs), default=0)

    @property
    def means(self) -> list[float]:
        return [done.output["quantities"][0]["mean"] for done in self.runs]

    @property
    def tolerance(self) -> float:
        return float(str(self.settings[TOLERANCE]))

    def figures(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "problem": self.problem.relative_to(ROOT).as_posix(),
            "settings": self.settings,
            "seconds": [done.seconds for done in self.runs],
            "processor_seconds": [done.processor_seconds for done in self.runs],
            "means": self.means,
            "peak_bytes": self.peak_bytes,
        }


def released_binary(programs: Programs, findings: Findings) -> Path | None:
    try:
        return programs.release or release.built()
    except NotInstalled as missing:
        findings.note(str(missing))
        return None


def take_turns(programs: Programs, jobs: list[Job], seeds: int) -> None:
    """Runs all jobs with one seed after another, in alternating order, so that a slow spell falls on all of them."""
    for seed in range(1, seeds + 1):
        for job in jobs if seed % 2 else reversed(jobs):
            job.run(programs, seed)


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return None if numerator is None or denominator is None else numerator / denominator


def check_means(job: Job, findings: Findings) -> None:
    exact, uncertainty = reference(job.problem)
    for seed, mean in enumerate(job.means, 1):
        if not abs(mean - exact) <= ALLOWED_ERRORS * math.hypot(job.tolerance * exact, uncertainty):
            run = f"On {job.problem.name} at {power(job.tolerance)} with seed {seed}"
            findings.faults.append(f"{run}, {job.method} gives {mean:.5g} in place of {exact}.")
