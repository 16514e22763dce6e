"""A scenario with a `fleet`, as one scenario for each spacecraft (docs/fleets.md)."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, get_args

import numpy as np

from rit_cbf.monitor.separation import SEPARATION, Separation, fleet_frame
from rit_cbf.observer.bodies import as_tracked
from rit_cbf.scenario.errors import ScenarioError, listed, naming, refusal, suggestion
from rit_cbf.scenario.files.yaml_reader import read_yaml
from rit_cbf.scenario.loading import read_document
from rit_cbf.scenario.model import Scenario
from rit_cbf.scenario.overrides import apply_overrides
from rit_cbf.scenario.resolution import resolve
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.fleet import MOST_MEMBERS, NAME, LinkKeys, MemberKeys
from rit_cbf.scenario.schema.section import says_none
from rit_cbf.scenario.schema.values import Integer, Text, is_list
from rit_cbf.scenario.tracking import surveyed
from rit_cbf.verifier.brake.rest_frame import RestFrame

_OF_THE_FLEET = "format_version", "fleet", "separation", "member"
_SHARED = (
    "duration",
    "epoch",
    "target",
    "tracking",
    "timers.sample_period",
    "station.relative",
    "plant.perturbations",
    "plant.bodies",
    "plant.link",
)
"""What gives the fleet one clock, one frame and one world."""
_TITLE = get_args(Text)[1]
_OWN_DYNAMICS = {"disturbance_bound", "disturbance_gradient"}
_RESERVED = {"bag", "con", "prn", "aux", "nul"} | {
    f"{port}{number}" for port in ("com", "lpt") for number in range(10)
}
"""Folders that a run, or Windows, has a use for."""


@dataclass(frozen=True, eq=False)
class Fleet:
    """Several spacecraft. Get one from `load_fleet` or `parse_fleet`.

    Attributes:
        members: each one's own scenario, by name. Its controller negotiates with the others'.
    """

    name: str
    seed: int
    separation: float
    members: Mapping[str, Scenario]

    @property
    def first(self) -> Scenario:
        """Any member, for what they all share."""
        return next(iter(self.members.values()))

    @property
    def link(self) -> LinkKeys:
        """What the plant does to their messages."""
        return self.first.settings.plant.link or LinkKeys()


def is_fleet(name_or_path: str | os.PathLike[str], overrides: Mapping[str, object]) -> bool:
    """Whether this bundled name or file has a `fleet`."""
    written, _ = _overridden(name_or_path, overrides)
    return isinstance(written, Mapping) and bool(written.get("fleet"))


def load_fleet(
    name_or_path: str | os.PathLike[str], overrides: Mapping[str, object] | None = None
) -> Fleet:
    """Read a bundled fleet or a YAML file. Raises `ScenarioError`."""
    written, folders = _overridden(name_or_path, overrides or {})
    with naming(source := os.fspath(name_or_path)):
        return _fleet(written, folders, source)


def parse_fleet(text: str, overrides: Mapping[str, object] | None = None) -> Fleet:
    """Read a fleet from YAML text that names no file. Raises `ScenarioError`."""
    with naming("fleet"):
        return _fleet(apply_overrides(read_yaml(text), overrides or {}), (), "fleet")


def _overridden(
    name_or_path: str | os.PathLike[str], overrides: Mapping[str, object]
) -> tuple[Any, list[Path]]:
    written, folders = read_document(name_or_path, overrides)
    with naming(os.fspath(name_or_path)):
        return apply_overrides(written, overrides), folders


def _fleet(written: Any, folders: Sequence[Path], source: str) -> Fleet:
    entries = written.get("fleet") if isinstance(written, Mapping) else None
    if not (is_list(entries) and 2 <= len(entries or ()) <= MOST_MEMBERS):
        raise refusal("fleet", entries, f"give a list of 2 to {MOST_MEMBERS} spacecraft")
    if says_none(written.get("separation")):
        raise ScenarioError("separation is missing; it is the least distance between any two")
    with naming("seed"):
        seed = Integer(0, 2**63 - 1).read(written.get("seed", 0))
    with naming("name"):
        title = _TITLE.read(written.get("name", "fleet"))
    common = {
        name: value for name, value in written.items() if name != "fleet" and value is not None
    }
    common, alone = _merged({"guidance": {"law": "keep_right"}}, common), {}
    for index, (name, entry) in enumerate(_named(written["fleet"])):
        own_seed = int(np.random.default_rng([seed, index]).integers(2**31))
        with naming(f"fleet.{name}"):
            settings = resolve(_merged(common | {"seed": own_seed}, entry), folders, of_fleet=True)
            if settings.target_attitude is not None:
                raise ScenarioError("target.attitude: a fleet's target cannot turn; leave it out")
            if not settings.constraints:
                raise ScenarioError("constraints: a spacecraft of a fleet needs at least one")
            alone[name] = surveyed(Scenario(settings, f"{source}: fleet.{name}"))
    separation = next(iter(alone.values())).settings.separation
    assert separation is not None
    _require_one_world(alone)
    starts = {name: _start(each) for name, each in alone.items()}
    for (name, here), (other, there) in combinations(starts.items(), 2):
        if (distance := math.dist(here, there)) <= separation:
            raise ScenarioError(
                f"fleet: {name} and {other} start {distance:.6g} m apart, and separation is "
                f"{separation:.6g} m; start them further apart than that"
            )
    places = [{"name": name, "position": position} for name, position in starts.items()]
    members = {}
    for name, each in alone.items():
        member = {"name": name, "separation": separation, "starts": places}
        keys = MemberKeys.model_validate(member)
        settings = each.settings.model_copy(update={"separation": None, "member": keys})
        members[name] = scenario = Scenario(settings, each.source).validated()
        with naming(scenario.source):
            _require_a_brake(scenario)
    fleet = Fleet(title, seed, separation, members)
    for index, silence in enumerate(fleet.link.silences):
        if silence.name not in members:
            accepted = f"{suggestion(silence.name, members)}give one of {listed(members)}"
            raise refusal(f"plant.link.silences.{index}.name", silence.name, accepted)
    return fleet


def _named(entries: Sequence[Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    seen: set[str] = set()
    for index, entry in enumerate(entries):
        if not isinstance(entry, Mapping) or "name" not in entry:
            raise refusal(f"fleet.{index}", entry, "give a name, and the sections that differ")
        key = f"fleet.{index}.name"
        try:
            name = NAME.read(entry["name"])
        except ValueError as error:
            raise refusal(key, entry["name"], str(error)) from None
        if name.lower() in _RESERVED:
            raise refusal(key, name, "no spacecraft's folder can have that name; give another")
        if name.lower() in seen:
            raise refusal(key, name, "another has that name, in some case; give each its own")
        seen.add(name.lower())
        for each in (each for each in _OF_THE_FLEET if each in entry):
            raise ScenarioError(f"fleet.{name}.{each} is for the whole fleet; leave it out here")
        yield name, entry


def _merged(common: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A section's keys are replaced one by one. An orbit has one form, so it goes as a whole."""
    merged = dict(common)
    for name, value in own.items():
        both = isinstance(value, Mapping) and isinstance(common.get(name), Mapping)
        whole = name in ("chaser", "target") or not both
        merged[name] = value if whole else {**common[name], **value}
    return merged


