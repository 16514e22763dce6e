"""Lemmas R2 to R5 of docs/attitude.md: the truth's distance from any reference, proved once."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rit_cbf.attitude.growth import Growth, Load, at_reading, growth
from rit_cbf.attitude.mission import WHEELS, AttitudeMission
from rit_cbf.attitude.observer import Estimate
from rit_cbf.model.arrays import Array, length, sealed_array
from rit_cbf.model.timers import seconds

SLOWEST = 1e-3
"""The least alpha, which bounds the length of the sums."""
_STRETCH, _TWIST = 1.05, 0.51
"""For a turn of up to 1 rad: the norm of the inverse Jacobian, and its distance from I per rad."""
_SLACK = 1.0 + 1e-9


class Tuning(NamedTuple):
    """What a search chooses.

    Attributes:
        decay: alpha, the share of the error that each sample removes.
        torque, cruise: U, and the reference's top speed.
        rate, momentum: the claims V and M.
        end: until when they are claimed (ns).
        spaced: whether to count on the least time between star fixes (Lemma R4).
    """

    decay: float
    torque: float
    cruise: float
    rate: float
    momentum: float
    end: int
    spaced: bool = False


class Tube(NamedTuple):
    """What follows from a tuning's claims. It is proved only if there is no `fault`.

    Attributes:
        angle, rate: bounds on the truth's distance from the reference, at all times.
        braking: b, the acceleration that is left to the reference.
        rate_needed, momentum_needed: the least claims that would hold.
        wheel_margin: what the wheels' capacity has to spare (N m s).
        overshoot: by how much any estimate's rate may exceed the bound on the true one.
        angle_errors, rate_errors: epsilon, by age in samples.
    """

    tuning: Tuning
    fault: str
    angle: float
    rate: float
    braking: float
    rate_needed: float
    momentum_needed: float
    wheel_margin: float
    overshoot: float
    angle_errors: Array
    rate_errors: Array


class _Loop(NamedTuple):
    """Of c Phi^k, for c = (1, 0), (0, 1) and K, with time in samples. Arrays begin with c.

    Attributes:
        sizes: (|r|, |v|) at each k, (3, 2, steps).
        total, tail: their sums over all k, and over those past `sizes`, (3, 2).
        forced: the sum of |c Phi^k B|.
    """

    sizes: Array
    total: Array
    tail: Array
    forced: Array


def gains(decay: float, period: float) -> Array:
    """-K, which puts both poles at 1 - decay."""
    return np.array([decay * decay / period**2, (2.0 - 0.5 * decay) * decay / period])


def tube_of(mission: AttitudeMission, tuning: Tuning, now: Estimate) -> Tube:
    """For a reference that begins at this estimate. Raises ValueError for a senseless tuning."""
    _require_sense(mission, tuning)
    torquer, period, (_, most, unknown) = mission.torquer, mission.period, mission.true_moments
    span = seconds(max(tuning.end - now.time, 0)) + (mission.lag + 1) * period
    wheel_error = now.account.error + (torquer.share * tuning.torque + torquer.fixed) * span
    gyroscopic = 0.0 if mission.vehicle.planar else tuning.rate * tuning.momentum
    acceleration = (tuning.torque + gyroscopic) / mission.moments[0]
    sizes = tuning.rate, acceleration, tuning.torque, tuning.momentum
    grown = growth(mission, Load(*sizes, wheel_error if mission.has_wheels else 0.0))
    angle_errors, rate_errors = _errors(mission, grown)
    angle, rate, feedback = _bounds(mission, tuning, grown, angle_errors, rate_errors)
    angle += acceleration * period**2 / 4.0
    rate_error = float(rate_errors[-1]) + grown.ripple
    momentum, wheel_margin = most * tuning.rate, math.inf
    if mission.has_wheels:
        whole = length(now.momentum(mission)) + now.account.error  # H1.
        whole += most * now.rate_bound + unknown * length(now.rate)
        turn = 0.0 if mission.vehicle.planar else tuning.rate * span
        whole += (torquer.ripple + torquer.pulse * tuning.torque) * (2.0 + turn)
        whole += (mission.vehicle.disturbance_torque + torquer.fixed) * span
        capacity = torquer.capacity - torquer.leak * (now.account.effort + tuning.torque * span)
        wheel_margin = capacity - _SLACK * (whole + momentum)
        momentum = whole + most * rate_error + unknown * tuning.rate + wheel_error
    braking = (tuning.torque / _SLACK - gyroscopic) / mission.moments[1] - feedback
    overshoot = float(rate_errors[mission.lag]) + grown.ripple if tuning.spaced else rate_error
    needed = _SLACK * (tuning.cruise + rate + overshoot), _SLACK * momentum
    conditions = {
        "the attitude's error cannot be bounded": _SLACK * (angle + angle_errors[-1]) <= 1.0,
        "the torque does not cover the feedback": braking > 0.0,
        f"the hold may exceed the {WHEELS!r} limit": wheel_margin >= 0.0,
        "it may turn faster than vehicle.top_rate": tuning.rate <= mission.top_rate,
        "the claims do not hold": needed[0] <= tuning.rate and needed[1] <= tuning.momentum,
    }
    fault = next((text for text, holds in conditions.items() if not holds), "")
    errors = sealed_array(angle_errors, float), sealed_array(rate_errors, float)
    angle = _SLACK * angle + 1e-7  # An arc cosine rounds by up to 3e-8.
    return Tube(
        tuning, fault, angle, _SLACK * rate, braking, *needed, wheel_margin, overshoot, *errors
    )


def worst_angle(mission: AttitudeMission) -> float:
    """The estimate's error at the top rate and the whole torque. Its user checks each promise."""
    torquer, rate, momentum = mission.torquer, mission.top_rate, 0.0
    drift = (torquer.share * torquer.limit + torquer.fixed) * seconds(mission.duration)
    if mission.has_wheels:
        momentum = torquer.capacity + drift
    momentum = 1.1 * (momentum + mission.true_moments[1] * rate)
    gyroscopic = 0.0 if mission.vehicle.planar else rate * momentum
    sizes = rate, (torquer.limit + gyroscopic) / mission.moments[0], torquer.limit, momentum
    grown = growth(mission, Load(*sizes, 1.1 * drift * mission.has_wheels))
    return _SLACK * float(_errors(mission, grown)[0][-2]) + 1e-12


