"""A town's water network in EPANET: the cheapest pipes, pump and tower that keep up the pressure.

A pump feeds one corner of a grid of streets, and is switched by the level of a tower at the other.
Pipes come from a catalogue. The fidelity is the number of time steps per day. It is rough: seven
variables are integers, and the pump's cycles move across the peaks of demand and of the tariff.
A point fails where EPANET warns: of negative pressures, or of a pump off its curve.
"""

from __future__ import annotations

import math
import os
import tempfile
import warnings
from functools import cache
from itertools import product
from typing import Any

from epanet import toolkit

from speedup.problem import Point, Problem, SimulationFailed, Variable

SIDE, BLOCK_METRES, DAYS, DAY = 5, 400, 2, 86400
CATALOGUE_MM = [80, 100, 125, 150, 200, 250, 300, 350, 400]
PIPES = ["south", "east", "west", "north", "streets", "avenues", "riser"]
TOWER_DEPTH, TOWER_GROUND = 6.0, 24.0
MIN_PRESSURE, MAX_PRESSURE, MIN_RESERVE_M3, MAX_STARTS_PER_DAY = 25.0, 70.0, 150.0, 4
JUNCTIONS = list(product(range(SIDE), repeat=2))
GAUGES = [(0, 0), (4, 0), (0, 4), (4, 4), (1, 3), (2, 3)]  # The corners, and the hill.


def ground(east: int, north: int) -> float:
    return 2 * east + 3 * north + 9 * math.exp(-((east - 1) ** 2 + (north - 3) ** 2) / 2)


def demand(hour: float) -> float:
    peaks = [(7.5, 1.2, 1.3), (13, 3, 0.6), (19, 1.8, 1.1)]
    return 0.4 + sum(size * math.exp(-(((hour - at) / wide) ** 2)) for at, wide, size in peaks)


@cache
def layout() -> list[tuple[str, str, str]]:
    """Each pipe's ends, and the variable that sizes it. The four sides of the grid are mains."""
    pipes = [(f"j{SIDE - 1}{SIDE - 1}", "tower", "riser")]
    for line, k in product(range(SIDE), range(SIDE - 1)):
        street = {0: "south", SIDE - 1: "north"}.get(line, "streets")
        avenue = {0: "west", SIDE - 1: "east"}.get(line, "avenues")
        pipes.append((f"j{k}{line}", f"j{k + 1}{line}", street))
        pipes.append((f"j{line}{k}", f"j{line}{k + 1}", avenue))
    return pipes


def deck(steps: int) -> str:
    """The town, with stand-ins for the sizes that `design` sets."""
    lines = [
        "[JUNCTIONS]",
        *(f"j{e}{n} {ground(e, n)} {1.5 + (3 * e + 2 * n) % 4 * 0.6} day" for e, n in JUNCTIONS),
        "[RESERVOIRS]\nwell 0",
        f"[TANKS]\ntower 50 {TOWER_DEPTH / 2} 0 {TOWER_DEPTH} 10 0",
        "[PIPES]",
        *(f"p{k} {a} {b} {BLOCK_METRES} 200 120" for k, (a, b, _) in enumerate(layout())),
        "[PUMPS]\npump well j00 HEAD duty\n[CURVES]\nduty 100 60",
        "[PATTERNS]",
        *(f"day {demand((step + 0.5) * 24 / steps)}" for step in range(steps)),
        "[CONTROLS]\nLINK pump OPEN IF NODE tower BELOW 1",
        f"LINK pump CLOSED IF NODE tower ABOVE {TOWER_DEPTH - 0.2}",
        f"[TIMES]\nDuration {24 * DAYS}",
        *(f"{kind} Timestep {DAY // steps} seconds" for kind in ("Hydraulic", "Pattern", "Report")),
        "[OPTIONS]\nUnits LPS\n[END]\n",
    ]
    return "\n".join(lines)


@cache
def town(steps: int) -> Any:
    """Opened once: that takes longer than a coarse simulation."""
    project = toolkit.createproject()
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(deck(steps))
        file.flush()
        toolkit.open(project, file.name, os.devnull, "")
    return project


