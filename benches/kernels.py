"""The sections that time single samples, on one thread."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from effort import Effort
from findings import GIB, MISSING, Findings, exponent, heading, mebibytes, number, power, table
from programs import DRIVERS, SLIT, SLIT_3D, NotInstalled, Programs, progress

PEERS = ("deal.II", "CHOLMOD", "faer")
# The number of Karhunen–Loève terms of the slit's field.
TERMS = 49
# How far a peer's Q may be from ours, relatively. At y = 0 the systems are the same. Elsewhere mlqmc interpolates the
# field, while the peers get the modes at every Gauss point. That, and multigrid's stopping, may cost 0.1 / N: less than
# a tenth of the error of a mesh with N unknowns.
ROUNDING = 1e-9
TIMES_UNKNOWNS = 0.1

Row = dict[str, Any]


def samples(programs: Programs, effort: Effort, findings: Findings) -> None:
    """One slit sample beside deal.II, CHOLMOD and faer; the share of the peak; the cost of a point."""
    rows = measure(programs, effort, findings)
    point = programs.kernel("points", TERMS).output["seconds"]
    findings.figures["samples"] = {"meshes": rows, "point_seconds": point}

    heading(
        "One sample of the slit",
        "Microseconds for field, assembly, solve and goal on one thread, and how many times faster mlqmc is. All solve "
        f"the same samples on the same mesh. Each time is the best of {effort.repeats} rounds, in which we run at "
        "least 3 batches and a peer at least 8 samples. CHOLMOD and faer reuse their analysis and get the field from "
        "a vectorised batch; the faster of simplicial and supernodal counts.",
    )
    header = ["Unknowns", "mlqmc", *PEERS, *(f"{peer} / mlqmc" for peer in PEERS), "Gflop/s", "Of the peak"]
    table(header, [times(row) + throughput(row["mlqmc"], findings) for row in rows])
    print(f"One Sobol' point in {TERMS} dimensions, with quantiles and weight: {number(1e6 * point)} µs.\n")
    versions = [f"{peer} {rows[0][peer]['version']}" for peer in DRIVERS if peer in rows[0]]
    heading("Agreement", "; ".join(["The largest relative difference from our Q, at y = 0 / at 7 random y", *versions]))
    table(["Unknowns", *PEERS], [[f"{row['mlqmc']['unknowns']:,}", *agreement(row)] for row in rows])

    # The bounds are for AVX-512, and half of each will do on narrower lanes.
    share = 1.0 if findings.figures["machine"]["lanes"] >= 8 else 0.5
    classes = [("deal.II", 0, 4_000, 100), ("deal.II", 15_000, 55_000, 40)]
    classes += [(peer, *bounds) for peer in ("CHOLMOD", "faer") for bounds in [(0, 300, 6), (1_000, 55_000, 12)]]
    for peer, low, high, bound in classes:
        ratios = [row[peer]["ratio"] for row in rows if peer in row and low <= row["size"] <= high]
        sizes = f"{low:,} to {high:,}" if low else f"up to {high:,}"
        what = f"One sample against {peer}, {sizes} unknowns, the lowest ratio"
        findings.target(what, min(ratios, default=None), "≥", share * bound)
    small = next(row["mlqmc"] for row in rows if row["size"] == 74)
    findings.target(f"A point over a sample with {small['unknowns']} unknowns", point / small["seconds"], "<", 1)


def fastest(figures: Iterable[Row]) -> Row:
    return min(figures, key=lambda each: each["seconds"])


def measure(programs: Programs, effort: Effort, findings: Findings) -> list[Row]:
    """Each program's best over some rounds, so that a slow spell of the machine does not fall on one program alone."""
    rounds = [one_round(programs, effort.unknowns_2d, findings) for _ in range(effort.repeats)]
    rows: list[Row] = []
    for tries in zip(*rounds, strict=True):
        names = [name for name in ("mlqmc", *PEERS) if name in tries[0]]
        row = tries[0] | {name: fastest(each[name] for each in tries) for name in names}
        for peer in names[1:]:
            compare(row["mlqmc"], peer, row[peer], findings)
        rows.append(row)
    return rows


