"""Which runs a campaign holds. A run's number alone fixes all that it flies."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rit_cbf.scenario import Scenario, ScenarioError, flag_overrides, load_scenario
from rit_cbf.scenario.errors import shown
from rit_cbf.scenario.files.yaml_reader import read_yaml
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.versions import versions

MOST_POINTS = 1000
_FLAGS = "measurement_interval", "disturbance", "guidance", "tube"

Sweeps = dict[str, list[Any]]
"""The values of each swept key."""


@dataclass(frozen=True)
class Point:
    """One combination of the swept values."""

    values: Mapping[str, str]
    scenario: Scenario


@dataclass(frozen=True)
class Job:
    """One run, as it is sent to a worker. With `keep`, the files of its run folder come back."""

    run: int
    point: int
    scenario: Scenario
    seed: int
    disturbance: str
    disperse: bool
    keep: bool


@dataclass(frozen=True)
class Plan:
    """Each of `seeds` seeds is flown at every point, so a campaign cut short covers all points.

    Attributes:
        mixed: the seeds alternate between random and adversarial errors.
    """

    points: tuple[Point, ...]
    seeds: int
    mixed: bool = False
    disperse: bool = True
    keep: bool = False

    @property
    def runs(self) -> int:
        """How many runs there are in all."""
        return self.seeds * len(self.points)

    def job(self, run: int) -> Job:
        """The run with this number."""
        repeat, point = divmod(run, len(self.points))
        scenario = self.points[point].scenario
        disturbance = ("random", "adversarial")[repeat % 2] if self.mixed else scenario.disturbance
        seed = scenario.seed + repeat
        return Job(run, point, scenario, seed, disturbance, self.disperse, self.keep)

    def settings(self) -> dict[str, Any]:
        """All that the rows depend on, which must not change when a campaign is resumed."""
        first = self.points[0].scenario
        digest = hashlib.sha256()
        for point in self.points:
            digest.update(json.dumps(point.scenario.document, default=str).encode())
        return {
            "scenario": first.name,
            "first_seed": first.seed,
            "disturbance": "mixed" if self.mixed else first.disturbance,
            "dispersed": self.disperse,
            "sweep": [dict(point.values) for point in self.points],
            "versions": versions(),
            "scenario_content": digest.hexdigest(),
        }


def parse_sweeps(assignments: Sequence[str]) -> Sweeps:
    """Read each KEY=A,B,C. The values are YAML, and KEY may also be the name of a flag."""
    sweeps: Sweeps = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        try:
            values = read_yaml(f"[{text}]")
        except ScenarioError as error:
            raise InputError(f"--sweep {shown(assignment)}: {error}") from None
        if not (key and values and isinstance(values, list)):
            raise InputError(
                f"--sweep {shown(assignment)}: give KEY=A,B,C, as in measurement_interval=60,120"
            )
        if (flag := key.replace("-", "_")) in _FLAGS:
            stand_in: dict[str, Any] = {flag: "any"}
            (key,) = flag_overrides(**stand_in)
        if key == "seed":
            raise InputError("--sweep seed: a campaign varies the seed; give --seed and --runs")
        if key in sweeps:
            raise InputError(f"--sweep names {key} twice; give all its values at once")
        if len(set(map(_label, values))) < len(values):
            raise InputError(f"--sweep {shown(assignment)} repeats a value; give each once")
        sweeps[key] = list(values)
    return sweeps


def sweep_points(name: str, overrides: Mapping[str, object], sweeps: Sweeps) -> tuple[Point, ...]:
    """Every combination of the swept values, each validated before anything is flown."""
    for key in sorted(sweeps.keys() & overrides.keys()):
        raise InputError(f"{key} is both swept and set; leave one of them out")
    if (count := math.prod(map(len, sweeps.values()))) > MOST_POINTS:
        raise InputError(f"the sweeps make {count} combinations; give at most {MOST_POINTS}")
    points = []
    for combination in itertools.product(*sweeps.values()):
        values = dict(zip(sweeps, combination, strict=True))
        labels = {key: _label(value) for key, value in values.items()}
        try:
            scenario = load_scenario(name, {**overrides, **values})
        except ScenarioError as error:
            raise ScenarioError(f"with {describe(labels)}: {error}" if labels else error) from None
        points.append(Point(labels, replace(scenario)))  # The copy holds no cached mission.
    return tuple(points)


def describe(values: Mapping[str, str]) -> str:
    """A point of the sweep in words."""
    return ", ".join(f"{key}={value}" for key, value in values.items())


def _label(value: object) -> str:
    if value is None:
        return "none"
    return " ".join(value.split()) if isinstance(value, str) else json.dumps(value, default=str)
