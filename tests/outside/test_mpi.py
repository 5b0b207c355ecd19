"""The `mpi` feature under Open MPI's mpirun. All traffic stays on the local host."""

import json
import os
import re
import shutil
import signal
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

MPIRUN = ["mpirun", "--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
MPIRUN += ["--allow-run-as-root"] if os.geteuid() == 0 else []


@pytest.fixture(scope="session")
def mpi_binary(binary):
    path = Path(os.environ.get("MLQMC_MPI_BINARY", f"{binary}-mpi")).resolve()
    assert path.is_file(), f"there is no {path}: run these tests with `make test-outside`"
    return path


@pytest.fixture
def start(mpi_binary, tmp_path):
    """Starts a job whose rank 0 works in `first`. The others get an empty folder, as on a node with its own disk."""
    jobs = []
    for name in ("first", "others"):
        (tmp_path / name).mkdir()

    def start_job(ranks, *arguments):
        note_pid = f'echo $$ > "{tmp_path}/rank-$OMPI_COMM_WORLD_RANK"; exec "$@"'
        rank = ["sh", "-c", note_pid, "sh", mpi_binary, *arguments]
        command = [*MPIRUN, "-n", "1", "-wdir", tmp_path / "first", *rank]
        if ranks > 1:
            command += [":", "-n", str(ranks - 1), "-wdir", tmp_path / "others", *rank]
        jobs.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return jobs[-1]

    yield start_job
    for job in jobs:
        job.terminate()
        job.wait()
    assert list((tmp_path / "others").iterdir()) == []


@pytest.fixture
def cases(repository, tmp_path, start):
    """Gives the cases to rank 0 alone."""
    shutil.copytree(repository / "data/cases", tmp_path / "first", dirs_exist_ok=True)
    return repository / "data/cases"


def finish(job):
    stdout, stderr = job.communicate(timeout=300)
    return job.returncode, stdout, stderr


def settings(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def busy_ranks(stderr):
    [busy] = re.findall(r"MPI: (\d+) of the \d+ other ranks computed", stderr)
    return int(busy)


@pytest.mark.parametrize(
    ("ranks", "case", "flags"),
    [
        (1, "wells.toml", []),
        (3, "wells.toml", []),
        (3, "slit.toml", [*settings("estimator.relative_tolerance=1e-3", "estimator.control=svd"), "--threads", "2"]),
        (3, "two-term.toml", settings("estimator.relative_tolerance=1e-2", "mesh.selection=per-sample")),
    ],
)
def test_ranks_give_the_digits_and_the_store_of_one_process(ranks, case, flags, start, cases, mlqmc, tmp_path):
    # With fewer samples, no round would be worth cutting into pieces for several ranks.
    flags = [*flags, *settings("estimator.replicates=512")]
    alone = json.loads(mlqmc("run", cases / case, "--json", *flags).stdout)
    status, stdout, stderr = finish(start(ranks, "run", case, "--json", *flags))
    assert status == 0, stderr
    together = json.loads(stdout)
    assert [together[key] for key in ("quantities", "levels", "solves")] == [
        alone[key] for key in ("quantities", "levels", "solves")
    ]
    assert files(tmp_path / "first/artifacts") == files(tmp_path / "artifacts")
    assert ranks == 1 or busy_ranks(stderr) == ranks - 1


def test_ranks_give_the_digits_of_one_rank_for_a_whole_conditioned_field(start, cases):
    # The case with measurements, with a rough field in place of its truncated one.
    rough = ["field.terms=unset", "field.smoothness=unset", "field.kernel=exponential", "field.length=0.1"]
    flags = ["--json", *settings(*rough, "estimator.relative_tolerance=3e-3", "estimator.replicates=64")]
    results = []
    for ranks in (1, 3):
        status, stdout, stderr = finish(start(ranks, "run", "wells.toml", *flags, "--store", f"store-{ranks}"))
        assert status == 0, stderr
        assert ranks == 1 or busy_ranks(stderr) == ranks - 1
        results.append(json.loads(stdout))
    alone, together = results
    assert together["field"]["whole"]
    for key in ("quantities", "levels", "solves"):
        assert together[key] == alone[key]


def test_a_study_gives_the_files_of_one_process(start, cases, mlqmc, tmp_path):
    flags = ["--out", "study", "--effort", "0.05"]
    mlqmc("study", "rates", cases / "two-term.toml", *flags)
    status, _, stderr = finish(start(3, "study", "rates", "two-term.toml", *flags))
    assert status == 0, stderr
    assert busy_ranks(stderr) == 2
    assert files(tmp_path / "first/study") == files(tmp_path / "study") != {}


def test_exit_statuses_come_through_and_are_told_once(start, cases):
    status, _, stderr = finish(start(3, "run", "absent.toml"))
    assert (status, stderr.count("cannot read the problem file")) == (2, 1)
    status, stdout, _ = finish(start(3, "run", "slit.toml", "--json", *settings("mesh.max_unknowns=300")))
    assert (status, json.loads(stdout)["converged"]) == (3, False)


class BreaksOnItsFinestLevel(BaseHTTPRequestHandler):
    """A UM-Bridge model whose most expensive job, the first that rank 0 hands out, fails."""

    def do_GET(self):
        self.answer(200, {"protocolVersion": 1.0, "models": ["forward"]})

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path != "/Evaluate":
            self.answer(200, {"inputSizes": [1], "outputSizes": [1], "support": {"Evaluate": True}})
        elif request["config"]["level"] == 1:
            self.answer(500, {"error": {"type": "InvalidOutput", "message": "the licence has expired"}})
        else:
            self.answer(200, {"output": [[1 + request["input"][0][0]]]})

    def answer(self, status, body):
        text = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    def log_message(self, *_):
        pass


def test_an_error_on_another_rank_ends_the_job_with_its_message(start, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), BreaksOnItsFinestLevel) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        (tmp_path / "first/model.toml").write_text(f"""
            [model]
            url = "http://127.0.0.1:{server.server_port}"
            levels = [{{config = {{level = 0}}, cost = 1}}, {{config = {{level = 1}}, cost = 1e4}}]
            [estimator]
            importance = "none"
            control = "none"
        """)
        status, _, stderr = finish(start(3, "run", "model.toml"))
        server.shutdown()
    assert status == 1
    assert re.search(r"error: on rank [12]: .*the licence has expired", stderr), stderr


@pytest.mark.parametrize("victim", ["job", "rank"])
def test_a_killed_job_ends_and_resumes(victim, start, cases, mlqmc, tmp_path):
    flags = ["--json", *settings("estimator.relative_tolerance=3e-4", "estimator.importance=none")]
    alone = json.loads(mlqmc("run", cases / "slit.toml", *flags).stdout)
    assert finish(start(1, "run", "slit.toml", *flags, "--until", "control"))[0] == 0
    manifests = tmp_path / "first/artifacts/manifests"
    offline = len(list(manifests.iterdir()))

    job = start(3, "run", "slit.toml", *flags)
    while len(list(manifests.iterdir())) < offline + 12 and job.poll() is None:
        time.sleep(0.001)
    # At its time limit, Slurm sends SIGTERM to every task.
    for rank, sent in [(2, signal.SIGKILL)] if victim == "rank" else [(rank, signal.SIGTERM) for rank in range(3)]:
        os.kill(int((tmp_path / f"rank-{rank}").read_text()), sent)
    assert finish(job)[0] != 0

    status, stdout, stderr = finish(start(3, "run", "slit.toml", *flags))
    assert status == 0, stderr
    assert json.loads(stdout)["quantities"] == alone["quantities"]
    assert 0 < json.loads(stdout)["solves"] < alone["solves"]


def test_a_build_without_mpi_refuses_several_ranks(binary, repository, tmp_path):
    command = [*MPIRUN, "-n", "3", binary, "run", repository / "data/cases/slit.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 2
    assert "built without MPI" in done.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("environment", "status"),
    [
        ({"PMI_SIZE": "3"}, 2),
        ({"SLURM_STEP_NUM_TASKS": "3"}, 2),
        ({"PMI_ID": "0", "MPI_LOCALNRANKS": "3"}, 2),
        ({"PALS_RANKID": "1"}, 2),
        ({"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "1"}, 0),
        ({"SLURM_STEP_NUM_TASKS": "3", "MLQMC_NO_MPI": "1"}, 0),
        ({"SLURM_STEP_NUM_TASKS": "1", "SLURM_NTASKS": "3"}, 0),
        # The batch script itself, which runs once.
        ({"SLURM_NTASKS": "3", "SLURM_PROCID": "0"}, 0),
    ],
)
def test_a_build_without_mpi_knows_other_launchers(environment, status, mlqmc, repository, monkeypatch):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    mlqmc("run", repository / "data/cases/zones.toml", "--until", "field", status=status)
