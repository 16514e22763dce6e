"""The bodies and points that constraints are attached to."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.model import collocation
from rit_cbf.model.arrays import Array, norms
from rit_cbf.model.dynamics import Dynamics, free_acceleration, velocity_lipschitz


@dataclass(frozen=True, eq=False)
class AnchorSamples:
    """Anchors at N times, with bounds that hold between the times too.

    Attributes:
        states: (N, bodies, 6).
        accelerations: (N, bodies, 3).
        free: whether the anchors move by the mission's dynamics; otherwise they stand still.
        step: the longest gap between two of the times (s).
        speed, acceleration, jerk: bounds on the first three derivatives of position.
        resolution: a bound on the error of each position (m).
        in_region: whether the anchors stay where the dynamics' bounds hold.
    """

    states: Array
    accelerations: Array
    free: bool = False
    step: float = 0.0
    speed: float = 0.0
    acceleration: float = 0.0
    jerk: float = 0.0
    resolution: float = 0.0
    in_region: bool = True


class Anchor(Protocol):
    """One or more bodies whose motion is known. Times are seconds of mission time."""

    def states(self, times: Array) -> Array:
        """Inertial states, (N, bodies, 6)."""

    def sample(self, times: Array) -> AnchorSamples:
        """States at increasing times, with bounds on the motion."""


class FixedPoints:
    """Points at rest in the inertial frame."""

    def __init__(self, positions: ArrayLike) -> None:
        points = np.array(positions, dtype=float).reshape(-1, 3)
        self._states = np.concatenate((points, np.zeros_like(points)), axis=1)

    def states(self, times: Array) -> Array:
        """The points, with no velocity."""
        return np.broadcast_to(self._states, (len(times), *self._states.shape))

    def sample(self, times: Array) -> AnchorSamples:
        """The points, with no motion."""
        states = self.states(times)
        return AnchorSamples(states, states[..., 3:])


class Ephemeris:
    """Bodies in free motion from their states at time zero, integrated as far as is asked.

    Each body is by definition the exact solution from the start of each segment, so errors do not
    add up. The result at a time does not depend on what was asked before.
    """

    def __init__(self, dynamics: Dynamics, states: ArrayLike) -> None:
        """Take one state (6,) or several (bodies, 6)."""
        self.dynamics = dynamics
        self.initial_states = np.array(states, dtype=float).reshape(-1, 6)
        if not np.isfinite(self.initial_states).all():
            raise ValueError("an orbit's state must be finite")
        self._span = min(collocation.longest_segment(dynamics), 1e5)
        self._segments: list[collocation.Segment] = []
        self._errors: list[float] = []

    def states(self, times: Array) -> Array:
        """Inertial states, (N, bodies, 6)."""
        index = np.maximum(times // self._span, 0.0).astype(int)
        fraction = times / self._span - index
        self._extend(int(index.max()))
        weights = collocation.dense_weights(fraction)
        states = np.empty((len(times), *self.initial_states.shape))
        edges = [0, *(np.flatnonzero(np.diff(index)) + 1).tolist(), len(times)]
        for first, last in pairwise(edges):
            states[first:last] = self._segments[index[first]].evaluate(weights[:, first:last])
        return states

    def sample(self, times: Array) -> AnchorSamples:
        """States at increasing times, with bounds on the motion."""
        states = self.states(times)
        step = float(np.diff(times).max()) if len(times) > 1 else 0.0
        field, gradient = (*self.dynamics.region_bounds, 0.0)[:2]
        damping = velocity_lipschitz(self.dynamics)
        speed = float(norms(states[..., 3:]).max()) + 0.5 * step * field
        speed = speed / (1.0 - 0.5 * step * damping) if step * damping < 2.0 else math.inf
        acceleration = field + damping * speed
        paths = states[..., :3] if len(times) > 1 else np.repeat(states[..., :3], 2, axis=0)
        in_region = self._in_region(paths.transpose(1, 0, 2), acceleration * step**2 / 8.0)
        first, last = (max(int(time // self._span), 0) for time in (times[0], times[-1]))
        resolution = collocation.ROUNDING * float(np.abs(states).max())
        return AnchorSamples(
            states,
            free_acceleration(self.dynamics, states),
            free=True,
            step=step,
            speed=speed,
            acceleration=acceleration,
            jerk=gradient * speed + damping * acceleration,
            resolution=resolution + max(self._errors[first : last + 1]),
            in_region=in_region,
        )

    def _in_region(self, paths: Array, sag: float) -> bool:
        """Test one polyline that runs to and fro along all paths; if that fails, each half."""
        joined = paths.copy()
        joined[1::2] = paths[1::2, ::-1]
        field = self.dynamics.local_bounds(joined.reshape(-1, 3), sag, 0)[0]
        if field <= self.dynamics.region_bounds[0]:
            return True
        return len(paths) > 1 and all(self._in_region(p, sag) for p in np.array_split(paths, 2))

    def _extend(self, index: int) -> None:
        while len(self._segments) <= index:
            start = self._segments[-1].end() if self._segments else self.initial_states
            segment = collocation.solve(self.dynamics, start, None, self._span)
            self._segments.append(segment)
            field = self.dynamics.region_bounds[0]
            damping = velocity_lipschitz(self.dynamics)
            speed = float(norms(start[:, 3:]).max()) + field * self._span
            speed /= 1.0 - damping * self._span
            defect = collocation.defect(
                self.dynamics.region_bounds, damping, speed, 0.0, self._span, segment.residual
            )
            # Once for the segment, and once for the joint with the next.
            self._errors.append(defect * self._span * max(self._span, 2.0))
