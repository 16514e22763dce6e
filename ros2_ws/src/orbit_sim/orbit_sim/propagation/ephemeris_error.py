"""How far a real body is from the path that the model gives it."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from orbit_sim.propagation.arcs import Arcs
from orbit_sim.propagation.paths import FlownPath
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, block_norms, cross, norms, unit
from rit_cbf.model.dynamics import Dynamics

ROUNDING = 1e-11
"""Of a state's size: two integrations of one field may differ by this much, and mean the same."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """The real `states` (N, 6) of a body at `times` (s)."""

    times: Array
    states: Array
    _flown: dict[bytes, Array] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, path: FlownPath, start: float, end: float, stride: int) -> "Stretch":
        """A part of a path, at every `stride`th node."""
        times = path.grid(start, end, stride)
        return cls(times, path.states(times))

    def errors(self, dynamics: Dynamics, starts: list[Array]) -> list[Array]:
        """The model's path from each start, less the real one.

        Each is a set of states (4, segments, 6) whose hull holds it, between the times too.
        """
        apart = self._paths(dynamics, starts) - self.states[:, None]
        points = Arcs.between(apart[:-1], apart[1:], self.times[:-1], np.diff(self.times)).points
        return list(np.moveaxis(points, 2, 0))

    def band(self, dynamics: Dynamics, start: Array) -> Array:
        """From each time to the next: how far the radius and the frame's rate are from a path's."""
        return off_band(self.times, self._paths(dynamics, [start])[:, 0], self.states)

    def fitted(self, dynamics: Dynamics) -> Array:
        """The start whose path under the model is nearest to this stretch, by least squares."""
        start, elapsed = self.states[0], self.times - self.times[0]
        nudges = np.repeat([1.0, 1.0 / elapsed[-1]], 3)
        starts = start + np.vstack((np.zeros(6), np.diag(nudges)))
        positions = Ephemeris(dynamics, starts, dates=self.times[0]).states(elapsed)[..., :3]
        levers = (positions[:, 1:] - positions[:, :1]).swapaxes(1, 2).reshape(-1, 6)
        misses = (self.states[:, :3] - positions[:, 0]).ravel()
        if not (np.isfinite(levers).all() and np.isfinite(misses).all()):
            return np.asarray(start)
        return np.asarray(start + nudges * np.linalg.lstsq(levers, misses, rcond=None)[0])

    def _paths(self, dynamics: Dynamics, starts: list[Array]) -> Array:
        """The model's states (N, starts, 6). A stretch has one model, and flies each start once."""
        if new := [each for each in starts if each.tobytes() not in self._flown]:
            paths = Ephemeris(dynamics, new, dates=self.times[0]).states(self.times - self.times[0])
            self._flown.update((each.tobytes(), paths[:, index]) for index, each in enumerate(new))
        return np.stack([self._flown[each.tobytes()] for each in starts], axis=1)


def off_band(times: Array, path: Array, real: Array) -> Array:
    """From each time to the next: how far two paths differ in radius and in their frames' rate."""
    radii = np.abs(norms(path[:, :3]) - norms(real[:, :3]))
    # Two times may lie so close that rounding alone would make a rate.
    turns = np.maximum(norms(_unexplained(path, real)) - ROUNDING, 0.0)
    return np.column_stack((np.maximum(radii[:-1], radii[1:]), turns / np.diff(times)))


def _turns(states: Array) -> Array:
    """The rotation vector of the orbit frame from each state to the next, in its own axes."""
    radial, normal = unit(states[:, :3]), unit(cross(states[:, :3], states[:, 3:]))
    axes = np.stack((radial, cross(normal, radial), normal), axis=1)
    return np.asarray(Rotation.from_matrix(axes[:-1] @ axes[1:].swapaxes(1, 2)).as_rotvec())


def _unexplained(path: Array, real: Array) -> Array:
    """How much more a real frame turns than a path's, slowed by twice its share of more radius."""
    higher, turns = norms(real[:, :3]) / norms(path[:, :3]) - 1.0, _turns(path)
    turns[:, 2] *= 1.0 - higher[:-1] - higher[1:]
    return np.asarray(_turns(real) - turns)


def largest(points: Array) -> Array:
    """The greatest distance and speed, (2,), in such a hull."""
    sizes: Array = block_norms(points).max(axis=(0, 1))
    return sizes


def room(points: Array, moves: Array, limits: Array) -> float:
    """The largest s for which `points` + s `moves` stays within both limits; `points` does."""
    start, step = points.reshape(-1, 2, 3), moves.reshape(-1, 2, 3)
    square, mixed = (step * step).sum(axis=2), (start * step).sum(axis=2)
    spare = np.maximum(limits**2 - (start * start).sum(axis=2), 0.0)
    moving = square > 0.0
    roots = (np.sqrt(mixed**2 + square * spare) - mixed)[moving] / square[moving]
    return float(roots.min()) if len(roots) else 0.0
