"""Keeps Ctrl-C from cutting a step in two."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def deferred() -> Iterator[None]:
    """The first SIGINT takes effect when the block has ended, and a second one at once."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    caught: list[FrameType | None] = []

    def keep(number: int, frame: FrameType | None) -> None:
        if caught:
            caught.clear()
            usual(number, frame)
        else:
            caught.append(frame)

    signal.signal(signal.SIGINT, keep)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if caught:
            usual(signal.SIGINT, caught[0])
