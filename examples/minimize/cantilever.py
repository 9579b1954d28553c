"""The lightest cantilever that sags at most 8 mm, from Python alone.

python3 cantilever.py
"""

from __future__ import annotations

from collections.abc import Sequence

import fidgate

LENGTH, WIDTH, YOUNG, LOAD, MAX_SAG = 1000.0, 20.0, 210e3, 500.0, 8.0


def beam(depths: Sequence[float], segments: int) -> list[float]:
    """Its kilograms, and its excess sag. The depth is linear between root, middle and tip."""
    root, middle, tip = depths
    sag = 0.0
    for segment in range(segments):
        at = (segment + 0.5) / segments
        depth = middle + abs(2 * at - 1) * ((root if at < 0.5 else tip) - middle)
        sag += 12 * LOAD * (1 - at) ** 2 * LENGTH**3 / (YOUNG * WIDTH * depth**3 * segments)
    return [7.85e-6 * WIDTH * LENGTH * (root + 2 * middle + tip) / 4, sag / MAX_SAG - 1]


# A call is charged its number of segments. Without `costs`, the budget would be in seconds.
result = fidgate.minimize(
    beam, [60, 60, 60], [(10, 80)] * 3, fidelities=[6, 600], costs=[6, 600], budget=8000
)
print(result)
