"""The reference's way to rest, against every row (docs/braking.md, "The path, at each sample")."""

import numpy as np

from rit_cbf.constraints.barriers import Barrier, KeepOut
from rit_cbf.model.arrays import Array, block_norms, dot, norms
from rit_cbf.model.timers import seconds
from rit_cbf.verifier.brake.response import SKIP_WINDOW
from rit_cbf.verifier.brake.rest_frame import RestFrame

_SHARES = np.array([1.0, 0.9, 0.6, 0.0])
"""The shares of its speed between which the pieces of the braking lie."""
_BLOCKS = np.repeat(np.eye(2), 3, axis=0)
_POINT = np.zeros((1, 2))


class BrakingPath:
    """One sample under any acceleration, and then the `braking`, with so many `skips`."""

    def __init__(self, frame: RestFrame, braking: float, skips: int) -> None:
        self._period = period = seconds(frame.mission.timers.sample_period)
        self._parts = list(zip(frame.mission.constraints, frame.shifts, strict=True))
        stretch = SKIP_WINDOW / (SKIP_WINDOW - 1.0) if skips else 1.0
        near = (1.0 - _SHARES**2) / (2.0 * braking)
        far, spare = stretch * near[1:], (0.5 * stretch + skips) * period
        # For the middle and the half of each piece: multiples of v_1, and of its speed times v_1.
        self._linear, self._square = np.zeros((2, 2, 3, 2, 1))
        for side, sign in enumerate((1.0, -1.0)):
            self._square[side, :, 0, 0] = 0.5 * (far + sign * near[:-1])
            self._linear[side, :, 0, 0] = 0.5 * spare
            self._linear[side, :, 1, 0] = 0.5 * (_SHARES[:-1] + sign * _SHARES[1:])
        self._drift = np.eye(6) + period * np.eye(6, k=3)
        self._push = np.hstack((0.5 * period**2 * np.eye(3), period * np.eye(3)))

    def after(self, reference: Array, accelerations: Array) -> Array:
        """The reference (..., 6) one sample on."""
        moved: Array = self._drift.dot(reference) + accelerations.dot(self._push)
        return moved

    def pieces(self, reference: Array, following: Array) -> Array:
        """The middle and the half of each, (2, N, 4, 6), for N states one sample on."""
        count, velocity = len(following), following[:, None, None, None, 3:]
        pieces = np.empty((count, 2, 4, 6))
        pieces[:, 1, 0] = 0.5 * (following - reference)
        pieces[:, 0, 0] = reference + pieces[:, 1, 0]
        along = (self._linear + norms(velocity)[..., None] * self._square) * velocity
        pieces[:, :, 1:] = along.reshape(count, 2, 3, 6)
        pieces[:, 0, 1:, :3] += following[:, None, :3]
        return pieces.swapaxes(0, 1)

    def rows(self, pieces: Array, tubes: Array, time: int) -> Array:
        """Bounds (N, 4, rows) on kappa, in one of `tubes` for each constraint, from `time` on."""
        middle, half = pieces[:, :, :, None]
        sizes, found = block_norms(half), []
        for (constraint, shifts), tube in zip(self._parts, tubes, strict=True):
            if seconds(time) > constraint.last_drift:
                found.append(np.full((*half.shape[:2], len(constraint.names)), -np.inf))
            else:
                found.append(_bound(constraint.barrier, middle - shifts, half, sizes, tube))
        return np.concatenate(found, axis=-1)


def _bound(barrier: Barrier, middle: Array, half: Array, sizes: Array, tube: Array) -> Array:
    if type(barrier) is KeepOut:
        about = barrier.nearest_on(middle, half)
        value, gradient, _ = barrier.majorant(about, _POINT, 0.0)
        value = value + dot(gradient, middle - about)
    else:
        ball = (sizes + tube).repeat(middle.shape[-2], axis=-2)
        value, gradient, remainder = barrier.majorant(middle, ball, 0.0)
        value = value + remainder
    bound: Array = value + np.abs((gradient * half) @ _BLOCKS).sum(axis=-1)
    return bound + block_norms(gradient) @ tube
