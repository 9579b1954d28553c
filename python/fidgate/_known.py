"""Constraints that are known and free, so that no simulation need break one."""

from __future__ import annotations

import math
from typing import Any

from fidgate import _constraints, _outputs
from fidgate._constraints import Limits
from fidgate._variables import Variables


class Known:
    def __init__(self, constraints: Any, variables: Variables) -> None:
        self._variables = variables
        self.linear, self._functions = _constraints.read(constraints, len(variables.entries))
        # A first call shows how many values each has. An exception in it is the caller's to see.
        self._limits = [
            function.limits(len(function.values(variables.start()))) for function in self._functions
        ]
        self.nonlinear: list[Limits] = [one for limits in self._limits for one in limits if one]
        self._troubled: set[str] = set()
        self._news: list[str] = []

    def news(self) -> list[str]:
        """A warning for each constraint that has just raised its first exception."""
        news, self._news = self._news, []
        return news

    def violation(self, point: list[Any]) -> float:
        """The largest, or 0."""
        sums = [
            math.fsum(a * x for a, x in zip(row["coefficients"], point) if a) for row in self.linear
        ]
        excesses = _outputs.excesses(self.linear + self.nonlinear, sums + self.evaluate(point))
        return _outputs.largest(excesses)

    def evaluate(self, point: list[Any]) -> list[float]:
        """A value for each of `nonlinear`. Where there is none, the constraint is broken."""
        row = []
        for function, limits in zip(self._functions, self._limits):
            try:
                values = function.values(self._variables.x(point))
                if len(values) != len(limits):
                    raise ValueError(f"it gave {len(values)} values, and before {len(limits)}")
            except Exception as error:  # noqa: BLE001  Such as a root of a negative number.
                values = [math.nan] * len(limits)
                if function.name not in self._troubled:
                    self._troubled.add(function.name)
                    self._news.append(
                        f"{function.name} raised {error!r} at {point}, so it counts as broken there"
                    )
            row += [value for value, sides in zip(values, limits) if sides]
        return row
