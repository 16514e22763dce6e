"""How far a tracked body is from the path of its fix (docs/safety.md, "Tracked bodies")."""

import math
from collections.abc import Iterator

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Dynamics
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import Tracking
from rit_cbf.tubes.ball import LocalBall
from rit_cbf.tubes.prediction import Belief, Forecast, Predictor
from rit_cbf.tubes.tight import TightTube

_SHORT_LINKS = 64
"""So many short intervals are carried as one ball."""


class BodyError:
    """A fix's `bounds` up to `until` (ns), when its path is at `state`; then chain or drift."""

    def __init__(
        self,
        dynamics: Dynamics,
        tracking: Tracking,
        bounds: tuple[float, float],
        until: int,
        state: Array,
    ) -> None:
        self._given = dynamics, tracking, bounds, until, state
        self._limits = np.array([tracking.position_limit, tracking.velocity_limit])
        self._drift = np.maximum(tracking.drift or (math.inf, math.inf), bounds)
        self._ends, self._bounds = np.array([seconds(until)]), np.array([bounds], dtype=float)
        self._links = _links(dynamics, tracking, until, state, bounds + self._limits)

    def __reduce__(self) -> tuple[type["BodyError"], tuple[object, ...]]:
        """A copy works the chain out anew, since a generator cannot be copied."""
        return BodyError, self._given

    def __call__(self, times: Array) -> Array:
        """Bounds (N, 2) on the position and the velocity, each for all times up to its own."""
        latest = float(times.max())
        while self._ends[-1] < latest:
            self._extend()
        bounds: Array = self._bounds[np.searchsorted(self._ends, times)]
        return bounds

    def _extend(self) -> None:
        ends, bounds = np.array([math.inf]), self._drift[None]
        if (self._bounds[-1] < self._drift).any():
            link, surplus = next(self._links)
            # Past the region the chain has lost all meaning, and would only cost time.
            if link.arc.in_region:
                ends = np.linspace(seconds(link.start), seconds(link.end), link.arc.steps + 1)[1:]
                bounds = np.maximum(
                    link.tubes.envelope[1:] + self._limits - (0.0, surplus), self._bounds[-1]
                )
                bounds = np.fmin(bounds, self._drift)
        self._ends = np.concatenate((self._ends, ends))
        self._bounds = np.concatenate((self._bounds, bounds))


def _links(
    dynamics: Dynamics, tracking: Tracking, time: int, state: Array, radii: Array
) -> Iterator[tuple[Forecast, float]]:
    """Tubes, end to end, that hold the path of every later fix.

    Each comes with the part of its velocity radius that only stands for jumps of position.
    """
    interval, (position, velocity) = tracking.interval, radii.tolist()
    jump = 2.0 * tracking.position_limit, 2.0 * tracking.velocity_limit
    predictor = Predictor(dynamics, 0.0)
    # The envelope of a link is a ball, which stays near the tight tube only over a short one.
    longest = predictor.longest_forecast // 5
    if interval * 4 < longest:
        predictor = Predictor(dynamics, jump[1] / seconds(interval))
        surplus = jump[0] / seconds(interval)
        belief = Belief(time, state, LocalBall(position, velocity + surplus))
        while True:
            link = predictor.forecast(belief, min(_SHORT_LINKS * interval, longest), _SHORT_LINKS)
            belief = link.belief(link.arc.steps)
            yield link, surplus
    belief = Belief(time, state, TightTube(position, velocity))
    while True:
        end = belief.time + interval
        for left in range(-(-interval // longest), 0, -1):
            link = predictor.forecast(belief, (end - belief.time) // left)
            belief = link.belief(link.arc.steps)
            yield link, 0.0
        belief = belief.widened(*jump)
