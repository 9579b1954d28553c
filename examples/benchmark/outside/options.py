"""What the yardstick's scripts share: their options, their environment, and the optimizer."""

from __future__ import annotations

import argparse
import os
import runpy
import sys
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any, Callable

from runs import ROOT
from speedup import install

HERE = Path(__file__).parent


def parser(description: str, out: str = "yardstick") -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = made.add_argument
    add("--problems", nargs="+", metavar="NAME", help="only these")
    add("--seeds", nargs="+", type=whole(0), default=[1, 2, 3])
    add("--no-nomad", action="store_true", help="run the search without NOMAD's legs")
    add("--optimizer", metavar="FILE:CLASS", help="a stand-in for fidgate.Optimizer")
    add("--out", type=Path, default=ROOT / "target" / out, help="for packages and kept results")
    return made


def whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdigit() or int(text) < least:
            raise argparse.ArgumentTypeError(f"give a whole number from {least} up")
        return int(text)

    return read


def require(option: str, given: Iterable[str] | None, known: Iterable[str]) -> list[str]:
    """Return those given; without any, all that are known."""
    names = list(dict.fromkeys(known))
    if unknown := [name for name in given or [] if name not in names]:
        sys.exit(f"{option}: {unknown[0]} is not one of these: {' '.join(names)}")
    return list(given or names)


def start(
    args: argparse.Namespace,
    measure: Callable[[argparse.Namespace], None],
    requirements: str = "requirements.txt",
) -> None:
    """`measure` runs in a Python that has the packages, so it is the one to import them."""
    args.out.mkdir(parents=True, exist_ok=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    install.enter_environment(args.out, HERE / requirements)
    try:
        measure(args)
    except KeyboardInterrupt:
        sys.exit("Stopped.")


def optimizer(args: argparse.Namespace) -> Any:
    return partial(optimizer_class(args.optimizer), **({"nomad": False} if args.no_nomad else {}))


@cache
def optimizer_class(stand_in: str | None) -> Any:
    """This checkout's, with the executable that FIDGATE or PATH names."""
    if stand_in:
        path, _, name = stand_in.rpartition(":")
        names = runpy.run_path(path) if Path(path).is_file() else {}
        return names.get(name) or sys.exit(f"--optimizer: {stand_in} is no FILE:CLASS that exists")
    sys.path.insert(0, str(ROOT / "python"))
    import fidgate

    return vars(fidgate)["Optimizer"]
