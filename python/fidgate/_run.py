"""One run of the executable on a problem, in a folder."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from pathlib import Path

from fidgate._dialogue import Dialogue, Message
from fidgate._folder import Folder
from fidgate._problem import Problem
from fidgate._record import Record


class Run:
    def __init__(
        self, program: Path, problem: Problem, folder: Folder, options: Sequence[str], recheck: bool
    ) -> None:
        try:
            folder.write(problem.config())
            self._dialogue = Dialogue(program, folder.config, options, problem.known.evaluate)
        except BaseException:
            folder.roll_back()
            folder.close()
            raise
        folder.commit()
        self.record = Record(folder.path)
        self.close = weakref.finalize(self, _close, self._dialogue, self.record, folder)
        ready = self._dialogue.ready
        self.variable_names: list[str] = ready["variables"]
        self.output_names: list[str] = ready["outputs"]
        self.warnings: list[str] = list(ready["warnings"])
        """Those that have not been passed on yet."""
        self.done = False
        self.wake: float | None = None
        self.unwanted: list[int] = []
        try:
            self._prepare(problem, recheck and folder.has_results)
        except BaseException:
            self.close()
            raise

    @property
    def is_open(self) -> bool:
        return self._dialogue.is_open

    def say(self, message: Message) -> Message:
        reply = self._dialogue.say(message)
        if reply["type"] != "result":
            self.warnings += reply["warnings"]
            self.unwanted += reply["cancel"]
            self.done, self.wake = reply["done"], reply["wake"]
        return reply

    def _prepare(self, problem: Problem, recheck: bool) -> None:
        if problem.prices:
            self.say({"type": "costs", "costs": list(problem.prices.values())})
        if problem.known.nonlinear:
            self.say({"type": "known", "nonlinear": problem.known.nonlinear})
        if recheck:
            self.say({"type": "recheck"})
        if problem.data:
            self.say({"type": "data", "results": problem.data})


def _close(dialogue: Dialogue, record: Record, folder: Folder) -> None:
    try:
        dialogue.close()
        record.detach()
    finally:
        folder.close()
