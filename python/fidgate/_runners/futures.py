"""Any `concurrent.futures.Executor`. It is the caller's, and is left running."""

from __future__ import annotations

import concurrent.futures as futures
import itertools
import os
import pickle
import queue
from typing import Any

from fidgate import _arguments
from fidgate._optimizer import Trial
from fidgate._runners.call import Call, ExecutorGone, Outcome

# Raised in sending a call, these come again with every call.
UNSENDABLE = (pickle.PickleError, AttributeError, ImportError, TypeError)
# Python looks for Ctrl-C between waits.
HEARTBEAT_SECONDS = 0.25


class Futures:
    def __init__(self, call: Call, executor: Any, size: int) -> None:
        self.size, self._call, self._executor = size, call, executor
        self._futures: dict[Trial, Any] = {}
        self._ended: queue.SimpleQueue[Trial] = queue.SimpleQueue()
        self._has_worked = False
        self._tokens = zip(itertools.repeat(os.urandom(8).hex()), itertools.count())

    def running(self) -> list[Trial]:
        return list(self._futures)

    def start(self, trial: Trial) -> None:
        try:
            future = self._executor.submit(simulate, self._call, trial, next(self._tokens))
        except UNSENDABLE as error:
            raise _unsendable(error) from error
        except Exception as error:
            raise ExecutorGone(f"the executor takes no more calls: {error!r}") from error
        self._futures[trial] = future
        future.add_done_callback(lambda _: self._ended.put(trial))

    def wait(self, seconds: float | None) -> list[tuple[Trial, Outcome]]:
        patience = HEARTBEAT_SECONDS if seconds is None else min(seconds, HEARTBEAT_SECONDS)
        try:
            ended = [self._ended.get(timeout=patience)]
        except queue.Empty:
            return []
        ended += [self._ended.get() for _ in range(self._ended.qsize())]
        awaited = [trial for trial in ended if trial in self._futures]
        return [(trial, self._outcome(self._futures.pop(trial))) for trial in awaited]

    def cancel(self, trial: Trial) -> bool:
        if self._futures[trial].done() or self._futures[trial].cancel() is False:
            return False
        del self._futures[trial]
        return True

    def close(self) -> None:
        while self._futures:
            self._futures.popitem()[1].cancel()

    def _outcome(self, future: Any) -> Outcome:
        """The function's own exceptions are in its outcome, so any other is the executor's."""
        try:
            outcome: Outcome = future.result()
        except (Exception, SystemExit, futures.CancelledError) as error:
            if isinstance(error, UNSENDABLE) and not self._has_worked:
                raise _unsendable(error) from error
            return Outcome(lost=repr(error))
        self._has_worked = True
        return outcome


def simulate(call: Call, trial: Trial, token: object) -> Outcome:
    """The token is new each time, since Dask takes equal arguments for one task."""
    return call(trial)


def size_of(executor: Any) -> int:
    """The interface does not say, but the usual executors do."""
    client = getattr(executor, "_client", executor)
    if hasattr(client, "nthreads"):
        return sum(client.nthreads().values()) or _arguments.cores()
    known = (getattr(executor, name, None) for name in ("num_workers", "_max_workers"))
    return next((size for size in known if isinstance(size, int)), _arguments.cores())


def _unsendable(error: BaseException) -> ValueError:
    return ValueError(
        f"the executor cannot send the function to its workers: {error!r}. Define it at the top of "
        "a module that they can import, or give workers alone"
    )
