"""Theorem 2's condition for one polytope in inertial axes, in a few array operations.

It is `ThrustCondition` with what all faces share worked out once, in plain floats.
"""

import math

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.constraints.constraint import PlacementTable
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds
from rit_cbf.verifier.hold import Hold
from rit_cbf.verifier.verdict import Rows


class Faces:
    """What stays the same from sample to sample."""

    def __init__(self, mission: Mission, barrier: HalfSpaces) -> None:
        (constraint,), period = mission.constraints, seconds(mission.timers.sample_period)
        self.table = PlacementTable(constraint, mission.timers.sample_period)
        self.normals, self.lookahead = barrier.normals, constraint.lookahead
        self.gradients = np.hstack((self.normals, self.lookahead * self.normals))
        self.basis = np.vstack((self.normals.T, -barrier.offsets, np.ones(len(self.normals))))
        self.gain = period * (0.5 * period + self.lookahead)
        self.decay = math.exp(-mission.decay_rate * period)

    @classmethod
    def of(cls, mission: Mission) -> "Faces | None":
        """The faces, if they are the mission's only constraint."""
        constraint, *others = mission.constraints
        if others or constraint.frame or constraint.windowed or constraint.drift_time:
            return None
        if constraint.doubt or mission.station.relative:
            return None
        single = constraint.anchor.states(np.zeros(1)).shape[1] == 1
        barrier = constraint.barrier
        return cls(mission, barrier) if single and type(barrier) is HalfSpaces else None


class FaceCondition:
    """For each face: h at the start, the bound through the hold, and the excess over the decay."""

    def __init__(self, faces: Faces, hold: Hold) -> None:
        self._faces, self._hold = faces, hold
        self.admissible = hold.mission.actuator.admissible(hold.belief.time)
        placement, index = faces.table.at(hold.belief.time)
        anchors = self._anchors = placement.anchors
        lookahead, period, gain = faces.lookahead, hold.period, faces.gain
        x, y, z, u, v, w = (hold.belief.state - anchors.states[index, 0]).tolist()
        a, b, c = (hold.acceleration - anchors.accelerations[index, 0]).tolist()
        self._distance, self._speed = math.hypot(x, y, z), math.hypot(u, v, w)
        x, y, z = self._now = x + lookahead * u, y + lookahead * v, z + lookahead * w
        self._then = x + period * u + gain * a, y + period * v + gain * b, z + period * w + gain * c

        blur = (1.0 + lookahead) * anchors.resolution if anchors.in_region else math.inf
        position, velocity = hold.grown_radii()
        before, after = hold.radii[0] + lookahead * hold.radii[1], position + lookahead * velocity
        self._supports: Array | None = None
        if hold.belief.tube.shaped:
            directions = np.concatenate((faces.gradients, hold.pulled_back(faces.gradients)))
            first, last = hold.belief.tube.support(directions).reshape(2, -1)
            last = np.minimum(last, after)
            self._supports = np.array((first, last, last - faces.decay * first))
            before = after = 0.0
        self._before, self._after = before + blur, after + blur
        self._command: list[float] = []
        self._inside: bool | None = None
        self.in_region = True

    def bounds(self, command: Array) -> Array:
        """For each face, the largest robust barrier during the hold."""
        self._evaluate(command)
        return np.maximum(self._start, self._held)

    def excess(self, command: Array) -> Array:
        """How far each face ends above where it must. One that starts outside need only decay."""
        self._evaluate(command)
        return self._excess

    def starts_inside(self, command: Array) -> bool:
        """Whether every robust barrier starts the hold at or below zero."""
        self._evaluate(command)
        return bool(self._inside)

    def linearise(self, command: Array) -> Rows:
        """Every face. Where the sag binds, it grows with the thrust too."""
        excess, hold, gain = self.excess(command), self._hold, self._faces.gain
        slopes = gain * hold.mission.actuator.error_slope(length(command))
        sagging = 0.5 * hold.period**2 * (excess > self._decaying)
        return Rows(excess, gain * self._faces.normals, slopes + sagging)

    def away_from(self, row: int, gap: float) -> Array:
        """The least thrust that would do if this face were the only one, and `gap` of it more."""
        self._evaluate(_NO_THRUST)
        gain = self._faces.gain * (1.0 - min(self._hold.mission.actuator.relative_error, 0.9))
        thrust: Array = self._faces.normals[row] * (-(1.0 + gap) * self._excess.item(row) / gain)
        return thrust

    def _evaluate(self, command: Array) -> None:
        parts = command.tolist()
        if parts == self._command:
            return
        hold, anchors, faces, thrust = self._hold, self._anchors, self._faces, math.hypot(*parts)
        gain, decay = faces.gain, faces.decay
        _, _, rest, slip, kick = hold.limits(
            self._distance, self._speed, anchors.free, anchors.speed, thrust, anchors.wander
        )
        after = self._after + slip + faces.lookahead * kick
        sag, before = hold.sag(1.0, faces.lookahead, rest), self._before
        (x, y, z), (p, q, r) = self._now, self._then
        p, q, r = p + gain * parts[0], q + gain * parts[1], r + gain * parts[2]
        allowance = (1.0 - decay) * sag - decay * before
        weights = (
            (x, y, z, 1.0, before),
            (p, q, r, 1.0, after + sag + 0.5 * hold.period**2 * thrust),
            (p - decay * x, q - decay * y, r - decay * z, 1.0 - decay, after + allowance),
        )
        values = np.dot(weights, faces.basis)
        if self._supports is not None:
            values += self._supports
        self._start: Array = values[0]
        self._held: Array = values[1]
        self._decaying: Array = values[2]
        if self._inside is None:
            self._inside = self._start.item(self._start.argmax()) <= 0.0
        self._excess: Array = np.maximum(self._held, self._decaying)
        if not self._inside:
            self._excess = np.where(self._start <= 0.0, self._excess, self._decaying)
        self._command, self.in_region = parts, hold.field(thrust) < math.inf


_NO_THRUST = np.zeros(3)
