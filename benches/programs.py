"""Builds and runs mlqmc and its peers."""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "benches" / "peers"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
CASES = ROOT / "data" / "cases"
SLIT = CASES / "slit.toml"
SLIT_3D = CASES / "slit-3d.toml"

# Each peer's driver in peers/, and how to get its library.
DRIVERS = {
    "deal.II": ("dealii_sample", "apt-get install cmake g++ libdeal.ii-dev libopenblas0-pthread"),
    "CHOLMOD": ("cholmod_sample", "apt-get install cmake g++ libsuitesparse-dev libopenblas0-pthread"),
}
PIP_INSTALL = "python3 -m venv .venv && .venv/bin/pip install -r benches/requirements.txt"
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "OMP_THREAD_LIMIT": "1", "MKL_NUM_THREADS": "1"}

NOT_CONVERGED = 3

Argument = str | float | Path


class Failure(Exception):
    """A program could not be built or run."""


class NotInstalled(Exception):
    """A peer is missing. The message says how to get it."""


@dataclass(frozen=True)
class Finished:
    """A command's JSON output, its wall and processor times, and its peak resident memory."""

    output: Any
    seconds: float
    processor_seconds: float
    peak_bytes: int


def progress(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)


def reference(problem: Path) -> tuple[float, float]:
    """The mean of a case's first quantity and its uncertainty, from the problem file's comment."""
    found = re.search(r"^# expect .+ = (\S+) \+- (\S+)$", problem.read_text(), re.MULTILINE)
    if not found:
        raise Failure(f"{problem} has no line `# expect NAME = VALUE +- ERROR`")
    return float(found[1]), float(found[2])


def timed(*command: Argument, may_give_up: bool = False) -> Finished:
    """Runs a command that prints JSON. The peers' libraries get one thread; mlqmc reads none of those variables."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(words, stdout=output, stderr=errors, env=os.environ | ONE_THREAD)
        except OSError as error:
            raise Failure(f"cannot run {words[0]}: {error.strerror}") from error
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode not in (0, NOT_CONVERGED if may_give_up else 0):
            said = errors.read().decode(errors="replace").strip()
            raise Failure(f"`{' '.join(words)}` ended with status {process.returncode}\n{said}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Finished(json.load(output), seconds, usage.ru_utime + usage.ru_stime, peak_bytes)


def build(*command: Argument) -> None:
    words = [str(word) for word in command]
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode != 0:
        raise Failure(f"`{' '.join(words)}` failed\n{done.stdout}")


class Programs:
    """The programs of one benchmark. Stores and exported meshes go into `scratch`."""

    def __init__(
        self, binaries: Path, release: Path | None, python: str, mf6: str, scratch: Path, repeat_for: float
    ) -> None:
        self.binaries = binaries
        self.mlqmc = binaries / "mlqmc"
        # The released binary, if the user has named one.
        self.release = release
        self.python = python
        self.mf6 = mf6
        self.scratch = scratch
        self.repeat_for = repeat_for
        self.peer_runs: list[Finished] = []

    def peer(self, *command: Argument) -> Finished:
        self.peer_runs.append(timed(*command))
        return self.peer_runs[-1]

    def share_of_a_core(self) -> float:
        """The peers' processor time over their wall time. Each keeps one thread busy, so below 1 they had to wait."""
        wall = sum(done.seconds for done in self.peer_runs)
        return sum(done.processor_seconds for done in self.peer_runs) / wall if wall else 1.0

    def kernel(self, *arguments: Argument) -> Finished:
        """One of the measurements in src/main.rs."""
        return timed(self.binaries / "mlqmc-bench", "--seconds", self.repeat_for, *arguments)

    def slit(
        self, settings: dict[str, Argument], threads: int | None = None, cached: bool = False, place: str = "run"
    ) -> Finished:
        return self.run(self.mlqmc, SLIT, settings, threads, cached, place)

    def run(
        self,
        binary: Path,
        problem: Path,
        settings: dict[str, Argument],
        threads: int | None = None,
        cached: bool = False,
        place: str = "run",
        may_give_up: bool = False,
    ) -> Finished:
        """The whole `mlqmc run`: from an empty store, or on the store of the run before in that `place`."""
        store = self.scratch / place / "store"
        out = self.scratch / place / "out"
        if store.exists() and not cached:
            shutil.rmtree(store)
        flags = [f"--set={key}={value}" for key, value in settings.items()]
        flags += [f"--threads={threads}"] if threads else []
        flags += ["--json", "--quiet", f"--store={store}", f"--out={out}"]
        return timed(binary, "run", problem, *flags, may_give_up=may_give_up)

    def driver(self, peer: str, folder: Path) -> Finished:
        """A C++ peer on the samples that were exported to `folder`."""
        name, install = DRIVERS[peer]
        if name not in self.built_drivers:
            raise NotInstalled(f"{peer} was skipped. On Debian or Ubuntu: `{install}`")
        return self.peer(TARGET / "peers" / name, folder, self.repeat_for)

    @functools.cached_property
    def built_drivers(self) -> list[str]:
        compilers = [os.environ.get("CXX", "c++"), "g++", "clang++"]
        if not shutil.which("cmake") or not any(map(shutil.which, compilers)):
            return []
        progress("building the C++ peers")
        build("cmake", "-S", PEERS, "-B", TARGET / "peers")
        build("cmake", "--build", TARGET / "peers")
        return (TARGET / "peers" / "drivers.txt").read_text().split(";")

    def qmcpy(self, tolerance: float, seed: int) -> Finished:
        """The Python peer at an absolute tolerance, with its own time, which leaves out the imports."""
        if not self.has_modules("qmcpy", "skfem"):
            raise NotInstalled(f"QMCPy was skipped: {self.python} lacks it or scikit-fem. To get them: `{PIP_INSTALL}`")
        done = self.peer(self.python, PEERS / "qmcpy_job.py", tolerance, seed)
        return replace(done, seconds=done.output["seconds"])

    def modflow(self, cells: int, samples: int) -> Finished:
        """Some samples of the rough flow cell by GSTools and MODFLOW 6, each with its own time."""
        skipped = "GSTools with MODFLOW 6 was skipped"
        if not self.has_modules("gstools", "flopy"):
            raise NotInstalled(f"{skipped}: {self.python} lacks GSTools or FloPy. To get them: `{PIP_INSTALL}`")
        if not shutil.which(self.mf6):
            install = "micromamba create -p DIR -c conda-forge modflow6"
            raise NotInstalled(f"{skipped}: there is no {self.mf6}. Run `{install}`, and pass `--mf6 DIR/bin/mf6`.")
        return self.peer(self.python, PEERS / "modflow_samples.py", cells, samples, "--mf6", self.mf6)

    def ngsolve(self, errors: tuple[float, ...]) -> Finished:
        """One sample of the slit by NGSolve, for each of some relative errors."""
        if not self.has_modules("ngsolve"):
            raise NotInstalled(f"NGSolve was skipped: {self.python} lacks it. To get it: `{PIP_INSTALL}`")
        return self.peer(self.python, PEERS / "ngsolve_sample.py", self.repeat_for, *errors)

    def has_modules(self, *names: str) -> bool:
        probe = f"import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, {names})))"
        return shutil.which(self.python) is not None and subprocess.run([self.python, "-c", probe]).returncode == 0
