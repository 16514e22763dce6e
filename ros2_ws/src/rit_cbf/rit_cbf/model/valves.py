"""What a vehicle's valves can always give, and how far any firing misses (docs/vehicles.md).

A *wrench* is an acceleration and a torque in body axes, (6,). A *duty* is an on-time over the
sample period. A pair of numbers is about the acceleration (m/s²) and the torque (N m).

The proof of Lemma V4. For the acceleration a(s), q(t) = ∫ (1[s < t] - t/T) a ds and b = ∫ (1/2 -
s/T) a ds. The kernels are at most 1 and 1/2, which gives the bound by the load. For the other,
write a valve's acceleration as R(0) A_i d_i and a rest of at most (kappa + omega T) A_i. For a
pulse from 0 the kernels integrate to a number from 0 to T/4, and from 0 to T/8, so the first parts
sum to at most Z T/4 and Z T/8. The kernels' absolute integrals are at most T/2 and T/4, which
bounds the rest. The rated torque's integral is T sum g_i phi(x_i), for phi(x) = min(t/T, x) - x
t/T. That lies from 0 to x and has a slope of at most 1, so each x_i may be replaced by its c_G at
the cost of the first term.
"""

import math
from collections.abc import Callable

import numpy as np

from rit_cbf.model.arrays import Array, Flags, block_norms, cross, length, norms
from rit_cbf.model.timers import seconds
from rit_cbf.model.vehicle import Vehicle

_NONE = 1e-9
"""A duty under this share of the largest is the solver's rounding."""


