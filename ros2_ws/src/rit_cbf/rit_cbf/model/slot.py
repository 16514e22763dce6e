"""A point that turns with the Earth (docs/safety.md, "Forces that depend on time").

The slot is a = A (x cos(theta) + y sin(theta)). Here theta is the Earth's rotation angle plus the
longitude, with the rate omega. The axes x and y of the true equator are a `Spline` with the speed v
and a spacing h of one day. With q_0 = 1 and q_j = v (2/h)^(j-1), Leibniz's rule gives

    |a^(n)| <= A sum C(n, j) q_j omega^(n-j),     A (1 - v h sqrt(4/3)) <= |a| <= A

Those are the speed, acceleration and jerk of its frame, which turns by the slot's own a''. The W of
Lemma S3 bounds a'' - F(a) - C a' - p:

    W = A (2 omega q_1 + q_2) + l_fv |a'| + max |omega² |a| - mu/|a|²| + (L_0 - mu/|a|²)

The last term, at the least |a|, is J2 and P_0. The third is monotone inside its bars, so it is
largest at an end of the range of |a|.
"""

import math

import numpy as np

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array
from rit_cbf.model.collocation import ROUNDING
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.splines import Spline


class Slot:
    """At `radius` on an equator, at the `angle` (rad) of t = 0 plus `rate` (rad/s) times t.

    `equator` gives the equator's two unit axes, side by side.
    """

    def __init__(
        self, gravity: Gravity, equator: Spline, radius: float, angle: float, rate: float
    ) -> None:
        self._equator, self._radius, self._angle, self._rate = equator, radius, angle, rate
        lowest = radius * (1.0 - equator.lag)
        self._wander = 2.0 * self._departure(gravity, lowest)
        self._in_region = gravity.min_radius <= lowest and radius <= gravity.max_radius

    def states(self, times: Array) -> Array:
        """Inertial states, (N, 1, 6)."""
        return np.hstack(self._motion(times, 1))[:, None]

    def sample(self, times: Array) -> AnchorSamples:
        """The states, with the slot's own acceleration. It `wander`s from a free body's."""
        position, velocity, acceleration = self._motion(times, 2)
        turned = abs(self._angle) + self._rate * float(np.abs(times).max())
        return AnchorSamples(
            np.hstack((position, velocity))[:, None],
            acceleration[:, None],
            free=True,
            step=float(np.diff(times).max(initial=0.0)),
            speed=self._bound(1),
            acceleration=self._bound(2),
            jerk=self._bound(3),
            resolution=ROUNDING * self._radius * (1.0 + turned),
            in_region=self._in_region,
            wander=self._wander,
            times=times,
        )

    def _motion(self, times: Array, highest: int) -> list[Array]:
        """The position and its derivatives: the real part of (x - i y) exp(i angle), by Leibniz."""
        axes = [self._equator.at(times, order) for order in range(highest + 1)]
        phase = self._radius * np.exp(1j * (self._angle + self._rate * times))[:, None]
        turned = [(each[:, :3] - 1j * each[:, 3:]) * phase for each in axes]
        return [
            np.real(
                sum(
                    math.comb(n, j) * (1j * self._rate) ** (n - j) * turned[j] for j in range(n + 1)
                )
            )
            for n in range(highest + 1)
        ]

    def _bound(self, order: int) -> float:
        """On a derivative of the position."""
        return self._radius * self._rate**order + self._sway(order)

    def _sway(self, order: int) -> float:
        """What the motion of the equator adds to that derivative."""
        return self._radius * sum(
            math.comb(order, j) * self._equator.bound(j) * self._rate ** (order - j)
            for j in range(1, order + 1)
        )

    def _departure(self, gravity: Gravity, lowest: float) -> float:
        """W, on the slot's acceleration less the model's there."""
        unbalanced = max(
            abs(self._rate**2 * radius - gravity.mu / radius**2)
            for radius in (lowest, self._radius)
        )
        beyond_central = gravity.bounds_beyond(lowest, 0)[0] - gravity.mu / lowest**2
        return self._sway(2) + unbalanced + beyond_central + gravity.drag_rate * self._bound(1)
