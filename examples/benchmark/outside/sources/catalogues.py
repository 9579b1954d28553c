"""Problems with choices, made from those without. A choice's options come in no order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from outside.problem import Problem, Vector, generator
from outside.reference import references
from outside.sources import coco, cutest

SPREAD = 0.2
"""An option's values lie within this share of their range of the free optimum."""


def parts(name: str, *choices: tuple[int, int]) -> Problem:
    """Each choice, (variables, options), sets several variables at once, as a material does."""
    whole, random = cutest.load(name), generator(name, "parts")
    optimum = whole.to_unit(np.array(references()[name].x))
    free, tables = random.permutation(whole.size), []
    for count, options in choices:
        fixed, free = free[:count], free[count:]
        least, most = (np.clip(optimum[fixed] + side, 0, 1) for side in (-SPREAD, SPREAD))
        rows = random.uniform(least, most, (options, count))
        tables.append((fixed, whole.lower[fixed] + whole.width[fixed] * rows))

    def truth(mixed: Vector) -> Vector | None:
        x = np.empty(whole.size)
        x[free] = mixed[len(tables) :]
        for (fixed, rows), option in zip(tables, mixed):
            x[fixed] = rows[round(option)]
        return whole.truth(x)

    first, last, places = np.zeros(len(choices)), [n - 1 for _, n in choices], range(len(choices))
    return replace(
        whole,
        lower=np.concatenate([first, whole.lower[free]]),
        upper=np.concatenate([last, whole.upper[free]]),
        start=np.concatenate([first, whole.start[free]]),
        truth=truth,
        integers=tuple(places),
        choices=len(choices),
    )


def shuffled(function: int) -> Problem:
    """A `bbob-mixint` function of five variables, the first three of which lose their order."""
    ordered, random = coco.load("bbob-mixint", function, 5), generator(function, "shuffled")
    orders = [random.permutation(round(last) + 1) for last in ordered.upper[:3]]

    def recoded(x: Vector, codes: list[Vector]) -> Vector:
        return np.concatenate([[code[round(value)] for code, value in zip(codes, x)], x[3:]])

    assert ordered.hint is not None
    forth = [order.astype(float) for order in orders]
    back = [order.argsort().astype(float) for order in orders]
    return replace(
        ordered,
        start=recoded(ordered.start, back),
        truth=lambda x: ordered.truth(recoded(x, forth)),
        hint=recoded(ordered.hint, back),
        choices=3,
    )
