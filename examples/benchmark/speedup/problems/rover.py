"""A rover in MuJoCo: the gentlest ride for its payload over a field of rocks, at a given pace.

It moves in a plane, on two driven and sprung wheels. The fidelity is the number of time steps per
second: long steps soften the contacts. It is rough: a small change decides how a wheel meets the
next rock. A point fails where the rover overturns.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import mujoco
import numpy as np

from speedup.problem import Point, Problem, SimulationFailed, Variable

SECONDS, READINGS_PER_SECOND = 3, 25
ROCKS = [(1.0, 0.05), (1.7, 0.08), (2.15, 0.04), (3.0, 0.1), (3.9, 0.06), (4.4, 0.08), (5.3, 0.05)]
ROCK_RADIUS, LEG, NEWTONS_PER_AXLE = 0.25, 0.15, 200
AXLES = {"front": 1, "rear": -1}
MIN_DISTANCE, MAX_PITCH, MAX_TRAVEL = 5.0, 0.2, 0.09


def deck() -> str:
    """The rover, with stand-ins for the values that `design` sets."""
    rocks = "".join(
        f'<geom size="{ROCK_RADIUS}" pos="{at} 0 {height - ROCK_RADIUS}"/>' for at, height in ROCKS
    )
    wheels = "".join(
        f"""<body name="{axle}" pos="{side} 0 {-LEG}">
              <joint name="{axle}_leg" type="slide" axis="0 0 1" stiffness="1" damping="1"/>
              <joint name="{axle}" axis="0 1 0" armature="0.05"/>
              <geom name="{axle}" size="0.25" contype="1" conaffinity="0"/>
            </body>"""
        for axle, side in AXLES.items()
    )
    return f"""<mujoco>
      <size memory="64K"/>
      <option integrator="implicitfast"><flag midphase="disable"/></option>
      <default><geom contype="0" conaffinity="1" solref="0.03 0.7"/></default>
      <worldbody>
        <geom type="plane" size="20 1 1"/>{rocks}
        <body name="chassis">
          <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>
          <inertial pos="0.1 0 0.05" mass="40" diaginertia="3 3 3"/>{wheels}
        </body>
      </worldbody>
      <actuator>
        <velocity name="front" joint="front"/><velocity name="rear" joint="rear"/>
      </actuator>
    </mujoco>"""


@cache
def rover() -> tuple[Any, Any]:
    """Compiled once: that takes longer than a coarse simulation."""
    model = mujoco.MjModel.from_xml_string(deck())
    return model, mujoco.MjData(model)


def design(model: Any, data: Any, x: Point) -> None:
    radius, wheelbase, offset, speed, gain = x[4:]
    mass = 1 + 80 * radius**2
    model.body("chassis").pos[2], model.body("chassis").ipos[0] = radius + LEG, offset
    for (axle, side), spring, damper in zip(AXLES.items(), x[:2], x[2:4]):
        wheel, tyre, leg = model.body(axle), model.geom(axle), model.joint(f"{axle}_leg")
        wheel.pos[0], wheel.mass, wheel.inertia = side * wheelbase / 2, mass, mass * radius**2 / 2
        tyre.size[0] = tyre.rbound = radius
        leg.stiffness, leg.damping, leg.qpos_spring = spring, damper, -NEWTONS_PER_AXLE / spring
        model.actuator(axle).gainprm[0], model.actuator(axle).biasprm[2] = gain, -gain
    mujoco.mj_setConst(model, data)
    mujoco.mj_resetData(model, data)
    data.ctrl = speed / radius


def simulate(x: Point, rate: float) -> list[float]:
    model, data = rover()
    model.opt.timestep = 1 / rate
    design(model, data, x)
    places, speeds = np.zeros((2, SECONDS * READINGS_PER_SECOND, model.nq))
    for reading in range(len(places)):
        mujoco.mj_step(model, data, int(rate) // READINGS_PER_SECOND)
        places[reading], speeds[reading] = data.qpos, data.qvel
    pitch = np.abs(places[:, 2]).max()
    if pitch > math.pi / 2 or data.time < SECONDS - 1e-6:  # MuJoCo resets a run that diverges.
        raise SimulationFailed("the rover overturns")
    # The payload is a mast: it feels the heave, and the pitch at half a metre.
    shaking = np.diff(speeds[:, 1:3] * [1, 0.5], axis=0) * READINGS_PER_SECOND
    front_travel, rear_travel = np.abs(places[:, [3, 5]]).max(axis=0)
    return [
        math.sqrt((shaking**2).sum(axis=1).mean()),
        1 - places[-1, 0] / MIN_DISTANCE,
        pitch / MAX_PITCH - 1,
        front_travel / MAX_TRAVEL - 1,
        rear_travel / MAX_TRAVEL - 1,
    ]


PROBLEM = Problem(
    name="rover",
    variables=[
        Variable("front_spring", 500, 8000),
        Variable("rear_spring", 500, 8000),
        Variable("front_damper", 20, 600),
        Variable("rear_damper", 20, 600),
        Variable("wheel_radius", 0.1, 0.25),
        Variable("wheelbase", 0.55, 1.2),
        Variable("mass_offset", -0.2, 0.2),
        Variable("set_speed", 1.5, 3),
        Variable("motor_gain", 0.3, 4),
    ],
    constraints=["distance", "pitch", "front_travel", "rear_travel"],
    fidelities=[50, 1500],
    simulate=simulate,
    starts={
        "feasible": [5000, 5000, 400, 400, 0.17, 1.0, 0, 2.6, 2.5],
        "infeasible": [2000, 2000, 100, 100, 0.13, 0.7, 0, 1.7, 1],
    },
)
