"""Finds what `reference.py` holds, with far more calls than any run gets."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import product

import numpy as np

from outside import peers
from outside.catalogue import CATALOGUE, Entry
from outside.clock import Clock
from outside.problem import Problem, Vector, generator
from outside.reference import FILE, Reference, references
from outside.sources import cutest


def outputs_at(problem: Problem, x: Vector) -> Vector:
    outputs = problem.truth(x)
    assert outputs is not None
    return outputs


def scales_at(problem: Problem, x: Vector) -> list[float]:
    """The length of the vector of moves along each variable, each the lesser of its two ways."""
    centre, unit = outputs_at(problem, x), problem.to_unit(x)
    moves = []
    for step in 0.1 * np.eye(problem.size):
        inside = [u for u in (unit + step, unit - step) if u.min() > -1e-9 and u.max() < 1 + 1e-9]
        ends = [problem.truth(problem.lower + problem.width * u.clip(0, 1)) for u in inside]
        moves.append(np.min([np.abs(end - centre) for end in ends if end is not None], axis=0))
    return [float(f"{scale or 1:.4g}") for scale in np.linalg.norm(moves, axis=0)]


def described(name: str, problem: Problem, x: Vector) -> Reference:
    f, start_f = (float(outputs_at(problem, point)[0]) for point in (x, problem.start))
    rounded = [float(f"{value:.10g}") for value in x]
    return Reference(name, f, start_f, rounded, scales_at(problem, x), problem.equalities)


def free_stage(problem: Problem, reference: Reference) -> peers.Stage:
    clock = Clock(lambda call: problem.truth(call.x), 1, budget=1e6)
    return peers.Stage(problem, reference, clock, truth=True)


def strict(reference: Reference) -> Reference:
    """With a thousandth of the runs' tolerances."""
    return replace(
        reference, scales=[reference.scales[0], *(s / 1000 for s in reference.scales[1:])]
    )


def descend(problem: Problem, rough: Reference, unit: Vector, has_kinks: bool) -> Vector:
    from scipy.optimize import minimize  # type: ignore[import-untyped]

    for _ in range(1 if problem.size > 100 else 3):
        stage = free_stage(problem, strict(rough))
        if has_kinks:
            box, options = [(0, 1)] * problem.size, {"xatol": 1e-9, "fatol": 1e-12}
            f = lambda unit, stage=stage: stage(unit)[0]  # noqa: E731
            minimize(f, unit, method="Nelder-Mead", bounds=box, options=options)
        else:
            peers.slsqp(stage, unit, False)
        unit = stage.best()
    return problem.from_unit(unit)


def candidates(entry: Entry, problem: Problem, rough: Reference) -> Iterator[Vector]:
    """Descents from the start and from random points, or one for each setting of the integers."""
    start = problem.to_unit(problem.start)
    if problem.hint is not None:
        yield problem.hint
    if problem.integers and problem.hint is None:
        for setting in product(*(range(round(problem.upper[k]) + 1) for k in problem.integers)):
            lower, upper = problem.lower.copy(), problem.upper.copy()
            lower[list(problem.integers)] = setting
            upper[list(problem.integers)] = np.array(setting) + 1e-13
            fixed = replace(problem, lower=lower, upper=upper, integers=())
            # The equalities are on the integers alone, and SLSQP gives up on a constant one.
            fixed = replace(fixed, inequalities=len(rough.scales) - 1, equalities=0)
            yield problem.from_unit(problem.to_unit(descend(fixed, rough, start, False)))
    elif not problem.integers:
        count = (
            0
            if "large" in entry.kinds
            else 1
            if "mesh" in entry.kinds
            else 40
            if "basins" in entry.kinds
            else 8
        )
        anywhere = generator(entry.name).uniform(size=(count, problem.size))
        for unit in [start, *anywhere, *(start + (anywhere[:8] - start) / 50)]:
            yield descend(problem, rough, unit, "kinks" in entry.kinds)


def multipliers(problem: Problem, reference: Reference) -> list[float] | None:
    """From the optimum's first-order conditions, if the active limits' slopes are independent."""
    unit = problem.to_unit(np.array(reference.x)).clip(0, 1)
    stage, scales = free_stage(problem, reference), np.array(reference.scales)
    slopes = stage.slopes(unit) / scales[:, None]
    active = 1 + np.flatnonzero(problem.violations(stage(unit)) > -1e-4 * scales[1:])
    free = (unit > 1e-6) & (unit < 1 - 1e-6)
    normals = slopes[active][:, free].T
    if len(active) and (not free.any() or np.linalg.matrix_rank(normals, 1e-4) < len(active)):
        return None
    prices = np.zeros(len(scales))
    prices[active] = np.linalg.lstsq(normals, -slopes[0, free], rcond=None)[0]
    return [float(f"{price:.5g}") for price in (prices * scales[0] / scales)[1:]]


def agreement(name: str, problem: Problem) -> float | None:
    if problem.cheap is None:
        return None
    points = map(problem.from_unit, generator(name).uniform(size=(50, problem.size)))
    truths, cheap = np.array([(problem.truth(x), problem.cheap(x)) for x in points]).transpose(
        1, 2, 0
    )
    return round(min(float(np.corrcoef(*pair)[0, 1]) for pair in zip(truths, cheap)), 3)


def find(entry: Entry) -> Reference:
    """A problem with failures has the optimum of the one that it was made from."""
    has_failures = "failures" in entry.kinds
    problem = cutest.load(entry.name.partition("-")[0]) if has_failures else entry.load()
    rough = described(entry.name, problem, problem.start)

    def f_if_feasible(x: Vector) -> float:
        outputs = outputs_at(problem, x)
        return outputs[0] if strict(rough).is_feasible(problem, outputs) else math.inf

    x = min(candidates(entry, problem, rough), key=f_if_feasible)
    if (
        problem.integers and problem.hint is None
    ):  # SLSQP stops short where a limit coincides with a bound.
        stage = free_stage(problem, strict(rough))
        peers.cobyqa(stage, problem.to_unit(x), is_second=True)
        x = min(x, problem.from_unit(stage.best()), key=f_if_feasible)
    assert f_if_feasible(x) < math.inf, f"{entry.name}: nothing feasible was found"
    found = described(entry.name, problem, x)
    if "cliff" in entry.kinds:
        del found.scales[1]
    prices = multipliers(problem, found) if "smooth" in entry.kinds else None
    return replace(found, multipliers=prices, agreement=agreement(entry.name, problem))


def complete() -> None:
    """Add the problems that the file lacks."""
    warnings.simplefilter("ignore")
    for name in [name for name in CATALOGUE if name not in references()]:
        found = find(CATALOGUE[name])
        with FILE.open("a") as file:
            print(json.dumps(asdict(found), separators=(",", ":")), file=file)
    references.cache_clear()
