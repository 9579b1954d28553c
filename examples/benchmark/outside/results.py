"""Results as CSV, a row for each run, written as it ends."""

from __future__ import annotations

from dataclasses import astuple, fields
from pathlib import Path

from outside.run import Result, Run

Results = dict[Run, Result]
PEERS_FILE = Path(__file__).with_name("peers.csv")
TITLES = ",".join(field.name for field in (*fields(Run), *fields(Result)))


def whole_lines(path: Path) -> str:
    """A row that was cut short is left out, and its run is made again."""
    text = path.read_text() if path.exists() else ""
    return text[: text.rfind("\n") + 1]


def read(path: Path) -> Results:
    rows = (line.split(",") for line in whole_lines(path).splitlines()[1:])
    return {
        Run(method, problem, level, int(seed), workers): Result(
            float(cost), float(wall), int(truths), int(cheap), int(cut), float(own), float(gap)
        )
        for method, problem, level, seed, workers, cost, wall, truths, cheap, cut, own, gap in rows
    }


def append(path: Path, run: Run, result: Result) -> None:
    cells = (f"{v:.4g}" if isinstance(v, float) else v for v in (*astuple(run), *astuple(result)))
    size = len(whole_lines(path))
    with path.open("a") as file:
        file.truncate(size)
        if not size:
            print(TITLES, file=file)
        print(*cells, sep=",", file=file, flush=True)
