"""`fidgate solve --ask-tell`: a line in, a line out. `docs/ask-tell.md` has the messages."""

from __future__ import annotations

import json
import math
import os
import re
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from fidgate import _pipes

Message = dict[str, Any]
Evaluate = Callable[[list[Any]], list[float]]
"""From a point to the values of the known nonlinear constraints there."""

PROTOCOL = 1
PARTING_SECONDS = 5


def encoded(values: Iterable[float]) -> list[float | str | None]:
    return [v if math.isfinite(v) else None if math.isnan(v) else repr(v) for v in values]


def decoded(values: Iterable[float | str | None]) -> list[float]:
    return [math.nan if value is None else float(value) for value in values]


def _in_python_terms(message: str, config: Path) -> str:
    """The caller wrote no file, and counts from 0."""

    def argument(found: re.Match[str]) -> str:
        above = "\n".join(config.read_text("utf-8").splitlines()[: int(found[1])])
        key, _, rest = above.rpartition('\n  "')[2].partition('"')
        entries = rest.count("\n    {")
        return f"{key}[{entries - 1}]" if entries else key

    message = message.replace(f"{config}: ", "")
    message = message.replace("Set `store` to a new file", "Choose another folder")
    message = re.sub(r"^line ([0-9]+), column [0-9]+", argument, message)
    return re.sub(r", entry ([0-9]+)", lambda found: f"[{int(found[1]) - 1}]", message)


class Dialogue:
    """A refused message or config is a ValueError, and any other trouble a RuntimeError."""

    def __init__(
        self, program: Path, config: Path, options: Sequence[str], evaluate: Evaluate
    ) -> None:
        self._config, self._evaluate, self._owner = config, evaluate, os.getpid()
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115  It lasts until `close`.
        # In a session of its own it does not hear Ctrl-C, and can be asked for the best so far.
        self._process = subprocess.Popen(
            [program, "solve", config, "--ask-tell", *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stderr,
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._messages, self._replies = self._process.stdin, self._process.stdout
        _pipes.hold(self._messages.fileno())
        self.ready = self._exchange(None)
        if self.ready.get("protocol") != PROTOCOL:
            self.close()
            raise RuntimeError(f"{program} is of another version than this package. Install again")

    @property
    def is_open(self) -> bool:
        return not self._messages.closed

    def say(self, message: Message) -> Message:
        """Return the reply."""
        if not self.is_open:
            raise RuntimeError("the search has been closed. Make a new Optimizer")
        reply = self._exchange(message)
        if reply["type"] == "refused":
            raise ValueError(reply["message"])
        return reply

    def close(self) -> None:
        if not self.is_open or os.getpid() != self._owner:
            return
        _pipes.release(self._messages.fileno())
        with suppress(OSError):
            self._messages.close()
        self._replies.close()
        self._stderr.close()
        try:
            self._process.wait(PARTING_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _exchange(self, message: Message | None) -> Message:
        line = None if message is None else json.dumps(message, allow_nan=False)
        try:
            reply = self._reply_to(line)
            while reply["type"] == "constraints":
                values = [encoded(self._evaluate(point)) for point in reply["points"]]
                reply = self._reply_to(json.dumps({"type": "values", "values": values}))
        except BaseException:
            # The two sides are out of step. All that was told is in the store.
            self._process.kill()
            self.close()
            raise
        if reply["type"] == "error":
            self.close()
            kind = ValueError if reply["kind"] == "config" else RuntimeError
            raise kind(_in_python_terms(reply["message"], self._config))
        return reply

    def _reply_to(self, line: str | None) -> Message:
        if line is not None:
            # If it has ended, its last words say why.
            with suppress(BrokenPipeError):
                self._messages.write(line.encode() + b"\n")
                self._messages.flush()
        answer = self._replies.readline()
        if not answer.endswith(b"\n"):
            status = self._process.wait()
            self._stderr.seek(0)
            said = self._stderr.read().decode(errors="replace").strip()
            raise RuntimeError(f"fidgate ended with status {status}. {said[-2000:]}".strip())
        reply: Message = json.loads(answer)
        return reply
