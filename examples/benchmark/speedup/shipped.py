"""A problem that its authors publish as a program and a NOMAD parameter file."""

from __future__ import annotations

import math
import resource
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from speedup.problem import Point, SimulationFailed, Variable

STATEMENT = ("DIMENSION", "BB_OUTPUT_TYPE", "BB_INPUT_TYPE", "LOWER_BOUND", "UPPER_BOUND")


@dataclass(frozen=True)
class ParameterFile:
    entries: dict[str, list[str]]

    @staticmethod
    def read(path: Path) -> ParameterFile:
        lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
        return ParameterFile({words[0].upper(): words[1:] for words in lines if words})

    def statement(self) -> list[str]:
        """The lines that state the problem. The suite adds the start, the seed and the budget."""
        return [" ".join([key, *self.entries[key]]) for key in STATEMENT if key in self.entries]

    def vector(self, key: str) -> list[str]:
        words = self.entries.get(key, ["*", "R"])
        return words[1:] * int(self.entries["DIMENSION"][0]) if words[0] == "*" else words[1:-1]

    def start(self) -> Point:
        return [float(word) for word in self.vector("X0")]

    def variables(self) -> list[Variable]:
        columns = zip(*map(self.vector, ("LOWER_BOUND", "UPPER_BOUND", "BB_INPUT_TYPE")))
        return [
            Variable(f"x{k}", float(lower), math.inf if upper == "-" else float(upper), kind == "I")
            for k, (lower, upper, kind) in enumerate(columns, 1)
        ]

    def constraints(self) -> list[str]:
        return [f"c{k}" for k in range(1, len(self.entries["BB_OUTPUT_TYPE"]))]


def call(before: list[str], x: Point, after: list[str], cpu_limit: int, count: int) -> list[float]:
    """Run a program on a point file. A limit on CPU time does not depend on the machine's load."""

    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_limit, cpu_limit + 5))

    with tempfile.NamedTemporaryFile("w") as file:
        print(*(int(value) if value == int(value) else value for value in x), file=file, flush=True)
        command = [*before, file.name, *after]
        done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)
    if -done.returncode in (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM):
        raise InterruptedError(f"{before[0]} was ended from outside: no fact about the point")
    try:
        outputs = [float(word) for word in done.stdout.split()]
    except ValueError as error:
        raise SimulationFailed(done.stdout) from error
    if done.returncode != 0 or len(outputs) != count:
        raise SimulationFailed(f"status {done.returncode}, {len(outputs)} outputs")
    return outputs
