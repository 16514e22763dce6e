"""The bodies and points that constraints are attached to."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.model import collocation
from rit_cbf.model.arrays import Array, cross, norms
from rit_cbf.model.dynamics import Dynamics, free_acceleration, model_of, velocity_lipschitz
from rit_cbf.model.forces.force import ORIGIN, Force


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
        defect: a bound on how far the curves fail to solve the model (m/s²).
        wander: a bound on the acceleration of a body that is nearly free, beyond the model's. If
            `accelerations` has that part too, it also bounds how much it can change.
        times: the N times (s). A constraint's frame is always given them.
        model: the one that they move by, which says what an orbit frame is about.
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
    defect: float = 0.0
    wander: float = 0.0
    times: Array | None = None
    model: Force | None = None

    @classmethod
    def of(cls, dynamics: Dynamics, states: Array, times: Array) -> "AnchorSamples":
        """Free bodies at these states (N, bodies, 6) and times (s), with no bounds between."""
        accelerations = free_acceleration(dynamics, states, times[:, None])
        return cls(states, accelerations, free=True, times=times, model=model_of(dynamics))

    @property
    def orbit(self) -> tuple[Array, Array]:
        """The first body's positions from the centre of its orbit, and its velocities, (N, 3).

        Where the model has no centre, the positions are zero.
        """
        centre = ORIGIN if self.model is None else self.model.centre
        positions, velocities = self.states[:, 0, :3], self.states[:, 0, 3:]
        return positions - (positions if centre is None else centre), velocities

    @property
    def orbiting(self) -> bool:
        """Whether the first body has an orbit frame at every time."""
        return bool(cross(*self.orbit).any(axis=1).all())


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
        return AnchorSamples(states, states[..., 3:], times=times)


class Ephemeris:
    """Bodies in free motion from their states at one time, integrated as far as is asked.

    Each body is by definition the exact solution from the start of each segment, so errors do not
    add up. The result at a time does not depend on what was asked before.
    """

    def __init__(
        self, dynamics: Dynamics, states: ArrayLike, start: float = 0.0, dates: Array | float = 0.0
    ) -> None:
        """Take one state (6,) or several (bodies, 6), for the time `start` (s).

        `dates` is the mission time (s) at this ephemeris's time zero, for all bodies or for each.
        """
        self.dynamics, self._start, self._dates = dynamics, start, dates
        self.initial_states = np.array(states, dtype=float).reshape(-1, 6)
        if not np.isfinite(self.initial_states).all():
            raise ValueError("an orbit's state must be finite")
        self._span = min(collocation.longest_segment(dynamics), 1e5)
        # Segment k covers the k-th span after the start. A negative one is integrated backwards.
        self._segments: dict[int, collocation.Segment] = {}
        self._defects: dict[int, float] = {}

    def states(self, times: Array) -> Array:
        """Inertial states, (N, bodies, 6)."""
        elapsed = times - self._start
        index = (elapsed // self._span).astype(int)
        fraction = elapsed / self._span - index
        weights = collocation.dense_weights(np.where(index < 0, 1.0 - fraction, fraction))
        edges = [0, *(np.flatnonzero(index[1:] != index[:-1]) + 1).tolist(), len(times)]
        segments = [self._segment(each) for each in index[edges[:-1]].tolist()]
        return collocation.evaluate_runs(segments, edges, weights)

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
        first, last = (int((time - self._start) // self._span) for time in (times[0], times[-1]))
        defect = max(self._defects.get(index, 0.0) for index in range(first, last + 1))
        resolution = collocation.ROUNDING * float(np.abs(states).max())
        return AnchorSamples(
            states,
            free_acceleration(self.dynamics, states, times[:, None] + self._dates),
            free=True,
            step=step,
            speed=speed,
            acceleration=acceleration,
            jerk=gradient * speed + damping * acceleration + model_of(self.dynamics).time_bounds[1],
            # Once for the segment, and once for the joint with the next.
            resolution=resolution + defect * self._span * max(self._span, 2.0),
            in_region=in_region,
            defect=defect,
            times=times,
            model=model_of(self.dynamics),
        )

    def _in_region(self, paths: Array, sag: float) -> bool:
        """Test one polyline that runs to and fro along all paths; if that fails, each half."""
        joined = paths.copy()
        joined[1::2] = paths[1::2, ::-1]
        field = self.dynamics.local_bounds(joined.reshape(-1, 3), sag, 0)[0]
        if field <= self.dynamics.region_bounds[0]:
            return True
        return len(paths) > 1 and all(self._in_region(p, sag) for p in np.array_split(paths, 2))

    def _segment(self, index: int) -> collocation.Segment:
        if index not in self._segments:
            way = 1 if index >= 0 else -1
            nearest = index
            while nearest not in (0, -1) and nearest - way not in self._segments:
                nearest -= way
            for each in range(nearest, index + way, way):
                start = self.initial_states if each in (0, -1) else self._segments[each - way].end()
                time = self._dates + self._start + (each + (way < 0)) * self._span
                self._segments[each] = collocation.solve(
                    self.dynamics, start, None, way * self._span, time
                )
                self._defects[each] = self._defect(self._segments[each])
        return self._segments[index]

    def _defect(self, segment: collocation.Segment) -> float:
        bounds, damping = self.dynamics.region_bounds, velocity_lipschitz(self.dynamics)
        speed = float(norms(segment.start[:, 3:]).max()) + bounds[0] * self._span
        speed /= 1.0 - damping * self._span
        return collocation.defect(
            bounds, damping, speed, 0.0, self._span, segment.residual, model_of(self.dynamics)
        )


def body_count(anchor: Anchor) -> int:
    """How many bodies it has. An ephemeris from a late fix is not flown back to find that out."""
    if isinstance(anchor, Ephemeris):
        return len(anchor.initial_states)
    return int(anchor.states(np.zeros(1)).shape[1])
