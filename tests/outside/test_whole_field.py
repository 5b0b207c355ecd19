"""Draws of whole fields from `mlqmc solve`, against GSTools' covariance models and its simple kriging.

Each statistic has one value per draw. Draws are independent, so their scatter gives the standard error. Every check is
repeated with wrong lengths and angles, which the same draws must refute.
"""

import itertools
import json
import shutil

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
convention = "gstools"
kernel = "{kernel}"
length = {lengths}
angle = {angles}
variance = {variance}
{keys}
"""
STANDARD_ERRORS = 4
# A cell lacks the waves that are shorter than about this many of its edges, so nothing is checked at shorter distances.
RESOLVED_EDGES = 4

# Columns: x, y, log a, and the standard deviation of its noise.
SITES = np.array(
    [
        [0.15, 0.2, 3.0, 0.0],
        [0.52, 0.13, -2.0, 0.0],
        [0.86, 0.42, 2.5, 0.6],
        [0.47, 0.55, 3.5, 0.0],
        [0.13, 0.71, -1.5, 0.3],
        [0.73, 0.87, -2.5, 0.0],
    ]
)
PRIOR_MEAN = 0.5


def problem(model, keys=""):
    if isinstance(model, gstools.Matern):
        keys += f"\nsmoothness = {model.nu}"
    shape = {"lengths": model.len_scale_vec.tolist(), "angles": model.angles.tolist(), "variance": model.var}
    return PROBLEM.format(box=[[0] * model.dim, [1] * model.dim], kernel=model.name.lower(), keys=keys, **shape)


@pytest.fixture
def measured(tmp_path):
    """The keys that condition a field on the sites."""
    np.savetxt(tmp_path / "sites.csv", SITES, fmt="%g", delimiter=",", header="x,y,log_a,noise", comments="")
    return f'mean = {PRIOR_MEAN}\nmeasurements = "sites.csv"'


@pytest.fixture
def draw(mlqmc, tmp_path):
    """Draws of log a on a grid with `cells` along each side, indexed by the seed and then by x, y and z."""

    def of_model(model, cells, count, keys=""):
        (tmp_path / "field.toml").write_text(problem(model, keys))
        # Level 0 has four cells along each side.
        level = int(np.log2(cells)) - 2
        done = mlqmc("solve", "field.toml", "--seed", f"1-{count}", "--level", level, "--out", "draws", "--json")
        files = [tmp_path / solved["file"] for solved in json.loads(done.stdout)]
        mesh = meshio.read(files[0])
        centres = mesh.points[mesh.cells[0].data].mean(axis=1)[:, : model.dim]
        assert len(centres) == cells**model.dim
        draws = np.full((count, *[cells] * model.dim), np.nan)
        draws[:, *(centres * cells).astype(int).T] = [meshio.read(file).cell_data["log_a"][0] for file in files]
        shutil.rmtree(tmp_path / "draws")
        assert np.isfinite(draws).all()
        return draws

    return of_model


def misfit(statistics, expected):
    """The largest difference, in standard errors, between the mean of a column and its expected value."""
    standard_errors = statistics.std(axis=0, ddof=1) / np.sqrt(len(statistics))
    return np.abs((statistics.mean(axis=0) - expected) / standard_errors).max()


def wrong_models(model, factor, turn=None):
    """The model with its lengths times and over a factor, and with each angle turned either way."""
    shapes = [(model.len_scale_vec * scale, model.angles) for scale in (factor, 1 / factor)]
    if turn:
        steps = turn * np.eye(len(model.angles))
        shapes += [(model.len_scale_vec, model.angles + step) for step in (*steps, *-steps)]
    others = {name: getattr(model, name) for name in ("dim", "var", *model.opt_arg)}
    return [type(model)(len_scale=lengths, angles=angles, **others) for lengths, angles in shapes]


def assert_fits_only(model, wrong, statistics, expected_of):
    assert misfit(statistics, expected_of(model)) < STANDARD_ERRORS
    assert [other for other in wrong if misfit(statistics, expected_of(other)) < STANDARD_ERRORS] == []


def resolved_distance(model, cells):
    """In the coordinates in which the model is isotropic. There a cell's longest edge decides what it resolves."""
    return RESOLVED_EDGES * np.linalg.norm(model.isometrize(np.eye(model.dim) / cells), axis=0).max()


def gauss_points(dimension, cells):
    """The offsets from a cell's centre of the points over which its value is the mean."""
    return np.array(list(itertools.product([-1, 1], repeat=dimension))) / (np.sqrt(12) * cells)


def resolved_lags(model, cells):
    """Lags in cells, along the model's axes and their diagonals, at once and twice the shortest resolved distance."""
    directions = np.array([each for each in itertools.product([-1, 0, 1], repeat=model.dim) if each > (0,) * model.dim])
    shortest = resolved_distance(model, cells) * directions.T / np.linalg.norm(directions, axis=1)
    return np.rint(cells * model.anisometrize(np.hstack([shortest, 2 * shortest])).T).astype(int)


def contrasts(values):
    """Each lag's value less the mean of all, for the angles; then near less far lags, for the length."""
    near, far = np.split(values, 2, axis=-1)
    differences = [values - values.mean(axis=-1, keepdims=True), (near - far).mean(axis=-1, keepdims=True)]
    return np.concatenate(differences, axis=-1)


