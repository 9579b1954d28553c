"""What each call is charged."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Callable

from fidgate import _arguments

# The clock may not tick during a call, and a call that costs nothing spends no budget.
LEAST_SECONDS = 1e-6

Bill = dict[str, float]
"""A call's `cost` and `seconds`."""


class Till:
    def __init__(self, prices: dict[float, float], clock: Callable[[], float]) -> None:
        self._prices, self._clock = prices, clock
        self.start = float(clock())
        self._since: dict[int, float] = {}

    def elapsed(self) -> float:
        return float(self._clock()) - self.start

    def open(self, numbers: Iterable[int]) -> None:
        self._since.update(dict.fromkeys(numbers, self.elapsed()))

    def close(self, number: int) -> None:
        del self._since[number]

    def bill(self, number: int, fidelity: float, cost: float | None, seconds: float | None) -> Bill:
        if seconds is None:
            seconds = self.elapsed() - self._since[number]
        seconds = max(_checked("seconds", seconds), LEAST_SECONDS)
        cost = self._prices.get(fidelity, seconds) if cost is None else _checked("cost", cost)
        return {"cost": cost, "seconds": seconds}


def _checked(name: str, value: float) -> float:
    cure = "Give a number that is not negative"
    amount = _arguments.number(name, value, cure)
    if amount < 0:
        raise _arguments.wrong(name, value, cure)
    return amount
