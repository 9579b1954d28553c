"""A run's config and store, which outlive its folder so that its results can still be drawn."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from fidgate._executable import executable
from fidgate._folder import CONFIG, STORE


class Record:
    def __init__(self, folder: Path) -> None:
        self._config = (folder / CONFIG).read_bytes()
        self._store: Path | bytes = folder / STORE

    def size(self) -> int:
        """The store only grows, so its size names a moment of the run."""
        if isinstance(self._store, bytes):
            return len(self._store)
        return self._store.stat().st_size if self._store.exists() else 0

    def detach(self) -> None:
        self._store = self._contents()

    def command(self, size: int, name: str, *options: str, writes: str | None = None) -> str:
        """What a command of fidgate printed or wrote, on the store as it was at that size."""
        with tempfile.TemporaryDirectory(prefix="fidgate-") as folder:
            Path(folder, CONFIG).write_bytes(self._config)
            Path(folder, STORE).write_bytes(self._contents()[:size])
            words = [str(executable()), name, CONFIG, *options]
            done = subprocess.run(
                words, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
            if done.returncode != 0:
                raise RuntimeError(done.stderr.decode(errors="replace").strip())
            return (done.stdout if writes is None else Path(folder, writes).read_bytes()).decode()

    def __getstate__(self) -> dict[str, Any]:
        return {"_config": self._config, "_store": self._contents()}

    def _contents(self) -> bytes:
        if isinstance(self._store, bytes):
            return self._store
        return self._store.read_bytes() if self._store.exists() else b""
