"""OpenAeroStruct's tutorials, on a coarse mesh and a fine one."""

from __future__ import annotations

from functools import cache
from typing import Any, Callable

import numpy as np

from outside.problem import Problem, Simulator, Vector, finite

AIRFOIL = {
    "name": "wing",
    "symmetry": True,
    "S_ref_type": "wetted",
    "fem_model_type": "tube",
    "CL0": 0.0,
    "CD0": 0.015,
    "k_lam": 0.05,
    "t_over_c_cp": np.array([0.15]),
    "c_max_t": 0.303,
    "with_viscous": True,
    "with_wave": False,
}
CRUISE = {
    "v": (248.136, "m/s"),
    "alpha": (5.0, "deg"),
    "Mach_number": (0.84, None),
    "re": (1e6, "1/m"),
    "rho": (0.38, "kg/m**3"),
    "cg": (np.zeros(3), "m"),
}
ALUMINIUM = {"E": 70e9, "G": 30e9, "yield": 500e6, "safety_factor": 2.5, "mrho": 3e3}


def mesh(chordwise: int, spanwise: int, **shape: Any) -> Any:
    from openaerostruct.meshing.mesh_generator import generate_mesh

    made = generate_mesh({"num_x": chordwise, "num_y": spanwise, "symmetry": True, **shape})
    return made[0] if isinstance(made, tuple) else made


def in_flight(surface: dict[str, Any]) -> Any:
    from openaerostruct.aerodynamics.aero_groups import AeroPoint
    from openaerostruct.geometry.geometry_group import Geometry
    from openmdao.api import IndepVarComp, Problem

    problem, flight = Problem(reports=False), IndepVarComp()
    for name, (value, units) in CRUISE.items():
        flight.add_output(name, val=value, units=units)
    model = problem.model
    model.add_subsystem("flight", flight, promotes=["*"])
    model.add_subsystem("wing", Geometry(surface=surface))
    model.add_subsystem("aero", AeroPoint(surfaces=[surface]), promotes_inputs=list(CRUISE))
    model.connect("wing.mesh", ["aero.wing.def_mesh", "aero.aero_states.wing_def_mesh"])
    model.connect("wing.t_over_c", "aero.wing_perf.t_over_c")
    problem.setup(derivatives=False)
    return problem


def under_load(surface: dict[str, Any], newtons: float) -> Any:
    """The load is spread evenly over the half span, whatever the mesh."""
    from openaerostruct.structures.struct_groups import SpatialBeamAlone
    from openmdao.api import IndepVarComp, Problem

    places = surface["mesh"][0, :, 1]
    edges = np.concatenate([places[:1], (places[1:] + places[:-1]) / 2, places[-1:]])
    loads = np.zeros((len(places), 6))
    loads[:, 2] = newtons * np.diff(edges) / (edges[-1] - edges[0])
    problem, beam = Problem(reports=False), SpatialBeamAlone(surface=surface)
    beam.add_subsystem("given", IndepVarComp("loads", val=loads, units="N"), promotes=["*"])
    problem.model.add_subsystem("wing", beam)
    problem.setup(derivatives=False)
    return problem


def level(
    build: Callable[[], Any], inputs: dict[str, slice], read: Callable[[Any], list[Any]]
) -> Simulator:
    """The model is built at the first call, and a point is simulated once in a process."""
    built = cache(build)

    @cache
    def simulate(x: tuple[float, ...]) -> Vector | None:
        model = built()
        for name, part in inputs.items():
            model.set_val(name, x[part])
        model.run_model()
        return finite(np.hstack(read(model)))

    return lambda x: simulate(tuple(x))


def drag_and_lift(model: Any) -> list[Any]:
    return [model["aero.wing_perf.CD"], model["aero.wing_perf.CL"] - 0.5]


def wing() -> Problem:
    """The twist of the CRM wing, for the least drag at a lift coefficient of 0.5."""

    def on(chordwise: int, spanwise: int) -> Simulator:
        def build() -> Any:
            points = mesh(chordwise, spanwise, wing_type="CRM", num_twist_cp=5)
            return in_flight({**AIRFOIL, "mesh": points, "twist_cp": np.zeros(5)})

        return level(build, {"wing.twist_cp": slice(5)}, drag_and_lift)

    box = np.full(5, -10.0), np.full(5, 15.0)
    return Problem(*box, np.zeros(5), on(3, 31), equalities=1, cheap=on(2, 7))


def planform() -> Problem:
    """A straight wing's chords and angle of attack, for the least drag at a given lift and area."""

    def on(chordwise: int, spanwise: int) -> Simulator:
        def build() -> Any:
            points = mesh(chordwise, spanwise, wing_type="rect", span=10.0, root_chord=1.0)
            shape = {"chord_cp": np.ones(3), "S_ref_type": "projected"}
            return in_flight({**AIRFOIL, "mesh": points, **shape})

        def read(model: Any) -> list[Any]:
            return [*drag_and_lift(model), model["aero.wing.S_ref"] - 10]

        return level(build, {"wing.chord_cp": slice(3), "alpha": slice(3, 4)}, read)

    box = np.array([0.1, 0.1, 0.1, 0.0]), np.array([3.0, 3.0, 3.0, 12.0])
    return Problem(*box, np.array([1.0, 1, 1, 8]), on(3, 31), equalities=2, cheap=on(2, 7))


def spar() -> Problem:
    """The wall of the CRM wing's tubular spar, for the least mass that does not yield."""

    def on(spanwise: int) -> Simulator:
        def build() -> Any:
            structure = {
                "mesh": mesh(2, spanwise, wing_type="CRM", num_twist_cp=5),
                "thickness_cp": np.full(4, 0.1),
                "fem_origin": 0.35,
                "wing_weight_ratio": 2.0,
                "struct_weight_relief": False,
                "distributed_fuel_weight": False,
                "exact_failure_constraint": False,
            }
            return under_load({**AIRFOIL, **ALUMINIUM, **structure}, 8e5)

        def read(model: Any) -> list[Any]:
            return [model["wing.structural_mass"], model["wing.failure"]]

        return level(build, {"wing.thickness_cp": slice(4)}, read)

    box = np.full(4, 0.005), np.full(4, 0.15)
    return Problem(*box, np.full(4, 0.1), on(41), inequalities=1, cheap=on(11))
