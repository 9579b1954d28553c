"""The yardstick's scoring, clock and levels, on cases that can be checked by eye.

`fidgate` must be on PATH.
"""

from __future__ import annotations

import math
import tempfile
import unittest
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from outside import figures, options, peers, results
from outside.catalogue import ALREADY_READ, CATALOGUE
from outside.clock import Clock, Over, pace, two_levels
from outside.figures import Case, Figures
from outside.levels import Levels
from outside.problem import Problem, Vector
from outside.reference import Reference, references
from outside.run import Result, Run
from outside.search import CHEAP, TRUTH, Search, statement


def bowl(x: Vector) -> Vector:
    """Least on the line x0 = x1 where x0 >= 1: f is 2 at (1, 1)."""
    return np.array([x @ x, 1 - x[0], x[0] - x[1]])


PROBLEM = Problem(np.zeros(2), np.full(2, 10.0), np.array([6.0, 8]), bowl, 1, 1)
REFERENCE = Reference("bowl", f=2, start_f=100, x=[1, 1], scales=[4, 1, 2], equalities=1)


def solves(outputs: Vector | None) -> bool:
    return REFERENCE.is_solved_by(PROBLEM, outputs)


def clock(budget: float = 60, workers: int = 1, **more: Any) -> Clock:
    return Clock(two_levels(bowl, bowl), 0.1, budget, workers, is_solved_by=solves, **more)


def point(value: float) -> Vector:
    return np.full(2, value)


class Solving(unittest.TestCase):
    def test_it_takes_a_hundredth_of_the_way_and_each_constraints_tolerance(self) -> None:
        self.assertTrue(solves(np.array([2.97, 0.9e-5, -1.9e-3])))
        for outputs in ([2.99, 0, 0], [2, 1.1e-5, 0], [2, 0, 2.1e-3], [2, 0, -2.1e-3]):
            self.assertFalse(solves(np.array(outputs)), outputs)
        self.assertFalse(solves(None))

    def test_a_start_below_the_optimum_gives_the_way_too(self) -> None:
        below = replace(REFERENCE, start_f=-8)
        self.assertTrue(below.is_solved_by(PROBLEM, np.array([2.09, 0, 0])))
        self.assertFalse(below.is_solved_by(PROBLEM, np.array([2.11, 0, 0])))

    def test_only_a_truth_solves_and_every_call_is_charged(self) -> None:
        run = clock()
        run.run_all([point(1), point(1), point(2)], is_truth=False)
        with self.assertRaises(Over):
            run.run_all([point(3), point(1), point(4)], is_truth=True)
        self.assertEqual((run.solved, run.truths), (True, 2))
        self.assertAlmostEqual(run.cost, 2.3)

    def test_a_truth_past_the_budget_earns_nothing(self) -> None:
        for budget, solved in ((2, True), (1.9, False)):
            run = clock(budget)
            with self.assertRaises(Over):
                run.run_all([point(3), point(1)], is_truth=True)
            self.assertEqual(run.solved, solved)

    def test_scipys_peers_solve_the_bowl_and_the_cheap_stage_saves_truths(self) -> None:
        for peer in ("cobyqa", "slsqp"):
            alone, staged = clock(), clock()
            peers.run(peer, PROBLEM, REFERENCE, alone)
            peers.run(f"{peer}-2", PROBLEM, REFERENCE, staged)
            self.assertTrue(alone.solved and alone.truths > 3, peer)
            self.assertEqual((staged.solved, staged.truths), (True, 1), peer)


class Workers(unittest.TestCase):
    def test_times_vary_tenfold_about_the_price(self) -> None:
        paces = [pace(k) for k in range(5000)]
        self.assertAlmostEqual(max(paces) / min(paces), 10, delta=0.1)
        self.assertAlmostEqual(sum(paces) / len(paces), 1, delta=0.03)

    def test_calls_side_by_side_take_the_time_of_the_slowest(self) -> None:
        points = [point(value) for value in (2, 3, 4)]
        for workers, together in ((1, sum), (3, max)):
            run = clock(workers=workers)
            run.run_all(points, is_truth=True)
            self.assertAlmostEqual(run.now, together([pace(0, x) for x in points]))
            self.assertEqual(run.cost, 3)

    def test_a_call_is_charged_for_what_it_ran(self) -> None:
        run = clock(workers=2)
        quick, slow = run.begin(point(2), is_truth=False), run.begin(point(2), is_truth=True)
        self.assertIs(run.wait(), quick)
        self.assertAlmostEqual(run.cost, 0.2)
        self.assertIsNone(run.wait(until=slow.ends / 2))
        self.assertAlmostEqual(run.cancel(slow), 0.5)
        self.assertAlmostEqual(run.cost, 0.6)

    def test_a_call_that_never_ends_pays_for_its_time_and_ends_a_run_that_waits(self) -> None:
        run = clock(stalls=1)
        run.run_all([point(2), point(3)], is_truth=True)
        run.begin(point(1), is_truth=True)
        self.assertIsNone(run.wait(until=run.now + 7))
        self.assertAlmostEqual(run.cost, 9)
        self.assertRaises(Over, run.wait)
        self.assertFalse(run.solved)

    def test_an_optimizer_hears_results_and_may_cancel(self) -> None:
        @dataclass
        class Trial:
            x: list[float]
            fidelity: int

        heard: list[object] = []
        doomed = Trial([2, 2], TRUTH)
        waiting = [Trial([2, 2], CHEAP), doomed, Trial([1, 1], TRUTH)]

        class Scripted:
            def __init__(self, **keywords: Any) -> None:
                heard.append(keywords["outputs"][2])

            def ask(self, count: int) -> list[Trial]:
                return [waiting.pop(0) for _ in waiting[:count]]

            def tell(self, trial: Trial, outputs: list[float], cost: float) -> None:
                heard.append((outputs, cost))

            def unwanted(self) -> list[Trial]:
                return [replace(doomed)] if len(heard) == 2 else []

            def cancel(self, trial: Trial, cost: float) -> None:
                heard.append(round(cost, 9))

        run = clock(workers=2)
        Search(Scripted, run).run(statement(PROBLEM, REFERENCE.tolerances))
        self.assertEqual(heard, [{"equals": 0, "tolerance": 2e-3}, ([8, -1, 0], 0.1), 0.1])
        self.assertEqual((run.solved, run.cancelled), (True, 1))
        self.assertAlmostEqual(run.cost, 1.2)


