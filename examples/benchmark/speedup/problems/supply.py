"""A mains power supply in ngspice: the cheapest rectifier and filter that meet a specification.

It is switched on at the crest of the mains, and takes its full load in the third cycle. Capacitors
come in whole cans. The fidelity is the least number of time steps per cycle. It is rough: two
variables are integers, and peaks are read at time steps that the simulator chooses.
"""

from __future__ import annotations

import math

import numpy as np

from speedup import spice
from speedup.problem import Point, Problem, Variable

CYCLE, CYCLES, LOAD_AMPS = 0.02, 6, 3.0
CAN_FARADS, CAN_OHMS = 470e-6, 0.15
MIN_VOLTS, MAX_VOLTS, MAX_RIPPLE, MAX_INRUSH, MIN_POWER_FACTOR = 24.0, 40.0, 0.3, 25.0, 0.72


def deck(x: Point, steps: float) -> str:
    volts, limiter, line_mh, reservoir, choke_mh, choke_ohms, output, damper_mf, damper_ohms = x
    step = CYCLE / steps
    return f"""supply
        va a 0 sin(0 {volts * math.sqrt(2)} {1 / CYCLE} 0 0 90)
        eb b 0 a 0 -1
        la a a1 {line_mh}m
        lb b b1 {line_mh}m
        ra a a1 200
        rb b b1 200
        da a1 k rectifier
        db b1 k rectifier
        .model rectifier d(is=1e-6 n=2 rs=0.03)
        vline k k1 0
        rlimit k1 r {limiter}
        creservoir r r1 {reservoir * CAN_FARADS}
        rreservoir r1 0 {CAN_OHMS / reservoir}
        lchoke r c {choke_mh}m
        rchoke c out {choke_ohms}
        coutput out o1 {output * CAN_FARADS}
        routput o1 0 {CAN_OHMS / output}
        cdamper out d {damper_mf}m
        rdamper d 0 {damper_ohms}
        rbleed out 0 40
        iload out 0 pwl(0 0 {2 * CYCLE} 0 {3 * CYCLE} {LOAD_AMPS - 0.6})
        .options method=gear trtol=50
        .save v(out) i(vline)
        .tran {step} {CYCLES * CYCLE} 0 {step} uic
        .end"""


def simulate(x: Point, steps: float) -> list[float]:
    volts, _, line_mh, reservoir, choke_mh, choke_ohms, output, damper_mf, _ = x
    time, out, line = spice.transient(deck(x, steps), ["time", "out", "vline#branch"])
    last = time >= (CYCLES - 1) * CYCLE
    span = np.ptp(time[last])
    mains = volts * math.sqrt(2) * np.abs(np.cos(2 * np.pi * time[last] / CYCLE))
    watts = np.trapezoid(mains * line[last], time[last]) / span
    volt_amps = volts * math.sqrt(np.trapezoid(line[last] ** 2, time[last]) / span)

    # A choke's size goes with its inductance, and with the copper that keeps its resistance low.
    chokes = 0.35 * (choke_mh / math.sqrt(choke_ohms)) ** 0.75 + 0.8 * line_mh**0.75
    parts = 0.12 * volt_amps + chokes + 0.9 * (reservoir + output) + 0.8 * damper_mf
    electricity = 0.4 * (watts - MIN_VOLTS * LOAD_AMPS)
    return [
        parts + electricity,
        1 - out[time >= 3 * CYCLE].min() / MIN_VOLTS,
        out.max() / MAX_VOLTS - 1,
        np.ptp(out[last]) / MAX_RIPPLE - 1,
        line.max() / MAX_INRUSH - 1,
        1 - watts / volt_amps / MIN_POWER_FACTOR,
    ]


PROBLEM = Problem(
    name="supply",
    variables=[
        Variable("secondary_volts", 20, 36),
        Variable("limiter_ohms", 0.05, 2.5),
        Variable("line_millihenries", 0.2, 8),
        Variable("reservoir_cans", 1, 16, integer=True),
        Variable("choke_millihenries", 1, 40),
        Variable("choke_ohms", 0.1, 2),
        Variable("output_cans", 1, 16, integer=True),
        Variable("damper_millifarads", 0.1, 8),
        Variable("damper_ohms", 0.2, 6),
    ],
    constraints=["dip", "overshoot", "ripple", "inrush", "power_factor"],
    fidelities=[12, 1000],
    simulate=simulate,
    starts={
        "feasible": [33, 1.4, 3, 7, 18, 1, 10, 2, 2],
        "infeasible": [24, 0.5, 1, 8, 5, 0.5, 4, 1, 1],
    },
)