def pairs(draws, lag):
    """For each draw, the values at the two ends of all pairs of cells that are a lag apart."""
    cells = draws.shape[1]
    ends = [[slice(max(0, step), cells + min(0, step)) for step in way] for way in (lag, -lag)]
    return [draws[:, *end].reshape(len(draws), -1) for end in ends]


@pytest.mark.parametrize(
    ("model", "cells", "count", "factor", "turn"),
    [
        (gstools.Exponential(dim=2, var=1.5, len_scale=[0.2, 0.08], angles=0.6), 64, 150, 1.4, 0.15),
        (gstools.Spherical(dim=2, var=0.7, len_scale=[0.45, 0.22], angles=-1.0), 64, 150, 1.3, 0.15),
        (gstools.Exponential(dim=3, len_scale=[0.3, 0.17, 0.1], angles=[0.6, -0.4, 1.1]), 32, 30, 2, 0.4),
    ],
    ids=["exponential", "spherical", "exponential-3d"],
)
def test_draws_have_the_covariance_of_gstools(draw, model, cells, count, factor, turn):
    draws = draw(model, cells, count)
    lags = resolved_lags(model, cells)
    products = np.transpose([np.mean(np.multiply(*pairs(draws, lag)), axis=1) for lag in lags])
    semivariances = np.transpose([np.mean(np.subtract(*pairs(draws, lag)) ** 2, axis=1) / 2 for lag in lags])
    # The semivariances all lack the unresolved variance, but their differences do not. Those scatter less than the
    # products, because the longest waves cancel.
    statistics = np.hstack([products, contrasts(-semivariances)])

    def expected(candidate):
        offsets = itertools.product(gauss_points(model.dim, cells), repeat=2)
        covariances = np.mean([candidate.cov_spatial((lags / cells + one - other).T) for one, other in offsets], axis=0)
        return np.hstack([covariances, contrasts(covariances)])

    assert_fits_only(model, wrong_models(model, factor, turn), statistics, expected)


def kriged(model, points):
    """The mean and the variance of log a at some points, given the sites."""
    x, y, log_a, noise = SITES.T
    return gstools.krige.Simple(model, (x, y), log_a, mean=PRIOR_MEAN, cond_err=noise**2)(points.T)


def assert_map_fits_only(model, wrong, values, map_of):
    """Single cells scatter too much, so this compares sums over them.

    One is for each eighth of the cells, ordered by their expected value. One more for each wrong model weights the
    cells by how far off that is.
    """
    expected = map_of(model)
    eighths = np.argsort(np.argsort(expected)) * 8 // len(expected)
    weights = np.column_stack([np.eye(8)[eighths], *(map_of(other) - expected for other in wrong)])
    assert_fits_only(model, wrong, values @ weights, lambda candidate: map_of(candidate) @ weights)


@pytest.mark.parametrize(
    "model",
    [
        gstools.Exponential(dim=2, var=1.5, len_scale=[0.6, 0.3], angles=0.6),
        gstools.Matern(dim=2, var=1.5, len_scale=[0.3, 0.15], angles=0.6, nu=2.5),
    ],
    ids=["rough", "smooth"],
)
def test_conditioned_draws_have_the_mean_and_the_variance_of_simple_kriging(draw, measured, model):
    cells, count = 32, 400
    centres = (np.indices((cells, cells)).reshape(2, -1).T + 0.5) / cells
    distances = [np.linalg.norm(model.isometrize((centres - site).T), axis=0) for site in SITES[:, :2]]
    is_rough = isinstance(model, gstools.Exponential)
    resolved = np.min(distances, axis=0) >= (resolved_distance(model, cells) if is_rough else 0)
    centres = centres[resolved]
    draws = draw(model, cells, count, measured).reshape(count, -1)[:, resolved]
    mean, _ = kriged(model, centres)
    squares = (draws - mean) ** 2
    if is_rough:
        # Away from the sites, a cell lacks as much variance as it does without them.
        squares += model.var - draw(model, cells, count).reshape(count, -1)[:, resolved] ** 2
    assert_map_fits_only(model, wrong_models(model, 1.3, 0.2), draws, lambda candidate: kriged(candidate, centres)[0])
    # So far from the sites, a rough field's variance depends too little on the angle to refute a wrong one.
    wrong = wrong_models(model, 2) if is_rough else wrong_models(model, 1.3, 0.4)
    assert_map_fits_only(model, wrong, squares, lambda candidate: kriged(candidate, centres)[1])


def test_a_range_of_seeds_gives_the_files_of_single_seeds(mlqmc, measured, tmp_path):
    model = gstools.Exponential(dim=2, len_scale=[0.2, 0.08], angles=0.6)
    (tmp_path / "field.toml").write_text(problem(model, measured))
    seeds = range(3, 7)
    together = json.loads(mlqmc("solve", "field.toml", "--seed", "3-6", "--out", "range", "--json").stdout)
    assert [solved["seed"] for solved in together] == list(seeds)
    for seed in seeds:
        mlqmc("solve", "field.toml", "--seed", seed, "--out", "single", "--store", f"store-{seed}")
    of_range, single = (
        {path.name: path.read_bytes() for path in (tmp_path / out).iterdir()} for out in ("range", "single")
    )
    assert sorted(of_range) == [f"seed-{seed}.vtu" for seed in seeds]
    assert of_range == single
    assert len(set(single.values())) == len(seeds)
