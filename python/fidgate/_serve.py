"""A Python function as a resident simulator."""

from __future__ import annotations

import json
import os
import sys
import traceback

from fidgate import _function, _values
from fidgate._function import Function

FAILED = "nan"


def serve(function: Function) -> None:
    """Answer fidgate's requests with `function(x, fidelity)`, until stdin ends.

    Name the script in `blackbox.command`, and set `blackbox.resident` to true. `x` is a NumPy array
    where NumPy is installed, and else a list; with choices it is a list, with their texts. The
    function returns one value per output, or a dict where they have names. An exception fails that
    point, and the store keeps its traceback.

    From here on, whatever this process or its children print goes to stderr, and their stdin is
    empty, so that nothing can disturb the dialogue.
    """
    count = int(os.environ.get("FIDGATE_OUTPUTS", 0)) or None
    terms = json.loads(os.environ.get("FIDGATE_TERMS", "{}"))
    # A stage computes only some of the outputs.
    names = terms["outputs"] if len(terms.get("outputs", ())) == count else []
    choices = set(terms.get("choices", ()))
    vector = list if choices else _function.vector_type()
    with open(os.dup(0)) as requests, open(os.dup(1), "w") as replies:
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        sys.stdout.flush()
        for request in filter(str.strip, requests):
            try:
                level, *words = request.split()
                x = vector([word if k in choices else float(word) for k, word in enumerate(words)])
                result = function(x, _function.level(float(level)))
                outputs = _values.outputs_of(result, count, names)
                reply = " ".join(map(repr, outputs))
            except Exception:  # noqa: BLE001  Any fault of the function is a fact about the point.
                # The store keeps the end of stderr, so the traceback comes last.
                sys.stdout.flush()
                traceback.print_exc()
                reply = FAILED
            sys.stdout.flush()
            sys.stderr.flush()
            print(reply, file=replies, flush=True)
