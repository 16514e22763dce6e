"""An error along the orbit, taken as a turn (docs/safety.md, "The orbit's curve").

Each function serves one tube, or several along leading axes. Radii are pairs on the last axis, of
position and of velocity.

The proof of Lemma S11. The new angle is c+ . z = k+ . (r x z_r)/|r|², at the estimate's r. That is
linear in z, as is z less the new turn of the estimate, so the ellipsoids give both Theta+ and Y_P.
The old c is carried by the inverse transpose of the maps. So c . z leaves the old angle only by
what was added to z, which is at most `lag`. With h for the support of the ellipsoids,

    |phi+ - phi| <= delta = h(c+ - c) + lag + Theta |k+ - k|

Move phi along the straight line to phi+. Then dy = -(J dphi) x (estimate + y), where the rotation's
Jacobian has |J| <= 1 and |(J - I) dphi| <= |phi x dphi|/2. On the way, y is within |x| times the
rest of the way from y+. Integrating gives j.

The Verlet remainders of z come from the derivatives of G z = G y + theta (k x F + dH/dtheta). So
they are those of Lemma S8, for the radii Y and the larger of the two pushes of Lemma S10, plus

    Theta step³ ((L_1 + S_1) V + l_fv A) / 6               in s_r, also where that enters s_v
    Theta step³ ((L_2 + S_2) V² + (L_1 + S_1) A) / 12      in s_v

The steps are divided, at most eightfold, until that is small beside n.
"""

import math
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, block_norms, cross, dot, norms
from rit_cbf.model.dynamics import Asymmetry
from rit_cbf.model.offsets import Scalars
from rit_cbf.model.transition import verlet_errors
from rit_cbf.tubes.ellipsoids import semi_axes

_GAIN = 2.5
"""A first turn is taken if the error across the orbit is so many times smaller than all of it."""
_CANCELLATION = 1e-7
"""What a product of ellipsoids cancels is known only to the root of its rounding."""


class Turn(NamedTuple):
    """Turned back about `axis` by at most `angle`, the truth is within `across` of the estimate.

    The turn's angle is `reading` . z, give or take `lag`.
    """

    axis: Array
    angle: Array
    across: Array
    reading: Array
    lag: Array

    def jumped(self, radii: Array) -> "Turn":
        """After the error has jumped within these radii."""
        lag = self.lag + dot(block_norms(self.reading), radii)
        return self._replace(across=self.across + radii, lag=lag)


def unturned(radii: Array) -> Turn:
    """No turn, for errors within `radii`."""
    shape = radii.shape[:-1]
    return Turn(
        np.zeros((*shape, 3)), np.zeros(shape), radii, np.zeros((*shape, 6)), np.zeros(shape)
    )


def bend(turn: Turn, sizes: Array) -> Array:
    """How far the error is from the straightened one, for an estimate with norms up to `sizes`."""
    angle = turn.angle[..., None]
    radii: Array = angle * (0.5 * angle * sizes + turn.across)
    return radii


def across_forcing(asymmetry: Asymmetry, angle: Array, forcing: Scalars, thrust: Scalars) -> Array:
    """What drives the error across the orbit. `forcing` has the estimate's defect in it."""
    push: Array = forcing + angle * (asymmetry.first[0] + asymmetry.other + thrust + forcing)
    return push


def straight_forcing(
    asymmetry: Asymmetry, second: float, turn: Turn, forcing: Scalars, thrust: Scalars
) -> Array:
    """What the linear model leaves out of the straightened error, where L_2 is `second`."""
    angle, across = turn.angle, turn.across[..., 0]
    beyond = asymmetry.other + thrust + forcing
    turning = asymmetry.first[1] * across + 0.5 * angle * (asymmetry.second + beyond)
    push: Array = forcing + 0.5 * second * across * across + angle * turning
    return push


def rule_errors(
    asymmetry: Asymmetry,
    bounds: tuple[float, ...],
    damping: float,
    step: Scalars,
    path: tuple[Scalars, Scalars],
    turn: Turn,
    push: Scalars,
) -> tuple[Array, Array]:
    """As `verlet_errors`, for z. `push` bounds both what drives z, and what drives y."""
    across = turn.across[..., 0], turn.across[..., 1]
    position_remainder, velocity_remainder = verlet_errors(
        bounds, damping, step, path, across, push
    )
    (speed, pull), first = path, bounds[1] + asymmetry.first[1]
    second = bounds[2] + asymmetry.first[2]
    own = turn.angle * step**3 / 6.0 * (first * speed + damping * pull)
    velocity_remainder = velocity_remainder + turn.angle * step**3 / 12.0 * (
        second * speed * speed + first * pull
    )
    return position_remainder + own, velocity_remainder + (0.5 * step * bounds[1] + damping) * own


