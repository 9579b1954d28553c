"""Compare fidgate with its peers on six problems of real simulators, in four set-ups each.

The figure is the speed-up: plain NOMAD's simulator cost over a method's, to come within 1% of all
that plain NOMAD gained from its first feasible point. Cost is CPU time, and every call counts.

It installs what it needs. Calls and finished runs are kept: stop it at any time, and the same
command carries on. A new build of fidgate (FIDGATE, PATH, or target/release) repeats only the runs
that use it. Tune with --quick; report without it.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import sys
from itertools import product
from pathlib import Path

from runs import add_arguments, fidgate
from speedup import install, problems
from speedup.case import SETUPS, SHIPPED, Case
from speedup.problem import Problem


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    own = problems.SUITE
    add("--quick", action="store_true", help="the suite's own problems, seed 0, --until-answer")
    add(
        "--problems",
        nargs="+",
        choices=[*own, *problems.SHIPPED],
        metavar="NAME",
        help="%(choices)s",
    )
    add("--setups", nargs="+", choices=[*SETUPS, SHIPPED], default=[*SETUPS, SHIPPED])
    add("--methods", nargs="+", help="default: all. Plain NOMAD, `nomad`, always runs")
    add("--seeds", nargs="+", type=int, help="default: 1 to 5; 0 is the one to tune on")
    add("--truths", type=int, default=400, help="plain NOMAD's evaluations (default: 400)")
    add("--until-answer", action="store_true", help="stop a run when it has NOMAD's answer")
    add("--cases", action="store_true", help="also list every run")
    add("--json", action="store_true", help="print every run's figures, in place of the table")
    for program in ("solar", "styrene"):
        variable = f"{program.upper()}_HOME"
        where = f"its authors' repository, built (default: {variable})"
        add(f"--{program}", type=Path, default=os.environ.get(variable), metavar="DIR", help=where)
    add_arguments(parser, "suite")
    args = parser.parse_args()
    if args.truths < 1 or args.jobs < 1 or min(args.seeds or [0]) < 0:
        parser.error("--truths and --jobs start at 1, and --seeds at 0")
    args.problems = args.problems or (own if args.quick else [*own, *problems.SHIPPED])
    args.seeds = args.seeds or ([0] if args.quick else [1, 2, 3, 4, 5])
    args.until_answer |= args.quick
    args.out = args.out.resolve()
    return args


def available_problems(args: argparse.Namespace) -> list[Problem]:
    missing = install.install_system_packages(args.problems)
    found = []
    for name in args.problems:
        program = problems.SHIPPED.get(name)
        if name in missing:
            print(f"Left out: {name}. Run: apt-get install {missing[name]}", file=sys.stderr)
        elif program is None:
            found.append(problems.load(name))
        elif home := getattr(args, program):
            if not home.is_dir():
                sys.exit(f"--{program}: {home} is not a folder")
            found.append(problems.load_shipped(name, home.resolve()))
        else:
            print(f"Left out: {name}. Name its folder with --{program}", file=sys.stderr)
    return found or sys.exit("No problem can run here.")


def compare(args: argparse.Namespace) -> None:
    # These need the packages that `main` has just installed.
    from speedup import archive, schedule, table
    from speedup.methods import BASE, METHODS
    from speedup.score import score

    methods = list(dict.fromkeys([BASE, *(args.methods or METHODS)]))
    if not set(methods) <= set(METHODS):
        sys.exit(f"--methods: choose from {', '.join(METHODS)}")
    needs_fidgate = any(METHODS[m].uses_fidgate for m in methods) or not shutil.which("nomad")
    build = archive.pin(args.out, Path(fidgate())) if needs_fidgate else ""
    runs = [
        archive.Run(args.out, build, Case(problem, setup, seed, args.truths), method)
        for seed, problem in product(args.seeds, available_problems(args))
        for setup in args.setups
        if setup in (problem.statements or SETUPS)
        for method in methods
    ]
    if not runs:
        sys.exit("--setups: none of these problems has any of these set-ups")
    schedule.make_all(runs, args.jobs, args.until_answer)

    scores = [score(run) for run in runs]
    if args.json:
        print(json.dumps([vars(each) for each in scores], indent=2))
    else:
        print(*([table.listing(scores)] if args.cases else []), table.summary(scores), sep="\n\n")
    for run in runs:
        if run.ending() == "failed":
            print(f"{run} ended with an error. See {run.folder / 'log.txt'}", file=sys.stderr)


def main() -> None:
    args = parse_arguments()
    args.out.mkdir(parents=True, exist_ok=True)
    # Threads that spin while they wait would count as a simulation's cost. Nothing is drawn.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MUJOCO_GL="disable")
    install.enter_environment(args.out)
    try:
        compare(args)
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command carries on.")


if __name__ == "__main__":
    main()
