"""Reads what a user's function returns, by value, whichever library made it.

No library is imported for this: each is known by the methods of its types.
"""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

from fidgate._warnings import warn

# Deeper than this, a value is taken to yield itself for ever.
DEEPEST = 64


class WrongType(TypeError):
    """A result that cannot be read as real numbers, or not in one way alone."""


class WrongCount(ValueError):
    """A result with more or fewer values than there are outputs."""


def outputs_of(result: Any, count: int | None, names: Sequence[str | None] = ()) -> list[float]:
    """Flatten a result such as `f`, `[f, c1]` or `(f, [c1, c2])`, and check its length.

    A result whose parts have labels is read by `names`, where the outputs have those. A lone
    NaN stands for all.
    """
    labelled = _labelled(result) if any(names) else None
    if labelled is not None and (labelled is result or any(name in labelled for name in names)):
        return _by_name(labelled, names)
    outputs = list(_flatten(result, 0))
    if count and len(outputs) == 1 and math.isnan(outputs[0]):
        return outputs * count
    if not outputs or count not in (None, len(outputs)):
        raise WrongCount(
            f"the function returned {len(outputs)} value(s) where {count or 'some'} were expected: "
            "one per objective and constraint"
        )
    return outputs


def numbers_of(value: Any) -> list[float]:
    """Every number in a value of any nesting, in order."""
    return list(_flatten(value, 0))


def _by_name(labelled: Mapping[Any, Any], names: Sequence[str | None]) -> list[float]:
    outputs = []
    for index, name in enumerate(names):
        if not name:
            raise WrongType(
                f"the function returned values by name, but outputs[{index}] has none. "
                "Name every output, or return a list"
            )
        if name not in labelled:
            raise WrongCount(
                f"the function returned no {name!r}, only {reprlib.repr(list(labelled))}"
            )
        values = numbers_of(labelled[name])
        if len(values) != 1:
            raise WrongCount(f"the function returned {len(values)} values for {name!r}. Return one")
        outputs += values
    return outputs


def _has(value: Any, *attributes: str) -> bool:
    """Asks the type, since a frame or a series has its labels as attributes too."""
    return all(hasattr(type(value), attribute) for attribute in attributes)


def _labelled(value: Any) -> Mapping[Any, Any] | None:
    """The parts of a dict, a record, a series or a table, by their labels."""
    if _has(value, "toarray"):
        return None
    if isinstance(value, Mapping):
        return value
    if _has(value, "_asdict"):
        return dict(value._asdict())
    if _has(value, "__dataclass_fields__"):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    if _has(value, "to_pydict"):
        return dict(value.to_pydict())
    if _has(value, "columns", "to_numpy"):
        rows = _listed(value.to_numpy())
        if len(rows) > 1 and len(value.columns) == 1 and _has(value, "index"):
            return dict(zip(value.index, rows))
        return dict(zip(value.columns, zip(*rows)))
    if _has(value, "items", "to_numpy"):
        return dict(zip(value.index, _listed(value.to_numpy())))
    fields = getattr(getattr(value, "dtype", None), "names", None)
    return {name: value[name] for name in fields} if fields else None


def _flatten(value: Any, depth: int) -> Iterator[float]:
    if type(value) in (float, int):
        yield float(value)
        return
    if depth > DEEPEST:
        raise _refusal(value, "which is nested without end. Return a number, or a list of numbers")
    for part in _parts(value):
        yield from _flatten(part, depth + 1)


def _parts(value: Any) -> Any:
    """What a value consists of, one step nearer to floats."""
    if isinstance(value, (list, tuple)):
        return value
    if _has(value, "toarray"):  # A sparse matrix, which may be a dict too.
        return [value.toarray()]
    if value is None or isinstance(value, (str, bytes, bytearray)):
        raise _refusal(value, "which is no number. Return a number, or a list of numbers")
    if isinstance(value, Set):
        raise _refusal(value, "which has no order. Return a list")
    if isinstance(value, Mapping):
        raise _refusal(value, "whose order is unclear. Return a list, or name the outputs")
    if _has(value, "to") and (_has(value, "units", "magnitude") or _has(value, "unit", "value")):
        return [_without_unit(value)]
    _refuse_time(value)
    if isinstance(value, bool):
        warn(
            "the function returned True or False, which count as 1 and 0: a constraint that is "
            "True is violated. A number that says by how much guides the search better"
        )
    if isinstance(value, numbers.Real):
        return [float(value)]
    if isinstance(value, numbers.Complex):
        if value.imag != 0:
            raise _refusal(value, "a complex number. Return its real part, or its abs()")
        return [value.real]
    if type(value).__name__ == "NAType":
        return [math.nan]
    if _has(value, "to_pydict"):
        columns = value.to_pydict().values()
        return _of_table(value, _filled([list(row) for row in zip(*columns)]))
    if _has(value, "columns", "to_numpy"):
        return _of_table(value, _listed(value.to_numpy()))
    if _has(value, "tolist"):
        return [_listed(value)]
    for method in ("todense", "to_numpy", "numpy", "__array__"):
        if _has(value, method):
            return [getattr(value, method)()]
    try:
        return iter(value)
    except TypeError:
        pass
    try:
        return [float(value)]
    except (TypeError, ValueError):
        raise _refusal(value, "which is no real number. Return one, or a list of them") from None


def _of_table(table: Any, rows: list[Any]) -> list[Any]:
    if len(rows) > 1 and len(rows[0]) > 1:
        raise WrongType(
            f"the function returned a {type(table).__name__} of {len(rows)} rows and "
            f"{len(rows[0])} columns, whose order is unclear. Return one row, or one column"
        )
    return rows


def _without_unit(quantity: Any) -> Any:
    try:
        ratio = quantity.to("")
    except (TypeError, ValueError):
        raise _refusal(
            quantity, "which has a unit. Return its number in a unit you choose"
        ) from None
    return ratio.magnitude if _has(ratio, "magnitude") else ratio.value


def _refuse_time(value: Any) -> None:
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        raise _refusal(value, "a time whose unit is unclear. Return it as a number of seconds")


def _listed(array: Any) -> Any:
    _refuse_time(array)
    return _filled(array.tolist())


def _filled(value: Any) -> Any:
    """A masked or missing entry of an array comes as None, and was not computed."""
    if isinstance(value, list):
        return [_filled(part) for part in value]
    return math.nan if value is None else value


def _refusal(value: Any, why: str) -> WrongType:
    return WrongType(f"the function returned {reprlib.repr(value)} ({type(value).__name__}), {why}")