def one_round(programs: Programs, sizes: tuple[int, ...], findings: Findings) -> list[Row]:
    progress("mlqmc and faer")
    rows: list[Row] = programs.kernel("slit", SLIT, programs.scratch / "samples", *sizes).output
    for row in rows:
        folder = Path(row.pop("folder"))
        progress(f"the C++ peers with {row['mlqmc']['unknowns']:,} unknowns")
        for peer in DRIVERS:
            try:
                row[peer] = programs.driver(peer, folder).output
            except NotInstalled as missing:
                findings.note(str(missing))
    return rows


def compare(ours: Row, peer: str, theirs: Row, findings: Findings) -> None:
    """Adds the ratio of times and the differences in Q to `theirs`."""
    differences = [abs(their / our - 1) for their, our in zip(theirs["values"], ours["values"], strict=True)]
    theirs |= {"ratio": theirs["seconds"] / ours["seconds"], "at_zero": differences[0]}
    theirs["elsewhere"] = max(differences[1:])
    if theirs["unknowns"] != ours["unknowns"]:
        findings.faults.append(f"{peer} has {theirs['unknowns']:,} unknowns where mlqmc has {ours['unknowns']:,}.")
    allowed = TIMES_UNKNOWNS / ours["unknowns"]
    is_iterated = ours["flops"] is None
    for where, bound in [("at_zero", allowed if is_iterated else ROUNDING), ("elsewhere", allowed)]:
        if not theirs[where] <= bound:
            findings.faults.append(
                f"With {ours['unknowns']:,} unknowns, {peer}'s Q differs from ours by {theirs[where]:.1e} "
                f"{where.replace('_', ' ')}, which is more than {bound:.1e}."
            )


def times(row: Row) -> list[str]:
    micros = [number(1e6 * row[name]["seconds"]) if name in row else MISSING for name in ("mlqmc", *PEERS)]
    ratios = [number(row[peer]["ratio"], "×") if peer in row else MISSING for peer in PEERS]
    return [f"{row['mlqmc']['unknowns']:,}", *micros, *ratios]


def throughput(ours: Row, findings: Findings) -> list[str]:
    """Gflop/s and the share of the peak, where the kernel can count its operations."""
    if ours["flops"] is None:
        return [MISSING, MISSING]
    rate = ours["flops"] / ours["seconds"]
    ours["share_of_peak"] = rate / findings.figures["machine"]["flops_per_second"]
    return [number(rate / 1e9), f"{ours['share_of_peak']:.0%}"]


def agreement(row: Row) -> list[str]:
    found = [row.get(peer) for peer in PEERS]
    return [f"{power(each['at_zero'])} / {power(each['elsewhere'])}" if each else MISSING for each in found]


def three_dimensions(programs: Programs, effort: Effort, findings: Findings) -> None:
    """The growth of the time per sample in 3-D."""
    progress("3-D meshes and samples")
    rounds = [programs.kernel("scaling", SLIT_3D, *effort.unknowns_3d) for _ in range(effort.repeats)]
    rows = [fastest(tries) for tries in zip(*(done.output for done in rounds), strict=True)]
    peak_bytes = max(done.peak_bytes for done in rounds)
    unknowns = [row["unknowns"] for row in rows]
    seconds = [row["seconds"] for row in rows]
    slope = exponent(unknowns, seconds)
    findings.figures["3d"] = {"meshes": rows, "exponent": slope, "peak_bytes": peak_bytes}

    heading("One sample in 3-D", f"The extruded slit on one thread; the best of {effort.repeats} rounds.")
    cells = [
        [f"{size:,}", number(1e3 * taken), number(1e9 * taken / size), *throughput(row, findings)]
        for size, taken, row in zip(unknowns, seconds, rows, strict=True)
    ]
    table(["Unknowns", "Milliseconds", "Nanoseconds per unknown", "Gflop/s", "Of the peak"], cells)
    print(f"The fit is N^{slope:.2f}. Peak memory, meshing included: {mebibytes(peak_bytes)} MiB.\n")
    findings.target(f"3-D, {unknowns[0]:,} to {unknowns[-1]:,} unknowns: p in time ∝ N^p", slope, "≤", 1.2, "")
    findings.target("3-D: peak memory", peak_bytes / GIB, "≤", 4, " GiB")
