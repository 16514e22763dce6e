"""The fixes of a turning target's attitude (docs/tumbling.md, "Fixes")."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from rit_cbf.events import AttitudeFix, Reason
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.model.tumble import AttitudePath, Tumble

_UNIT_LENGTH = 1e-2
"""A quaternion that is further from unit length was not meant as one."""
_FASTEST = 100.0
"""No spacecraft turns at this rate (rad/s), and following a tumble takes time in proportion."""
_ROUNDING = 1e-9
"""Two fixes agree if they miss by no more than this (rad, rad/s)."""


class TargetAttitude:
    """The newest fix, and whether it agreed with the one before.

    Attributes:
        path: the model's, from that fix; None before the first.
    """

    def __init__(self, tumble: Tumble | None) -> None:
        self._tumble, self._disjoint = tumble, ""
        self.fix: AttitudeFix | None = None
        self.path: AttitudePath | None = None

    @property
    def trusted(self) -> bool:
        """Whether a proof may rest on it. That is so if the target does not turn."""
        return self._tumble is None or (self.fix is not None and not self._disjoint)

    def problem(self, fix: AttitudeFix) -> str | None:
        """Why a fix must be refused, or None."""
        tumble, bounds = self._tumble, (fix.angle_bound, fix.rate_bound)
        if tumble is None or fix.body != TARGET:
            return "the scenario gives that body no attitude"
        shaped = (fix.quaternion.shape, fix.rate.shape) == ((4,), (3,))
        if not (shaped and np.isfinite([*fix.quaternion, *fix.rate, *bounds]).all()):
            return "its quaternion, rate and bounds are not nine finite numbers"
        if abs((size := math.hypot(*fix.quaternion)) - 1.0) > _UNIT_LENGTH:
            return f"its quaternion has the length {size:.6g}; give a unit one, as (x, y, z, w)"
        if (speed := math.hypot(*fix.rate)) > _FASTEST:
            return f"its rate, {speed:g} rad/s, is beyond {_FASTEST:g} rad/s"
        if min(bounds) < 0.0:
            return "it has a negative bound"
        if bounds[0] > tumble.angle_limit or bounds[1] > tumble.rate_limit:
            return (
                f"its bounds, {bounds[0]:g} rad and {bounds[1]:g} rad/s, exceed the limits of "
                f"target.attitude, {tumble.angle_limit:g} rad and {tumble.rate_limit:g} rad/s"
            )
        if self.fix is not None and fix.time <= self.fix.time:
            return f"it is not after the attitude of t = {seconds(self.fix.time):g} s"
        return None

    def add(self, fix: AttitudeFix) -> None:
        """Adopt a fix that has no `problem`."""
        assert self._tumble is not None
        self._disjoint = ""
        if self.path is not None and not _agrees(self.path, fix):
            self._disjoint = (
                f"the target's attitude at t = {seconds(fix.time):g} s is disjoint from the one "
                "before"
            )
        due = min(max(fix.next_time, fix.time), fix.time + self._tumble.interval)
        self.fix = replace(fix, next_time=due)
        self.path = AttitudePath(
            self._tumble, fix.time, fix.quaternion, fix.rate, fix.angle_bound, fix.rate_bound
        )

    def failures(self, time: int, latency: int) -> dict[Reason, str]:
        """The premises that fail at `time`, if a fix may take `latency` to arrive (ns)."""
        found = {Reason.BODY_INCONSISTENT: self._disjoint} if self._disjoint else {}
        if self.fix is not None and time >= self.fix.next_time + latency:
            due = seconds(self.fix.next_time)
            found[Reason.BODY_OVERDUE] = (
                f"the fix of the target's attitude due at t = {due:g} s has not arrived"
            )
        elif self.fix is None and self._tumble is not None:
            found[Reason.BODY_OVERDUE] = "there is no usable fix of the target's attitude yet"
        return found


def _agrees(path: AttitudePath, fix: AttitudeFix) -> bool:
    """Whether one body can be within the bounds of both."""
    time = np.array([seconds(fix.time)])
    attitudes, rates = path.at(time)
    angle = (Rotation.from_quat(fix.quaternion.copy()).inv() * attitudes).magnitude()
    room = path.errors(time)[0] + (fix.angle_bound, fix.rate_bound) + _ROUNDING
    return bool(np.max(angle) <= room[0] and length(fix.rate - rates[0]) <= room[1])
