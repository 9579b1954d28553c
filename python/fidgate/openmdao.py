"""A driver for OpenMDAO. This module alone needs that package."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import openmdao.api as om
from openmdao.core.driver import Driver, RecordingDebugging

from fidgate import _arguments, _function, _outputs
from fidgate._minimize import minimize
from fidgate._quantities import Quantity
from fidgate._result import OptimizeResult

__all__ = ["FidgateDriver"]

PASSED_ON = {
    "costs": "What a run is charged at each level, cheapest first, in place of its time.",
    "time": "A limit on wall time, in seconds or as a text such as '8h'.",
    "target": "Stop at a feasible objective this good, unscaled.",
    "seed": "Seeds the search.",
    "noisy": "The model is random.",
    "folder": "Where to keep the run, so that a later one goes on from it.",
    "workers": "Run the model in this many processes. The driver then records the last run alone.",
    "nomad": "False leaves out NOMAD's turns.",
}
TRUTHS_PER_VARIABLE = 20
"""The budget where the options give no limit."""


class FidgateDriver(Driver):  # type: ignore[misc]
    """Optimizes a model by way of cheaper versions of it, without derivatives.

        problem.driver = FidgateDriver(cheaper=coarse_problem, budget="10m")
        problem.driver = FidgateDriver(fidelity_input="cells", fidelities=[20, 400], budget="10m")

    It leaves the model at the best design, at the truth. Recorders get each run at the truth.

    Attributes:
        search: After a run, the result of `fidgate.minimize`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for feature in (
            "optimization",
            "inequality_constraints",
            "equality_constraints",
            "two_sided_constraints",
            "linear_constraints",
            "multiple_objectives",
            "integer_design_vars",
        ):
            self.supports[feature] = True
        self.supports["distributed_design_vars"] = False
        self.supports._read_only = True
        self.search: OptimizeResult | None = None
        self.fail = False

    def _declare_options(self) -> None:
        own = {
            "budget": "The seconds that the models may take in all, or with costs, in their unit.",
            "cheaper": "A Problem, set up, with the same variables; or a list, cheapest first.",
            "fidelity_input": "The name of the model's input that sets its fidelity.",
            "fidelities": "That input's values, rising, with the truth last.",
        }
        for name, meaning in {**own, **PASSED_ON}.items():
            self.options.declare(
                name, default=None, allow_none=True, desc=meaning, recordable=name != "cheaper"
            )
        self.options.declare(
            "tol", _outputs.TOLERANCE, lower=0.0, desc="How closely a scaled equality must hold."
        )
        self.options.declare(
            "disp", True, types=(bool, int), desc="Show the progress and the ending."
        )

    def _get_name(self) -> str:
        return "Fidgate"

    def check_relevance(self) -> None:
        """Only derivatives need a response to depend on a design variable."""

    def run(self) -> bool:
        """Return whether it failed, as OpenMDAO asks."""
        self.iter_count = 0
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        levels = _Levels(self)
        if not levels.design:
            raise RuntimeError(f"{self.msginfo}: the model has no design variables")
        variables = [entry for one in levels.design for entry in one.variables()]
        outputs = [entry for one in levels.goals for entry in one.goals()]
        outputs += [entry for one in levels.limited for entry in one.limited(self.options["tol"])]
        _tell_apart([*variables, *outputs])
        keywords = {
            name: self.options[name] for name in PASSED_ON if self.options[name] is not None
        }
        budget = self.options["budget"]
        if budget is None and not {"time", "target"} & set(keywords):
            if len(levels.fidelities) > 1 and "costs" not in keywords:
                raise ValueError(f"{self.msginfo}: with cheaper levels, set costs or a budget")
            prices = _arguments.prices(keywords.setdefault("costs", [1]), levels.fidelities)
            budget = TRUTHS_PER_VARIABLE * (len(variables) + 1) * prices[levels.fidelities[-1]]
        self.search = found = minimize(
            levels,
            variables=variables,
            outputs=outputs,
            fidelities=levels.fidelities,
            budget=budget,
            progress=None if self.options["disp"] else False,
            **keywords,
        )
        if found.status != 2:
            levels.end_at(found.x)
        else:
            levels.place(self._problem(), found.x, levels.fidelities[-1])
        self.fail = not found.success
        if self.options["disp"]:
            print(f"fidgate: {found.message} {found.nit} run(s) at the truth, {found.nfev} in all.")
        return self.fail

    def _run_truth(self) -> None:
        with RecordingDebugging(self._get_name(), self.iter_count, self):
            self.iter_count += 1
            self._run_solve_nonlinear()


