"""The antenna with two objectives: its gain and its back lobe, for a match and a short boom."""

from __future__ import annotations

from dataclasses import replace

from speedup.problem import Point
from speedup.problems import yagi


def simulate(x: Point, segments: float) -> list[float]:
    loss, reflection, back_lobe, boom = yagi.simulate(x, segments)
    return [loss, back_lobe + yagi.MAX_BACK_FIELD, reflection, boom]


PROBLEM = replace(
    yagi.PROBLEM,
    name="quiet_yagi",
    objectives=2,
    constraints=["reflection", "boom"],
    simulate=simulate,
)
