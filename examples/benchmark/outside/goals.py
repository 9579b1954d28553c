"""Problems with several goals, pymoo's and the suite's, and the hypervolume of their fronts."""

from __future__ import annotations

from contextlib import suppress
from functools import cache, partial
from typing import Any, Callable

import numpy as np
from front import DMULTIMADS
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from speedup import problems

from outside import peers
from outside.clock import Call, Clock, Over, two_levels
from outside.levels import Shifted
from outside.problem import Problem, Vector, finite, generator
from outside.search import Search, statement
from outside.sources import suite

PEERS_TRUTHS = 400
POPULATION = 20
"""NSGA-II's usual 100 would leave it four generations."""
BEYOND = 1.1
"""The hypervolume's corner, where the peers' joint front runs from 0 to 1 in each goal."""


def from_pymoo(name: str, **size: int) -> Problem:
    """They come without a start, so it is drawn by their name."""
    original = get_problem(name, **size)

    def truth(x: Vector) -> Vector | None:
        with np.errstate(all="ignore"):
            return finite(np.concatenate(original.evaluate(x, return_values_of=["F", "G"])))

    lower, upper = original.xl, original.xu
    start = lower + (upper - lower) * generator(name).uniform(0.1, 0.9, len(lower))
    return Problem(lower, upper, start, truth, original.n_ieq_constr, goals=original.n_obj)


CONSTRAINED = ["bnh", "tnk", "osy", "truss2d", "welded_beam", "carside"]
LOADERS: dict[str, Callable[[], Problem]] = {
    **{name: partial(from_pymoo, name) for name in CONSTRAINED},
    "zdt1": partial(from_pymoo, "zdt1", n_var=6),
    "dtlz2": partial(from_pymoo, "dtlz2", n_var=6, n_obj=4),
    **{name: partial(suite.load, name) for name in problems.TWO_OBJECTIVES},
}


@cache
def load(name: str) -> Problem:
    return LOADERS[name]()


def clock_for(name: str, seed: int, budget: int, workers: int = 1) -> Clock:
    problem = load(name)
    cheap = problem.cheap or Shifted(problem, generator(name, seed))
    return Clock(two_levels(problem.truth, cheap), problem.cheap_cost, budget, workers, seed)


def front(problem: Problem, calls: list[Call]) -> Vector:
    """A row for each feasible truth that no other beats."""
    truths = [call.outputs for call in calls if call.is_truth and call.outputs is not None]
    feasible = [row[: problem.goals] for row in truths if (problem.violations(row) <= 0).all()]
    return undominated(np.array(feasible).reshape(-1, problem.goals))


def undominated(points: Vector) -> Vector:
    if not len(points):
        return points
    best: Vector = points[NonDominatedSorting().do(points, only_non_dominated_front=True)]
    return best


def hypervolume(points: Vector, ideal: list[float], nadir: list[float]) -> float:
    scaled = (points - ideal) / np.subtract(nadir, ideal)
    return float(HV(ref_point=np.full(len(ideal), BEYOND))(scaled)) if len(points) else 0.0


def search(name: str, optimizer: Any, clock: Clock) -> Vector:
    problem = load(name)
    Search(optimizer, clock).run(statement(problem, np.empty(0)))
    return front(problem, clock.ended)


def dmultimads(problem: Problem, clock: Clock) -> None:
    peers.plain_nomad(problem, np.zeros(problem.inequalities), clock, *DMULTIMADS)


def nsga2(problem: Problem, clock: Clock) -> None:
    """The start is in its first population. A point that fails is very infeasible."""

    def evaluate(_: object, x: Vector, out: dict[str, Any], *__: object, **___: object) -> None:
        [outputs] = clock.run_all([x], is_truth=True)
        row = np.full(problem.goals + problem.inequalities, 1e9) if outputs is None else outputs
        out.update(F=row[: problem.goals], G=row[problem.goals :])

    sizes = {"n_var": problem.size, "n_obj": problem.goals, "n_ieq_constr": problem.inequalities}
    wrapper = type("Wrapper", (ElementwiseProblem,), {"_evaluate": evaluate})
    units = generator(clock.seed).uniform(size=(POPULATION - 1, problem.size))
    method = NSGA2(POPULATION, sampling=np.array([problem.start, *map(problem.from_unit, units)]))
    wrapped = wrapper(**sizes, xl=problem.lower, xu=problem.upper)
    minimize(wrapped, method, ("n_eval", clock.budget), seed=clock.seed)


PEERS = {"dmultimads": dmultimads, "nsga2": nsga2}


def peers_figures(name: str) -> dict[str, Any]:
    """Three seeds; but one on the suite's problems, whose truths take time."""
    problem, fronts = load(name), dict[str, list[Vector]]()
    for peer, solver in PEERS.items():
        for seed in [1] if problem.cheap else [1, 2, 3]:
            clock = clock_for(name, seed, PEERS_TRUTHS)
            with suppress(Over):
                solver(problem, clock)
            fronts.setdefault(peer, []).append(front(problem, clock.ended))
    joint = undominated(np.vstack([each for own in fronts.values() for each in own]))
    ideal, nadir = ([float(f"{v:.6g}") for v in end] for end in (joint.min(0), joint.max(0)))
    volumes = {
        peer: [round(hypervolume(each, ideal, nadir), 4) for each in own]
        for peer, own in fronts.items()
    }
    return {"ideal": ideal, "nadir": nadir, **volumes}
