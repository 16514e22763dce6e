"""The reference's path: one sample of a command, an arc to rest, and the hold."""

import math
from typing import NamedTuple

import numpy as np

from rit_cbf.attitude.constraints import Cone
from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.motion import advanced, shortened
from rit_cbf.attitude.observer import Estimate
from rit_cbf.attitude.rotations import angle_between, matrix, turn_between, turned
from rit_cbf.attitude.tube import Tube, gains
from rit_cbf.model.arrays import Array, length


class Reference(NamedTuple):
    """Its attitude and rate at an execution time."""

    quaternion: Array
    rate: Array


class Path(NamedTuple):
    """What was found of the path that begins with a torque.

    Attributes:
        rows: the margins of the cones and the rate limits, then of the top speed and the torque.
        until: the time (ns) that it reaches, if no row is negative.
        after: the reference one sample on.
    """

    torque: Array
    rows: Array
    until: int
    after: Reference

    @property
    def safe(self) -> bool:
        """Whether every row holds."""
        return bool((self.rows >= 0.0).all())


class Paths:
    """The paths from one reference, for one estimate."""

    def __init__(
        self, mission: AttitudeMission, tube: Tube, reference: Reference, now: Estimate, needed: int
    ) -> None:
        """A path's rows cover its hold up to the time `needed`."""
        self._mission, self.tube, self._reference = mission, tube, reference
        self._time, self._needed, self._response = now.time, needed, now.response(mission)
        stiffness, damping = gains(tube.tuning.decay, mission.period)
        error = turn_between(reference.quaternion, now.quaternion)
        self._feedback = -stiffness * error - damping * (now.rate - reference.rate)
        self._axes = matrix(reference.quaternion)

    def stop(self) -> tuple[Array, Reference]:
        """The escape's torque, and the reference after it."""
        period = self._mission.period
        acceleration = shortened(-self._reference.rate / period, self.tube.braking)
        torque = self._response.torque(acceleration + self._feedback)
        return torque, Reference(*advanced(*self._reference, acceleration, period))

    def after(self, torque: Array) -> Path:
        """Check the path that begins with this torque."""
        mission, tube, before = self._mission, self.tube, self._reference
        period, tuning = mission.period, tube.tuning
        acceleration = self._response.acceleration(torque) - self._feedback
        after = Reference(*advanced(*before, acceleration, period))
        speed = length(after.rate)
        samples, left = divmod(speed, tube.braking * period)
        angle = 0.5 * ((speed * speed - left * left) / tube.braking + left * period)
        first = 0.5 * period * (before.rate + after.rate)
        brake = after.rate * (angle / (speed or 1.0))
        arcs = (self._axes, first), (matrix(after.quaternion), brake)
        rest = matrix(turned(after.quaternion, brake))
        stopped = self._time + (int(samples) + 2) * mission.timers.sample_period
        rows, until = [], tuning.end
        for cone in mission.cones:
            direction, moved = _axis(cone, self._time, stopped)
            nearest = min(_nearest(cone.shunned, direction @ axes, turn) for axes, turn in arcs)
            held, end = self._hold(cone, rest @ cone.shunned, stopped)
            rows.append(min(nearest - moved - cone.clearance - tube.angle, held))
            until = min(until, end)
        for each in mission.rate_limits:
            rows.append(each.limit - tube.rate - max(each.size(before.rate), each.size(after.rate)))
        rows += tuning.cruise - max(speed, length(before.rate)), tuning.torque - length(torque)
        return Path(torque, np.array(rows), until, after)

    def _hold(self, cone: Cone, shunned: Array, start: int) -> tuple[float, int]:
        """Its least margin up to the time that is needed, and the time until which it has one."""
        line = cone.sightline
        first = line.piece(start)
        cosines = np.minimum(np.maximum(line.directions[first:-1] @ shunned, -1.0), 1.0)
        margins = np.arccos(cosines) - line.steps[first:] - (cone.clearance + self.tube.angle)
        broken = int((margins < 0.0).argmax())
        end = line.times[first + broken] if margins[broken] < 0.0 else line.times[-1]
        return float(margins[: max(line.piece(self._needed - 1) - first, 0) + 1].min()), end


def broken_before(mission: AttitudeMission, before: Estimate, after: Estimate) -> str | None:
    """A constraint that may not hold through a sample that is already commanded."""
    swing = before.angle_bound + mission.period * after.reach
    for cone in mission.cones:
        direction, moved = _axis(cone, before.time, after.time)
        angle = angle_between(matrix(before.quaternion) @ cone.shunned, direction)
        if not angle - moved - swing >= cone.clearance:
            return cone.name
    assert after.load is not None
    error = after.reach - after.load.rate
    for each in mission.rate_limits:
        if not max(each.size(before.rate), each.size(after.rate)) + error <= each.limit:
            return each.name
    return None


def _axis(cone: Cone, start: int, end: int) -> tuple[Array, float]:
    """A direction, and how far from it the sightline gets between these times."""
    line = cone.sightline
    first = line.piece(start)
    return line.directions[first], float(line.travel[line.piece(end) + 1] - line.travel[first])


def _nearest(moving: Array, fixed: Array, turn: Array) -> float:
    """The least angle between two unit vectors, as the first makes a turn."""
    (a, b, c), (d, e, f), (x, y, z) = moving.tolist(), fixed.tolist(), turn.tolist()
    angle, start = math.hypot(x, y, z), a * d + b * e + c * f
    x, y, z = x / (angle or 1.0), y / (angle or 1.0), z / (angle or 1.0)
    steady = (a * x + b * y + c * z) * (d * x + e * y + f * z)
    even, odd = start - steady, d * (y * c - z * b) + e * (z * a - x * c) + f * (x * b - y * a)
    if math.atan2(odd, even) % math.tau <= angle:
        cosine = steady + math.hypot(even, odd)
    else:
        cosine = max(start, steady + even * math.cos(angle) + odd * math.sin(angle))
    return math.acos(min(max(cosine, -1.0), 1.0))
