"""Measure fidgate's own time and memory, at 29 variables, 16 constraints and 11 fidelities.

Every figure is a ratio of two measurements of this run, taken in turn so that load affects both.
The stores are real runs of 250 points, repeated with other coordinates up to the size wanted.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runs import ROOT, fidgate

METHODS = ["truth", "inter-ds", "ids", "dids", "auto"]
SEED_POINTS, ROUNDS = 250, 150
SIMULATOR = (
    '{ for (i = 1; i <= NF; i++) f += $i * $i; printf "cost=%g\\n%.12g", fid + 0.01, f;'
    ' for (j = 1; j <= 16; j++) printf " %.12g", $j - 0.93 + (j > 8) * (1 - fid) * 0.01; print "" }'
)


def timed(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def peak_megabytes(command: list[str]) -> float:
    """Through a small parent: a child of this process would start from its peak."""
    probe = (
        "import os, sys; child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ);"
        "print(os.wait4(child, 0)[2].ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-S", "-c", probe, *command]).split()[-1])
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


class Problem:
    def __init__(self, folder: Path, method: str) -> None:
        folder.mkdir()
        self.config, self.store, self.points = (
            folder / name for name in ("c.json", "c.jsonl", "x")
        )
        self.rng = random.Random(1)
        params = "DIMENSION 29\nX0 * 0.5\nLOWER_BOUND * 0\nUPPER_BOUND * 1\n"
        params += f"BB_OUTPUT_TYPE OBJ{' EB' * 16}\n"
        (folder / "p.txt").write_text(params)
        command = ["awk", "-v", "fid={fidelity}", SIMULATOR, "{x}"]
        blackbox = {"command": command, "cost_pattern": r"cost=(\S+)"}
        fidelities = [1e-10] + [i / 10 for i in range(1, 11)]
        config = {
            "nomad_params": "p.txt",
            "blackbox": blackbox,
            "fidelities": fidelities,
            "method": method,
        }
        self.config.write_text(json.dumps(config))

    def command(self, name: str, *options: str) -> list[str]:
        return [fidgate(), name, str(self.config), *options]

    def eval_command(self, count: int = 1) -> list[str]:
        rows = (" ".join(f"{self.rng.random():.10f}" for _ in range(29)) for _ in range(count))
        self.points.write_text("\n".join(rows) + "\n")
        return self.command("eval", str(self.points))

    def fill(self, seed: list[str], points: int) -> None:
        """Repeat the seed's run with other first coordinates."""
        run = [line for line in seed if '"run":"scale"' in line and '"x":[' in line]
        with self.store.open("w") as file:
            file.writelines(seed)
            for copy in range(1, points // SEED_POINTS):
                file.writelines(line.replace('"x":[0.', f'"x":[0.{copy:03}') for line in run)

    def own_time(self) -> tuple[float, int]:
        """One eval's wall time, less that of the same simulator calls made directly."""
        size = self.store.stat().st_size
        whole = timed(self.eval_command())
        with self.store.open("rb") as file:
            file.seek(size)
            calls = sum(line.startswith(b'{"type":"simulation"') for line in file)
        direct = sum(
            timed(["awk", "-v", "fid=1", SIMULATOR, str(self.points)]) for _ in range(calls)
        )
        return whole - direct, calls


def typical(times: list[float]) -> float:
    """The mean, without the slowest twentieth: the machine's own hiccups."""
    return statistics.fmean(sorted(times)[: -len(times) // 20])


def yardstick(work: Path) -> tuple[str, list[str]]:
    """SOLAR's cheapest real call; without solar, a Python start-up, which takes about as long."""
    if not shutil.which("solar"):
        return "a stand-in, `python3 -S -c pass`", [sys.executable, "-S", "-c", "pass"]
    lines = (ROOT / "nomad_params/solar3.txt").read_text().splitlines()
    (work / "x0").write_text(
        " ".join(next(line for line in lines if line.startswith("X0")).split()[2:-1])
    )
    return "solar3 at 1e-10", ["solar", "3", str(work / "x0"), "-fid=1e-10"]


def measure(work: Path, method: str, large: int, reference: list[str]) -> str:
    seed = Problem(work / "seed", method)
    timed(seed.command("sample", "--size", "20", "--radius", "0.5"))
    timed(seed.eval_command(SEED_POINTS))
    small, medium, big = (Problem(work / name, method) for name in ("small", "medium", "big"))
    for problem, points in ((small, 1000), (medium, large // 10), (big, large)):
        problem.fill(seed.store.read_text().splitlines(keepends=True), points)
        problem.rng.seed(2)

    # The first call finds no index, and builds it.
    timed(small.eval_command())
    rebuild_memory = peak_megabytes(big.eval_command())
    rounds = [(small.own_time(), big.own_time(), timed(reference)) for _ in range(ROUNDS)]
    own, own_big = typical([r[0][0] for r in rounds]), typical([r[1][0] for r in rounds])
    calls, solar = (
        statistics.fmean(r[0][1] for r in rounds),
        statistics.median(r[2] for r in rounds),
    )
    memory = max(peak_megabytes(big.eval_command()) for _ in range(5))

    page = work / "report.html"
    commands = [("inspect",), ("report", "-o", str(page)), ("export",)]
    growth = [
        1
        / min(timed(medium.command(*c)) for _ in range(2))
        * min(timed(big.command(*c)) for _ in range(2))
        for c in commands
    ]
    return (
        f"| {method} | {calls:.1f} | {own * 1e3:.1f} ms, {own / solar:.2f}× | {own_big / own:.2f}× "
        f"| {memory:.0f} MB ({rebuild_memory:.0f} MB) | {', '.join(f'{g:.1f}×' for g in growth)} "
        f"| {page.stat().st_size / 1e3:.0f} kB |"
    )


def parallel_ratio(work: Path) -> float:
    """A block of CPU-bound points on two cores, over its serial time."""
    times = []
    for parallel in (1, 2):
        problem = Problem(work / f"parallel{parallel}", "truth")
        config = json.loads(problem.config.read_text()) | {"parallel": parallel}
        config["blackbox"]["command"][3] = "BEGIN { while (k < 1e7) k++ }" + SIMULATOR
        problem.config.write_text(json.dumps(config))
        times.append(timed(problem.eval_command(8)))
    return times[1] / times[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", default=METHODS, choices=METHODS)
    parser.add_argument("--points", type=int, default=100_000, help="the size of the large store")
    args = parser.parse_args()
    os.environ["FIDGATE_RUN"] = "scale"
    with tempfile.TemporaryDirectory() as folder:
        name, reference = yardstick(Path(folder))
        print(f"A block on two cores takes {parallel_ratio(Path(folder)):.2f}× its serial time.\n")
        print(
            f"| method | calls per eval | own time, over {name} "
            f"| at {args.points:,} points, over 1,000 "
            "| memory (rebuilding) | inspect, report, export: over a tenth of the points | report |"
        )
        print("|---" * 7 + "|")
        for method in args.methods:
            with tempfile.TemporaryDirectory() as work:
                print(measure(Path(work), method, args.points, reference), flush=True)


if __name__ == "__main__":
    main()
