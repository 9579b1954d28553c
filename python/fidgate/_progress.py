"""One line of progress, in a terminal or in a notebook."""

from __future__ import annotations

import math
import shutil
import sys
import time
from typing import Any

from fidgate._result import OptimizeResult

PAUSE_SECONDS = 0.25
LOG_PAUSE_SECONDS = 10
BAR = 12


class Progress:
    """With `wanted` None, it shows only where someone is looking."""

    def __init__(self, wanted: bool | None, budget: float | None, seconds: float | None) -> None:
        self._budget, self._seconds = budget, seconds
        self._in_terminal = bool(sys.stderr) and sys.stderr.isatty()
        self._in_notebook = _in_notebook()
        self._is_live = self._in_terminal or self._in_notebook
        self.is_shown = self._is_live if wanted is None else wanted
        self._start = self._due = time.monotonic()
        self._display: Any = None
        self._is_drawn = False

    def is_due(self) -> bool:
        return self.is_shown and time.monotonic() >= self._due

    def show(self, result: OptimizeResult, running: int) -> None:
        self._due = time.monotonic() + (PAUSE_SECONDS if self._is_live else LOG_PAUSE_SECONDS)
        line = self._line(result, running)
        if self._in_notebook:
            shown = {"text/plain": line}
            if self._display is None:
                display = sys.modules["IPython.display"].display
                self._display = display(shown, raw=True, display_id=True)
            else:
                self._display.update(shown, raw=True)
        elif self._in_terminal:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{line[:width]}\x1b[K", end="", file=sys.stderr, flush=True)
            self._is_drawn = True
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Leaves a terminal's line free for other text."""
        if self._is_drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self._is_drawn = False

    def finish(self, result: OptimizeResult) -> None:
        if self.is_shown and (self._in_notebook or not self._in_terminal):
            self.show(result, 0)

    def _line(self, result: OptimizeResult, running: int) -> str:
        spent = ((result.cost, self._budget), (time.monotonic() - self._start, self._seconds))
        share = max((used / limit for used, limit in spent if limit), default=None)
        filled = round(BAR * min(share or 0, 1))
        bar = "" if share is None else f"[{'#' * filled:-<{BAR}}] "
        if len(result.front) > 1:
            standing = f"{len(result.front)} points on the front"
        elif result.success:
            standing = f"best f {result.fun:.7g}"
        elif math.isnan(result.fun):
            standing = "no result yet"
        else:
            standing = f"none feasible, violation {result.maxcv:.3g}"
        of = "" if self._budget is None else f" of {self._budget:.4g}"
        calls = f"{result.nit} truths, {result.nfev - result.nit} cheap"
        busy = f", {running} running" if running > 1 else ""
        return f"{bar}spent {result.cost:.4g}{of}; {standing}; {calls}{busy}"


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return hasattr(shell, "kernel")
