"""The yardstick's figures. A case is a problem with one cheap level, by its seeds' median."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

from outside.catalogue import CATALOGUE
from outside.levels import is_useful
from outside.peers import PEERS
from outside.reference import references
from outside.results import Results
from outside.run import Result, Run

SEEDS = [1, 2, 3]
TRUTH_SECONDS = 60
"""A method's own time is added to the wall time as if a truth took this long."""


@dataclass(frozen=True)
class Case:
    problem: str
    level: str

    @property
    def size(self) -> int:
        return len(references()[self.problem].x)

    def has(self, kind: str) -> bool:
        return kind in CATALOGUE[self.problem].kinds

    @property
    def is_headline(self) -> bool:
        """Smooth, of up to 20 variables, and with a useful cheap level."""
        reference = references()[self.problem]
        return self.has("smooth") and self.size <= 20 and is_useful(self.level, reference)


@dataclass(frozen=True)
class Figures:
    results: Results
    seeds: Sequence[int]

    def of(self, method: str, case: Case, workers: str = "1") -> list[Result]:
        """A peer that was not run on these seeds stands by those that it was run on."""
        for seeds in (self.seeds, SEEDS if method in PEERS else []):
            runs = (Run(method, case.problem, case.level, s, workers).canonical() for s in seeds)
            if found := [self.results[run] for run in runs if run in self.results]:
                return found
        return []

    def cost(self, method: str, case: Case, workers: str = "1") -> float | None:
        """None if it was not run."""
        results = self.of(method, case, workers)
        return median(result.cost for result in results) if results else None

    def wall(self, method: str, case: Case, workers: str) -> float | None:
        results = self.of(method, case, workers)
        return median(r.wall + r.own_seconds / TRUTH_SECONDS for r in results) if results else None

    def best_peer(self, case: Case) -> tuple[float, str] | None:
        costs = [(self.cost(peer, case), peer) for peer in PEERS]
        return min(((cost, peer) for cost, peer in costs if cost is not None), default=None)


def number(value: float) -> str:
    return "never" if math.isinf(value) else f"{value:.{1 if value < 100 else 0}f}"


def solved_and_median(values: Iterable[float | None]) -> str:
    """A case that is not solved counts in the median, as infinite."""
    known = [value for value in values if value is not None]
    solved = sum(map(math.isfinite, known))
    return f"{solved}/{len(known)}; {number(median(known))}" if known else ""


def within_twice(pairs: Iterable[tuple[float | None, float | None]]) -> str:
    """Where neither solves a case, neither is behind."""
    known = [(own, other) for own, other in pairs if own is not None and other is not None]
    return f"{sum(own <= 2 * other for own, other in known)}/{len(known)}" if known else ""


def mean_cost(costs: Iterable[tuple[float | None, int]]) -> str:
    """The geometric mean of costs at their sizes. Not to solve counts as twice the budget."""
    known = [min(cost, 40 * (size + 1)) for cost, size in costs if cost is not None]
    return f"{geometric_mean(known):.2f}" if known else ""


def profile(costs: Iterable[tuple[float, int]]) -> tuple[list[float], list[float]]:
    """Moré and Wild's data profile: the share solved, by the cost in units of n + 1 truths."""
    scaled = sorted(cost / (size + 1) for cost, size in costs)
    steps = [cost for cost in scaled if math.isfinite(cost)]
    return steps, [k / len(scaled) for k in range(1, len(steps) + 1)]
