"""SOLAR's problems 2, 3 and 4.

`shipped` is its own parameter file: `PB`, from an infeasible start. `eb-feasible` is the paper's
set-up, as in nomad_params, with x13 at 0.1 or more on solar3 and solar4.
"""

from __future__ import annotations

import json
from pathlib import Path

from speedup import shipped
from speedup.problem import Point, Problem

PRESETS = Path(__file__).resolve().parents[4] / "nomad_params"
CPU_LIMITS = {"2": 600, "3": 60, "4": 60}
"""Some points take a hundred times the usual time. They fail at this many seconds."""


def load(name: str, home: Path) -> Problem:
    number = name.removeprefix("solar")
    params = shipped.ParameterFile.read(next(home.glob(f"tests/{number}_*/param.txt")))
    preset = json.loads((PRESETS / f"{name}.json").read_text())
    paper = shipped.ParameterFile.read(PRESETS / f"{name}.txt")
    if number != "2":
        paper.entries["LOWER_BOUND"][13] = "0.1"  # Below it, one call can take a whole budget.
    program, count = [str(home / "bin" / "solar"), number], 1 + len(params.constraints())

    def simulate(x: Point, fidelity: float) -> list[float]:
        return shipped.call(program, x, [f"-fid={fidelity}"], CPU_LIMITS[number], count)

    return Problem(
        name=name,
        variables=params.variables(),
        constraints=params.constraints(),
        fidelities=preset["fidelities"],
        simulate=simulate,
        starts={"shipped": params.start(), "feasible": paper.start()},
        statements={"shipped": params.statement(), "eb-feasible": paper.statement()},
        config={
            "a_priori": preset["a_priori"],
            "blackbox": {"not_computed": preset["blackbox"]["not_computed"]},
        },
    )
