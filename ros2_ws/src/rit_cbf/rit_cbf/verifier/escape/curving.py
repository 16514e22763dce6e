"""A long tube from segment to segment, along the orbit's curve (docs/escapes.md, "A segment")."""

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Asymmetry, model_of
from rit_cbf.model.offsets import Scalars
from rit_cbf.tubes import curve
from rit_cbf.tubes.ellipsoids import semi_axes
from rit_cbf.verifier.escape.segments import SegmentErrors, Segments

_SHARE = 0.1
"""The share of the forcing from which Taylor's remainder is worth a turn."""


class Curving:
    """The turn of one tube, or of several. Once it is `on`, their ellipsoids hold z."""

    def __init__(self, segments: Segments) -> None:
        self._segments, self._asymmetry = segments, model_of(segments.mission.dynamics).asymmetry
        self._turn: curve.Turn | None = None
        self._owed: Scalars = 0.0

    @property
    def on(self) -> bool:
        """Whether a turn has been taken."""
        return self._turn is not None

    def seen(self, reference: Array, shapes: Array, error: Array) -> Array | None:
        """Take the angle of an estimate that is within the radii `error` of the truth.

        The truth is within `shapes` of the `reference`. The answer is the radii by which z differs
        from that error, or None if no turn pays.
        """
        radii, segments = semi_axes(shapes).sum(axis=0) + error, self._segments
        large = 0.5 * segments.bounds[2] * radii[0] ** 2 > _SHARE * segments.disturbance
        if self._asymmetry is None or not large:
            return None
        turn, jump = curve.realigned(curve.unturned(radii), reference, shapes, error)
        if not turn.angle:
            return None
        self._turn = turn.jumped(error)
        moved: Array = jump + turn.angle * error
        return moved

    def jump(self, reference: Array, error: Array, steered: Scalars = 0.0) -> None:
        """The reference has jumped within the radii `reference`, and the error within `error`.

        The ellipsoids have taken the latter; as a ball, but for the speed `steered` of feedback.
        """
        if self._turn is not None:
            turn, moved = curve.recentred(self._turn, reference)
            moved[..., 1] += turn.angle * steered
            self._turn, self._owed = turn.jumped(error), self._owed + moved

    def shaped(self, radii: Array) -> None:
        """Of a `jump`, the ellipsoids have taken a part within these radii as no ball."""
        if self._turn is not None:
            self._owed = self._owed + self._turn.angle[..., None] * radii

    def beyond(self, part: int | slice, gaps: Scalars = 0.0) -> Array:
        """The radii by which the error is now outside the ellipsoids, in or by these segments."""
        if self._turn is None:
            return np.zeros(2)
        radii: Array = self._owed + curve.bend(self._turn, self._segments.extents[part] + gaps)
        return radii

    def pays(self, flat: SegmentErrors) -> bool:
        """Whether a turn is on, or worth a look."""
        if self._asymmetry is None:
            return False
        large = flat.unknown > (1.0 + _SHARE) * flat.forcing
        return self.on or (large if isinstance(large, bool) else bool(large.any()))

    def errors(
        self,
        part: int | slice,
        flat: SegmentErrors,
        start: tuple[Array, Array, Array],
        steering: Scalars = 0.0,
    ) -> SegmentErrors | None:
        """The errors of some segments in place of their `flat` ones, or None while no turn pays.

        At the `start` are the ellipsoids, their radii, and those of a ball that the error has just
        jumped by. The flat errors count all three, and what is `beyond` them.
        """
        if self._asymmetry is None:
            return None
        shapes, radii, added = start
        turn = self._turn or curve.unturned(radii)
        across = np.where(turn.angle[..., None] > 0.0, turn.across, radii) + added
        owed = added + self._owed
        states = self._segments.path[0, part]
        turn, jump = curve.realigned(turn._replace(across=across), states, shapes, owed)
        if not (self.on or turn.angle.any()):
            return None
        return self._carry(self._asymmetry, part, flat, turn, owed + jump, steering)

    def _carry(
        self,
        asymmetry: Asymmetry,
        part: int | slice,
        flat: SegmentErrors,
        turn: curve.Turn,
        balls: Array,
        steering: Scalars,
    ) -> SegmentErrors:
        """z starts within its ellipsoids and `balls`."""
        segments = self._segments
        constants, thrust = segments.constants[part].T, segments.thrusts[part]
        driven = curve.across_forcing(asymmetry, turn.angle, flat.forcing, thrust) + steering
        across = segments.grown(constants, _pair(turn.across), driven)
        turn = turn._replace(across=np.stack(across, axis=-1))
        unknown = curve.straight_forcing(asymmetry, segments.bounds[2], turn, flat.forcing, thrust)
        unknown = unknown + turn.angle * steering
        step, speed, pull = constants[6:9]
        both = np.maximum(unknown + steering, driven)
        errors = curve.rule_errors(
            asymmetry, segments.bounds, segments.damping, step, (speed, pull), turn, both
        )
        position_remainder, velocity_remainder = segments.summed(constants, *errors)
        far, fast = segments.grown(constants, _pair(balls), 0.0)
        bend = curve.bend(turn, segments.extents[part]) + balls
        # Balls that stand for edges of thrust may act later in the segment, so the lag counts them.
        pushed = segments.grown(constants, (0.0, 0.0), unknown + steering)
        added = np.stack(
            (position_remainder + far + pushed[0], velocity_remainder + fast + pushed[1]), axis=-1
        )
        forward = segments.maps[-1, part, :, :6].swapaxes(-1, -2)
        reading = np.linalg.solve(forward, turn.reading[..., None])[..., 0].astype(float)
        lag = turn._replace(reading=reading).jumped(added).lag
        self._turn, self._owed = turn._replace(reading=reading, lag=lag), 0.0
        # The constants must hold out to the error across the orbit too.
        position = np.maximum(flat.position, across[0])
        return SegmentErrors(
            position,
            flat.velocity,
            unknown,
            position_remainder + far,
            velocity_remainder + fast,
            flat.forcing,
            *_pair(bend),
        )


def _pair(radii: Array) -> tuple[Array, Array]:
    return radii[..., 0], radii[..., 1]
