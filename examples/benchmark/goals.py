"""The search's front for the cost of 40 truths, against DMultiMads' and NSGA-II's for 400.

A figure is a hypervolume, by the median of the seeds. docs/yardstick.md has the method.
"""

from __future__ import annotations

import argparse
from functools import partial
from statistics import median

from markdown_table import markdown
from outside import options


def measure(args: argparse.Namespace) -> None:
    from outside import goals
    from outside.kept import kept

    rows = [["problem", "goals", *goals.PEERS, "search", "points", "over the better peer's"]]
    for name in options.require("--problems", args.problems, goals.LOADERS):
        known = kept("fronts.jsonl", name, partial(goals.peers_figures, name))
        peers = [median(known[peer]) for peer in goals.PEERS]
        clocks = (goals.clock_for(name, seed, args.budget, args.workers) for seed in args.seeds)
        fronts = [goals.search(name, options.optimizer(args), clock) for clock in clocks]
        own = median(goals.hypervolume(each, known["ideal"], known["nadir"]) for each in fronts)
        volumes = (f"{volume:.3f}" for volume in (*peers, own))
        points = f"{median(map(len, fronts)):g}"
        rows.append([name, str(len(known["ideal"])), *volumes, points, f"{own / max(peers):.3f}"])
    print(markdown(rows))


if __name__ == "__main__":
    parser = options.parser(__doc__)
    parser.add_argument("--budget", type=options.whole(1), default=40, help="in truths")
    parser.add_argument("--workers", type=options.whole(1), default=1)
    options.start(parser.parse_args(), measure)
