"""`minimize` in a real Jupyter kernel, and its history in pandas."""

from __future__ import annotations

import sys
import unittest
from typing import Any

import pandas as pd
from problems import ROOT, InFolder, minimize

CELL = f"""
import sys
sys.path.append({str(ROOT / "python/tests")!r})
import problems
shift = 2
problems.minimize(lambda x, level: [problems.bowl(x, level)[0] + shift, 1 - x[0]], workers=2)
"""


class Notebook(InFolder):
    def test_a_closure_runs_on_workers_with_progress_and_the_result_draws_itself(self) -> None:
        from jupyter_client.manager import KernelManager

        manager = KernelManager(transport="ipc", ip=str(self.folder / "kernel"))
        assert manager.kernel_spec
        manager.kernel_spec.argv[0] = sys.executable
        manager.start_kernel()
        self.addCleanup(manager.shutdown_kernel, now=True)
        client = manager.blocking_client()
        client.start_channels()
        self.addCleanup(client.stop_channels)
        client.wait_for_ready(120)
        shown: dict[str, Any] = {}
        client.execute_interactive(
            CELL, timeout=300, output_hook=lambda m: shown.update({m["msg_type"]: m["content"]})
        )
        self.assertNotIn("error", shown, shown.get("error"))
        self.assertRegex(shown["update_display_data"]["data"]["text/plain"], r"spent .* best f 3")
        self.assertRegex(shown["execute_result"]["data"]["text/html"], "(?s)<iframe.*&lt;svg")


class History(unittest.TestCase):
    def test_it_is_a_frame_of_numbers(self) -> None:
        result = minimize(budget=4, names={"outputs": ["mass", "sag"]})
        frame = pd.DataFrame(result.history)
        true = frame[(frame.fidelity == 1) & (frame.sag <= 0)]
        self.assertEqual((len(frame), true.mass.min()), (result.nfev, result.fun))
        self.assertAlmostEqual(frame.cost.sum(), result.cost)
