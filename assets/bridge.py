"""Drive PyNomad as the nomad binary drives BB_EXE: write a point file, run a command, read lines.

`fidgate run` embeds this file, and passes the job as JSON in the first argument.
"""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import traceback
from typing import Any, Callable

import PyNomad  # type: ignore[import-not-found]

JOB = json.loads(sys.argv[1])
START = os.getcwd()


def digits(value: float) -> str:
    """The binary writes 14 decimals."""
    return f"{value:.14f}".rstrip("0").rstrip(".")


def call(command: str, points: list[Any]) -> list[str]:
    """Return the command's answer lines. A non-zero exit fails the whole block."""
    path = os.path.join(JOB["folder"], f"nomadtmp.{os.getpid()}.{threading.get_native_id()}")
    try:
        with open(path, "w", encoding="ascii") as file:
            for point in points:
                print(*(digits(point.get_coord(i)) for i in range(point.size())), file=file)
        shell = ["/bin/sh", "-c", f'{command} "$0"', path]
        done = subprocess.run(shell, cwd=START, stdout=subprocess.PIPE, check=False)
        if done.returncode != 0:
            print(f"Warning: Evaluator returned exit status {done.returncode}")
            return []
        if JOB["redirection"]:
            return done.stdout.decode("ascii", "replace").split("\n")[:-1]
        with open(path + ".output", encoding="ascii", errors="replace") as answers:
            return answers.read().split("\n")
    finally:
        for name in (path, path + ".output"):
            with contextlib.suppress(FileNotFoundError):
                os.remove(name)


def evaluate(command: str, points: list[Any]) -> list[int]:
    lines = call(command, points)
    verdicts = []
    for point, line in zip(points, lines + [""] * len(points)):
        words = line.split()
        is_whole = len(words) == len(JOB["judged"])
        if is_whole:
            point.setBBO(line.encode("ascii", "replace"))
        failed = any(judged and "nan" in word.lower() for word, judged in zip(words, JOB["judged"]))
        verdicts.append(int(is_whole and not failed))
    return verdicts


def callback(command: str) -> Callable[[Any], Any]:
    def answer(asked: Any) -> Any:
        try:
            # The library installs its own handler, which waits for a hot restart on stdin.
            if threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGINT, signal.SIG_DFL)
            if hasattr(asked, "get_x"):
                return evaluate(command, [asked.get_x(i) for i in range(asked.size())])
            return evaluate(command, [asked])[0]
        except BaseException:  # noqa: BLE001 - the library would swallow it, and carry on.
            traceback.print_exc()
            os._exit(1)

    return answer


def main() -> int:
    # The binary takes the names of its output files from the parameter file's folder.
    os.chdir(JOB["folder"])
    surrogate = [callback(JOB["surrogate"])] if JOB["surrogate"] else []
    lines = [line.encode("ascii", "replace").decode() for line in JOB["lines"]]
    result = PyNomad.optimize(callback(JOB["blackbox"]), [], [], [], lines, *surrogate)
    if not result["nb_evals"]:
        print("fidgate: error: NOMAD evaluated nothing. The cause is above", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
