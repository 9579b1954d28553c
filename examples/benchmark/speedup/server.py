"""Runs an optimizer's program, and answers its trials, or blackbox.sh's calls, from the meter."""

from __future__ import annotations

import json
import os
import select
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from speedup.meter import Meter


@contextmanager
def pipe(path: Path) -> Iterator[int]:
    """Open at both ends, so that no caller waits to open it, and none closes it for the next."""
    os.mkfifo(path)
    descriptor = os.open(path, os.O_RDWR)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
        path.unlink()


@contextmanager
def process_group() -> Iterator[int]:
    """A group that ends with the block, or with this process, however that dies."""
    command = ["sh", "-c", "read -r _; kill -KILL 0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as leader:
        yield leader.pid


def reply(meter: Meter, request: bytes) -> bytes:
    caller, fidelity, *x = request.decode().split()
    call = meter.call(float(fidelity), [float(word) for word in x])
    return " ".join([caller, repr(call.cost), *map(repr, call.outputs or [])]).encode() + b"\n"


def serve(meter: Meter, folder: Path, command: list[str]) -> int:
    """Return the program's exit status, unless the meter ends the run first."""
    shutil.copy(Path(__file__).with_name("blackbox.sh"), folder)
    with (
        pipe(folder / "requests") as requests,
        pipe(folder / "replies") as replies,
        (folder / "log.txt").open("a") as log,
        process_group() as group,
    ):
        program = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=group,
        )
        try:
            while program.poll() is None:
                if select.select([requests], [], [], 0.05)[0]:
                    for request in os.read(requests, 1 << 16).splitlines():
                        os.write(replies, reply(meter, request))
            return program.returncode
        finally:
            program.kill()
            program.wait()


def converse(meter: Meter, folder: Path, command: list[str]) -> str | None:
    """Ask for trials until the search is done or the meter ends the run. Return what went wrong."""
    pipe = subprocess.PIPE
    with (
        (folder / "log.txt").open("a") as log,
        subprocess.Popen(
            command, cwd=folder, stdin=pipe, stdout=pipe, stderr=log, text=True
        ) as program,
    ):
        assert program.stdout
        message: dict[str, Any]
        for heard in map(json.loads, program.stdout):
            if heard["type"] in ("error", "refused"):
                return str(heard["message"])
            if heard.get("done"):
                return None
            message = {"type": "ask"}
            for trial in heard.get("trials", []):
                call = meter.call(trial["fidelity"], trial["x"])
                told = (
                    {"type": "tell", "outputs": call.outputs} if call.outputs else {"type": "fail"}
                )
                message = {**told, "id": trial["id"], "cost": call.cost}
            print(json.dumps(message), file=program.stdin, flush=True)
    return f"it ended with status {program.returncode}"
