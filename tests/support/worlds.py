"""Small missions, and a true plant that shares no integrator with the controller."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.constraints.barriers import ApproachCone, HalfSpaces, KeepInSphere, KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.polytopes import box, icosahedron
from rit_cbf.events import Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.arrays import unit
from rit_cbf.model.dynamics import EARTH_J2, DoubleIntegrator, Gravity, free_acceleration
from rit_cbf.model.forces.tides import Attractor, Tides
from rit_cbf.model.frames import OrbitFrame, VelocityAxis
from rit_cbf.model.splines import Spline
from rit_cbf.model.station import Station
from rit_cbf.model.timers import SECOND, Timers

LOW_ORBIT = Gravity(min_radius=6.7e6, j2=EARTH_J2)
ECCENTRIC_STATE = np.array([6.9e6, 1e5, 3e5, 150.0, 5600.0, 5500.0])
GEOSYNCHRONOUS = Gravity(mu=3.986e14, min_radius=42.1e6)
GEOSYNCHRONOUS_STATE = np.array([42164e3, 0, 0, 0, 2355.3276, 1976.3545])


def circling(radius, rate, spacing):
    """A path round an inclined circle, at `rate` (rad/s)."""
    axes = radius * np.array([[1.0, 0.0, 0.0], [0.0, 0.8, 0.6]])

    def table(times):
        return np.column_stack((np.cos(rate * times), np.sin(rate * times))) @ axes

    return Spline(table, spacing, radius * rate, 0.999 * radius)


NEAR_MOON = replace(
    LOW_ORBIT, tides=Tides((Attractor("moon", circling(3e7, 2e-4, 300.0), 2e13, 1e12),), 9e6)
)
"""Tides that are a thousand times the real ones, from a moon that is near and fast."""


@dataclass(frozen=True)
class Spring:
    """A damped, turning oscillator: a model with l_fv > 0 and a gradient that is not symmetric."""

    stiffness = np.array([[-4e-6, 1e-6, 0], [-1e-6, -2e-6, 0], [0, 0, 1e-6]])
    damping = np.array([[-5e-4, 1e-3, 0], [-1e-3, 0, 0], [0, 0, -2e-4]])
    region_bounds = (1.0, float(np.linalg.norm(stiffness, 2)))

    def acceleration(self, positions):
        return positions @ self.stiffness.T

    def gradient(self, positions):
        return np.broadcast_to(self.stiffness, (*positions.shape, 3))

    def local_bounds(self, path, radius, order):
        reach = np.linalg.norm(path, axis=1).max() + radius
        return self.region_bounds[1] * reach, self.region_bounds[1]


def constraint_of(kind, target, orbiting):
    """A constraint about `target` whose edge lies some 100 m from it."""
    frame = OrbitFrame() if orbiting else None
    if kind == "plane" and orbiting:
        return Constraint((kind,), HalfSpaces([1, 0, 0], 0.0), target, VelocityAxis(7500.0), 5.0)
    barrier, options = {
        "plane": (HalfSpaces([1, 1, 0], 50.0), {}),
        "sphere": (KeepOut.spheres([60.0], uncertainty=5.0), {}),
        "ellipsoid": (KeepOut([40, 90, 60], centres=[10, 0, 5]), {"frame": frame}),
        "keep_in": (KeepInSphere(150.0, [0, 20, 0]), {"frame": frame}),
        "cone": (ApproachCone([0, -1, 0], math.radians(25), faces=6), {"frame": frame}),
        "speed": (SpeedLimit(0.2, 3e-3), {"frame": frame}),
        "icosahedron": (icosahedron(150.0), {}),
        "box": (box([100, 200, 120]), {"frame": frame}),
        "window": (KeepOut.spheres([60.0]), {"window": (4.0, 70.0), "onset_rate": 0.3}),
        "passive": (KeepOut.spheres([60.0]), {"drift_time": 240.0}),
    }[kind]
    rows = barrier.violation(np.ones((1, 1, 6))).shape[-1]
    return Constraint((kind,) * rows, barrier, target, lookahead=5.0, **options)


KINDS = [
    "plane",
    "sphere",
    "ellipsoid",
    "keep_in",
    "cone",
    "speed",
    "icosahedron",
    "box",
    "window",
    "passive",
]


def mission_with(kind, world, *, impulsive, tube):
    """One constraint in the world "orbit" (eccentric, inclined, J2) or "spring"."""
    orbiting = world == "orbit"
    dynamics = LOW_ORBIT if orbiting else Spring()
    target = Ephemeris(dynamics, ECCENTRIC_STATE) if orbiting else FixedPoints([30.0, 0, 0])
    return Mission(
        dynamics,
        2e-5,
        Actuator(impulsive, 0.05),
        Timers(3 * SECOND, 60 * SECOND, 60 * SECOND, dwell_time=impulsive * 20 * SECOND),
        Station(2.0, 0.02),
        (constraint_of(kind, target, orbiting),),
        target,
        tube,
        decay_rate=0.02,
    )


def table(*, impulsive=True, timers=None, actuator=None, **changes):
    """A double integrator inside a box of half-width 10 m."""
    mission = Mission(
        DoubleIntegrator(),
        1e-4,
        replace(Actuator(impulsive, 0.05), **(actuator or {})),
        replace(
            Timers(SECOND, 20 * SECOND, 20 * SECOND, dwell_time=impulsive * 5 * SECOND),
            **(timers or {}),
        ),
        Station(0.1, 0.01),
        (Constraint(("+x", "+y", "+z", "-x", "-y", "-z"), box(10.0), lookahead=2.0),),
        decay_rate=0.2,
    )
    return replace(mission, **changes)


def fix(time, state=(0, 0, 0, 0, 0, 0), bounds=(0.1, 0.01), interval=20):
    """A measurement at `time` seconds."""
    stamp = round(time * SECOND)
    return Measurement(stamp, np.array(state, dtype=float), *bounds, stamp + interval * SECOND)


class Constant:
    """Guidance that always asks for the same."""

    def __init__(self, *vector):
        self.vector = np.array(vector, dtype=float)

    def propose(self, situation):
        return self.vector


def fly(dynamics, states, step, steps, push, start=0.0):
    """Classical Runge-Kutta for many states (count, 6) at once. `push(k)` acts during step k."""

    def rate(states, extra, time):
        return np.hstack((states[:, 3:], free_acceleration(dynamics, states, time) + extra))

    path = [states]
    for k in range(steps):
        extra, now, time = push(k), path[-1], start + k * step
        first = rate(now, extra, time)
        second = rate(now + 0.5 * step * first, extra, time + 0.5 * step)
        third = rate(now + 0.5 * step * second, extra, time + 0.5 * step)
        fourth = rate(now + step * third, extra, time + step)
        path.append(now + step / 6.0 * (first + 2.0 * second + 2.0 * third + fourth))
    return np.array(path)


def directions(rng, count):
    return unit(rng.normal(size=(count, 3)))
