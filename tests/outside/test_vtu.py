"""The files of `mlqmc solve`, as meshio reads them."""

import json

import meshio
import numpy as np
import pytest

# Two materials in series between u = 1 and u = 0: the flux is 1 / (0.5 / 1 + 0.5 / 4) = 1.6 everywhere.
LAYERS = """
domain.box = {box}
zone = [{{ box = {zone}, mean = "log(4)" }}]
boundary = [{{ on = "left", dirichlet = 1 }}, {{ on = "right", dirichlet = 0 }}]
quantity = [{{ name = "outflow", kind = "flux", on = "right" }}]
"""


def cell_data(mesh, name):
    return mesh.cell_data[name][0]


def areas(mesh):
    """By the shoelace formula, so a cell whose corners are out of order comes out too small or negative."""
    x, y = mesh.points[mesh.cells_dict["quad"]][:, :, :2].T
    return (x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0) / 2


@pytest.mark.parametrize(("dimension", "kind"), [(2, "quad"), (3, "hexahedron")])
def test_layers_in_series_match_their_closed_form(mlqmc, tmp_path, dimension, kind):
    low, high = [0.0] * dimension, [1.0] * dimension
    (tmp_path / "layers.toml").write_text(LAYERS.format(box=[low, high], zone=[[0.5, *low[1:]], high]))
    mlqmc("solve", "layers.toml", "--to", "layers.vtu")
    mesh = meshio.read(tmp_path / "layers.vtu")
    corners = mesh.points[mesh.cells_dict[kind]]
    x = mesh.points[:, 0]
    assert mesh.point_data["u"] == pytest.approx(np.where(x < 0.5, 1 - 1.6 * x, 0.4 * (1 - x)), abs=1e-10)
    assert cell_data(mesh, "log_a") == pytest.approx(np.where(corners[:, :, 0].mean(axis=1) < 0.5, 0, np.log(4)))
    assert np.abs(cell_data(mesh, "flux") - [1.6, 0, 0]).max() < 1e-9
    assert np.abs(cell_data(mesh, "error_indicator")).max() < 1e-9
    assert mesh.field_data["outflow"] == pytest.approx(1.6)
    # In VTK's order, corners 1, 3 and 4 are the neighbours of corner 0, and right-handed.
    edges = (corners[:, [1, 3, 4][:dimension]] - corners[:, :1])[:, :, :dimension]
    assert np.linalg.det(edges).min() > 0
    assert np.linalg.det(edges).sum() == pytest.approx(1)


def test_a_draw_of_the_aquifer_fills_its_polygon_and_honours_the_boreholes(mlqmc, tmp_path):
    mlqmc("init", "aquifer")
    result = json.loads(mlqmc("solve", "aquifer.toml", "--seed", 4, "--json").stdout)
    mesh = meshio.read(tmp_path / result["file"])
    assert areas(mesh).min() > 0
    assert areas(mesh).sum() == pytest.approx(2_775_000)
    centres = mesh.points[mesh.cells_dict["quad"]].mean(axis=1)[:, :2]
    for x, y, a, noise in np.loadtxt(
        tmp_path / "aquifer-boreholes.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)
    ):
        nearest = np.hypot(*(centres - [x, y]).T).argmin()
        assert cell_data(mesh, "log_a")[nearest] == pytest.approx(np.log(a), abs=4 * noise)


def test_a_draw_s_dissipation_equals_its_outflow(mlqmc, tmp_path):
    """With a unit fall in head, ∫ |flux|² / a is the outflow: this ties the flux, log a and the goal together."""
    mlqmc("init", "flow-cell")
    result = json.loads(mlqmc("solve", "flow-cell.toml", "--seed", 7, "--json").stdout)
    mesh = meshio.read(tmp_path / result["file"])
    dissipation = (cell_data(mesh, "flux") ** 2).sum(axis=1) * np.exp(-cell_data(mesh, "log_a")) @ areas(mesh)
    assert cell_data(mesh, "log_a").std() > 0.2
    assert dissipation == pytest.approx(result["quantities"][0]["value"], rel=5e-3)
