"""Check the prices that `inspect` gives after a search against the problems' known multipliers.

Each search has a budget of 20 truths and two more for each variable. Its calls are kept in a store
under --out, and --again prices those stores without searching again.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from outside import options

TOLERANCE = 0.2
FIDGATE = os.environ.get("FIDGATE", "fidgate")


def fidgate(*words: object, message: object = None) -> str:
    command, text = [FIDGATE, *map(str, words)], json.dumps(message) + "\n"
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def search(args: argparse.Namespace, name: str, level: str, seed: int, config: Path) -> None:
    """Run it on the simulated clock, and hand its calls to a new store."""
    from outside.catalogue import CATALOGUE
    from outside.clock import Clock, two_levels
    from outside.levels import Levels
    from outside.reference import references
    from outside.search import CHEAP, TRUTH, Search, statement

    problem, reference = CATALOGUE[name].load(), references()[name]
    simulate = two_levels(problem.truth, Levels(problem, reference, seed).named(level))
    clock = Clock(simulate, problem.cheap_cost, budget=20 + 2 * problem.size, seed=seed)
    stated = statement(problem, reference.tolerances)
    Search(options.optimizer(args), clock).run(stated)

    variables = [{"start": x, "bounds": both} for x, both in zip(stated["x0"], stated["bounds"])]
    keys = {"variables": variables, "outputs": stated["outputs"], "fidelities": [CHEAP, TRUTH]}
    shutil.rmtree(config.parent, ignore_errors=True)
    config.parent.mkdir(parents=True)
    config.write_text(json.dumps(keys))
    results = [
        {
            "x": c.x.tolist(),
            "fidelity": TRUTH if c.is_truth else CHEAP,
            "outputs": c.outputs.tolist(),
        }
        for c in clock.ended
        if c.outputs is not None
    ]
    ask_tell = ("solve", config, "--ask-tell", "--budget", 1, "--no-nomad")
    fidgate(*ask_tell, message={"type": "data", "results": results})


def errors(prices: list[dict[str, Any]], multipliers: list[float]) -> list[float]:
    """Of each output's price that is shown, as a share of the right one."""
    shown = [own for own in prices if own["kind"] == "output" and own["price"] is not None]
    pairs = [(own["price"], -multipliers[own["index"] - 1]) for own in shown]
    return [abs(price / right - 1) if right else float("inf") for price, right in pairs]


def measure(args: argparse.Namespace) -> None:
    from outside.catalogue import CATALOGUE
    from outside.reference import references

    found: list[float] = []
    active = 0
    for name in options.require("--problems", args.problems, CATALOGUE):
        entry, reference = CATALOGUE[name], references().get(name)
        is_wanted = args.half in (entry.half, "both") and "smooth" in entry.kinds
        if not (is_wanted and reference and reference.multipliers and len(reference.x) <= 20):
            continue
        for level, seed in ((level, seed) for level in entry.levels for seed in args.seeds):
            if "mesh" in entry.kinds and not args.problems:
                continue
            config = args.out / f"{name}-{level}-{seed}" / "config.json"
            if not args.again:
                search(args, name, level, seed, config)
            prices = json.loads(fidgate("inspect", config, "--json"))["search"]["prices"]
            own, count = (
                errors(prices, reference.multipliers),
                sum(map(bool, reference.multipliers)),
            )
            print(
                f"{config.parent.name}: {len(own)} of {count}, off by", *(f"{e:.0%}" for e in own)
            )
            found, active = found + own, active + count
    right = sum(error <= TOLERANCE for error in found)
    print(f"\nOf {active} multipliers, {len(found)} are shown, and {right} of those within 20%.")


def main() -> None:
    parser = options.parser(__doc__, out="prices")
    parser.add_argument("--half", choices=["tuning", "unread", "both"], default="tuning")
    parser.add_argument("--again", action="store_true", help="price the stores that are there")
    options.start(parser.parse_args(), measure)


if __name__ == "__main__":
    main()
