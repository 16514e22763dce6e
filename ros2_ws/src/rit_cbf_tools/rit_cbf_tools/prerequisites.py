"""What a machine needs to run the ROS 2 wheels and to build the messages.

``make setup`` runs this file before anything is installed, under whatever Python 3 it is given,
so it imports only the standard library and keeps to syntax that old versions can read.
"""

import importlib.util
import os
import platform
import shutil
import sys
import sysconfig
from pathlib import Path

_PYTHON = f"python{sys.version_info[0]}.{sys.version_info[1]}"


def missing_for_wheels() -> "list[str]":
    """Say what keeps the ROS 2 wheels from being installed, each with its remedy."""
    problems = []
    if not (3, 10) <= sys.version_info[:2] <= (3, 13):
        problems.append(
            f"The ROS 2 wheels need Python 3.10 to 3.13, and this is {platform.python_version()}. "
            "Choose another: make setup PYTHON=python3.12"
        )
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        problems.append(
            "The ROS 2 wheels need Linux on x86-64, and this is "
            f"{platform.system()} on {platform.machine()}. Use a stock ROS 2 and `colcon build`, "
            "or `pip install .` for the commands that need no ROS."
        )
    if importlib.util.find_spec("ensurepip") is None:
        problems.append(_install("Python's venv module", f"{_PYTHON}-venv"))
    return problems


def missing_for_build() -> "list[str]":
    """Say what keeps the messages from being built, each with its remedy."""
    problems = []
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        problems.append(_install("The header Python.h", f"{_PYTHON}-dev"))
    compiler = os.environ.get("CXX", "").split()[:1] or ["c++", "g++", "clang++"]
    if not any(shutil.which(name) for name in compiler):
        problems.append(_install(f"A C++ compiler ({' or '.join(compiler)})", "g++"))
    if not shutil.which("cmake"):
        problems.append(_install("CMake", "cmake"))
    if not shutil.which("make"):
        problems.append(_install("Make", "make"))
    return problems


def _install(what: str, package: str) -> str:
    return f"{what} is missing. On Debian or Ubuntu: sudo apt install {package}"


if __name__ == "__main__":
    missing = missing_for_wheels() + missing_for_build()
    if missing:
        print("\n".join(missing), file=sys.stderr)
        sys.exit(2)
