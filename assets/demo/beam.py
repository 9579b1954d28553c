"""A hollow steel cantilever under random loads.

    python3 beam.py WIDTH HEIGHT TAPER DRAWS

The point is the section's width and height at the root, in mm, and the tip's size as a share of
the root's. Each draw picks the loads and the steel, and integrates the bending along the beam.
Few draws are cheap, and misjudge the rare bad cases that the constraints are about.

Outputs: the expected price; in the worst 2% of cases, the stress as a share of the steel's
strength, and the deflection in mm; and the section's slenderness, which needs no draw.

`beam.py POINT_FILE DRAWS` is the form for NOMAD alone: the last three outputs are then over their
limits, less 1.
"""

import math
import random
import sys
import time

LENGTH = 2500.0  # mm
SEGMENTS = 12
WALL = 5.0  # mm
NOMADS_LIMITS = (1.0, 25.0, 3.0)
WORST_SHARE = 0.02


def inertia(breadth: float, depth: float) -> float:
    hollow = max(breadth - 2 * WALL, 0.0) * max(depth - 2 * WALL, 0.0) ** 3
    return (breadth * depth**3 - hollow) / 12


def worst_mean(values: list[float]) -> float:
    count = max(1, round(WORST_SHARE * len(values)))
    return sum(sorted(values)[-count:]) / count


def simulate(width: float, height: float, taper: float, draws: int) -> list[float]:
    step = LENGTH / SEGMENTS
    sections, mass = [], 0.0
    for segment in range(SEGMENTS):
        arm = LENGTH - (segment + 0.5) * step
        size = taper + (1 - taper) * arm / LENGTH
        b, h = width * size, height * size
        sections.append((arm, b, h, inertia(b, h), inertia(h, b)))
        mass += 7.85e-6 * step * (b * h - max(b - 2 * WALL, 0.0) * max(h - 2 * WALL, 0.0))

    rng = random.Random(1)  # Every point meets the same cases.
    stresses, deflections, wear = [], [], 0.0
    for _ in range(draws):
        down, side = 4000 * rng.lognormvariate(0, 0.25), rng.gauss(0, 900)  # N
        strength, stiffness = rng.gauss(355, 25), rng.gauss(205e3, 8e3)  # MPa
        peak = sag = sway = 0.0
        for arm, b, h, strong, weak in sections:
            peak = max(peak, arm * (down * h / strong + abs(side) * b / weak) / 2)
            sag += down * arm * arm * step / (stiffness * strong)
            sway += side * arm * arm * step / (stiffness * weak)
        stresses.append(peak / strength)
        deflections.append(math.hypot(sag, sway))
        wear += (peak / strength) ** 3

    price = 3.0 * mass + 60.0 * wear / draws
    return [price, worst_mean(stresses), worst_mean(deflections), height / width]


def main() -> None:
    *point, draws = sys.argv[1:]
    is_for_nomad = len(point) == 1
    if is_for_nomad:
        with open(point[0], encoding="ascii") as file:
            point = file.read().split()
    width, height, taper = map(float, point)
    price, *limited = simulate(width, height, taper, int(draws))
    if is_for_nomad:
        limited = [value / limit - 1 for value, limit in zip(limited, NOMADS_LIMITS)]
    print(price, *limited)
    print(f"cpu_seconds={time.process_time():.4f}", file=sys.stderr)


if __name__ == "__main__":
    main()
