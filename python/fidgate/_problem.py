"""What is to be optimized, as a config states it."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Callable

from fidgate import _arguments, _outputs, _values
from fidgate._arguments import wrong
from fidgate._dialogue import Message, encoded
from fidgate._known import Known
from fidgate._variables import Entry, Variables, name_all

Names = Mapping[str, Sequence[str]]


@dataclass
class Problem:
    variables: Variables
    fidelities: list[float]
    prices: dict[float, float]
    seed: int
    noisy: bool
    known: Known
    outputs: list[Entry] | None = None
    """Unknown until something shows their number."""
    data: list[Message] = field(default_factory=list)

    @property
    def output_names(self) -> list[str | None]:
        return [entry.get("name") for entry in self.outputs or ()]

    def read(self, result: Any) -> list[float]:
        count = None if self.outputs is None else len(self.outputs)
        return _values.outputs_of(result, count, self.output_names)

    def config(self) -> dict[str, Any]:
        return {
            "variables": self.variables.entries,
            "outputs": self.outputs or _outputs.usual(1),
            **({"constraints": self.known.linear} if self.known.linear else {}),
            "fidelities": self.fidelities,
            "seed": self.seed,
            **({"noisy": True} if self.noisy else {}),
        }

    def add_data(self, data: Iterable[Any]) -> None:
        """Rows of `(x, fidelity, outputs)`, with a cost after them if it is known."""
        cure = "Give (x, fidelity, outputs)"
        if not isinstance(data, Iterable) or isinstance(data, (str, Mapping)):
            raise wrong("data", data, f"{cure} for each result, in a list")
        for index, row in enumerate(data):
            name = f"data[{index}]"
            parts = list(row) if isinstance(row, (tuple, list)) else []
            if len(parts) == 2 and len(self.fidelities) == 1:
                parts.insert(1, None)
            if len(parts) not in (3, 4):
                raise wrong(name, row, cure)
            x, level, result, *cost = parts
            level = self.fidelities[-1] if level is None else level
            fidelity = _arguments.number(f"{name}'s fidelity", level)
            if fidelity not in self.fidelities:
                raise wrong(f"{name}'s fidelity", level, f"Give one of {self.fidelities}")
            try:
                outputs = self.read(result)
            except (_values.WrongType, _values.WrongCount) as error:
                raise ValueError(f"{name}: {error}") from None
            self.outputs = self.outputs or _outputs.usual(len(outputs))
            point = self.variables.point(f"{name}'s x", x)
            entry = {"x": point, "fidelity": fidelity, "outputs": encoded(outputs)}
            price = _arguments.number(f"{name}'s cost", cost) if cost else self.prices.get(fidelity)
            self.data.append(entry if price is None else {**entry, "cost": price})


def names_of(names: Any) -> Names:
    if names is None:
        return {}
    if not isinstance(names, Mapping) or not set(names) <= {"variables", "outputs"}:
        raise wrong("names", names, "Give a dict with a list for 'variables', 'outputs' or both")
    return {kind: words if isinstance(words, str) else list(words) for kind, words in names.items()}


def is_count(constraints: Any) -> bool:
    return isinstance(constraints, numbers.Real)


def outputs_of(
    outputs: Any,
    constraints: Any,
    stored: Callable[[], list[Entry] | None],
    names: Sequence[str] | None,
) -> list[Entry] | None:
    """From the first of these that says what they are."""
    if outputs is not None and is_count(constraints):
        raise ValueError("outputs says which are constraints. Leave out their number, constraints")
    if outputs is not None:
        entries = _outputs.stated(outputs)
    elif is_count(constraints):
        count = _arguments.whole("constraints", constraints, 0, "Give their number")
        entries = _outputs.usual(1 + count)
    elif (earlier := stored()) or names:
        entries = earlier or _outputs.usual(len(names or ()))
    else:
        return None
    name_all(entries, "outputs", names)
    return entries
