"""Pointing cones and rate limits."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.model.arrays import Array, cross, dot, length, norms, sealed_array
from rit_cbf.model.timers import FOREVER


def unit_vectors(name: str, given: ArrayLike) -> Array:
    """A sealed copy, scaled to unit length."""
    vectors = np.asarray(given, dtype=float)
    sizes = norms(vectors)[..., None]
    if vectors.shape[-1] != 3 or not ((sizes > 0.0) & (sizes < math.inf)).all():
        raise ValueError(f"{name} is not a direction; give three finite numbers, not all zero")
    return sealed_array(vectors / sizes, float)


class Sightline:
    """An inertial direction that moves along great circles between knots (Assumption PR5).

    Attributes:
        times: of the knots (ns). Nothing is known past the last.
        travel: how far it has moved by each knot (rad).
        body: what it points at: `sun`, `earth` or `target`; None for a fixed direction.
    """

    def __init__(self, times: Sequence[int], directions: ArrayLike, body: str | None) -> None:
        self.times, self.directions = tuple(times), unit_vectors("towards", directions)
        rising = all(first < second for first, second in pairwise(self.times))
        if not (2 <= len(self.times) == len(self.directions) and self.times[0] <= 0 and rising):
            raise ValueError("a sightline needs two or more knots, at rising times from t = 0")
        before, after = self.directions[:-1], self.directions[1:]
        self.steps = sealed_array(
            np.arctan2(norms(cross(before, after)), dot(before, after)), float
        )
        self.travel = sealed_array(np.concatenate(([0.0], np.cumsum(self.steps))), float)
        self.body = body

    @classmethod
    def fixed(cls, direction: ArrayLike) -> "Sightline":
        """One that never moves."""
        return cls((0, FOREVER), np.array([direction, direction]), None)

    def piece(self, time: int) -> int:
        """The knot that begins the piece which holds this time, or the nearest piece."""
        return min(max(bisect_right(self.times, time) - 1, 0), len(self.steps) - 1)

    def at(self, time: int) -> Array:
        """The direction, for steering by."""
        index = self.piece(time)
        start, end = self.times[index : index + 2]
        first, second = self.directions[index : index + 2]
        between: Array = first + min((time - start) / (end - start), 1.0) * (second - first)
        return between / length(between)


@dataclass(frozen=True, eq=False)
class Cone:
    """Keeps a `boresight` of the body out of a cone about a sightline, or within it.

    Attributes:
        uncertainty: how far the true axis may be from the sightline (rad).
    """

    name: str
    boresight: Array
    sightline: Sightline
    half_angle: float
    keep_in: bool = False
    uncertainty: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "boresight", unit_vectors("boresight", self.boresight))
        if not (0.0 < self.half_angle < math.pi and 0.0 <= self.uncertainty < math.pi):
            raise ValueError("a cone needs a half_angle, and an uncertainty, between 0 and pi")

    @cached_property
    def shunned(self) -> Array:
        """The body's direction that must keep away. To keep one in is to keep its opposite out."""
        return sealed_array(-self.boresight if self.keep_in else self.boresight, float)

    @property
    def clearance(self) -> float:
        """The angle that `shunned` must keep from the sightline."""
        return self.uncertainty + (math.pi - self.half_angle if self.keep_in else self.half_angle)


@dataclass(frozen=True, eq=False)
class RateLimit:
    """Keeps sqrt(w^T Q w) within `limit` (rad/s), for a `weight` Q that is scaled to norm 1."""

    name: str
    limit: float
    weight: Array

    def __post_init__(self) -> None:
        weight = np.asarray(self.weight, dtype=float)
        moments = np.linalg.eigvalsh(weight)
        if not (0.0 < self.limit < math.inf and moments[0] > 0.0 and (weight == weight.T).all()):
            raise ValueError("a rate limit must be positive, and its weight positive definite")
        object.__setattr__(self, "weight", sealed_array(weight / moments[-1], float))

    def size(self, rate: Array) -> float:
        """Of a rate. It is at most the norm."""
        return math.sqrt(rate @ self.weight @ rate)
