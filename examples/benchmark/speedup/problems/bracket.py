"""A curved steel bracket in scikit-fem: the least mass for a limit on sag and on stress.

It rises from a clamped foot through a quarter circle, and carries a load at its tip. The variables
are the distances of its two edges from that circle, at five stations. The fidelity is the number
of cells across it, each of two linear triangles: a coarse mesh is too stiff, the more so where
the bracket is thin. It is smooth. Units are N and mm.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import skfem
from scipy import sparse  # type: ignore[import-untyped]
from scipy.sparse.linalg import spsolve  # type: ignore[import-untyped]

from speedup.problem import Point, Problem, Variable

RADIUS, THICKNESS, LOAD = 120.0, 8.0, 2000.0
YOUNG, POISSON, GRAMS_PER_MM3 = 210e3, 0.3, 7.85e-3
PLATE, SHEAR = YOUNG / (1 - POISSON**2), YOUNG / (2 + 2 * POISSON)
MAX_SAG, MAX_STRESS = 0.9, 130.0
ELEMENTS_ALONG_PER_ACROSS = 6
STRESS_NORM = 12
# Row k has the coefficients of the polynomial that is 1 at station k, and 0 at the others.
STATION_SHAPES = np.linalg.inv(np.vander([0, 0.2, 0.5, 0.8, 1])).T


def mesh_of(x: Point, across: int) -> tuple[Any, Any, Any]:
    """The mesh, and the nodes of its foot and of its tip."""
    along = ELEMENTS_ALONG_PER_ACROSS * across
    s = np.linspace(0, 1, along + 1)
    inner, outer = (np.exp(np.polyval(np.log(edge) @ STATION_SHAPES, s)) for edge in (x[:5], x[5:]))
    radii = RADIUS - inner[:, None] + np.outer(inner + outer, np.linspace(0, 1, across + 1))
    angles = (s * np.pi / 2)[:, None]
    places = np.array([(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()])
    nodes = np.arange(radii.size).reshape(radii.shape)
    a, b, c, d = nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]
    triangles = np.array([np.stack(pair, axis=-1).ravel() for pair in ((a, a), (b, c), (c, d))])
    return skfem.MeshTri(places, triangles), nodes[0], nodes[-1]


def stiffness_of(basis: Any) -> Any:
    """Plane stress, with a node's two motions side by side.

    It is put together from scalar forms: a vector element's set-up would cost more than the whole
    coarse analysis.
    """

    def gradients(first: int, second: int) -> Any:
        return skfem.BilinearForm(lambda u, v, _: u.grad[first] * v.grad[second]).elemental(basis)

    xx, yy, xy = gradients(0, 0), gradients(1, 1), gradients(1, 0)
    tests, trials = 2 * xx.indices
    blocks = [
        (tests, trials, PLATE * xx.data + SHEAR * yy.data),
        (tests + 1, trials + 1, PLATE * yy.data + SHEAR * xx.data),
        (tests, trials + 1, PLATE * POISSON * xy.data),
        (trials + 1, tests, PLATE * POISSON * xy.data),
        (trials, tests + 1, SHEAR * xy.data),
        (tests + 1, trials, SHEAR * xy.data),
    ]
    rows, columns, values = map(np.concatenate, zip(*blocks))
    return sparse.csc_array((THICKNESS * values, (rows, columns)))


def von_mises(basis: Any, motion: Any) -> Any:
    """One value per triangle."""
    slopes = np.array([shape[0].grad[..., 0] for shape in basis.basis])
    du, dv = np.einsum("ntm,ndt->mdt", motion[basis.element_dofs], slopes)
    xx, yy = PLATE * (du[0] + POISSON * dv[1]), PLATE * (dv[1] + POISSON * du[0])
    return np.sqrt(xx**2 - xx * yy + yy**2 + 3 * (SHEAR * (du[1] + dv[0])) ** 2)


def simulate(x: Point, across: float) -> list[float]:
    mesh, foot, tip = mesh_of(x, int(across))
    basis = skfem.Basis(mesh, skfem.ElementTriP1(), intorder=1)
    forces, motion = np.zeros((2, basis.N, 2))
    forces[tip, 1] = -LOAD * np.convolve(np.ones(len(tip) - 1), [0.5, 0.5]) / (len(tip) - 1)
    free = slice(2 * len(foot), None)  # The foot's nodes are the first.
    stiffness = stiffness_of(basis)[free, free]
    motion.ravel()[free] = spsolve(stiffness, forces.ravel()[free], permc_spec="MMD_AT_PLUS_A")

    areas = basis.dx.sum(axis=1)
    powers = areas * (von_mises(basis, motion) / MAX_STRESS) ** STRESS_NORM
    peaks = (powers.reshape(3, -1).sum(1) / areas.reshape(3, -1).sum(1)) ** (1 / STRESS_NORM)
    sag = np.vdot(forces, motion) / LOAD
    return [areas.sum() * THICKNESS * GRAMS_PER_MM3, sag / MAX_SAG - 1, *(peaks - 1)]


PROBLEM = Problem(
    name="bracket",
    variables=[Variable(f"{edge}{k}", 3, 35) for edge in ("inner", "outer") for k in range(5)],
    constraints=["sag", "foot_stress", "bend_stress", "tip_stress"],
    fidelities=[3, 8, 22],
    simulate=simulate,
    starts={"feasible": [25] * 10, "infeasible": [10] * 10},
)