def _require_sense(mission: AttitudeMission, tuning: Tuning) -> None:
    if not (
        SLOWEST <= tuning.decay <= 0.9
        and 0.0 < tuning.torque <= mission.torquer.limit
        and 0.0 < tuning.cruise <= tuning.rate < 1e6
        and 0.0 <= tuning.momentum < 1e30
    ):
        raise ValueError(f"{tuning} is out of range")
    if tuning.spaced and (mission.spacing < 1 or mission.vehicle.star_tracker.gyro is not None):
        raise ValueError("the fixes are not spaced")


def _errors(mission: AttitudeMission, grown: Growth) -> tuple[Array, Array]:
    """Lemma R1 for each age up to l + n. With a gyro, the rate's table ends at l + 1."""
    tracker, oldest = mission.vehicle.star_tracker, mission.lag + mission.gap
    read = at_reading(mission, tracker.rate_limit if tracker.gyro is None else tracker.gyro)
    powers = grown.factor ** np.arange((oldest if tracker.gyro is None else mission.lag + 1) + 1.0)
    rates = _SLACK * (read * powers + grown.push * grown.period * (np.cumsum(powers) - 1.0))
    flown = rates if tracker.gyro is None else np.full(oldest + 1, rates[-1])
    added = np.cumsum(grown.angle_added(flown[:-1], flown[1:]))
    return _SLACK * (tracker.angle_limit + np.concatenate(([0.0], added))), rates


