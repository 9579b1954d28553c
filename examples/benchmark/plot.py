"""Draw the best f against cost for one case of the suite, from its runs' ledgers. Needs matplotlib.

python3 plot.py target/suite/bracket-*/eb-feasible-400-seed1 bracket.png
"""

from __future__ import annotations

import argparse
import re
from pathlib import Path

from matplotlib import pyplot
from speedup import ledger

LABELS = {
    "nomad": "plain NOMAD",
    "cobyqa-2": "COBYQA, cheap level then truth",
    "auto": "NOMAD with fidgate",
    "solve": "fidgate solve",
}


def latest_run(case: Path, method: str) -> list[ledger.Call]:
    """fidgate's methods have a folder per build."""
    ended = case.glob("*/end.json")
    own = [end for end in ended if re.fullmatch(rf"{method}(-[0-9a-f]{{10}})?", end.parent.name)]
    if not own:
        raise SystemExit(f"{case} has no run of {method}. Make one with suite.py")
    return ledger.read(max(own, key=lambda end: end.stat().st_mtime).with_name("ledger.jsonl"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, help="the folder of a problem's set-up and seed")
    parser.add_argument("image", type=Path)
    args = parser.parse_args()

    plain = latest_run(args.case, "nomad")
    base = ledger.Base.of(plain, plain[0].fidelity)
    figure, axes = pyplot.subplots(figsize=(7, 3.6), layout="constrained")
    for method, label in LABELS.items():
        calls = latest_run(args.case, method)
        steps = base.within_budget(calls)
        costs = [cost for cost, _ in steps] + [sum(call.cost for call in calls)]
        best = [min(f for _, f in steps[: index + 1]) for index in range(len(steps))]
        if best:
            truths = [cost / base.cost_per_truth for cost in costs]
            axes.step(truths, best + best[-1:], where="post", label=label, marker=".")
    axes.axhline(base.target, color="grey", linestyle=":", label="plain NOMAD's answer")
    problem, setup = args.case.parent.name.partition("-")[0], args.case.name.split("-")[:2]
    axes.set(xscale="log", xlabel="simulator cost, in truths", ylabel="best feasible f")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.set_title(f"{problem}: {setup[0].upper()} constraints, {setup[1]} start")
    axes.legend(fontsize="small")
    figure.savefig(args.image, dpi=110)


if __name__ == "__main__":
    main()
