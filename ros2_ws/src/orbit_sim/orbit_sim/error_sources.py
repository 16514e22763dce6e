"""Where within its bound each error falls. Every vector here has a length of at most one."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from orbit_sim.motion import State, Vector
from rit_cbf.constraint import NearestConstraint
from rit_cbf.mission import Mission
from rit_cbf.scenario import Scenario
from rit_cbf.timers import seconds

_DISTURBANCE, _THRUSTER, _MEASUREMENT, SCHEDULE = range(4)


def stream(seed: int, purpose: int) -> np.random.Generator:
    """Random numbers for one purpose, so that drawing more of one kind changes no other."""
    return np.random.default_rng([seed, purpose])


class ErrorSource(Protocol):
    """Errors as shares of their bounds. `time` is the current sample (ns), `state` the truth."""

    def disturbance(self, time: int, state: State) -> Vector:
        """The disturbance over this sample."""

    def thruster(self, time: int, state: State) -> Vector:
        """The error of this sample's command."""

    def measurement(self, time: int, state: State) -> tuple[Vector, Vector]:
        """What a fix adds to the true position and velocity."""


def error_source(scenario: Scenario) -> ErrorSource:
    """The errors that the scenario asks for."""
    if scenario.disturbance == "adversarial":
        return AdversarialErrors(scenario.seed, scenario.mission)
    return RandomErrors(scenario.seed) if scenario.disturbance == "random" else NoErrors()


class NoErrors:
    """Exact thrusters and fixes, and no push."""

    def disturbance(self, time: int, state: State) -> Vector:
        """Zero."""
        return 0.0, 0.0, 0.0

    thruster = disturbance

    def measurement(self, time: int, state: State) -> tuple[Vector, Vector]:
        """Zero, twice."""
        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)


class RandomErrors:
    """Uniform in each ball."""

    def __init__(self, seed: int) -> None:
        self._disturbances = _ball_points(stream(seed, _DISTURBANCE))
        self._misses = _ball_points(stream(seed, _THRUSTER))
        self._noise = _ball_points(stream(seed, _MEASUREMENT))

    def disturbance(self, time: int, state: State) -> Vector:
        """A new draw for each sample."""
        return next(self._disturbances)

    def thruster(self, time: int, state: State) -> Vector:
        """A new draw for each command."""
        return next(self._misses)

    def measurement(self, time: int, state: State) -> tuple[Vector, Vector]:
        """Two independent draws."""
        return next(self._noise), next(self._noise)


def _ball_points(generator: np.random.Generator) -> Iterator[Vector]:
    while True:
        points = generator.uniform(-1.0, 1.0, (512, 3))
        yield from map(tuple, points[(points * points).sum(axis=1) < 1.0].tolist())


class AdversarialErrors:
    """On each bound: pushes go into the nearest constraint, and fixes point away from it."""

    def __init__(self, seed: int, mission: Mission) -> None:
        timers = mission.timers
        self._nearest = NearestConstraint(mission.constraints, timers.sample_period)
        self._horizon = seconds(timers.max_measurement_interval)
        self._impulsive = mission.actuator.impulsive
        self._anywhere = _ball_points(stream(seed, _DISTURBANCE))
        # Aiming costs more than flying a sample, and the aim moves little in 2 % of an interval.
        self._patience = min(timers.max_measurement_interval // 50, 8 * timers.sample_period)
        self._stale_at = 0
        self._shift = self._push = (0.0, 0.0, 0.0)

    def disturbance(self, time: int, state: State) -> Vector:
        """The push that raises the nearest barrier most over one measurement interval."""
        if time >= self._stale_at:
            self._aim(time, state)
        return self._push

    def thruster(self, time: int, state: State) -> Vector:
        """The same push, aimed afresh for an impulse."""
        if self._impulsive:
            self._aim(time, state)
        return self.disturbance(time, state)

    def measurement(self, time: int, state: State) -> tuple[Vector, Vector]:
        """The errors that make the nearest barrier look lowest."""
        self._aim(time, state)
        (x, y, z), (u, v, w) = self._shift, self._push
        return (-x, -y, -z), (-u, -v, -w)

    def _aim(self, time: int, state: State) -> None:
        x, y, z, u, v, w = self._nearest.gradient(time, np.array(state), self._horizon).tolist()
        lever = self._horizon * x + u, self._horizon * y + v, self._horizon * z + w
        # With no constraint in force, any direction is as bad as another.
        self._push = _direction(lever if any(lever) else next(self._anywhere))
        self._shift = _direction((x, y, z)) if x or y or z else self._push
        self._stale_at = time + max(self._patience, 1)


def _direction(vector: Vector) -> Vector:
    size = math.hypot(*vector)
    return vector[0] / size, vector[1] / size, vector[2] / size


def error_within(bound: float, share: Vector, added_to: State) -> Vector:
    """`share` of `bound`, shortened so that it is still within it when added and rounded."""
    size = max(bound - 4.0 * math.ulp(math.hypot(*added_to) + bound), 0.0)
    return size * share[0], size * share[1], size * share[2]
