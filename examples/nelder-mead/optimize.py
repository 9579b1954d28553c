"""Drive fidgate from another solver: SciPy's Nelder-Mead, on the fin of ../levels.

python3 optimize.py [CONFIG]
"""

import math
import os
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Sequence
from pathlib import Path

from scipy.optimize import minimize  # type: ignore[import-untyped]

CONFIG = sys.argv[1] if sys.argv[1:] else str(Path(__file__).parent.parent / "levels/config.json")
# The incumbent belongs to the run, so each optimization needs a name of its own.
ENVIRONMENT = {**os.environ, "FIDGATE_RUN": f"nelder-mead-{uuid.uuid4().hex[:8]}"}


def objective(x: Sequence[float]) -> float:
    """The extreme barrier: infinite where the point is infeasible or failed."""
    with tempfile.NamedTemporaryFile("w") as file:
        print(*x, file=file, flush=True)
        line = subprocess.check_output(["fidgate", "eval", CONFIG, file.name], env=ENVIRONMENT)
    f, *constraints = map(float, line.split())
    return f if math.isfinite(f) and all(c <= 0 for c in constraints) else math.inf


if __name__ == "__main__":
    bounds = [(10, 120), (0.5, 8)]
    result = minimize(
        objective, [90, 6], method="Nelder-Mead", bounds=bounds, options={"maxfev": 60}
    )
    print("best f", result.fun, "at", *result.x)
