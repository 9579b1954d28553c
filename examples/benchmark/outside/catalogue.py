"""Every problem, with its kinds, its half and its cheap levels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Callable

from outside.problem import Problem, digest
from outside.sources import catalogues, coco, cutest, pairs, wings

Loaders = dict[str, Callable[[], Problem]]
HALVES = ["tuning", "unread"]
ALREADY_READ = "HS68 HS70 HS84 HS104 HS114 HS118 SVANBERG SVANBERG-100 hartmann6 wing"
"""The search had been tried on these before there was a yardstick."""
OWN = "own"


def named(load: Callable[[str], Problem], names: str, suffix: str = "") -> Loaders:
    return {name + suffix: partial(load, name) for name in names.split()}


def from_coco(suite: str, *functions: tuple[int, int]) -> Loaders:
    short = suite.rpartition("-")[2]
    return {f"{short}-f{f}-{size}": partial(coco.load, suite, f, size) for f, size in functions}


FAMILIES: dict[str, Loaders] = {
    "smooth inequalities": named(
        cutest.load,
        "HS18 HS19 HS23 HS34 HS37 HS43 HS65 HS70 HS72 HS83 HS84 HS93 HS95 HS101 HS104 HS106 HS116 "
        "HS117 HS118 SVANBERG TWOBARS CANTILVR AVGASA ZECEVIC4",
    ),
    "smooth equalities": named(
        cutest.load,
        "HS41 HS53 HS60 HS62 HS63 HS68 HS71 HS73 HS74 HS77 HS80 HS99 HS111 HS114 HS119 HONG",
    ),
    "smooth bounds": named(cutest.load, "HS5 HS38 HS45 MCCORMCK"),
    "smooth pairs": named(pairs.load, "booth borehole currin park91a park91b"),
    "smooth pairs basins": named(
        pairs.load, "bohachevsky branin forrester hartmann6 himmelblau six_hump_camelback"
    ),
    "smooth mesh": {"wing": wings.wing, "planform": wings.planform, "spar": wings.spar},
    "smooth large": {
        "OPTPRLOC": partial(cutest.load, "OPTPRLOC"),
        "CVXQP1-50": partial(cutest.load, "CVXQP1", 50),
    },
    "smooth large hundred": {
        "SVANBERG-100": partial(cutest.load, "SVANBERG", 100),
        "QPBAND": partial(cutest.load, "QPBAND"),
    },
    "smooth large huge": {"SVANBERG-300": partial(cutest.load, "SVANBERG", 300)},
    "basins": named(cutest.load, "LEVYMONT5 LEVYMONT6")
    | from_coco("bbob", (17, 2), (21, 3), (22, 2), (21, 5)),
    "kinks": named(cutest.largest, "CB2 MADSEN MAKELA2 MIFFLIN1 MINMAXBD ROSENMMX", "-max")
    | {
        "BARD-abs": partial(cutest.absolute, "BARDNE", 0.01, 5.0),
        "KOWOSB-abs": partial(cutest.absolute, "KOWOSBNE", 0.0, 1.0),
    },
    "integers": named(cutest.mixed, "SYNTHES1 SYNTHES2 SYNTHES3")
    | from_coco("bbob-mixint", (1, 10), (8, 5), (14, 10)),
    "failures cliff": named(cutest.with_cliff, "HS35 HS36 HS29 HS100", "-cliff"),
    "failures holes": named(cutest.with_holes, "HS66 HS76 HS86 HS113", "-holes"),
    "choices": {
        "HS83-parts": partial(catalogues.parts, "HS83", (1, 4), (1, 4)),
        "HS93-parts": partial(catalogues.parts, "HS93", (1, 4), (1, 4)),
        "SVANBERG-parts": partial(catalogues.parts, "SVANBERG", (2, 3), (2, 3), (1, 3)),
        "AVGASA-parts": partial(catalogues.parts, "AVGASA", (2, 4), (1, 5)),
        "HS43-parts": partial(catalogues.parts, "HS43", (2, 8)),
        "CANTILVR-parts": partial(catalogues.parts, "CANTILVR", (1, 5), (1, 5)),
        "MCCORMCK-parts": partial(catalogues.parts, "MCCORMCK", (2, 4), (2, 3), (2, 3)),
    }
    | {f"mixint-f{f}-shuffled": partial(catalogues.shuffled, f) for f in (1, 9, 14)},
}
"""By their kinds."""


@dataclass(frozen=True)
class Entry:
    name: str
    kinds: tuple[str, ...]
    half: str
    levels: tuple[str, ...]
    load: Callable[[], Problem]


def levels_of(kinds: tuple[str, ...], rank: int) -> tuple[str, ...]:
    """The shifted level, another useful one, and a flawed one. Those two go round a family."""
    if "pairs" in kinds or "mesh" in kinds:
        return (OWN,)
    if "large" in kinds or "choices" in kinds:
        return ("shifted",)
    return "shifted", ("biased", "noisy")[rank % 2], ("blind", "wrong", "misleading")[rank % 3]


def entries() -> Iterator[Entry]:
    """A family is sorted by its names' digests, those already read first, and cut in two."""
    read = ALREADY_READ.split()
    for family, loaders in FAMILIES.items():
        kinds = tuple(family.split())
        names = sorted(loaders, key=lambda name: (name not in read, digest(name)))
        for rank, name in enumerate(names):
            half = HALVES[2 * rank >= len(names)]
            yield Entry(name, kinds, half, levels_of(kinds, rank), cache(loaders[name]))


CATALOGUE = {entry.name: entry for entry in entries()}
