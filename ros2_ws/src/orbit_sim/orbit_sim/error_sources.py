"""Where within its bound each error falls. Every vector here has a length of at most one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from orbit_sim.motion import State, Vector

_DISTURBANCE, _THRUSTER, _MEASUREMENT, SCHEDULE, ADVERSARY = range(5)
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


class RandomErrors:
    """Uniform in each ball."""

    def __init__(self, seed: int) -> None:
        self._disturbances = ball_points(stream(seed, _DISTURBANCE))
        self._misses = ball_points(stream(seed, _THRUSTER))
        self._noise = ball_points(stream(seed, _MEASUREMENT))

    def disturbance(self, time: int, state: State) -> Vector:
        """A new draw for each sample."""
        return next(self._disturbances)

    def thruster(self, time: int, state: State, bound: float) -> Vector:
        """A new draw for each command."""
        return next(self._misses)

    def measurement(self, fix: Fix) -> tuple[Vector, Vector]:
        """Two independent draws."""
        return next(self._noise), next(self._noise)


def ball_points(generator: np.random.Generator) -> Iterator[Vector]:
    """Points that are uniform in the unit ball, without end."""
    while True:
        points = generator.uniform(-1.0, 1.0, (512, 3))
        yield from map(tuple, points[(points * points).sum(axis=1) < 1.0].tolist())


def error_within(bound: float, share: Vector, added_to: State) -> Vector:
    """`share` of `bound`, shortened so that it is still within it when added and rounded."""
    size = max(bound - 4.0 * math.ulp(math.hypot(*added_to) + bound), 0.0)
    return size * share[0], size * share[1], size * share[2]