class TheSearch(unittest.TestCase):
    def test_it_solves_the_bowl_through_the_optimizer_and_a_run_repeats(self) -> None:
        optimizer = partial(options.optimizer_class(None), nomad=False)
        runs = clock(workers=3), clock(workers=3)
        for run in runs:
            Search(optimizer, run).run(statement(PROBLEM, REFERENCE.tolerances))
        self.assertTrue(runs[0].solved and len(runs[0].ended) > runs[0].truths)
        self.assertEqual((runs[0].cost, runs[0].now), (runs[1].cost, runs[1].now))


class CheapLevels(unittest.TestCase):
    def changes(self, level: str, axis: int) -> Vector:
        simulate = Levels(PROBLEM, REFERENCE, seed=1).named(level)
        before, after = simulate(point(4)), simulate(point(4) + np.eye(2)[axis])
        assert before is not None and after is not None
        return after - before

    def test_each_has_its_own_flaw(self) -> None:
        shifted = self.changes("shifted", 0)
        np.testing.assert_allclose(shifted, [9, -1, 1], rtol=0.25)
        np.testing.assert_allclose(self.changes("misleading", 0), -shifted)
        self.assertEqual(np.count_nonzero(self.changes("wrong", 0) - shifted), 1)
        self.assertEqual(sorted(self.changes("blind", k).any() for k in (0, 1)), [False, True])
        noise = np.abs(self.changes("noisy", 0) - shifted) / REFERENCE.scales
        self.assertTrue(0 < noise.min() < noise.max() < 0.05, noise)


class Tables(unittest.TestCase):
    def test_a_case_is_its_seeds_median_and_the_best_peer_is_the_cheapest(self) -> None:
        costs = {
            **{Run("search", "HS70", "noisy", s): c for s, c in ((1, 4), (2, math.inf), (3, 6))},
            Run("slsqp", "HS70", "none", 1): 20,
            Run("cobyqa-2", "HS70", "noisy", 1): 9,
            Run("slsqp-2", "HS70", "shifted", 1): 2,
        }
        known = {run: Result(cost, cost, own_seconds=30) for run, cost in costs.items()}
        case = Case("HS70", "noisy")
        self.assertEqual(Figures(known, [1, 2, 3]).cost("search", case), 6)
        self.assertEqual(Figures(known, [1, 2, 3]).wall("search", case, "1"), 6.5)
        self.assertEqual(Figures(known, [2]).best_peer(case), (9, "cobyqa-2"))
        self.assertIsNone(Figures(known, [4]).cost("search", case))

    def test_what_is_not_solved_counts(self) -> None:
        self.assertEqual(figures.solved_and_median([1, math.inf, 5, None]), "2/3; 5.0")
        pairs = [(4, 2), (4.1, 2), (math.inf, 2), (math.inf, math.inf), (1, None)]
        self.assertEqual(figures.within_twice(pairs), "2/4")
        self.assertEqual(figures.profile([(6, 2), (math.inf, 2), (5, 9), (9, 2)])[1][-1], 0.75)
        self.assertEqual(figures.profile([(6, 2), (5, 9)]), ([0.5, 2], [0.5, 1]))

    def test_results_are_kept_but_for_a_row_that_was_cut_short(self) -> None:
        path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "results.csv"
        first, cut, last = (Run("search", "HS70", "noisy", seed, "n+1") for seed in (1, 2, 3))
        result = Result(math.inf, 2.5, 3, 40, 1, 0.25, 0.125)
        results.append(path, first, result)
        results.append(path, cut, result)
        path.write_text(path.read_text()[:-2])
        self.assertEqual(results.read(path), {first: result})
        results.append(path, last, result)
        self.assertEqual(results.read(path), {first: result, last: result})

    def test_every_problem_has_its_optimum_and_those_read_before_are_tuned_on(self) -> None:
        self.assertEqual(set(CATALOGUE), set(references()))
        self.assertEqual({CATALOGUE[name].half for name in ALREADY_READ.split()}, {"tuning"})
        unread = {kind for e in CATALOGUE.values() if e.half == "unread" for kind in e.kinds}
        self.assertLessEqual({"mesh", "hundred", "basins", "kinks", "integers", "cliff"}, unread)
