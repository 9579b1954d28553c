"""Every call of a run goes through its meter, which writes the ledger and ends the run."""

from __future__ import annotations

import json
import math
from typing import TextIO

from speedup.ledger import Call
from speedup.memo import Memo
from speedup.problem import Point


class Spent(Exception):
    """The run's budget is spent."""


class Answered(Exception):
    """The run has reached the f at which it was to stop."""


class Meter:
    def __init__(self, memo: Memo, ledger: TextIO, budget: float, stop_at: float | None) -> None:
        self.memo, self.ledger, self.budget, self.stop_at = memo, ledger, budget, stop_at
        self.calls: list[Call] = []
        self.spent = 0.0

    def call(self, fidelity: float, x: Point) -> Call:
        """A remembered call is charged in full: it saves the machine's time, never a method's."""
        call = self.memo.call(fidelity, x)
        self.calls.append(call)
        self.spent += call.cost
        print(json.dumps(vars(call)), file=self.ledger, flush=True)
        if self.spent >= self.budget:
            raise Spent
        f = call.verified_f(self.memo.problem.truth)
        if self.stop_at is not None and f < math.inf and f <= self.stop_at:
            raise Answered
        return call
