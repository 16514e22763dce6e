"""Lemma R1 of docs/attitude.md: how the estimate's error grows over a sample.

The proof is in its notation, but with q for its x. For omega_err = omega - omega_hat and
dJ = J* - J, subtracting the two motions gives

    J* omega_err' = delta + z' - dJ a - omega_err x H
                    - omega_hat x (J* omega_err + dJ omega_hat + h - ĥ)
                    - omega_hat x (Ĥ - Ĥ₀) - (t - T/2) a x Ĥ₀

The last term has no mean over the sample, and its integral is at most A M T²/8, so from here on z
includes it. Write omega_err = q + J*⁻¹ z, so that |omega_err - q| ≤ u, and let y = √(qᵀ J* q / j₋)
≥ |q|. Then j₋ y y' = q·J* q'. The term q x H is normal to q and drops out. So does omega_hat x c q
for any number c, so in omega_hat x J* q we may subtract (j₊ + j₋)/2 from J*. With |H| ≤ Q + j₊ (y +
u), the rest gives y' ≤ lambda y + p. Its solution is convex, so the trapezoid rule bounds its
integral. The angle between two attitudes changes no faster than the difference of their body rates,
since the turn between them leaves its own axis fixed.
"""

import math
from typing import NamedTuple, TypeVar

from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.model.arrays import Array

_Radii = TypeVar("_Radii", float, Array)

_ROUNDING = 1e-13
"""Far more than one step rounds an angle by (rad), or a rate as a share of itself."""


class Load(NamedTuple):
    """Bounds on the estimate through a sample: V, A, U, M and eta."""

    rate: float
    acceleration: float
    torque: float
    momentum: float
    wheel_error: float


class Growth(NamedTuple):
    """One sample takes the rate's bound y to `factor` (y + `push` T).

    Attributes:
        ripple: u, what the rate's error may add between samples (rad/s).
        slip: sigma, by which the attitude's own rate may differ from the estimated one.
        momentum: Q, which bounds the true momentum but for the rate's error.
    """

    period: float
    factor: float
    push: float
    ripple: float
    slip: float
    momentum: float

    def rate_after(self, rate: float) -> float:
        """y+."""
        return self.factor * (rate + self.push * self.period)

    def angle_added(self, before: _Radii, after: _Radii) -> _Radii:
        """To the angle's bound, in a sample with these bounds on the rate at its ends."""
        return self.period * (0.5 * (before + after) + self.ripple + self.slip) + _ROUNDING


def at_reading(mission: AttitudeMission, bound: float) -> float:
    """y, as a rate is read with this bound."""
    least, most, _ = mission.true_moments
    return bound * math.sqrt(most / least)


def growth(mission: AttitudeMission, load: Load) -> Growth:
    """It never falls as the load rises."""
    (least, most, unknown), torquer, period = mission.true_moments, mission.torquer, mission.period
    rate, acceleration, torque, momentum, wheel_error = load
    spatial = 0.0 if mission.vehicle.planar else 1.0
    pulses = torquer.ripple + torquer.pulse * torque
    ripple = (pulses + spatial * acceleration * momentum * period * period / 8.0) / least
    whole = momentum + unknown * rate + wheel_error
    change = rate * momentum if mission.has_wheels else most * acceleration
    error = torquer.share * torque + torquer.fixed + mission.vehicle.disturbance_torque
    gyroscopic = rate * (unknown * rate + wheel_error + period * change)
    gyroscopic += ripple * (whole + most * (ripple + rate))
    push = (error + unknown * acceleration + spatial * gyroscopic) / least
    exponent = spatial * period * (0.5 * rate * (most - least) + ripple * most) / least
    factor = math.exp(exponent) if exponent < 700.0 else math.inf
    slip = spatial * rate * acceleration * period * period / 4.0
    return Growth(period, factor, push + _ROUNDING * rate / period, ripple, slip, whole)
