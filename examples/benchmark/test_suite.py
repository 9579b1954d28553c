"""Each problem on its real simulator, and short runs of suite.py. `fidgate` must be on PATH."""

from __future__ import annotations

import io
import json
import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

import front
from speedup import install, ledger, problems
from speedup.memo import Memo, measure
from speedup.meter import Meter
from speedup.server import serve

NAMES = problems.SUITE
INSTALLED = [name for name in NAMES if not install.missing_packages([name])]
DEADLINE_SECONDS = 600


def output_of(*command: str) -> str:
    return subprocess.check_output(command, text=True, timeout=DEADLINE_SECONDS)


class Problems(unittest.TestCase):
    def test_every_level_answers_and_the_starts_are_what_they_claim(self) -> None:
        for problem in map(problems.load, INSTALLED):
            with self.subTest(problem.name):
                start = problem.starts["feasible"]
                calls = [measure(problem, fidelity, start) for fidelity in problem.fidelities]
                for call in calls:
                    self.assertEqual(len(call.outputs or []), 1 + len(problem.constraints))
                self.assertEqual(calls[-1].violation, 0)
                self.assertNotEqual(calls[0].f, calls[-1].f)

                infeasible = measure(problem, problem.truth, problem.starts["infeasible"])
                self.assertTrue(0 < infeasible.violation < math.inf, infeasible)
                # Simulators that stay loaded must carry nothing from one point to the next.
                again = measure(problem, problem.truth, start)
                self.assertAlmostEqual(again.f, calls[-1].f, places=8)


class Runs(unittest.TestCase):
    def setUp(self) -> None:
        self.out = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def suite(self, options: str) -> str:
        script = str(Path(__file__).with_name("suite.py"))
        short = "--setups pb-feasible --seeds 1 --jobs 1"
        return output_of(sys.executable, script, f"--out={self.out}", *f"{short} {options}".split())

    def scores(self, options: str) -> dict[tuple[str, str], Any]:
        scores = json.loads(self.suite(f"{options} --json"))
        return {(score["problem"], score["method"]): score for score in scores}

    def test_each_problem_runs_under_nomad_and_fidgate_at_the_meters_costs(self) -> None:
        scores = self.scores(f"--problems {' '.join(INSTALLED)} --methods auto --truths 4")
        for name in INSTALLED:
            with self.subTest(name):
                base, auto = scores[name, "nomad"], scores[name, "auto"]
                self.assertEqual((base["speed_up"], sum(base["calls"].values())), (1, 4))
                self.assertEqual(auto["ending"], "spent")
                self.assertIsNotNone(auto["best_f"])
                folder = Path(auto["folder"])
                records = map(json.loads, (folder / "config.jsonl").read_text().splitlines())
                stored = [record["cost"] for record in records if record["type"] == "simulation"]
                # The call that spends the budget gets no reply.
                metered = [call.cost for call in ledger.read(folder / "ledger.jsonl")[:-1]]
                self.assertEqual(stored, metered)

    def test_the_peers_use_both_levels_and_finished_runs_are_kept(self) -> None:
        options = "--problems network --truths 14 --methods surrogate nomad-2 cobyqa-2"
        scores = self.scores(options)
        for method in ("surrogate", "nomad-2", "cobyqa-2"):
            self.assertTrue(all(scores["network", method]["calls"].values()), method)

        kept, stopped = (Path(scores["network", m]["folder"]) for m in ("surrogate", "nomad-2"))
        written = (kept / "ledger.jsonl").stat().st_mtime_ns
        calls = ledger.read(stopped / "ledger.jsonl")
        (stopped / "end.json").unlink()
        self.assertRegex(self.suite(options), r"\| network +\| pb-feasible +\| f \d")
        self.assertEqual((kept / "ledger.jsonl").stat().st_mtime_ns, written)
        self.assertEqual(ledger.read(stopped / "ledger.jsonl"), calls)

    def test_solve_is_told_its_results_at_the_meters_costs(self) -> None:
        solve = self.scores("--problems network --truths 6 --methods solve")["network", "solve"]
        self.assertIn(solve["ending"], ("spent", "ended"))
        folder = Path(solve["folder"])
        records = map(json.loads, (folder / "config.jsonl").read_text().splitlines())
        stored = [record["cost"] for record in records if record["type"] == "simulation"]
        metered = [call.cost for call in ledger.read(folder / "ledger.jsonl")]
        self.assertTrue(all(solve["calls"].values()), solve)
        self.assertIn(stored, (metered, metered[:-1]))

    def script(self, name: str, options: str) -> list[list[str]]:
        """The rows of the table that it prints."""
        script = str(Path(__file__).with_name(name))
        table = output_of(sys.executable, script, f"--out={self.out}", *options.split())
        return [line.strip("| ").split(" | ") for line in table.splitlines()[2:]]

    def test_two_objectives_are_scored_by_their_hypervolume(self) -> None:
        self.assertEqual(front.hypervolume([(0, 3), (1, 2), (2, 0), (5, -1)], (4, 3)), 7)
        [row] = self.script("front.py", "--problems stiff_bracket --seeds 1 --truths 8")
        self.assertTrue(int(row[3]) > 1 and 0 < float(row[5]) <= 1, row)

    def test_a_resident_simulator_is_measured_against_a_restarted_one(self) -> None:
        rows = self.script("resident.py", "--problems network --budget 0.05")
        self.assertEqual([row[:2] for row in rows], [["network", "no"], ["network", "yes"]])
        self.assertTrue(all(int(row[5]) > 0 for row in rows), rows)

    def test_a_failed_point_fails_the_blackbox_and_is_charged(self) -> None:
        network = problems.load("network")
        meter = Meter(Memo(self.out, network), io.StringIO(), math.inf, None)
        (self.out / "x").write_text(" ".join(str(v.lower) for v in network.variables) + "\n")
        self.assertEqual(serve(meter, self.out, ["sh", "blackbox.sh", "8", "x"]), 1)
        self.assertGreater(meter.spent, 0)
        self.assertEqual((self.out / "log.txt").read_text(), f"cost={meter.spent}\n")
