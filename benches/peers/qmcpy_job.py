"""The whole slit job by QMCPy's multilevel QMC, on quadratic triangles from scikit-fem.

The peer is given what mlqmc must find out: the place and strength of the singularity, and the size of the mean. Its
clock starts after the imports.
"""

import argparse
import json
import time
from importlib.metadata import version
from typing import Any

import numpy as np
import qmcpy
import skfem
from numpy.typing import NDArray
from scipy import linalg, sparse, spatial, special
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]

TERMS = 49
REPLICATES = 8
# The order of the Gauss rule for the eigenproblem, along x and y.
ORDERS = (22, 13)
# Cells shrink like r^GRADING towards the tip, where u grows like √r.
GRADING = 0.7
# The size of level 0's cells at r = 1.
COARSEST = 0.7


def matern(left: Array, right: Array) -> Array:
    """The correlation of smoothness 9/2 and length 1."""
    s = np.sqrt(2 * 4.5) * spatial.distance.cdist(left, right)
    return np.exp(-s) * ((((s + 10) * s + 45) * s + 105) * s + 105) / 105


class Expansion:
    """The Karhunen–Loève modes of log a, by Nyström's method."""

    def __init__(self) -> None:
        (x, along_x), (y, along_y) = special.roots_legendre(ORDERS[0]), special.roots_sh_legendre(ORDERS[1])
        self.nodes = np.stack(np.meshgrid(x, -y, indexing="ij"), axis=-1).reshape(-1, 2)
        scaling = np.diag(np.sqrt(np.kron(along_x, along_y)))
        largest = (len(self.nodes) - TERMS, len(self.nodes) - 1)
        eigenvalues, vectors = linalg.eigh(scaling @ matern(self.nodes, self.nodes) @ scaling, subset_by_index=largest)
        self.coefficients = np.fliplr(scaling @ vectors / np.sqrt(eigenvalues)).copy()

    def at(self, points: Array) -> Array:
        """A row of modes for each point."""
        parts = (points[first : first + 256] for first in range(0, len(points), 256))
        return np.concatenate([matern(part, self.nodes) @ self.coefficients for part in parts])


def graded(size: float) -> skfem.MeshTri:
    """Refines until each triangle's legs are at most size · r^GRADING."""

    def too_large(mesh: skfem.MeshTri) -> NDArray[np.intp]:
        a, b, c = mesh.p.T[mesh.t]
        legs = np.sqrt(np.abs((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]))
        return np.nonzero(legs > size * np.hypot(*(a + b + c).T / 3) ** GRADING)[0]

    mesh = skfem.MeshTri.init_tensor(np.arange(-2, 3) / 2, np.arange(-2, 1) / 2)
    while len(marked := too_large(mesh)):
        mesh = mesh.refined(marked)
    return mesh


@skfem.LinearForm
def source(v: Array, _: object) -> Array:
    return v


@skfem.LinearForm
def blurred_box(v: Array, at: skfem.assembly.form.form.FormExtraParams) -> Array:
    def band(x: Array, low: float, high: float) -> Array:
        return special.ndtr((x - low) / 0.25) - special.ndtr((x - high) / 0.25)

    return v * band(at.x[0], 0.25, 0.5) * band(at.x[1], -0.5, -0.25)


