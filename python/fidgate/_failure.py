"""Why a call failed, in the words that the store keeps."""

from __future__ import annotations

import re
import traceback

from fidgate._values import WrongCount, WrongType


class CallFailed(Exception):
    """A failure in another process: what became of that process, or its traceback."""


def trace_of(error: BaseException) -> str:
    if isinstance(error, CallFailed):
        return str(error)
    return "".join(traceback.format_exception(type(error), error, error.__traceback__))


def described(error: BaseException | None) -> dict[str, str]:
    """A `message` of one line, and any traceback as `stderr`."""
    if error is None:
        return {"message": "it gave no result"}
    if isinstance(error, (WrongCount, WrongType)):
        return {"message": str(error)}
    trace = trace_of(error).strip()
    places = re.findall(r'^  File "(.*)", line ([0-9]+)', trace, re.MULTILINE)
    if not places:
        return {"message": trace}
    return {"message": "it raised an exception at {}:{}".format(*places[-1]), "stderr": trace}
