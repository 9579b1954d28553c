"""The variables: from `x0` and `bounds` or from `variables`, to a config's entries and back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from fidgate import _arguments, _function
from fidgate._arguments import wrong

Entry = dict[str, Any]


class Variables:
    """A point is in the dialogue's terms, with a choice as its text. An `x` is in the user's."""

    def __init__(
        self,
        x0: Any,
        bounds: Any,
        integrality: Any,
        variables: Any,
        names: Sequence[str] | None,
    ) -> None:
        if variables is None:
            self.entries = _of_box(x0, bounds, integrality)
        elif x0 is None and bounds is None and integrality is None:
            self.entries = _arguments.entries("variables", variables, "{'bounds': [0, 1]}")
        else:
            raise ValueError(
                "variables stands in place of x0, bounds and integrality. Give each variable its "
                "'start', 'bounds' and 'step'"
            )
        self._choices: dict[int, dict[str, Any]] = {}
        for index, entry in enumerate(self.entries):
            if isinstance(entry.get("bounds"), list):
                entry["bounds"] = _with_nulls(entry["bounds"])
            if "choices" in entry:
                self._choices[index] = _by_text(f"variables[{index}]['choices']", entry["choices"])
                entry["choices"] = list(self._choices[index])
                if "start" in entry:
                    entry["start"] = self._text(
                        index, entry["start"], f"variables[{index}]['start']"
                    )
        name_all(self.entries, "variables", names)
        self._vector = list if self._choices else _function.vector_type()

    def x(self, point: Iterable[Any]) -> Any:
        return self._vector(self.values(point))

    def values(self, point: Iterable[Any]) -> list[Any]:
        choices = self._choices
        return [choices[k][part] if k in choices else float(part) for k, part in enumerate(point)]

    def point(self, name: str, x: Any) -> list[Any]:
        cure = f"Give a finite value for each of the {len(self.entries)} variable(s)"
        if hasattr(x, "keys") and all(entry.get("name") in x for entry in self.entries):
            x = [x[entry["name"]] for entry in self.entries]
        try:
            values = list(x) if self._choices else _arguments.floats(name, x, cure)
        except TypeError:
            raise wrong(name, x, cure) from None
        if len(values) != len(self.entries):
            raise wrong(name, x, cure)
        return [
            self._text(k, value, name)
            if k in self._choices
            else _arguments.number(name, value, cure)
            for k, value in enumerate(values)
        ]

    def start(self) -> Any:
        """The start, with a value within its bounds for a variable that has none."""
        return self.x(entry.get("start", _within(entry)) for entry in self.entries)

    def _text(self, index: int, value: Any, name: str) -> str:
        choices = self._choices[index]
        for text, choice in choices.items():
            if text == str(value) or (choice == value) is True:
                return text
        raise ValueError(f"{name} has {value!r}, which is none of the choices {list(choices)}")


def name_all(entries: list[Entry], kind: str, names: Sequence[str] | None) -> None:
    if names is None or len(names) == 0:
        return
    if isinstance(names, str) or len(names) != len(entries):
        raise wrong(f"names[{kind!r}]", names, f"Give {len(entries)}: one for each of the {kind}")
    for entry, name in zip(entries, names):
        entry["name"] = name


def _of_box(x0: Any, bounds: Any, integrality: Any) -> list[Entry]:
    cure = "Give a finite value per variable"
    if x0 is None and bounds is None:
        raise ValueError("x0 and bounds are missing. Give either or both, or variables")
    start = None if x0 is None else _arguments.floats("x0", x0, cure)
    if start is not None and not (start and all(map(math.isfinite, start))):
        raise wrong("x0", start, cure)
    pairs = pairs_of(bounds, None if start is None else len(start))
    count = len(pairs if start is None else start)
    try:
        integers = [False] * count if integrality is None else [bool(i) for i in integrality]
    except TypeError:
        integers = [bool(integrality)] * count
    for name, values in (("bounds", pairs), ("integrality", integers)):
        if len(values) != count:
            raise ValueError(f"{name} has {len(values)} entries, for {count} variable(s) in x0")
    entries = []
    for index, (low, high) in enumerate(pairs):
        if not low <= high:
            raise wrong(f"bounds[{index}]", (low, high), "Give the lower one first")
        entry: Entry = {}
        if start is not None:
            x = entry["start"] = start[index]
            if not low <= x <= high:
                raise ValueError(f"x0[{index}] is {x}, outside its bounds ({low}, {high})")
            if integers[index] and not x.is_integer():
                raise ValueError(f"x0[{index}] is {x}, but integrality makes it an integer")
        elif math.isinf(low) or math.isinf(high):
            raise ValueError(f"x0 is missing, and bounds[{index}] is open. Give x0, or close it")
        if integers[index]:
            entry["step"] = 1
            low = math.ceil(low) if math.isfinite(low) else low
            high = math.floor(high) if math.isfinite(high) else high
        entries.append({"bounds": [low, high], **entry})
    return entries


def pairs_of(bounds: Any, count: int | None) -> list[tuple[float, float]]:
    """From pairs with None for no bound, from SciPy's `Bounds`, or from None."""
    if bounds is None:
        return [(-math.inf, math.inf)] * (count or 0)
    cure = "Give a pair (lower, upper) per variable"
    if hasattr(bounds, "lb"):
        sides = [_arguments.floats("bounds", side, cure) for side in (bounds.lb, bounds.ub)]
        count = max(map(len, sides)) if count is None else count
        return list(zip(*(side * count if len(side) == 1 else side for side in sides)))
    try:
        return [
            (-math.inf if low is None else float(low), math.inf if high is None else float(high))
            for low, high in bounds
        ]
    except (TypeError, ValueError):
        raise wrong("bounds", bounds, cure) from None


def _with_nulls(bounds: list[Any]) -> list[Any]:
    """The largest floats stand for no bound too."""
    return [None if isinstance(side, float) and abs(side) > 1e307 else side for side in bounds]


def _by_text(name: str, choices: Any) -> dict[str, Any]:
    cure = "Give a list of values whose str() differ"
    try:
        listed = [] if isinstance(choices, (str, set, frozenset)) else list(choices)
    except TypeError:
        listed = []
    texts = {getattr(choice, "__name__", None) or str(choice): choice for choice in listed}
    if not listed or len(texts) != len(listed):
        raise wrong(name, choices, cure)
    return texts


def _within(entry: Entry) -> Any:
    if "choices" in entry:
        return entry["choices"][0]
    sides = [side for side in entry.get("bounds", ()) if isinstance(side, (int, float))]
    return sum(sides) / len(sides) if sides else 0.0
