"""Workers on a simulated clock. Time and cost are both in truths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

from outside.problem import Simulator, Vector, chance

SPREAD = 10
"""The slowest point of a level takes this many times as long as its quickest."""


class Over(Exception):
    """The run has solved its problem, or spent its budget."""


@dataclass(eq=False)
class Call:
    x: Vector
    is_truth: bool
    price: float
    began: float
    ends: float
    draw: int = 0
    """The seed of a random simulator."""
    outputs: Vector | None = None

    def charge(self, now: float) -> float:
        """Its price for the share that it has run. One that never ends pays for its time."""
        if math.isinf(self.ends):
            return now - self.began
        return self.price * min(1, (now - self.began) / (self.ends - self.began))


def pace(*point: object) -> float:
    """A call's time over its price: log-uniform, with a mean of 1."""
    return float(SPREAD ** chance("pace", *point) * math.log(SPREAD) / (SPREAD - 1))


def two_levels(truth: Simulator, cheap: Simulator) -> Callable[[Call], Vector | None]:
    return lambda call: (truth if call.is_truth else cheap)(call.x)


@dataclass
class Clock:
    simulate: Callable[[Call], Vector | None]
    cheap_price: float
    budget: float
    workers: int = 1
    seed: int = 0
    stalls: float = 0
    """The share of calls that never end, the first few aside."""
    is_solved_by: Callable[[Vector | None], bool] | None = None
    watch: Callable[[Clock, Call], None] | None = None

    def __post_init__(self) -> None:
        self.now = self.paid = 0.0
        self.running: list[Call] = []
        self.ended: list[Call] = []
        self.truths = self.cancelled = 0
        self.solved = False

    @property
    def cost(self) -> float:
        """The calls that are still running count for what they have run."""
        return self.paid + sum(call.charge(self.now) for call in self.running)

    @property
    def free(self) -> int:
        return self.workers - len(self.running)

    def begin(self, x: Vector, is_truth: bool, draw: int = 0) -> Call:
        if not self.free:
            raise ValueError(f"more calls than the {self.workers} workers")
        price = 1 if is_truth else self.cheap_price
        time = price * pace(self.seed, x)
        if self.truths > 1 and chance("stall", self.seed, is_truth, x) < self.stalls:
            time = math.inf
        self.running.append(Call(x, is_truth, price, self.now, self.now + time, draw))
        return self.running[-1]

    def cancel(self, call: Call) -> float:
        """Return what it is charged."""
        self.running.remove(call)
        self.paid += call.charge(self.now)
        self.cancelled += 1
        return call.charge(self.now)

    def wait(self, until: float = math.inf) -> Call | None:
        """The next call to end, if one does by then. One that overruns the budget earns nothing."""
        call = min(self.running, key=lambda call: call.ends)
        if math.isinf(min(call.ends, until)):
            raise Over
        self.now = max(self.now, min(call.ends, until))
        if self.cost > self.budget * (1 + 1e-9):
            raise Over
        if call.ends > until:
            return None
        self.running.remove(call)
        self.paid += call.price
        self.truths += call.is_truth
        self.ended.append(call)
        call.outputs = self.simulate(call)
        if self.watch:
            self.watch(self, call)
        if call.is_truth and self.is_solved_by and self.is_solved_by(call.outputs):
            self.solved = True
            raise Over
        return call

    def run_all(self, points: Sequence[Vector], is_truth: bool) -> list[Vector | None]:
        """Side by side, as far as the workers go, and until the last has ended."""
        calls = []
        for x in points:
            if not self.free:
                self.wait()
            calls.append(self.begin(x, is_truth))
        while self.running:
            self.wait()
        return [call.outputs for call in calls]
