"""Makes the runs that are missing, each in a process of its own, where its CPU time is its own."""

from __future__ import annotations

import multiprocessing
import signal
import sys
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from speedup.archive import Run
from speedup.methods import BASE


def make_all(runs: list[Run], jobs: int, until_answer: bool) -> None:
    """Plain NOMAD's runs come first: they set the budget and the target of the others."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    missing = [run for run in runs if not run.is_done(until_answer)]
    make_side_by_side([run for run in missing if run.method == BASE], jobs, until_answer)
    make_side_by_side([run for run in missing if run.method != BASE], jobs, until_answer)


def make_one(run: Run, until_answer: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    run.make(until_answer)


def make_side_by_side(runs: list[Run], jobs: int, until_answer: bool) -> None:
    waiting = runs[::-1]
    running: dict[BaseProcess, Run] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                run = waiting.pop()
                # A fork has the simulators imported already.
                fork = multiprocessing.get_context("fork")
                started = fork.Process(target=make_one, args=(run, until_answer))
                started.start()
                running[started] = run
            ended = wait([process.sentinel for process in running])
            for process in [process for process in running if process.sentinel in ended]:
                process.join()
                run = running.pop(process)
                if process.exitcode != 0 or (run.method == BASE and run.ending() == "failed"):
                    sys.exit(f"{run} broke down. See {run.folder}")
                left = len(waiting) + len(running)
                print(f"{run}: {run.ending()}; {left} to go", file=sys.stderr, flush=True)
    finally:
        for process in running:
            process.kill()
