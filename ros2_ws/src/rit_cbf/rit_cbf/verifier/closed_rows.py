"""One constraint over one sample of held thrust, in closed form."""

import math
from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.constraint import Constraint, PlacementTable
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.offsets import Scalars, between_samples
from rit_cbf.verifier.hold import Hold


@cache
def compiled_rows() -> ModuleType:
    """`verifier.compiled`, which is slow to import."""
    from rit_cbf.verifier import compiled

    return compiled


class HoldBounds(NamedTuple):
    """For each row, h stays under max(start, end + sag) through the hold.

    `start` and `end` bound h over the tube at the two ends. `lever` (rows, 3) is the derivative
    of `end` by the command, and `buffer` is how far below zero the filter should aim.
    """

    start: Array
    end: Array
    sag: Array
    buffer: Array
    lever: Array


class ClosedRows:
    """The work that does not depend on the command is done once."""

    def __init__(
        self, constraint: Constraint, table: PlacementTable, hold: Hold, lookahead: float
    ) -> None:
        self._barrier, self._hold, self._lookahead = constraint.barrier, hold, lookahead
        self._placement, self._index = placement, index = table.at(hold.belief.time)
        code, anchors, frame = compiled_rows(), placement.anchors, placement.frame
        self._frame, self._turns = frame, frame.step(index)
        self._bodies = bodies = code.offsets(
            np.asarray(hold.belief.state, dtype=float),
            hold.acceleration,
            np.asarray(anchors.states[index], dtype=float),
            np.asarray(anchors.accelerations[index], dtype=float),
            self._turns[0],
            hold.period,
        )
        self._relative, sizes = (
            bodies[None, :, : code.COASTING],
            bodies[:, code.SIZES :],
        )
        self._sizes = sizes[0].tolist() if len(bodies) == 1 else sizes.T
        self._grown = hold.grown_radii()
        self._relief = _relief(constraint, hold, lookahead) if constraint.windowed else None

    def __call__(self, command: Array, thrust: float) -> HoldBounds:
        """The bounds for `command`, whose norm is `thrust`."""
        code, hold, limits = compiled_rows(), self._hold, self._limits(thrust)
        value, gradient, remainder = self._barrier.majorant(
            self._relative, limits[None, :, : code.MISPLACEMENT], self._lookahead
        )
        found, directions = code.affine_rows(
            *_flattened(value, gradient, remainder),
            self._bodies,
            limits,
            *self._turns,
            hold.linear_model,
            np.asarray(command, dtype=float),
            hold.period,
            *self._grown,
            0.5 * hold.period * hold.period * self._frame.gains[0] * thrust,
        )
        supports, last = hold.support(directions), found[code.BALL]
        if hold.belief.tube.shaped:
            last = np.minimum(last, supports[len(last) :])
        start, end = found[code.START] + supports[: len(last)], found[code.END] + last
        if self._relief is not None:
            start, end = start + self._relief[0], end + self._relief[1]
        return HoldBounds(start, end, found[code.WHOLE], found[code.BUFFER], found[code.LEVER :].T)

    def _limits(self, thrust: float) -> Array:
        """For each body: the ball for the majorant, the placement error, the remainder and sag."""
        hold, anchors, frame = self._hold, self._placement.anchors, self._frame
        gain, turn, _ = frame.gains
        period, (position, velocity), (distance, speed, rate) = hold.period, hold.radii, self._sizes
        distance, speed, rest, position_remainder, velocity_remainder = hold.limits(
            distance, speed, anchors.free, anchors.speed, thrust, anchors.wander
        )
        # The thrust is constant, so only its turning in the frame bends the velocity.
        bend = frame.bend(distance, speed, rest) + turn * period * thrust
        curve, spread = bend + gain * thrust, frame.speed(position, velocity)
        far, fast = self._misplacement(distance, speed, rest + thrust, thrust)
        reach = gain * position + period * (rate + spread + 0.5 * period * curve)
        sags = hold.sag(1.0, 0.0, bend), hold.sag(0.0, 1.0, bend)
        limits = np.array(
            (
                reach + far,
                spread + period * curve + fast,
                far,
                fast,
                position_remainder,
                velocity_remainder,
                *sags,
            )
        )
        return limits.T if limits.ndim > 1 else limits[None]

    def _misplacement(
        self, distance: Scalars, speed: Scalars, bend: Scalars, thrust: float
    ) -> tuple[Scalars, Scalars]:
        """How far the real state in the frame may be from the modelled one, for each body."""
        placement, hold = self._placement, self._hold
        anchors = placement.anchors
        resolution = (anchors.resolution if anchors.in_region else math.inf) + 0.0 * distance
        gain, turn, _ = self._frame.gains
        far, fast = gain * resolution, (gain + turn) * resolution
        if placement.misplacement is None:
            return far, fast
        motion = _beyond_the_hold(hold, *np.atleast_1d(distance, speed, bend))
        then = slice(self._index + 1, self._index + 2)
        radii = placement.misplacement.radii(then, *motion, hold.parted(thrust))[0]
        placement_error = radii[0].tolist() if len(self._bodies) == 1 else radii.T
        return far + placement_error[0], fast + placement_error[1]


def _relief(constraint: Constraint, hold: Hold, lookahead: float) -> tuple[Array, Array]:
    """What a window adds at each end. The onset is a straight line, drawn on to the hold's end."""
    first = np.array([hold.belief.time / 1e9])
    early = constraint.relief(first, first, lookahead)
    closing = first - hold.predictor.lag < constraint.window[0]
    return early, early + constraint.onset_rate * hold.period * closing


def _flattened(value: Array, gradient: Array, remainder: Scalars) -> tuple[Array, Array, Array]:
    """A majorant of one state as floats: (rows,), (rows or 1, 6) and (rows or 1,)."""
    gradient = np.asarray(gradient, dtype=float)
    if gradient.shape[-1:] != (6,):
        gradient = gradient + np.zeros(6)
    return (
        np.asarray(value, dtype=float).ravel(),
        gradient.reshape(-1, 6),
        np.asarray(remainder, dtype=float).ravel(),
    )


def _beyond_the_hold(
    hold: Hold, distance: Scalars, speed: Scalars, bend: Scalars
) -> tuple[Scalars, Scalars, Scalars]:
    """Bounds on the offset and its derivatives that hold for the timing error either side too."""
    predictor = hold.predictor
    if not predictor.lag:
        return distance, speed, bend
    pull = DETOUR * predictor.region_bounds[1]
    return between_samples(distance, speed, predictor.lag, pull, predictor.damping, bend)