def design(project: Any, millimetres: list[int], x: Point) -> None:
    head, flow, height, diameter, start_level = x[len(PIPES) :]
    pump, tower = toolkit.getlinkindex(project, "pump"), toolkit.getnodeindex(project, "tower")
    for link, size in enumerate(millimetres, 1):
        toolkit.setlinkvalue(project, link, toolkit.DIAMETER, size)
    toolkit.setcurvevalue(project, 1, 1, flow, head)
    floor, half = TOWER_GROUND + height, TOWER_DEPTH / 2
    toolkit.settankdata(project, tower, floor, half, 0, TOWER_DEPTH, diameter, 0, "")
    toolkit.setcontrol(project, 1, toolkit.LOWLEVEL, pump, 1, tower, start_level)
    toolkit.setcontrol(project, 2, toolkit.HILEVEL, pump, 0, tower, TOWER_DEPTH - 0.2)


def operate(project: Any, warned: list[Any]) -> tuple[float, float, float, float, int]:
    """The bill, the lowest and highest pressures, the tower's lowest level, the pump's starts."""
    pump, tower = toolkit.getlinkindex(project, "pump"), toolkit.getnodeindex(project, "tower")
    gauges = [1 + JUNCTIONS.index(place) for place in GAUGES]
    bill, lowest, highest, level, starts, was_on = 0.0, math.inf, 0.0, math.inf, 0, True
    toolkit.openH(project)
    toolkit.initH(project, toolkit.INITFLOW)
    while True:
        hour = toolkit.runH(project) % DAY / 3600
        if warned:
            raise SimulationFailed(f"EPANET warns at {hour:.1f} h")
        pressures = [toolkit.getnodevalue(project, j, toolkit.PRESSURE) for j in gauges]
        lowest, highest = min(lowest, *pressures), max(highest, *pressures)
        level = min(level, toolkit.getnodevalue(project, tower, toolkit.PRESSURE))
        kilowatts = toolkit.getlinkvalue(project, pump, toolkit.ENERGY)
        starts += kilowatts > 0 and not was_on
        was_on = kilowatts > 0
        seconds = toolkit.nextH(project)
        bill += kilowatts * seconds / 3600 * (0.2 if 8 <= hour < 22 else 0.08)
        if seconds == 0:
            return bill, lowest, highest, level, starts


def simulate(x: Point, steps: float) -> list[float]:
    project = town(int(steps))
    sizes = {name: CATALOGUE_MM[int(index)] for name, index in zip(PIPES, x)}
    millimetres = [sizes[name] for _, _, name in layout()]
    design(project, millimetres, x)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        try:
            bill, lowest, highest, level, starts = operate(project, warned)
        except Exception as error:  # The toolkit's errors have no class of their own.
            raise SimulationFailed(str(error)) from error
        finally:
            toolkit.closeH(project)

    head, flow, height, diameter, _ = x[len(PIPES) :]
    area = math.pi * diameter**2 / 4
    pipes = sum(BLOCK_METRES * 0.03 * mm**1.5 for mm in millimetres)
    tower = 2500 * (area * TOWER_DEPTH) ** 0.7 * (1 + height / 30)
    pump = 900 * (head * flow) ** 0.6
    twelve_years = 12 * 365 * bill / DAYS
    return [
        (pipes + tower + pump + twelve_years) / 1e3,
        1 - lowest / MIN_PRESSURE,
        highest / MAX_PRESSURE - 1,
        1 - level * area / MIN_RESERVE_M3,
        starts / DAYS / MAX_STARTS_PER_DAY - 1,
    ]


PROBLEM = Problem(
    name="network",
    variables=[
        *(Variable(name, 0, len(CATALOGUE_MM) - 1, integer=True) for name in PIPES),
        Variable("pump_head", 45, 85),
        Variable("pump_flow", 40, 140),
        Variable("tower_height", 15, 45),
        Variable("tower_diameter", 6, 25),
        Variable("start_level", 1, 5.5),
    ],
    constraints=["low_pressure", "high_pressure", "fire_reserve", "pump_starts"],
    fidelities=[8, 960],
    simulate=simulate,
    starts={
        "feasible": [6, 6, 6, 6, 4, 4, 7, 62, 100, 28, 20, 3.5],
        "infeasible": [5, 5, 5, 5, 4, 4, 6, 75, 110, 20, 10, 3],
    },
)
