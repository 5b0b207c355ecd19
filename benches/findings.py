"""What the benchmark finds: Markdown as it goes, and the figures and targets for bench.json."""

import math
import operator
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Relation = Literal["≥", "≤", "<"]
RELATIONS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt}
MISSING = "–"
MIB = 2**20
GIB = 2**30


@dataclass(frozen=True)
class Target:
    what: str
    measured: float | None
    relation: Relation
    bound: float
    unit: str
    holds: bool | None


@dataclass
class Findings:
    figures: dict[str, Any] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # What makes a time meaningless, such as a peer that gets another answer.
    faults: list[str] = field(default_factory=list)

    def target(self, what: str, measured: float | None, relation: Relation, bound: float, unit: str = "×") -> None:
        holds = None if measured is None else RELATIONS[relation](measured, bound)
        self.targets.append(Target(what, measured, relation, bound, unit, holds))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def print_summary(self) -> None:
        verdicts = {True: "yes", False: "**no**", None: "not measured"}
        rows = [
            [t.what, number(t.measured, t.unit), f"{t.relation} {t.bound:,g}{t.unit}", verdicts[t.holds]]
            for t in self.targets
        ]
        if rows:
            heading("Targets")
            table(["What", "Measured", "Target", "Holds"], rows)
        for title, lines in [("Notes", self.notes), ("Faults", self.faults)]:
            if lines:
                heading(title, "\n".join(f"- {line}" for line in lines))


def heading(title: str, text: str = "") -> None:
    print(f"## {title}\n" + (f"\n{text}\n" if text else ""), flush=True)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in [header, ["-" * width for width in widths], *rows]:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")
    print(flush=True)


def number(value: float | None, unit: str = "") -> str:
    """Three significant digits, without an exponent."""
    if value is None:
        return MISSING
    rounded = float(f"{value:.3g}")
    decimals = max(0, 2 - math.floor(math.log10(abs(rounded)))) if rounded else 0
    return f"{rounded:,.{decimals}f}{unit}"


def power(value: float | None, decimals: int = 0) -> str:
    """Scientific notation with a short exponent, as in 1e-3."""
    if value is None:
        return MISSING
    digits, exponent = f"{value:.{decimals}e}".split("e")
    return f"{digits}e{int(exponent)}" if value else "0"


def mebibytes(size: float) -> str:
    return number(size / MIB)


def exponent(sizes: Sequence[float], times: Sequence[float]) -> float:
    """The p of the least-squares fit of log time = p log size + c."""
    return statistics.linear_regression(list(map(math.log, sizes)), list(map(math.log, times))).slope
