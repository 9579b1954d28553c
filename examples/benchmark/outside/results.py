"""Results as CSV, a row for each run, written as it ends."""

from __future__ import annotations

import csv
from dataclasses import astuple, fields
from pathlib import Path

from outside.run import Result, Run

Results = dict[Run, Result]
PEERS_FILE = Path(__file__).with_name("peers.csv")
COLUMNS = [field.name for field in (*fields(Run), *fields(Result))]


def read(path: Path) -> Results:
    """A row that was cut short is left out, and its run is made again."""
    rows = list(csv.reader(path.read_text().splitlines()))[1:] if path.exists() else []
    whole = (row for row in rows if len(row) == len(COLUMNS) and row[-1])
    return {
        Run(method, problem, level, int(seed), workers): Result(
            float(cost), float(wall), int(truths), int(cheap), int(cut), float(own), float(gap)
        )
        for method, problem, level, seed, workers, cost, wall, truths, cheap, cut, own, gap in whole
    }


def append(path: Path, run: Run, result: Result) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figures = [f"{v:.4g}" if isinstance(v, float) else v for v in astuple(result)]
    with path.open("a") as file:
        rows = [[*astuple(run), *figures]]
        csv.writer(file, lineterminator="\n").writerows(rows if file.tell() else [COLUMNS, *rows])