def _bounds(
    mission: AttitudeMission, tuning: Tuning, grown: Growth, angles: Array, rates: Array
) -> tuple[float, float, float]:
    """On the angle, the rate and the feedback, at all times."""
    period, loop, lag = mission.period, _loop(tuning.decay), mission.lag
    units = np.array([1.0, 1.0 / period, 1.0 / period**2])
    error = np.array([_STRETCH * angles[-1], period * rates[-1]])
    if tuning.spaced:  # Lemma R4, at each phase m.
        jump = error + np.array([_STRETCH * angles[lag], period * rates[lag]])
        phases = _jumps(loop, jump, mission.spacing, mission.gap)
        at_samples = float(phases[0, 0])
        ages = np.array([angles[lag + 1 :], period * (rates[lag + 1 :] + grown.ripple)])
        bounds = np.append((phases[:2] + ages).max(axis=1), phases[2, 0])
    else:  # Lemma R3.
        least, most, _ = mission.true_moments
        whole = grown.momentum + most * (rates[-1] + grown.ripple + tuning.rate)
        push = grown.push + (0.0 if mission.vehicle.planar else rates[-1] * whole / least)
        kick, ripple = push * period**2, grown.ripple * period
        noise = gains(tuning.decay, 1.0) @ error
        bounds = (error @ loop.sizes).max(axis=1) + loop.tail @ error + loop.forced * noise
        bounds += loop.total @ np.array([0.5 * kick + ripple, kick])
        at_samples = float(bounds[0])
        bounds += np.array([0.0, 0.5 * kick + ripple, noise])
    apart = tuning.rate - tuning.cruise  # Lemma R2.
    between = period * (apart + 3.0 * grown.slip)
    coupling = 0.0 if mission.vehicle.planar else period * (tuning.cruise + _TWIST * apart)
    left = 1.0 - coupling * float(loop.total[0, 0])
    added = coupling * (at_samples + between) + 3.0 * _STRETCH * grown.slip * period + 1e-13
    bounds += loop.total[:, 0] * (added / left if left > 0.0 else math.inf)
    angle, rate, feedback = (bounds * units).tolist()
    return angle + between, rate, feedback


@lru_cache(maxsize=64)
def _loop(decay: float) -> _Loop:
    """Phi^k = p^k I + k p^(k - 1) N, since N = Phi - p I has no square."""
    pole, count, gain, forcing = 1.0 - decay, math.ceil(30.0 / decay), gains(decay, 1.0), [0.5, 1.0]
    nilpotent = np.array([[decay, 1.0], [0.0, decay]]) - np.outer(forcing, gain)
    rows, steps = np.vstack((np.eye(2), gain)), np.arange(count)
    slopes = rows @ nilpotent
    terms = (rows[..., None] + slopes[..., None] * (steps / pole)) * pole**steps
    tail = pole**count * (
        np.abs(rows) / decay + np.abs(slopes) * (count / pole + 1 / decay) / decay
    )
    sizes = np.abs(terms)
    forced = np.abs(0.5 * terms[:, 0] + terms[:, 1]).sum(axis=-1) + tail @ forcing
    parts = sizes, sizes.sum(axis=-1) + tail, tail, forced
    return _Loop(*(sealed_array(each, float) for each in parts))


def _jumps(loop: _Loop, jump: Array, spacing: int, phases: int) -> Array:
    """The sum of Lemma R4, for each c and phase m. The tail holds every term past the table."""
    sizes = jump @ loop.sizes
    count = sizes.shape[-1]
    padded = np.zeros((3, -(-max(count, phases) // spacing) * spacing))
    padded[:, :count] = sizes
    later = np.maximum.accumulate(padded[:, ::-1], axis=1)
    sums = np.cumsum(later.reshape(3, -1, spacing), axis=1).reshape(3, -1)[:, ::-1]
    return np.asarray(sums[:, :phases] + (loop.tail @ jump)[:, None])
