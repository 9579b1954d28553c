"""The suite's arithmetic, on ledgers whose figures can be checked by eye."""

from __future__ import annotations

import math
import unittest

from speedup.ledger import Base, Call, best

CHEAP, TRUTH = 0.1, 1.0


def truth(f: float, constraint: float = -1) -> Call:
    return Call(TRUTH, [f], [f, constraint], cost=10)


def cheap(f: float) -> Call:
    return Call(CHEAP, [f], [f, -1], cost=1)


FAILED = Call(TRUTH, [0], None, cost=4)
# It gains 100 from its first feasible point, so the answer is 101, which its fourth call reaches.
BASE = Base.of([truth(500, 1), truth(200), truth(102), truth(101), truth(100), truth(150)], TRUTH)


class Figures(unittest.TestCase):
    def test_the_base_sets_the_budget_and_the_target(self) -> None:
        self.assertEqual((BASE.budget, BASE.target, BASE.cost_to_target), (60, 101, 40))

    def test_every_call_counts_and_only_a_feasible_truth_answers(self) -> None:
        calls = [cheap(0), cheap(0), FAILED, truth(0, 1e-12), truth(101, 1e-14), truth(90)]
        self.assertEqual(BASE.speed_up(calls), 40 / 26)
        self.assertEqual(BASE.best_at_equal_cost(calls), 90)

    def test_an_answer_past_the_budget_is_never_reached(self) -> None:
        calls = [truth(200)] * 5 + [cheap(0), truth(0)]
        self.assertEqual(BASE.speed_up(calls), 0)
        self.assertEqual(BASE.best_at_equal_cost(calls), 200)

    def test_where_the_base_found_nothing_any_feasible_point_answers(self) -> None:
        base = Base.of([truth(5, 1), truth(4, 1)], TRUTH)
        self.assertEqual(base.speed_up([truth(900)]), 2)
        self.assertEqual(base.speed_up([truth(1, 1)]), 0)
        self.assertEqual(base.best_at_equal_cost([truth(1, 1)]), math.inf)

    def test_the_best_call_is_feasible_or_else_the_least_infeasible(self) -> None:
        infeasible = [FAILED, truth(1, 2), truth(2, 1), cheap(0)]
        self.assertEqual(best(infeasible, TRUTH), truth(2, 1))
        self.assertEqual(best([*infeasible, truth(9), truth(8)], TRUTH), truth(8))
        self.assertIsNone(best([FAILED], TRUTH))
