"""Samples of the rough flow cell's outflow: a field from GSTools, and a solve by MODFLOW 6 through FloPy.

The clock starts after the imports, the model's set-up and a solve with a known answer. A sample rewrites only the two
input files that hold conductivities.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import flopy
import gstools
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The field of data/cases/field/rough-cell.toml.
COVARIANCE = gstools.Exponential(dim=2, var=1.0, len_scale=0.1)
# The solver stops at this change of head, and then the outflow is within this share of the discrete one.
HEAD_CHANGE = 1e-6
SOLVER_ERROR = 1e-3


class Square:
    """A confined layer of unit size and thickness, with the head 1 on its left side and 0 on its right."""

    def __init__(self, cells: int, mf6: str, folder: Path) -> None:
        self.mf6 = mf6
        self.folder = folder
        self.centres = np.linspace(0, 1, 2 * cells + 1)[1::2]
        simulation = flopy.mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
        flopy.mf6.ModflowTdis(simulation)
        flopy.mf6.ModflowIms(
            simulation,
            inner_dvclose=HEAD_CHANGE,
            outer_dvclose=10 * HEAD_CHANGE,
            inner_maximum=10 * cells,
            relaxation_factor=0.98,
        )
        flow = flopy.mf6.ModflowGwf(simulation)
        flopy.mf6.ModflowGwfdis(flow, nrow=cells, ncol=cells, delr=1 / cells, delc=1 / cells, nogrb=True)
        flopy.mf6.ModflowGwfic(flow, strt=np.outer(np.ones(cells), 1 - self.centres))
        flopy.mf6.ModflowGwfoc(flow, budgetcsv_filerecord="flows.csv")
        self.properties = flopy.mf6.ModflowGwfnpf(flow)
        self.sides = flopy.mf6.ModflowGwfghb(flow, stress_period_data=side_cells(np.ones((cells, cells))))
        simulation.write_simulation(silent=True)

    def outflow(self, conductivity: Array) -> float:
        self.properties.k.set_data(conductivity[np.newaxis])
        self.sides.stress_period_data.set_data({0: side_cells(conductivity)})
        self.properties.write()
        self.sides.write()
        done = subprocess.run([self.mf6], cwd=self.folder, capture_output=True, text=True)
        if done.returncode != 0:
            raise SystemExit(f"{self.mf6} ended with status {done.returncode}\n{done.stdout}{done.stderr}")
        titles, flows = (line.split(",") for line in (self.folder / "flows.csv").read_text().splitlines())
        return float(flows[titles.index("TOTAL_OUT")])


def side_cells(conductivity: Array) -> list[tuple[tuple[int, int, int], float, float]]:
    """General-head boundaries. A side is half a cell from the centre, so its conductance is twice the conductivity."""
    cells = len(conductivity)
    heads = {0: 1.0, cells - 1: 0.0}
    return [((0, row, at), head, 2 * conductivity[row, at]) for at, head in heads.items() for row in range(cells)]


def check(square: Square) -> None:
    """Strips across the flow conduct as their harmonic mean."""
    strips = np.exp(np.sin(20 * square.centres))
    found = square.outflow(np.outer(np.ones_like(strips), strips))
    exact = 1 / np.mean(1 / strips)
    if abs(found / exact - 1) > SOLVER_ERROR:
        raise SystemExit(f"strips in series give the outflow {found} in place of {exact}")


def sample(square: Square, count: int) -> dict[str, Any]:
    generator = gstools.SRF(COVARIANCE)
    samples = []
    for seed in range(1, count + 1):
        start = time.perf_counter()
        conductivity = np.exp(generator((square.centres, square.centres), seed=seed, mesh_type="structured"))
        drawn = time.perf_counter()
        outflow = square.outflow(conductivity)
        samples.append({"outflow": outflow, "field_seconds": drawn - start, "seconds": time.perf_counter() - start})
    modflow = subprocess.run([square.mf6, "--version"], capture_output=True, text=True, check=True).stdout.split()[1]
    return {"samples": samples, "version": f"GSTools {version('gstools')}, FloPy {version('flopy')}, MODFLOW {modflow}"}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", type=int, help="the number of cells along a side")
    parser.add_argument("samples", type=int)
    parser.add_argument("--mf6", default="mf6", help="the MODFLOW 6 program")
    arguments = parser.parse_args()
    program = shutil.which(arguments.mf6) or parser.error(f"there is no program {arguments.mf6}")
    with tempfile.TemporaryDirectory() as scratch:
        model = Square(arguments.cells, str(Path(program).absolute()), Path(scratch))
        check(model)
        print(json.dumps(sample(model, arguments.samples)))
