"""The versions that a run's numbers depend on."""

import platform
from functools import cache
from importlib import metadata

from rit_cbf.version import __version__


@cache
def versions() -> dict[str, str]:
    """Ours, Python's and those of the numerical libraries."""
    return {
        "rit-cbf": __version__,
        "python": platform.python_version(),
        **{name: _installed(name) for name in ("numpy", "scipy", "osqp")},
    }


def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "unknown"
