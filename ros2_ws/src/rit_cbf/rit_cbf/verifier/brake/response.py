"""The error under one gain, for every reference (docs/braking.md, "The error, once")."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.verifier.brake.errors import Errors

SLOWEST = 1e-3
"""The least rate, for which `_REST` still covers what comes after `_DECAYS`."""
_DECAYS, _REST = 40.0, 1e-6
SKIP_WINDOW = 10
"""Of so many times the declared number of samples, only that number may be skipped."""


class Response(NamedTuple):
    """Of the position, the velocity and the feedback, after each number of decided samples.

    Attributes:
        powers: r_k and v_k, (2, 3, samples).
        sums: what a unit of each error has added, (3, 5, samples).
        windows: the most that unit jumps at the skips of each window add, newest first, (2, 3, N).
    """

    powers: Array
    sums: Array
    windows: Array


def gains(rates: tuple[float, float], period: float) -> Array:
    """k_p and k_v."""
    slow, fast = rates
    return np.array([slow * fast / period**2, (slow + fast - 0.5 * slow * fast) / period])


def largest_errors(rates: tuple[float, float], period: float, skips: int, errors: Errors) -> Array:
    """E_r, E_v and F; infinite if the skips could add up without end."""
    (estimate, kick, jump, field), (_, sums, windows) = errors, response_of(rates, period, skips)
    moved, faster = windows.sum(axis=-1) * (1.0 + _REST)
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
def response_of(rates: tuple[float, float], period: float, skips: int) -> Response:
    """The closed loop's, for as long as it matters."""
    of_position, of_velocity = powers = _responses(rates, gains(rates, period), period)
    sizes = np.abs(powers)
    pushed = np.abs(0.5 * period * of_position + of_velocity) * period
    kicked = np.maximum(sizes[1], np.abs(period * of_position + of_velocity))
    before = (each.cumsum(axis=1) - each for each in (pushed, kicked, sizes[0]))
    envelope = np.maximum.accumulate(sizes[..., ::-1], axis=-1)[..., ::-1]
    windows = skips * envelope[..., :: (SKIP_WINDOW - 1) * skips] if skips else np.zeros((2, 3, 0))
    return Response(powers, np.stack((*sizes, *before), axis=1), windows)


def _responses(rates: tuple[float, float], gain: Array, period: float) -> Array:
    """r_k and v_k, for the position, the velocity and the feedback: (2, 3, samples)."""
    slow, fast = 1.0 - rates[0], 1.0 - rates[1]
    loop = np.array([[1.0, period], [0.0, 1.0]]) - np.outer((0.5 * period**2, period), gain)
    outputs, steps = np.vstack((np.eye(2), gain)), np.arange(math.ceil(_DECAYS / rates[0]) + 1.0)
    mixed = np.append(0.0, (slow**steps * ((fast / slow) ** steps).cumsum())[:-1])
    second = outputs @ (loop - fast * np.eye(2))
    responses: Array = outputs.T[..., None] * fast**steps + second.T[..., None] * mixed
    return responses
