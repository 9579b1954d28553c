"""`Optimizer`, with the real executable and no other package."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import warnings
from typing import Any

from problems import BOWL, ROOT, InFolder, Recorded, bowl, minimize

import fidgate


def optimizer(**changes: Any) -> fidgate.Optimizer:
    return fidgate.Optimizer(**{**BOWL, **changes})


class Optimizer(InFolder):
    def test_one_trial_at_a_time_is_minimize(self) -> None:
        ours, theirs = Recorded(), Recorded()
        with optimizer(budget=5) as search:
            while not search.done:
                (trial,) = search.ask() or [None]  # type: ignore[list-item]
                if trial is not None:
                    search.tell(trial, ours(trial.x, trial.fidelity))
            self.assertEqual(search.ask(), [])
        self.assertEqual(search.result().fun, minimize(theirs, budget=5).fun)
        self.assertEqual(ours.calls, theirs.calls)

    def test_saying_the_number_of_constraints_changes_nothing(self) -> None:
        told, untold = Recorded(), Recorded()
        for function, count in ((told, 1), (untold, None)):
            with optimizer(budget=4, workers=3, constraints=count) as search:
                while not search.done:
                    for trial in search.ask(3):
                        search.tell(trial, function(trial.x, trial.fidelity))
        self.assertEqual(told.calls, untold.calls)

    def test_many_trials_are_answered_in_any_order_and_some_not_at_all(self) -> None:
        held: list[fidgate.Trial] = []
        calls = 0
        with optimizer(budget=25) as search, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            while not search.done:
                held += search.ask(4 - len(held))
                self.assertTrue(len(held) <= 4 and (held or search.done))
                if not held:
                    break
                trial = pickle.loads(pickle.dumps(held.pop(-(calls % 3 > 0))))
                calls += 1
                if calls == 1:
                    search.lose(trial)
                elif calls == 2:
                    search.tell(trial, None)
                elif calls == 5:
                    search.cancel(trial, cost=0)
                else:
                    search.tell(trial, bowl(trial.x, trial.fidelity))
            result = search.result()
        self.assertAlmostEqual(result.fun, 1, delta=0.05)
        self.assertEqual((result.nfev, len(result.history)), (calls, calls))

    def test_a_refused_answer_changes_nothing(self) -> None:
        with optimizer(constraints=1, fidelities=None, costs=None) as search:
            (trial,) = search.ask()
            trial.x[0] = 99
            refused: list[tuple[Any, ...]] = [(1,), ([1, 2j],), ("1 2",), ([1, 2], -1)]
            for answer in refused:
                with self.subTest(answer), self.assertRaises((TypeError, ValueError)):
                    search.tell(trial, *answer)
            with self.assertRaisesRegex(ValueError, "list from ask"):
                search.tell([trial], [1, 2])  # type: ignore[arg-type]
            search.tell(trial, [25, -3], cost=0.7)
            with self.assertRaisesRegex(ValueError, "not out"):
                search.tell(trial, [0, -3])
        result = search.result()
        self.assertEqual((result.fun, list(result.x), result.cost), (25, [4, 3], 0.7))
        self.assertTrue(search.done and "closed" in result.message)

    def test_time_passes_on_the_callers_clock(self) -> None:
        now = 1000.0
        with optimizer(budget=None, costs=None, time="10h", clock=lambda: now) as search:
            while not search.done:
                for trial in search.ask():
                    now += 3600 * trial.fidelity**2
                    search.tell(trial, bowl(trial.x, trial.fidelity))
        self.assertAlmostEqual(search.result().cost, now - 1000)
        self.assertTrue(3 * 3600 < now - 1000 <= 10 * 3600, now)

    def test_what_was_told_survives_the_callers_death(self) -> None:
        script = (
            "import os, sys, fidgate, problems\n"
            "search = fidgate.Optimizer(**problems.BOWL, folder=sys.argv[1])\n"
            "search.tell(search.ask()[0], [-7, -1])\n"
            "search.ask()\n"
            "os.kill(os.getpid(), 9)"
        )
        subprocess.run([sys.executable, "-c", script, self.folder], cwd=ROOT / "python/tests")
        with optimizer(folder=self.folder) as search:
            self.assertEqual(search.result().fun, -7)

    def test_ctrl_c_waits_for_an_exchange_to_end(self) -> None:
        is_armed = False

        def known(x: Any) -> float:
            nonlocal is_armed
            if is_armed:
                is_armed = False
                os.kill(os.getpid(), signal.SIGINT)
            return float(x[0])

        self.addCleanup(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with optimizer(constraints={"type": "ineq", "fun": known}) as search:
            search.tell(search.ask()[0], [25, -3])
            is_armed = True
            with self.assertRaises(KeyboardInterrupt):
                while True:
                    (trial,) = search.ask()
                    search.tell(trial, bowl(trial.x, trial.fidelity))
            self.assertLessEqual(search.result().fun, 25)
