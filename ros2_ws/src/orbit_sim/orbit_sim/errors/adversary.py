"""Every error at its bound, in the direction that hurts most.

It predicts the free drift up to the next fix, and attacks the barrier and the instant that errors
can bring nearest to zero. Each error follows the gradient of that barrier through the linearised
motion, which in orbit may point far from the constraint. It aims anew at each fix and impulse, and
up to four times in an interval. Before the first command, and after a whole interval without one,
its pushes aim across five fixes. The seed chooses among barriers that are nearly the worst, and
tilts each direction by up to 3°. It does not foresee the controller's commands.
"""

import math
from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbit_sim.errors.error_sources import ADVERSARY, Fix, ball_points, stream
from orbit_sim.errors.outlook import Outlook
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import Motion, State, Vector
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, unit
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET

_WHIM = 0.25
"""Rows within this share of their reach from the worst may be chosen, as the seed has it."""
_LOYALTY = 0.5
"""The head start of the row that is under attack: a change of aim undoes the work so far."""
_TILT = 0.05
"""The most that the seed turns each direction (rad). It costs 0.13 % of the effect."""
_FORESIGHT = 5
"""How many fixes it looks across while the controller does not fire."""
_RESPITE = 0.1
"""The share of its chances to drop a fix that it lets pass, so that the gaps shift in time."""


class _Attack(NamedTuple):
    """The gradient of one barrier, at the last of `times` (s), by a push at each of them."""

    times: list[float]
    levers: list[list[float]]

    def lever(self, time: float) -> Vector:
        """Between the nodes a straight line, and past the instant under attack the last lever."""
        later = min(max(bisect_right(self.times, time), 1), len(self.times) - 1)
        start, end = self.times[later - 1 : later + 1]
        share = min((time - start) / (end - start), 0.99)  # At that instant the lever may be zero.
        (a, b, c), (x, y, z) = self.levers[later - 1 : later + 1]
        return a + share * (x - a), b + share * (y - b), c + share * (z - c)


