"""The outputs: which is a goal, and which has limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

from fidgate import _arguments
from fidgate._variables import Entry

TOLERANCE = 1e-5
"""Of an equality, where SciPy's or OpenMDAO's user gives no `tol`."""


def stated(outputs: Any) -> list[Entry]:
    entries = _arguments.entries("outputs", outputs, "{'goal': 'minimize'}, {'at_most': 8}")
    # An infinite limit is none, as in SciPy.
    no_limit = [("at_most", math.inf), ("at_least", -math.inf)]
    return [dict(item for item in entry.items() if item not in no_limit) for entry in entries]


def usual(count: int) -> list[Entry]:
    """The objective, then constraints that hold at 0 and below."""
    return [{"goal": "minimize"}, *({"at_most": 0.0} for _ in range(count - 1))]


def limited(lower: float | None, upper: float | None, tolerance: float) -> Entry:
    """The entry of an output between two limits, which may be missing or equal."""
    if lower is not None and lower == upper:
        return {"equals": lower, "tolerance": tolerance}
    return {"at_least": lower, "at_most": upper}


def goals(entries: list[Entry], values: list[float]) -> list[float]:
    return [value for entry, value in zip(entries, values) if "goal" in entry]


def excesses(entries: list[Entry], values: list[float]) -> Iterator[float]:
    """By how much each output that has limits lies beyond them: it holds at 0 and below."""
    for entry, value in zip(entries, values):
        sides = []
        if "at_most" in entry:
            sides.append(value - entry["at_most"])
        if "at_least" in entry:
            sides.append(entry["at_least"] - value)
        if "equals" in entry:
            sides.append(abs(value - entry["equals"]) - entry.get("tolerance", 0.0))
        if sides:
            yield max(sides)


def largest(excesses: Iterable[float]) -> float:
    """A value that was not computed counts as infinitely far off."""
    return max([0.0, *(math.inf if math.isnan(value) else value for value in excesses)])
