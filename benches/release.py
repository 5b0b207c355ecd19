"""The binary of the release that jobs are timed against, built from this repository's history."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from programs import ROOT, NotInstalled, build, progress

VERSION = "0.2.0"
COMMIT = "b38d139d24e8acdae51733c42fd7be5cf70dcdb9"
# Outside the source tree, where Cargo and the linters cannot take the old files for ours.
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "mlqmc-bench" / COMMIT[:7]


def built() -> Path:
    """The cached binary. The first call builds it, and keeps nothing else."""
    binary = CACHE / "mlqmc"
    if binary.exists():
        return binary
    if not shutil.which("cargo") or not has_commit():
        raise NotInstalled(
            f"Release {VERSION} was skipped: building it takes cargo, git and the commit {COMMIT[:7]}. "
            "In a shallow clone, run `git fetch --unshallow`; or name its binary with `--release`."
        )
    progress(f"building release {VERSION} into {CACHE}, which takes some minutes, once")
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="build-", dir=CACHE) as folder:
        source = Path(folder)
        build("git", "-C", ROOT, "archive", "--output", source / "source.tar", COMMIT)
        build("tar", "-xf", source / "source.tar", "-C", source)
        places = ["--manifest-path", str(source / "Cargo.toml"), "--target-dir", str(source / "target")]
        build("cargo", "build", "--release", "--locked", "-p", "mlqmc", *places)
        (source / "target" / "release" / "mlqmc").replace(binary)
    return binary


def has_commit() -> bool:
    probe = ["git", "cat-file", "-e", COMMIT]
    return shutil.which("git") is not None and subprocess.run(probe, cwd=ROOT, capture_output=True).returncode == 0
