"""A Python function as a resident simulator."""

from __future__ import annotations

import json
import os
import sys
import traceback
from typing import Any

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
    choices = {int(index): texts for index, texts in terms.get("choices", {}).items()}
    vector = list if choices else _function.vector_type()
    with open(os.dup(0)) as requests, open(os.dup(1), "w") as replies:
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        sys.stdout.flush()
        for request in filter(str.strip, requests):
            try:
                fidelity, x = _parse(request, choices)
                outputs = _values.outputs_of(function(vector(x), fidelity), count, names)
                reply = " ".join(map(repr, outputs))
            except Exception:  # noqa: BLE001  Any fault of the function is a fact about the point.
                # The store keeps the end of stderr, so the traceback comes last.
                sys.stdout.flush()
                traceback.print_exc()
                reply = FAILED
            sys.stdout.flush()
            sys.stderr.flush()
            print(reply, file=replies, flush=True)


def _parse(request: str, choices: dict[int, list[str]]) -> tuple[float, list[Any]]:
    fidelity, *words = request.split()
    x: list[Any] = []
    while words:
        if len(x) not in choices:
            x.append(float(words.pop(0)))
            continue
        fitting = [text for text in choices[len(x)] if words[: len(text.split())] == text.split()]
        x.append(max(fitting, key=len))
        del words[: len(x[-1].split())]
    return _function.level(float(fidelity)), x
