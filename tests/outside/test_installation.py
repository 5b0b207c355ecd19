"""Both ways to install the command. They share the repository's target folder, so dependencies are not rebuilt."""

import json
import os
import subprocess
import sys

import pytest


@pytest.fixture
def environment(repository):
    return {**os.environ, "CARGO_TARGET_DIR": str(repository / os.environ.get("CARGO_TARGET_DIR", "target"))}


def check_first_steps(command, folder, mlqmc):
    """The first two commands of the README work in an empty folder, and give the digits of the tested binary."""
    folder.mkdir()
    subprocess.run([command, "init", "slit"], cwd=folder, check=True)
    subprocess.run([command, "run", "slit.toml"], cwd=folder, check=True)
    installed = json.loads((folder / "results/slit/result.json").read_text())
    assert installed["quantities"][0]["mean"] == pytest.approx(0.00727502, rel=3e-3)
    assert installed["quantities"] == json.loads(mlqmc("run", folder / "slit.toml", "--json").stdout)["quantities"]
    assert (folder / "results/slit/report.html").is_file()


def test_the_wheel_gives_the_command(repository, environment, mlqmc, tmp_path):
    subprocess.run(["make", "dist", f"DIST={tmp_path / 'dist'}"], cwd=repository, env=environment, check=True)
    [wheel] = (tmp_path / "dist").glob("mlqmc-*-py3-none-*.whl")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    subprocess.run([tmp_path / "venv/bin/pip", "install", "--quiet", "--no-index", wheel], check=True)
    check_first_steps(tmp_path / "venv/bin/mlqmc", tmp_path / "empty", mlqmc)


def test_cargo_installs_from_a_git_url(repository, environment, mlqmc, tmp_path):
    # A repository of the files as they are now, so that the test needs no history and sees uncommitted changes.
    source = tmp_path / "source"
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    subprocess.run([*git, "init", "--quiet", source], check=True)
    git += [f"--git-dir={source / '.git'}", f"--work-tree={repository}"]
    subprocess.run([*git, "add", "--all"], cwd=repository, check=True)
    subprocess.run([*git, "commit", "--quiet", "--message", "Snapshot"], cwd=repository, check=True)

    install = ["cargo", "install", "--locked", "--git", source.as_uri(), "--root", tmp_path / "root", "mlqmc"]
    subprocess.run(install, cwd=repository, env=environment, check=True)
    check_first_steps(tmp_path / "root/bin/mlqmc", tmp_path / "empty", mlqmc)
