"""What the real target's band adds to the error in a segment (docs/alignment.md, Lemma A2).

In the lemma's notation, with dr for the difference of the radii. Each bound is a pair of radii, of
position and of velocity, and E is the matrix by which a ball grows over the segment. The two balls
are the Verlet rule's errors for the radii Y, plus

    h (I + E)/2 · [m(B) + o + (rho/r)(h/4N) K + (0, eta Y_r)]

- Z_0 is the reference's norms plus the tube's radii. It bounds z, with Q held.
- B is 3 times the segment's balls, plus the bend, plus the ball that its unknown acceleration and
  feedback grow, plus beta h Z_0. It bounds what no map carries, z - z̄ - Phi e_0.
- Z = Z_0 + B bounds z.
- m(x) = (rho/r)(2 w x_r, 3 L_1 x_r + 2 w x_v) bounds dr M x, for any x within those radii.
- o = gamma Z + (0, rho (S_2 + L_3 (rho + Z_r)) Z_r/2) bounds the rest of the band's effect on z'.
- Y = h E (m(Z) + o) bounds the truth less its twin, through the segment.
- K = (K_1 Z_r, K_2 Z_r + (K_1 + 4 w l_fv) Z_v + 2 w (u + eta Z_r)) bounds r times the bracket of
  step 5.

Here eta = L_2 Z_r + P_1, and u bounds thrust, feedback and disturbance together. If chi bounds
|r'|/r, w' bounds |W'|, and D the reference's range,

    K_1 = 2 w' + 3 L_1 + 2 chi w,     K_2 = L_1 (1.5 w + 12 chi + 3 l_fv) + 4 w (L_2 D + S_1/2)

The proof:

1. Q T = (1 + dr/|T̄|) T̄. By the band the real frame turns faster by -2 (dr/|T̄|) W, give or take
   gamma, so both parts of z turn the other way at that rate. A point mass's gradient goes as the
   inverse cube, so the radius adds the acceleration -3 (dr/|T̄|) G Q d, give or take L_3 rho
   (rho + |d|) |d|/2, and J2 adds at most S_2 rho |d|/2. So z obeys the twin's equation plus dr M z
   and a rest within o.
2. The twin's disturbance is the truth's, so it is within Lemma A1's bound less L_2 s times the
   truth's range, and Lemma A1's radii hold for it too. Feedback is fixed at the start of a stage,
   so both get the same.
3. Their difference p is within Y, by the ball's equations. Let A be the linear model along the
   reference, and Phi(h, t) its map from t to the end. Then p' = A p + dr M z plus rests within o
   and (0, eta Y_r), and p(h) is the integral of Phi(h, t) times all but A p. The growth that bounds
   Phi is convex in time, so its mean is at most (I + E)/2.
4. In dr M z, put for z a smooth y: the offset with Q held, less the response to any jump within the
   segment, such as a late edge of thrust. That moves it by at most beta h Z_0 and the segment's
   balls, which hold those jumps. In turn y is within the rest of B of z̄ + Phi e_0. Together the
   two cost m(B).
5. dr is only bounded, so no rule of quadrature applies to it. Instead take Phi(h, t) M y at the
   nearest end of a step, which is h/4N away on average; c_k is then the integral of dr over the
   times nearest to end k. The derivative of Phi(h, t) M y is Phi [(M' + M A - A M) y + M (y' - A
   y)], and y' - A y is an acceleration within u + eta Z_r. With G' = W G - G W - 3 (r'/r) G and |W
   G - G W| ≤ 1.5 w L_1, the bracket is within K/r.
6. Each term of the sum is a solution of the linear model, and together they are within Y. So the
   maps stand for Phi within the Verlet rule's errors for Y.
"""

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
