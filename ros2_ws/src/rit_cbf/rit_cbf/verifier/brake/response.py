"""The error under one gain, for every reference (docs/braking.md, "The error, once")."""

import math
from functools import lru_cache

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.verifier.brake.errors import Errors

SLOWEST = 1e-3
"""The least rate, for which `_REST` still covers what comes after `_DECAYS`."""
_DECAYS, _REST = 40.0, 1e-6
SKIP_WINDOW = 10
"""Of so many times the declared number of samples, only that number may be skipped."""


def gains(rates: tuple[float, float], period: float) -> Array:
    """k_p and k_v."""
    slow, fast = rates
    return np.array([slow * fast / period**2, (slow + fast - 0.5 * slow * fast) / period])


def largest_errors(rates: tuple[float, float], period: float, skips: int, errors: Errors) -> Array:
    """E_r, E_v and F; infinite if the skips could add up without end."""
    (estimate, kick, jump, field), (sums, moved, faster) = errors, _sums(rates, period, skips)
    noise = gains(rates, period) @ estimate
    plain = (np.array([*estimate, noise, kick, jump]) @ sums).max(axis=1) * (1.0 + _REST)
    kick += field * period
    plain = plain + moved * (period * kick + jump) + faster * kick
    room = 1.0 - moved[1] * period
    if not room > 0.0:
        return np.full(3, math.inf)
    found: Array = plain + moved * period * plain[1] / room + (0.0, 0.0, noise)
    return found


@lru_cache(maxsize=64)
def _sums(rates: tuple[float, float], period: float, skips: int) -> tuple[Array, Array, Array]:
    """What a unit of each error adds after k samples, (3, 5, samples); and unit jumps at skips."""
    of_position, of_velocity = _responses(rates, gains(rates, period), period)
    sizes = np.abs(of_position), np.abs(of_velocity)
    pushed = np.abs(0.5 * period * of_position + of_velocity) * period
    kicked = np.maximum(sizes[1], np.abs(period * of_position + of_velocity))
    before = (each.cumsum(axis=1) - each for each in (pushed, kicked, sizes[0]))
    moved, faster = (_over_skips(each, skips) for each in sizes)
    return np.stack((*sizes, *before), axis=1), moved, faster


def _responses(rates: tuple[float, float], gain: Array, period: float) -> Array:
    """r_k and v_k, for the position, the velocity and the feedback: (2, 3, samples)."""
    slow, fast = 1.0 - rates[0], 1.0 - rates[1]
    loop = np.array([[1.0, period], [0.0, 1.0]]) - np.outer((0.5 * period**2, period), gain)
    outputs, steps = np.vstack((np.eye(2), gain)), np.arange(math.ceil(_DECAYS / rates[0]) + 1.0)
    mixed = np.append(0.0, (slow**steps * ((fast / slow) ** steps).cumsum())[:-1])
    second = outputs @ (loop - fast * np.eye(2))
    responses: Array = outputs.T[..., None] * fast**steps + second.T[..., None] * mixed
    return responses


def _over_skips(sizes: Array, skips: int) -> Array:
    """The most that unit jumps at all the skipped samples add up to."""
    if not skips:
        return np.zeros(3)
    envelope = np.maximum.accumulate(sizes[:, ::-1], axis=1)[:, ::-1]
    total: Array = envelope[:, :: (SKIP_WINDOW - 1) * skips].sum(axis=1) * skips * (1.0 + _REST)
    return total
