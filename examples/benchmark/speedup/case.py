"""A problem in one set-up with one seed, as NOMAD's parameter file and fidgate's config."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from speedup.problem import Point, Problem

SETUPS = ["eb-feasible", "eb-infeasible", "pb-feasible", "pb-infeasible"]
SHIPPED = "shipped"
"""The set-up of a problem's authors."""
SEED_SPACING = 10007
"""NOMAD can make the same run from seeds that are close."""


def vector(values: Iterable[float]) -> str:
    return f"( {' '.join(repr(value) if math.isfinite(value) else '-' for value in values)} )"


@dataclass(frozen=True)
class Case:
    problem: Problem
    setup: str
    seed: int
    """0 is for tuning; the others are for reporting."""
    truths: int
    """Plain NOMAD's evaluations."""

    @property
    def start(self) -> Point:
        return self.problem.starts[self.setup.rpartition("-")[2]]

    def params(self, start: Point, evaluations: int, blackbox: str) -> list[str]:
        variables = self.problem.variables
        barrier = self.setup.partition("-")[0].upper()
        outputs = ["OBJ"] * self.problem.objectives + [barrier] * len(self.problem.constraints)
        statement = self.problem.statements.get(self.setup) or [
            f"DIMENSION {len(variables)}",
            f"BB_OUTPUT_TYPE {' '.join(outputs)}",
            f"BB_INPUT_TYPE ( {' '.join('I' if v.integer else 'R' for v in variables)} )",
            f"LOWER_BOUND {vector(v.lower for v in variables)}",
            f"UPPER_BOUND {vector(v.upper for v in variables)}",
        ]
        return [
            *statement,
            f"X0 {vector(start)}",
            f"SEED {SEED_SPACING * (self.seed + 1)}",
            f"MAX_BB_EVAL {evaluations}",
            f'BB_EXE "{blackbox}"',
            "DISPLAY_STATS BBE OBJ",
        ]

    def config(self) -> dict[str, Any]:
        config = {"nomad_params": "params.txt", "fidelities": list(self.problem.fidelities)}
        blackbox = {
            "command": ["sh", "blackbox.sh", "{fidelity}", "{x}"],
            "cost_pattern": r"cost=(\S+)",
            **self.problem.config.get("blackbox", {}),
        }
        return {**config, **self.problem.config, "blackbox": blackbox}
