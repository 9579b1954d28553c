"""Warnings, laid at the user's own line."""

from __future__ import annotations

import inspect
import warnings

# The packages whose frames lie between a warning and its reader.
OWN = ("fidgate", "fidgate._runners")


class FidgateWarning(RuntimeWarning):
    """Something about a run that its user should know, such as noise or a failed call."""


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and (
        frame.f_globals.get("__package__") in OWN or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FidgateWarning, stacklevel=level)
