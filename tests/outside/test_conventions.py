"""`convention`, against GSTools itself and against the formulas of gstat and GSLIB.

Given one exact measurement of 1, the median of log a is the correlation with the place of that measurement.
"""

import itertools

import gstools
import meshio
import numpy as np
import pytest

PROBLEM = """
domain.box = {box}
boundary = [{{ on = "left", dirichlet = 1 }}, {{ on = "right", dirichlet = 0 }}]
quantity = [{{ name = "outflow", kind = "flux", on = "right" }}]
mesh.refinement = "uniform"

[field]
terms = 1
measurements = "site.csv"
{keys}
"""
SITE = np.array([0.1, 0.4, 0.55])
LENGTHS = [1.6, 0.9, 0.5]


@pytest.fixture
def assert_correlation(mlqmc, tmp_path):
    """Checks that some keys of [field] give a correlation, which is a function of lags with a row per axis."""

    def check(dimension, keys, correlation, tolerance=1e-12):
        site = SITE[:dimension]
        (tmp_path / "site.csv").write_text(f"{','.join('xyz'[:dimension])},log_a\n{','.join(map(str, site))},1\n")
        (tmp_path / "site.toml").write_text(PROBLEM.format(box=[[0] * dimension, [1] * dimension], keys=keys))
        mlqmc("solve", "site.toml", "--to", "site.vtu")
        mesh = meshio.read(tmp_path / "site.vtu")
        corners = mesh.points[mesh.cells[0].data][:, :, :dimension]
        centres = corners.mean(axis=1)
        widths = np.ptp(corners, axis=1)
        # A cell's value is the mean over its Gauss points.
        nodes = itertools.product([-(12**-0.5), 12**-0.5], repeat=dimension)
        expected = np.mean([correlation((centres + widths * node - site).T) for node in nodes], axis=0)
        assert np.ptp(expected) > 0.3
        assert np.abs(mesh.cell_data["log_a"][0] - expected).max() < tolerance

    return check


@pytest.mark.parametrize(("dimension", "angles"), [(2, [0.6]), (3, [0.6, -0.4, 1.1])])
@pytest.mark.parametrize("kernel", ["exponential", "gaussian", "spherical", "matern"])
def test_each_kernel_of_gstools_has_its_correlation(assert_correlation, kernel, dimension, angles):
    lengths = LENGTHS[:dimension]
    keys = f'convention = "gstools"\nkernel = "{kernel}"\nlength = {lengths}\nangle = {angles}\n'
    model = getattr(gstools, kernel.title())(dim=dimension, len_scale=lengths, angles=angles)
    if kernel == "matern":
        keys += "smoothness = 1.3"
        model.nu = 1.3
    assert_correlation(dimension, keys, model.cor_spatial)


def test_a_sum_of_gstools_models_with_a_nugget_is_kriged_as_gstools_does(assert_correlation):
    keys = """
        convention = "gstools"
        kernel = "spherical"
        length = [1.6, 0.9]
        angle = 0.6
        variance = 0.7
        nugget = 0.2
        nested = [{ kernel = "gaussian", length = [1.6, 0.9], angle = 0.6, variance = 1.5 }]
    """
    shape = {"dim": 2, "len_scale": [1.6, 0.9], "angles": 0.6}
    model = gstools.SumModel(gstools.Spherical(var=0.7, **shape), gstools.Gaussian(var=1.5, **shape), nugget=0.2)
    kriging = gstools.krige.Simple(model, cond_pos=[[0], [0]], cond_val=[1], mean=0)
    assert_correlation(2, keys, lambda lags: kriging(lags, return_var=False))


def spherical(d):
    return np.where(d < 1, 1 - 1.5 * d + 0.5 * d**3, 0)


@pytest.mark.parametrize(
    ("convention", "kernel", "of_distance"),
    [
        ("gstat", '"exponential"', lambda d: np.exp(-d)),
        ("gstat", '"gaussian"', lambda d: np.exp(-(d**2))),
        ("gstat", '"spherical"', spherical),
        ("gstat", '"matern"\nsmoothness = 1.5', lambda d: (1 + d) * np.exp(-d)),
        ("gslib", '"exponential"', lambda d: np.exp(-3 * d)),
        ("gslib", '"gaussian"', lambda d: np.exp(-3 * d**2)),
        ("gslib", '"spherical"', spherical),
    ],
)
@pytest.mark.parametrize(("angle", "major"), [("", [0, 1]), ("angle = 30", [0.5, 0.75**0.5])])
def test_gstat_and_gslib_count_azimuths_from_north(assert_correlation, convention, kernel, of_distance, angle, major):
    keys = f'convention = "{convention}"\nkernel = {kernel}\nlength = [1.6, 0.6]\n{angle}'
    minor = [major[1], -major[0]]
    assert_correlation(2, keys, lambda lags: of_distance(np.hypot(major @ lags / 1.6, minor @ lags / 0.6)))


@pytest.mark.parametrize("convention", ["gstat", "gslib"])
def test_azimuth_dip_and_third_angle_give_the_known_ellipsoid(assert_correlation, convention):
    model = gstools.Spherical(dim=3, len_scale=LENGTHS, angles=np.radians([61.9707, -1.0330, 22.2460]))
    assert model.main_axes()[0] == pytest.approx([0.4698, 0.8138, 0.3420], abs=1e-4)
    keys = f'convention = "{convention}"\nkernel = "spherical"\nlength = {LENGTHS}\nangle = [30, 20, 10]'
    # GSTools' angles are rounded to 1e-4 degrees.
    assert_correlation(3, keys, model.cor_spatial, tolerance=1e-5)
