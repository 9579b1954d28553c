"""The search as an object: ask it for trials, run them anywhere, and tell it what came of them."""

from __future__ import annotations

import os
import threading
import time as clocks
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Callable

from fidgate import _arguments, _failure, _function, _interrupts, _problem, _warnings
from fidgate._bill import Till
from fidgate._folder import Folder
from fidgate._known import Known
from fidgate._limits import Limits
from fidgate._progress import Progress
from fidgate._result import OptimizeResult
from fidgate._search import Search
from fidgate._summary import Summary
from fidgate._variables import Variables


@dataclass(frozen=True, eq=False)
class Trial:
    """One call to make. It can be pickled, and a copy serves as well as the original."""

    id: int
    x: Any
    fidelity: float
    seed: int
    """For a random simulator. It differs between the repeats of a point."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trial) and self.id == other.id

    def __hash__(self) -> int:
        return self.id


class Optimizer:
    """The search of `minimize`, for a caller that runs the simulator itself.

        with Optimizer(x0, bounds, fidelities, budget) as optimizer:
            while not optimizer.done:
                for trial in optimizer.ask():
                    optimizer.tell(trial, simulate(trial.x, trial.fidelity))
        print(optimizer.result())

    The arguments are those of `minimize`, but for these. Any thread may call its methods.

    Args:
        workers: How many trials the caller runs at once. Without it, the most that it has held.
        clock: Gives the time in seconds, real or simulated. With one, trials can be overdue.
        recheck: On going on from a `folder`, repeat the truth too, and not only a cheap call.
    """

    def __init__(
        self,
        x0: Iterable[float] | None = None,
        bounds: Any = None,
        fidelities: Iterable[float] | None = None,
        budget: float | str | timedelta | None = None,
        *,
        variables: Sequence[Mapping[str, Any]] | None = None,
        outputs: Sequence[Mapping[str, Any]] | None = None,
        constraints: Any = None,
        integrality: Iterable[bool] | None = None,
        names: Mapping[str, Sequence[str]] | None = None,
        costs: Iterable[float] | float | None = None,
        time: float | str | timedelta | None = None,
        target: float | None = None,
        noisy: bool = False,
        seed: int = 0,
        data: Iterable[Any] | None = None,
        folder: str | os.PathLike[str] | None = None,
        callback: Callable[[OptimizeResult], object] | None = None,
        progress: bool | None = None,
        nomad: bool | str = True,
        workers: int | None = None,
        clock: Callable[[], float] | None = None,
        recheck: bool = False,
    ) -> None:
        words = _problem.names_of(names)
        space = Variables(x0, bounds, integrality, variables, words.get("variables"))
        levels = _arguments.fidelities(fidelities)
        limits = Limits(budget, time, target, workers, nomad)
        for name, value in (("callback", callback), ("clock", clock)):
            if value is not None and not callable(value):
                raise _arguments.wrong(name, value, "Give a function")
        is_known = constraints is not None and not _problem.is_count(constraints)
        self._problem = problem = _problem.Problem(
            space,
            levels,
            _arguments.prices(costs, levels),
            _arguments.seed(seed),
            bool(noisy),
            Known(constraints if is_known else (), space),
        )
        home = Folder(folder)
        problem.outputs = _problem.outputs_of(
            outputs, constraints, home.earlier_outputs, words.get("outputs")
        )
        problem.add_data(() if data is None else data)
        self._callback, self._lock = callback, threading.RLock()
        self._summary, self._last = Summary(problem), OptimizeResult()
        self._till = Till(problem.prices, clock or clocks.perf_counter)
        self._progress = Progress(progress, limits.budget, limits.seconds)
        is_timed = clock is not None or limits.seconds is not None
        elapsed = self._till.elapsed if is_timed else None
        self._search = Search(problem, home, limits.options, recheck, elapsed)

    @property
    def done(self) -> bool:
        """No trial will come, and none is awaited."""
        return self._search.run.done or self._summary.stop is not None or self.closed

    @property
    def closed(self) -> bool:
        """By `close`, or by an error."""
        return not self._search.run.is_open

    @property
    def output_names(self) -> list[str | None]:
        """Each output's name, or None. It is empty until something has shown their number."""
        return self._problem.output_names

    @property
    def wake(self) -> float | None:
        """When, on the clock, to `ask(0)` if no trial has ended by then."""
        wake = self._search.run.wake
        return None if wake is None else self._till.start + wake

    def ask(self, count: int = 1) -> list[Trial]:
        """Up to `count` new trials. There are none only while one is out, or once `done`."""
        count = _arguments.whole("count", count, 0, "Give the number of trials wanted")
        with self._step():
            if self.done:
                return []
            asked = self._search.ask(count)
            self._till.open(asked)
            return [self._trial(number) for number in asked]

    def tell(
        self, trial: Trial, outputs: Any, cost: float | None = None, *, seconds: float | None = None
    ) -> None:
        """Give a trial's result, as `minimize`'s function would return it, in any order.

        None or an exception says that the simulator failed there. `seconds` is how long the call
        ran, by default the time since `ask`. `cost` is by default that of `costs`, or `seconds`.
        A result that is refused changes nothing: the trial is still out.
        """
        with self._step():
            fidelity = self._fidelity(trial)
            bill = self._till.bill(trial.id, fidelity, cost, seconds)
            if outputs is None or isinstance(outputs, BaseException):
                self._search.settle(
                    trial.id, {"type": "fail", **_failure.described(outputs), **bill}
                )
            else:
                self._search.tell(trial.id, self._problem.read(outputs), bill)
            self._count(trial, fidelity)
        is_truth = fidelity == self._problem.fidelities[-1]
        if self._callback is not None and is_truth and self._summary.stop is None:
            try:
                self._callback(self.result())
            except StopIteration:
                self._summary.stop = "callback"

    def lose(self, trial: Trial, why: str = "", cost: float = 0.0) -> None:
        """Say that a call was lost, as when its worker died. It comes again, twice at most."""
        with self._step():
            fidelity = self._fidelity(trial)
            bill = self._till.bill(trial.id, fidelity, cost, None)
            self._search.settle(trial.id, {"type": "lost", "message": why or "it was lost", **bill})
            self._count(trial, fidelity)

    def unwanted(self) -> list[Trial]:
        """Trials that have become useless or overdue, each once. `cancel` them, or still `tell`."""
        with self._lock:
            return [self._trial(number) for number in self._search.unwanted()]

    def cancel(self, trial: Trial, cost: float | None = None) -> None:
        """Say that a call was ended early. By default it is charged for the part that ran."""
        with self._step():
            fidelity = self._fidelity(trial)
            bill = self._till.bill(trial.id, fidelity, cost, None)
            if cost is None:
                del bill["cost"]
            self._search.settle(trial.id, {"type": "cancelled", **bill})
            self._count(trial, fidelity)

    def result(self) -> OptimizeResult:
        """The best so far. It can still be had after `close`."""
        with self._lock, _interrupts.deferred():
            if not self.closed:
                self._last = self._summary.result(self._search.run)
            elif not self._last:
                raise RuntimeError("the search has ended in an error, and has no result")
            return self._last

    def close(self) -> None:
        """End the search. Trials that are still out are forgotten."""
        with self._lock:
            try:
                if not self.closed:
                    self._summary.stop = self._summary.stop or (None if self.done else "closed")
                    self._progress.finish(self.result())
            finally:
                self._progress.clear()
                self._search.run.close()

    def __enter__(self) -> Optimizer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _step(self) -> Iterator[None]:
        """One exchange with the search, whole, and then what the user should hear of it."""
        with self._lock:
            try:
                with _interrupts.deferred():
                    yield
            except RuntimeError as error:
                # Why the search gave up is most often in what it said before.
                error.args = ("\n".join([str(error), *self._summary.warnings]),)
                raise
            run = self._search.run
            news, run.warnings = run.warnings + self._problem.known.news(), []
            self._summary.warnings += news
            for text in news:
                self._progress.clear()
                _warnings.warn(text)
            if run.is_open and self._progress.is_due():
                self._progress.show(self.result(), len(self._search.out))

    def _trial(self, number: int) -> Trial:
        asked = self._search.out[number]
        x = self._problem.variables.x(asked["x"])
        return Trial(number, x, _function.level(asked["fidelity"]), asked["seed"])

    def _fidelity(self, trial: Trial) -> float:
        if not isinstance(trial, Trial):
            raise _arguments.wrong("trial", trial, "Give one of the trials in the list from ask")
        asked = self._search.out.get(trial.id)
        if asked is None or (asked["fidelity"], asked["seed"]) != (trial.fidelity, trial.seed):
            raise ValueError(f"trial {trial.id} is not out: it is answered, or another Optimizer's")
        return trial.fidelity

    def _count(self, trial: Trial, fidelity: float) -> None:
        self._till.close(trial.id)
        self._summary.calls += 1
        self._summary.truths += fidelity == self._problem.fidelities[-1]
