"""Bounds on the offset between two paths (docs/safety.md, "Relative fixes")."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rit_cbf.model.anchors import Anchor, AnchorSamples
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.dynamics import DETOUR, Dynamics, free_acceleration, model_of, velocity_lipschitz

Scalars = Any
"""A float, or an array with an entry for each step, body or row."""


def between_samples(
    distance: Scalars, speed: Scalars, time: Scalars, pull: float, damping: float, push: Scalars
) -> tuple[Scalars, Scalars, Scalars]:
    """Bounds on |x|, |x'| and |x''| within `time` of a sample.

    They hold if |x''| <= pull |x| + damping |x'| + push.
    """
    room = 1.0 - 0.5 * pull * time * time - damping * time
    distance = distance + time * speed
    bend = (pull * distance + damping * speed + push) / np.maximum(room, 1e-100)
    bend = np.where(room > 0.0, bend, math.inf)
    return distance + 0.5 * time * time * bend, speed + time * bend, bend


def largest_offset(
    dynamics: Dynamics, offsets: Array, time: float, push: float = 0.0
) -> tuple[float, float]:
    """The most distance and speed between two paths of the model, within `time` of `offsets`."""
    distance, speed = block_norms(offsets).reshape(-1, 2).max(axis=0).tolist()
    pull = DETOUR * (*dynamics.region_bounds, 0.0)[1]
    return between_samples(distance, speed, time, pull, velocity_lipschitz(dynamics), push)[:2]


def bound_near(dynamics: Dynamics, anchor: AnchorSamples, radius: float, order: int) -> float:
    """The bound on one derivative of F, within `radius` of the path of a single anchor."""
    path = np.repeat(anchor.states[:, 0, :3], 1 + (len(anchor.states) == 1), axis=0)
    bounds = dynamics.local_bounds(path, radius + anchor.acceleration * anchor.step**2 / 8.0, order)
    return bounds[order] if order < len(bounds) else 0.0


class Carried:
    """Free bodies that keep their modelled offset from a target whose own path has moved."""

    def __init__(
        self, dynamics: Dynamics, bodies: Anchor, old: Anchor, new: Anchor, lag: float = 0.0
    ) -> None:
        """The bounds hold for twice `lag` (s) beyond the times asked, which may be `lag` late."""
        self._dynamics, self._bodies, self._old, self._new = dynamics, bodies, old, new
        self._beyond = 2.0 * lag

    def states(self, times: Array) -> Array:
        """Inertial states, (N, bodies, 6)."""
        return self._new.states(times) + (self._bodies.states(times) - self._old.states(times))

    def moved(self, times: Array) -> Array:
        """How far the target's path has moved at most, in position and velocity, (N, 2)."""
        half = 0.5 * float(np.diff(times).max(initial=0.0)) + self._beyond
        gaps = self._new.states(times) - self._old.states(times)
        return np.tile(largest_offset(self._dynamics, gaps, half), (len(times), 1))

    def sample(self, times: Array) -> AnchorSamples:
        """The states. They `wander` by the mixed difference of F over the two offsets."""
        dynamics = self._dynamics
        parts = bodies, old, new = [
            each.sample(times) for each in (self._bodies, self._old, self._new)
        ]
        states = new.states + (bodies.states - old.states)
        moved, faster = self.moved(times)[0].tolist()
        half = 0.5 * old.step + self._beyond
        apart = largest_offset(dynamics, bodies.states - old.states, half)[0]
        first = (*dynamics.region_bounds, 0.0)[1]
        wander = 2.0 * DETOUR * first * min(moved, apart)
        if wander:
            radius = moved + apart + self._beyond * old.speed
            wander = min(wander, bound_near(dynamics, old, radius, 2) * moved * apart)
        each = (replace(bodies, states=path[:, None]) for path in states.swapaxes(0, 1))
        field = max(bound_near(dynamics, body, wander * old.step**2 / 8.0, 0) for body in each)
        return AnchorSamples(
            states,
            free_acceleration(dynamics, states, times[:, None]),
            free=True,
            step=old.step,
            speed=bodies.speed + faster,
            acceleration=bodies.acceleration + wander + velocity_lipschitz(dynamics) * faster,
            jerk=math.inf,
            resolution=sum(part.resolution for part in parts),
            in_region=all(part.in_region for part in parts) and field <= dynamics.region_bounds[0],
            wander=wander,
            times=times,
            model=model_of(dynamics),
        )
