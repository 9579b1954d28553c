"""The search on five of SimOpt's stochastic simulations, against ASTRO-DF and NOMAD at equal cost.

A figure is the mean f at a method's answer, to minimize, by the median of the seeds.
docs/yardstick.md has the method.
"""

from __future__ import annotations

import argparse
import os
from statistics import median

from markdown_table import markdown
from outside import options


def measure(args: argparse.Namespace) -> None:
    os.environ["MRG32K3A_BACKEND"] = "rust"
    from outside.kept import kept
    from outside.simulations import UPPER_BOUNDS, Simulation

    rows = [["problem", "start", "ASTRO-DF", "NOMAD", "search", "ahead of both"]]
    for name in options.require("--problems", args.problems, UPPER_BOUNDS):
        simulation = Simulation(name)
        known = kept("simulations.jsonl", name, simulation.peers)
        peers = [median(known[peer]) for peer in ("astro-df", "nomad")]
        optimizer = options.optimizer(args)
        own = median(simulation.search(optimizer, seed, args.workers) for seed in args.seeds)
        figures = (f"{f:.6g}" for f in (known["start"], *peers, own))
        rows.append([name, *figures, "yes" if own < min(peers) else "no"])
    print(markdown(rows))


if __name__ == "__main__":
    # SimOpt needs an older NumPy than the rest, and so an environment of its own.
    parser = options.parser(__doc__, out="simulations")
    parser.add_argument("--workers", type=options.whole(1), default=1)
    options.start(parser.parse_args(), measure, "simulations-requirements.txt")
