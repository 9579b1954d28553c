"""SimOpt's stochastic simulations, with the number of replications as the fidelity."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.directory import problem_directory, solver_directory
from simopt.experiment.run_solver import run_solver
from simopt.problem import Solution

from outside import peers
from outside.clock import Call, Clock, Over
from outside.problem import Problem, Vector, digest
from outside.search import Search, statement

UPPER_BOUNDS = {
    "SAN-1": 20,
    "FIXEDSAN-1": 20,
    "PARAMESTI-1": 10,
    "SSCONT-1": 2000,
    "IRONORECONT-1": 200,
}
"""For the search and NOMAD. ASTRO-DF has each problem as it is shipped, without one."""
TRUTHS = 50
"""A problem's own budget of replications makes this many truths."""
CHEAP_PRICE = 0.1
JUDGING_REPLICATIONS = 1000
SEEDS = [1, 2, 3]


class Simulation:
    def __init__(self, name: str) -> None:
        self.original = original = problem_directory[name]()
        self.replications = original.factors["budget"] // TRUTHS
        start = np.array(original.factors["initial_solution"], dtype=float)
        box = np.array(original.lower_bounds, float), np.full(len(start), float(UPPER_BOUNDS[name]))
        self.problem = Problem(*box, start, lambda x: np.array([self.judged(x)]))

    def mean(self, x: Any, replications: int, stream: int) -> float:
        """With its sign made one to minimize. Points with the same stream share their draws."""
        solution = Solution(tuple(map(float, x)), self.original)
        sources = range(self.original.model.n_rngs)
        solution.attach_rngs([MRG32k3a(s_ss_sss_index=[stream, k, 0]) for k in sources], copy=False)
        self.original.simulate(solution, replications)
        return float(-self.original.minmax[0] * solution.objectives_mean[0])

    def judged(self, x: Any) -> float:
        """On a stream that no method has drawn from."""
        return float(f"{self.mean(x, JUDGING_REPLICATIONS, stream=0):.6g}")

    def clock(self, seed: int, workers: int = 1) -> Clock:
        def simulate(call: Call) -> Vector:
            replications = round(self.replications * call.price)
            return np.array(
                [self.mean(call.x, replications, 100 + digest(seed, call.draw) % 2**30)]
            )

        return Clock(simulate, CHEAP_PRICE, TRUTHS, workers, seed)

    def search(self, optimizer: Any, seed: int, workers: int) -> float:
        keywords = statement(self.problem, np.empty(0)) | {"noisy": True}
        return self.judged(Search(optimizer, self.clock(seed, workers)).result(keywords).x)

    def nomad(self, seed: int) -> float:
        """Its points share their random numbers."""
        clock = self.clock(seed)
        with suppress(Over):
            peers.plain_nomad(self.problem, np.empty(0), clock)
        means = {c.outputs[0]: c.x for c in clock.ended if c.outputs is not None}
        return self.judged(means[min(means)])

    def peers(self) -> dict[str, Any]:
        steps, _ = run_solver(solver_directory["ASTRODF"](), self.original, len(SEEDS), n_jobs=1)
        return {
            "start": self.judged(self.problem.start),
            "astro-df": [self.judged(x) for x in steps.groupby("mrep")["solution"].last()],
            "nomad": [self.nomad(seed) for seed in SEEDS],
        }
