"""A Python function as a resident simulator."""

from __future__ import annotations

import os
import sys
import traceback

from fidgate import _function, _values
from fidgate._function import Function


def serve(function: Function) -> None:
    """Answer fidgate's requests with `function(x, fidelity)`, until stdin ends.

    Name the script in `blackbox.command`, and set `blackbox.resident` to true. `x` is a NumPy array
    where NumPy is installed, and else a list. The function returns one value per column of
    `BB_OUTPUT_TYPE`. An exception fails that point, and the store keeps its traceback.

    From here on, whatever this process or its children print goes to stderr, and their stdin is
    empty, so that nothing can disturb the dialogue.
    """
    vector = _function.vector_type()
    count = int(os.environ.get("FIDGATE_OUTPUTS", 0)) or None
    with open(os.dup(0)) as requests, open(os.dup(1), "w") as replies:
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        sys.stdout.flush()
        for request in filter(str.strip, requests):
            try:
                fidelity, x = _function.parse(request)
                reply = _function.reply(_values.outputs_of(function(vector(x), fidelity), count))
            except Exception:  # noqa: BLE001  Any fault of the function is a fact about the point.
                # The store keeps the end of stderr, so the traceback comes last.
                sys.stdout.flush()
                traceback.print_exc()
                reply = _function.FAILED
            sys.stdout.flush()
            sys.stderr.flush()
            print(reply, file=replies, flush=True)
