"""One file per problem. Each is imported only when it is wanted, since it imports its simulator."""

from __future__ import annotations

import importlib
from pathlib import Path

from speedup.problem import Problem

SUITE = ["yagi", "bracket", "supply", "network", "rover", "cracker"]
TWO_OBJECTIVES = ["stiff_bracket", "quiet_yagi"]
SHIPPED = {"solar2": "solar", "solar3": "solar", "solar4": "solar", "styrene": "styrene"}
"""Problems that others publish with a parameter file, and the program of each."""


def load(name: str) -> Problem:
    problem: Problem = importlib.import_module(f"{__name__}.{name}").PROBLEM
    return problem


def load_shipped(name: str, home: Path) -> Problem:
    """`home` is the authors' repository, with its programs built."""
    problem: Problem = importlib.import_module(f"{__name__}.{SHIPPED[name]}").load(name, home)
    return problem
