"""A keep-out zone in the shape of a covariance (docs/safety.md, "Zones from a covariance")."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, length, unit
from rit_cbf.model.frames import Frame, FrameSamples

TIMING_LEEWAY = 1.0
"""A conjunction's zone holds its body for a chaser that passes this early or late (s)."""
_ROUNDING = 1e-14
"""A computed eigenvalue is within this share of the largest one of the true."""


@dataclass(frozen=True, eq=False)
class Tilted:
    """The axes of `base`, turned by a constant rotation (3, 3)."""

    rotation: Array
    base: Frame

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """A rotation changes no norm, so the bounds are those of the base."""
        axes = self.base.sample(anchor)
        return FrameSamples(np.kron(np.eye(2), self.rotation) @ axes.transforms, axes.gains)

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """Those of the base."""
        return self.base.errors(anchor, ephemeris_error, pull)


def covariance_zone(
    shape: Array,
    radius: float,
    uncertainty: float = 0.0,
    centre: ArrayLike = (0, 0, 0),
    towards: ArrayLike | None = None,
) -> tuple[KeepOut, Array]:
    """An ellipsoid that holds the ellipsoid `shape`, grown by `radius` plus `uncertainty`.

    It touches that set in the direction `towards`, or else at its thinnest. The zone is in its own
    axes, which are the rows of the rotation that comes with it.
    """
    squares, axes = np.linalg.eigh(shape)
    axes[:, 0] *= np.sign(np.linalg.det(axes))
    squares, ball = np.maximum(squares, 0.0) + _ROUNDING * squares[-1], radius + uncertainty
    direction = np.eye(3)[0] if towards is None else unit(np.array(towards, dtype=float)) @ axes
    reach = math.sqrt(squares @ direction**2)
    semi_axes = np.sqrt((reach + ball) * (squares / reach + ball))
    # The same ellipsoid as a body of the least semi-axis `radius`, which may stray by the rest.
    least = semi_axes.item(0)
    return KeepOut(semi_axes * radius / least, centre @ axes, least - radius), axes.T


def turning_cost(body: Array, chaser: Array, span: float) -> float:
    """About what a proof gives up (m) to a pass of this `span` (s), in the body's orbit frame.

    The pass is curved there, and a proof takes it in some twenty straight steps. This is no bound.
    """
    rate = length(body[3:]) / length(body[:3])
    return 0.25 * rate * length((chaser - body)[3:]) * (min(span, 1.0 / rate) / 20.0) ** 2
