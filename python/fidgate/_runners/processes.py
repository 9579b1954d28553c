"""Worker processes. They are forked, so the function is never pickled: a lambda will do."""

from __future__ import annotations

import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from fidgate import _pipes
from fidgate._failure import CallFailed
from fidgate._optimizer import Trial
from fidgate._runners.call import Call, Outcome
from fidgate._runners.groups import Groups

# A dead worker's own children may hold its pipe open, so the pipe alone cannot be trusted to tell.
HEARTBEAT_SECONDS = 0.25
FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)


@dataclass(eq=False)
class Worker:
    process: BaseProcess
    pipe: Connection


class Processes:
    """A worker starts when it is first needed, and is replaced when it dies or is cancelled."""

    def __init__(self, call: Call, size: int) -> None:
        self.size, self._call, self._groups = size, call, Groups()
        self._idle: list[Worker] = []
        self._busy: dict[Trial, Worker] = {}

    def running(self) -> list[Trial]:
        return list(self._busy)

    def start(self, trial: Trial) -> None:
        while self._idle and not self._idle[-1].process.is_alive():
            self._dismiss(self._idle.pop())
        worker = self._busy[trial] = self._idle.pop() if self._idle else self._hire()
        # If it has just died, `wait` finds out.
        with suppress(OSError):
            worker.pipe.send(trial)

    def wait(self, seconds: float | None) -> list[tuple[Trial, Outcome]]:
        pipes = [worker.pipe for worker in self._busy.values()]
        patience = HEARTBEAT_SECONDS if seconds is None else min(seconds, HEARTBEAT_SECONDS)
        ready = set(multiprocessing.connection.wait(pipes, patience))
        self._groups.tidy()
        ended = [
            trial
            for trial, worker in self._busy.items()
            if worker.pipe in ready or not worker.process.is_alive()
        ]
        return [(trial, self._collect(self._busy.pop(trial))) for trial in ended]

    def cancel(self, trial: Trial) -> bool:
        worker = self._busy[trial]
        if worker.pipe.poll():
            return False
        self._dismiss(self._busy.pop(trial))
        return True

    def close(self) -> None:
        while self._idle:
            self._dismiss(self._idle.pop())
        while self._busy:
            self._dismiss(self._busy.popitem()[1])
        self._groups.close()

    def _hire(self) -> Worker:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        _pipes.hold(ours.fileno())
        process = context.Process(target=_work, args=(self._call, theirs), name="fidgate worker")
        with theirs, warnings.catch_warnings():
            # A notebook's kernel always has threads. The docs say when forking will not do.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            process.start()
        self._groups.add(process)
        return Worker(process, ours)

    def _dismiss(self, worker: Worker) -> None:
        _pipes.release(worker.pipe.fileno())
        worker.pipe.close()
        self._groups.end(worker.process)

    def _collect(self, worker: Worker) -> Outcome:
        with suppress(EOFError, OSError):
            if worker.pipe.poll():
                outcome: Outcome = worker.pipe.recv()
                self._idle.append(worker)
                return outcome
        worker.process.join(HEARTBEAT_SECONDS)
        status = worker.process.exitcode
        self._dismiss(worker)
        if status is None or status >= 0:
            return Outcome(
                error=CallFailed(f"the function ended its process, with status {status}")
            )
        name = signal.strsignal(-status)
        if -status in FROM_OUTSIDE:
            return Outcome(lost=f"its process was ended from outside: {name}")
        return Outcome(error=CallFailed(f"the function crashed its process: {name}"))


def _work(call: Call, pipe: Connection) -> None:
    # Ctrl-C is for the caller alone, and a group can be ended with all that it has started.
    os.setsid()
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if "numpy.random" in sys.modules:
        # Or every worker would draw the same numbers.
        sys.modules["numpy.random"].seed()
    with suppress(EOFError, ConnectionError):
        while True:
            outcome = call(pipe.recv())
            for stream in (sys.stdout, sys.stderr):
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            pipe.send(outcome)
