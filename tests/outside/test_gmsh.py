"""Meshes that Gmsh itself writes, solved by the binary and compared with closed forms."""

import json
import math

import gmsh
import pytest

FORMATS = [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)]

# Two materials in series, with a = 1 up to x = 0.4 and a = 5 beyond. Elements reproduce the solution exactly.
SERIES = """
domain.mesh = "mesh.msh"
zone = [{ region = "Kies grün", mean = "log(5)" }]
boundary = [{ on = "inlet", dirichlet = 1 }, { on = "top", dirichlet = 0 }]
quantity = [{ name = "outflow", kind = "flux", on = "top" }, { name = "volume", kind = "integral" }]
estimator.relative_tolerance = 1e-4
"""
FLOW = 1 / (0.4 + 0.6 / 5)
AT_INTERFACE = 1 - 0.4 * FLOW
VOLUME = 0.4 * (1 + AT_INTERFACE) / 2 + 0.6 * AT_INTERFACE / 2

TORSION = """
domain.mesh = "mesh.msh"
equation.source = 1
boundary = [{ on = "all", dirichlet = 0 }]
quantity = [{ name = "volume", kind = "integral" }]
estimator.relative_tolerance = 1e-3
"""


@pytest.fixture(autouse=True)
def session():
    gmsh.initialize(readConfigFiles=False)
    options({"General.Terminal": 0, "Mesh.MeshSizeMin": 0.35, "Mesh.MeshSizeMax": 0.35})
    yield
    gmsh.finalize()


def options(values):
    for name, value in values.items():
        gmsh.option.setNumber(name, value)


@pytest.fixture
def solve(mlqmc, tmp_path):
    """Saves the current mesh, and runs a problem on it."""

    def run(problem, version=4.1, binary=0, status=0):
        options({"Mesh.MshFileVersion": version, "Mesh.Binary": binary})
        gmsh.write(str(tmp_path / "mesh.msh"))
        (tmp_path / "problem.toml").write_text(problem, encoding="utf-8")
        return mlqmc("run", "problem.toml", "--json", status=status)

    return run


def means(done):
    return [quantity["mean"] for quantity in json.loads(done.stdout)["quantities"]]


def between(dimension, low, high):
    return [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(low - 0.01, -1, -1, high + 0.01, 2, 2, dimension)]


def two_materials(dimension, named=True):
    """The unit square or cube, cut at x = 0.4. The group named "top" is its right side."""
    occ = gmsh.model.occ
    if dimension == 2:
        parts = [occ.addRectangle(0, 0, 0, 0.4, 1), occ.addRectangle(0.4, 0, 0, 0.6, 1)]
    else:
        parts = [occ.addBox(0, 0, 0, 0.4, 1, 1), occ.addBox(0.4, 0, 0, 0.6, 1, 1)]
    occ.fragment([(dimension, parts[0])], [(dimension, parts[1])])
    occ.synchronize()
    groups = [(dimension, 0, 1, "everything"), (dimension, 0.4, 1, "Kies grün")]
    groups += [(dimension - 1, 0, 0, "inlet"), (dimension - 1, 1, 1, "top")]
    for number, (of, low, high, name) in enumerate(groups, start=1):
        gmsh.model.addPhysicalGroup(of, between(of, low, high), number, name if named else "")


def polygon(corners):
    geo = gmsh.model.geo
    points = [geo.addPoint(x, y, 0) for x, y in corners]
    sides = [geo.addLine(start, end) for start, end in zip(points, points[1:] + points[:1], strict=True)]
    surface = geo.addPlaneSurface([geo.addCurveLoop(sides)])
    geo.synchronize()
    return surface


@pytest.mark.parametrize(
    ("dimension", "recombined", "types"),
    [(2, None, {2}), (2, 1, {3}), (2, 0.4, {2, 3}), (3, None, {4}), (3, 1, {5})],
    ids=["triangles", "quadrilaterals", "mixed", "tetrahedra", "hexahedra"],
)
def test_materials_in_series_on_every_kind_of_cell_in_every_format(solve, dimension, recombined, types):
    two_materials(dimension)
    if recombined == 1:
        gmsh.model.mesh.setTransfiniteAutomatic()
    elif recombined:
        gmsh.model.mesh.setRecombine(2, *between(2, 0, recombined))
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.reverse([(dimension, *between(dimension, 0.4, 1))])
    assert set(gmsh.model.mesh.getElementTypes(dimension)) == types
    for version, binary in FORMATS:
        assert means(solve(SERIES, version, binary)) == pytest.approx([FLOW, VOLUME], rel=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("order", [2, 3])
def test_higher_order_and_parametric_nodes_are_passed_over(solve, dimension, order):
    two_materials(dimension)
    options({"Mesh.ElementOrder": order, "Mesh.SaveParametric": 1})
    gmsh.model.mesh.generate(dimension)
    for version, binary in FORMATS:
        done = solve(SERIES, version, binary)
        assert means(done) == pytest.approx([FLOW, VOLUME], rel=1e-6)
        assert "higher-order" in done.stderr


def test_groups_without_names_go_by_their_numbers(solve):
    two_materials(2, named=False)
    gmsh.model.mesh.generate(2)
    numbered = SERIES.replace('"Kies grün"', "2").replace('"inlet"', "3").replace('"top"', "4")
    for version, binary in FORMATS:
        assert means(solve(numbered, version, binary)) == pytest.approx([FLOW, VOLUME], rel=1e-6)


@pytest.mark.parametrize("size", [0.35, 0.02], ids=["coarse", "fine"])
def test_torsion_of_a_triangle_of_random_stiffness_on_a_map(solve, size):
    east, north = 4e5, 5.6e6
    gmsh.model.geo.addPoint(0, 0, 0)  # a node that no cell uses
    polygon([(east, north), (east + 0.5, north + math.sqrt(3) / 2), (east + 1, north)])
    options({"Mesh.MeshSizeMin": size, "Mesh.MeshSizeMax": size, "Geometry.Tolerance": 1e-14})
    gmsh.model.mesh.generate(2)
    exact = math.exp(0.5) * math.sqrt(3) / 320
    assert means(solve(TORSION + "field.constant_variance = 1")) == pytest.approx([exact], rel=3e-3)


def test_a_reentrant_corner_is_resolved_from_a_coarse_mesh(solve):
    polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])
    gmsh.model.mesh.generate(2)
    assert means(solve(TORSION)) == pytest.approx([0.2140758], rel=3e-3)


def test_groups_that_leave_out_the_cells_are_explained(solve):
    polygon([(0, 0), (1, 0), (0, 1)])
    gmsh.model.addPhysicalGroup(1, [1], name="wall")
    gmsh.model.mesh.generate(2)
    assert "Physical Surface" in solve(TORSION, status=2).stderr


def test_prisms_are_refused(solve):
    gmsh.model.geo.extrude([(2, polygon([(0, 0), (1, 0), (0, 1)]))], 0, 0, 1, [2], recombine=True)
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(3)
    for version, binary in FORMATS:
        assert "prisms" in solve(TORSION, version, binary, status=2).stderr


def test_other_versions_of_the_format_are_refused(solve):
    polygon([(0, 0), (1, 0), (0, 1)])
    gmsh.model.mesh.generate(2)
    for version in (1, 3, 4):
        assert "4.1 or 2.2" in solve(TORSION, version, status=2).stderr
