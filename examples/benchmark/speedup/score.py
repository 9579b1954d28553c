"""A run's figures, from its ledger and plain NOMAD's."""

from __future__ import annotations

import math
from dataclasses import dataclass

from speedup.archive import Run


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Score:
    problem: str
    setup: str
    seed: int
    method: str
    speed_up: float
    """0 if the answer was never reached."""
    truths_to_answer: float | None
    """Costs are in plain NOMAD's mean truths."""
    base_truths_to_answer: float
    truths_spent: float
    calls: dict[str, int]
    """By fidelity."""
    failed_calls: int
    best_f: float | None
    """At plain NOMAD's cost, or where the run was stopped. None if nothing was feasible."""
    base_best_f: float | None
    target_f: float | None
    ending: str | None
    folder: str


def score(run: Run) -> Score:
    base, calls, problem = run.base(), run.calls(), run.case.problem
    levels = sorted({*problem.fidelities, *(call.fidelity for call in calls)})
    return Score(
        problem=problem.name,
        setup=run.case.setup,
        seed=run.case.seed,
        method=run.method,
        speed_up=base.speed_up(calls),
        truths_to_answer=finite(base.cost_to_answer(calls) / base.cost_per_truth),
        base_truths_to_answer=base.cost_to_target / base.cost_per_truth,
        truths_spent=sum(call.cost for call in calls) / base.cost_per_truth,
        calls={f"{level:g}": sum(call.fidelity == level for call in calls) for level in levels},
        failed_calls=sum(call.outputs is None for call in calls),
        best_f=finite(base.best_at_equal_cost(calls)),
        base_best_f=finite(base.best_f),
        target_f=finite(base.target),
        ending=run.ending(),
        folder=str(run.folder),
    )
