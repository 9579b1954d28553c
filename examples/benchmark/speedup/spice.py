"""ngspice as a shared library: the program takes longer to start than a coarse transient to run."""

from __future__ import annotations

import ctypes
import ctypes.util
from functools import cache
from typing import Any

import numpy as np

from speedup.problem import SimulationFailed


class Vector(ctypes.Structure):
    """`vector_info` of sharedspice.h."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("type", ctypes.c_int),
        ("flags", ctypes.c_short),
        ("real", ctypes.POINTER(ctypes.c_double)),
        ("complex", ctypes.c_void_p),
        ("length", ctypes.c_int),
    )


MESSAGES: list[bytes] = []


def keep_message(text: bytes, _library: int, _user: int) -> int:
    MESSAGES.append(text)
    return 0


# The library keeps the pointer, so this must outlive every call.
ON_MESSAGE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p)(
    keep_message
)


@cache
def library() -> ctypes.CDLL:
    ngspice = ctypes.CDLL(ctypes.util.find_library("ngspice"))
    ngspice.ngGet_Vec_Info.restype = ctypes.POINTER(Vector)
    ngspice.ngSpice_Init(ON_MESSAGE, None, None, None, None, None, None)
    ngspice.ngSpice_Command(b"set num_threads=1")
    return ngspice


def transient(deck: str, names: list[str]) -> list[Any]:
    """Run the deck, and return these vectors."""
    ngspice = library()
    MESSAGES.clear()
    lines = [line.strip().encode() for line in deck.splitlines()]
    ngspice.ngSpice_Circ((ctypes.c_char_p * (len(lines) + 1))(*lines, None))
    try:
        ngspice.ngSpice_Command(b"run")
        if any(b"aborted" in message for message in MESSAGES):
            raise SimulationFailed(b"\n".join(MESSAGES).decode())
        # The library hands out one structure, which the next request overwrites.
        vectors = (ngspice.ngGet_Vec_Info(name.encode()).contents for name in names)
        return [np.ctypeslib.as_array(v.real, (v.length,)).copy() for v in vectors]
    finally:
        ngspice.ngSpice_Command(b"destroy all")
        ngspice.ngSpice_Command(b"remcirc")
