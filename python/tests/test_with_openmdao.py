"""`FidgateDriver` under the real OpenMDAO, and OpenAeroStruct's wing."""

from __future__ import annotations

import contextlib
import io
import os
import runpy
import warnings
from typing import Any

import numpy as np
import openmdao.api as om
from problems import ROOT, InFolder

from fidgate.openmdao import FidgateDriver

LEAST_DRAG = 0.0328667
"""The wing's, by SLSQP with exact derivatives."""


def box(error: float = 0.0, unit: str = "m") -> Any:
    """The most room within a girth of 4 m, at a height of 0.5 m: sides of 1 m, and 0.5 m**3."""
    problem = om.Problem(reports=False)
    model = problem.model
    model.add_subsystem("mesh", om.ExecComp(f"error = {error} + 1 / cells - 0.01"), promotes=["*"])
    metres: Any = {
        "sides": {"val": np.array([0.5, 7, 0.8, 0.2]), "units": "m"},
        "top": {"units": "m"},
    }
    equations = ["room = sides[0] * sides[2] * sides[3] * (1 + error)", "top = sides[3]"]
    model.add_subsystem("box", om.ExecComp(equations, **metres), promotes=["*"])
    girth = om.ExecComp(
        "girth = 2 * (sides[0] + sides[2])", sides=metres["sides"], girth={"units": "m"}
    )
    model.add_subsystem("tape", girth, promotes=["*"])
    model.set_input_defaults("cells", 100.0)
    start = om.convert_units(metres["sides"]["val"], "m", unit)
    model.set_input_defaults("sides", start, units=unit)
    return problem


def stated(**options: Any) -> Any:
    problem = box()
    model = problem.model
    model.add_design_var(
        "sides", lower=10, upper=[300, 300, 90], indices=[0, 2, 3], units="cm", ref=50
    )
    model.add_objective("room", scaler=-1)
    model.add_constraint("girth", upper=4000, units="mm", ref=4000, ref0=100)
    model.add_constraint("top", equals=50, units="cm", ref=500, alias="height")
    problem.driver = FidgateDriver(nomad=False, disp=False, **options)
    return problem


class Driver(InFolder):
    def setUp(self) -> None:
        super().setUp()
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)

    def solve(self, problem: Any) -> None:
        problem.setup()
        self.assertTrue(problem.run_driver().success)
        np.testing.assert_allclose(problem["sides"], [1, 7, 1, 0.5], atol=0.05)
        self.assertLessEqual(problem["girth"].item(), 4 + 1e-12)
        self.assertLessEqual(abs(problem["top"].item() - 0.5), 5.001e-5)
        self.assertEqual(problem["room"].item(), problem.driver.search.fun)

    def test_the_fidelity_is_an_input_and_recorders_get_the_truths(self) -> None:
        problem = stated(fidelity_input="cells", fidelities=[5, 100], costs=[0.02, 1], budget=15)
        problem.options["group_by_pre_opt_post"] = True
        problem.driver.add_recorder(om.SqliteRecorder(self.folder / "cases.sql"))
        self.solve(problem)
        problem.cleanup()
        search = problem.driver.search
        self.assertEqual(problem["cells"].item(), 100)
        for row in search.history:
            room = row["sides[0]"] * row["sides[2]"] * row["sides[3]"] / 1e6
            self.assertAlmostEqual(row["room"], room * (0.99 + 1 / row["fidelity"]))
        cases = om.CaseReader(self.folder / "cases.sql").get_cases("driver")
        rooms = [case["room"].item() for case in cases]
        truths = [row["room"] for row in search.history if row["fidelity"] == 100]
        self.assertEqual((rooms[: len(truths)], rooms[-1]), (truths, search.fun))

    def test_a_cheaper_problem_may_have_other_units_and_run_on_workers(self) -> None:
        cheaper = box(error=0.1, unit="ft")
        cheaper.setup()
        self.solve(stated(cheaper=cheaper, costs=[0.02, 1], budget=25, workers=2))

    def test_an_integer_and_a_failed_analysis(self) -> None:
        class Ribs(om.ExplicitComponent):  # type: ignore[misc]
            def setup(self) -> None:
                self.add_discrete_input("ribs", 8)
                self.add_output("mass")

            def compute(self, _: Any, outputs: Any, discrete: Any, __: Any) -> None:
                if discrete["ribs"] > 6:
                    raise om.AnalysisError("it does not converge")
                outputs["mass"] = len(range(discrete["ribs"])) + 16 / discrete["ribs"]

        problem = om.Problem(reports=False, driver=FidgateDriver(nomad=False, disp=False))
        problem.model.add_subsystem("frame", Ribs(), promotes=["*"])
        problem.model.add_design_var("ribs", lower=1, upper=9)
        problem.model.add_objective("mass")
        problem.setup()
        with self.assertWarnsRegex(RuntimeWarning, "does not converge"):
            problem.run_driver()
        self.assertEqual((problem["ribs"], problem["mass"].item()), (4, 8))

    def test_a_wrong_set_up_is_named(self) -> None:
        other = om.Problem(reports=False)
        other.setup()
        wrong: list[tuple[dict[str, Any], str]] = [
            ({"cheaper": other, "budget": 1}, "no variable 'sides'"),
            ({"cheaper": box}, "cheaper is"),
            ({"fidelities": [1, 2]}, "fidelity_input"),
            ({"fidelity_input": "cells", "fidelities": [1, 2]}, "costs or a budget"),
        ]
        for options, said in wrong:
            problem = stated(**options)
            problem.setup()
            with self.subTest(options), self.assertRaisesRegex(ValueError, said):
                problem.run_driver()

    def test_the_wing_by_minimize_and_by_the_driver(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            example = runpy.run_path(str(ROOT / "examples/minimize/wing.py"))
            result, problem = example["by_minimize"](), example["by_driver"]()
        self.assertTrue(result.success and abs(result.outputs["lift"] - 0.5) <= 1e-3, result)
        self.assertLess(result.fun, LEAST_DRAG * 1.01)
        self.assertAlmostEqual(problem["aero.wing_perf.CL"].item(), 0.5, delta=1e-3)
        self.assertLess(problem["aero.wing_perf.CD"].item(), LEAST_DRAG * 1.01)
