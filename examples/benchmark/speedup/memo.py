"""Measures a call once, and remembers it for every run: it then costs the same in all of them."""

from __future__ import annotations

import contextlib
import json
import math
import resource
import sqlite3
import time
from pathlib import Path

from speedup.ledger import Call
from speedup.problem import Point, Problem, SimulationFailed


def cpu_seconds() -> float:
    """Of this process, and of the children that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def measure(problem: Problem, fidelity: float, x: Point) -> Call:
    start = cpu_seconds()
    try:
        outputs = [float(value) for value in problem.simulate(x, fidelity)]
    except SimulationFailed:
        outputs = [math.nan]
    cost = round(cpu_seconds() - start, 6)
    return Call(fidelity, list(x), outputs if all(map(math.isfinite, outputs)) else None, cost)


class Memo:
    """Several processes may share one. If two measure the same call, the first to end is kept."""

    def __init__(self, folder: Path, problem: Problem) -> None:
        self.problem = problem
        self.warm: set[float] = set()
        self.database = sqlite3.connect(folder / "memo.sqlite", timeout=600, isolation_level=None)
        self.database.execute("PRAGMA synchronous = OFF")
        self.database.execute(
            "CREATE TABLE IF NOT EXISTS calls (key TEXT PRIMARY KEY, result TEXT) WITHOUT ROWID"
        )

    def call(self, fidelity: float, x: Point) -> Call:
        fidelity, x = float(fidelity), [float(value) for value in x]
        key = json.dumps([fidelity, x])
        select = "SELECT result FROM calls WHERE key = ?"
        row = self.database.execute(select, [key]).fetchone()
        if row is None:
            self.warm_up(fidelity)
            call = measure(self.problem, fidelity, x)
            result = json.dumps([call.outputs, call.cost])
            self.database.execute("INSERT OR IGNORE INTO calls VALUES (?, ?)", [key, result])
            row = self.database.execute(select, [key]).fetchone()
        return Call(fidelity, x, *json.loads(row[0]))

    def warm_up(self, fidelity: float) -> None:
        """A library's first call loads its code and its model. No point is charged for that."""
        if fidelity not in self.warm and not self.problem.statements:
            self.warm.add(fidelity)
            with contextlib.suppress(SimulationFailed):
                self.problem.simulate(self.problem.starts["feasible"], fidelity)
