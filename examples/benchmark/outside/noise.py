"""Noise on the yardstick's problems, where the means are known and an answer can be judged."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from statistics import mean, median
from typing import Any

import numpy as np

from outside import peers
from outside.catalogue import CATALOGUE
from outside.clock import Call, Clock, Over
from outside.levels import Levels
from outside.problem import Vector, generator
from outside.reference import references
from outside.search import Search, statement

SHARE = 0.03
"""A truth's standard deviation: of the way to the optimum for f, and of a constraint's scale."""
CHEAP_TIMES, CHEAP_PRICE = 3, 0.1


def names(half: str) -> Iterator[str]:
    """The smooth ones of up to ten variables and no equality, whose start is not near its end."""
    for name, entry in CATALOGUE.items():
        reference = references()[name]
        is_plain = entry.kinds in (("smooth", "inequalities"), ("smooth", "bounds"))
        is_far = reference.way >= reference.scales[0]
        if is_plain and is_far and len(reference.x) <= 10 and half in (entry.half, "both"):
            yield name


@dataclass(frozen=True)
class Answer:
    """In standard deviations of a truth's f."""

    distance: float
    """Of its mean f from the optimum's, either way."""
    is_feasible: bool
    flattery: float
    """By how much the f that was reported is better than its mean."""
    error: float | None
    """The standard error that was reported."""


def answer(name: str, seed: int, budget: int, workers: int, optimizer: Any) -> Answer:
    """Without an optimizer: COBYQA's, on the truth."""
    problem, reference = CATALOGUE[name].load(), references()[name]
    deviations = SHARE * np.array([reference.way, *reference.scales[1:]])
    cheap = Levels(problem, reference, seed).shifted

    def simulate(call: Call) -> Vector | None:
        means = (problem.truth if call.is_truth else cheap)(call.x)
        draws = generator(seed, call.draw, call.is_truth, call.x).normal(0, deviations)
        return None if means is None else means + draws * (1 if call.is_truth else CHEAP_TIMES)

    clock = Clock(simulate, CHEAP_PRICE, budget, workers, seed)
    if optimizer:
        keywords = statement(problem, reference.tolerances) | {"noisy": True}
        result = Search(optimizer, clock).result(keywords)
        x, reported, error = np.array(result.x), result.fun, result.fun_error
    else:
        stage = peers.Stage(problem, reference, clock, truth=True)
        with suppress(Over):
            peers.cobyqa(stage, problem.to_unit(problem.start), is_second=False)
        x, outputs = stage.best_answer()
        reported, error = outputs[0], None
    means, deviation = problem.truth(x), deviations[0]
    assert means is not None
    return Answer(
        abs(means[0] - reference.f) / deviation,
        reference.is_feasible(problem, means),
        (means[0] - reported) / deviation,
        None if error is None or math.isnan(error) else error / deviation,
    )


TITLES = ["distance", "truly infeasible", "flattery", "within 1 error", "within 2"]


def summary(answers: list[Answer]) -> list[str]:
    """The median distance and the mean flattery. An answer without an error is within none."""

    def share(flags: Iterator[bool]) -> str:
        return f"{sum(flags)}/{len(answers)}"

    return [
        f"{median(a.distance for a in answers):.2f}",
        share(not a.is_feasible for a in answers),
        f"{mean(a.flattery for a in answers):.2f}",
        *(
            share(a.error is not None and abs(a.flattery) <= k * a.error for a in answers)
            for k in (1, 2)
        ),
    ]
