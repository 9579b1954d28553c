"""Single arguments, checked in Python's terms."""

from __future__ import annotations

import math
import numbers
import os
import re
import reprlib
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from fidgate import _values

SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def wrong(name: str, value: Any, cure: str) -> ValueError:
    return ValueError(f"{name} is {reprlib.repr(value)}. {cure}")


def floats(name: str, value: Any, cure: str) -> list[float]:
    """A number, or numbers in any container."""
    try:
        return _values.numbers_of(value)
    except TypeError:
        pass
    try:
        if not isinstance(value, (str, bytes, Mapping, set)):
            return [float(part) for part in value]
    except (TypeError, ValueError):
        pass
    raise wrong(name, value, cure)


def number(name: str, value: Any, cure: str = "Give a finite number") -> float:
    values = floats(name, value, cure)
    if len(values) != 1 or not math.isfinite(values[0]):
        raise wrong(name, value, cure)
    return values[0]


def whole(name: str, value: Any, least: int, cure: str) -> int:
    if not isinstance(value, numbers.Real) or float(value) < least or float(value) % 1 != 0:
        raise wrong(name, value, cure)
    return int(float(value))


def seed(value: Any) -> int:
    """A config's is not negative."""
    try:
        return int(value or 0) % 2**63
    except (TypeError, ValueError, OverflowError):
        raise wrong("seed", value, "Give a whole number") from None


def amount(name: str, value: float | str | timedelta) -> float:
    """A positive number, or a time in seconds."""
    text = str(value.total_seconds() if isinstance(value, timedelta) else value)
    found = re.fullmatch(r"([0-9.eE+-]+) ?([smhd]?)", text.strip())
    try:
        count = float(found[1]) if found else math.nan
    except ValueError:
        count = math.nan
    if not (found and 0 < count < math.inf):
        raise wrong(name, value, "Give a positive number, or a time such as '90m'")
    return count * SECONDS[found[2]]


def worker_count(workers: Any) -> int:
    if workers == -1:
        return cores()
    return whole("workers", workers, 1, "Give their number, or -1 for one per core")


def cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def fidelities(given: Any) -> list[float]:
    cure = "They must rise, with the truth last"
    levels = [1.0] if given is None else floats("fidelities", given, cure)
    rises = all(a < b for a, b in zip(levels, levels[1:]))
    if not (levels and rises and all(map(math.isfinite, levels))):
        raise wrong("fidelities", levels, cure)
    return levels


def prices(costs: Any, levels: list[float]) -> dict[float, float]:
    if costs is None:
        return {}
    cure = "Give a positive one per fidelity"
    values = floats("costs", costs, cure)
    if len(values) != len(levels) or not all(0 < price < math.inf for price in values):
        raise wrong("costs", values, cure)
    return dict(zip(levels, values))


def entries(name: str, given: Any, example: str) -> list[dict[str, Any]]:
    """A list of dicts as in a config, with only JSON's types in them, but for choices."""
    cure = f"Give a list of dicts, such as [{example}]"
    try:
        listed = [] if isinstance(given, (str, Mapping)) else list(given)
    except TypeError:
        listed = []
    if not listed or not all(isinstance(entry, Mapping) for entry in listed):
        raise wrong(name, given, cure)
    return [
        {
            key: value
            if "choices" in entry and key in ("choices", "start")
            else _plain(f"{name}[{index}][{key!r}]", value)
            for key, value in entry.items()
            if value is not None
        }
        for index, entry in enumerate(listed)
    ]


def _plain(name: str, value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, (list, tuple)):
        return [_plain(name, part) for part in value]
    if not isinstance(value, numbers.Real) or math.isnan(value):
        raise wrong(name, value, "Give a number, a text or a list, as in a config")
    return float(value)
