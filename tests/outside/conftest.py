"""Fixtures for the tests that check mlqmc against other programs."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def own_store(monkeypatch):
    """Keeps the tests out of the store of whoever runs them."""
    monkeypatch.delenv("MLQMC_STORE", raising=False)


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def binary(repository):
    path = Path(os.environ.get("MLQMC_BINARY", repository / "target/release/mlqmc")).resolve()
    assert path.is_file(), f"there is no {path}: run these tests with `make test-outside`"
    return path


@pytest.fixture
def mlqmc(binary, tmp_path):
    """Runs the command in the test's own folder, and checks its exit status."""

    def run(*arguments, status=0):
        command = [binary, *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == status, done.stderr
        return done

    return run
