"""Fixtures for the tests that check mlqmc against other programs."""

import os
import re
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


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a server that prints its URL, and ends it after the test."""
    # The reference client would send even loopback requests to a proxy.
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    processes = []

    def run(*command):
        process = subprocess.Popen(list(map(str, command)), cwd=tmp_path, stdout=subprocess.PIPE, text=True)
        processes.append(process)
        assert process.stdout
        url = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
        assert url, "the server did not start on the loopback address"
        return url.group(), process

    yield run
    for process in processes:
        process.kill()
        process.communicate()
