"""From what the user wrote to the resolved scenario, which is valid and needs no other file."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rit_cbf.scenario import units
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.fields import Place
from rit_cbf.scenario.schema import FORMAT_VERSION, SCENARIO

DEFAULT_EPOCH = "2026-01-01T00:00:00Z"


def resolve(written: Any, folder: Path | None) -> dict[str, Any]:
    """Validate the keys, fill in defaults, and take in the files that they name in `folder`."""
    if not isinstance(written, Mapping):
        raise refusal("", written, "give `key: value` lines; `rit-cbf init` writes an example")
    version = str(written.get("format_version"))
    if version.isdecimal() and len(version) < 10 and int(version) > FORMAT_VERSION:
        raise ScenarioError(
            f"format_version is {version}, but this rit-cbf reads {FORMAT_VERSION}; upgrade it"
        )
    actuator = written.get("actuator")
    thrust = isinstance(actuator, Mapping) and str(actuator.get("kind")).strip() == "continuous"
    document = SCENARIO.read(written, Place("", units.ACCELERATION if thrust else units.SPEED))
    for name, count in Counter(entry["name"] for entry in document["constraints"]).items():
        if count > 1:
            raise ScenarioError(f"{count} constraints are named {name!r}; give each its own name")
    document["epoch"] = document["epoch"] or DEFAULT_EPOCH
    return document
