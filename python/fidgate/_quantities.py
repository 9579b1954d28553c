"""An OpenMDAO driver's design variables and responses, as the search's variables and outputs.

The search gets them in the driver's units, unscaled, since scale is its own business. Scaling
still says which way an objective goes, and how closely an equality must hold.
"""

from __future__ import annotations

import math
from typing import Any

import numpy

from fidgate import _outputs
from fidgate._variables import Entry

# OpenMDAO writes 1e30 for no bound.
NO_BOUND = 1e29


class Quantity:
    """A design variable, an objective or a constraint: some elements of a model's variable."""

    def __init__(self, driver: Any, name: str, meta: dict[str, Any]) -> None:
        self.name, self._meta, self._truth = name, meta, driver._problem()
        self._source = meta["source"]
        model = self._truth.model
        own = model._var_allprocs_abs2meta["output"].get(self._source)
        self._is_discrete = own is None
        self._units = meta["units"] or (own and own["units"])
        self._promoted = name
        if meta.get("alias"):
            listed = model.get_io_metadata("output", [], return_rel_names=False)
            self._promoted = listed[self._source]["prom_name"]
        self._indices = slice(None) if meta["indices"] is None else meta["indices"].as_array()
        self.size = self.get(self._truth).size
        # Before it had autoscalers, OpenMDAO kept bounds scaled.
        self._has_scaled_bounds = not hasattr(driver, "_autoscaler")
        self._scaler = self._each("scaler" if self._has_scaled_bounds else "total_scaler", 1.0)

    def get(self, problem: Any) -> Any:
        return self._whole(problem).ravel()[self._indices]

    def set(self, problem: Any, values: Any) -> None:
        whole = self._whole(problem)
        whole.flat[self._indices] = numpy.rint(values) if self._is_discrete else values
        value = whole.item() if self._is_discrete and whole.ndim == 0 else whole
        problem.set_val(self._name_in(problem), value, units=self._units)

    def check(self, problem: Any) -> None:
        """A cheaper problem must have it too."""
        try:
            size = self._whole(problem).size
        except KeyError:
            raise ValueError(f"the cheaper Problem has no variable {self._promoted!r}") from None
        if size != (wanted := self._whole(self._truth).size):
            raise ValueError(
                f"{self._promoted!r} has {size} value(s) in the cheaper Problem, and {wanted} in "
                "the model. Use the same control points in both, or an aggregate such as KSComp"
            )

    def variables(self) -> list[Entry]:
        entries = []
        for name, start, (low, high) in zip(self._names(), self.get(self._truth), self._limits()):
            if self._is_discrete:
                low, high = numpy.ceil(low), numpy.floor(high)
            entry = {"name": name, "bounds": [low, high], "start": min(max(start, low), high)}
            entries.append({**entry, "step": 1} if self._is_discrete else entry)
        return entries

    def goals(self) -> list[Entry]:
        return [
            {"name": name, "goal": "minimize" if scaler > 0 else "maximize"}
            for name, scaler in zip(self._names(), self._scaler)
        ]

    def limited(self, tolerance: float) -> list[Entry]:
        return [
            {"name": name, **_outputs.limited(low, high, tolerance / abs(scaler))}
            for name, scaler, (low, high) in zip(self._names(), self._scaler, self._limits())
        ]

    def _name_in(self, problem: Any) -> str:
        return str(self._source if problem is self._truth else self._promoted)

    def _whole(self, problem: Any) -> Any:
        return numpy.array(problem.get_val(self._name_in(problem), units=self._units))

    def _names(self) -> list[str]:
        whole = self._whole(self._truth)
        places = numpy.arange(whole.size)[self._indices]
        return [self.name if whole.size == 1 else f"{self.name}[{place}]" for place in places]

    def _each(self, key: str, default: float) -> Any:
        value = self._meta.get(key)
        return numpy.broadcast_to(numpy.ravel(default if value is None else value), self.size)

    def _limits(self) -> list[tuple[float, float]]:
        is_equality = self._meta.get("equals") is not None
        sides = []
        for key, none in (("lower", -math.inf), ("upper", math.inf)):
            side = self._each("equals" if is_equality else key, none)
            is_open = numpy.abs(side) >= NO_BOUND
            if self._has_scaled_bounds:
                side = side / self._scaler - self._each("adder", 0.0)
            sides.append(numpy.where(is_open, none, side).tolist())
        return list(zip(*sides))
