"""`fidgate solve` for a Python function, in the manner of `scipy.optimize.minimize`."""

from __future__ import annotations

import math
import os
import re
import tempfile
import time
import traceback
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable

from fidgate import _function, _host, _setup, _values
from fidgate._function import Function
from fidgate._result import OptimizeResult

MESSAGES = ["The budget is spent.", "No feasible point was found.", "Interrupted."]
# The clock may not tick during a call, and a call that costs nothing spends no budget.
LEAST_SECONDS = 1e-6


def minimize(
    function: Callable[..., Any],
    x0: Iterable[float],
    bounds: Any,
    fidelities: Iterable[float],
    budget: float | str,
    *,
    args: Sequence[Any] = (),
    costs: Iterable[float] | None = None,
    constraints: int | None = None,
    integrality: Iterable[bool] | None = None,
    seed: int = 0,
    names: Mapping[str, Sequence[str]] | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> OptimizeResult:
    """Minimize `function(x, fidelity, *args)` at its highest fidelity, by way of the cheaper ones.

    The function returns the objective, or the objective and then constraints, which hold at 0 and
    below. It must give the same for the same arguments. It runs in the calling thread, and an
    exception in it fails that point. Ctrl-C returns the best so far.

    Args:
        x0: The start. It need not be feasible.
        bounds: A pair per variable, with None for no bound; or SciPy's `Bounds`; or None.
        fidelities: Rising, with the truth last.
        budget: The seconds that the function may take in all, or a text such as "90m". With
            `costs`, in their unit.
        costs: What a call is charged at each fidelity, in place of its time. A run then repeats.
        constraints: Their number. Without it, the first call, at `x0` and the truth, shows it, and
            an exception in that call is raised.
        integrality: Whether each variable is an integer.
        names: `variables` and `outputs`, as in a config.
        folder: Where to keep the run. A later call goes on from it, and `fidgate report` and
            `fidgate inspect` read its config.json.

    Raises:
        ValueError: An argument is wrong.
        RuntimeError: fidgate gave up, for the reason in the message.
    """
    start = [float(value) for value in x0]
    setup = _setup.Setup(
        start,
        *_setup.sides(bounds, len(start)),
        integers=[False] * len(start) if integrality is None else [bool(i) for i in integrality],
        fidelities=[float(fidelity) for fidelity in fidelities],
        seed=int(seed),
        names=names or {},
    )
    allowance = _budget(budget)
    meter = _Meter(lambda x, fidelity: function(x, fidelity, *args), setup.fidelities, costs)
    with ExitStack() as stack:
        if folder is None:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="fidgate-"))
        home = Path(folder).absolute()
        home.mkdir(parents=True, exist_ok=True)
        stored = _setup.stored_constraints(home)
        if constraints is None:
            constraints = meter.count_constraints(start) if stored is None else stored
        if constraints < 0:
            raise ValueError(f"constraints is {constraints}. Give their number")
        meter.outputs = 1 + constraints
        outcome = _host.solve(setup.write(home, constraints), allowance, meter.answer)
    return _result(outcome, start, meter)


def _budget(budget: float | str) -> str:
    found = re.fullmatch(r"([0-9.eE+-]+) ?([smhd]?)", str(budget))
    try:
        amount = float(found[1]) if found else math.nan
    except ValueError:
        amount = math.nan
    if not (found and 0 < amount < math.inf):
        raise ValueError(f"budget is {budget!r}. Give a positive number, or a time such as '90m'")
    return repr(amount * {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}[found[2]])


class _Meter:
    """Calls the function, and says what each call cost."""

    def __init__(
        self, function: Function, fidelities: list[float], costs: Iterable[float] | None
    ) -> None:
        prices = [] if costs is None else [float(cost) for cost in costs]
        if costs is not None and (
            len(prices) != len(fidelities) or not all(0 < price < math.inf for price in prices)
        ):
            raise ValueError(f"costs is {prices}. Give a positive one per fidelity")
        self.function, self.truth = function, fidelities[-1]
        self.prices = dict(zip(fidelities, prices))
        self.vector = _function.vector_type()
        self.outputs: int | None = None
        self.calls = self.truths = 0
        self.cost = 0.0
        self.first: dict[tuple[float, ...], tuple[str, str]] = {}

    def count_constraints(self, x0: list[float]) -> int:
        """The call is kept for fidgate's first request, so that it is not made twice."""
        fidelity, _ = _function.parse(repr(self.truth))
        start = time.perf_counter()
        outputs = _values.outputs_of(self.function(self.vector(list(x0)), fidelity), None)
        self.first[(fidelity, *x0)] = _function.reply(outputs), self._charge(fidelity, start)
        return len(outputs) - 1

    def answer(self, request: str) -> tuple[str, str]:
        fidelity, x = _function.parse(request)
        if (fidelity, *x) in self.first:
            return self.first.pop((fidelity, *x))
        start = time.perf_counter()
        try:
            outputs = _values.outputs_of(self.function(self.vector(x), fidelity), self.outputs)
        except Exception:  # noqa: BLE001  Any fault of the function is a fact about the point.
            return _function.FAILED, f"{self._charge(fidelity, start)}\n{traceback.format_exc()}"
        return _function.reply(outputs), self._charge(fidelity, start)

    def _charge(self, fidelity: float, start: float) -> str:
        cost = self.prices.get(fidelity, max(time.perf_counter() - start, LEAST_SECONDS))
        self.calls += 1
        self.truths += fidelity == self.truth
        self.cost += cost
        return f"{_setup.COST}{cost!r}"


def _result(outcome: dict[str, Any], x0: list[float], meter: _Meter) -> OptimizeResult:
    point = outcome["best"] or outcome["closest"] or {"x": x0, "outputs": [None]}
    fun, *constraints = (math.nan if v is None else float(v) for v in point["outputs"])
    status = 2 if outcome["interrupted"] else 0 if outcome["best"] else 1
    violations = [math.inf if math.isnan(value) else value for value in constraints]
    return OptimizeResult(
        message=MESSAGES[status],
        success=status == 0,
        status=status,
        fun=fun,
        x=meter.vector([float(value) for value in point["x"]]),
        constr=meter.vector(constraints),
        maxcv=max([0.0, *violations]),
        nfev=meter.calls,
        nit=meter.truths,
        cost=meter.cost,
    )
