"""What the user's function is given."""

from __future__ import annotations

from typing import Any, Callable

Function = Callable[[Any, Any], Any]
"""`function(x, fidelity)` gives one value, or one per output."""


def vector_type() -> Callable[[list[Any]], Any]:
    """NumPy's array where that is installed, as SciPy's users expect; else the list."""
    try:
        import numpy
    except ImportError:
        return list
    return numpy.array


def level(fidelity: float) -> float:
    """A whole fidelity is an int, so that it can count cells or epochs."""
    return int(fidelity) if float(fidelity).is_integer() else fidelity
