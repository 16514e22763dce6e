"""The plant's own integrators. They share no code with the controller's predictor.

A flight takes one state through many short steps, where plain floats beat arrays tenfold.
"""

import math
from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import (
    DoubleIntegrator,
    Dynamics,
    Gravity,
    free_acceleration,
    velocity_lipschitz,
)
from rit_cbf.model.forces.three_body import ThreeBody

Vector = tuple[float, float, float]
State = Sequence[float]
_Number = TypeVar("_Number", float, Array)

SUBSTEP_ANGLE = 0.0012
"""The arc of orbit in one substep (rad): a fourth-order step then errs by about a nanometre."""


class Motion(Protocol):
    """Free motion, plus a push that is constant over a step."""

    def rate(self, state: State) -> float:
        """How fast the field turns near this state (rad/s); zero if a step is exact."""

    def change(self, state: State, push: Vector, span: float) -> State:
        """What one step of `span` seconds adds to the state."""

    def accelerations(self, states: Array) -> Array:
        """The free acceleration (N, 3) of many states (N, 6)."""

    def step_error(self, state: State) -> float:
        """An acceleration (m/s²) above a step's error in velocity; in position it is rounding."""


class OrbitMotion:
    """A point mass and J2, by the Runge-Kutta-Nyström method of order four."""

    def __init__(self, gravity: Gravity) -> None:
        self._mu = gravity.mu
        self._pole = gravity.pole
        self._bulge = 1.5 * gravity.j2 * gravity.body_radius**2
        # A chaser that falls through the body must not stall the run in ever shorter steps.
        self._least_radius = 0.25 * gravity.min_radius

    def rate(self, state: State) -> float:
        """The mean motion at this radius, or the rate of a faster pass."""
        radius = max(math.hypot(*state[:3]), self._least_radius)
        circular = math.sqrt(self._mu / radius) / radius
        return min(max(circular, math.hypot(*state[3:]) / radius), 10.0 * circular)

    def change(self, state: State, push: Vector, span: float) -> State:
        """Three evaluations of gravity; the push is integrated exactly."""
        x, y, z, vx, vy, vz = state
        px, py, pz = push
        half, sixth = 0.5 * span, span / 6.0
        ax, ay, az = self.pull(x, y, z)
        quarter = 0.25 * span
        bx, by, bz = self.pull(
            x + half * (vx + quarter * (ax + px)),
            y + half * (vy + quarter * (ay + py)),
            z + half * (vz + quarter * (az + pz)),
        )
        cx, cy, cz = self.pull(
            x + span * (vx + half * (bx + px)),
            y + span * (vy + half * (by + py)),
            z + span * (vz + half * (bz + pz)),
        )
        return (
            span * (vx + sixth * (ax + 2.0 * bx) + half * px),
            span * (vy + sixth * (ay + 2.0 * by) + half * py),
            span * (vz + sixth * (az + 2.0 * bz) + half * pz),
            sixth * (ax + 4.0 * bx + cx) + span * px,
            sixth * (ay + 4.0 * by + cy) + span * py,
            sixth * (az + 4.0 * bz + cz) + span * pz,
        )

    def accelerations(self, states: Array) -> Array:
        """Gravity at many states."""
        return np.stack(self.pull(states[:, 0], states[:, 1], states[:, 2]), axis=1)

    def step_error(self, state: State) -> float:
        """Gravity times the fourth power of the step's angle."""
        return self._mu / max(math.hypot(*state[:3]), self._least_radius) ** 2 * SUBSTEP_ANGLE**4

    def pull(self, x: _Number, y: _Number, z: _Number) -> tuple[_Number, _Number, _Number]:
        """Gravity at one position, or at many."""
        squared = x * x + y * y + z * z
        central = -self._mu * squared**-1.5
        if not self._bulge:
            return central * x, central * y, central * z
        oblate = central * self._bulge / squared
        if self._pole is not None:
            a, b, c = self._pole
            height = a * x + b * y + c * z
            radial = central + oblate * (1.0 - 5.0 * height * height / squared)
            axial = 2.0 * oblate * height
            return radial * x + axial * a, radial * y + axial * b, radial * z + axial * c
        equatorial = central + oblate * (1.0 - 5.0 * z * z / squared)
        return equatorial * x, equatorial * y, (equatorial + 2.0 * oblate) * z


