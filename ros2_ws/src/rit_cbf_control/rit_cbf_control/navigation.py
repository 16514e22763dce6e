"""Fixes from a stream of `nav_msgs/Odometry` (docs/testbed.md). No ROS here."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation
from scipy.special import chdtrc

from rit_cbf.events import Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.covariance import shape_of
from rit_cbf.model.timers import seconds
from rit_cbf.observer.fixes import fix_problem
from rit_cbf_ros import decode, topics

_UNIT_TOLERANCE = 1e-3


def probability_left_out(sigmas: float) -> float:
    """The most chance that a Gaussian error lies outside a fix that `Navigation` makes.

    Odometry does not say how position and velocity are correlated. So each is cut off at `sigmas`
    in its own three dimensions, and the two tails are added.
    """
    return min(2.0 * float(chdtrc(3, sigmas**2)), 1.0)


class _Window(NamedTuple):
    """The stamp of the last fix, and the first and the last that the next one should have."""

    taken: int
    opens: int
    due: int


class Navigation:
    """Takes odometry at any rate, and makes fixes of it that keep to the timers' schedule.

    A fix keeps its message's stamp: moved to another time, it would need wider bounds.
    """

    def __init__(self, mission: Mission, sigmas: float | None) -> None:
        """With no `sigmas`, covariances are ignored and every fix has the station's limits."""
        self._mission, self._sigmas = mission, sigmas
        self._waiting: deque[tuple[int, Any]] = deque(maxlen=topics.QUEUE_DEPTH)
        self._window: _Window | None = None

    def add(self, message: Any) -> None:
        """Keep a message."""
        self._waiting.append((decode.stamp(message.header.stamp), message))

    def fix(self, sample: int, origin: int) -> Measurement | None:
        """The fix for this sample, if one is due and has come.

        Raises:
            ValueError: the message for it cannot be used, for the reason given.
        """
        timers, now = self._mission.timers, origin + sample
        if self._window is not None and now < self._window.taken:  # The clock has gone back.
            self._window = None
        if self._window is not None and now < self._window.opens:
            return None
        reach = timers.max_measurement_interval + timers.measurement_latency
        newest = self._waiting[-1][0] if self._waiting else now
        after = now - reach - 1
        self._keep(after if self._window is None else max(after, self._window.taken), now + reach)
        messages = {stamp: message for stamp, message in self._waiting if stamp <= now}
        if (stamp := self._choice(sorted(messages), now)) is not None:
            self._keep(stamp, now + reach)
            window = self._window_after(stamp)
            fix = self._converted(messages[stamp], stamp - origin, window.due - origin)
            self._window = window
            return fix
        if not messages and abs(newest - now) > reach:
            raise ValueError(
                f"its stamp is over {seconds(reach):g} s from the sample's; "
                "use the controller's clock"
            )
        return None

    def _keep(self, after: int, until: int) -> None:
        kept = [entry for entry in self._waiting if after < entry[0] <= until]
        self._waiting = deque(kept, maxlen=topics.QUEUE_DEPTH)

    def _choice(self, stamps: list[int], now: int) -> int | None:
        """The newest in the window, or the first after it; any at all, rather than be overdue."""
        window = self._window
        if window is None or now >= window.due + self._mission.timers.measurement_latency:
            return max(stamps, default=None)
        within = [stamp for stamp in stamps if window.opens <= stamp <= window.due]
        return max(within, default=next((stamp for stamp in stamps if stamp > window.due), None))

    def _window_after(self, stamp: int) -> _Window:
        timers, last = self._mission.timers, self._window
        shortest, longest = timers.min_measurement_interval, timers.max_measurement_interval
        if shortest < longest or last is None or stamp < last.due:
            return _Window(stamp, stamp + shortest, stamp + longest)
        # A proof counts on regular fixes being due T_M apart, so jitter must not add up.
        due = stamp + longest - (stamp - last.due) % longest
        return _Window(stamp, due, due)

    def _converted(self, message: Any, time: int, due: int) -> Measurement:
        station, turn = self._mission.station, _twist_axes(message)
        velocity = decode.vector(message.twist.twist.linear)
        with np.errstate(all="ignore"):  # What is not finite is refused below.
            velocity = velocity if turn is None else turn @ velocity
            shape, bounds = None, (station.position_limit, station.velocity_limit)
            if self._sigmas is not None:
                shape, bounds = _cut_off(_covariance(message, turn, velocity), self._sigmas)
        state = np.concatenate((decode.vector(message.pose.pose.position), velocity))
        fix = Measurement(time, state, *bounds, due, message.header.frame_id, shape)
        if problem := fix_problem(self._mission, fix, None):
            raise ValueError(problem)
        return fix


def _twist_axes(message: Any) -> Array | None:
    """What turns the twist, which is in the child frame, into the header's. None if it is there."""
    pose = message.pose.pose.orientation
    quaternion = np.array((pose.x, pose.y, pose.z, pose.w))
    if message.child_frame_id == message.header.frame_id:
        return None
    if not abs(length(quaternion) - 1.0) < _UNIT_TOLERANCE:
        raise ValueError("its orientation is no unit quaternion, so its twist has no direction")
    if not message.child_frame_id and quaternion[:3].any():
        raise ValueError("its child_frame_id is empty, so the frame of its twist is not known")
    return np.asarray(Rotation.from_quat(quaternion).as_matrix(), dtype=float)


def _covariance(message: Any, turn: Array | None, velocity: Array) -> Array:
    """Of position and velocity, in the header's axes, with no terms between the two."""
    pose, twist = (np.reshape(part.covariance, (6, 6)) for part in (message.pose, message.twist))
    spread = twist[:3, :3]
    needed = {"position": pose[:3, :3], "velocity": spread}
    if turn is not None and 0.0 < length(velocity) < math.inf:
        needed["orientation, which turns its twist,"] = pose[3:, 3:]
    for name, block in needed.items():
        if not np.diag(block).any():
            raise ValueError(
                f"the covariance of its {name} is zero, which stands for unknown. If position and "
                "velocity are always within the station's limits, set the parameter "
                "navigation_at_limits"
            )
    if turn is not None:
        if not (np.diag(pose)[3:] >= 0.0).all():
            raise ValueError("a variance of its orientation is not zero or more")
        if not np.diag(pose)[3:].any():
            # At rest the attitude turns only the twist's error, so that may point any way.
            spread = shape_of(block_diag(spread, spread), 1.0)[1] ** 2 * np.eye(3)
        # A small error e of the attitude adds e x v to the velocity.
        lever = np.cross(np.eye(3), velocity)
        spread = _of_a_sum(turn @ spread @ turn.T, lever @ pose[3:, 3:] @ lever.T)
    return np.asarray(block_diag(pose[:3, :3], spread), dtype=float)


def _of_a_sum(first: Array, second: Array) -> Array:
    """A bound on the covariance of the sum of two errors, however they are correlated."""
    sizes = float(np.trace(first)), float(np.trace(second))
    if not (sizes[0] > 0.0 and sizes[1] > 0.0):
        return first + second
    ratio = math.sqrt(sizes[1] / sizes[0])
    return (1.0 + ratio) * first + (1.0 + 1.0 / max(ratio, 1e-150)) * second


def _cut_off(covariance: Array, sigmas: float) -> tuple[Array, tuple[float, float]]:
    """Two errors that are each within their own ellipsoid are within the doubled joint one."""
    shape, position, velocity = shape_of(covariance, sigmas)
    return 2.0 * shape, (position, velocity)
