"""Where within its bound each error falls. Every vector here has a length of at most one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from orbit_sim.propagation.motion import State, Vector
from rit_cbf.model.arrays import Array, unit

_DISTURBANCE, _THRUSTER, _MEASUREMENT, SCHEDULE, ADVERSARY, _TRACKING, _TIMING = range(7)
_MISSED_FIXES, _MISSED_BURNS, VEHICLE = 7, 8, 9
_MISS_RATE = 0.25
"""The share of the fixes and commands that may be missed which random errors drop."""
_ZERO = 0.0, 0.0, 0.0


def stream(seed: int, purpose: int) -> np.random.Generator:
    """Random numbers for one purpose, so that drawing more of one kind changes no other."""
    return np.random.default_rng([seed, purpose])


@dataclass(frozen=True)
class Fix:
    """A measurement before it has its errors. Times are in nanoseconds."""

    time: int
    truth: State
    bounds: tuple[float, float]
    next_time: int


class ErrorSource(Protocol):
    """Errors as shares of their bounds. `time` is the current sample (ns)."""

    def disturbance(self, time: int, state: State) -> Vector:
        """The disturbance over the sample that starts from `state`."""

    def thruster(self, time: int, state: State, bound: float) -> Vector:
        """The error of this sample's command. `state` includes an impulse as it was commanded."""

    def measurement(self, fix: Fix) -> tuple[Vector, Vector]:
        """What a fix adds to the true position and velocity."""

    def shaped(self, fix: Fix, root: Array) -> Array:
        """The s (6,) of a fix whose error is `root` s."""

    def body(self, time: int) -> tuple[Array, float]:
        """The direction (6,) of a body fix's error, and its share of the room that there is."""

    def timing(self, vector: Array) -> float:
        """How late this command is executed, from -1 to 1."""

    def drops_fix(self) -> bool:
        """Whether the fix just taken fails to come. It is asked only if that is allowed."""

    def drops_burn(self, time: int, vector: Array) -> bool:
        """The same for a command, and whether it fails to fire."""


class NoErrors:
    """Exact thrusters and fixes, and no push."""

    def disturbance(self, time: int, state: State) -> Vector:
        """Zero."""
        return _ZERO

    def thruster(self, time: int, state: State, bound: float) -> Vector:
        """Zero."""
        return _ZERO

    def measurement(self, fix: Fix) -> tuple[Vector, Vector]:
        """Zero, twice."""
        return _ZERO, _ZERO

    def shaped(self, fix: Fix, root: Array) -> Array:
        """Zero."""
        return np.zeros(6)

    def body(self, time: int) -> tuple[Array, float]:
        """Zero."""
        return np.zeros(6), 0.0

    def timing(self, vector: Array) -> float:
        """Zero."""
        return 0.0

    def drops_fix(self) -> bool:
        """Never."""
        return False

    def drops_burn(self, time: int, vector: Array) -> bool:
        """Never."""
        return False


class RandomErrors:
    """Uniform in each ball."""

    def __init__(self, seed: int) -> None:
        self._disturbances = ball_points(stream(seed, _DISTURBANCE))
        self._misses = ball_points(stream(seed, _THRUSTER))
        self._noise = ball_points(stream(seed, _MEASUREMENT))
        self._shapes, self._tracks = stream(seed, _MEASUREMENT), stream(seed, _TRACKING)
        self._delays = stream(seed, _TIMING)
        self._fixes, self._burns = stream(seed, _MISSED_FIXES), stream(seed, _MISSED_BURNS)

    def disturbance(self, time: int, state: State) -> Vector:
        """A new draw for each sample."""
        return next(self._disturbances)

    def thruster(self, time: int, state: State, bound: float) -> Vector:
        """A new draw for each command."""
        return next(self._misses)

    def measurement(self, fix: Fix) -> tuple[Vector, Vector]:
        """Two independent draws."""
        return next(self._noise), next(self._noise)

    def shaped(self, fix: Fix, root: Array) -> Array:
        """Uniform in the ellipsoid."""
        direction, radius = _in_six_dimensions(self._shapes)
        return radius * direction

    def body(self, time: int) -> tuple[Array, float]:
        """Any direction, and as far along it as a point of a ball lies."""
        return _in_six_dimensions(self._tracks)

    def timing(self, vector: Array) -> float:
        """A new draw for each command."""
        return self._delays.uniform(-1.0, 1.0)

    def drops_fix(self) -> bool:
        """A new draw for each fix."""
        return self._fixes.random() < _MISS_RATE

    def drops_burn(self, time: int, vector: Array) -> bool:
        """A new draw for each command."""
        return self._burns.random() < _MISS_RATE


def _in_six_dimensions(generator: np.random.Generator) -> tuple[Array, float]:
    """The direction and the radius of a point that is uniform in the unit ball."""
    return unit(generator.normal(size=6)), generator.uniform() ** (1.0 / 6.0)


def ball_points(generator: np.random.Generator) -> Iterator[Vector]:
    """Points that are uniform in the unit ball, without end."""
    return _BallPoints(generator)


class _BallPoints(Iterator[Vector]):
    """Unlike a generator function's, its state can be copied."""

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator
        self._drawn: list[list[float]] = []

    def __next__(self) -> Vector:
        while not self._drawn:
            points = self._generator.uniform(-1.0, 1.0, (512, 3))
            self._drawn = points[(points * points).sum(axis=1) < 1.0][::-1].tolist()
        x, y, z = self._drawn.pop()
        return x, y, z


def error_within(bound: float, share: Vector, added_to: State) -> Vector:
    """`share` of `bound`, shortened so that it is still within it when added and rounded."""
    size = max(bound - 4.0 * math.ulp(math.hypot(*added_to) + bound), 0.0)
    return size * share[0], size * share[1], size * share[2]
