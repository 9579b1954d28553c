"""Measure `solve --workers` with real processes that sleep, and fidgate's own share of the time.

The problem is a smooth one with two constraints. Its cheap level is shifted and scaled, and takes a
thirtieth of the truth's time. Times vary by a factor of two between points. Own time is the CPU
time of fidgate's process, without the simulators'. It reads /proc, so it needs Linux.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

from markdown_table import markdown
from runs import fidgate

# Each constraint holds one variable at 0.5 from its best value, so the least f is 0.5.
SIMULATOR = """\
{
  error = fidelity < 1 ? 0.02 : 0
  for (i = 1; i <= NF; i++) {
    x[i] = $i + error * sin(i + $i); sum += $i
    f += (i < 3 ? 1 : i / 3) * (x[i] - 1) ^ 2 + (i > 3) * (x[i] - x[i - 1]) ^ 4
  }
  printf "%.4f %.12g %.12g %.12g", seconds * fidelity * 2 ^ (sin(1000 * sum) / 2),
    f * (1 + 2.5 * error), x[1] ^ 3 - 0.125, exp(x[2] - 0.5) - 1
}
"""
SCRIPT = 'set -- $(awk -v seconds=$1 -v fidelity=$2 -f sim.awk "$3"); sleep $1; shift; echo "$@"\n'
LEAST = 0.5


def write_problem(folder: Path, dimension: int, seconds: float, seed: int) -> float:
    """Return the target: 1% of the way from the optimum to the start."""
    config = {
        "variables": [{"bounds": [-2, 2], "start": 0}] * dimension,
        "outputs": [{"goal": "minimize"}, {"at_most": 0}, {"at_most": 0}],
        "fidelities": [1 / 30, 1],
        "seed": seed,
        "blackbox": {"command": ["sh", "sim.sh", str(seconds), "{fidelity}", "{x}"]},
    }
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "sim.awk").write_text(SIMULATOR)
    (folder / "sim.sh").write_text(SCRIPT)
    start = sum(1 if i < 3 else i / 3 for i in range(1, dimension + 1))
    return LEAST + 0.01 * (start - LEAST)


def measure(workers: int, args: argparse.Namespace) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        target = write_problem(folder, args.variables, args.seconds, args.seed)
        limits = ["--time", str(args.truths * args.seconds)]
        limits += [] if args.no_target else ["--target", str(target)]
        command = [fidgate(), "solve", "config.json", "--json", "--workers", str(workers), *limits]
        with (folder / "result").open("w") as result:
            child = subprocess.Popen(command, cwd=folder, stdout=result)
        process, began, megabytes = Path(f"/proc/{child.pid}"), time.perf_counter(), 0.0
        # It is not reaped until its figures have been read.
        while not os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT | os.WNOHANG):
            for line in (process / "status").read_text().splitlines():
                if line.startswith("VmHWM"):
                    megabytes = int(line.split()[1]) / 1e3
            time.sleep(0.05)
        wall = time.perf_counter() - began
        ticks = (process / "stat").read_text().rsplit(") ", 1)[1].split()[11:13]
        own = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
        if child.wait():
            raise SystemExit(f"fidgate ended with status {child.returncode}")
        outcome = json.loads((folder / "result").read_text())
    return [
        str(workers),
        outcome["ended"],
        f"{wall / args.seconds:.1f}",
        f"{outcome['cost'] / args.seconds:.1f}",
        str(outcome["truths"] + outcome["cheap_calls"] + outcome["cancelled_calls"]),
        f"{own / wall:.1%}",
        f"{megabytes:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 4, 16, 64, 256])
    parser.add_argument("--variables", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=10, help="that a truth takes")
    parser.add_argument("--truths", type=float, default=30, help="the limit on wall time")
    parser.add_argument("--no-target", action="store_true", help="go on until that limit")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    titles = ["Workers", "Ended by", "Wall time, truths", "Cost, truths", "Calls", "Own time", "MB"]
    print(markdown([titles, *(measure(workers, args) for workers in args.workers)]))


if __name__ == "__main__":
    main()
