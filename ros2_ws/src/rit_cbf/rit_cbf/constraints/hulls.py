"""The shapes for a target's hull and its port (docs/tumbling.md, "Shapes")."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rit_cbf.constraints.barriers import Barrier, KeepOut, Majorant
from rit_cbf.model.arrays import Array, dot, norms, unit


class KeepOutBox:
    """Stay outside a box. kappa is the depth inside it, or minus the distance from it."""

    unit = "m"

    def __init__(self, half_widths: ArrayLike, centre: ArrayLike = (0, 0, 0)) -> None:
        self.half_widths = np.array(half_widths, dtype=float) * np.ones(3)
        self.centre = np.array(centre, dtype=float) * np.ones(3)
        if not (np.isfinite(self.half_widths + self.centre).all() and self.half_widths.min() > 0):
            raise ValueError("a box needs positive half-widths and a finite centre")

    def violation(self, states: Array) -> Array:
        """That signed distance."""
        beyond = np.abs(states[..., :3] - self.centre) - self.half_widths
        depth: Array = -norms(np.maximum(beyond, 0.0)) - np.minimum(beyond.max(axis=-1), 0.0)
        return depth

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """kappa is concave. The normal turns as a sphere's does, about the box's nearest point."""
        offset, velocity = states[..., :3] - self.centre, states[..., 3:]
        beyond, depth = np.abs(offset) - self.half_widths, self.violation(states)
        face = np.eye(3)[beyond.argmax(axis=-1)]
        away = np.where(depth[..., None] < 0.0, unit(np.maximum(beyond, 0.0)), face)
        inward = -np.copysign(away, offset)
        closing, distance = dot(inward, velocity), np.maximum(-depth, 1e-300)
        sine = np.minimum(radii[..., 0], distance) / distance
        versine = sine * sine / (1.0 + np.sqrt(1.0 - sine * sine)) + (radii[..., 0] >= distance)
        sideways = norms(velocity - closing[..., None] * inward)
        turning = sine * sideways + versine * np.maximum(-closing, 0.0)
        return Majorant(
            depth + lookahead * closing,
            np.concatenate((inward, lookahead * inward), axis=-1),
            lookahead * (turning + np.sqrt(2.0 * versine) * radii[..., 1]),
        )


@dataclass(frozen=True, eq=False)
class WithinRange:
    """Keep a `shape` only within a range of the anchor: kappa is the lesser of its and R - |y|.

    The lesser of two barriers does not keep that at or below zero. So this is for the body frame
    alone, where the verifier bounds kappa itself.
    """

    shape: Barrier
    radius: float

    def __post_init__(self) -> None:
        if not 0.0 < self.radius < math.inf:
            raise ValueError(f"the range is {self.radius}; it must be finite and positive")

    @property
    def unit(self) -> str:
        """That of the shape."""
        return self.shape.unit

    @cached_property
    def sphere(self) -> KeepOut:
        """Outside this, nothing is asked."""
        return KeepOut.spheres(self.radius)

    def violation(self, states: Array) -> Array:
        """The shorter way out: into the shape, or beyond the range."""
        return np.minimum(self.shape.violation(states), self.sphere.violation(states))

    def majorant(self, states: Array, radii: Array, lookahead: float) -> Majorant:
        """Either one's bounds the lesser. Each row takes the lower."""
        near, far = (each.majorant(states, radii, lookahead) for each in (self.shape, self.sphere))
        outside = far.value + far.remainder < near.value + near.remainder
        return Majorant(
            np.where(outside, far.value, near.value),
            np.where(outside[..., None], far.gradient, near.gradient),
            np.where(outside, far.remainder, near.remainder),
        )


def swept_spheres(barrier: Barrier) -> tuple[KeepOut, Array] | None:
    """Spheres about the anchor whose kappa, times a gain, bounds each row's at every attitude."""
    if type(barrier) is WithinRange:
        return barrier.sphere, np.ones(1)
    if type(barrier) is KeepOutBox:
        return KeepOut.spheres(norms(np.abs(barrier.centre) + barrier.half_widths)), np.ones(1)
    if type(barrier) is KeepOut:
        least, most = barrier.semi_axes.min(axis=1), barrier.semi_axes.max(axis=1)
        radii = norms(barrier.centres) + most * (1.0 + barrier.uncertainty / least)
        return KeepOut.spheres(radii), least / most
    return None
