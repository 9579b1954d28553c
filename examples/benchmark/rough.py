"""Workers on the suite's rough problems: the wall time to plain NOMAD's answer, and the cost.

Both are in truths, on the yardstick's simulated clock, by the median of the seeds. The answer is
that of suite.py in `eb-feasible`, whose runs of plain NOMAD it shares.
"""

from __future__ import annotations

import argparse
import math
import os
from pathlib import Path
from statistics import median
from typing import Any

from markdown_table import markdown
from outside import options
from runs import fidgate

ROUGH = ["supply", "network", "rover"]
TRUTHS = 400


def answer(out: Path, name: str, seed: int) -> float:
    from speedup import archive, problems, schedule
    from speedup.case import Case

    case = Case(problems.load(name), "eb-feasible", seed, TRUTHS)
    run = archive.Run(out, archive.pin(out, Path(fidgate())), case, "nomad")
    schedule.make_all([run], jobs=1, until_answer=False)
    return run.base().target


def race(name: str, target: float, seed: int, workers: int, optimizer: Any) -> tuple[float, float]:
    import numpy as np
    from outside.clock import Clock, two_levels
    from outside.figures import TRUTH_SECONDS
    from outside.search import Search, statement
    from outside.sources import suite

    problem = suite.load(name)
    assert problem.cheap
    clock = Clock(
        two_levels(problem.truth, problem.cheap), problem.cheap_cost, TRUTHS, workers, seed
    )
    clock.is_solved_by = lambda y: y is not None and bool(y[0] <= target and (y[1:] <= 0).all())
    search = Search(optimizer, clock)
    search.run(statement(problem, np.empty(0)))
    wall = clock.now + search.own_seconds / TRUTH_SECONDS
    return (wall, clock.cost) if clock.solved else (math.inf, math.inf)


def measure(args: argparse.Namespace) -> None:
    from outside.figures import number

    optimizer, out = options.optimizer(args), args.out.resolve()
    os.environ.update(MUJOCO_GL="disable", FIDGATE=str(Path(fidgate()).resolve()))
    os.chdir(out)  # Some simulators leave files where they run.
    rows = [["wall time (cost)", *map(str, args.workers)]]
    for name in options.require("--problems", args.problems, ROUGH):
        targets = {seed: answer(out, name, seed) for seed in args.seeds}
        rows.append([name])
        for workers in args.workers:
            runs = [race(name, f, seed, workers, optimizer) for seed, f in targets.items()]
            wall, cost = (number(median(figure)) for figure in zip(*runs))
            rows[-1].append(f"{wall} ({cost})")
    print(markdown(rows))


if __name__ == "__main__":
    parser = options.parser(__doc__, out="suite")
    parser.add_argument("--workers", nargs="+", type=options.whole(1), default=[1, 16])
    options.start(parser.parse_args(), measure, "../speedup/requirements.txt")
