"""Installs the simulators: Python's in a private environment, the system's only as root."""

from __future__ import annotations

import ctypes.util
import fcntl
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

REQUIREMENTS = Path(__file__).with_name("requirements.txt")


def has_requirements(requirements: Path) -> bool:
    pins = (line.split("==") for line in requirements.read_text().split())
    try:
        return all(metadata.version(name) == version for name, version in pins)
    except metadata.PackageNotFoundError:
        return False


def enter_environment(out: Path, requirements: Path = REQUIREMENTS) -> None:
    """Return if this Python has the packages. Else start the script again in one that does."""
    if has_requirements(requirements):
        return
    venv = out / "venv"
    python = str(venv / "bin" / "python")
    is_inside = Path(sys.prefix).resolve() == venv.resolve()
    with (out / "venv.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if is_inside:
            print(f"Installing the simulators in {venv}", file=sys.stderr)
            pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
            subprocess.run([*pip, "-r", str(requirements)], check=True)
            return
        if not (venv / "bin" / "pip").exists():
            subprocess.run([sys.executable, "-m", "venv", str(venv)], check=True)
    os.execv(python, [python, *sys.argv])


def missing_packages(problems: list[str]) -> dict[str, str]:
    """The Debian package that each of these problems lacks."""
    missing = {}
    if "yagi" in problems and not shutil.which("nec2c"):
        missing["yagi"] = "nec2c"
    if "supply" in problems and not ctypes.util.find_library("ngspice"):
        missing["supply"] = "libngspice0"
    return missing


def install_system_packages(problems: list[str]) -> dict[str, str]:
    """Return what is still missing."""
    missing = missing_packages(problems)
    if missing and os.geteuid() == 0 and shutil.which("apt-get"):
        environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for words in (["update"], ["install", "-y", "--no-install-recommends", *missing.values()]):
            subprocess.run(["apt-get", "-qq", *words], env=environment, stdout=sys.stderr)
    return missing_packages(problems)
