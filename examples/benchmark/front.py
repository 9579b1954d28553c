"""The suite's problems with two objectives: DMultiMads alone, and behind fidgate.

The figure is the cost at which fidgate's front has the hypervolume of plain NOMAD's last one, as a
share of plain NOMAD's cost to get there. Only true, feasible points count, and every call is
charged its CPU time. The reference point lies a tenth of that front's extent beyond its worst ends.
"""

from __future__ import annotations

import argparse
import io
import math
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, product
from pathlib import Path

from runs import ROOT, fidgate
from speedup import install, problems
from speedup.case import Case
from speedup.ledger import EPSILON, Call
from speedup.memo import Memo
from speedup.meter import Meter, Spent
from speedup.trial import Trial

# As in NOMAD's own examples: its models know one objective.
DMULTIMADS = [
    "DMULTIMADS_OPTIMIZATION yes",
    "DIRECTION_TYPE ORTHO 2N",
    "EVAL_QUEUE_SORT DIR_LAST_SUCCESS",
    "QUAD_MODEL_SEARCH no",
    "NM_SEARCH no",
    "SPECULATIVE_SEARCH no",
]
Front = list[tuple[float, float]]


def fronts(calls: Sequence[Call], truth: float) -> Iterator[tuple[float, Front]]:
    """At each change of the front: the cost so far, and the front by rising first objective."""
    front: Front = []
    for call, spent in zip(calls, accumulate(call.cost for call in calls)):
        if call.fidelity == truth and call.outputs and all(c <= EPSILON for c in call.outputs[2:]):
            a, b = call.outputs[:2]
            if not any(p <= a and q <= b for p, q in front):
                front = sorted([(a, b), *((p, q) for p, q in front if p < a or q < b)])
                yield spent, front


def hypervolume(front: Front, reference: Sequence[float]) -> float:
    inside = [(a, b) for a, b in front if a < reference[0] and b < reference[1]]
    ends = [*(a for a, _ in inside[1:]), reference[0]]
    return sum((end - a) * (reference[1] - b) for (a, b), end in zip(inside, ends))


def run(out: Path, case: Case, method: str, budget: float) -> list[Call]:
    home = out / f"{case.problem.name}-{case.problem.digest()}"
    folder = home / f"{method}-{case.setup}-{case.seed}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    trial = Trial(case, folder, Meter(Memo(home, case.problem), io.StringIO(), budget, None))
    if method == "nomad":
        trial.plain_nomad(case.problem.truth, case.start, *DMULTIMADS)
    else:
        trial.set_up_fidgate(method=method)
        trial.write_params([*(folder / "params.txt").read_text().splitlines(), *DMULTIMADS])
        with suppress(Spent):
            trial.run_nomad()
    return trial.meter.calls


def compare(out: Path, case: Case, share: float) -> list[str]:
    truth = case.problem.truth
    *_, (base_cost, last) = fronts(run(out, case, "nomad", math.inf), truth)
    reference = [max(side) + 0.1 * ((max(side) - min(side)) or 1) for side in zip(*last)]
    target = hypervolume(last, reference)
    own = fronts(run(out, case, "auto", share * base_cost), truth)
    steps = [(cost / base_cost, hypervolume(front, reference) / target) for cost, front in own]
    reached = next((f"{cost:.2f}" for cost, volume in steps if volume >= 1), f"over {share}")
    at_half = max((volume for cost, volume in steps if cost <= 0.5), default=0)
    return [
        case.problem.name,
        case.setup,
        str(case.seed),
        str(len(last)),
        reached,
        f"{at_half:.3f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--problems", nargs="+", choices=problems.TWO_OBJECTIVES, default=problems.TWO_OBJECTIVES)
    add("--setup", choices=["eb-feasible", "pb-feasible"], default="eb-feasible")
    add("--seeds", nargs="+", type=int, default=[1, 2, 3])
    add("--truths", type=int, default=400, help="plain NOMAD's evaluations (default: 400)")
    add("--share", type=float, default=1.0, help="of plain NOMAD's cost, at which fidgate is ended")
    add("--out", type=Path, default=ROOT / "target" / "suite", help="where the runs are kept")
    args = parser.parse_args()
    out = args.out.resolve()
    out.mkdir(parents=True, exist_ok=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    install.enter_environment(out)
    os.environ["PATH"] = f"{Path(fidgate()).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    print("| Problem | Set-up | Seed | NOMAD's front | Cost to its hypervolume | Share at half |")
    print("|---" * 6 + "|")
    for name, seed in product(args.problems, args.seeds):
        case = Case(problems.load(name), args.setup, seed, args.truths)
        print("|", " | ".join(compare(out, case, args.share)), "|", flush=True)


if __name__ == "__main__":
    main()