class CislunarMotion:
    """The Earth and the Moon in their turning frame, by the classical Runge-Kutta method."""

    def __init__(self, model: ThreeBody) -> None:
        """Only the two masses and their distance are taken from the `model`."""
        self._earth_mu, self._moon_mu = model.earth_mu, model.moon_mu
        total = model.earth_mu + model.moon_mu
        self._earth_x = -model.distance * model.moon_mu / total
        self._moon_x = model.distance * model.earth_mu / total
        self._spin = math.sqrt(total / model.distance) / model.distance

    def rate(self, state: State) -> float:
        """That of the axes, and for each body its mean motion here or the rate of a faster pass."""
        rate, speed = 2.0 * self._spin, math.hypot(*state[3:])
        for mu, radius in self._bodies_from(state):
            circular = math.sqrt(mu / radius) / radius
            rate += min(max(circular, speed / radius), 10.0 * circular)
        return rate

    def change(self, state: State, push: Vector, span: float) -> State:
        """Four evaluations of the field, which depends on the velocity too."""
        x, y, z, u, v, w = state
        px, py, pz = push
        a = b = c = d = e = f = 0.0
        total = [0.0] * 6
        for step, weight in ((0.0, 1.0), (0.5 * span, 2.0), (0.5 * span, 2.0), (span, 1.0)):
            place = x + step * a, y + step * b, z + step * c
            a, b, c = u + step * d, v + step * e, w + step * f
            d, e, f = self.pull(*place, a, b)
            d, e, f = d + px, e + py, f + pz
            total = [t + weight * s for t, s in zip(total, (a, b, c, d, e, f), strict=True)]
        return [span / 6.0 * each for each in total]

    def accelerations(self, states: Array) -> Array:
        """The field at many states."""
        return np.stack(self.pull(*states.T[:5]), axis=1)

    def step_error(self, state: State) -> float:
        """The accelerations at play, times the fourth power of the step's angle."""
        gravity = sum(mu / radius**2 for mu, radius in self._bodies_from(state))
        return (gravity + self.rate(state) * math.hypot(*state[3:])) * SUBSTEP_ANGLE**4

    def pull(
        self, x: _Number, y: _Number, z: _Number, u: _Number, v: _Number
    ) -> tuple[_Number, _Number, _Number]:
        """Gravity, and the centrifugal and Coriolis terms for the velocity (u, v) in the plane."""
        from_earth, from_moon, aside = x - self._earth_x, x - self._moon_x, y * y + z * z
        earth = self._earth_mu * (from_earth * from_earth + aside) ** -1.5
        moon = self._moon_mu * (from_moon * from_moon + aside) ** -1.5
        spin = self._spin
        return (
            spin * (spin * x + 2.0 * v) - earth * from_earth - moon * from_moon,
            spin * (spin * y - 2.0 * u) - (earth + moon) * y,
            -(earth + moon) * z,
        )

    def _bodies_from(self, state: State) -> list[tuple[float, float]]:
        """Each one's mu and distance. A fall through one must not stall the run in short steps."""
        x, y, z = state[:3]
        bodies = (self._earth_mu, self._earth_x), (self._moon_mu, self._moon_x)
        return [(mu, max(math.hypot(x - place, y, z), 5e5)) for mu, place in bodies]


class ForceFreeMotion:
    """The double integrator, solved exactly."""

    def rate(self, state: State) -> float:
        """Zero."""
        return 0.0

    def change(self, state: State, push: Vector, span: float) -> State:
        """A parabola."""
        gain = [span * part for part in push]
        return [span * (v + 0.5 * dv) for v, dv in zip(state[3:], gain, strict=True)] + gain

    def accelerations(self, states: Array) -> Array:
        """Zero."""
        return np.zeros((len(states), 3))

    def step_error(self, state: State) -> float:
        """Zero."""
        return 0.0


class GeneralMotion:
    """A user's dynamics, by the classical Runge-Kutta method."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        gradient = (*dynamics.region_bounds, 0.0)[1]
        self._rate = math.sqrt(gradient) + velocity_lipschitz(dynamics)

    def rate(self, state: State) -> float:
        """From the Lipschitz constants of the whole region."""
        return self._rate

    def change(self, state: State, push: Vector, span: float) -> State:
        """Four evaluations of the field."""
        start = np.array([state])

        def slope(at: Array) -> Array:
            return np.concatenate((at[:, 3:], self.accelerations(at) + push), axis=1)

        first = slope(start)
        second = slope(start + 0.5 * span * first)
        third = slope(start + 0.5 * span * second)
        fourth = slope(start + span * third)
        change: State = (span / 6.0 * (first + 2.0 * (second + third) + fourth))[0].tolist()
        return change

    def accelerations(self, states: Array) -> Array:
        """The user's field."""
        return free_acceleration(self._dynamics, states)

    def step_error(self, state: State) -> float:
        """The accelerations at play, times the fourth power of the step's angle."""
        field = float(np.linalg.norm(self.accelerations(np.array([state]))))
        return (field + self._rate * math.hypot(*state[3:])) * SUBSTEP_ANGLE**4


def motion_of(dynamics: Dynamics) -> Motion:
    """The integrator for these dynamics. A subclass may change the field: no shortcut for it."""
    if type(dynamics) is Gravity:
        return OrbitMotion(dynamics)
    if type(dynamics) is ThreeBody:
        return CislunarMotion(dynamics)
    return ForceFreeMotion() if type(dynamics) is DoubleIntegrator else GeneralMotion(dynamics)


def accumulate(state: State, carry: State, change: State) -> tuple[State, State]:
    """Add by Kahan's method, so that rounding does not build up: the new state and carry."""
    x, y, z, u, v, w = state
    a, b, c, d, e, f = change
    ca, cb, cc, cd, ce, cf = carry
    a, b, c, d, e, f = a + ca, b + cb, c + cc, d + cd, e + ce, f + cf
    total = nx, ny, nz, nu, nv, nw = x + a, y + b, z + c, u + d, v + e, w + f
    return total, (x - nx + a, y - ny + b, z - nz + c, u - nu + d, v - nv + e, w - nw + f)
