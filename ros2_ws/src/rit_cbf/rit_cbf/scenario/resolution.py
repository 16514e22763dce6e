"""From what the user wrote to the resolved scenario, which is valid and needs no other file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rit_cbf.scenario import units
from rit_cbf.scenario.attachments import Attachments
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.fields import Place
from rit_cbf.scenario.schema import FORMAT_VERSION, SCENARIO
from rit_cbf.scenario.world import is_earth


def resolve(written: Any, folders: Sequence[Path]) -> dict[str, Any]:
    """Validate the keys, fill in defaults, and take in the files that they name in `folders`."""
    if not isinstance(written, Mapping):
        raise refusal("", written, "give `key: value` lines; `rit-cbf init` writes an example")
    version = str(written.get("format_version"))
    if version.isdecimal() and len(version) < 10 and int(version) > FORMAT_VERSION:
        raise ScenarioError(
            f"format_version is {version}, but this rit-cbf reads {FORMAT_VERSION}; upgrade it"
        )
    actuator = written.get("actuator")
    thrust = isinstance(actuator, Mapping) and "continuous" in str(actuator.get("kind")).lower()
    document = SCENARIO.read(written, Place("", units.ACCELERATION if thrust else units.SPEED))
    _require_consistent(document)
    Attachments(folders).take_in(document)
    return document


def _require_consistent(document: Mapping[str, Any]) -> None:
    for name, count in Counter(entry["name"] for entry in document["constraints"]).items():
        if count > 1:
            raise ScenarioError(f"{count} constraints are named {name!r}; give each its own name")
    dynamics, forces = document["dynamics"], document["plant"]["perturbations"]
    for name, value in forces.items():
        if value is True and not is_earth(dynamics):
            accepted = "it needs dynamics.model gravity, with the Earth's mu"
            raise refusal(f"plant.perturbations.{name}", value, accepted)
