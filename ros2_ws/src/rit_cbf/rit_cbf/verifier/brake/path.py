"""The reference's way to rest, against every row (docs/braking.md, "The path, at each sample")."""

import numpy as np

from rit_cbf.constraints.barriers import Barrier, KeepOut
from rit_cbf.model.arrays import Array, block_norms, dot, norms
from rit_cbf.model.timers import seconds
from rit_cbf.verifier.brake.response import SKIP_WINDOW
from rit_cbf.verifier.brake.rest_frame import RestFrame

BRAKED = 0, 1, 3, 9, 27
"""The early pieces end after so many samples of braking."""
_LEFT = 0.9, 0.6, 0.0
"""The others end at these shares of the speed that is then left."""
PIECES = len(BRAKED) + len(_LEFT)
_SHARES = np.append(np.ones(len(BRAKED)), _LEFT)
_BLOCKS = np.repeat(np.eye(2), 3, axis=0)
_POINT = np.zeros((1, 2))


class BrakingPath:
    """One sample under any acceleration, and then the `braking`, with so many `skips`."""

    def __init__(self, frame: RestFrame, braking: float, skips: int) -> None:
        self._period = period = seconds(frame.mission.timers.sample_period)
        self._parts = list(zip(frame.mission.constraints, frame.shifts, strict=True))
        stretch = SKIP_WINDOW / (SKIP_WINDOW - 1.0) if skips else 1.0
        self._drops = braking * period * np.append(BRAKED, BRAKED[-1:] * len(_LEFT))
        # Each end of a piece is linear in the speeds at which the pieces end, and their squares.
        speeds, squares = np.split(np.eye(2 * PIECES), 2, axis=1)
        near = (squares[:, :1] - squares) / (2.0 * braking)
        far = stretch * near + (0.5 * stretch + skips) * period * speeds[:, :1]
        firsts, lasts = np.dstack((near, speeds))[:, :-1], np.dstack((far, speeds))[:, 1:]
        self._along = 0.5 * np.hstack((lasts + firsts, lasts - firsts)).reshape(2 * PIECES, -1)
        self._drift = np.eye(6) + period * np.eye(6, k=3)
        self._push = np.hstack((0.5 * period**2 * np.eye(3), period * np.eye(3)))

    def after(self, reference: Array, accelerations: Array) -> Array:
        """The reference (..., 6) one sample on."""
        moved: Array = self._drift.dot(reference) + accelerations.dot(self._push)
        return moved

    def pieces(self, reference: Array, following: Array) -> Array:
        """The middle and the half of each, (2, N, PIECES, 6), for N states one sample on."""
        count, velocity = len(following), following[:, 3:]
        speed = norms(velocity)[:, None]
        speeds = np.maximum(speed - self._drops, 0.0) * _SHARES
        along = np.concatenate((speeds, speeds * speeds), axis=1).dot(self._along)
        along = along[:, :, None] * (velocity / (speed + 1e-300))[:, None]
        pieces, half = np.empty((2, count, PIECES, 6)), 0.5 * (following - reference)
        pieces[0, :, 0], pieces[1, :, 0] = reference + half, half
        pieces[:, :, 1:] = along.reshape(count, 2, -1, 6).swapaxes(0, 1)
        pieces[0, :, 1:, :3] += following[:, None, :3]
        return pieces

    def rows(self, pieces: Array, tubes: Array, time: int) -> Array:
        """Bounds (N, pieces, rows) on kappa, from `time` on.

        `tubes` has radii for each constraint, or for each constraint and piece.
        """
        middle, half = pieces[:, :, :, None]
        found = []
        for (constraint, shifts), tube in zip(self._parts, tubes[..., None, :], strict=True):
            if seconds(time) > constraint.last_drift:
                found.append(np.full((*half.shape[:2], len(constraint.names)), -np.inf))
            else:
                found.append(_bound(constraint.barrier, middle - shifts, half, tube))
        return np.concatenate(found, axis=-1)


def _bound(barrier: Barrier, middle: Array, half: Array, tube: Array) -> Array:
    if type(barrier) is KeepOut:
        about = barrier.nearest_on(middle, half)
        value, gradient, _ = barrier.majorant(about, _POINT, 0.0)
        value = value + dot(gradient, middle - about)
    else:
        ball = (block_norms(half) + tube).repeat(middle.shape[-2], axis=-2)
        value, gradient, remainder = barrier.majorant(middle, ball, 0.0)
        value = value + remainder
    # One product over all rows is several times faster than a stack of them.
    along = gradient * half
    ends = np.abs(along.reshape(-1, 6).dot(_BLOCKS)).reshape(*along.shape[:-1], 2)
    reach = ends + block_norms(gradient) * tube
    bound: Array = value + reach[..., 0] + reach[..., 1]
    return bound
