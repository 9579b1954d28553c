"""COCO's functions: with many basins from `bbob`, and with integers from `bbob-mixint`."""

from __future__ import annotations

import os
import tempfile

import numpy as np

from outside.problem import Problem


def load(suite: str, function: int, size: int) -> Problem:
    import cocoex

    options = f"dimensions: {size} function_indices: {function}"
    original = cocoex.Suite(suite, "instances: 1", options).get_problem(0)
    home = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # It gives its optimum only as a file in the working folder.
        try:
            original._best_parameter("print")
            hint = np.loadtxt("._bbob_problem_best_parameter.txt")
        finally:
            os.chdir(home)
    return Problem(
        np.array(original.lower_bounds),
        np.array(original.upper_bounds),
        np.array(original.initial_solution, dtype=float),
        lambda x: np.array([original(x)]),
        integers=tuple(range(original.number_of_integer_variables)),
        hint=hint,
    )
