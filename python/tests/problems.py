"""What the tests share."""

from __future__ import annotations

import tempfile
import unittest
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import fidgate

ROOT = Path(__file__).parents[2]
BOWL: dict[str, Any] = {
    "x0": [4, 3],
    "bounds": [(-5, 5), (None, 5)],
    "fidelities": [0.1, 1],
    "budget": 12,
    "costs": [0.02, 1],
    "nomad": False,
}


def bowl(x: Sequence[float], fidelity: float) -> tuple[float, list[float]]:
    """Its least is 1, at (1, 0)."""
    return x[0] ** 2 + x[1] ** 2 + (1 - fidelity) * (1 + 0.1 * x[0]), [1 - x[0]]


def minimize(function: Any = bowl, **changes: Any) -> fidgate.OptimizeResult:
    return fidgate.minimize(function, **{**BOWL, **changes})


class Recorded:
    """A function that keeps the fidelity and the point of each of its calls."""

    def __init__(self, function: Any = bowl) -> None:
        self.function = function
        self.calls: list[tuple[Any, ...]] = []

    def __call__(self, x: Sequence[float], fidelity: float, *args: Any) -> Any:
        self.calls.append((fidelity, *x))
        return self.function(x, fidelity, *args)


class InFolder(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
