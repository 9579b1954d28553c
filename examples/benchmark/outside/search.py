"""fidgate's search on the simulated clock, through `fidgate.Optimizer`."""

from __future__ import annotations

import math
import resource
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from outside.clock import Call, Clock, Over
from outside.problem import Problem, Vector

CHEAP, TRUTH = 1, 2
"""The fidelities."""
OPTIONS = "abcdefgh"
"""The text of a choice, by its number."""


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def statement(problem: Problem, tolerances: Vector) -> dict[str, Any]:
    """The problem in `Optimizer`'s keywords. Only the equalities are given their tolerances."""
    equalities = tolerances[problem.inequalities :].tolist()
    outputs = [
        *({"goal": "minimize"} for _ in range(problem.goals)),
        *({"at_most": 0} for _ in range(problem.inequalities)),
        *({"equals": 0, "tolerance": tolerance} for tolerance in equalities),
    ]
    starts, bounds = problem.start.tolist(), np.stack([problem.lower, problem.upper], 1).tolist()
    integrality = [k in problem.integers for k in range(problem.size)]
    if not problem.choices:
        return {"x0": starts, "bounds": bounds, "integrality": integrality, "outputs": outputs}
    variables = [
        {"choices": list(OPTIONS[: round(sides[1]) + 1]), "start": OPTIONS[round(start)]}
        if k < problem.choices
        else {"bounds": sides, "start": start, **({"step": 1} if is_integer else {})}
        for k, (start, sides, is_integer) in enumerate(zip(starts, bounds, integrality))
    ]
    return {"variables": variables, "outputs": outputs}


class Search:
    """All that the yardstick asks of an optimizer. A stand-in needs only `ask` and `tell`."""

    def __init__(self, optimizer: Any, clock: Clock) -> None:
        self.make, self.clock = optimizer, clock
        self.trials: dict[Call, Any] = {}
        self.own_seconds = 0.0
        """CPU time, with that of its processes."""

    @contextmanager
    def timed(self) -> Iterator[None]:
        began = time.process_time() + children_seconds()
        try:
            yield
        finally:
            self.own_seconds += time.process_time() + children_seconds() - began

    def run(self, keywords: dict[str, Any], with_cheap: bool = True) -> None:
        """Until the problem is solved, the budget is spent, or the optimizer is done."""
        clock, stack = self.clock, ExitStack()
        prices = {CHEAP: clock.cheap_price, TRUTH: 1} if with_cheap else {TRUTH: 1}
        with self.timed():
            self.optimizer = self.make(
                **keywords,
                fidelities=list(prices),
                costs=list(prices.values()),
                budget=clock.budget,
                seed=clock.seed,
                workers=clock.workers,
                clock=lambda: clock.now,
            )
            if hasattr(self.optimizer, "__exit__"):
                stack.enter_context(self.optimizer)
        try:
            with suppress(Over):
                while self.fill():
                    self.hear()
        finally:
            with self.timed():
                stack.close()

    def result(self, keywords: dict[str, Any]) -> Any:
        """Run it, and return the optimizer's own answer."""
        self.run(keywords)
        return self.optimizer.result()

    def fill(self) -> bool:
        """Give every free worker a trial, if there is one. Return whether any is out."""
        while True:
            with self.timed():
                trials = self.optimizer.ask(self.clock.free)
            for trial in trials:
                x = np.array(
                    [OPTIONS.index(v) if isinstance(v, str) else v for v in trial.x], float
                )
                call = self.clock.begin(x, trial.fidelity == TRUTH, getattr(trial, "seed", 0))
                self.trials[call] = trial
            if not self.cancel_unwanted():
                return bool(self.trials)

    def cancel_unwanted(self) -> bool:
        unwanted: list[Any] = getattr(self.optimizer, "unwanted", list)()
        calls = [call for call, trial in self.trials.items() if trial in unwanted]
        for call in calls:
            cost = self.clock.cancel(call)
            with self.timed():
                self.optimizer.cancel(self.trials.pop(call), cost=cost)
        return bool(calls)

    def hear(self) -> None:
        wake = getattr(self.optimizer, "wake", None)
        call = self.clock.wait(wake if wake and wake > self.clock.now else math.inf)
        if call:
            outputs = None if call.outputs is None else call.outputs.tolist()
            with self.timed():
                self.optimizer.tell(self.trials.pop(call), outputs, cost=call.price)
