"""Where runs are kept, and how one is made. A run that was stopped starts again, from the memo."""

from __future__ import annotations

import fcntl
import hashlib
import json
import math
import os
import shutil
import time
from pathlib import Path

from speedup import ledger
from speedup.case import Case
from speedup.ledger import Base, Call
from speedup.memo import Memo, cpu_seconds
from speedup.meter import Answered, Meter, Spent
from speedup.methods import BASE, METHODS
from speedup.trial import ProgramFailed, Trial


def pin(out: Path, fidgate: Path) -> str:
    """Put a copy of fidgate first on PATH, safe from a rebuild, and return its digest."""
    program = fidgate.read_bytes()
    digest = hashlib.sha256(program).hexdigest()[:10]
    copy = out / "builds" / digest / "fidgate"
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        draft = copy.with_suffix(f".{os.getpid()}")
        draft.write_bytes(program)
        draft.chmod(0o755)
        draft.replace(copy)
    os.environ["PATH"] = f"{copy.parent}{os.pathsep}{os.environ['PATH']}"
    return digest


class Run:
    def __init__(self, out: Path, build: str, case: Case, method: str) -> None:
        self.out, self.build, self.case, self.method = out, build, case, method
        self.problem_folder = out / f"{case.problem.name}-{case.problem.digest()}"
        name = f"{method}-{build}" if METHODS[method].uses_fidgate else method
        self.folder = self.problem_folder / f"{case.setup}-{case.truths}-seed{case.seed}" / name

    def __str__(self) -> str:
        return f"{self.case.problem.name} {self.case.setup} seed {self.case.seed} {self.method}"

    def calls(self) -> list[Call]:
        return ledger.read(self.folder / "ledger.jsonl")

    def base(self) -> Base:
        return Base.of(Run(self.out, self.build, self.case, BASE).calls(), self.case.problem.truth)

    def ending(self) -> str | None:
        """`ended` by itself, `spent`, `answered`, or `failed`; None if it is not over."""
        try:
            return str(json.loads((self.folder / "end.json").read_text())["ending"])
        except (FileNotFoundError, ValueError):
            return None

    def is_done(self, until_answer: bool) -> bool:
        """A program that failed is tried again: the fault may have been the machine's."""
        return self.ending() in ("ended", "spent", "answered" if until_answer else "ended")

    def make(self, until_answer: bool) -> None:
        """If another invocation is making this run, wait for it."""
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        with self.folder.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not self.is_done(until_answer):
                shutil.rmtree(self.folder, ignore_errors=True)
                self.folder.mkdir()
                start = time.monotonic()
                ending = self.spend(until_answer)
                seconds = {"wall_seconds": time.monotonic() - start, "cpu_seconds": cpu_seconds()}
                (self.folder / "end.json").write_text(json.dumps({"ending": ending, **seconds}))

    def spend(self, until_answer: bool) -> str:
        base = None if self.method == BASE else self.base()
        budget = base.budget if base else math.inf
        stop_at = base.target if base and until_answer else None
        os.chdir(self.folder)  # Some simulators leave files where they run.
        with (self.folder / "ledger.jsonl").open("w") as file:
            meter = Meter(Memo(self.problem_folder, self.case.problem), file, budget, stop_at)
            try:
                METHODS[self.method].run(Trial(self.case, self.folder, meter))
            except Spent:
                return "spent"
            except Answered:
                return "answered"
            except ProgramFailed as error:
                with (self.folder / "log.txt").open("a") as log:
                    print(error, file=log)
                return "failed"
        return "ended"
