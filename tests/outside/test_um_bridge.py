"""Both directions of UM-Bridge against the reference implementation, on the loopback address."""

import json
import math
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import umbridge

# Layers across the flow, with log a = y0/2 + y1 x: the outflow is the harmonic mean of a.
LAYERS = """
domain.box = [[0, 0], [1, 1]]
boundary = [{ on = "left", dirichlet = 1 }, { on = "right", dirichlet = 0 }]
field = { constant_variance = 0.25, modes = ["x"] }
quantity = [{ name = "outflow", kind = "flux", on = "right" }, { name = "inflow", kind = "flux", on = "left" }]
estimator.relative_tolerance = 1e-3
"""


def outflow(y0, y1):
    return math.exp(y0 / 2) * y1 / -math.expm1(-y1)


@pytest.fixture
def ours(start, binary, tmp_path):
    (tmp_path / "layers.toml").write_text(LAYERS)
    return start(binary, "serve", "layers.toml", "--port", 0, "--max-level", 6)[0]


@pytest.fixture
def theirs(start, tmp_path):
    """The server of um_bridge_server.py, and model.toml for it."""
    url, process = start(sys.executable, Path(__file__).with_name("um_bridge_server.py"))
    levels = ", ".join(f"{{ config = {{ steps = {4**k} }}, cost = {4**k} }}" for k in range(1, 8))
    (tmp_path / "model.toml").write_text(
        f'model = {{ url = "{url}", name = "growth", levels = [{levels}] }}\n'
        'quantity = [{ name = "capital" }]\n'
        "estimator.relative_tolerance = 5e-3\n"
    )
    return process


def result(done):
    return json.loads(done.stdout)


def test_their_client_sees_our_model_converge_to_the_closed_form(ours):
    assert umbridge.supported_models(ours) == ["forward"]
    model = umbridge.HTTPModel(ours, "forward")
    assert (model.get_input_sizes(), model.get_output_sizes({"level": 2})) == ([2], [2])
    assert model.supports_evaluate() and not model.supports_gradient()

    exact = outflow(0.6, 1.5)
    errors = [abs(model([[0.6, 1.5]], {"level": level})[0][0] / exact - 1) for level in (0, 3, 6)]
    assert errors[2] < errors[1] < errors[0] and errors[2] < 1e-3
    assert model([[0.6, 1.5]])[0] == pytest.approx([exact, -exact], rel=1e-2)


def test_many_clients_get_the_digits_that_one_gets(ours):
    model = umbridge.HTTPModel(ours, "forward")

    def ask(index):
        return model([[index / 50, 1 - index / 20]], {"level": index % 5})

    with ThreadPoolExecutor(16) as pool:
        assert list(pool.map(ask, range(64))) == [ask(index) for index in range(64)]


def test_their_client_understands_our_errors(ours):
    model = umbridge.HTTPModel(ours, "forward")
    for vector, config, words in [
        ([0.0], {}, r"InvalidInput: .*sizes \[2\]"),
        ([0.0, 0.0], {"level": 7}, "InvalidInput: .*from 0 to 6"),
        ([0.0] * 2_000_000, {}, "InvalidInput: .*over the limit"),
        ([0.0, 1e6], {}, "Invalid(In|Out)put"),
        ([1e6, 0.0], {}, "Invalid(In|Out)put"),
    ]:
        with pytest.raises(Exception, match=words):
            model([vector], config)
    assert model([[0.0, 0.0]])[0] == pytest.approx([1, -1])


def test_our_estimator_on_our_server_finds_the_mean(ours, mlqmc, tmp_path):
    levels = ", ".join(f"{{ config = {{ level = {k} }}, cost = {2**k} }}" for k in range(7))
    (tmp_path / "model.toml").write_text(f'model = {{ url = "{ours}", levels = [{levels}] }}')
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    exact = math.exp(1 / 8) * np.average([outflow(0, y) for y in nodes], weights=weights)
    found = result(mlqmc("run", "model.toml", "--json", "--set", "estimator.relative_tolerance=5e-3"))
    assert [quantity["mean"] for quantity in found["quantities"]] == pytest.approx([exact, -exact], rel=1.5e-2)


def test_our_estimator_on_their_server_finds_the_mean_and_then_needs_no_server(theirs, mlqmc, tmp_path):
    first = result(mlqmc("run", "model.toml", "--json"))
    assert first["converged"] and [quantity["name"] for quantity in first["quantities"]] == ["capital", "output 2"]
    assert [quantity["mean"] for quantity in first["quantities"]] == pytest.approx([math.exp(1 / 8), 3], rel=1.5e-2)
    assert "capital" in (tmp_path / "results/model/report.html").read_text(encoding="utf-8")

    theirs.kill()
    theirs.wait()
    second = result(mlqmc("run", "model.toml", "--json", "--set", "model.timeout=1"))
    assert (second["solves"], second["quantities"]) == (0, first["quantities"])
    assert "connection" in mlqmc("run", "model.toml", "--set", "model.version=2", status=1).stderr


@pytest.mark.parametrize(("mishap", "words"), [("raise", "500"), ("nan", "not finite"), ("stall", "timed out")])
def test_a_failing_server_is_reported_and_costs_no_finished_sample(theirs, mlqmc, tmp_path, mishap, words):
    log = tmp_path / "evaluations.log"
    expected = result(mlqmc("run", "model.toml", "--json", "--store", "undisturbed"))
    needed = log.read_text().splitlines()
    log.unlink()

    (tmp_path / "mishap").write_text(f"{mishap} {len(needed) * 3 // 2}")
    timeout = 3 if mishap == "stall" else 300
    assert words in mlqmc("run", "model.toml", "--set", f"model.timeout={timeout}", status=1).stderr
    (tmp_path / "mishap").unlink()
    assert result(mlqmc("run", "model.toml", "--json"))["quantities"] == expected["quantities"]
    assert len(log.read_text().splitlines()) <= len(needed)


def test_a_wrong_name_is_shown_at_its_place(theirs, mlqmc):
    message = mlqmc("run", "model.toml", "--set", "model.name=groth", status=2).stderr
    assert "model.name=groth" in message and "one of: growth" in message


def test_a_proxy_is_not_used_for_this_machine(theirs, mlqmc, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{closed.getsockname()[1]}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert result(mlqmc("run", "model.toml", "--json", "--set", "estimator.relative_tolerance=0.1"))["converged"]
