"""Pipes whose closing tells another process that this one has gone.

A forked child would hold them open, so it lets go of them at once.
"""

from __future__ import annotations

import os

_held: set[int] = set()


def hold(descriptor: int) -> None:
    _held.add(descriptor)


def release(descriptor: int) -> None:
    """Call it before closing the descriptor."""
    _held.discard(descriptor)


def _let_go() -> None:
    # The numbers stay taken, since objects that were copied with the process still own them.
    if _held:
        nothing = os.open(os.devnull, os.O_RDWR)
        for descriptor in _held:
            os.dup2(nothing, descriptor, inheritable=False)
        os.close(nothing)
        _held.clear()


os.register_at_fork(after_in_child=_let_go)
