"""The cost and the wall time to solve problems that others wrote. docs/yardstick.md has the method.

It prints a line for each run, then the tables. The peers' results come with it. It installs what it
needs, and runs this checkout's Python package with the executable that FIDGATE or PATH names.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from outside import options
from outside.options import require

if TYPE_CHECKING:
    from outside.figures import Case
    from outside.run import Result, Run


def parse_arguments() -> argparse.Namespace:
    parser = options.parser(__doc__)
    add = parser.add_argument
    add("--half", choices=["tuning", "unread", "both"], default="tuning")
    add(
        "--kinds",
        nargs="+",
        metavar="KIND",
        help="only problems of these kinds (default: all but choices)",
    )
    add("--without", nargs="+", default=[], metavar="KIND", help="no problem of these kinds")
    add("--up-to", type=int, default=100, metavar="N", help="variables (default: 100)")
    add("--levels", nargs="+", metavar="LEVEL", help="only these cheap levels; or useful, flawed")
    add("--workers", nargs="+", default=["1"], metavar="N", help="numbers, or n+1")
    add("--stalls", type=float, default=0, help="the share of the calls that never end")
    add(
        "--methods",
        nargs="*",
        default=["search"],
        help="search, search-truth, search-each, or a peer",
    )
    add("--label", help="keep the search's results by this name, and go on from those that it has")
    add("--list", action="store_true", help="list the problems, and run nothing")
    add("--trace", action="store_true", help="print every call")
    add("--quiet", action="store_true", help="print the tables alone")
    add("--profiles", type=Path, metavar="PNG", help="draw the data profiles")
    add("--jobs", type=options.whole(1), default=os.cpu_count(), help="runs side by side")
    args = parser.parse_args()
    if not all(count == "n+1" or (count.isdigit() and int(count)) for count in args.workers):
        parser.error("--workers: give numbers from 1 up, or n+1")
    if not 0 <= args.stalls < 1:
        parser.error("--stalls: give a share from 0 to under 1")
    if args.stalls and not all(method.startswith("search") for method in args.methods):
        parser.error("--stalls is for the search: no peer can end a call")
    return args


def chosen_cases(args: argparse.Namespace) -> Iterator[Case]:
    from outside.catalogue import CATALOGUE, OWN
    from outside.figures import Case
    from outside.levels import FLAWED, USEFUL, is_useful
    from outside.reference import references

    half = [entry for entry in CATALOGUE.values() if args.half in (entry.half, "both")]
    kinds = [kind for entry in half for kind in entry.kinds]
    require(f"--problems, with --half {args.half}", args.problems, [entry.name for entry in half])
    require("--kinds", args.kinds, kinds)
    require("--without", args.without, kinds)
    require("--levels", args.levels, [*USEFUL, *FLAWED, OWN, "useful", "flawed"])
    for entry in half:
        is_of_kind = (
            set(entry.kinds) & set(args.kinds) if args.kinds else "choices" not in entry.kinds
        )
        is_small = len(references()[entry.name].x) <= args.up_to
        is_chosen = is_of_kind and is_small and not set(entry.kinds) & set(args.without)
        if entry.name in args.problems if args.problems else is_chosen:
            for level in entry.levels:
                use = "useful" if is_useful(level, references()[entry.name]) else "flawed"
                if {level, use} & set(args.levels or [level]):
                    yield Case(entry.name, level)


def make_run(args: argparse.Namespace, run: Run) -> Result:
    from outside.peers import PEERS
    from outside.run import make

    return make(
        run, None if run.method in PEERS else options.optimizer(args), args.stalls, args.trace
    )


def measure(args: argparse.Namespace) -> None:
    from outside import optima, report, results
    from outside.catalogue import CATALOGUE
    from outside.figures import Figures
    from outside.peers import PEERS
    from outside.run import METHODS, Run

    optima.complete()
    require("--methods", args.methods, METHODS)
    cases = list(chosen_cases(args)) or sys.exit("No problem meets all these options.")
    if args.list:
        for case in cases:
            entry = CATALOGUE[case.problem]
            print(f"{case.problem:18} {case.size:3} {case.level:10} {entry.half}", *entry.kinds)
        return

    stalls = f"-stalls-{args.stalls:g}" if args.stalls else ""
    kept = args.out / f"{args.label}{stalls}.csv" if args.label else None
    known = results.read(results.PEERS_FILE) | (results.read(kept) if kept else {})
    figures = Figures(known, args.seeds)
    wanted = product(args.seeds, cases, args.workers, args.methods)
    runs = [Run(method, c.problem, c.level, seed, count) for seed, c, count, method in wanted]
    shown = {run.canonical(): run for run in runs}
    missing = [run for run in shown if run not in known]
    pool = ProcessPoolExecutor(args.jobs)
    try:
        made = (map if args.jobs == 1 or args.trace else pool.map)(partial(make_run, args), missing)
        for run in shown:
            if run not in known:
                known[run] = next(made)
                if file := results.PEERS_FILE if run.method in PEERS else kept:
                    results.append(file, run, known[run])
            if not args.quiet:
                print(report.line(shown[run], known[run], figures), flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print(f"\n{report.tables(figures, cases, args.workers)}")
    if args.profiles:
        report.draw(figures, cases, args.profiles)


if __name__ == "__main__":
    options.start(parse_arguments(), measure)
