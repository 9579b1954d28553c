"""A six-element Yagi antenna in nec2c: the most gain for a short boom, a match and a quiet back.

The fidelity is the number of segments per element. A coarse mesh detunes every element, so its
error depends on the point. Resonances give several basins. Lengths are in wavelengths.
"""

from __future__ import annotations

import math
import subprocess
from itertools import accumulate

from speedup.problem import Point, Problem, SimulationFailed, Variable

ELEMENTS = ["reflector", "driver", "director1", "director2", "director3", "director4"]
WIRE_RADIUS = 0.003
FEED_OHMS = 50
MAX_REFLECTION = 0.2  # A standing-wave ratio of 1.5.
MAX_BACK_FIELD = 0.1  # 20 dB from front to back.
MAX_BOOM = 1.3


def deck(x: Point, segments: int) -> str:
    places = accumulate(x[6:], initial=0.0)
    wires = [
        f"GW {tag} {segments} {at:.9f} {-size / 2:.9f} 0 {at:.9f} {size / 2:.9f} 0 {WIRE_RADIUS}"
        for tag, (size, at) in enumerate(zip(x[:6], places), 1)
    ]
    feed = f"EX 0 2 {segments // 2 + 1} 0 1 0"
    front_and_back = "RP 0 1 2 1000 90 0 0 180"
    return "\n".join(["CE", *wires, "GE 0", feed, "FR 0 1 0 0 299.8 0", front_and_back, "EN\n"])


def rows_under(report: str, title: str, skip: int) -> list[list[str]]:
    return [line.split() for line in report.partition(title)[2].splitlines()[skip : skip + 2]]


def simulate(x: Point, segments: float) -> list[float]:
    command = ["nec2c", "-i", "/dev/stdin", "-o", "/dev/stdout"]
    report = subprocess.check_output(command, input=deck(x, int(segments)), text=True)
    feed = rows_under(report, "ANTENNA INPUT PARAMETERS", 3)[0]
    impedance, watts = complex(float(feed[6]), float(feed[7])), float(feed[10])
    # The report's gains have two decimals; its field strengths have five digits.
    front, back = (float(row[-2]) for row in rows_under(report, "RADIATION PATTERNS", 5))
    if watts <= 0 or front <= 0:
        raise SimulationFailed("the antenna radiates nothing")
    gain = 10 * math.log10(front**2 / (60 * watts))
    reflection = abs((impedance - FEED_OHMS) / (impedance + FEED_OHMS))
    return [
        -gain,
        reflection - MAX_REFLECTION,
        back / front - MAX_BACK_FIELD,
        sum(x[6:]) / MAX_BOOM - 1,
    ]


PROBLEM = Problem(
    name="yagi",
    variables=[
        Variable("reflector", 0.45, 0.55),
        Variable("driver", 0.42, 0.52),
        *(Variable(name, 0.36, 0.47) for name in ELEMENTS[2:]),
        *(Variable(f"gap_to_{name}", 0.05, 0.4) for name in ELEMENTS[1:]),
    ],
    constraints=["reflection", "back_lobe", "boom"],
    fidelities=[5, 13, 45],
    simulate=simulate,
    starts={
        "feasible": [0.5, 0.46, 0.41, 0.41, 0.41, 0.41, 0.2, 0.15, 0.15, 0.15, 0.15],
        "infeasible": [0.52, 0.48, 0.42, 0.42, 0.42, 0.42, 0.25, 0.25, 0.25, 0.25, 0.25],
    },
)
