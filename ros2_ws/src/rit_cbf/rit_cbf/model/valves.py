"""What a vehicle's valves can always give, and how far any firing misses (docs/vehicles.md).

A *wrench* is an acceleration and a torque in body axes, (6,). A *duty* is an on-time over the
sample period. A pair of numbers is about the acceleration (m/s²) and the torque (N m).
"""

import math
from collections.abc import Callable

import numpy as np

from rit_cbf.model.arrays import Array, Flags, block_norms, cross, norms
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
        least: each one's least on-time (s).
        limits: U and the largest torque, up to which the fall-back gives every wrench. With wheels,
            the valves give no torque.
    """

    def __init__(self, vehicle: Vehicle, period: int, limit: float = math.inf) -> None:
        """`limit` lowers U. Raises ValueError if some direction cannot be given."""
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

    def load(self, duties: Array, wrench: Array) -> Array:
        """The mean size of all that the valves give, whether it cancels or not."""
        return np.asarray(duties @ self.loads)

    def of_fallback(self, measure: Callable[[Array, Array], Array]) -> Array:
        """Bounds on a seminorm of (duties, wrench): when idle, and for each unit of each size.

        So the fall-back's is at most (1, |u|, |torque|) times the three rows.
        """
        return np.vstack((measure(self._idle, np.zeros(6)), self._slopes(measure)))

    def ripple(self, rate: float) -> Array:
        """Q: on the integral, within a sample, of what the valves give less its mean.

        It holds for a firing whose `load` is within the fall-back's largest.
        """
        sides = np.maximum(self.wrenches, 0.0).sum(axis=0), np.minimum(self.wrenches, 0.0).sum(0)
        astray = self.errors.sum(axis=0)
        astray[0] += rate * self.period * self.rated.sum()
        pulsed = 0.25 * (block_norms(np.abs(sides).max(axis=0)) + 2.0 * astray)
        return np.asarray(self.period * np.minimum(pulsed, self.most_load + 2.0 * self.spare))

    @property
    def most_load(self) -> Array:
        """The largest `load` of the fall-back."""
        return np.asarray(np.array([1.0, *self.limits]) @ self.of_fallback(self.load))

    @property
    def spare(self) -> Array:
        """More than what rounding adds to a miss or a load, with on-times to the nanosecond."""
        return np.asarray(1e-9 * (1.0 + 1.0 / self.period) * self.loads.sum(axis=0))

    def _slopes(self, measure: Callable[[Array, Array], Array]) -> Array:
        each = [
            np.maximum(measure(ahead, axis), measure(back, -axis)) * asked
            for (ahead, back), axis, asked in zip(self._units, np.eye(6), self._asked, strict=True)
        ]
        return norms(np.reshape(each, (2, 3, -1)).swapaxes(1, 2))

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