class Level:
    """Q on one mesh. The matrix entries are a precomputed linear map of a at the quadrature points."""

    def __init__(self, expansion: Expansion, index: int) -> None:
        # The error in Q is of order size⁴, so it falls fourfold per level.
        basis = skfem.Basis(graded(COARSEST / np.sqrt(2) ** index), skfem.ElementTriP2(), intorder=4)
        dirichlet = basis.mesh.facets_satisfying(lambda x: ~((x[1] == 0) & (x[0] < 0)), boundaries_only=True)
        free = np.setdiff1d(np.arange(basis.N), basis.get_dofs(dirichlet).all())
        self.unknowns = len(free)
        self.load = source.assemble(basis)[free]
        self.goal = blurred_box.assemble(basis)[free]
        self.modes = expansion.at(np.asarray(basis.global_coordinates()).reshape(2, -1).T)

        numbers = np.full(basis.N, -1)
        numbers[free] = np.arange(self.unknowns)
        # All of these are indexed by two shape functions, the cell and the point.
        gradients = np.array([function[0].grad for function in basis.basis])
        terms = np.einsum("idcp,jdcp,cp->ijcp", gradients, gradients, basis.dx)
        dofs = numbers[basis.element_dofs][..., None]
        points = np.arange(basis.dx.size).reshape(basis.dx.shape)
        rows, columns, points = np.broadcast_arrays(dofs[:, None], dofs[None, :], points)
        kept = (rows >= 0) & (columns >= 0)
        entries, places = np.unique(columns[kept] * self.unknowns + rows[kept], return_inverse=True)
        self.assembly = sparse.csr_array((terms[kept], (places, points[kept])), shape=(len(entries), basis.dx.size))
        self.matrix = sparse.csc_array((np.ones(len(entries)), np.divmod(entries, self.unknowns)[::-1]))

    def __call__(self, inputs: Array) -> Array:
        """Q for each y along the last axis."""
        values = np.empty(inputs.shape[:-1])
        for index in np.ndindex(values.shape):
            self.matrix.data = self.assembly @ np.exp(self.modes @ inputs[index])
            lu = splu(self.matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            values[index] = lu.solve(self.load) @ self.goal
        return values


class Hierarchy:
    """The levels, each built when it is first needed."""

    def __init__(self) -> None:
        self.expansion = Expansion()
        self.levels: list[Level] = []

    def __getitem__(self, index: int) -> Level:
        while len(self.levels) <= index:
            self.levels.append(Level(self.expansion, len(self.levels)))
        return self.levels[index]


class Integrand(qmcpy.integrand.AbstractIntegrand):
    """The coarse and the fine value of one term. QMCPy spawns the terms from an integrand without an index."""

    def __init__(self, points: qmcpy.DigitalNetB2, hierarchy: Hierarchy, index: int | None = None) -> None:
        self.hierarchy = hierarchy
        self.index = index or 0
        self.sampler = points
        # The covariance is the identity; its Cholesky factor keeps the order of the inputs.
        self.true_measure = qmcpy.Gaussian(points, decomp_type="Cholesky")
        # Calling SciPy costs as much as about a hundred unknowns.
        self.cost = 100 + hierarchy[self.index].unknowns
        outputs = () if index is None else (2,)
        super().__init__(outputs, outputs, parallel=False)

    def _spawn(self, level: int, sampler: qmcpy.DigitalNetB2) -> "Integrand":
        return Integrand(sampler, self.hierarchy, int(level))

    def g(self, t: Array, **_: object) -> Array:
        pair = np.zeros((2, *t.shape[:-1]))
        if self.index > 0:
            pair[0] = self.hierarchy[self.index - 1](t)
        pair[1] = self.hierarchy[self.index](t)
        return pair


def estimate(tolerance: float, seed: int) -> dict[str, Any]:
    start = time.perf_counter()
    hierarchy = Hierarchy()
    integrand = Integrand(qmcpy.DigitalNetB2(TERMS, replications=REPLICATES, seed=seed), hierarchy)
    mean, record = qmcpy.CubMLQMC(integrand, rmse_tol=tolerance, n_init=8).integrate()
    return {
        "seconds": time.perf_counter() - start,
        "mean": float(mean),
        "unknowns": [level.unknowns for level in hierarchy.levels],
        "samples": (REPLICATES * record.n_level).tolist(),
        "version": f"{version('qmcpy')} with scikit-fem {version('scikit-fem')}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tolerance", type=float, help="the absolute root mean squared error")
    parser.add_argument("seed", type=int)
    arguments = parser.parse_args()
    print(json.dumps(estimate(arguments.tolerance, arguments.seed)))