def _require_one_world(members: Mapping[str, Scenario]) -> None:
    (first_name, first), *others = members.items()
    shared = *_SHARED, *(f"dynamics.{k}" for k, _ in first.settings.dynamics)
    for name, scenario in others:
        for path in (each for each in shared if each.rpartition(".")[2] not in _OWN_DYNAMICS):
            if _value(scenario.settings, path) != _value(first.settings, path):
                raise ScenarioError(
                    f"fleet.{name}.{path} differs from that of {first_name}; the whole fleet "
                    "shares it, so give it once"
                )
        fitted = first.settings.dynamics.drag
        if fitted or scenario.dynamics.region_bounds != first.dynamics.region_bounds:
            raise ScenarioError(
                "dynamics: this model is fitted to each spacecraft's start, so they would not "
                "agree on the target's path; give a fleet gravity with no force but J2"
            )


def _value(settings: Settings, path: str) -> object:
    value: object = settings
    for name in path.split("."):
        value = getattr(value, name)
    return value


def _start(scenario: Scenario) -> list[float]:
    mission = scenario.mission
    target = mission.target.sample(np.zeros(1))
    offset = scenario.initial_state[:3] - target.states[0, 0, :3]
    position: list[float] = (fleet_frame(mission).sample(target).axes[0] @ offset).tolist()
    return position


def _require_a_brake(scenario: Scenario) -> None:
    """No other escape takes a new plane within a sample."""
    mission, membership = scenario.mission, scenario.membership
    assert membership is not None
    if SEPARATION in mission.constraint_names:
        raise refusal("a constraint's name", SEPARATION, "a fleet needs that name; give another")
    planes = Separation(membership, mission, 0, restarted=False).constraint(mission)
    whole = as_tracked(replace(mission, constraints=(*mission.constraints, planes)))
    try:
        if mission.escape == "off" or not mission.brake:
            raise ValueError("filter.escape or filter.brake is off")
        if not mission.actuator.impulsive and mission.actuator.limit == math.inf:
            raise ValueError("the thrust has no limit")
        RestFrame(whole, 0, mission.timers.sample_period)
    except ValueError as error:
        raise ScenarioError(
            f"a fleet's escape is a brake, and none applies here: {error}. It needs thrust with a "
            "limit, and constraints that stand still in the axes of the goals"
        ) from None
