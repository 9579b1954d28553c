"""How far the search may go, and with what: the options of `fidgate solve`."""

from __future__ import annotations

from typing import Any

from fidgate import _arguments


class Limits:
    def __init__(self, budget: Any, time: Any, target: Any, workers: Any, nomad: Any) -> None:
        if budget is None and time is None and target is None:
            raise ValueError("budget is missing. Give at least one of budget, time and target")
        if not isinstance(nomad, (bool, str)):
            raise _arguments.wrong("nomad", nomad, "Give True, False or a version such as '4.6.0'")
        self.budget = None if budget is None else _arguments.amount("budget", budget)
        self.seconds = None if time is None else _arguments.amount("time", time)
        values = {
            "budget": self.budget,
            "time": self.seconds,
            "target": None if target is None else _arguments.number("target", target),
            "workers": None if workers is None else _arguments.worker_count(workers),
            "pynomad": nomad if isinstance(nomad, str) else None,
        }
        self.options = [f"--{name}={value}" for name, value in values.items() if value is not None]
        self.options += [] if nomad else ["--no-nomad"]
