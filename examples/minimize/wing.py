"""The twist of OpenAeroStruct's CRM wing, for the least drag at a lift coefficient of 0.5.

pip install openaerostruct
python3 wing.py             # with fidgate.minimize
python3 wing.py driver      # with OpenMDAO's own statement of the problem, and FidgateDriver
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import openmdao.api as om
from openaerostruct.aerodynamics.aero_groups import AeroPoint
from openaerostruct.geometry.geometry_group import Geometry
from openaerostruct.meshing.mesh_generator import generate_mesh

import fidgate
from fidgate.openmdao import FidgateDriver

TWIST, DRAG, LIFT = "wing.twist_cp", "aero.wing_perf.CD", "aero.wing_perf.CL"
# A run on the coarse mesh is charged a thirtieth of one on the fine, and the budget is in those.
COSTS, BUDGET = [1 / 30, 1], 12


def wing(chordwise: int, spanwise: int) -> Any:
    """The model of OpenAeroStruct's first tutorial, on a mesh of this size."""
    shape = {"wing_type": "CRM", "symmetry": True, "num_twist_cp": 5}
    mesh, _ = generate_mesh({"num_x": chordwise, "num_y": spanwise, **shape})
    surface = {
        "name": "wing",
        "symmetry": True,
        "S_ref_type": "wetted",
        "mesh": mesh,
        "twist_cp": np.zeros(5),
        "CL0": 0.0,
        "CD0": 0.015,
        "k_lam": 0.05,
        "t_over_c_cp": np.array([0.15]),
        "c_max_t": 0.303,
        "with_viscous": True,
        "with_wave": False,
    }
    flight = om.IndepVarComp()
    flight.add_output("v", 248.136, units="m/s")
    flight.add_output("alpha", 5.0, units="deg")
    flight.add_output("Mach_number", 0.84)
    flight.add_output("re", 1e6, units="1/m")
    flight.add_output("rho", 0.38, units="kg/m**3")
    flight.add_output("cg", np.zeros(3), units="m")
    problem = om.Problem(reports=False)
    model = problem.model
    model.add_subsystem("flight", flight, promotes=["*"])
    model.add_subsystem("wing", Geometry(surface=surface))
    conditions = ["v", "alpha", "Mach_number", "re", "rho", "cg"]
    model.add_subsystem("aero", AeroPoint(surfaces=[surface]), promotes_inputs=conditions)
    model.connect("wing.mesh", ["aero.wing.def_mesh", "aero.aero_states.wing_def_mesh"])
    model.connect("wing.t_over_c", "aero.wing_perf.t_over_c")
    return problem


def by_minimize() -> fidgate.OptimizeResult:
    models = {7: wing(2, 7).setup(), 31: wing(3, 31).setup()}

    def fly(twist: Any, spanwise: int) -> dict[str, Any]:
        model = models[spanwise]
        model[TWIST] = twist
        model.run_model()
        return {"drag": model[DRAG], "lift": model[LIFT]}

    return fidgate.minimize(
        fly,
        variables=[{"name": f"twist {k + 1}", "bounds": [-10, 15], "start": 0} for k in range(5)],
        outputs=[
            {"name": "drag", "goal": "minimize"},
            {"name": "lift", "equals": 0.5, "tolerance": 1e-3},
        ],
        fidelities=list(models),
        costs=COSTS,
        budget=BUDGET,
    )


def by_driver() -> Any:
    problem = wing(3, 31)
    # The tutorial has om.ScipyOptimizeDriver() here, and the rest as it is below.
    problem.driver = FidgateDriver(cheaper=wing(2, 7).setup(), costs=COSTS, budget=BUDGET, tol=1e-3)
    problem.model.add_design_var(TWIST, lower=-10.0, upper=15.0)
    problem.model.add_constraint(LIFT, equals=0.5)
    problem.model.add_objective(DRAG, scaler=1e4)
    problem.setup()
    problem.run_driver()
    return problem


if __name__ == "__main__":
    print(by_driver().driver.search if sys.argv[1:] == ["driver"] else by_minimize())
