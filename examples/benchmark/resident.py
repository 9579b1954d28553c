"""What residence is worth under `solve`, on the suite's problems that run in Python.

Each runs twice, as a script that starts for every call and through `fidgate.serve`, with the same
budget of wall time in the simulator. The script logs the function's own time, so the rest of what
the store has for a cheap call is overhead.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import mean

from runs import ROOT, fidgate
from speedup import install, problems
from speedup.case import Case

IN_PYTHON = ["bracket", "network", "cracker", "rover"]
SIMULATOR = """\
import sys, time
import fidgate
from speedup import problems

simulate, log = problems.load(sys.argv[1]).simulate, open("own.txt", "a", buffering=1)

def timed(x, fidelity):
    start = time.perf_counter()
    try:
        return simulate([float(value) for value in x], fidelity)
    finally:
        print(fidelity, time.perf_counter() - start, file=log)

if sys.argv[2:]:
    print(*timed(sys.argv[3:], float(sys.argv[2])))
else:
    fidgate.serve(timed)
"""


def measure(out: Path, name: str, resident: bool, budget: float) -> list[str]:
    case = Case(problems.load(name), "pb-feasible", seed=1, truths=1)
    folder = out / f"{name}-{'resident' if resident else 'restarted'}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    command = [sys.executable, "simulator.py", name]
    point = [] if resident else ["{fidelity}", "{coords}"]
    config = case.config() | {"blackbox": {"command": command + point, "resident": resident}}
    (folder / "simulator.py").write_text(SIMULATOR)
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "params.txt").write_text("\n".join(case.params(case.start, 1, "unused")) + "\n")
    start = time.perf_counter()
    solve = [fidgate(), "solve", "config.json", "--budget", str(budget), "--json"]
    outcome = json.loads(subprocess.check_output(solve, cwd=folder))
    wall = time.perf_counter() - start

    records = map(json.loads, (folder / "config.jsonl").read_text().splitlines())
    calls = [r for r in records if r["type"] == "simulation" and not r.get("preparation")]
    logged = [line.split() for line in (folder / "own.txt").read_text().splitlines()]
    cheapest = case.problem.cheapest
    charged = [call["cost"] for call in calls if call["fidelity"] == cheapest]
    own = [float(seconds) for fidelity, seconds in logged if float(fidelity) == cheapest]
    times = [mean(own), mean(charged) - mean(own)] if charged else []
    return [
        name,
        "yes" if resident else "no",
        *([f"{1000 * seconds:.2f}" for seconds in times] or ["-", "-"]),
        str(outcome["cheap_calls"]),
        str(outcome["truths"]),
        f"{outcome['best']['f']:.6g}",
        f"{wall:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--problems", nargs="+", choices=IN_PYTHON, default=IN_PYTHON)
    add("--budget", type=float, default=30, help="seconds in the simulator, per run (default: 30)")
    add("--out", type=Path, default=ROOT / "target" / "suite", help="where the runs are kept")
    args = parser.parse_args()
    out = args.out.resolve()
    out.mkdir(parents=True, exist_ok=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MUJOCO_GL="disable")
    install.enter_environment(out)
    os.environ["PYTHONPATH"] = f"{ROOT / 'python'}{os.pathsep}{Path(__file__).resolve().parent}"
    print(
        "| Problem | Resident | Function, ms | Overhead, ms | Cheap calls | Truths | f | Wall, s |"
    )
    print("|---" * 8 + "|")
    for name in args.problems:
        for resident in (False, True):
            print("|", " | ".join(measure(out, name, resident, args.budget)), "|", flush=True)


if __name__ == "__main__":
    main()
