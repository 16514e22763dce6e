"""Which commands the thrusters take at all (docs/safety.md, "Real thrusters")."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rit_cbf.model.anchors import Anchor
from rit_cbf.model.arrays import Array, Indices, length, norms
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.timers import SECOND

LEEWAY = 1.0 + 1e-12
"""Turning or scaling a command onto the minimum, or onto an axis's limit, may miss by rounding."""
_PAGE = 128
_INERTIAL = np.broadcast_to(np.eye(3), (3, 3))


def within_limit(command: Array, limit: float) -> Array:
    """`command`, shortened if need be so that its norm is at most `limit` after rounding."""
    size = length(command)
    return command if size <= limit else command * (limit / size * (1.0 - 1e-15))


def _orbit_axes(body: Anchor, times: Array) -> Array:
    axes = np.ascontiguousarray(OrbitFrame().sample(body.sample(times)).transforms[:, :3, :3])
    axes.flags.writeable = False
    return axes


class Turning(NamedTuple):
    """A frame over N spans of time.

    Attributes:
        axes: (N, 3, 3, 3): R at the start, the middle and the end of each.
        sags: by what share of a vector's norm a component may leave its chords between those.
    """

    axes: Array
    sags: Array

    def components(self, commands: Array) -> Array:
        """Bounds (N, 3) on the size of each component of each command, all through its span."""
        sampled = np.abs(self.axes @ commands[:, None, :, None]).max(axis=1)[..., 0]
        sizes = norms(commands)[:, None]
        bounds: Array = np.fmin(sampled + self.sags[:, None] * sizes, sizes)
        return bounds


@dataclass(frozen=True)
class AxisLimits:
    """The largest size of each component of a command, at the command's own time.

    Attributes:
        body: whose orbit frame the components are in; None for inertial axes.
        period: the frame is worked out for a hundred or so multiples of this (ns) at a time.
    """

    limits: tuple[float, float, float]
    body: Anchor | None = None
    period: int = SECOND
    _page: dict[int, Array] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if len(self.limits) != 3 or not all(0.0 < each < math.inf for each in self.limits):
            raise ValueError(f"the axes' limits are {self.limits}; give three positive numbers")

    def at(self, time: int) -> Array:
        """R at a time (ns)."""
        if self.body is None:
            return _INERTIAL
        page, index = divmod(time // self.period, _PAGE)
        if time % self.period:
            axes, index = _orbit_axes(self.body, np.array([time / 1e9])), 0
        elif (known := self._page.get(page)) is not None:
            axes = known
        else:
            self._page.clear()
            times = (page * _PAGE + np.arange(_PAGE, dtype=float)) * (self.period / 1e9)
            axes = self._page[page] = _orbit_axes(self.body, times)
        found: Array = axes[index]
        return found

    def over(self, firsts: Indices, lasts: Indices) -> Turning:
        """The frame from each of `firsts` to each of `lasts` (ns)."""
        if self.body is None:
            return Turning(np.tile(np.eye(3), (len(firsts), 3, 1, 1)), np.zeros(len(firsts)))
        points = np.column_stack((firsts, (firsts + lasts) / 2.0, lasts)) / 1e9
        times, places = np.unique(points, return_inverse=True)
        frame, steps = OrbitFrame().sample(self.body.sample(times)), (lasts - firsts) / 2e9
        sags = np.where(steps > 0.0, frame.gains[2], 0.0) * steps * steps / 8.0
        return Turning(frame.transforms[places.reshape(points.shape), :3, :3], sags)


@dataclass(frozen=True, eq=False)
class Admissible:
    """The commands of one instant: zero, or at least `minimum`, and within the axes' `limits`.

    Attributes:
        axes: R, whose rows the limits are along; None if there are no such limits.
        planar: whether a command must lie in the xy plane.
    """

    minimum: float = 0.0
    axes: Array | None = None
    limits: tuple[float, float, float] = (math.inf, math.inf, math.inf)
    planar: bool = False

    def holds(self, command: Array, limit: float) -> bool:
        """Whether a command is among them, and its norm at most `limit`."""
        size = length(command)
        large_enough = not size or size * LEEWAY >= self.minimum
        flat = not (self.planar and command[2])
        return size <= limit and large_enough and flat and self._within_axes(command)

    def nearest(self, command: Array, limit: float) -> Array:
        """`command` itself if that `holds`. Otherwise it is clipped, shortened and rounded."""
        return self.rounded(self.clipped(command, limit), limit)

    def clipped(self, command: Array, limit: float) -> Array:
        """`command` itself, or clipped on each axis and shortened to the `limit`."""
        command = self.flat(command)
        if self.axes is not None and not self._within_axes(command):
            limits = np.array(self.limits)
            command = np.minimum(np.maximum(self.axes @ command, -limits), limits) @ self.axes
        return within_limit(command, limit)

    def flat(self, vectors: Array) -> Array:
        """Commands, or slopes by a command (..., 3), without the z that a table does not allow."""
        return np.where((True, True, False), vectors, 0.0) if self.planar else vectors

    @property
    def faces(self) -> tuple[list[Array], list[float]]:
        """The limits of the axes, as planes normal . u <= offset."""
        return ([], []) if self.axes is None else ([*self.axes, *-self.axes], [*self.limits] * 2)

    def rounded(self, command: Array, limit: float) -> Array:
        """Under the minimum, the nearer of that and zero; zero if `limit` leaves no choice."""
        size = length(command)
        if not 0.0 < size * LEEWAY < self.minimum:
            return command
        if size < 0.5 * self.minimum or limit < self.minimum:
            return np.zeros(3)
        return self.raised(command, limit)

    def raised(self, command: Array, limit: float) -> Array:
        """The least command in the direction of this one, which is not zero."""
        return within_limit(command / length(command) * (self.minimum * (1.0 + 1e-15)), limit)

    def _within_axes(self, command: Array) -> bool:
        if self.axes is None:
            return True
        (x, y, z), (a, b, c) = self.axes.dot(command).tolist(), self.limits
        return bool(abs(x) / LEEWAY <= a and abs(y) / LEEWAY <= b and abs(z) / LEEWAY <= c)
