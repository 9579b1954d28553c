"""`minimize` with processes of its own, and with the standard library's executors."""

from __future__ import annotations

import os
import select
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from problems import ROOT, InFolder, bowl, minimize

import fidgate

# Each call starts a child that ignores SIGTERM. All of them hold stdout, which ends when they have.
BUSY = """
import os, signal, subprocess, problems
signal.signal(signal.SIGINT, signal.default_int_handler)

def function(x, fidelity):
    subprocess.run(["sh", "-c", "trap '' TERM; echo started; sleep 600"])

print(problems.minimize(function, workers=3, constraints=0).message)
"""


class Workers(InFolder):
    def is_first(self, event: str) -> bool:
        """True once, in whichever process."""
        try:
            (self.folder / event).mkdir()
        except FileExistsError:
            return False
        return True

    def test_a_closure_runs_in_other_processes_side_by_side(self) -> None:
        def function(x: Sequence[float], fidelity: float) -> Any:
            (self.folder / str(os.getpid())).touch()
            return bowl(x, fidelity)

        result = minimize(function, workers=3, budget=20)
        self.assertAlmostEqual(result.fun, 1, delta=0.05)
        self.assertGreater(len(list(self.folder.iterdir())), 1)
        for worker in self.folder.iterdir():
            with self.assertRaises(ProcessLookupError):
                os.kill(int(worker.name), 0)

    def test_a_crash_fails_its_point_and_a_killed_call_comes_again(self) -> None:
        def function(x: Sequence[float], fidelity: float) -> Any:
            if fidelity == 1 and self.is_first("killed"):
                os.kill(os.getpid(), signal.SIGKILL)
            if fidelity < 1 and list(x) != [4, 3] and self.is_first("crashed"):
                os.kill(os.getpid(), signal.SIGUSR1)
            if fidelity < 1 and list(x) != [4, 3] and self.is_first("left"):
                os._exit(3)
            return bowl(x, fidelity)

        with self.assertWarnsRegex(fidgate.FidgateWarning, "its process"):
            result = minimize(function, workers=2, budget=25)
        self.assertAlmostEqual(result.fun, 1, delta=0.1)
        self.assertGreaterEqual(sum(row["status"] == "failed" for row in result.history), 2)
        (lost,) = (row for row in result.history if row["status"] == "lost")
        calls = [(row["x1"], row["x2"], row["fidelity"], row["status"]) for row in result.history]
        self.assertIn((lost["x1"], lost["x2"], 1, "ok"), calls)

    def test_a_call_that_never_ends_is_cancelled(self) -> None:
        def function(x: Sequence[float], fidelity: float) -> Any:
            if fidelity < 1 and x[0] < 2 and self.is_first("hung"):
                time.sleep(600)
            return bowl(x, fidelity)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = minimize(function, workers=3, budget=20)
        self.assertLessEqual(
            max(row["cost"] for row in result.history if row["fidelity"] < 1), 0.02
        )
        self.assertTrue((self.folder / "hung").exists())
        self.assertAlmostEqual(result.fun, 1, delta=0.1)

    def test_the_first_calls_exception_comes_back_with_its_traceback(self) -> None:
        with self.assertRaises(ZeroDivisionError) as raised:
            minimize(lambda x, _: 1 / 0, workers=1)
        self.assertIn("1 / 0", str(raised.exception.__cause__))

    def test_ctrl_c_and_kill_9_leave_nothing_running(self) -> None:
        for number, last_words in ((signal.SIGINT, b"Interrupted.\n"), (signal.SIGKILL, b"")):
            with (
                self.subTest(number),
                subprocess.Popen(
                    [sys.executable, "-c", BUSY],
                    bufsize=0,
                    cwd=ROOT / "python/tests",
                    env={**os.environ, "TMPDIR": str(self.folder)},
                    stdout=subprocess.PIPE,
                ) as caller,
            ):
                assert caller.stdout
                self.assertEqual(caller.stdout.readline(), b"started\n")
                caller.send_signal(number)
                said, more = b"", b"started\n"
                while more:
                    said += more
                    self.assertTrue(select.select([caller.stdout], [], [], 120)[0])
                    more = caller.stdout.read(999)
                self.assertEqual(said.replace(b"started\n", b""), last_words)

    def test_an_executor_is_used_and_left_running(self) -> None:
        for kind in (ThreadPoolExecutor, ProcessPoolExecutor):
            with self.subTest(kind), kind(2) as executor:
                self.assertAlmostEqual(minimize(executor=executor, budget=20).fun, 1, delta=0.05)
                self.assertEqual(executor.submit(abs, -2).result(), 2)

    def test_a_function_that_an_executor_cannot_send_is_named(self) -> None:
        with ProcessPoolExecutor(1) as executor, self.assertRaisesRegex(ValueError, "cannot send"):
            minimize(lambda x, _: 1, executor=executor)

    def test_an_executor_that_ends_leaves_the_best_so_far(self) -> None:
        executor = ThreadPoolExecutor(1)
        with self.assertWarnsRegex(fidgate.FidgateWarning, "no more calls"):
            result = minimize(executor=executor, callback=lambda _: executor.shutdown())
        self.assertEqual((result.status, result.fun), (2, bowl(result.x, 1)[0]))
