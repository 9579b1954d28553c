"""Cheap levels for the problems that have none. A seed draws another of the same kind."""

from __future__ import annotations

import numpy as np

from outside.problem import Problem, Simulator, Vector, generator
from outside.reference import Reference

USEFUL = ["shifted", "biased", "noisy"]
FLAWED = ["blind", "wrong", "misleading"]
AGREEMENT = 0.8
"""A problem's own level is useful if its outputs correlate this well with the truth's."""
SHIFT = 0.02
STRETCH = 1.05
NOISE = 0.01


class Waves:
    """Smooth functions of the unit box, between -1 and 1, of half a period across it."""

    def __init__(self, random: np.random.Generator, count: int, size: int) -> None:
        directions = random.normal(size=(count, size))
        self.slopes = np.pi * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        self.phases = random.uniform(0, 2 * np.pi, count)

    def __call__(self, unit: Vector) -> Vector:
        values: Vector = np.sin(self.slopes @ unit + self.phases)
        return values


class Shifted:
    """The truth, 5% larger, up to 2% of each range away. At a bound the shift is inward."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self.problem, self.waves = problem, Waves(random, problem.size, problem.size)

    def __call__(self, x: Vector) -> Vector | None:
        unit = self.problem.to_unit(x)
        side = 2 * unit - 1
        shift = SHIFT * (self.waves(unit) * (1 - side**2) - side**3 / 2)
        outputs = self.problem.truth(self.problem.from_unit(unit + shift))
        return None if outputs is None else STRETCH * outputs


class Levels:
    """Each method is a level, and so is `shifted`."""

    def __init__(self, problem: Problem, reference: Reference, seed: int) -> None:
        self.problem, self.seed = problem, seed
        random = generator(reference.name, seed)
        size, outputs = problem.size, len(reference.scales)
        self.scales = np.array([min(reference.scales[0], reference.way), *reference.scales[1:]])
        self.shifted, self.errors = Shifted(problem, random), Waves(random, outputs, size)
        self.offsets = random.uniform(-1, 1, outputs)
        self.unseen = random.permutation(size)[: (size + 2) // 3]
        self.miscomputed = random.permutation(outputs)[: (outputs + 2) // 3]
        self.at_start = problem.truth(problem.start)

    def named(self, name: str) -> Simulator:
        level: Simulator = getattr(self, name)
        return level

    def own(self, x: Vector) -> Vector | None:
        assert self.problem.cheap
        return self.problem.cheap(x)

    def biased(self, x: Vector) -> Vector | None:
        """Each output is off by up to its scale, and by a wave of half its scale."""
        outputs = self.problem.truth(x)
        error = self.scales * (self.offsets + self.errors(self.problem.to_unit(x)) / 2)
        return None if outputs is None else outputs + error

    def noisy(self, x: Vector) -> Vector | None:
        """Shifted, and rough as a loose solver is: the same point gives the same noise."""
        outputs = self.shifted(x)
        noise = NOISE * self.scales * generator(self.seed, x).normal(size=len(self.scales))
        return None if outputs is None else outputs + noise

    def blind(self, x: Vector) -> Vector | None:
        """Shifted, with a third of the variables held at their start."""
        seen = x.copy()
        seen[self.unseen] = self.problem.start[self.unseen]
        return self.shifted(seen)

    def wrong(self, x: Vector) -> Vector | None:
        """Shifted, but a third of the outputs are waves that have nothing to do with the truth."""
        outputs = self.shifted(x)
        if outputs is not None:
            waves = self.at_start + 3 * self.scales * self.errors(self.problem.to_unit(x))
            outputs[self.miscomputed] = waves[self.miscomputed]
        return outputs

    def misleading(self, x: Vector) -> Vector | None:
        """Shifted, and mirrored about the start's outputs: every slope has the wrong sign."""
        outputs = self.shifted(x)
        assert self.at_start is not None
        return None if outputs is None else 2 * self.at_start - outputs


def is_useful(level: str, reference: Reference) -> bool:
    return level in USEFUL or (reference.agreement or 0) >= AGREEMENT
