"""STYRENE with its own parameter file, and its surrogate as the cheap level."""

from __future__ import annotations

from pathlib import Path

from speedup import shipped
from speedup.problem import Point, Problem

CPU_LIMIT = 60


def load(name: str, home: Path) -> Problem:
    params = shipped.ParameterFile.read(home / "solvers" / "NOMAD" / "default.txt")
    # It prints the objective last, and the meter wants it first.
    types = params.entries["BB_OUTPUT_TYPE"]
    types.insert(0, types.pop())
    start = (home / params.entries["X0"][0]).read_text()

    def simulate(x: Point, fidelity: float) -> list[float]:
        level = "truth" if fidelity == 1 else "surrogate"
        program = home / "blackbox" / level / f"{level}.exe"
        *constraints, objective = shipped.call([str(program)], x, [], CPU_LIMIT, len(types))
        return [objective, *constraints]

    return Problem(
        name=name,
        variables=params.variables(),
        constraints=params.constraints(),
        fidelities=[0.5, 1],
        simulate=simulate,
        starts={"shipped": [float(word) for word in start.split()]},
        statements={"shipped": params.statement()},
        config={"blackbox": {"not_computed": 1e20}},
    )
