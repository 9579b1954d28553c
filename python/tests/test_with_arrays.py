"""What a function may return, and the history in pandas."""

from __future__ import annotations

import math
import unittest
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse  # type: ignore[import-untyped]
from problems import minimize

from fidgate._values import outputs_of


class Tensor:
    """As PyTorch's that needs a gradient: NumPy may not have it."""

    def tolist(self) -> list[float]:
        return [5.0, -3.0]

    def __array__(self) -> Any:
        raise RuntimeError("call detach() first")


class Endless:
    def __iter__(self) -> Iterator[Endless]:
        yield self


class Pair(NamedTuple):
    sag: float
    mass: float


@dataclass
class Record:
    sag: float
    mass: float


class Values(unittest.TestCase):
    def test_every_container_is_read_by_value(self) -> None:
        results = [
            (5, [-3]),
            (value for value in (Decimal(5), Fraction(-3))),
            {"f": 5, "c": -3}.values(),
            [np.array(5.0), np.longdouble(-3)],
            [np.float32(5), np.complex128(-3)],
            np.array([[5], [-3]]).view(np.matrix),
            np.ma.array([5, -3]),
            np.array([5, [-3]], dtype=object),
            np.array([(5, -3)], dtype=[("f", float), ("c", int)]),
            scipy.sparse.csr_matrix([[5, -3]]),
            scipy.sparse.dok_array(np.array([[5, -3]])).tocoo(),
            scipy.sparse.dok_array(np.array([[5, -3]])),
            pd.DataFrame([[5, -3]]),
            pd.DataFrame([5, -3]),
            pd.DataFrame({"units": [5], "tolist": [-3.0]}),
            pd.Series([5, -3], index=[1, 0]),
            pd.Series({"columns": 5, "dtype": -3}),
            (5, pd.DataFrame({"c": [-3]})),
            Tensor(),
        ]
        for result in results:
            with self.subTest(result):
                self.assertEqual(outputs_of(result, 2), [5, -3])

    def test_what_is_masked_or_missing_was_not_computed(self) -> None:
        results = [
            np.ma.array([5, -3], mask=[False, True]),
            [5, np.ma.masked],
            [5, pd.NA],
            pd.Series([5, None], dtype="Int64"),
            pd.DataFrame([[5, None]]),
        ]
        for result in results:
            with self.subTest(result):
                first, second = outputs_of(result, 2)
                self.assertTrue(first == 5 and math.isnan(second))

    def test_labels_come_before_order_where_outputs_have_names(self) -> None:
        labelled = {"sag": -3, "mesh": "fine", "mass": np.array([5.0])}
        results = [
            labelled,
            pd.DataFrame(labelled),
            pd.Series(labelled),
            pd.Series({"sag": -3, "mass": 5}).to_frame(),
            np.array([(-3, 5)], dtype=[("sag", float), ("mass", int)]),
            Pair(-3, 5),
            Record(-3, 5),
            pd.Series({"other": 5, "labels": -3}),
        ]
        for result in results:
            with self.subTest(result):
                self.assertEqual(outputs_of(result, 2, ["mass", "sag"]), [5, -3])
        for result, said in [
            ({"mass": 5, "sagg": -3}, "no 'sag'"),
            (pd.Series({"sagg": -3, "mass": 5}), "no 'sag'"),
            ({"mass": [5, 6], "sag": -3}, "2 values for 'mass'"),
        ]:
            with self.subTest(result), self.assertRaisesRegex(ValueError, said):
                outputs_of(result, 2, ["mass", "sag"])

    def test_the_ambiguous_is_refused_by_name(self) -> None:
        refused = [
            (1 + 2j, "complex"),
            (np.array([1 + 2j]), "complex"),
            (np.complex64(2j), "complex"),
            ({"f": 1}, "dict"),
            (frozenset([1, 2]), "frozenset"),
            ({1: 2}.keys(), "dict_keys"),
            ("1", "str"),
            (np.array(["1"]), "str"),
            ([1, None], "None"),
            (np.timedelta64(1, "ns"), "time"),
            (pd.DataFrame({"took": pd.to_timedelta([1])}), "time"),
            (pd.DataFrame([[1, 2], [3, 4]]), "2 rows and 2 columns"),
            (Endless(), "Endless"),
            (print, "builtin_function"),
        ]
        for result, said in refused:
            with self.subTest(result), self.assertRaisesRegex(TypeError, said):
                outputs_of(result, None)

    def test_a_truth_value_counts_as_a_number_with_a_warning(self) -> None:
        with self.assertWarnsRegex(RuntimeWarning, "True is violated"):
            self.assertEqual(outputs_of((5, np.float64(1) < 2), 2), [5, 1])


class History(unittest.TestCase):
    def test_it_is_a_frame_of_numbers(self) -> None:
        result = minimize(budget=4, names={"outputs": ["mass", "sag"]})
        frame = pd.DataFrame(result.history)
        true = frame[(frame.fidelity == 1) & (frame.sag <= 0)]
        self.assertEqual((len(frame), true.mass.min()), (result.nfev, result.fun))
        self.assertAlmostEqual(frame.cost.sum(), result.cost)