def recentred(turn: Turn, change: Array) -> tuple[Turn, Array]:
    """After estimate and truth have both jumped by these norms; with the jump of z."""
    angle = turn.angle[..., None]
    return turn._replace(across=turn.across + angle * change), 0.5 * angle * angle * change


def realigned(turn: Turn, states: Array, shapes: Array, balls: Array) -> tuple[Turn, Array]:
    """The turn at the angle that z shows, and the jump of z that this costs.

    z was within the sum of `shapes` (..., count, 6, 6), and has jumped by `balls`, which `across`
    counts and `lag` does not. A tube that has no turn gets one only where that pays.
    """
    sizes = block_norms(states)
    with np.errstate(all="ignore"):
        axis, reading = _axis_and_reading(states)
        reading = np.concatenate((reading, np.zeros_like(reading)), axis=-1)
        own = balls[..., 0] / sizes[..., 0]
        angle = _support(shapes, reading) + own
        left = _left_across(axis, reading, states, shapes) + balls
        left += (_CANCELLATION * angle[..., None] + own[..., None] * (0.0, 1.0)) * sizes
        tilt = norms(axis - turn.axis) * turn.angle
        swing = _support(shapes, reading - turn.reading) + own + turn.lag + _CANCELLATION * angle
        jump = _jump(swing + tilt, tilt * angle, left, sizes, turn.across)
        pays = (turn.across / sizes).sum(axis=-1) > _GAIN * ((left + jump) / sizes).sum(axis=-1)
        taken = (pays | (turn.angle > 0.0)) & (swing + tilt < 0.5) & np.isfinite(jump).all(axis=-1)
        new = Turn(axis, angle, left + jump, reading, jump[..., 0] / sizes[..., 0])
    if taken.all():
        return new, jump
    old = turn._replace(lag=turn.jumped(balls).lag)
    parts = (np.where(taken, ours.T, kept.T).T for ours, kept in zip(new, old, strict=True))
    return Turn(*parts), np.where(taken[..., None], jump, 0.0)


def _jump(swing: Array, skew: Array, left: Array, sizes: Array, across: Array) -> Array:
    """j, for turns that are `swing` apart and whose vector product is at most `skew`."""
    swing, skew = swing[..., None], skew[..., None]
    jump: Array = swing * (left + 0.5 * swing * (sizes + across)) + 0.5 * skew * sizes
    return jump / (1.0 - swing)


def _left_across(axis: Array, reading: Array, states: Array, shapes: Array) -> Array:
    """The radii of the ellipsoids, less the turn that each of their points shows."""
    rest = (np.eye(6) - _turned(axis, states)[..., None] * reading[..., None, :])[..., None, :, :]
    radii: Array = semi_axes(rest @ shapes @ rest.swapaxes(-1, -2)).sum(axis=-2)
    return radii


def _support(shapes: Array, direction: Array) -> Array:
    squares = direction[..., None, None, :] @ shapes @ direction[..., None, :, None]
    support: Array = np.sqrt(np.maximum(squares[..., 0, 0], 0.0)).sum(axis=-1)
    return support


def straightened(error: Array, state: Array) -> Array:
    """z of one known error about `state`, at the angle that `realigned` takes from none."""
    axis, reading = _axis_and_reading(state)
    angle = float(reading @ error[:3])
    sine, versine = math.sin(angle), 2.0 * math.sin(0.5 * angle) ** 2
    once = _turned(axis, (angle - sine) * state - sine * error)
    return error + once + versine * _turned(axis, _turned(axis, state + error))


def _axis_and_reading(states: Array) -> tuple[Array, Array]:
    """The orbit normal, and the angle about it for each metre of an error of position."""
    positions = states[..., :3]
    normal = cross(positions, states[..., 3:])
    axis = normal / norms(normal)[..., None]
    return axis, cross(axis, positions) / dot(positions, positions)[..., None]


def _turned(axis: Array, states: Array) -> Array:
    """The vector product of the axis with position and with velocity."""
    halves = states.reshape(*states.shape[:-1], 2, 3)
    return cross(axis[..., None, :], halves).reshape(states.shape)
