"""The methods that the suite compares. Each spends through its trial's meter, which ends it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

from speedup import ledger
from speedup.cobyqa import cobyqa
from speedup.problem import Point
from speedup.trial import Trial, direct


def nomad(trial: Trial) -> None:
    trial.plain_nomad(trial.case.problem.truth, trial.case.start)


def surrogate(trial: Trial) -> None:
    """NOMAD orders its trial points by the cheapest level."""
    problem = trial.case.problem
    ordering = [f'SURROGATE_EXE "{direct(problem.cheapest)}"', "EVAL_QUEUE_SORT SURROGATE"]
    trial.plain_nomad(problem.truth, trial.case.start, *ordering)


def hand_over(trial: Trial) -> Point:
    """The cheap stage's best point; or the case's start, where the truth fails on that one.

    The check is not charged if it passes, since the second stage pays for that very call.
    """
    problem = trial.case.problem
    best = ledger.best(trial.meter.calls, problem.cheapest)
    if best and trial.meter.memo.call(problem.truth, best.x).outputs:
        return best.x
    if best:
        trial.meter.call(problem.truth, best.x)
    return trial.case.start


def nomad_in_two_stages(trial: Trial) -> None:
    trial.plain_nomad(trial.case.problem.cheapest, trial.case.start)
    trial.plain_nomad(trial.case.problem.truth, hand_over(trial))


def cobyqa_in_two_stages(trial: Trial) -> None:
    cobyqa(trial, trial.case.problem.cheapest, trial.case.start, radii=(0.1, 1e-3))
    cobyqa(trial, trial.case.problem.truth, hand_over(trial), radii=(0.03, 1e-6))


def auto(trial: Trial) -> None:
    trial.set_up_fidgate(method="auto")
    trial.run_nomad()


def solve(trial: Trial, **keys: Any) -> None:
    trial.set_up_fidgate(**keys)
    command = ["fidgate", "solve", "config.json", "--budget", str(trial.meter.budget)]
    # Ask and tell starts no process for a call, but shipped problems need their `blackbox` keys.
    (trial.run if trial.case.problem.statements else trial.ask_and_tell)(*command)


def solve_on_the_truth(trial: Trial) -> None:
    """The search's own share of the gain: it has no cheap level."""
    solve(trial, fidelities=[trial.case.problem.truth], a_priori=None)


@dataclass(frozen=True)
class Method:
    run: Callable[[Trial], None]
    uses_fidgate: bool = False
    """Its runs are kept for each build of fidgate."""


BASE = "nomad"
METHODS = {
    BASE: Method(nomad),
    "surrogate": Method(surrogate),
    "nomad-2": Method(nomad_in_two_stages),
    "cobyqa-2": Method(cobyqa_in_two_stages),
    "auto": Method(auto, uses_fidgate=True),
    "solve": Method(solve, uses_fidgate=True),
    "solve-truth": Method(solve_on_the_truth, uses_fidgate=True),
}
