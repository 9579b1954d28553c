"""One run: a method on a problem with one cheap level, one seed and some workers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from outside import peers
from outside.catalogue import CATALOGUE
from outside.clock import Call, Clock, two_levels
from outside.levels import Levels
from outside.peers import PEERS
from outside.reference import references
from outside.search import Search, statement

SEARCH, SEARCH_ON_TRUTH = "search", "search-truth"
SEARCH_EACH = "search-each"
"""One search for each combination of choices, each with just the cost that the best one needs."""
METHODS = [SEARCH, SEARCH_ON_TRUTH, SEARCH_EACH, *PEERS]
BUDGET = 20
"""In truths, for each variable and for one more."""
OPTUNA_TIMES = 3
"""It gets that many budgets, so that a third of its cost can be told from more."""
NO_LEVEL = "none"
ENOUGH = "n+1"
"""As many workers as a point and its differences take."""


@dataclass(frozen=True)
class Run:
    method: str
    problem: str
    level: str
    seed: int
    workers: str = "1"

    def canonical(self) -> Run:
        """Runs that cannot differ are one run. A seed moves only the times of SciPy's calls."""
        if self.method in (SEARCH, SEARCH_EACH, "cobyqa-2", "slsqp-2"):
            return self
        seed = 1 if self.method in ("cobyqa", "slsqp") and self.workers == "1" else self.seed
        return replace(self, level=NO_LEVEL, seed=seed)


@dataclass(frozen=True)
class Result:
    cost: float
    """To solve; infinite if it did not."""
    wall: float
    """To solve, without the method's own time."""
    truths: int = 0
    cheap: int = 0
    cancelled: int = 0
    own_seconds: float = 0
    gap: float = math.inf
    """Of the best feasible truth: its share of the way from the optimum to the start's f."""


def make(run: Run, optimizer: Any = None, stalls: float = 0, trace: bool = False) -> Result:
    problem, reference = CATALOGUE[run.problem].load(), references()[run.problem]
    gaps = [math.inf]

    def watch(clock: Clock, call: Call) -> None:
        outputs, text = call.outputs, "failed"
        if outputs is not None and (call.is_truth or trace):
            gap = (outputs[0] - reference.f) / reference.way
            if call.is_truth and reference.is_feasible(problem, outputs):
                gaps.append(float(gap))
            excess = (problem.violations(outputs) / reference.scales[1:]).max(initial=0)
            text = f"gap {gap:10.3g}  violation {excess:8.2g}"
        if trace:
            away = np.abs(
                (call.x - reference.x[-len(call.x) :]) / problem.width[-len(call.x) :]
            ).max()
            level = "TRUTH" if call.is_truth else "cheap"
            print(f"{clock.now:8.2f} {clock.cost:8.2f} {level} {text}  from the optimum {away:.3g}")

    has_level = run.level != NO_LEVEL
    cheap = Levels(problem, reference, run.seed).named(run.level) if has_level else problem.truth
    clock = Clock(
        two_levels(problem.truth, cheap),
        problem.cheap_cost,
        budget=BUDGET * (problem.size + 1) * (OPTUNA_TIMES if run.method == "optuna" else 1),
        workers=problem.size + 1 if run.workers == ENOUGH else int(run.workers),
        seed=run.seed,
        stalls=stalls,
        is_solved_by=lambda outputs: reference.is_solved_by(problem, outputs),
        watch=watch,
    )
    search, times = Search(optimizer, clock), 1
    if run.method in PEERS:
        peers.run(run.method, problem, reference, clock)
    elif run.method == SEARCH_EACH:
        times, simulate = (
            math.prod(round(n) + 1 for n in problem.upper[: problem.choices]),
            clock.simulate,
        )
        best = reference.x[: problem.choices]
        clock.simulate = lambda call: simulate(replace(call, x=np.concatenate([best, call.x])))
        search.run(statement(problem.without_choices(), reference.tolerances))
    else:
        search.run(statement(problem, reference.tolerances), has_level)
    cost, wall = (times * clock.cost, times * clock.now) if clock.solved else (math.inf, math.inf)
    calls = clock.truths, len(clock.ended) - clock.truths, clock.cancelled
    return Result(cost, wall, *calls, search.own_seconds, min(gaps))
