"""What is known of each problem beforehand: its optimum, its outputs' scales, its multipliers."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from outside.problem import Problem, Vector

FILE = Path(__file__).with_name("optima.jsonl")
NEAR = 0.01
INEQUALITY_TOLERANCE = 1e-5
EQUALITY_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Reference:
    name: str
    f: float
    start_f: float
    x: list[float]
    scales: list[float]
    """How far each output moves over a tenth of the box, from the optimum."""
    equalities: int
    multipliers: list[float] | None = None
    """By constraint: how far the best f falls as its limit rises by 1. None if not unique."""
    agreement: float | None = None
    """The least correlation, over the box, of an output of its own cheap level with the truth's."""

    @property
    def way(self) -> float:
        """From the start's f to the optimum. An infeasible start may lie below it."""
        return abs(self.start_f - self.f)

    @property
    def tolerances(self) -> Vector:
        inequalities = len(self.scales) - 1 - self.equalities
        shares = [INEQUALITY_TOLERANCE] * inequalities + [EQUALITY_TOLERANCE] * self.equalities
        tolerances: Vector = np.multiply(shares, self.scales[1:])
        return tolerances

    def is_feasible(self, problem: Problem, outputs: Vector) -> bool:
        return bool((problem.violations(outputs) <= self.tolerances).all())

    def is_solved_by(self, problem: Problem, outputs: Vector | None) -> bool:
        if outputs is None or outputs[0] > self.f + NEAR * self.way:
            return False
        return self.is_feasible(problem, outputs)


@cache
def references() -> dict[str, Reference]:
    rows = map(json.loads, FILE.read_text().splitlines())
    return {row["name"]: Reference(**row) for row in rows}
