"""The suite's real simulators, with their cheapest level at a stated price."""

from __future__ import annotations

import numpy as np
from speedup import problems
from speedup.memo import measure

from outside.problem import Problem, Simulator, Vector

TRUTH_OVER_CHEAPEST = {
    "supply": 16,
    "network": 33,
    "rover": 16,
    "stiff_bracket": 20,
    "quiet_yagi": 16,
}
"""As their CPU times were measured."""


def load(name: str) -> Problem:
    """From its feasible start."""
    original = problems.load(name)

    def level(fidelity: float) -> Simulator:
        def simulate(x: Vector) -> Vector | None:
            outputs = measure(original, float(fidelity), x.tolist()).outputs
            return None if outputs is None else np.array(outputs)

        return simulate

    return Problem(
        np.array([variable.lower for variable in original.variables], dtype=float),
        np.array([variable.upper for variable in original.variables], dtype=float),
        np.array(original.starts["feasible"], dtype=float),
        level(original.truth),
        len(original.constraints),
        integers=tuple(k for k, variable in enumerate(original.variables) if variable.integer),
        goals=original.objectives,
        cheap=level(original.cheapest),
        cheap_cost=1 / TRUTH_OVER_CHEAPEST[name],
    )
