"""A run's calls, in order, and the figures that follow from them alone."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

EPSILON = 1e-13
"""NOMAD holds a constraint to be violated above this."""
TOLERANCE = 0.01
"""The answer is reached within this share of all that plain NOMAD gained."""


@dataclass(frozen=True)
class Call:
    fidelity: float
    x: list[float]
    outputs: list[float] | None
    """The objective, then the constraints. None if the point failed."""
    cost: float

    @property
    def violation(self) -> float:
        if self.outputs is None:
            return math.inf
        return sum(value**2 for value in self.outputs[1:] if value > EPSILON)

    @property
    def f(self) -> float:
        return math.inf if self.outputs is None else self.outputs[0]

    def verified_f(self, truth: float) -> float:
        """Its objective if it is a feasible call of the truth; else infinity."""
        return self.f if self.fidelity == truth and self.violation == 0 else math.inf


def read(path: Path) -> list[Call]:
    with path.open() as file:
        return [Call(**json.loads(line)) for line in file]


def best(calls: Iterable[Call], fidelity: float) -> Call | None:
    """The best feasible call of a level; without one, the least infeasible."""
    answered = (call for call in calls if call.fidelity == fidelity and call.outputs)
    return min(answered, key=lambda call: (call.violation, call.f), default=None)


def progress(calls: list[Call], truth: float) -> Iterator[tuple[float, float]]:
    """For each feasible truth: the cost of every call up to it, itself included, and its f."""
    for call, spent in zip(calls, accumulate(call.cost for call in calls)):
        if call.verified_f(truth) < math.inf:
            yield spent, call.f


@dataclass(frozen=True)
class Base:
    """What plain NOMAD's run sets for the others of its case."""

    truth: float
    budget: float
    cost_per_truth: float
    best_f: float
    target: float
    cost_to_target: float

    @staticmethod
    def of(calls: list[Call], truth: float) -> Base:
        """If plain NOMAD found nothing feasible, any feasible point is the answer."""
        budget = sum(call.cost for call in calls)
        steps = list(progress(calls, truth))
        if not steps:
            return Base(truth, budget, budget / len(calls), math.inf, math.inf, budget)
        first_f, best_f = steps[0][1], min(f for _, f in steps)
        target = best_f + TOLERANCE * (first_f - best_f)
        cost = next(spent for spent, f in steps if f <= target)
        return Base(truth, budget, budget / len(calls), best_f, target, cost)

    def within_budget(self, calls: list[Call]) -> list[tuple[float, float]]:
        """The call that overruns the budget earns nothing. The slack is for rounding."""
        return [step for step in progress(calls, self.truth) if step[0] <= self.budget * (1 + 1e-9)]

    def cost_to_answer(self, calls: list[Call]) -> float:
        return next((spent for spent, f in self.within_budget(calls) if f <= self.target), math.inf)

    def speed_up(self, calls: list[Call]) -> float:
        """0 for a run that never reaches the answer."""
        return self.cost_to_target / self.cost_to_answer(calls)

    def best_at_equal_cost(self, calls: list[Call]) -> float:
        return min((f for _, f in self.within_budget(calls)), default=math.inf)