class _Levels:
    """The model and its cheaper versions, as one function."""

    def __init__(self, driver: FidgateDriver) -> None:
        self._driver, self._truth, self._process = driver, driver._problem(), os.getpid()
        self.design, self.goals, self.limited = (
            [Quantity(driver, name, meta) for name, meta in group.items()]
            for group in (driver._designvars, driver._objs, driver._cons)
        )
        options, cheaper = driver.options, driver.options["cheaper"]
        self._input = options["fidelity_input"]
        self._cheaper = [cheaper] if isinstance(cheaper, om.Problem) else cheaper or []
        if not isinstance(self._cheaper, (list, tuple)) or not all(
            isinstance(problem, om.Problem) for problem in self._cheaper
        ):
            raise _arguments.wrong("cheaper", cheaper, "Give a Problem, or a list of them")
        if (self._input is None) != (options["fidelities"] is None) or (self._input and cheaper):
            raise ValueError("give either fidelity_input with fidelities, or cheaper")
        if self._truth.comm.size > 1:
            raise ValueError("FidgateDriver does not run under MPI. Use its option workers")
        numbered = range(1, len(self._cheaper) + 2)
        self.fidelities = _arguments.fidelities(options["fidelities"] if self._input else numbered)
        if self._input:
            self._truth.get_val(self._input)
        for problem in self._cheaper:
            problem.final_setup()
            for quantity in (*self.design, *self.goals, *self.limited):
                quantity.check(problem)
        if options["workers"] is not None and any(map(_records, (self._truth, *self._cheaper))):
            raise ValueError("workers cannot share a system's or a solver's recorder. Remove one")
        self._last: list[float] | None = None

    def __call__(self, x: Any, fidelity: float) -> list[Any]:
        is_truth = fidelity == self.fidelities[-1]
        problem = self._truth if is_truth or self._input else self._cheaper[int(fidelity) - 1]
        state = problem.model._outputs.asarray(copy=True)
        self.place(problem, x, fidelity)
        self._last = None if problem is self._truth else self._last
        # OpenMDAO would skip what no design variable affects, even if the fidelity does.
        everything = problem.model._relevance.active(False) if self._input else nullcontext()
        try:
            with everything:
                if is_truth and os.getpid() == self._process:
                    self._driver._run_truth()
                    self._last = list(x)
                else:
                    problem.model.run_solve_nonlinear()
        except Exception:
            # The next solve would start from the wreck of this one.
            problem.model._outputs.set_val(state)
            raise
        return [one.get(problem) for one in (*self.goals, *self.limited)]

    def place(self, problem: Any, x: Sequence[float], fidelity: float) -> None:
        first = 0
        for quantity in self.design:
            quantity.set(problem, x[first : first + quantity.size])
            first += quantity.size
        if self._input:
            problem.set_val(self._input, _function.level(fidelity))

    def end_at(self, x: Any) -> None:
        if self._last != list(x):
            self(x, self.fidelities[-1])


def _records(problem: Any) -> bool:
    systems = problem.model.system_iter(include_self=True, recurse=True)
    parts = (part for system in systems for part in (system, system.nonlinear_solver) if part)
    return any(part._rec_mgr.has_recorders() for part in parts)


def _tell_apart(entries: list[dict[str, Any]]) -> None:
    """A design variable may be a response too, and an objective may have a limit."""
    taken = set()
    for entry in entries:
        while entry["name"] in taken:
            entry["name"] += "'"
        taken.add(entry["name"])
