"""What the suite must know of a problem."""

from __future__ import annotations

import ast
import hashlib
import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Callable

Point = Sequence[float]


class SimulationFailed(Exception):
    """The simulator has no answer for this point. That is a fact about the point, and is kept."""


@dataclass(frozen=True)
class Variable:
    name: str
    lower: float
    upper: float
    integer: bool = False


@dataclass(frozen=True)
class Problem:
    name: str
    variables: Sequence[Variable]
    constraints: Sequence[str]
    fidelities: Sequence[float]
    """Rising, with the truth last."""
    simulate: Callable[[Point, float], list[float]]
    """The objective, to minimize, then the constraints, which hold at 0 and below."""
    starts: dict[str, Point]
    """By the last word of a set-up: `feasible`, `infeasible` or `shipped`."""
    statements: dict[str, list[str]] = field(default_factory=dict)
    """For a problem that comes with parameter files: its set-ups, and the lines of each."""
    config: dict[str, Any] = field(default_factory=dict)
    """Further keys of fidgate's config."""
    objectives: int = 1
    """With several, they come first, and the problem is front.py's."""

    @property
    def truth(self) -> float:
        return self.fidelities[-1]

    @property
    def cheapest(self) -> float:
        return self.fidelities[0]

    def digest(self) -> str:
        """Changes with the code of the problem's file, but not with its comments or layout."""
        module = inspect.getmodule(self.simulate)
        assert module is not None
        tree = ast.parse(inspect.getsource(module))
        for node in ast.walk(tree):
            if isinstance(node, (ast.Module, ast.FunctionDef)) and ast.get_docstring(node):
                del node.body[0]
        text = "\n".join([ast.unparse(tree), *chain(*self.statements.values())])
        return hashlib.sha256(text.encode()).hexdigest()[:10]
