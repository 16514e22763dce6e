"""An error along the orbit, taken as a turn (docs/safety.md, "The orbit's curve").

Each function serves one tube, or several along leading axes. Radii are pairs on the last axis, of
position and of velocity.
"""

from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, block_norms, cross, dot, norms
from rit_cbf.model.dynamics import Asymmetry
from rit_cbf.model.offsets import Scalars
from rit_cbf.tubes.ellipsoids import semi_axes

_FIRST_GAIN, _LATER_GAIN = 2.5, 1.5
"""A new angle is taken if it makes the error across the orbit so many times smaller."""


class Turn(NamedTuple):
    """Turned back about `axis` by at most `angle`, the truth is within `across` of the estimate."""

    axis: Array
    angle: Array
    across: Array


def unturned(radii: Array) -> Turn:
    """No turn, for errors within `radii`."""
    return Turn(np.zeros((*radii.shape[:-1], 3)), np.zeros(radii.shape[:-1]), radii)


def bend(turn: Turn, sizes: Array) -> Array:
    """How far the error is from the straightened one, for an estimate with norms up to `sizes`."""
    angle = turn.angle[..., None]
    radii: Array = angle * (0.5 * angle * sizes + turn.across)
    return radii


def across_forcing(asymmetry: Asymmetry, angle: Array, forcing: Scalars, thrust: Scalars) -> Array:
    """What drives the error across the orbit. `forcing` has the estimate's defect in it."""
    push: Array = forcing + angle * (asymmetry.first + thrust + forcing)
    return push


def straight_forcing(
    asymmetry: Asymmetry, second: float, turn: Turn, forcing: Scalars, thrust: Scalars
) -> Array:
    """What the linear model leaves out of the straightened error, where L_2 is `second`."""
    angle, across = turn.angle, turn.across[..., 0]
    turning = asymmetry.mixed * across + 0.5 * angle * (asymmetry.second + thrust + forcing)
    push: Array = forcing + 0.5 * second * across * across + angle * turning
    return push


def recentred(turn: Turn, change: Array) -> tuple[Turn, Array]:
    """After estimate and truth have both jumped by these norms; with the jump of z."""
    angle = turn.angle[..., None]
    return turn._replace(across=turn.across + angle * change), 0.5 * angle * angle * change


def realigned(turn: Turn, states: Array, shapes: Array, balls: Array) -> tuple[Turn, Array]:
    """The turn with a new angle where that pays, and the jump of z that it costs.

    z is within the sum of `shapes` (..., count, 6, 6) and `balls`, about the estimates `states`.
    """
    sizes = block_norms(states)
    with np.errstate(all="ignore"):
        axis, angle, left = _along_the_track(states, shapes, balls)
        sine = norms(cross(turn.axis, axis))
        swing = np.minimum(
            turn.across[..., 0] / sizes[..., 0] + turn.angle * sine, turn.angle + angle
        )
        tilt = 0.5 * (turn.angle * angle * sine)[..., None] * sizes
        swing = swing[..., None]
        jump = (swing * (left + 0.5 * swing * (sizes + turn.across)) + tilt) / (1.0 - swing)
        gain = np.where(turn.angle > 0.0, _LATER_GAIN, _FIRST_GAIN)
        pays = (turn.across / sizes).sum(axis=-1) > gain * ((left + jump) / sizes).sum(axis=-1)
    taken = pays[..., None] & (swing < 0.5)
    return Turn(
        np.where(taken, axis, turn.axis),
        np.where(taken[..., 0], angle, turn.angle),
        np.where(taken, left + jump, turn.across),
    ), np.where(taken, jump, 0.0)


def _along_the_track(states: Array, shapes: Array, balls: Array) -> tuple[Array, Array, Array]:
    """The orbit normal, the largest angle of z about it, and the radii of what that leaves."""
    positions, velocities = states[..., :3], states[..., 3:]
    normal = cross(positions, velocities)
    axis = normal / norms(normal)[..., None]
    turned = cross(axis[..., None, :], states.reshape(*states.shape[:-1], 2, 3))
    reading = turned[..., 0, :] / dot(positions, positions)[..., None]
    squares = reading[..., None, None, :] @ shapes[..., :3, :3] @ reading[..., None, :, None]
    own = balls[..., 0] / norms(positions)
    angle = np.sqrt(np.maximum(squares[..., 0, 0], 0.0)).sum(axis=-1) + own
    rest = np.tile(np.eye(6), (*states.shape[:-1], 1, 1))
    rest[..., :3] -= turned.reshape(states.shape)[..., None] * reading[..., None, :]
    rest = rest[..., None, :, :]
    left = semi_axes(rest @ shapes @ rest.swapaxes(-1, -2)).sum(axis=-2) + balls
    left[..., 1] += own * norms(velocities)
    # What the product cancels is known only to the root of its rounding.
    return axis, angle, left + 1e-7 * angle[..., None] * block_norms(states)
