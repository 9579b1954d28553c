"""Where a run is kept: a config, and the store beside it."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from fidgate import _outputs
from fidgate._variables import Entry

CONFIG, STORE = "config.json", "config.jsonl"
MARK = ".fidgate-python"
"""Says that the config may be written again."""
FIRST_VERSION = ("params.txt", "simulator.sh")
"""What version 0.1.0 kept beside its config."""


class Folder:
    """Without a path, a temporary one. It is made when the config is written."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._is_temporary, self._owner = path is None, os.getpid()
        if path is None:
            path = Path(tempfile.gettempdir(), f"fidgate-{os.urandom(8).hex()}")
        self.path = Path(path).absolute()
        self.config, self.store = self.path / CONFIG, self.path / STORE
        self._earlier = self.config.read_text("utf-8") if self.config.exists() else None
        params, script = (self.path / name for name in FIRST_VERSION)
        self._is_old = script.is_file() and b"FIDGATE_RELAY" in script.read_bytes()
        is_own = (self.path / MARK).exists() or (self._is_old and params.exists())
        if not is_own and (self._earlier is not None or params.exists() or script.exists()):
            raise FileExistsError(
                f"{self.path} holds a set-up that is not minimize's. Choose another"
            )
        self.has_results = self.store.exists()

    def earlier_outputs(self) -> list[Entry] | None:
        """Those of the call that wrote the store."""
        if not self.has_results or self._earlier is None:
            return None
        params = self.path / FIRST_VERSION[0]
        if self._is_old and params.exists():
            return _outputs.usual(1 + params.read_text().count(" PB"))
        try:
            return _outputs.stated(json.loads(self._earlier)["outputs"])
        except (ValueError, KeyError):
            raise ValueError(
                f"{self.config} has been edited. Give outputs or constraints"
            ) from None

    def write(self, config: dict[str, Any]) -> None:
        try:
            text = json.dumps(config, indent=2, allow_nan=False)
        except ValueError:
            raise ValueError(
                "variables or outputs: only a bound or a limit may be infinite"
            ) from None
        self.path.mkdir(0o700 if self._is_temporary else 0o777, parents=True, exist_ok=True)
        (self.path / MARK).touch()
        self._replace(text + "\n")

    def commit(self) -> None:
        """The executable has taken the config."""
        for name in FIRST_VERSION if self._is_old else ():
            (self.path / name).unlink(missing_ok=True)

    def roll_back(self) -> None:
        """It has not, so the store keeps the config that it had."""
        if self._earlier is not None:
            self._replace(self._earlier)

    def close(self) -> None:
        if self._is_temporary and os.getpid() == self._owner:
            shutil.rmtree(self.path, ignore_errors=True)

    def _replace(self, text: str) -> None:
        draft = self.config.with_suffix(".json.new")
        draft.write_text(text, "utf-8")
        draft.replace(self.config)
