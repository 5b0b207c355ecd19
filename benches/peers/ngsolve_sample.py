"""Times one sample of the slit with NGSolve's elements of high order, on meshes that are graded towards the tip.

For each relative error it takes the smallest space that meets it, both for a = 1 and for a = exp(x + y).
A sample is the assembly, the factorisation, the solve and the goal. Mesh, pattern, ordering and both vectors are kept.

Usage: ngsolve_sample.py SECONDS ERROR...
"""

import itertools
import json
import math
import sys
import time

import ngsolve
from netgen.geom2d import SplineGeometry

# The outline, with the condition on the side that starts at each vertex.
OUTLINE = {(0, 0): "closed", (-1, 0): "held", (-1, -1): "held", (1, -1): "held", (1, 0): "held"}
TIP = (0, 0)
# The goal's box along each axis, and the standard deviation that it is smoothed by.
BOX = [(0.25, 0.5), (-0.5, -0.25)]
WIDTH = 0.25
# Each ring around the tip is this share of the one before.
GRADING = 0.2
# The largest edge, the rings and the order: of the reference, and of the spaces that are tried.
REFERENCE = (0.25, 14, 10)
CANDIDATES = list(itertools.product([1.0, 0.5, 0.35], range(3, 11), range(3, 9)))
SAMPLES_PER_ROUND = 10


class Slit:
    """The goal on one space, for the conductivity exp(slope · (x + y))."""

    def __init__(self, edge: float, rings: int, order: int) -> None:
        outline = SplineGeometry()
        vertices = [outline.AppendPoint(*vertex, hpref=1.0 if vertex == TIP else 0.0) for vertex in OUTLINE]
        for ends, condition in zip(itertools.pairwise([*vertices, vertices[0]]), OUTLINE.values(), strict=True):
            outline.Append(["line", *ends], bc=condition)
        mesh = ngsolve.Mesh(outline.GenerateMesh(maxh=edge))
        mesh.RefineHP(rings, factor=GRADING)
        space = ngsolve.H1(mesh, order=order, dirichlet="held")
        trial, test = space.TnT()

        weight = 1
        scale = math.sqrt(2) * WIDTH
        for coordinate, (low, high) in zip([ngsolve.x, ngsolve.y], BOX, strict=True):
            weight *= 0.5 * (ngsolve.erf((coordinate - low) / scale) - ngsolve.erf((coordinate - high) / scale))
        self.order = order
        self.unknowns: int = space.FreeDofs().NumSet()
        self.slope = ngsolve.Parameter(0)
        energy = ngsolve.exp(self.slope * (ngsolve.x + ngsolve.y)) * ngsolve.grad(trial) * ngsolve.grad(test)
        self.matrix = ngsolve.BilinearForm(energy * ngsolve.dx, symmetric=True).Assemble()
        self.factors = self.matrix.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        self.load = ngsolve.LinearForm(test * ngsolve.dx(bonus_intorder=2)).Assemble().vec
        self.goal = ngsolve.LinearForm(weight * test * ngsolve.dx(bonus_intorder=16)).Assemble().vec
        self.solution = self.load.CreateVector()

    def sample(self, slope: float) -> float:
        self.slope.Set(slope)
        self.matrix.Assemble()
        self.factors.Update()
        self.solution.data = self.factors * self.load
        return float(ngsolve.InnerProduct(self.goal, self.solution))

    def best_seconds(self, repeat_for: float) -> float:
        times: list[float] = []
        while len(times) < 3 or sum(times) < repeat_for:
            start = time.perf_counter()
            for index in range(SAMPLES_PER_ROUND):
                self.sample((index + 1) / SAMPLES_PER_ROUND)
            times.append(time.perf_counter() - start)
        return min(times) / SAMPLES_PER_ROUND


def main() -> None:
    repeat_for, *targets = map(float, sys.argv[1:])
    ngsolve.SetNumThreads(1)
    ngsolve.ngsglobals.msg_level = 0
    reference = Slit(*REFERENCE)
    exact = {slope: reference.sample(slope) for slope in (0, 1)}
    tried = []
    for candidate in CANDIDATES:
        slit = Slit(*candidate)
        error = max(abs(slit.sample(slope) / value - 1) for slope, value in exact.items())
        tried.append((slit.unknowns, error, candidate))
    found = []
    for target in targets:
        unknowns, error, candidate = min(each for each in tried if each[1] <= target)
        slit = Slit(*candidate)
        seconds = slit.best_seconds(repeat_for)
        found.append({"unknowns": unknowns, "order": slit.order, "error": error, "seconds": seconds})
    print(json.dumps(found))


if __name__ == "__main__":
    main()
