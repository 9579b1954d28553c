"""The search under noise: how near its answer is, whether it is feasible, and how it is reported.

Figures are in standard deviations of a truth's f. docs/yardstick.md has the method.
"""

from __future__ import annotations

import argparse

from markdown_table import markdown
from outside import options


def measure(args: argparse.Namespace) -> None:
    from outside import noise

    names = options.require("--problems", args.problems, noise.names(args.half))
    rows = [["problem", "method", *noise.TITLES]]
    for method in args.methods:
        optimizer = options.optimizer(args) if method == "search" else None
        every = []
        for name in names:
            own = [noise.answer(name, s, args.budget, args.workers, optimizer) for s in args.seeds]
            rows.append([name, method, *noise.summary(own)])
            every += own
        rows.append(["all", method, *noise.summary(every)])
    print(markdown(rows))


if __name__ == "__main__":
    parser = options.parser(__doc__)
    parser.add_argument("--half", choices=["tuning", "unread", "both"], default="tuning")
    parser.add_argument("--methods", nargs="+", choices=["search", "cobyqa"], default=["search"])
    parser.add_argument("--budget", type=options.whole(1), default=80, help="in truths")
    parser.add_argument("--workers", type=options.whole(1), default=1)
    options.start(parser.parse_args(), measure)
