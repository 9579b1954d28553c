"""What a method works with: a case, a folder, a meter, and ways to start NOMAD and fidgate."""

from __future__ import annotations

import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from speedup.case import Case
from speedup.meter import Meter
from speedup.problem import Point
from speedup.server import converse, serve

POINTS_PER_TRUTH = 50
"""Under fidgate, NOMAD may ask for this many times its points: cost ends the run, not count."""


class ProgramFailed(Exception):
    """NOMAD or fidgate ended with an error."""


def direct(fidelity: float) -> str:
    """The simulator at one level, as NOMAD's parameter file names it."""
    return f"$sh $blackbox.sh ${fidelity}"


@dataclass(frozen=True)
class Trial:
    case: Case
    folder: Path
    meter: Meter

    def write_params(self, lines: list[str]) -> None:
        (self.folder / "params.txt").write_text("\n".join(lines) + "\n")

    def set_up_fidgate(self, **keys: Any) -> None:
        """Write config.json, with these keys replaced, and a params.txt that goes through it."""
        (self.folder / "config.json").write_text(json.dumps(self.case.config() | keys, indent=2))
        points = POINTS_PER_TRUTH * self.case.truths
        self.write_params(self.case.params(self.case.start, points, "$fidgate $eval config.json"))

    def run(self, *command: str) -> None:
        status = serve(self.meter, self.folder, list(command))
        if status != 0:
            raise ProgramFailed(f"`{' '.join(command)}` ended with status {status}")

    def ask_and_tell(self, *command: str) -> None:
        trouble = converse(self.meter, self.folder, [*command, "--ask-tell"])
        if trouble:
            raise ProgramFailed(f"`{' '.join(command)}`: {trouble}")

    def run_nomad(self) -> None:
        """Without the binary, `fidgate run` drives NOMAD's Python package."""
        self.run(*(["nomad"] if shutil.which("nomad") else ["fidgate", "run"]), "params.txt")

    def plain_nomad(self, fidelity: float, start: Point, *more_params: str) -> None:
        params = self.case.params(start, self.case.truths, direct(fidelity))
        self.write_params([*params, *more_params])
        self.run_nomad()
