"""SciPy's COBYQA on one level of a problem, wrapped as one who knows it would wrap it."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize  # type: ignore[import-untyped]

from speedup.problem import Point
from speedup.trial import Trial

MARGIN = 1e-6
"""It closes in on a constraint from outside, so it is aimed this far inside."""


def cobyqa(trial: Trial, fidelity: float, start: Point, radii: tuple[float, float]) -> None:
    """The first and last radii are shares of each variable's range. Integers are rounded."""
    problem = trial.case.problem
    lower = np.array([v.lower for v in problem.variables], dtype=float)
    upper = np.array([v.upper for v in problem.variables], dtype=float)
    is_integer = np.array([v.integer for v in problem.variables])
    width = np.where(np.isfinite(upper), upper - lower, 2 * np.abs(trial.case.start))
    width[width == 0] = 1
    not_computed = problem.config.get("blackbox", {}).get("not_computed", math.inf)
    worst = np.array([math.nan] + [0.0] * len(problem.constraints))

    @cache
    def simulate(x: tuple[float, ...]) -> Any:
        """What has failed is a little worse than the worst so far: a huge value wrecks a model."""
        outputs = np.array(trial.meter.call(fidelity, x).outputs or [math.inf] * len(worst))
        known = outputs < not_computed
        worst[known] = np.fmax(worst, outputs)[known]
        penalty = worst + 0.1 * np.abs(worst)
        penalty[1:] += 0.1
        return np.where(known, outputs, penalty)

    def outputs(scaled: Any) -> Any:
        x = np.clip(lower + width * scaled, lower, upper)
        return simulate(tuple(np.where(is_integer, np.round(x), x)))

    # Shipped problems have constraints that are never below 0.
    margin = 0 if problem.statements else MARGIN
    minimize(
        lambda scaled: outputs(scaled)[0],
        (np.array(start) - lower) / width,
        method="COBYQA",
        bounds=Bounds(0, (upper - lower) / width),
        constraints=NonlinearConstraint(lambda scaled: outputs(scaled)[1:], -np.inf, -margin),
        options={
            "initial_tr_radius": radii[0],
            "final_tr_radius": radii[1],
            "maxfev": trial.case.truths,
        },
    )
