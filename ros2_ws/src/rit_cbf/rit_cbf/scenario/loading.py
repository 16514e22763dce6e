"""Finding a scenario, by bundled name or by path, and reading it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rit_cbf.scenario.errors import ScenarioError, listed, naming, suggestion
from rit_cbf.scenario.files.text import read_text
from rit_cbf.scenario.files.yaml_reader import read_yaml
from rit_cbf.scenario.model import Scenario
from rit_cbf.scenario.overrides import apply_overrides
from rit_cbf.scenario.resolution import resolve
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.tracking import without_derived, without_stale

_BUNDLED = Path(__file__).parent.parent / "scenarios"


def bundled_names() -> tuple[str, ...]:
    """The names of the scenarios that come with the package."""
    return tuple(sorted(path.stem for path in _BUNDLED.glob("*.yaml")))


def bundled_fleets() -> tuple[str, ...]:
    """The names of the fleets that come with the package."""
    return tuple(sorted(path.stem for path in _BUNDLED.glob("fleets/*.yaml")))


def scenario_path(name_or_path: str | os.PathLike[str]) -> Path:
    """The file of a bundled name, or else the path itself, which must exist."""
    if name_or_path in bundled_names():
        return _BUNDLED / f"{name_or_path}.yaml"
    if name_or_path in bundled_fleets():
        return _BUNDLED / "fleets" / f"{name_or_path}.yaml"
    path = Path(os.path.expanduser(name_or_path))  # noqa: PTH111 (Path's raises for ~nobody)
    if not os.path.exists(path):  # noqa: PTH110 (Path's raises for a name that is too long)
        names = *bundled_names(), *bundled_fleets()
        raise ScenarioError(
            f"{name_or_path}: no such file or bundled scenario; "
            f"{suggestion(path.stem, names)}"
            f"the bundled ones are {listed(names)}"
        )
    return path


def load_scenario(
    name_or_path: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    *,
    plugins: bool = True,
    check_start: bool = True,
) -> Scenario:
    """Read a bundled scenario or a YAML file. The other arguments are those of `parse_scenario`."""
    written, folders = read_document(name_or_path, overrides or {})
    with naming(source := os.fspath(name_or_path)):
        settings = _resolved(written, overrides, folders)
        if settings.member:
            raise ScenarioError("it is one spacecraft of a fleet; give the fleet's own scenario")
    return Scenario(settings, source, plugins).validated(check_start)


def read_document(
    name_or_path: str | os.PathLike[str], overrides: Mapping[str, object]
) -> tuple[Any, list[Path]]:
    """What the file says, and the folders of the files that it and the overrides may name."""
    path = scenario_path(name_or_path)
    with naming(os.fspath(name_or_path)):
        written = read_yaml(read_text(path))
        if isinstance(written, dict):
            written.setdefault("name", path.stem)
        # A path typed on the command line may also start from the working folder.
        folders = [path.parent, Path()] if overrides else [path.parent]
        return written, folders


def parse_scenario(
    text: str,
    overrides: Mapping[str, object] | None = None,
    *,
    source: str = "scenario",
    plugins: bool = True,
    check_start: bool = True,
) -> Scenario:
    """Read a scenario from YAML text that names no file. Raises `ScenarioError`.

    Args:
        overrides: values by dotted key, such as `{"constraints.zone_1.radius": "2 km"}`.
        source: what messages call the text.
        plugins: False never runs the user's code that the scenario names. Whatever needs that
            code then raises `ScenarioError` when it is used.
        check_start: False lets a start that breaks a constraint through.
    """
    with naming(source):
        settings = _resolved(read_yaml(text), overrides, ())
    return Scenario(settings, source, plugins).validated(check_start)


def _resolved(
    written: Any, overrides: Mapping[str, object] | None, folders: Sequence[Path]
) -> Settings:
    """A stored scenario keeps its derived numbers, unless the overrides outdate them."""
    settings = resolve(apply_overrides(written, overrides or {}), folders)
    if not (overrides and any(each.derived for each in settings.tracking)):
        return settings
    try:
        return without_stale(settings, resolve(written, folders))
    except ScenarioError:  # Only the overrides make it whole.
        return without_derived(settings)