class Valves:
    """The geometry, and the fall-back allocation that follows from it.

    Attributes:
        wrenches: (valves, 6), of each as it is rated. A table takes the part that leaves its plane.
        errors: (valves, 2), on how far the true one is from that.
        loads: (valves, 2), on the size of the true one.
        uneven: gives each duty less the mean of its group: the valves that push most nearly along
            the same sense of one axis.
        least: each one's least on-time (s).
        limits: U and the largest torque, up to which the fall-back gives every wrench. With wheels,
            the valves give no torque.
    """

    def __init__(self, vehicle: Vehicle, period: int, limit: float = math.inf) -> None:
        """`limit` lowers U. Raises ValueError if some direction cannot be given."""
        if not limit > 0.0:
            raise ValueError(
                "actuator.limit is 0; with vehicle.thrusters give more, or leave it out"
            )
        self.vehicle, self.period = vehicle, seconds(period)
        thrusters, gain = vehicle.thrusters, 1.0 + vehicle.force_error
        self._free = np.isin(range(6), [*vehicle.moving_axes, *np.add(vehicle.turning_axes, 3)])
        forces = np.array([each.force for each in thrusters])
        places = np.array([each.position for each in thrusters]) * self._free[:3]
        pushes = forces[:, None] * [each.direction for each in thrusters]
        self.wrenches = np.hstack((pushes / vehicle.mass, cross(places, pushes))) * self._free
        self.rated, self.least = (
            forces / vehicle.mass,
            np.array([e.minimum_time for e in thrusters]),
        )
        tilt = 2.0 * math.sin(0.5 * vehicle.alignment_error)
        share = math.sqrt(vehicle.force_error**2 + gain * tilt * tilt)
        levers = share * norms(places) + gain * vehicle.position_error
        self.errors = np.column_stack((share * self.rated, levers * forces))
        self.loads = block_norms(self.wrenches) + self.errors
        self.scales = np.repeat(np.maximum(block_norms(self.wrenches).max(axis=0), 1e-12), 3)

        ways = np.hstack((pushes, -pushes)).argmax(axis=1)
        self._groups = (np.unique(ways)[:, None] == ways).astype(float)
        self._means = self._groups / self._groups.sum(axis=1)[:, None]
        self.uneven = np.eye(len(ways)) - self._groups.T @ self._means
        self._asked = self._free & ((np.arange(6) < 3) | (not vehicle.wheels))
        self._units = np.zeros((6, 2, len(thrusters)))
        for axis in np.flatnonzero(self._asked).tolist():
            self._units[axis] = self._unit(axis, 1.0), self._unit(axis, -1.0)
        self._idle = self._idling(self._units.sum(axis=(0, 1)) > 0.0)
        turning = 0.0 if vehicle.wheels else vehicle.turning_share
        slopes = self._slopes(lambda duties, wrench: duties)
        busiest = (slopes / (1.0 - self._idle)).max(axis=1).tolist()
        self.limits = min((1.0 - turning) / busiest[0], limit), turning / (busiest[1] or 1.0)

    def fallback(self, wrench: Array) -> Array:
        """On-times that give a wrench within `limits`. All valves idle, so none is rounded."""
        if not wrench.any():
            return np.zeros(len(self.least))
        parts = np.maximum(wrench[:, None] * (1.0, -1.0), 0.0)
        times = (self._idle + np.tensordot(parts, self._units, 2)) * self.period
        return np.where(times > 0.0, np.clip(times, self.least, self.period), 0.0)

    def misses(self, duties: Array, wrench: Array, rate: float) -> Array:
        """How far the mean of a firing is from a wrench, in the body's axes as the sample begins.

        The body turns at up to `rate` (rad/s).
        """
        missed: Array = block_norms(duties @ self.wrenches - wrench) + duties @ self.errors
        missed[0] += 0.5 * rate * self.period * (duties @ self.rated)
        return missed

    def load(self, duties: Array) -> Array:
        """Bounds on the two ripples of a firing, over the sample period."""
        torque = length(self._twist(duties)) + duties @ self.errors[:, 1]
        return np.array([duties @ self.loads[:, 0], torque])

    def of_fallback(self, measure: Callable[[Array, Array], Array]) -> Array:
        """Bounds on a seminorm of (duties, wrench): when idle, and for each unit of each size.

        So the fall-back's is at most (1, |u|, |torque|) times the three rows.
        """
        return np.vstack((measure(self._idle, np.zeros(6)), self._slopes(measure)))

    def fallback_load(self) -> Array:
        """The same three rows for `load`. The torque's are taken axis by axis, which is tighter."""
        rows = self.of_fallback(
            lambda duties, _: duties @ np.c_[self.loads[:, 0], self.errors[:, 1]]
        )
        axes = self._by_axis(lambda duties, _: self._twist(duties))
        rows[:, 1] += length(self._twist(self._idle)), *np.linalg.norm(axes, 2, axis=(1, 2))
        return rows

    def pulsed(self, rate: float) -> float:
        """A bound on the acceleration's ripple over the sample period, whatever the duties."""
        pushes = self.wrenches[:, :3]
        sides = np.maximum(pushes, 0.0).sum(axis=0), np.maximum(-pushes, 0.0).sum(axis=0)
        astray = self.errors[:, 0].sum() + rate * self.period * self.rated.sum()
        return 0.25 * (length(np.maximum(*sides)) + 2.0 * float(astray))

    @property
    def spare(self) -> Array:
        """More than what rounding adds to a miss or a load, with on-times to the nanosecond."""
        return np.asarray(3e-9 * (1.0 + 1.0 / self.period) * self.loads.sum(axis=0))

    def _twist(self, duties: Array) -> Array:
        """About each axis, the torque that does not cancel at each instant within a group."""
        torques = self.wrenches[:, 3:]
        apart = np.abs(self.uneven @ duties) @ np.abs(torques)
        return np.asarray(apart + self._means @ duties @ np.abs(self._groups @ torques))

    def _by_axis(self, measure: Callable[[Array, Array], Array]) -> Array:
        """The larger for the two senses of each axis: (force or torque, axis, measures)."""
        each = [
            np.maximum(measure(ahead, axis), measure(back, -axis)) * asked
            for (ahead, back), axis, asked in zip(self._units, np.eye(6), self._asked, strict=True)
        ]
        return np.reshape(each, (2, 3, -1))

    def _slopes(self, measure: Callable[[Array, Array], Array]) -> Array:
        return norms(self._by_axis(measure).swapaxes(1, 2))

    def _unit(self, axis: int, sign: float) -> Array:
        count, scale = len(self.least), self.scales.item(axis)
        duties = self._evenly(sign * scale * np.eye(6)[axis], np.zeros(count), np.ones(count, bool))
        if duties is None:
            what, other = ("force along", "torque") if axis < 3 else ("torque about", "force")
            raise ValueError(
                f"vehicle.thrusters cannot give a {what} {'+-'[sign < 0]}{'xyz'[axis % 3]} of the "
                f"body without a {other}; add or turn a thruster"
                + ", or set dynamics.planar"
                * (not self.vehicle.planar and axis in (2, 3, 4))
            )
        return np.where(duties > _NONE * duties.max(), duties / scale, 0.0)

    def _idling(self, used: Flags) -> Array:
        """Duties that cancel, with each valve that the fall-back uses at its least or more."""
        least = used * self.least / self.period
        duties = self._evenly(np.zeros(6), least, used)
        if duties is None or not duties.max() < 1.0 - _NONE:
            raise ValueError(
                f"vehicle.thrusters have a minimum_time of up to {self.least.max():g} s, so "
                f"firings that cancel fill a sample of {self.period:g} s; give a longer "
                "timers.sample_period"
            )
        return np.where(used, np.maximum(duties, least), 0.0)

    def _evenly(self, wrench: Array, least: Array, used: Flags) -> Array | None:
        """Duties for a wrench, with the least largest plus mean. No bound trusts the solver."""
        from scipy.optimize import linprog  # Slow to import, and most scenarios have no valves.

        count, free = len(least), self._free
        found = linprog(
            np.append(self.rated / self.rated.sum(), 1.0),
            np.column_stack((np.eye(count), -np.ones(count))),
            np.zeros(count),
            np.column_stack(((self.wrenches / self.scales).T, np.zeros(6)))[free],
            (wrench / self.scales)[free],
            [*zip(least, np.where(used, np.inf, 0.0), strict=True), (0.0, np.inf)],
        )
        return np.asarray(found.x, float)[:count] if found.success else None
