"""A custom method for `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Callable

from fidgate import _arguments, _constraints, _function, _outputs, _values, _variables
from fidgate._bill import LEAST_SECONDS
from fidgate._constraints import Nonlinear
from fidgate._minimize import minimize
from fidgate._result import OptimizeResult

PASSED_ON = (
    "time",
    "target",
    "seed",
    "noisy",
    "integrality",
    "folder",
    "workers",
    "executor",
    "nomad",
)
TRUTHS_PER_VARIABLE = 50
"""The limit where the options give none."""
MOST_TRUTHS_PER_VARIABLE = 500
"""The limit beside a budget in seconds, which a quick function would take for ever to spend."""
STOPPED_BY_CALLBACK = 99


def scipy_method(
    fun: Callable[..., Any],
    x0: Iterable[float],
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    *,
    fidelities: Iterable[float] | None = None,
    budget: float | str | None = None,
    costs: Iterable[float] | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    disp: bool = False,
    **options: Any,
) -> Any:
    """For `scipy.optimize.minimize(fun, x0, method=fidgate.scipy_method, options={...})`.

    Nonlinear constraints count as part of the simulation, unless they have `keep_feasible`. Those
    that do, and linear ones, are known and free. Derivatives are not used.

    Options:
        fidelities: The call becomes `fun(x, fidelity, *args)`. So does a constraint's, if it needs
            one more argument or has one named `fidelity`.
        maxiter, maxfev: Limits on the truths, and on all calls. Both are looked at after a truth.
        tol: How closely an equality must hold.
        disp: Show the progress and the result.
        budget, costs, time, target, seed, noisy, integrality, folder, workers, executor, nomad: As
            for `fidgate.minimize`.
    """
    import numpy
    import scipy.optimize  # type: ignore[import-untyped]

    if unknown := [name for name in options if name not in PASSED_ON]:
        said = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(said, scipy.optimize.OptimizeWarning, stacklevel=3)
    keywords = {name: value for name, value in options.items() if name in PASSED_ON}
    start = _arguments.floats("x0", x0, "Give a finite value per variable")
    # SciPy's methods move a start into its bounds, and `basinhopping` counts on that.
    pairs = _variables.pairs_of(bounds, len(start))
    start[: len(pairs)] = [min(max(x, low), high) for x, (low, high) in zip(start, pairs)]
    levels = _arguments.fidelities(fidelities)
    known, dear = [], []
    for name, one in _constraints.each(() if constraints is None else constraints):
        if _constraints.is_linear(one) or numpy.any(getattr(one, "keep_feasible", False)):
            known.append(one)
        else:
            dear.append(_constraints.nonlinear(name, one))
    simulation = _Simulation.of(fun, args, dear, has_levels=fidelities is not None)

    watch = _Watch(callback, scipy.optimize.OptimizeResult, maxiter, maxfev, len(start))
    is_limited = any(limit is not None for limit in (budget, *map(options.get, ("time", "target"))))
    if not is_limited and (costs is not None or len(levels) == 1):
        costs = [1.0] if costs is None else costs
        truths = maxiter or maxfev or TRUTHS_PER_VARIABLE * (len(start) + 1)
        budget = truths * _arguments.prices(costs, levels)[levels[-1]]
    elif not is_limited:
        raise ValueError("options has fidelities, so it needs costs, or a budget in seconds")
    prices = _arguments.prices(costs, levels)

    outputs: list[dict[str, Any]] = [{"goal": "minimize"}]
    if dear:
        # Only a call shows how many values each constraint has.
        begin = time.perf_counter()
        parts = simulation(numpy.array(start), _function.level(levels[0]))
        price = prices.get(levels[0], max(time.perf_counter() - begin, LEAST_SECONDS))
        tolerance = _outputs.TOLERANCE if tol is None else tol
        for constraint, values in zip(dear, parts[1:]):
            for sides in constraint.limits(len(values)):
                outputs.append(
                    _outputs.limited(sides.get("at_least"), sides.get("at_most"), tolerance)
                )
        keywords["data"] = [(start, levels[0], parts, price)]
        watch.first = {"nfev": 1, "nit": int(len(levels) == 1), "cost": price}
        if budget is not None:
            whole = _arguments.amount("budget", budget)
            budget = max(whole - price, math.ulp(whole))
    found = minimize(
        simulation,
        start,
        bounds,
        levels,
        budget,
        costs=costs,
        outputs=outputs,
        constraints=known,
        callback=watch,
        progress=bool(disp),
        **keywords,
    )
    result = watch.converted(found)
    result.update(watch.ending)
    if disp:
        print(result)
    return result


@dataclass(frozen=True)
class _Simulation:
    """The objective and the dear constraints, as one function."""

    functions: list[tuple[Nonlinear, bool]]
    """Each with whether it takes the fidelity."""
    has_gradient: bool

    @classmethod
    def of(
        cls, fun: Callable[..., Any], args: tuple[Any, ...], dear: list[Nonlinear], has_levels: bool
    ) -> _Simulation:
        # For `jac=True` SciPy keeps the last value by `x` alone, whatever its fidelity was.
        has_gradient = type(fun).__name__ == "MemoizeJac"
        objective = Nonlinear("fun", vars(fun)["fun"] if has_gradient else fun, [], [], tuple(args))
        others = [(one, has_levels and _takes_fidelity(one)) for one in dear]
        return cls([(objective, has_levels), *others], has_gradient)

    def __call__(self, x: Any, fidelity: float) -> list[list[float]]:
        (objective, has_levels), *others = self.functions
        value = objective.function(x.copy(), *[fidelity][:has_levels], *objective.args)
        f = _values.numbers_of(value[0] if self.has_gradient else value)
        if len(f) != 1:
            raise _values.WrongCount(f"fun returned {len(f)} values. It must return a scalar")
        return [f, *(one.values(x.copy(), *[fidelity][:takes]) for one, takes in others)]


def _takes_fidelity(constraint: Nonlinear) -> bool:
    """A spare parameter with a default, as in `lambda x, i=i: ...`, is not for the fidelity."""
    try:
        signature = inspect.signature(constraint.function)
    except (TypeError, ValueError):
        return False
    try:
        signature.bind(None, *constraint.args)
    except TypeError:
        return True
    return list(signature.parameters)[1:2] == ["fidelity"]


class _Watch:
    """Calls SciPy's callback after each truth, and keeps to the limits on calls."""

    def __init__(
        self,
        callback: Callable[..., Any] | None,
        result_type: Any,
        maxiter: int | None,
        maxfev: int | None,
        dimension: int,
    ) -> None:
        self._callback, self._result_type = callback, result_type
        cure = "Give a positive whole number"
        limits = {"nit": ("maxiter", maxiter), "nfev": ("maxfev", maxfev)}
        self._limits = {
            field: (name, _arguments.whole(name, limit, 1, cure))
            for field, (name, limit) in limits.items()
            if limit is not None
        } or {"nit": ("maxiter", MOST_TRUTHS_PER_VARIABLE * dimension)}
        self.first: dict[str, float] = {}
        """What a call before the search adds to its counts."""
        self.ending: dict[str, Any] = {}

    def __call__(self, found: OptimizeResult) -> None:
        result = self.converted(found)
        try:
            if self._callback is not None and _wants_result(self._callback):
                self._callback(intermediate_result=result)
            elif self._callback is not None:
                self._callback(result.x)
        except StopIteration:
            message = "`callback` raised `StopIteration`."
            self.ending = {"success": False, "status": STOPPED_BY_CALLBACK, "message": message}
            raise
        for field, (name, limit) in self._limits.items():
            if result[field] >= limit:
                self.ending = {"message": f"{name} is reached."} if found.success else {}
                raise StopIteration

    def converted(self, found: OptimizeResult) -> Any:
        fields = ["message", "success", "status", "fun", "x", "nit", "nfev", "maxcv", "cost"]
        fields += [] if found.fun_error is None else ["fun_error"]
        result = self._result_type({field: found[field] for field in fields})
        result.update({field: result[field] + more for field, more in self.first.items()})
        return result


def _wants_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):
        return False
