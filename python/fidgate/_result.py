"""What `minimize` returns."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from fidgate._record import Record


class Outputs(list[float]):
    """A point's outputs, in their order. A name serves as an index too."""

    def __init__(self, values: Iterable[float] = (), names: Sequence[str] = ()) -> None:
        super().__init__(values)
        self.names = list(names)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return dict(zip(self.names, self))[key]
        return super().__getitem__(key)


class OptimizeResult(dict[str, Any]):
    """A dict whose keys are attributes too, as SciPy's is."""

    x: Any
    """The best feasible point; without one, the least infeasible; without any result, `x0`."""
    fun: float
    """The objective there, at the truth, with its own sign. With several goals, the first."""
    fun_error: float | None
    """With `noisy`, the standard error of `fun`."""
    outputs: Outputs
    """All outputs there."""
    errors: Outputs | None
    """With `noisy`, the standard error of each."""
    constr: Any
    """By how much each output that has limits lies beyond them: it holds at 0 and below."""
    maxcv: float
    """The largest violation."""
    front: list[OptimizeResult]
    """With several goals: `x`, `outputs` and `errors` of each feasible point that none beats."""
    prices: list[dict[str, Any]]
    """Each active limit and bound, with what the objective would gain if it moved. In a result of
    `Optimizer` or of a callback, the key appears when it is first looked up."""
    success: bool
    """`x` is feasible, and the run was not interrupted."""
    status: int
    """0: success. 1: no feasible point. 2: interrupted."""
    message: str
    nfev: int
    """Calls of the function, at any fidelity."""
    nit: int
    """Those at the truth."""
    cost: float
    """What they cost together."""
    noise: Outputs | None
    """If a repeated call gave other values: the standard deviation of each output."""
    warnings: list[str]
    history: list[dict[str, Any]]
    """A row for each call, ready for `pandas.DataFrame`."""

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the HTML page that `fidgate report` draws, and write it if there is a path."""
        page = self._command("report", "--output", "report.html", writes="report.html")
        if path is not None:
            Path(path).write_text(page, "utf-8")
        return page

    def inspect(self) -> dict[str, Any]:
        """Return what `fidgate inspect --json` prints."""
        return dict(json.loads(self._command("inspect", "--json")))

    def __missing__(self, key: str) -> Any:
        if key != "prices" or "_moment" not in vars(self):
            raise KeyError(key)
        prices = (self.inspect().get("search") or {}).get("prices") or []
        if vars(self)["_has_unseen_limits"]:
            prices = [{**row, "price": None, "error": None, "elasticity": None} for row in prices]
        return self.setdefault(key, prices)

    def _attach(self, record: Record, has_unseen_limits: bool) -> None:
        """The store does not hold known nonlinear constraints, without which a price is wrong."""
        vars(self).update(_moment=(record, record.size()), _has_unseen_limits=has_unseen_limits)

    def _command(self, *words: str, writes: str | None = None) -> str:
        if "_moment" not in vars(self):
            raise RuntimeError("this result has no run behind it")
        record, size = vars(self)["_moment"]
        return str(record.command(size, *words, writes=writes))

    def _repr_html_(self) -> str | None:
        try:
            page = self.report()
        except (RuntimeError, OSError):
            return None
        # In a frame, the page's style and the notebook's leave each other alone.
        frame = 'style="width:100%;height:44em;border:0" title="fidgate report"'
        text = f"<pre>{html.escape(repr(self))}</pre>"
        return f'{text}<iframe {frame} srcdoc="{html.escape(page)}"></iframe>'

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        shown = {key: value for key, value in self.items() if not _is_idle(key, value)}
        for key, word in (("history", "call(s)"), ("front", "point(s)")):
            if key in shown:
                shown[key] = f"{len(shown[key])} {word}"
        if "prices" in shown:
            shown["prices"] = "; ".join(map(_price, shown["prices"]))
        width = max(map(len, shown), default=0)
        return "\n".join(f"{key:>{width}}: {value}" for key, value in shown.items())


def _is_idle(key: str, value: Any) -> bool:
    """Whether a field does not apply to this run."""
    return value is None or (key in ("front", "warnings", "prices") and not value)


def _price(row: dict[str, Any]) -> str:
    price = "unknown" if row["price"] is None else f"{row['price']:.3g}"
    return f"{row['name']} {row['side'].replace('_', ' ')} {row['limit']:.6g}: {price}"
