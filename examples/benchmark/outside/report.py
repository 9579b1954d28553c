"""A line for each run, the tables, and the data profiles."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Callable

from markdown_table import markdown

from outside.figures import (
    TRUTH_SECONDS,
    Case,
    Figures,
    mean_cost,
    number,
    profile,
    solved_and_median,
    within_twice,
)
from outside.levels import FLAWED, USEFUL
from outside.reference import references
from outside.run import METHODS, SEARCH, SEARCH_ON_TRUTH, Result, Run

Group = Callable[[Case], bool]


def of_kind(kind: str) -> Group:
    return lambda case: case.has(kind) and case.level not in FLAWED


def of_level(level: str) -> Group:
    return lambda case: case.level == level


GROUPS: dict[str, Group] = {
    "smooth, up to 20 variables, a useful level": lambda case: case.is_headline,
    "... with equalities": lambda c: c.is_headline and references()[c.problem].equalities > 0,
    "the wing": lambda case: case.problem == "wing",
    **{kind: of_kind(kind) for kind in ("mesh", "pairs", "large", "hundred", "huge")},
    **{kind: of_kind(kind) for kind in ("basins", "kinks", "integers", "failures", "choices")},
    **{f"a {level} level": of_level(level) for level in USEFUL + FLAWED},
    "all": lambda case: True,
}


def line(run: Run, result: Result, figures: Figures) -> str:
    case = Case(run.problem, run.level)
    peer = figures.best_peer(case)
    text = (
        f"{run.problem:18} {case.size:3} {run.level:10} seed {run.seed} {run.method:12} "
        f"cost {number(result.cost):>5}  truths {result.truths:3}  cheap {result.cheap:4}  "
        f"own {result.own_seconds:5.2f} s"
    )
    if run.workers != "1":
        text += f"  workers {run.workers:>3}  wall {number(result.wall):>5}  cut {result.cancelled}"
    if peer:
        text += f"  best peer {number(peer[0]):>5} {peer[1]}"
    return text if result.gap <= 0.01 else f"{text}  gap {result.gap:.2g}"


def own_time(figures: Figures, cases: list[Case], method: str) -> str:
    results = [result for case in cases for result in figures.of(method, case)]
    times = [r.own_seconds / (r.truths + r.cheap) for r in results if r.own_seconds]
    return f"{1000 * median(times):.1f}" if times else ""


def costs(figures: Figures, cases: list[Case]) -> str:
    methods = [m for m in METHODS if any(figures.of(m, case) for case in cases)]
    best = {case: (figures.best_peer(case) or [None])[0] for case in cases}
    alone = {case: figures.cost(SEARCH_ON_TRUTH, case) for case in cases}
    rows = [["solved; median cost", *methods, "best peer"]]
    for title, group in GROUPS.items():
        if members := list(filter(group, cases)):
            cells = (solved_and_median(figures.cost(m, case) for case in members) for m in methods)
            rows.append([title, *cells, solved_and_median(best[case] for case in members)])

    def add(title: str, cell: Callable[[str], str]) -> None:
        if any(cells := list(map(cell, methods))):
            rows.append([title, *cells, ""])

    def against(other: dict[Case, float | None]) -> Callable[[str], str]:
        return lambda m: within_twice((figures.cost(m, case), other[case]) for case in cases)

    add("geometric mean", lambda m: mean_cost((figures.cost(m, c), c.size) for c in cases))
    add("at most twice the best peer", against(best))
    add("at most twice the search on the truth", against(alone))
    add("own ms a call", partial(own_time, figures, cases))
    for size in (100, 300):
        add(
            f"... at {size} variables",
            partial(own_time, figures, [c for c in cases if c.size == size]),
        )
    return markdown(rows)


def own_share(figures: Figures, cases: list[Case], workers: str) -> str:
    solved = [r for c in cases for r in figures.of(SEARCH, c, workers) if math.isfinite(r.wall)]
    shares = [r.own_seconds / (r.own_seconds + TRUTH_SECONDS * r.wall) for r in solved]
    return f"{median(shares):.1%}" if shares else ""


def walls(figures: Figures, cases: list[Case], workers: Sequence[str]) -> Iterator[list[str]]:
    yield ["solved; median wall time (cost)", "method", *workers]
    groups: dict[str, Group] = {
        "smooth, a useful level": lambda case: case.is_headline,
        "the others": lambda case: not case.is_headline,
    }
    for title, group in groups.items():
        members = list(filter(group, cases))
        for method in (SEARCH, SEARCH_ON_TRUTH, "slsqp-2"):
            cells = []
            for count in workers:
                wall = solved_and_median(figures.wall(method, case, count) for case in members)
                cost = solved_and_median(figures.cost(method, case, count) for case in members)
                cells.append(wall and f"{wall} ({cost.partition('; ')[2]})")
            if any(cells):
                yield [title, method, *cells]
    yield ["own time, of the wall time", SEARCH, *(own_share(figures, cases, n) for n in workers)]


def tables(figures: Figures, cases: list[Case], workers: Sequence[str]) -> str:
    parts = [costs(figures, cases)] if "1" in workers else []
    if set(workers) != {"1"}:
        parts.append(markdown(list(walls(figures, cases, list(dict.fromkeys([*workers, "n+1"]))))))
    return "\n\n".join(parts)


def draw(figures: Figures, cases: list[Case], path: Path) -> None:
    """A method is drawn only where it ran on every case."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    titles = next(iter(GROUPS)), "all"
    for axes, title in zip(figure.subplots(1, 2, sharey=True), titles):
        members = list(filter(GROUPS[title], cases))
        for colour, method in enumerate(METHODS):
            found = [(figures.cost(method, case), case.size) for case in members]
            known = [(cost, size) for cost, size in found if cost is not None]
            if known and len(known) == len(members):
                steps, shares = profile(known)
                style = {"color": f"C{colour}", "linewidth": 2.5 if method == SEARCH else 1.2}
                ends = [0.01, *steps, 20], [0, *shares, max(shares, default=0)]
                axes.step(*ends, where="post", label=method, **style)
        axes.set(title=f"{title} ({len(members)} cases)", xscale="log", xlim=(0.1, 20), ylim=(0, 1))
        axes.set(xlabel="cost, in units of n + 1 truths", ylabel="share solved")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=100)
