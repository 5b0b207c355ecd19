"""The code in the docs, run as it stands there. tests/e2e/examples.rs follows the tutorial."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
SLIT_MEAN = 0.00727502
# The pages whose commands need only slit.toml, each with the commands that it takes to have been run.
COMMAND_PAGES = {
    "command-line.md": [],
    "error-bars.md": [],
    "paper.md": [],
    "store.md": ["mlqmc run slit.toml", "mlqmc study rates slit.toml"],
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def slit(repository, tmp_path, monkeypatch):
    shutil.copytree(repository / "data/cases", tmp_path / "data/cases")
    shutil.copy(repository / "data/cases/slit.toml", tmp_path)
    monkeypatch.chdir(tmp_path)


def test_no_page_has_code_that_is_left_out():
    pages = [path.relative_to(DOCS).as_posix() for path in DOCS.rglob("*.md")]
    found = {
        language: {page for page in pages if blocks(page, language)} for language in ["python", "rust", "sh", "toml"]
    }
    assert found == {
        "python": {"store.md", "um-bridge.md"},
        "rust": {"library.md"},
        # test_mpi.py and the examples' tests stand in for the commands of clusters.md and library.md.
        "sh": {*COMMAND_PAGES, "tutorial.md", "um-bridge.md", "clusters.md", "library.md"},
        "toml": {"problem-file.md", "um-bridge.md", "library.md"},
    }


@pytest.mark.parametrize("page", COMMAND_PAGES)
def test_the_commands_succeed(page, binary):
    path = f"{binary.parent}{os.pathsep}{os.environ['PATH']}"
    script = "\n".join([*COMMAND_PAGES[page], *blocks(page, "sh")])
    done = subprocess.run(["sh", "-ec", script], env={**os.environ, "PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_problem_files_run(mlqmc):
    problem, field = blocks("problem-file.md", "toml")
    for text in [problem, re.sub(r"\[field\].*?\n\n", field, problem, flags=re.DOTALL)]:
        Path("example.toml").write_text(text)
        done = mlqmc("run", "example.toml", "--json", "--set", "estimator.relative_tolerance=1e-2")
        assert json.loads(done.stdout)["quantities"][0]["mean"] > 0


@pytest.mark.parametrize("distribution", [[], ["--set", "quantity.Q.quantiles=[0.5]"]])
def test_the_sum_of_the_stored_samples_is_the_estimate(mlqmc, distribution):
    settings = ["--set", "estimator.relative_tolerance=3e-3", "--set", "estimator.control=none", *distribution]
    result = json.loads(mlqmc("run", "slit.toml", "--json", *settings).stdout)
    [code] = blocks("store.md", "python")
    names = {}
    exec(code, names)
    assert list(names["levels"]["size"]) == [level["samples"] for level in result["levels"]]
    assert names["levels"]["mean"].sum() == pytest.approx(result["quantities"][0]["mean"], rel=1e-12)


def test_the_um_bridge_client_reads_our_server(start, binary, capsys):
    [command] = blocks("um-bridge.md", "sh")
    url, _ = start(binary, *command.replace("4242", "0").split()[1:])
    exec(blocks("um-bridge.md", "python")[0].replace("http://127.0.0.1:4242", url), {})
    [[median]] = json.loads(capsys.readouterr().out)
    assert 0.5 * SLIT_MEAN < median < SLIT_MEAN


def test_the_um_bridge_server_has_the_mean_that_it_claims(start, mlqmc):
    Path("server.py").write_text(blocks("um-bridge.md", "python")[1])
    url, _ = start(sys.executable, Path(__file__).with_name("um_bridge_server.py"), "server.py")
    [problem] = blocks("um-bridge.md", "toml")
    Path("model.toml").write_text(problem.replace("http://localhost:4242", url))
    [found] = json.loads(mlqmc("run", "model.toml", "--json").stdout)["quantities"]
    assert found["mean"] == pytest.approx(math.exp(1 / 8), abs=3 * found["rmse"])


def test_the_library_calls_compile_and_give_their_means(repository):
    pipeline, resources, own_model = blocks("library.md", "rust")
    example = (repository / "crates/mlqmc/examples/european_call.rs").read_text()
    show = 'println!("{}", estimate.quantities[0].mean);'
    body = [pipeline, "let store = Store::disabled();", resources, show, own_model, show]
    Path("main.rs").write_text(
        example.replace("fn main(", "fn example(")
        + "use mlqmc::Resources;\nfn main() -> Result<(), Box<dyn std::error::Error>> {{\n{}\nOk(()) }}".format(
            "\n".join(body)
        )
    )
    release = repository / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
    library = ["--extern", f"mlqmc={release / 'libmlqmc.rlib'}", "-L", release / "deps"]
    subprocess.run(["rustc", "--edition=2024", "-Awarnings", "main.rs", *library], check=True)
    lines = subprocess.run(["./main"], capture_output=True, text=True, check=True).stdout.splitlines()
    assert [float(line.split()[0]) for line in lines] == pytest.approx([SLIT_MEAN, SLIT_MEAN, 10.4506], rel=5e-3)
