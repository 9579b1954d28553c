"""SciPy's constraint objects and dicts, read by their attributes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Callable

from fidgate import _arguments, _values
from fidgate._arguments import wrong

CURE = "Give their number, or SciPy's LinearConstraint, NonlinearConstraint or dicts"

Limits = dict[str, Any]
"""`at_least`, `at_most`, both or neither."""


@dataclass(frozen=True)
class Nonlinear:
    """`lower <= function(x, *args) <= upper`. A side of one value holds for every component."""

    name: str
    function: Callable[..., Any]
    lower: list[float]
    upper: list[float]
    args: tuple[Any, ...] = ()

    def values(self, x: Any, *fidelity: float) -> list[float]:
        try:
            return _values.numbers_of(self.function(x, *fidelity, *self.args))
        except _values.WrongType as error:
            raise _values.WrongType(f"{self.name}: {error}") from None

    def limits(self, count: int) -> list[Limits]:
        return _limits(self.name, self.lower, self.upper, count)


def each(constraints: Any) -> list[tuple[str, Any]]:
    """One, or those of a list, with what to call each."""
    if isinstance(constraints, Mapping) or hasattr(constraints, "lb"):
        return [("constraints", constraints)]
    try:
        return [(f"constraints[{index}]", one) for index, one in enumerate(constraints)]
    except TypeError:
        raise wrong("constraints", constraints, CURE) from None


def read(constraints: Any, dimension: int) -> tuple[list[Limits], list[Nonlinear]]:
    """The linear ones, as a row of `coefficients` each, and the others."""
    linear, others = [], []
    for name, constraint in each(constraints):
        if is_linear(constraint):
            linear += _rows(name, constraint, dimension)
        else:
            others.append(nonlinear(name, constraint))
    return linear, others


def is_linear(constraint: Any) -> bool:
    return hasattr(constraint, "lb") and not hasattr(constraint, "fun")


def nonlinear(name: str, constraint: Any) -> Nonlinear:
    if hasattr(constraint, "lb"):
        return Nonlinear(name, constraint.fun, *_sides(name, constraint))
    if not isinstance(constraint, Mapping):
        raise wrong(name, constraint, CURE)
    kind, function = str(constraint.get("type")).lower(), constraint.get("fun")
    if kind not in ("eq", "ineq"):
        raise wrong(f"{name}['type']", constraint.get("type"), "Give 'eq', or 'ineq' for fun >= 0")
    if not callable(function):
        raise wrong(f"{name}['fun']", function, "Give a function of x")
    args = constraint.get("args", ())
    args = args if isinstance(args, (tuple, list)) else (args,)
    return Nonlinear(name, function, [0.0], [0.0 if kind == "eq" else math.inf], tuple(args))


def _rows(name: str, constraint: Any, dimension: int) -> list[Limits]:
    if hasattr(constraint, "A"):
        shape = getattr(constraint.A, "shape", (dimension,))
        flat = _arguments.floats(f"{name}.A", constraint.A, "Give a matrix")
        if shape[-1] != dimension or not all(map(math.isfinite, flat)):
            raise ValueError(f"{name}.A has the shape {shape}. Give {dimension} finite columns")
    else:  # SciPy takes `Bounds` for a constraint too.
        flat = [float(row == column) for row in range(dimension) for column in range(dimension)]
    rows = [flat[first : first + dimension] for first in range(0, len(flat), dimension)]
    limits = _limits(name, *_sides(name, constraint), len(rows))
    for row, sides in zip(rows, limits):
        if not any(row) and not sides.get("at_least", 0) <= 0 <= sides.get("at_most", 0):
            raise ValueError(f"{name} has a row of zeros that never holds")
    return [
        {"coefficients": row, **sides} for row, sides in zip(rows, limits) if sides and any(row)
    ]


def _sides(name: str, constraint: Any) -> tuple[list[float], list[float]]:
    cure = "Give numbers, with inf for no limit"
    lower = _arguments.floats(f"{name}.lb", constraint.lb, cure)
    return lower, _arguments.floats(f"{name}.ub", constraint.ub, cure)


def _limits(name: str, lower: list[float], upper: list[float], count: int) -> list[Limits]:
    lower, upper = (side * count if len(side) == 1 else side for side in (lower, upper))
    if not len(lower) == len(upper) == count:
        raise ValueError(f"{name} has {count} value(s), but its lb and ub have another length")
    limits = []
    for low, high in zip(lower, upper):
        if not low <= high or low == math.inf or high == -math.inf:
            raise ValueError(f"{name} has the lb {low} and the ub {high}, so it never holds")
        sides = {"at_least": low, "at_most": high}
        limits.append({key: side for key, side in sides.items() if math.isfinite(side)})
    return limits
