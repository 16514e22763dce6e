"""What the real target's band adds to the error in a segment (docs/alignment.md, Lemma 2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, cross, dot, norms
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.offsets import Scalars
from rit_cbf.model.transition import verlet_errors

if TYPE_CHECKING:
    from rit_cbf.verifier.escape.segments import SegmentErrors, Segments


class Orbit(NamedTuple):
    """Bounds on a path about the centre, between its samples too.

    Attributes:
        lowest: its radius r is no less.
        rate, swerve: on w, its angular momentum over r², and on the derivative of that vector.
        climb: on |r'|/r.
    """

    lowest: float
    rate: float
    swerve: float
    climb: float

    @classmethod
    def of(cls, path: AnchorSamples, gravity: Gravity, lag: float) -> Orbit:
        """They hold for `lag` seconds beyond the samples, if the path keeps to the region."""
        (position, velocity), half = path.orbit, 0.5 * path.step + lag
        radii, speed = norms(position), path.speed + lag * path.acceleration
        lowest = max(float(radii.min()) - half * speed, gravity.min_radius)
        rising = float(np.abs(dot(position, velocity) / radii).max())
        rising = min(rising + half * (path.acceleration + speed * speed / lowest), speed)
        lowest = max(float(radii.min()) - half * rising, lowest)
        rate, climb = speed / lowest, rising / lowest
        return cls(lowest, rate, path.acceleration / lowest + 2.0 * climb * rate, climb)

    @property
    def rate_by_radius(self) -> float:
        """The most that a metre of radius changes w, at the same angular momentum."""
        return 2.0 * self.rate / self.lowest


class Jump(NamedTuple):
    """The truth less its twin, at the end of a segment.

    Attributes:
        shapes: (..., 2, 6, 6), two ellipsoids whose sum with the `balls` holds it.
        balls, radii: (2, ...), of what lies outside those, and of all of it.
    """

    shapes: Array
    balls: Array
    radii: Array


class BandResponse:
    """The response of some segments to the real target's radius, at the ends of their steps."""

    def __init__(self, segments: Segments) -> None:
        gravity, alignment = segments.mission.dynamics, segments.mission.alignment
        assert isinstance(gravity, Gravity)
        assert alignment is not None
        assert gravity.asymmetry is not None
        self._segments, self._alignment = segments, alignment
        self._tides, self._oblate = gravity.time_bounds[0], 0.5 * np.array(gravity.asymmetry.first)
        # By Cauchy-Schwarz over the trapezoid rule, whose weights add up to one.
        weights = np.convolve(np.ones(segments.steps), (0.5, 0.5)) / segments.steps
        scales = np.sqrt(weights)[:, None] * (segments.radius_errors * segments.spans)
        maps = segments.maps[..., :6]
        levers = maps[-1] @ np.linalg.inv(maps) @ by_radius(gravity.mu, segments.centres)
        levers *= scales[..., None, None]
        moved = (levers @ (segments.path - segments.centres)[..., None])[..., 0].swapaxes(0, 1)
        self._reference, self._levers = moved.swapaxes(1, 2) @ moved, (levers @ maps).swapaxes(0, 1)

    def jump(
        self, part: int | slice, start: Array, found: SegmentErrors, steering: Scalars
    ) -> Jump:
        """For an error that begins in the ellipsoid `start`, and is bounded as `found`."""
        levers = self._levers[part]
        own = (levers @ start[..., None, :, :] @ levers.swapaxes(-1, -2)).sum(axis=-3)
        shapes = np.stack((self._reference[part], own), axis=-3)
        return Jump(shapes, *map(np.array, self._balls(part, found, steering)))

    def _balls(
        self, part: int | slice, found: SegmentErrors, steering: Scalars
    ) -> tuple[tuple[Scalars, Scalars], tuple[Scalars, Scalars]]:
        segments, orbit, alignment = self._segments, self._segments.orbit, self._alignment
        single, (_, first, second, third) = isinstance(part, int), segments.bounds
        constants = segments.constants[part].tolist() if single else segments.constants[part].T
        (a, b, c, d, e, f), span = constants[:6], segments.spans[part]
        stray, (distance, speed) = segments.radius_errors[part], segments.offsets[part].T
        share, rate = stray / orbit.lowest, orbit.rate

        # B, the part of the offset that no map carries, and Z, all of it.
        push, angle = found.unknown + steering, alignment.turn * span
        far, fast = distance + found.position, speed + found.velocity
        loose = 3.0 * found.position_remainder + found.bend + c * push + angle * far
        slack = 3.0 * found.velocity_remainder + found.bend_rate + f * push + angle * fast
        far, fast = far + loose, fast + slack

        def forced(position: Scalars, velocity: Scalars) -> tuple[Scalars, Scalars]:
            """The radius acts on so much of the offset, and the rest of the band on all of it."""
            rest = stray * (self._oblate.item(2) + 0.5 * third * (stray + far)) * far
            pull = share * (3.0 * first * position + 2.0 * rate * velocity)
            turned = alignment.rate * far + share * 2.0 * rate * position
            return span * turned, span * (alignment.rate * fast + pull + rest)

        position, velocity = forced(far, fast)
        radii = a * position + b * velocity, d * position + e * velocity

        # Between two ends of steps, the response changes no faster than K allows.
        uneven, damping = second * distance + self._oblate.item(1), segments.damping
        diagonal = 2.0 * orbit.swerve + 3.0 * first + 2.0 * orbit.climb * rate
        lower = first * (1.5 * rate + 12.0 * orbit.climb + 3.0 * damping) + 4.0 * rate * uneven
        gradient = second * far + self._tides
        push = segments.thrusts[part] + steering + found.forcing + gradient * far
        change = lower * far + (diagonal + 4.0 * rate * damping) * fast + 2.0 * rate * push
        apart = share * span * span / (4.0 * segments.steps)
        position, velocity = forced(loose, slack)
        position = position + apart * diagonal * far
        velocity = velocity + apart * change + span * gradient * radii[0]

        step, fastest, pull = constants[6:9]
        rule = verlet_errors(segments.bounds, damping, step, (fastest, pull), radii, 0.0)
        coarse, slow = segments.summed(constants, *rule)
        coarse += 0.5 * ((1.0 + a) * position + b * velocity)
        slow += 0.5 * (d * position + (1.0 + e) * velocity)
        return (coarse, slow), radii


def by_radius(mu: float, states: Array) -> Array:
    """M (..., 6, 6): what each metre of a target's radius adds to the rate of an aligned offset."""
    radius = norms(states[..., :3])[..., None]
    radial, rate = states[..., :3] / radius, cross(states[..., :3], states[..., 3:]) / radius**2
    matrices = np.zeros((*states.shape, 6))
    matrices[..., :3, :3] = matrices[..., 3:, 3:] = 2.0 * np.cross(np.eye(3), rate[..., None, :])
    gradient = 3.0 * radial[..., None] * radial[..., None, :] - np.eye(3)
    matrices[..., 3:, :3] = -3.0 * mu / radius[..., None] ** 3 * gradient
    scaled: Array = matrices / radius[..., None]
    return scaled
