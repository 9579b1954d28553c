"""The search behind `Optimizer`, which can begin before the number of outputs is known.

A config must list the outputs, and a caller need not. Then a rehearsal, with one output and a
folder of its own, gives the first trials. Until a result has come, trials do not depend on the
outputs. So the first result starts the real run, which hears the same messages and catches up.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Callable

from fidgate import _outputs
from fidgate._dialogue import Message, encoded
from fidgate._executable import executable
from fidgate._folder import Folder
from fidgate._problem import Problem
from fidgate._run import Run


class Search:
    """Its trials have numbers of their own, which stay the same when the real run takes over."""

    def __init__(
        self,
        problem: Problem,
        folder: Folder,
        options: Sequence[str],
        recheck: bool,
        clock: Callable[[], float] | None,
    ) -> None:
        program = executable()
        self._problem, self._clock, self._numbers = problem, clock, itertools.count(1)
        self._start = functools.partial(Run, program, problem, folder, options, recheck)
        self.out: dict[int, Message] = {}
        """The trials that have been handed out, by number. One that the run lacks has no `id`."""
        self._rehearsed: list[tuple[Message, list[Message]]] = []
        # One worker begins on a cheap level, and two with the start's truth. A lone call that is to
        # show the number of outputs is the latter, as it has been since version 0.1.0.
        is_serial = not any(option.startswith("--workers") for option in options)
        self._opening = [2, 1] if problem.outputs is None and is_serial else []
        if problem.outputs is None:
            limits = [option for option in options if "nomad" not in option]
            self.run = Run(program, problem, Folder(None), [*limits, "--no-nomad"], recheck=False)
        else:
            self.run = self._start()

    def ask(self, count: int) -> dict[int, Message]:
        message = self._timed({"type": "ask", "count": count})
        if self._opening and count:
            message["workers"] = self._opening.pop(0)
        trials = self.run.say(message)["trials"]
        self._note(message, trials)
        numbered = {next(self._numbers): trial for trial in trials}
        self.out.update(numbered)
        return numbered

    def tell(self, number: int, outputs: list[float], bill: Message) -> None:
        if self._problem.outputs is None:
            if len(outputs) == 1 and math.isnan(outputs[0]):
                return self.settle(number, {"type": "fail", "message": "it gave nan", **bill})
            self._problem.outputs = _outputs.usual(len(outputs))
            self._catch_up()
        return self.settle(number, {"type": "tell", "outputs": encoded(outputs), **bill})

    def settle(self, number: int, message: Message) -> None:
        trial, message = self.out[number], self._timed(message)
        self._say_of(trial, message)
        self._note(message, [trial])
        del self.out[number]

    def unwanted(self) -> list[int]:
        listed, self.run.unwanted = set(self.run.unwanted), []
        return [number for number, trial in self.out.items() if trial["id"] in listed]

    def _say_of(self, trial: Message, message: Message) -> None:
        if trial["id"] is not None:
            self.run.say({**message, "id": trial["id"]})
        elif message["type"] == "tell":
            result = {
                key: {**trial, **message}[key] for key in ("x", "fidelity", "outputs", "cost")
            }
            self.run.say({"type": "data", "results": [result]})

    def _timed(self, message: Message) -> Message:
        return message if self._clock is None else {**message, "time": self._clock()}

    def _note(self, message: Message, trials: list[Message]) -> None:
        if self._problem.outputs is None:
            self._rehearsed.append((message, trials))

    def _catch_up(self) -> None:
        self.run.close()
        self.run = self._start()
        for message, trials in self._rehearsed:
            if message["type"] != "ask":
                self._say_of(trials[0], message)
                continue
            offered = self.run.say(message)["trials"]
            for trial in trials:
                twins = (other for other in offered if {**other, "id": trial["id"]} == trial)
                twin = next(twins, None)
                offered = [other for other in offered if other is not twin]
                trial["id"] = twin and twin["id"]
            for spare in offered:
                self.run.say({"type": "cancelled", "id": spare["id"], "cost": 0})
        if any(message["type"] != "ask" for message, _ in self._rehearsed):
            # Those about failures have been passed on already.
            self.run.warnings.clear()
