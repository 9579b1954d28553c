"""Shake the full tank, and print its peak wall stress over the limit, less 1.

python3 quake.py POINT_FILE
"""

import math
import sys
from pathlib import Path

STEP, SECONDS, STRESS_LIMIT = 1e-4, 20, 25e6

radius, height, wall = map(float, Path(sys.argv[1]).read_text().split())
pulsation = math.sqrt(1.84 * 9.81 / radius * math.tanh(1.84 * height / radius))
slosh = speed = peak = 0.0
for index in range(round(SECONDS / STEP)):
    time = index * STEP
    ground = 2.0 * math.exp(-time / 6) * math.sin(3.1 * time + 0.2 * time**2)
    speed += STEP * (ground - 0.02 * pulsation * speed - pulsation**2 * slosh)
    slosh += STEP * speed
    peak = max(peak, abs(slosh))
print(9810 * (height + peak) * radius / (wall / 1000) / STRESS_LIMIT - 1)
