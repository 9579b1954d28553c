"""`minimize` on a real Dask cluster."""

from __future__ import annotations

import logging
import os
import signal
from collections.abc import Sequence
from typing import Any

import dask.config
import distributed
from problems import InFolder, minimize


class Dask(InFolder):
    def test_a_worker_is_killed_in_mid_run_and_its_call_is_no_fact(self) -> None:
        mark = self.folder / "killed"

        def function(x: Sequence[float], fidelity: float) -> Any:
            if fidelity == 1 and x[0] < 3 and not mark.exists():
                mark.write_text(repr([float(value) for value in x]))
                os.kill(os.getpid(), signal.SIGKILL)
            return x[0] ** 2 + x[1] ** 2 + 1 - fidelity, 1 - x[0]

        logging.disable()
        self.addCleanup(logging.disable, logging.NOTSET)
        # Workers then share one import of Dask.
        quick = dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
        cluster = distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=str(self.folder),
            # Or Dask would try the call again itself, and fidgate never hear of it.
            scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
        )
        with quick, cluster, distributed.Client(cluster) as client:
            result = minimize(function, executor=client.get_executor(), budget=15)
        self.assertAlmostEqual(result.fun, 1, delta=0.05)
        statuses = [row["status"] for row in result.history]
        self.assertTrue("lost" in statuses and "failed" not in statuses, statuses)
