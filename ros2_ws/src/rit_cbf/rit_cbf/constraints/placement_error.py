"""What is unknown of where and when a constraint is (docs/safety.md, "Tracked bodies")."""

from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.model.anchors import Anchor, AnchorSamples
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.model.dynamics import Dynamics, velocity_lipschitz
from rit_cbf.model.frames import Frame, FrameSamples
from rit_cbf.model.offsets import Scalars, bound_near
from rit_cbf.model.tracking import EphemerisError


@dataclass(frozen=True, eq=False)
class PlacementErrorSamples:
    """A placement error at N times. Each holds up to its time, and for `lag` seconds beyond.

    Attributes:
        shift: (N, 2), on the real offset from the anchor less the modelled one.
        tilt: (N, 2), on the real R and R' less the modelled ones.
        frame: the modelled one.
        of_bodies: whether a body's place is uncertain, so that kappa needs a bound of its own.
    """

    shift: Array
    tilt: Array
    frame: FrameSamples
    lag: float
    of_bodies: bool

    def radii(
        self,
        span: slice | Indices,
        distance: Scalars,
        speed: Scalars,
        bend: Scalars,
        parted: tuple[float, float] = (0.0, 0.0),
    ) -> Array:
        """How far the real (y, y') lies from the modelled one, (points, bodies, 2).

        The other arguments bound the inertial offset and its two derivatives, and a further shift.
        """
        frame, lag = self.frame, self.lag
        far, fast = (self.shift[span] + parted).T[..., None]
        tilt, spin = self.tilt[span].T[..., None]
        position = frame.gains[0] * far + tilt * (distance + far)
        velocity = frame.speed(far, fast) + tilt * (speed + fast) + spin * (distance + far)
        if lag:
            position = position + lag * frame.speed(distance, speed)
            velocity = velocity + lag * frame.bend(distance, speed, bend)
        return np.stack((position, velocity), axis=-1)


@dataclass(frozen=True, eq=False)
class PlacementError:
    """The ephemeris errors that move a constraint, and those that turn its frame.

    Attributes:
        axes: the body whose frame is the modelled one, if that is not the constraint's anchor.
        lag: how far from its time a command may be executed (s).
        aligned: if offsets are aligned with the real frame, the angle that is left of its turn.
    """

    dynamics: Dynamics
    shifts: tuple[EphemerisError, ...] = ()
    tilts: tuple[EphemerisError, ...] = ()
    axes: Anchor | None = None
    lag: float = 0.0
    aligned: float | None = None

    def sample(
        self, times: Array, anchors: AnchorSamples, frame: Frame
    ) -> tuple[FrameSamples, PlacementErrorSamples]:
        """The modelled frame at these times, and the placement error."""
        shift = _total(self.shifts, times + self.lag)
        tilt = np.zeros_like(shift)
        body = _lasting(self.axes.sample(times) if self.axes else anchors, self.lag)
        axes = frame.sample(body)
        if self.tilts:
            ephemeris_error = _total(self.tilts, times + self.lag)
            position, velocity = ephemeris_error.T
            pull = position * _gradients(self.dynamics, body, position + self.lag * body.speed)
            tilt = frame.errors(
                body, ephemeris_error, pull + velocity_lipschitz(self.dynamics) * velocity
            )
        if self.aligned is not None:
            tilt[:, 0], tilt[:, 1] = self.aligned, tilt[:, 1] + axes.gains[1] * self.aligned
        return axes, PlacementErrorSamples(
            shift, tilt, axes, self.lag, bool(self.shifts or self.tilts)
        )


def _total(ephemeris_errors: tuple[EphemerisError, ...], times: Array) -> Array:
    return sum(
        (ephemeris_error(times) for ephemeris_error in ephemeris_errors), np.zeros((len(times), 2))
    )


def _gradients(dynamics: Dynamics, body: AnchorSamples, radii: Array) -> Array:
    """L_1 within each of these growing radii, so that a late, wide one does not spoil the first."""
    widest = bound_near(dynamics, body, radii.item(-1), 1)
    if radii.item(0) == radii.item(-1) or widest <= 1.1 * bound_near(
        dynamics, body, radii.item(0), 1
    ):
        return np.full(len(radii), widest)
    halves = np.array_split(radii, 2)
    return np.concatenate([_gradients(dynamics, body, half) for half in halves])


def _lasting(anchor: AnchorSamples, lag: float) -> AnchorSamples:
    """The samples, with bounds that hold for `lag` seconds beyond them too."""
    speed = anchor.speed + lag * anchor.acceleration
    faster = speed / anchor.speed if anchor.speed else 1.0
    return replace(anchor, step=anchor.step + 2.0 * lag, speed=speed, jerk=anchor.jerk * faster)
