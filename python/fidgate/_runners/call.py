"""One call of the user's function, wherever it runs, and what runs many."""

from __future__ import annotations

import inspect
import pickle
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable, Protocol

from fidgate import _values
from fidgate._failure import CallFailed, trace_of
from fidgate._optimizer import Trial


class ExecutorGone(RuntimeError):
    """The executor takes no more calls."""


@dataclass
class Outcome:
    outputs: list[float] | None = None
    error: BaseException | None = None
    """Why there are none."""
    seconds: float | None = None
    lost: str | None = None
    """Why the call came to nothing, through no fault of the function."""
    trace: str | None = None
    """The error's traceback, where it has come from another process."""

    def __reduce__(self) -> tuple[Any, ...]:
        error, trace = self.error, self.trace
        if error is not None and trace is None:
            trace = trace_of(error)
            try:
                error = pickle.loads(pickle.dumps(error))
            except Exception:  # noqa: BLE001  An exception may hold anything.
                error = CallFailed(repr(error))
        return Outcome, (self.outputs, error, self.seconds, self.lost, trace)


@dataclass(frozen=True)
class Call:
    """It can be pickled if the function can. Only floats and errors come back from it."""

    function: Callable[..., Any]
    args: Sequence[Any]
    takes_fidelity: bool
    takes_seed: bool
    names: Sequence[str | None]

    def __call__(self, trial: Trial) -> Outcome:
        leading = (trial.x, trial.fidelity) if self.takes_fidelity else (trial.x,)
        keywords = {"seed": trial.seed} if self.takes_seed else {}
        start, outcome = time.perf_counter(), Outcome()
        try:
            result = self.function(*leading, *self.args, **keywords)
            outcome.outputs = _values.outputs_of(result, None, self.names)
        except Exception as error:  # noqa: BLE001  Any fault of the function is a fact about the point.
            outcome.error = error
        outcome.seconds = time.perf_counter() - start
        return outcome


def wants_seed(function: Callable[..., Any], positional: int) -> bool:
    """Whether it has a parameter `seed` that the other arguments leave free."""
    try:
        signature = inspect.signature(function)
        signature.bind_partial(*[None] * positional, seed=0)
    except (TypeError, ValueError):
        return False
    return "seed" in signature.parameters


class Runner(Protocol):
    size: int
    """How many calls it runs at once."""

    def running(self) -> list[Trial]: ...

    def start(self, trial: Trial) -> None: ...

    def wait(self, seconds: float | None) -> list[tuple[Trial, Outcome]]:
        """The calls that have ended. It may return early with none."""

    def cancel(self, trial: Trial) -> bool:
        """Whether the call is gone. If not, `wait` will give its outcome."""

    def close(self) -> None: ...


class Inline:
    """In the calling thread."""

    size = 1

    def __init__(self, call: Call) -> None:
        self._call = call
        self._trials: list[Trial] = []

    def running(self) -> list[Trial]:
        return list(self._trials)

    def start(self, trial: Trial) -> None:
        self._trials.append(trial)

    def wait(self, seconds: float | None) -> list[tuple[Trial, Outcome]]:
        trial = self._trials.pop()
        return [(trial, self._call(trial))]

    def cancel(self, trial: Trial) -> bool:
        return False

    def close(self) -> None:
        self._trials.clear()
