"""The bracket with two objectives: its mass and its sag, under the limits on stress."""

from __future__ import annotations

from dataclasses import replace

from speedup.problem import Point
from speedup.problems import bracket


def simulate(x: Point, across: float) -> list[float]:
    grams, excess_sag, *stresses = bracket.simulate(x, across)
    return [grams, bracket.MAX_SAG * (1 + excess_sag), *stresses]


PROBLEM = replace(
    bracket.PROBLEM,
    name="stiff_bracket",
    objectives=2,
    constraints=bracket.PROBLEM.constraints[1:],
    simulate=simulate,
)
