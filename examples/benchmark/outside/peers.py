"""COBYQA, SLSQP, plain NOMAD and Optuna, wrapped as one who knows them would wrap them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from speedup.case import SEED_SPACING

from outside.clock import Clock, Over
from outside.problem import Problem, Vector
from outside.reference import Reference

DIFFERENCE = 1e-6
CHEAP_SHARE = 0.25
"""Of the budget: the most that a first stage may spend."""


class StageOver(Exception):
    """The cheap level has had its share."""


class Stage:
    """One level as a function of the unit box. A point is paid for once."""

    def __init__(self, problem: Problem, reference: Reference, clock: Clock, truth: bool) -> None:
        self.problem, self.reference, self.clock, self.is_truth = problem, reference, clock, truth
        self.seen: dict[bytes, Vector] = {}
        self.failed: set[bytes] = set()
        self.answered: list[tuple[Vector, Vector]] = []
        self.worst = np.zeros(len(reference.scales))
        self.worst[0] = reference.start_f

    def all(self, units: Sequence[Vector]) -> list[Vector]:
        """What has failed is a little worse than the worst so far: a huge value wrecks a model."""
        points = [self.problem.from_unit(np.nan_to_num(unit)) for unit in units]
        new = list({x.tobytes(): x for x in points if x.tobytes() not in self.seen}.values())
        if not self.is_truth and self.clock.cost > CHEAP_SHARE * self.clock.budget:
            raise StageOver
        for x, outputs in zip(new, self.clock.run_all(new, self.is_truth)):
            if outputs is None:
                self.failed.add(x.tobytes())
                outputs = self.worst + 0.1 * np.array(self.reference.scales)
            else:
                self.worst = np.maximum(self.worst, outputs)
                self.answered.append((x, outputs))
            self.seen[x.tobytes()] = outputs
        return [self.seen[x.tobytes()] for x in points]

    def __call__(self, unit: Vector) -> Vector:
        return self.all([unit])[0]

    def slopes(self, unit: Vector) -> Vector:
        """A row per output. An integer moves by 1, and where a step fails, the slope is 0."""
        problem = self.problem
        steps = np.full(problem.size, DIFFERENCE)
        steps[list(problem.integers)] = 1 / problem.width[list(problem.integers)]
        steps[unit + steps > 1] *= -1
        moved = list(unit + np.diag(steps))
        centre, *others = self.all([unit, *moved])
        known = [problem.from_unit(step).tobytes() not in self.failed for step in moved]
        slopes: Vector = (np.array(others) - centre).T / steps * known
        return slopes

    def best_answer(self) -> tuple[Vector, Vector]:
        """The best feasible point, or the least infeasible, and its outputs."""

        def rank(point: tuple[Vector, Vector]) -> tuple[float, float]:
            excess = self.problem.violations(point[1]) - self.reference.tolerances
            return (excess.clip(0) / self.reference.scales[1:]).sum(), point[1][0]

        return min(self.answered, key=rank)

    def best(self) -> Vector:
        """In the unit box; the start if every point failed."""
        return self.problem.to_unit(self.best_answer()[0] if self.answered else self.problem.start)


def slsqp(stage: Stage, start: Vector, is_second: bool) -> None:
    """Each output is scaled by its first slope."""
    from scipy.optimize import minimize  # type: ignore[import-untyped]

    sizes = np.linalg.norm(stage.slopes(start), axis=1)
    sizes[sizes == 0] = 1
    split = 1 + stage.problem.inequalities

    @lru_cache(maxsize=1)
    def slopes(unit: bytes) -> Any:
        return stage.slopes(np.frombuffer(unit)) / sizes[:, None]

    def part(kind: str, rows: slice) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda unit: -(stage(unit) / sizes)[rows],
            "jac": lambda unit: -slopes(unit.tobytes())[rows],
        }

    minimize(
        lambda unit: stage(unit)[0] / sizes[0],
        start,
        jac=lambda unit: slopes(unit.tobytes())[0].copy(),
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=[part("ineq", slice(1, split)), part("eq", slice(split, None))],
        options={"ftol": 1e-12 if stage.is_truth else 1e-6, "maxiter": 200},
    )


def cobyqa(stage: Stage, start: Vector, is_second: bool) -> None:
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    least = [-np.inf] * stage.problem.inequalities + [0] * stage.problem.equalities
    minimize(
        lambda unit: stage(unit)[0],
        start,
        method="COBYQA",
        bounds=Bounds(np.zeros(len(start)), np.ones(len(start))),
        constraints=[NonlinearConstraint(lambda unit: stage(unit)[1:], least, 0)] if least else [],
        options={
            "initial_tr_radius": 0.03 if is_second else 0.1,
            "final_tr_radius": 1e-7 if stage.is_truth else 1e-3,
            "maxfev": int(stage.clock.budget) + 1,
        },
    )


def excesses(problem: Problem, tolerances: Vector, outputs: Vector) -> Vector:
    """Each holds at 0 and below. An equality is two inequalities, with its tolerance each way."""
    constraints, split = outputs[problem.goals :], problem.inequalities
    return np.concatenate([constraints - tolerances, -constraints[split:] - tolerances[split:]])


def plain_nomad(problem: Problem, tolerances: Vector, clock: Clock, *more: str) -> None:
    """With the progressive barrier."""
    import PyNomad  # type: ignore[import-not-found]

    def blackbox(point: Any) -> int:
        x = np.array([point.get_coord(k) for k in range(problem.size)])
        [outputs] = clock.run_all([x], is_truth=True)
        if outputs is None:
            return 0
        answer = [*outputs[: problem.goals], *excesses(problem, tolerances, outputs)]
        point.setBBO(" ".join(map(str, answer)).encode())
        return 1

    def until_over(point: Any) -> int:
        """No exception crosses NOMAD's library. After the end, every point fails for nothing."""
        with suppress(Over):
            return 0 if clock.solved else blackbox(point)
        return 0

    kinds = " ".join("I" if k in problem.integers else "R" for k in range(problem.size))
    constraints = problem.inequalities + 2 * problem.equalities
    parameters = [
        "BB_OUTPUT_TYPE" + " OBJ" * problem.goals + " PB" * constraints,
        f"BB_INPUT_TYPE ( {kinds} )",
        f"MAX_BB_EVAL {int(clock.budget)}",
        f"SEED {SEED_SPACING * (clock.seed + 1)}",
        "DISPLAY_DEGREE 0",
    ]
    box = problem.start.tolist(), problem.lower.tolist(), problem.upper.tolist()
    PyNomad.optimize(until_over, *box, [*parameters, *more])


