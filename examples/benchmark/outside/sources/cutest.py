"""CUTEst's problems, as S2MPJ translates them and optiprofiler ships them."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from outside.problem import Problem, Vector, chance, finite

REACH = 5.0
"""A missing bound lies this far from the start, or twice the start's size if that is more."""
HOLES = 0.15


def s2mpj(name: str, *arguments: int) -> Any:
    """Imported by its path, since optiprofiler itself takes seconds to import."""
    package = importlib.util.find_spec("optiprofiler")
    assert package and package.origin
    source = Path(package.origin).parent / "problem_libs" / "s2mpj" / "src"
    sys.path += [p for p in (str(source), str(source / "python_problems")) if p not in sys.path]
    return getattr(importlib.import_module(name), name)(*arguments)


def item(original: Any, table: str, index: int, default: Any) -> Any:
    values = getattr(original, table, ())
    return default if index >= len(values) or values[index] is None else values[index]


class Groups:
    """The objective and the constraints, as S2MPJ's `fx` and `cx` give them, but far quicker.

    Each is made of groups, g(A x - b + W e(x)) / s, where e are the elements. S2MPJ looks all that
    up for each group at each call. Here it is laid out once, and only its e and g are called.
    """

    def __init__(self, original: Any) -> None:
        original.getglobs()
        self.original = original
        self.objective = np.array(getattr(original, "objgrps", []), dtype=int)
        self.constraints = np.array(getattr(original, "congrps", []), dtype=int)
        groups = range(len(self.objective) + len(self.constraints))
        self.linear = np.zeros((len(groups), original.n))
        if hasattr(original, "A"):
            self.linear[: original.A.shape[0], : original.A.shape[1]] = original.A.toarray()
        self.quadratic = original.H.toarray() if hasattr(original, "H") else None
        self.constants, self.scales = (
            np.array([np.ravel(item(original, table, g, 0.0))[0] for g in groups], dtype=float)
            for table in ("gconst", "gscale")
        )
        self.scales[np.abs(self.scales) <= 1e-15] = 1
        self.elements = [
            (getattr(original, kind), np.array(list(original.elvar[e]), dtype=int), e)
            for e, kind in enumerate(getattr(original, "elftype", []))
        ]
        self.weights = np.zeros((len(groups), len(self.elements)))
        for g in groups:
            members = item(original, "grelt", g, [])
            for e, weight in zip(members, item(original, "grelw", g, [1.0] * len(members))):
                self.weights[g, int(e)] += weight
        kinds = [(g, item(original, "grftype", g, "TRIVIAL")) for g in groups]
        self.outer = [(g, getattr(original, kind)) for g, kind in kinds if kind != "TRIVIAL"]

    def __call__(self, x: Vector) -> Vector:
        column, original = x.reshape(-1, 1), self.original
        with np.errstate(all="ignore"):
            elements = [element(original, 1, column[at], e) for element, at, e in self.elements]
            groups = self.linear @ x - self.constants + self.weights @ np.array(elements, float)
            for g, function in self.outer:
                groups[g] = function(original, 1, groups[g], g)
            groups /= self.scales
        f = groups[self.objective].sum()
        if self.quadratic is not None:
            f += x @ self.quadratic @ x / 2
        return np.concatenate([[f], groups[self.constraints]])

    def check(self, x: Vector) -> None:
        original = self.original
        f = original.fx(x) if len(self.objective) or self.quadratic is not None else 0
        constraints = original.cx(x).ravel() if len(self.constraints) else []
        np.testing.assert_allclose(self(x), [f, *constraints], rtol=1e-9, atol=1e-8)


def load(name: str, *arguments: int) -> Problem:
    """A constraint with two sides becomes two inequalities."""
    original = s2mpj(name, *arguments)
    groups = Groups(original)
    lower, upper = original.xlower.ravel(), original.xupper.ravel()
    start = original.x0.ravel().clip(lower, upper)
    reach = np.maximum(REACH, 2 * np.abs(start))
    lower = np.where(lower > -1e19, lower, start - reach)
    upper = np.where(upper < 1e19, upper, start + reach)
    groups.check(start + (upper - start) * np.linspace(0.01, 0.02, len(start)))

    least, most = (np.ravel(getattr(original, side, [])) for side in ("clower", "cupper"))
    sides = [(k, 1, limit) for k, limit in enumerate(most, 1) if least[k - 1] < limit < 1e19]
    sides += [(k, -1, limit) for k, limit in enumerate(least, 1) if -1e19 < limit < most[k - 1]]
    equal = [(k, 1, limit) for k, limit in enumerate(most, 1) if limit == least[k - 1]]
    rows, signs, limits = map(np.array, zip((0, 1, 0.0), *sides, *equal))
    return Problem(
        lower,
        upper,
        start,
        lambda x: finite(signs * (groups(x)[rows] - limits)),
        inequalities=len(sides),
        equalities=len(equal),
    )


def mixed(name: str) -> Problem:
    """Duran and Grossmann's process syntheses, with their binary variables binary again."""
    names = s2mpj(name).xnames
    return replace(load(name), integers=tuple(k for k, n in enumerate(names) if n.startswith("Y")))


def largest(name: str) -> Problem:
    """A minimax problem as its authors had it: CUTEst's last variable only bounds the largest."""
    smooth = load(name)

    def truth(x: Vector) -> Vector | None:
        outputs = smooth.truth(np.append(x, 0))
        return None if outputs is None else outputs[1:].max(keepdims=True)

    return Problem(smooth.lower[:-1], smooth.upper[:-1], smooth.start[:-1], truth)


def absolute(name: str, lower: float, upper: float) -> Problem:
    """A system of equations, fitted by the sum of its residuals' absolute values."""
    system = load(name)

    def truth(x: Vector) -> Vector | None:
        outputs = system.truth(x)
        return None if outputs is None else np.abs(outputs[1:]).sum(keepdims=True)

    return Problem(np.full(system.size, lower), np.full(system.size, upper), system.start, truth)


def with_cliff(name: str) -> Problem:
    """The first constraint is hidden: a point that breaks it fails."""
    whole = load(name)

    def truth(x: Vector) -> Vector | None:
        outputs = whole.truth(x)
        return None if outputs is None or outputs[1] > 0 else np.delete(outputs, 1)

    return replace(whole, truth=truth, inequalities=whole.inequalities - 1)


def with_holes(name: str) -> Problem:
    """Points fail here and there, the start aside, as where a solver does not converge."""
    whole = load(name)

    def truth(x: Vector) -> Vector | None:
        fails = chance(name, x) < HOLES and not np.allclose(x, whole.start, rtol=1e-12, atol=1e-12)
        return None if fails else whole.truth(x)

    return replace(whole, truth=truth)
