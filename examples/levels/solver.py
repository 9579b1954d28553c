"""The tapered fin's mass and shortfall of heat, by integration from its tip. Writes fin.csv.

python3 solver.py LENGTH_MM THICKNESS_MM
"""

import sys
from pathlib import Path

STEPS = 300_000
CONDUCTIVITY, CONVECTION, BASE_EXCESS, WATTS_NEEDED = 200.0, 40.0, 60.0, 220.0

length, base = (float(word) / 1000 for word in sys.argv[1:])
step = length / STEPS
excess, flow = 1.0, 0.0  # The equation is linear, so any tip temperature will do.
for index in range(STEPS):
    thickness = base * (0.5 + 0.5 * index / STEPS)
    flow += 2 * CONVECTION * excess * step
    excess += flow / (CONDUCTIVITY * thickness) * step
mass, watts = 2700 * length * 0.75 * base, BASE_EXCESS * flow / excess
Path("fin.csv").write_text(f"mass,shortfall\n{mass:.12g},{WATTS_NEEDED - watts:.12g}\n")
