"""Scores as Markdown tables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from statistics import median

from markdown_table import markdown

from speedup.case import SETUPS
from speedup.methods import BASE
from speedup.problems import SHIPPED
from speedup.score import Score

LEGEND = """Speed-up over plain NOMAD: median (range) over the seeds; then the median best f at
plain NOMAD's cost, which a run that was stopped at the answer lacks."""


def times(speed_up: float) -> str:
    return f"{speed_up:.{1 if speed_up >= 10 else 2}f}" if speed_up else "never"


def number(value: float | None, style: str = ".5g") -> str:
    return "none" if value is None or math.isinf(value) else format(value, style)


def f_of(value: float | None) -> float:
    return math.inf if value is None else value


def over_seeds(scores: list[Score]) -> str:
    best_f = "f " + number(median(f_of(score.best_f) for score in scores))
    if scores[0].method == BASE:
        return best_f
    speed_ups = sorted(score.speed_up for score in scores)
    text = times(median(speed_ups))
    if len(scores) > 1:
        text += f" ({times(speed_ups[0])} to {times(speed_ups[-1])})"
    return text if any(score.ending == "answered" for score in scores) else f"{text}; {best_f}"


def by_case(scores: Iterable[Score]) -> dict[tuple[str, str], list[Score]]:
    cases: dict[tuple[str, str], list[Score]] = {}
    for score in scores:
        cases.setdefault((score.problem, score.setup), []).append(score)
    return cases


def case_medians(scores: Iterable[Score]) -> list[tuple[float, str]]:
    cases = by_case(scores).items()
    return [(median(score.speed_up for score in own), " ".join(case)) for case, own in cases]


def overall(scores: Iterable[Score]) -> str:
    return times(median(speed_up for speed_up, _ in case_medians(scores)))


def worst(scores: Iterable[Score]) -> str:
    speed_up, case = min(case_medians(scores))
    return f"{times(speed_up)} ({case})"


def as_good(scores: Iterable[Score]) -> str:
    runs = list(scores)
    if any(run.ending == "answered" for run in runs):
        return ""
    return f"{sum(f_of(run.best_f) <= f_of(run.base_best_f) for run in runs)} of {len(runs)} runs"


def summary(scores: list[Score]) -> str:
    """The last rows are over the cases' medians, without the problems that come as shipped."""
    methods = list(dict.fromkeys(score.method for score in scores))
    rows = [["problem", "set-up", *methods]]
    for case, own in by_case(scores).items():
        rows.append([*case, *(over_seeds([s for s in own if s.method == m]) for m in methods)])

    suite = [score for score in scores if score.problem not in SHIPPED]
    totals = [
        *(("median", setup, overall, [s for s in suite if s.setup == setup]) for setup in SETUPS),
        ("median", "all", overall, suite),
        ("worst", "all", worst, suite),
        ("f as good", "all", as_good, suite),
    ]
    for title, setup, figure, own in totals:
        if own and methods != [BASE]:
            cells = ("" if m == BASE else figure(s for s in own if s.method == m) for m in methods)
            rows.append([title, setup, *cells])
    return f"{LEGEND}\n\n{markdown(rows)}"


def listing(scores: list[Score]) -> str:
    titles = "run|speed-up|truths to answer|base's|spent|calls|failed|best f|base's|ending|folder"
    rows = [
        [
            f"{score.problem} {score.setup} {score.seed} {score.method}",
            times(score.speed_up),
            number(score.truths_to_answer, ".1f"),
            number(score.base_truths_to_answer, ".1f"),
            number(score.truths_spent, ".1f"),
            "/".join(map(str, score.calls.values())),
            str(score.failed_calls),
            number(score.best_f),
            number(score.base_best_f),
            str(score.ending),
            score.folder,
        ]
        for score in scores
    ]
    return markdown([titles.split("|"), *rows])
