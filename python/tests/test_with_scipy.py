"""SciPy's constraint objects, and `scipy_method` under the real SciPy."""

from __future__ import annotations

import unittest
from typing import Any

import numpy as np
import scipy.optimize as scipy  # type: ignore[import-untyped]
from problems import Recorded, minimize

import fidgate


def distance(x: Any, a: float = 1.0) -> float:
    return float((x[0] - a) ** 2 + (x[1] - 2.5) ** 2)


def solve(fun: Any = distance, x0: Any = (2, 0), **keywords: Any) -> Any:
    keywords["options"] = {"nomad": False, "maxfev": 60, **keywords.get("options", {})}
    return scipy.minimize(fun, x0, method=fidgate.scipy_method, **keywords)


class Known(unittest.TestCase):
    def test_fractions_sum_to_one_at_every_call(self) -> None:
        function = Recorded(lambda x, level: np.sum((x - [0.8, 0.5, 0.1]) ** 2) + 1 - level)
        known = [
            scipy.LinearConstraint(np.ones(3), 1, 1),
            scipy.NonlinearConstraint(lambda x: x**2, -np.inf, [0.25, np.inf, 1]),
        ]
        result = minimize(
            function, x0=[0.2, 0.3, 0.5], bounds=scipy.Bounds(0, 1), constraints=known
        )
        points = np.array(function.calls)[:, 1:]
        np.testing.assert_allclose(points.sum(axis=1), 1, atol=1e-9)
        self.assertLessEqual(points[:, 0].max(), 0.5)
        np.testing.assert_allclose(result.x, [0.5, 0.45, 0.05], atol=0.02)


class Method(unittest.TestCase):
    def test_the_tutorials_problem_with_dicts(self) -> None:
        rows = [(1, -2, 2), (-1, -2, 6), (-1, 2, 2)]
        limits = [{"type": "ineq", "fun": lambda x, row=row: row @ np.r_[x, 1]} for row in rows]
        calls = []

        def fun(x: Any, a: float) -> Any:
            calls.append(x)
            return np.array([distance(x, a)])

        result = solve(fun, args=1.0, bounds=[(0, None)] * 2, constraints=limits, jac=self.fail)
        self.assertIs(type(result), scipy.OptimizeResult)
        self.assertEqual((result.success, result.maxcv, result.nfev), (True, 0, len(calls)))
        self.assertLessEqual(result.nfev, 60)
        np.testing.assert_allclose(result.x, [1.4, 1.7], atol=0.01)

    def test_a_dear_equality_gets_the_fidelity_and_so_does_a_fun_with_its_gradient(self) -> None:
        ring = Recorded(lambda x, level: x @ x + 0.1 * (1 - level))
        result = solve(
            lambda x, level: (x.sum() + 1 - level, None),
            jac=True,
            constraints=scipy.NonlinearConstraint(ring, 2, 2),
            bounds=scipy.Bounds(-3, 3),
            tol=1e-4,
            options={"fidelities": [0, 1], "costs": [0.02, 1], "budget": 20, "maxfev": None},
        )
        self.assertTrue(result.success and abs(result.x @ result.x - 2) <= 1e-4, result)
        self.assertEqual((result.fun, result.nfev), (result.x.sum(), len(ring.calls)))
        self.assertAlmostEqual(result.fun, -2, delta=0.01)

    def test_both_kinds_of_callback_and_their_stop(self) -> None:
        points: list[Any] = []
        result = solve(callback=points.append, options={"maxiter": 5})
        self.assertEqual((len(points), result.nit, points[-1].tolist()), (5, 5, result.x.tolist()))

        def callback(intermediate_result: Any) -> None:
            if intermediate_result.fun < 1:
                raise StopIteration

        result = solve(callback=callback)
        self.assertEqual((result.success, result.status, result.fun < 1), (False, 99, True))

    def test_an_unknown_option_is_a_warning_and_a_start_moves_into_its_bounds(self) -> None:
        with self.assertWarnsRegex(scipy.OptimizeWarning, "xatol"):
            result = solve(bounds=[(3, 4), (1, 2)], options={"xatol": 1, "maxfev": 1})
        self.assertEqual(result.x.tolist(), [3, 1])

    def test_it_serves_basinhopping(self) -> None:
        local = {"method": fidgate.scipy_method, "options": {"maxfev": 20, "nomad": False}}
        self.assertLess(scipy.basinhopping(distance, [0, 0], 1, minimizer_kwargs=local).fun, 0.01)
