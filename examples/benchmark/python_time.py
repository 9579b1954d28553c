"""The Python package's own time: until a first request, and for each call.

python3 python_time.py

The function takes no time to speak of. The executable's time includes the search's.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence

import fidgate

FIRST_REQUEST = """
import time, numpy
start = time.perf_counter()
import fidgate
with fidgate.Optimizer([1, 1], [(-5, 5)] * 2, [0, 1], 10) as optimizer:
    optimizer.ask()
    print(time.perf_counter() - start)
"""


def valley(x: Sequence[float], fidelity: float) -> tuple[float, float]:
    return 10 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + (1 - fidelity) * x[0], x[0] - 0.9


def main() -> None:
    runs = [subprocess.check_output([sys.executable, "-c", FIRST_REQUEST]) for _ in range(9)]
    print(f"from the import to a first request: {statistics.median(map(float, runs)):.3f} s")
    for workers in (None, 4):
        before, start, calls = os.times(), time.process_time(), 0
        for seed in range(5):
            calls += fidgate.minimize(
                valley,
                [-1, 1],
                [(-3, 3)] * 2,
                [0, 1],
                60,
                costs=[0.05, 1],
                seed=seed,
                workers=workers,
                nomad=False,
                progress=False,
            ).nfev
        own, after = time.process_time() - start, os.times()
        others = sum(after[2:4]) - sum(before[2:4])
        print(
            f"workers={workers}, {calls} calls. CPU for each: {1000 * own / calls:.2f} ms in the "
            f"caller, {1000 * others / calls:.2f} ms in the executable and the workers"
        )


if __name__ == "__main__":
    main()
