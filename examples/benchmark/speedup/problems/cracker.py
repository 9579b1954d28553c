"""An ethane steam cracker in Cantera: the most profit from one coil, short of its limits.

The coil is fired in four zones. The chemistry is a molecular scheme of five reactions. The fidelity
is the number of cells along the coil: each takes its heat at once and then reacts, so a coarse grid
overshoots the temperature. It is smooth.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import cantera

from speedup.problem import Point, Problem, SimulationFailed, Variable

MECHANISM = """
units: {length: m, quantity: kmol, activation-energy: kJ/mol}
phases:
- name: gas
  thermo: ideal-gas
  species: [{gri30.yaml/species: [C2H6, C2H4, C2H2, C3H8, CH4, H2, H2O]}]
  kinetics: gas
reactions:
- {equation: C2H6 <=> C2H4 + H2, rate-constant: {A: 4.6e+13, b: 0, Ea: 273}}
- {equation: 2 C2H6 => C3H8 + CH4, rate-constant: {A: 3.8e+11, b: 0, Ea: 273}, orders: {C2H6: 1}}
- {equation: C3H8 => C2H4 + CH4, rate-constant: {A: 4.7e+10, b: 0, Ea: 212}}
- {equation: C2H4 <=> C2H2 + H2, rate-constant: {A: 6.0e+13, b: 0, Ea: 305}}
- {equation: C2H4 + 2 H2 => 2 CH4, rate-constant: {A: 5.0e+13, b: 0, Ea: 265}, orders: {H2: 1}}
"""
ZONES, INLET_KELVIN, INLET_PASCALS, FRICTION, WALL_RESISTANCE = 4, 900.0, 3.2e5, 0.022, 4e-4
MAX_SKIN_KELVIN, MAX_COKING, MIN_CONVERSION, MAX_DROP_PASCALS = 1270.0, 1.0, 0.6, 1.2e5


@cache
def reactor() -> tuple[Any, Any]:
    parcel = cantera.IdealGasConstPressureReactor(cantera.Solution(yaml=MECHANISM), clone=False)
    integrator = cantera.ReactorNet([parcel])
    integrator.rtol, integrator.atol = 1e-7, 1e-10
    return parcel.phase, integrator


def simulate(x: Point, cells: float) -> list[float]:
    *fluxes, feed, steam, length, bore = x
    gas, integrator = reactor()
    flow, step, section = feed * (1 + steam), length / cells, math.pi * bore**2 / 4
    film = 9 * (flow / section) ** 0.8 / bore**0.2
    gas.TPY = INLET_KELVIN, INLET_PASCALS, {"C2H6": 1, "H2O": steam}
    ethane, ethylene = gas.species_index("C2H6"), gas.species_index("C2H4")
    skins, coking = [0.0] * ZONES, 0.0
    for cell in range(int(cells)):
        zone = cell * ZONES // int(cells)
        flux = 1e3 * fluxes[zone]
        speed = flow / section / gas.density
        pressure = gas.P - FRICTION * step / bore * gas.density * speed**2 / 2
        if pressure < INLET_PASCALS / 4:
            raise SimulationFailed("the coil chokes")
        gas.HP = gas.enthalpy_mass + flux * math.pi * bore * step / flow, pressure
        integrator.reactors[0].syncState()
        integrator.initial_time = 0
        integrator.advance(step / speed)
        wall = gas.T + flux / film
        skins[zone] = wall + flux * WALL_RESISTANCE
        coking += 200 * gas.concentrations[ethylene] * math.exp(22e3 / 1200 - 22e3 / wall) / cells

    converted, made = feed - flow * gas.Y[ethane], flow * gas.Y[ethylene]
    megawatts = 1e-3 * sum(fluxes) / ZONES * math.pi * bore * length
    running = 0.03 * feed + 0.04 * feed * steam + 0.015 * megawatts + 0.004 * length * bore
    return [
        -3600 * (0.9 * made - 0.45 * converted - running),
        *(skin / MAX_SKIN_KELVIN - 1 for skin in skins[1:]),
        coking / MAX_COKING - 1,
        1 - converted / feed / MIN_CONVERSION,
        (INLET_PASCALS - gas.P) / MAX_DROP_PASCALS - 1,
    ]


PROBLEM = Problem(
    name="cracker",
    variables=[
        *(Variable(f"zone{zone}_kw_per_m2", 20, 140) for zone in range(1, ZONES + 1)),
        Variable("ethane_kg_per_s", 0.3, 1.2),
        Variable("steam_ratio", 0.2, 1),
        Variable("length", 40, 120),
        Variable("bore", 0.08, 0.14),
    ],
    constraints=["skin2", "skin3", "skin4", "coking", "conversion", "pressure_drop"],
    fidelities=[4, 320],
    simulate=simulate,
    starts={
        "feasible": [70, 70, 65, 60, 0.45, 0.6, 80, 0.11],
        "infeasible": [60, 60, 60, 60, 0.55, 0.5, 80, 0.11],
    },
)
