"""The user's function, between a line of request and a line of reply."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable, SupportsFloat, Union

Function = Callable[[Any, Any], Union[SupportsFloat, Iterable[SupportsFloat]]]
"""`function(x, fidelity)` gives one value, or one per output."""

FAILED = "nan"


def vector_type() -> Callable[[list[float]], Any]:
    """NumPy's array where that is installed, as SciPy's users expect; else the list."""
    try:
        import numpy
    except ImportError:
        return list
    return numpy.array


def parse(request: str) -> tuple[float, list[float]]:
    """A whole fidelity is an int, so that it can count cells or epochs."""
    word, *coordinates = request.split()
    fidelity = float(word)
    return int(fidelity) if fidelity.is_integer() else fidelity, [float(x) for x in coordinates]


def reply(outputs: list[float]) -> str:
    return " ".join(map(repr, outputs))
