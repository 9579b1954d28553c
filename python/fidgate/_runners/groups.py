"""Ends each worker's process group, with whatever the function started, even after `kill -9`."""

from __future__ import annotations

import os
import signal
import subprocess
import time
from contextlib import suppress
from multiprocessing.process import BaseProcess

from fidgate import _pipes

GRACE_SECONDS = 1
"""Between SIGTERM and SIGKILL, for a program such as mpirun to end its own children."""

# It is told all the groups each time they change. Its stdin ends when this process does.
GUARD = f"""
while read -r line; do groups=$line; done
[ -n "$groups" ] || exit 0
kill -s TERM -- $groups
sleep {GRACE_SECONDS}
kill -s KILL -- $groups
"""


class Groups:
    def __init__(self) -> None:
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", GUARD],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            start_new_session=True,
        )
        assert self._guard.stdin
        self._lifeline = self._guard.stdin
        _pipes.hold(self._lifeline.fileno())
        self._leaders: dict[int, BaseProcess] = {}
        self._deadlines: dict[int, float] = {}

    def add(self, leader: BaseProcess) -> None:
        assert leader.pid
        self._leaders[leader.pid] = leader
        self._inform()

    def end(self, leader: BaseProcess) -> None:
        """It does not wait: `tidy` sees to those that stay."""
        assert leader.pid
        if leader.pid in self._leaders and leader.pid not in self._deadlines:
            self._deadlines[leader.pid] = time.monotonic() + GRACE_SECONDS
            # Just after its start, it may have no group yet.
            if not _signal(leader.pid, signal.SIGTERM):
                leader.terminate()

    def tidy(self) -> None:
        for group, deadline in list(self._deadlines.items()):
            leader = self._leaders[group]
            if time.monotonic() >= deadline:
                leader.kill()
                _signal(group, signal.SIGKILL)
            elif leader.is_alive() or _signal(group, 0):
                continue
            leader.join()
            leader.close()
            del self._leaders[group], self._deadlines[group]
            self._inform()

    def close(self) -> None:
        try:
            for leader in self._leaders.values():
                self.end(leader)
            while self._leaders:
                time.sleep(0.002)
                self.tidy()
        finally:
            _pipes.release(self._lifeline.fileno())
            self._lifeline.close()
            self._guard.wait()

    def _inform(self) -> None:
        with suppress(BrokenPipeError):
            self._lifeline.write(" ".join(f"-{group}" for group in self._leaders).encode() + b"\n")


def _signal(group: int, number: int) -> bool:
    """Whether the group has a member."""
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True
