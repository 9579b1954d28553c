"""What the yardstick must know of a problem."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from typing import Callable, Optional

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Simulator = Callable[[Vector], Optional[Vector]]
"""The goals, the inequalities, which hold at 0 and below, then the equalities, which hold at 0.
None if the point fails."""


@dataclass(frozen=True)
class Problem:
    lower: Vector
    upper: Vector
    start: Vector
    truth: Simulator
    inequalities: int = 0
    equalities: int = 0
    integers: tuple[int, ...] = ()
    choices: int = 0
    """This many variables come first, and are integers only by their options' numbers."""
    goals: int = 1
    cheap: Simulator | None = None
    """The authors' own cheap level."""
    cheap_cost: float = 1 / 30
    hint: Vector | None = None
    """The optimum, where its authors give it."""

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def width(self) -> Vector:
        return self.upper - self.lower

    def to_unit(self, x: Vector) -> Vector:
        return (x - self.lower) / self.width

    def from_unit(self, unit: Vector) -> Vector:
        """Within the bounds, and whole where it must be."""
        x: Vector = (self.lower + self.width * unit).clip(self.lower, self.upper)
        if self.integers:
            x[list(self.integers)] = x[list(self.integers)].round()
        return x

    def without_choices(self) -> Problem:
        """The box of the other variables. Its simulators still take the whole point."""
        first = self.choices
        box = {side: getattr(self, side)[first:] for side in ("lower", "upper", "start")}
        integers = tuple(k - first for k in self.integers if k >= first)
        return replace(self, **box, integers=integers, choices=0)

    def violations(self, outputs: Vector) -> Vector:
        """By constraint; 0 or less where it holds exactly."""
        split = self.goals + self.inequalities
        return np.concatenate([outputs[self.goals : split], np.abs(outputs[split:])])


def finite(outputs: Vector) -> Vector | None:
    return outputs if np.isfinite(outputs).all() else None


def digest(*parts: object) -> int:
    """64 bits that are the same in every process."""
    words = [
        part.tobytes() if isinstance(part, np.ndarray) else str(part).encode() for part in parts
    ]
    return int.from_bytes(hashlib.blake2b(b"\0".join(words), digest_size=8).digest(), "little")


def chance(*parts: object) -> float:
    """Uniform between 0 and 1, and the same for the same parts."""
    return digest(*parts) / 2**64


def generator(*parts: object) -> np.random.Generator:
    return np.random.default_rng(digest(*parts))
