"""The peers' figures, a line of JSON for each problem."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Callable


def kept(file: str, name: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A problem that the file lacks is added to it."""
    path = Path(__file__).with_name(file)
    lines = path.read_text().splitlines() if path.exists() else []
    rows: dict[str, dict[str, Any]] = {row["name"]: row for row in map(json.loads, lines)}
    if name not in rows:
        rows[name] = {"name": name, **make()}
        with path.open("a") as written:
            print(json.dumps(rows[name]), file=written)
    return rows[name]
