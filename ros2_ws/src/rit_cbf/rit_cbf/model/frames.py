"""A constraint's axes: y = R(t) d, for the inertial offset d from its anchor.

Lemma S21 of docs/safety.md needs bounds eps_0 and eps_1 on the change of R and R', for a body
within (P, V) of its model. Its modelled acceleration a then changes by at most A = L_1 P + l_fv V.
For the approach plane, eps_0 = V/v_0 and eps_1 = A/v_0.

For the orbit frame, move the state in a straight line from the modelled to the real one. On the way
r is within P of its range, and H = r x v changes by at most eta = P (v + V) + (r + P) V. The radial
axis turns by at most P/r_min, and the frame about that axis by at most eta/H_min. The rates are
H/r² and r (a . n)/H, for the normal n. So

    eps_0 = hypot(P/r_min, eta/H_min)
    pitch = eta/r_min² + 2 H_max P/r_min³
    roll = (P/H_min + r_max eta/H_min²)(|a| + A) + (r_max/H_min)(A + |a| eps_0)
    eps_1 = hypot(pitch, roll) + |R'| eps_0

Under `cr3bp` the frame is about the Moon: r is the offset from it, and v and a are those of the
turning axes, Coriolis included. All of this is kinematics, so it stands. But the extremes are taken
for each sample, over the time h of half a step either way. With U for the anchor's bound on its
speed throughout, and L_k taken within h U of the sample,

    |a| <= L_0 + l_fv U,     |v| <= |v_i| + h |a|,     |a'| <= L_1 |v| + l_fv |a|

|R'| and |R''| are the largest of the samples' bounds. The errors of a step take the extremes of
both its ends, and L_1 within P more, and are then made never to fall with time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, Indices, block_norms, cross, dot, norms
from rit_cbf.model.dynamics import velocity_lipschitz
from rit_cbf.model.forces.force import UnevenForce
from rit_cbf.model.offsets import Scalars

Span = slice | Indices
"""Some of the sample times."""


@dataclass(frozen=True, eq=False)
class FrameSamples:
    """[[R, 0], [R', R]] at N times, and bounds on the norms of R, R' and R'' between them."""

    transforms: Array
    gains: tuple[float, float, float]

    @property
    def axes(self) -> Array:
        """R, (N, 3, 3)."""
        return self.transforms[:, :3, :3]

    def step(self, index: int) -> tuple[Array, Array]:
        """The transforms at one time and at the next."""
        return self.transforms[index], self.transforms[index + 1]

    def rotate(self, offsets: Array, span: Span = slice(None)) -> Array:
        """Turn inertial offsets (N, bodies, 6) into the frame."""
        return offsets @ self.transforms[span].swapaxes(-1, -2)

    def inertial(self, gradients: Array, span: Span = slice(None)) -> Array:
        """Turn gradients in the frame into gradients by the inertial state."""
        return gradients @ self.transforms[span]

    def lengths(self, inertial: Array, sizes: Array) -> Array:
        """The `block_norms` of such gradients, which are `sizes` in the frame."""
        return block_norms(inertial)

    def at_rest(self, point: Array) -> Array:
        """The inertial offsets (N, 6) of a point that rests in axes which are orthonormal."""
        return np.concatenate((point @ self.axes, point @ self.transforms[:, 3:, :3]), axis=1)

    def radii(self, radii: Array) -> Array:
        """Bounds (..., 2) on |y| and |y'|, from those on |d| and |d'|."""
        gain, turn, _ = self.gains
        turned: Array = radii @ np.array([[gain, turn], [0.0, gain]])
        return turned

    def speed(self, distance: Scalars, speed: Scalars) -> Scalars:
        """The bound on |y'| alone."""
        return self.gains[0] * speed + self.gains[1] * distance

    def bend(
        self, distance: Scalars, speed: Scalars, bend: Scalars, step: Scalars | None = None
    ) -> Scalars:
        """A bound on |y''|. With a `step` (s), those on |d| and |d'| need hold only at its ends."""
        gain, turn, swerve = self.gains
        if step is not None:
            gain = gain + turn * step + swerve * step * step / 8.0
        return gain * bend + 2.0 * turn * speed + swerve * distance


class _InertialSamples(FrameSamples):
    """R = I, without the arithmetic."""

    def step(self, index: int) -> tuple[Array, Array]:
        return _IDENTITY, _IDENTITY  # Numba would compile anew for a view that is read-only.

    def rotate(self, offsets: Array, span: Span = slice(None)) -> Array:
        return offsets

    def inertial(self, gradients: Array, span: Span = slice(None)) -> Array:
        return gradients

    def lengths(self, inertial: Array, sizes: Array) -> Array:
        return sizes

    def radii(self, radii: Array) -> Array:
        return radii

    def bend(
        self, distance: Scalars, speed: Scalars, bend: Scalars, step: Scalars | None = None
    ) -> Scalars:
        return bend


class Frame(Protocol):
    """Axes given by the motion of one anchor, or by its sample times, as a turning body's are."""

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """The frame at the anchor's sample times."""

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """Bounds (N, 2) on the change of R and of R', for a body within `ephemeris_error` (N, 2).

        `pull` (N,) bounds the change of the model's acceleration.
        """


@dataclass(frozen=True)
class InertialFrame:
    """Axes that do not turn. It is the one frame that is false, as None was in its place."""

    def __bool__(self) -> bool:
        return False

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """The identity, for any number of bodies."""
        return _inertial(len(anchor.states))

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """Zero."""
        return np.zeros_like(ephemeris_error)


INERTIAL = InertialFrame()
_IDENTITY = np.eye(6)


@lru_cache(maxsize=256)
def _inertial(count: int) -> FrameSamples:
    return _InertialSamples(np.broadcast_to(_IDENTITY, (count, 6, 6)), (1.0, 0.0, 0.0))


def _transforms(axes: Array, rates: Array) -> Array:
    transforms = np.zeros((len(axes), 6, 6))
    transforms[:, :3, :3] = transforms[:, 3:, 3:] = axes
    transforms[:, 3:, :3] = rates
    return transforms


@dataclass(frozen=True)
class VelocityAxis:
    """A single coordinate, x = v . d / `reference_speed`, for the paper's approach plane."""

    reference_speed: float

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """R has the anchor's scaled velocity as its first row, and nothing else."""
        axes, rates = np.zeros((2, len(anchor.states), 3, 3))
        scale = 1.0 / self.reference_speed
        axes[:, 0], rates[:, 0] = (
            scale * anchor.states[:, 0, 3:],
            scale * anchor.accelerations[:, 0],
        )
        gains = scale * anchor.speed, scale * anchor.acceleration, scale * anchor.jerk
        return FrameSamples(_transforms(axes, rates), gains)

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """R is linear in the velocity, and R' in the acceleration."""
        return np.stack((ephemeris_error[:, 1], pull), axis=1) / self.reference_speed


@dataclass(frozen=True)
class OrbitFrame:
    """The anchor's rotating frame: x radial, y along-track, z along the angular momentum."""

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """The frame turns at H / r² about z, and at r a_z / H about x."""
        (position, velocity), acceleration = anchor.orbit, anchor.accelerations[:, 0]
        momentum = cross(position, velocity)
        radius, size = norms(position)[:, None], norms(momentum)[:, None]
        if not size.all():
            raise ValueError("the orbit frame needs an anchor on an orbit")
        radial, normal = position / radius, momentum / size
        along = cross(normal, radial)
        pitch, roll = size / radius**2, radius * dot(acceleration, normal)[:, None] / size
        axes = np.stack((radial, along, normal), axis=1)
        rates = np.stack((pitch * along, roll * normal - pitch * radial, -roll * along), axis=1)
        return FrameSamples(_transforms(axes, rates), _orbit_gains(anchor))

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """The turn of the axes, and the change of their rates (docs/safety.md)."""
        (position, velocity), extremes = ephemeris_error.T, _extremes(anchor)
        rate = _rates(extremes)[0]
        if uneven := _uneven(anchor):
            extremes, rate = extremes.over_steps(), _over_steps(rate, np.maximum)
            # The step before a sample is within half a step of it, or of the one before.
            points = anchor.states[:, 0, :3]
            ends = np.stack((points, np.concatenate((points[:1], points[:-1]))))
            gradient = uneven.bounds_about(ends, position + 0.5 * anchor.step * extremes.speed)
            pull = np.fmin(pull, gradient[:, 1] * position + velocity_lipschitz(uneven) * velocity)
        highest = extremes.highest + position
        change = position * (extremes.speed + velocity) + highest * velocity
        lowest = np.maximum(extremes.lowest - position, 1e-30)
        least = np.maximum(extremes.least - change, 1e-30)
        turn = np.hypot(position / lowest, change / least)
        pitch = (change + 2.0 * (extremes.most + change) * position / lowest) / lowest**2
        roll = (position + highest * change / least) * (extremes.acceleration + pull)
        roll = (roll + highest * (pull + extremes.acceleration * turn)) / least
        errors = np.stack((turn, np.hypot(pitch, roll) + rate * turn), axis=1)
        return np.maximum.accumulate(errors) if uneven else errors


class _Extremes(NamedTuple):
    """The range of the radius and of the angular momentum, and the most that the latter changes.

    With them go the anchor's bounds. Each is a float, or an array that holds about each sample.
    """

    lowest: Scalars
    least: Scalars
    highest: Scalars
    most: Scalars
    torque: Scalars
    speed: Scalars
    acceleration: Scalars
    jerk: Scalars

    def over_steps(self) -> "_Extremes":
        """Arrays that hold since the sample before, too."""
        lower = [_over_steps(each, np.minimum) for each in self[:2]]
        return _Extremes(*lower, *(_over_steps(each, np.maximum) for each in self[2:]))


def _over_steps(values: Array, worse: np.ufunc) -> Array:
    return np.concatenate((values[:1], worse(values[1:], values[:-1])))


def _uneven(anchor: AnchorSamples) -> UnevenForce | None:
    """The anchor's model, if each sample is to have its own bounds by that."""
    model = anchor.model
    return model if isinstance(model, UnevenForce) and not anchor.wander else None


def _extremes(anchor: AnchorSamples) -> _Extremes:
    """Each sampled extreme, or each sample, widened by half a step's change."""
    (position, velocity), half = anchor.orbit, 0.5 * anchor.step
    radius, momentum = norms(position), norms(cross(position, velocity))
    torque = norms(cross(position, anchor.accelerations[:, 0]))
    sampled: Sequence[Scalars] = radius, momentum, radius, momentum, torque
    motion: Sequence[Scalars] = anchor.speed, anchor.acceleration, anchor.jerk
    if uneven := _uneven(anchor):
        reach, damping = np.full(len(radius), half * anchor.speed), velocity_lipschitz(uneven)
        field, gradient = uneven.bounds_about(anchor.states[None, :, 0, :3], reach).T[:2]
        pull = field + damping * anchor.speed
        fastest = norms(velocity) + half * pull
        motion = fastest, pull, gradient * fastest + damping * pull
    else:
        sampled = [float(each.min()) for each in sampled[:2]] + [
            float(each.max()) for each in sampled[2:]
        ]
    (lowest, least, highest, most, torque), (speed, acceleration, jerk) = sampled, motion
    lowest, highest = lowest - half * speed, highest + half * speed
    torque = torque + half * (speed * acceleration + highest * jerk)
    return _Extremes(lowest, least - half * torque, highest, most + half * torque, torque, *motion)


def _rates(extremes: _Extremes) -> tuple[Scalars, Scalars]:
    """Bounds on R' and R''; infinite where the radius or the angular momentum may vanish."""
    lowest, least, highest, _, torque, speed, acceleration, jerk = extremes
    single = isinstance(lowest, float)
    if np.any(lowest <= 0.0) or np.any(least <= 0.0):
        unknown = math.inf if single else np.full(len(lowest), math.inf)
        return unknown, unknown
    pitch, roll = speed / lowest, torque / least
    pitch_rate = torque / lowest**2 + pitch**2
    roll_rate = roll * (pitch + roll) + highest * (jerk + acceleration * roll) / least
    hypot: Callable[[Scalars, Scalars], Scalars] = math.hypot if single else np.hypot
    rate = hypot(pitch, roll)
    return rate, hypot(pitch_rate, roll_rate) + rate**2


def _orbit_gains(anchor: AnchorSamples) -> tuple[float, float, float]:
    """Bound the rate and its derivative."""
    rate, swerve = _rates(_extremes(anchor))
    return 1.0, float(np.max(rate)), float(np.max(swerve))
