"""`minimize`, with the real executable and no other package."""

from __future__ import annotations

import json
import math
import os
import pickle
import pty
import random
import shutil
import subprocess
import sys
import time
import unittest
import warnings
from collections.abc import Sequence
from typing import Any
from unittest import mock

from problems import ROOT, InFolder, Recorded, bowl, minimize

import fidgate

IN_OWN_TERMS: dict[str, Any] = {"x0": None, "bounds": None}


class Minimize(unittest.TestCase):
    def test_a_closure_is_minimized_and_every_call_is_counted_once(self) -> None:
        function = Recorded(lambda x, level, scale: [scale * bowl(x, level)[0], 1 - x[0]])
        result, calls = minimize(function, args=[2]), function.calls
        self.assertTrue(result.success and result["status"] == 0, result)
        self.assertAlmostEqual(result.fun, 2, delta=0.05)
        self.assertEqual((result.fun, result.maxcv), (2 * bowl(result.x, 1)[0], 0))
        self.assertEqual((list(result.constr), calls[0]), ([1 - result.x[0]], (1, 4, 3)))
        self.assertEqual([(row["fidelity"], row["x1"], row["x2"]) for row in result.history], calls)
        truths = [call for call in calls if call[0] == 1]
        self.assertEqual((result.nfev, result.nit), (len(calls), len(set(truths))))
        self.assertAlmostEqual(result.cost, len(truths) + 0.02 * (len(calls) - len(truths)))
        self.assertLessEqual(result.cost, 13)
        self.assertEqual(repr(pickle.loads(pickle.dumps(result))), repr(result))

    def test_integers_and_equal_bounds_hold_and_infeasibility_is_told(self) -> None:
        result = minimize(x0=[-4, 3], bounds=[(-5, 0), (3, 3)], integrality=[True, False], budget=4)
        self.assertEqual((result.success, result.status), (False, 1))
        self.assertEqual((list(result.x), result.maxcv), ([0, 3], 1))

    def test_a_constraint_holds_at_zero_however_small_its_unit(self) -> None:
        result = minimize(lambda x, level: (bowl(x, level)[0], 1e-30 * (1 - x[0])))
        self.assertTrue(result.success and result.x[0] >= 1, result)

    def test_a_problem_in_its_own_terms_is_answered_in_them(self) -> None:
        def wing(x: Sequence[Any], _: float) -> dict[str, Any]:
            rate, ribs, (_, gain), width = x
            reach = gain - math.log10(rate / 1e-3) ** 2 - (ribs - 4) ** 2 + width
            return {"note": "fine", "cost": 7, "lift": width / 2, "range": reach}

        alloys = [("steel", 1), ("titanium", 3), ("lead", 0)]
        result = minimize(
            wing,
            **IN_OWN_TERMS,
            budget=30,
            variables=[
                {"name": "rate", "bounds": (1e-6, 0.1), "log": True},
                {"bounds": [2, 12], "step": 1},
                {"name": "alloy", "choices": alloys, "start": alloys[0]},
                {"bounds": [0, math.inf], "start": 3},
            ],
            outputs=[
                {"name": "range", "goal": "maximize"},
                {"name": "lift", "equals": 0.5, "tolerance": 1e-3},
                {"name": "cost"},
            ],
        )
        self.assertEqual(result.x[1:3], [4, ("titanium", 3)])
        self.assertAlmostEqual(result.fun, 4, delta=0.05)
        self.assertEqual(result.outputs, [result.fun, result.x[3] / 2, 7])
        self.assertEqual(list(result.constr), [abs(result.outputs["lift"] - 0.5) - 1e-3])
        first = result.history[0]
        self.assertEqual((first["alloy"], first["cost"]), (alloys[0], 7))
        self.assertIn(first["call_cost"], (0.02, 1))

    def test_without_fidelities_the_function_gets_x_alone_and_a_target_is_enough(self) -> None:
        result = fidgate.minimize(lambda x, a: (x[0] - a) ** 2 - 2, [3], args=[1], target=-1.99)
        self.assertEqual((result.fun <= -1.99, result.message), (True, "The target is reached."))

    def test_a_time_limit_is_enough(self) -> None:
        def slow(x: Sequence[float], fidelity: float) -> Any:
            time.sleep(0.02 * fidelity)
            return bowl(x, fidelity)

        self.assertEqual(minimize(slow, budget=None, time=0.5).message, "The time is up.")

    def test_the_callback_follows_each_truth_and_may_stop_the_search(self) -> None:
        seen = []

        def callback(result: fidgate.OptimizeResult) -> None:
            seen.append((result.nit, result.fun))
            if result.nit == 3:
                raise StopIteration

        result = minimize(callback=callback)
        self.assertEqual([nit for nit, _ in seen], [1, 2, 3])
        self.assertEqual((seen[0][1], seen[2][1], result.nit), (25, result.fun, 3))
        with self.assertRaises(ZeroDivisionError):
            minimize(callback=lambda _: 1 / 0)

    def test_earlier_data_are_used_and_cost_nothing(self) -> None:
        function = Recorded()
        data = [(x, 1, bowl(x, 1)) for x in ([4, 3], [1, 0])]
        result = minimize(function, data=data, budget=1.5)
        self.assertEqual((result.fun, result.nfev), (1, len(function.calls)))
        self.assertNotIn((1, 4, 3), function.calls)
        self.assertEqual(sum(row["earlier"] for row in result.history), 2)

    def test_an_exception_fails_its_point_and_ctrl_c_returns_the_best_so_far(self) -> None:
        def troubled(x: Sequence[float], fidelity: float) -> Any:
            if len(recorded.calls) == 4:
                raise OverflowError("no convergence")
            if len(recorded.calls) == 12:
                raise KeyboardInterrupt
            return bowl(x, fidelity)

        recorded = Recorded(troubled)
        with self.assertWarnsRegex(fidgate.FidgateWarning, "OverflowError: no conv") as said:
            result = minimize(recorded)
        self.assertEqual((result.status, result.fun <= 25), (2, True))
        self.assertEqual((said.filename, len(result.warnings)), (minimize.__code__.co_filename, 1))

    def test_a_mistake_in_the_first_call_is_raised(self) -> None:
        with self.assertRaises(ZeroDivisionError):
            minimize(lambda x, _: 1 / 0)
        with self.assertRaisesRegex(ValueError, "no 'mass'"):
            minimize(lambda x, _: {"mas": 1}, outputs=[{"name": "mass", "goal": "minimize"}])
        with self.assertRaisesRegex(TypeError, "complex"):
            minimize(lambda x, _: 1j)

    def test_a_function_that_always_fails_is_given_up_with_the_reason(self) -> None:
        said = "(?s)^the truth has failed.*ZeroDivisionError"
        with self.assertWarns(fidgate.FidgateWarning), self.assertRaisesRegex(RuntimeError, said):
            minimize(lambda x, _: 1 / 0, constraints=0, budget=500)

    def test_any_seed_and_the_largest_bounds_will_do(self) -> None:
        bounds = [(-sys.float_info.max, sys.float_info.max)] * 2
        self.assertAlmostEqual(minimize(seed=-3, bounds=bounds).fun, 1, delta=0.05)

    def test_an_active_limit_has_its_price(self) -> None:
        (sag,) = minimize(outputs=[{"goal": "minimize"}, {"name": "sag", "at_most": 0}]).prices
        self.assertEqual(sag["name"], "sag")
        self.assertAlmostEqual(sag["price"], -2, delta=0.4)

    def test_noise_is_noticed(self) -> None:
        draws = random.Random(1)
        with self.assertWarnsRegex(fidgate.FidgateWarning, "nois"):
            result = minimize(lambda x, level: bowl(x, level)[0] + draws.gauss(0, 1), budget=4)
        self.assertIn("noisy=True", result.message)
        self.assertTrue(result.noise and 0 < result.noise["f"] < 5, result)

    def test_known_constraints_hold_at_every_call(self) -> None:
        known = [
            {"type": "eq", "fun": lambda x: sum(x) - 1},
            {"type": "ineq", "fun": lambda x, most: most - x[0] ** 2, "args": (0.16,)},
        ]
        function = Recorded(lambda x, level: 1 / (x[0] + 1e-3) + (x[1] - x[2]) ** 2 + 1 - level)
        result = minimize(function, x0=[0.9, 0.9, 0], bounds=[(0, 1)] * 3, constraints=known)
        for _, *x in function.calls:
            if x != [0.9, 0.9, 0]:
                self.assertTrue(abs(sum(x) - 1) < 1e-8 and x[0] ** 2 <= 0.16, x)
        self.assertAlmostEqual(result.fun, 1 / 0.401, delta=0.02)

    def test_a_noisy_function_gets_a_seed_and_its_result_an_error(self) -> None:
        def function(x: Sequence[float], fidelity: float, seed: int) -> float:
            return bowl(x, fidelity)[0] + random.Random(f"{seed} {list(x)}").gauss(0, 0.3)

        result = minimize(function, noisy=True, budget=30)
        self.assertTrue(0 < result.fun_error < 0.6, result)  # type: ignore[operator]
        self.assertLess(bowl(result.x, 1)[0], 1)

    def test_several_goals_give_a_front(self) -> None:
        result = minimize(
            lambda x, level: [x[0] ** 2 + x[1] ** 2 + 1 - level, -((x[0] - 2) ** 2) - x[1] ** 2],
            outputs=[{"goal": "minimize"}, {"name": "reach", "goal": "maximize"}],
            budget=20,
        )
        self.assertGreater(len(result.front), 4)
        for point in result.front:
            self.assertEqual(point.outputs["reach"], -((point.x[0] - 2) ** 2) - point.x[1] ** 2)
        ranked = sorted(point["outputs"] for point in result.front)
        self.assertEqual(ranked, sorted(ranked, key=lambda outputs: outputs[1]))

    def test_progress_shows_in_a_terminal_and_nowhere_else(self) -> None:
        command = [sys.executable, "-c", "import problems; problems.minimize(budget=3)"]
        tests = ROOT / "python/tests"
        self.assertEqual(subprocess.run(command, cwd=tests, capture_output=True).stderr, b"")
        ours, theirs = pty.openpty()
        with open(ours, "rb", buffering=0) as terminal, open(theirs, "wb") as stderr:
            subprocess.run(command, cwd=tests, stderr=stderr, check=True)
            self.assertRegex(os.read(terminal.fileno(), 9999), rb"\] spent .* of 3; ")

    def test_in_a_notebook_progress_is_one_display_and_the_result_draws_itself(self) -> None:
        ipython = mock.Mock()
        for name in ("IPython", "IPython.display"):
            sys.modules[name] = ipython
            self.addCleanup(sys.modules.pop, name)
        result = minimize(budget=5)
        ipython.display.assert_called_once()
        (last,) = ipython.display.return_value.update.call_args.args
        self.assertIn(f"best f {result.fun:.7g}; {result.nit} truths", last["text/plain"])
        self.assertRegex(str(result._repr_html_()), "(?s)success: True.*<iframe.*&lt;svg")

    def test_a_wrong_argument_is_named_before_any_call(self) -> None:
        wrong: list[tuple[dict[str, Any], str]] = [
            ({"x0": [9, 0]}, r"x0\[0\] is 9"),
            ({"x0": "wide"}, "x0 is 'wide'"),
            ({"bounds": [(0, 5)]}, "bounds has 1"),
            ({"bounds": [0, 5]}, "bounds is"),
            ({"fidelities": [1, 0.1]}, "fidelities"),
            ({"budget": "soon"}, "budget is 'soon'"),
            ({"budget": None}, "budget, time and target"),
            ({"time": -1}, "time is -1"),
            ({"target": math.nan}, "target is nan"),
            ({"costs": [1]}, "costs"),
            ({"workers": 0}, "workers is 0"),
            ({"executor": 4}, "executor is 4"),
            ({"callback": 4}, "callback is 4"),
            ({"constraints": -1}, "constraints is -1"),
            ({"constraints": [{"type": "le", "fun": sum}]}, r"constraints\[0\]\['type'\]"),
            ({"constraints": 1, "outputs": [{"goal": "minimize"}]}, "Leave out"),
            ({"names": {"variables": ["a"]}}, "names"),
            ({"data": [([1, 1], 0.5, 2)]}, r"data\[0\]'s fidelity"),
            ({"data": [([1], 1, 2)]}, r"data\[0\]'s x"),
            ({"variables": [{"bounds": [0, 1]}]}, "in place of x0"),
            ({**IN_OWN_TERMS, "variables": {"a": (0, 1)}}, "list of dicts"),
            ({**IN_OWN_TERMS, "variables": [{}, {"bounds": [1, 0]}]}, r"^variables\[1\]"),
            ({"outputs": [{"goal": "minimize"}, {"at_mots": 1}]}, r"^outputs\[1\].*at_most"),
            ({"outputs": [{"goal": "minimize"}, {"equals": 1}]}, r"^outputs\[1\].*tolerance"),
        ]
        for changes, said in wrong:
            with self.subTest(changes), self.assertRaisesRegex(ValueError, said):
                minimize(self.fail, **changes)


