"""`fidgate solve` for a Python function, in the manner of `scipy.optimize.minimize`."""

from __future__ import annotations

import os
import time as clocks
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Callable

from fidgate import _arguments, _values, _warnings
from fidgate._failure import CallFailed
from fidgate._optimizer import Optimizer, Trial
from fidgate._result import OptimizeResult
from fidgate._runners.call import (
    Call,
    ExecutorGone,
    Inline,
    Outcome,
    Runner,
    wants_seed,
)

if TYPE_CHECKING:
    from concurrent.futures import Executor


def minimize(
    function: Callable[..., Any],
    x0: Iterable[float] | None = None,
    bounds: Any = None,
    fidelities: Iterable[float] | None = None,
    budget: float | str | timedelta | None = None,
    *,
    args: Sequence[Any] = (),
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
    executor: Executor | None = None,
) -> OptimizeResult:
    """Minimize `function(x, fidelity, *args)` at its highest fidelity, by way of the cheaper ones.

    The function returns the objective, or the objective and then constraints, which hold at 0 and
    below; or else the `outputs`. An exception in it fails that point. Ctrl-C returns the best so
    far.

    Args:
        x0: The start. It need not be feasible.
        bounds: A pair per variable, with None for no bound; or SciPy's `Bounds`; or None.
        fidelities: Rising, with the truth last. Without them, the call is `function(x, *args)`.
        budget: The seconds that the function may take in all, or a text such as "90m". With
            `costs`, in their unit. One of `budget`, `time` and `target` is enough.
        variables: In place of `x0` and `bounds`: dicts with `bounds`, `start`, `step`, `log` or
            `choices`, and a `name` if you like.
        outputs: Dicts with a `goal`, `at_most`, `at_least`, or `equals` and `tolerance`. Where each
            has a `name`, the function may return a dict.
        constraints: The number that the function returns. Without it or `outputs`, the first call,
            at the start and the truth, shows it, and an exception in it is raised. Or SciPy's
            constraint objects and dicts, which are known and free: no call breaks one, the start
            aside.
        integrality: Whether each variable is an integer.
        names: `variables` and `outputs`, as in a config.
        costs: What a call is charged at each fidelity, in place of its time. A run then repeats.
        time: A limit on wall time.
        target: Stop at a feasible objective this good.
        noisy: The function is random. If it has a parameter `seed`, each call gets one.
        data: Earlier results, each as `(x, fidelity, outputs)`. They cost nothing.
        folder: Where to keep the run. A later call goes on from it, and `fidgate report` and
            `fidgate inspect` read its config.json.
        callback: Gets the result so far after each truth, and may raise StopIteration.
        progress: Whether to show it. By default, in a terminal and in a notebook.
        nomad: False leaves out NOMAD's turns. A version of PyNomadBBO is installed if need be.
        workers: Run the function in this many processes, or -1 for one per core, and not in the
            calling thread. With `executor`, how many calls to give it at once.
        executor: Run the function there.

    Raises:
        ValueError: An argument is wrong.
        RuntimeError: fidgate gave up, for the reason in the message.
    """
    if not callable(function):
        raise _arguments.wrong("function", function, "Give a function of x and the fidelity")
    size, levels = _size(workers, executor), _arguments.fidelities(fidelities)
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    optimizer = Optimizer(
        x0,
        bounds,
        levels,
        budget,
        variables=variables,
        outputs=outputs,
        constraints=constraints,
        integrality=integrality,
        names=names,
        costs=costs,
        time=time,
        target=target,
        noisy=noisy,
        seed=seed,
        data=data,
        folder=folder,
        callback=callback,
        progress=progress,
        nomad=nomad,
        workers=size,
        clock=None if size is None else clocks.monotonic,
        recheck=True,
    )
    with optimizer:
        takes_fidelity = fidelities is not None
        takes_seed = noisy and wants_seed(function, 1 + takes_fidelity + len(args))
        call = Call(function, args, takes_fidelity, takes_seed, optimizer.output_names)
        # Until the function has given a result, these are mistakes, and no facts about a point.
        is_unstated = constraints is None and not optimizer.output_names
        fatal_fidelity = levels[-1] if is_unstated else None
        mistakes = (_values.WrongType, _values.WrongCount) if outputs is not None else ()
        with closing(_runner(call, size, executor)) as runner:
            was_interrupted = _drive(
                optimizer, runner, _Teller(optimizer, fatal_fidelity, mistakes)
            )
    result = optimizer.result()
    if was_interrupted:
        result.update(message="Interrupted.", success=False, status=2)
    # Nothing about the prices is worth the loss of the result.
    with suppress(RuntimeError, OSError, KeyboardInterrupt):
        result.prices = result["prices"]
    return result


def _drive(optimizer: Optimizer, runner: Runner, tell: Callable[[Trial, Outcome], None]) -> bool:
    """Return whether it was interrupted."""
    try:
        while not optimizer.done:
            for trial in optimizer.ask(runner.size - len(runner.running())):
                runner.start(trial)
            cancelled = [trial for trial in optimizer.unwanted() if runner.cancel(trial)]
            for trial in cancelled:
                optimizer.cancel(trial)
            if runner.running() and not cancelled and not optimizer.done:
                wake = optimizer.wake
                for ended in runner.wait(wake and max(0.0, wake - clocks.monotonic())):
                    tell(*ended)
        return False
    except (KeyboardInterrupt, ExecutorGone) as stop:
        if optimizer.closed or not optimizer.output_names:
            raise
        if isinstance(stop, ExecutorGone):
            _warnings.warn(str(stop))
        return True
    finally:
        for trial in [] if optimizer.closed else runner.running():
            optimizer.cancel(trial)


class _Teller:
    """Passes each outcome on to the search."""

    def __init__(
        self,
        optimizer: Optimizer,
        fatal_fidelity: float | None,
        mistakes: tuple[type[Exception], ...],
    ) -> None:
        self._optimizer, self._fatal_fidelity, self._mistakes = optimizer, fatal_fidelity, mistakes

    def __call__(self, trial: Trial, outcome: Outcome) -> None:
        if outcome.lost is not None:
            return self._optimizer.lose(trial, outcome.lost)
        error = outcome.error
        if error is None:
            try:
                self._optimizer.tell(trial, outcome.outputs, seconds=outcome.seconds)
            except _values.WrongCount as wrong_count:
                error = wrong_count.with_traceback(None)
            else:
                self._fatal_fidelity, self._mistakes = None, ()
                return None
        remote = None if outcome.trace is None else CallFailed(outcome.trace)
        # A cheap level may fail where the truth does not, and a crash has no exception to raise.
        is_fatal = trial.fidelity == self._fatal_fidelity and outcome.seconds is not None
        if is_fatal or isinstance(error, self._mistakes):
            raise error from remote or error.__cause__
        return self._optimizer.tell(trial, remote or error, seconds=outcome.seconds)


def _size(workers: int | None, executor: Executor | None) -> int | None:
    """How many calls run at once; None for one in the calling thread."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise _arguments.wrong("executor", executor, "Give a concurrent.futures.Executor")
    if workers is not None:
        return _arguments.worker_count(workers)
    if executor is None:
        return None
    from fidgate._runners.futures import size_of

    return size_of(executor)


def _runner(call: Call, size: int | None, executor: Executor | None) -> Runner:
    # These imports take as long as all the rest, and most runs need neither.
    if size is None:
        return Inline(call)
    if executor is None:
        from fidgate._runners.processes import Processes

        return Processes(call, size)
    from fidgate._runners.futures import Futures

    return Futures(call, executor, size)
