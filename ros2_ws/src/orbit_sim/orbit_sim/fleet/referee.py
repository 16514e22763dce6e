"""The least distance between any two true spacecraft, between samples too."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from orbit_sim.propagation.arcs import Arcs
from orbit_sim.propagation.motion import State
from orbit_sim.referee.closest_approach import ClosestApproach
from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.arrays import Array

_CHUNK = 64
Path = list[tuple[float, State]]


class Closest(NamedTuple):
    """The two that came nearest, their distance (m), and when that was (s)."""

    pair: tuple[str, str]
    distance: float
    time: float


class PairReferee:
    """Each pair's offset must keep out of a sphere, and is judged as any constraint is."""

    def __init__(self, starts: Mapping[str, Array], separation: float) -> None:
        self._names, self._separation = list(starts), separation
        self._paths: list[Path] = [[(0.0, state.tolist())] for state in starts.values()]
        self._first, self._second = np.triu_indices(len(starts), 1)
        # With one name, only the pair that is the closest of all is searched to the end.
        spheres = KeepOut.spheres(np.full(len(self._first), separation))
        self._search = ClosestApproach(Constraint(("pair",) * len(self._first), spheres))

    def follow(self, paths: Sequence[Path]) -> None:
        """Take each one's further substeps. All end at the same time."""
        for known, path in zip(self._paths, paths, strict=True):
            known += path
        if len(self._paths[0]) > _CHUNK:
            self._judge()

    def positions(self) -> Array:
        """The newest, (N, 3)."""
        return np.array([path[-1][1][:3] for path in self._paths])

    def closest(self) -> Closest:
        """So far."""
        self._judge()
        row = int(self._search.violations.argmax())
        pair = self._names[self._first[row]], self._names[self._second[row]]
        distance = self._separation - self._search.violations.item(row)
        return Closest(pair, distance, self._search.times.item(row))

    def _judge(self) -> None:
        """Each has substeps of its own, so all are cut at the times of all."""
        times = np.unique([time for path in self._paths for time, _ in path])
        states = np.stack([_at(path, times) for path in self._paths], axis=1)
        offsets = states[:, self._second] - states[:, self._first]
        if len(times) == 1:  # Nothing has moved since.
            times, offsets = times.repeat(2), offsets.repeat(2, axis=0)
        self._search.search(Arcs.between(offsets[:-1], offsets[1:], times[:-1], np.diff(times)))
        self._paths = [path[-1:] for path in self._paths]


def _at(path: Path, times: Array) -> Array:
    own, states = np.array([time for time, _ in path]), np.array([state for _, state in path])
    if len(own) == len(times):
        return states
    curve = CubicHermiteSpline(own, states[:, :3], states[:, 3:])
    return np.hstack((curve(times), curve(times, 1)))
