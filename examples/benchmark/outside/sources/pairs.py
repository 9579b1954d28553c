"""mf2's pairs of a function and a cheap stand-in for it."""

from __future__ import annotations

from typing import Any

import numpy as np

from outside.problem import Problem, Simulator, Vector, finite, generator


def load(name: str) -> Problem:
    """They come without a start, so it is drawn by their name."""
    import mf2

    pair = mf2.Forrester(2) if name == "forrester" else getattr(mf2, name)
    sign = -1 if name == "currin" else 1  # Its published optimum is a maximum.

    def level(function: Any) -> Simulator:
        def simulate(x: Vector) -> Vector | None:
            with np.errstate(all="ignore"):
                return finite(sign * np.ravel(function(x.reshape(1, -1))))

        return simulate

    lower, upper = np.array(pair.l_bound, dtype=float), np.array(pair.u_bound, dtype=float)
    start = lower + (upper - lower) * generator(name).uniform(0.1, 0.9, len(lower))
    hint = np.array(pair.x_opt, dtype=float)
    return Problem(
        lower, upper, start, level(pair.high), cheap=level(pair.low), cheap_cost=0.1, hint=hint
    )