class AdversarialErrors:
    """Attacks the barrier, and the instant, that errors bring nearest to zero.

    That instant is before the next fix while the controller fires, since a command undoes what
    was planned beyond. Before its first command, and after a whole interval without one, the
    pushes work across several fixes.

    Pushes follow the gradient of that barrier by the velocity now (the costate), which in orbit
    may point far from the constraint. Fixes err the other way, so that the state looks safer.
    """

    def __init__(self, seed: int, mission: Mission, motion: Motion, bodies: Bodies) -> None:
        self._mission, self._motion, self._bodies = mission, motion, bodies
        timers = mission.timers
        self._patience = max(timers.max_measurement_interval // 4, 64 * timers.sample_period)
        self._whims = stream(seed, ADVERSARY)
        self._tilts = ball_points(self._whims)
        self._next_fix = self._stale_at = 0
        self._scales = self._favour = np.ones(len(mission.row_names))
        self._row: int | None = None
        self._near = _Attack([], [])
        self._far: _Attack | None = None
        self._fired, self._quiet = False, True
        self._tilt = (0.0, 0.0, 0.0)
        self._shift = np.zeros(3)

    def disturbance(self, time: int, state: State) -> Vector:
        """The worst push in the middle of this sample."""
        if time >= self._stale_at:
            self._aim(time, state, (0.0, 0.0))
        middle = seconds(time + self._mission.timers.sample_period // 2)
        if self._quiet and (self._far is None or middle >= self._far.times[-1]):
            self._far = self._look_ahead(time, state)
        return self._direction(*(self._far or self._near).lever(middle))

    def thruster(self, time: int, state: State, bound: float) -> Vector:
        """An impulse changes the drift, so it calls for a new aim."""
        self._fired, self._quiet, self._far = True, False, None
        if not self._mission.actuator.impulsive:
            return self.disturbance(time, state)
        self._aim(time, state, (0.0, bound))
        return self._push(seconds(time))

    def measurement(self, fix: Fix) -> tuple[Vector, Vector]:
        """Choose a barrier for the coming interval, and make it look lowest."""
        self._next_fix, self._row = fix.next_time, None
        self._quiet, self._fired = not self._fired, False
        x, y, z = self._aim(fix.time, fix.truth, fix.bounds)
        u, v, w = self._push(seconds(fix.time))
        return (-x, -y, -z), (-u, -v, -w)

    def shaped(self, fix: Fix, root: Array) -> Array:
        """The point of the ellipsoid that makes the chosen barrier look lowest."""
        self.measurement(fix)
        return -unit(np.nan_to_num(np.append(self._shift, self._near.levers[0])) @ root)

    def body(self, time: int) -> tuple[Array, float]:
        """A body that seems to lie where the chaser is pushed makes the chaser look safer."""
        return np.array([*self._direction(*self._shift.tolist()), *self._push(seconds(time))]), 1.0

    def timing(self, vector: Array) -> float:
        """A late command leaves the chaser short of where it would have gone."""
        return -1.0 if float(np.nan_to_num(self._shift) @ vector) > 0.0 else 1.0

    def drops_fix(self) -> bool:
        """The older the estimate, the further the pushes take the truth unseen."""
        return self._whims.random() >= _RESPITE

    def drops_burn(self, time: int, vector: Array) -> bool:
        """A command that would lower the barrier under attack. One that raises it is welcome."""
        return float(np.nan_to_num(self._near.lever(seconds(time))) @ vector) <= 0.0

    def _aim(self, time: int, state: State, errors: tuple[float, float]) -> Vector:
        """Plan the pushes up to the next fix. Returns the worst direction for the position."""
        timers = self._mission.timers
        end = max(self._next_fix, time + timers.sample_period) + timers.input_delay
        with np.errstate(all="ignore"):
            outlook, reach = self._outlook(time, state, end, errors)
            if self._row is None:
                # Each row is measured in its own reach, so that metres and speeds compare.
                self._scales = reach.max(axis=0)
                self._favour = self._whims.uniform(0.0, _WHIM, len(self._scales))
            scores = (outlook.barriers + reach) / self._scales + self._favour
            if self._row is not None:
                scores[:, self._row] += _LOYALTY
            self._row, self._shift, self._near = _worst(outlook, scores)
        self._tilt, self._stale_at = next(self._tilts), time + self._patience
        return self._direction(*self._shift.tolist())

    def _look_ahead(self, time: int, state: State) -> _Attack:
        """Plan the pushes across several fixes, or to the end of the flight."""
        timers, duration = self._mission.timers, self._mission.duration
        end = time + _FORESIGHT * timers.max_measurement_interval
        end = max(min(end, duration) if duration > time else end, time + timers.sample_period)
        with np.errstate(all="ignore"):
            outlook, reach = self._outlook(time, state, end, (0.0, 0.0))
            return _worst(outlook, (outlook.barriers + reach) / reach.max(axis=0) + self._favour)[2]

    def _outlook(
        self, time: int, state: State, end: int, errors: tuple[float, float]
    ) -> tuple[Outlook, Array]:
        """A drift through the centre of attraction has no finite outlook, and any aim will do."""
        mission, start = self._mission, seconds(time)
        if self._bodies.paths:
            mission = replace(mission, constraints=self._bodies.coasting_from(start))
        outlook = Outlook(mission, np.array(state), start, seconds(end), self._motion.rate(state))
        return outlook, outlook.reach(errors, max(self._bound(start, state), 1e-12))

    def _bound(self, time: float, state: State) -> float:
        bound, gradient = self._mission.disturbance_bound, self._mission.disturbance_gradient
        if not gradient:
            return bound
        return bound + gradient * math.dist(state[:3], self._bodies.at(TARGET, time)[:3].tolist())

    def _push(self, time: float) -> Vector:
        return self._direction(*self._near.lever(time))

    def _direction(self, x: float, y: float, z: float) -> Vector:
        size = _TILT * math.hypot(x, y, z)
        if not 0.0 < size < math.inf:
            x, y, z, size = 0.0, 0.0, 0.0, 1.0
        x, y, z = x + size * self._tilt[0], y + size * self._tilt[1], z + size * self._tilt[2]
        size = math.hypot(x, y, z)
        return x / size, y / size, z / size


def _worst(outlook: Outlook, scores: Array) -> tuple[int, Array, _Attack]:
    """The row of the highest score after the start, its gradient by position, and the attack."""
    scores = np.where(np.isfinite(scores), scores, -np.inf)
    node, row = divmod(int(scores[1:].argmax()) + scores.shape[1], scores.shape[1])
    shift, levers = outlook.levers(node, row)
    return row, shift, _Attack(outlook.times[: node + 1].tolist(), levers.tolist())