def tpe(problem: Problem, tolerances: Vector, clock: Clock) -> None:
    """Optuna's multivariate TPE, with constraints, and with the start as its first trial."""
    import optuna

    def suggest(trial: Any, k: int) -> Any:
        name, lower, upper = str(k), problem.lower[k], problem.upper[k]
        if k < problem.choices:
            return trial.suggest_categorical(name, list(range(round(upper) + 1)))
        if k in problem.integers:
            return trial.suggest_int(name, round(lower), round(upper))
        return trial.suggest_float(name, lower, upper)

    optuna.logging.disable_default_handler()
    sampler = optuna.samplers.TPESampler(
        seed=clock.seed, multivariate=True, constraints_func=lambda trial: trial.user_attrs["c"]
    )
    study = optuna.create_study(sampler=sampler)
    start = enumerate(problem.start.tolist())
    study.enqueue_trial({str(k): round(v) if k in problem.integers else v for k, v in start})
    while True:
        trial = study.ask()
        x = np.array([suggest(trial, k) for k in range(problem.size)], dtype=float)
        [outputs] = clock.run_all([x], is_truth=True)
        if outputs is None:
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
        else:
            trial.set_user_attr("c", excesses(problem, tolerances, outputs).tolist())
            study.tell(trial, outputs[0])


IN_STAGES = {"cobyqa": cobyqa, "slsqp": slsqp}
PEERS = ["cobyqa", "cobyqa-2", "slsqp", "slsqp-2", "nomad", "optuna"]
"""With `-2`, in two stages: on the cheap level, then on the truth from its best point."""


def in_stages(peer: str, problem: Problem, reference: Reference, clock: Clock) -> None:
    name, is_second, _ = peer.partition("-")
    solver, start = IN_STAGES[name], problem.to_unit(problem.start)
    truth = Stage(problem, reference, clock, truth=True)
    if is_second:
        cheap = Stage(problem, reference, clock, truth=False)
        with suppress(StageOver):
            solver(cheap, start, False)
        truth(cheap.best())
        start = cheap.best() if truth.answered else start
    solver(truth, start, bool(is_second))


def run(peer: str, problem: Problem, reference: Reference, clock: Clock) -> None:
    with warnings.catch_warnings(), suppress(Over):
        warnings.simplefilter("ignore")
        if peer == "nomad":
            plain_nomad(problem, reference.tolerances, clock)
        elif peer == "optuna":
            tpe(problem, reference.tolerances, clock)
        else:
            in_stages(peer, problem, reference, clock)
