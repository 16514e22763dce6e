"""A run, made ready to be drawn."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orbit_sim.propagation.tumbling import true_tumble
from rit_cbf.model.arrays import Array, Flags
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Scenario, parse_scenario
from rit_cbf_recording.report.charts import PALETTE
from rit_cbf_recording.report.real_bodies import about_real_bodies, turned
from rit_cbf_recording.report.scene import Scene, build_scene, clearance
from rit_cbf_recording.run_folder import Run, RunFolderError, layout, tables

MOST_CONSTRAINTS = 24
"""How many constraints are drawn: the nearest. The table lists them all."""

_SHORT_NAMES = {"timers.measurement_interval": "T_M = {} s"}
_LONGEST_LABEL = 48


@dataclass(frozen=True, eq=False)
class Flight:
    """A run among those of one report. Its samples are in the order of time.

    Attributes:
        label: what tells it from the others; empty if there are none.
        names: the constraints that the report draws.
        in_body: whether it is seen in the axes of a turning target.
    """

    run: Run
    scenario: Scenario
    label: str
    colour: str
    names: tuple[str, ...]
    in_body: bool = False

    def column(self, name: str) -> Any:
        """A column of the trajectory."""
        return self.run.trajectory[name][self._order]

    @cached_property
    def times(self) -> Array:
        """The time of each sample (s)."""
        times: Array = self.column("t")
        return times

    @property
    def execution_times(self) -> Array:
        """When each sample's decision, and so its proof, takes effect (s)."""
        return self.times + seconds(self.scenario.timers.input_delay)

    @cached_property
    def truth(self) -> Array:
        """The true inertial states (N, 6); NaN where they are not known."""
        return np.column_stack([self.column(name) for name in tables.STATE])

    @cached_property
    def estimate(self) -> Array:
        """The estimated inertial states (N, 6); NaN before the first fix.

        A relative estimate is placed about the real target, so that its error is the true one.
        """
        states = np.column_stack([self.column(name) for name in tables.ESTIMATE])
        if not (self.scenario.settings.station.relative and len(states)):
            return states
        if self.has_truth and not (self.scene.target_known or TARGET in self.run.bodies):
            return np.full_like(states, np.nan)
        placed: Array = states + self.scene.target.states(self.times)[:, 0]
        return placed

    @cached_property
    def radii(self) -> Array:
        """The tube's position and velocity bounds (N, 2)."""
        return np.column_stack((self.column("rho_r"), self.column("rho_v")))

    @cached_property
    def assured(self) -> Flags:
        """At which samples the margins are an escape's, and so bound kappa and not h."""
        if "assured" not in self.run.trajectory:
            return np.zeros(len(self.times), dtype=bool)
        flags: Flags = self.column("assured") > 0.0
        return flags

    @property
    def has_truth(self) -> bool:
        """Whether any true state is known."""
        return bool(np.isfinite(self.truth).any())

    @property
    def path(self) -> Array:
        """The best states that there are: the truth, or else the estimate."""
        return self.truth if self.has_truth else self.estimate

    @property
    def impulsive(self) -> bool:
        """Whether commands are impulses."""
        return self.scenario.settings.actuator.impulsive

    @cached_property
    def commands(self) -> Array:
        """Each command's vector (M, 3)."""
        return np.column_stack([self.run.commands[name] for name in ("ux", "uy", "uz")])

    @cached_property
    def scene(self) -> Scene:
        """The target and the constraints, where they really were."""
        settings = self.scenario.settings
        scene = about_real_bodies(build_scene(settings, self.names), settings, self.run)
        return turned(scene, true_tumble(self.scenario), in_body=self.in_body)

    def sample_at(self, times: Any) -> Any:
        """The index of the first sample at or after each time, or of the last sample."""
        return np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)

    def tint(self, alone: str) -> str:
        """The colour of a mark: the run's among others, and else the mark's own."""
        return self.colour if self.label else alone

    def named(self, alone: str) -> str:
        """The legend's name for a mark: the run's among others, and else the mark's own."""
        return self.label or alone

    @cached_property
    def _order(self) -> Any:
        """A clock that jumped back leaves samples out of order."""
        times = self.run.trajectory["t"]
        return slice(None) if (np.diff(times) >= 0.0).all() else np.argsort(times, kind="stable")


def scenario_of(run: Run) -> Scenario:
    """A run's scenario, with the user's code barred."""
    source = str(run.folder / layout.SCENARIO)
    return parse_scenario(run.scenario_text, source=source, plugins=False, check_start=False)


def flights_of(
    runs: Sequence[Run], scenarios: Sequence[Scenario], sources: Sequence[str]
) -> list[Flight]:
    """The flights of one report. `sources` name the runs that no setting tells apart."""
    for run in runs:
        _require_columns(run)
    names = _nearest(runs)
    labels = _labels(scenarios, sources) if len(runs) > 1 else [""]
    return [Flight(*each, names) for each in zip(runs, scenarios, labels, PALETTE, strict=False)]


def _require_columns(run: Run) -> None:
    for name, table, columns in (
        (layout.TRAJECTORY, run.trajectory, tables.trajectory_columns(())),
        (layout.COMMANDS, run.commands, tables.COMMAND_COLUMNS),
    ):
        for missing in (column for column in columns if column not in table):
            raise RunFolderError(f"{run.folder / name} has no column {missing}")
        if not (np.abs(table["t"]) < 1e10).all():
            raise RunFolderError(f"{run.folder / name} has a t that is not a mission time")


def _nearest(runs: Sequence[Run]) -> tuple[str, ...]:
    least: dict[str, float] = {}
    for run in runs:
        for name, entry in run.summary["margins"].items():
            least[name] = min(least.get(name, np.inf), clearance(entry))
    chosen = set(sorted(least, key=least.__getitem__)[:MOST_CONSTRAINTS])
    return tuple(name for name in least if name in chosen)


def _labels(scenarios: Sequence[Scenario], sources: Sequence[str]) -> list[str]:
    """The settings that differ, if those are few."""
    settings = [dict(_flattened(scenario.document)) for scenario in scenarios]
    keys = [
        key for key in settings[0] if any(each.get(key) != settings[0][key] for each in settings)
    ]
    labels = [
        ", ".join(_SHORT_NAMES.get(key, f"{key} = {{}}").format(each.get(key)) for key in keys[:3])
        for each in settings
    ]
    if len(keys) > 3 or len(set(labels)) < len(labels) or max(map(len, labels)) > _LONGEST_LABEL:
        labels = [name if len(name) <= _LONGEST_LABEL else f"…{name[-40:]}" for name in sources]
    counts = Counter(labels)
    return [f"{text} ({n})" if counts[text] > 1 else text for n, text in enumerate(labels, 1)]


def _flattened(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in node.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, bool) or value is None:
            yield prefix + key, str(value).lower()
        else:
            yield prefix + key, f"{value:.10g}" if isinstance(value, float) else str(value)