class Folder(InFolder):
    def test_it_is_resumed_unless_the_function_has_changed(self) -> None:
        first = minimize(budget=3, folder=self.folder)
        self.assertLessEqual(minimize(budget=3, folder=self.folder).fun, first.fun)
        with self.assertRaisesRegex(RuntimeError, "is stale"):
            minimize(
                lambda x, level: [bowl(x, level)[0] + (level == 1), 1 - x[0]], folder=self.folder
            )

    def test_a_limit_moves_and_every_simulation_stays(self) -> None:
        first = minimize(budget=5, folder=self.folder)
        outputs = [{"goal": "minimize"}, {"at_most": -2}]
        second = minimize(budget=8, folder=self.folder, outputs=outputs)
        self.assertAlmostEqual(second.fun, 9, delta=0.2)
        points = [{(row["x1"], row["x2"]) for row in result.history} for result in (first, second)]
        self.assertLess(*points)

    def test_one_that_the_first_release_kept_goes_on_whole(self) -> None:
        shutil.copytree(ROOT / "tests/data/minimize-0.1.0", self.folder, dirs_exist_ok=True)
        store = (self.folder / "config.jsonl").read_text()
        records = [json.loads(line) for line in store.splitlines()]
        kept = [(r["fidelity"], *r["x"]) for r in records if r.get("status") in ("ok", "failed")]
        with self.assertRaisesRegex((ValueError, RuntimeError), "outputs"):
            minimize(self.fail, folder=self.folder, constraints=2)
        self.assertIn("nomad_params", (self.folder / "config.json").read_text())

        function = Recorded()
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            result = minimize(function, budget=4, folder=self.folder)
        earlier = [(r["fidelity"], r["x1"], r["x2"]) for r in result.history if r["earlier"]]
        self.assertEqual((sorted(earlier), len(kept)), (sorted(kept), 15))
        self.assertLessEqual(result.fun, 1.0016362119902187)
        repeated = [call for call in function.calls if call in kept]
        self.assertEqual(
            [c[1:] for c in repeated if c[0] == 1], [(1.00057385466, -0.0220946455289)]
        )
        self.assertLessEqual(len(repeated), 3)
        self.assertTrue((self.folder / "config.jsonl").read_text().startswith(store))
        self.assertFalse((self.folder / "simulator.sh").exists())

    def test_one_of_other_use_is_left_alone(self) -> None:
        (self.folder / "config.json").write_text("{}")
        with self.assertRaisesRegex(FileExistsError, "not minimize's"):
            minimize(self.fail, folder=self.folder)
        self.assertEqual([path.name for path in self.folder.iterdir()], ["config.json"])

    def test_a_result_is_drawn_after_its_folder_has_gone(self) -> None:
        result = minimize(budget=5, names={"variables": ["root depth", "tip"]})
        pickle.loads(pickle.dumps(result)).report(self.folder / "report.html")
        self.assertRegex((self.folder / "report.html").read_text(), "(?s)root depth.*<svg")
