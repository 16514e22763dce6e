"""A vehicle with valves, as the point that the translational proofs are about (docs/vehicles.md).

That point flies the *averaged trajectory*, on which each sample's pulses are spread out.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rit_cbf.constraints.barriers import (
    ApproachCone,
    Barrier,
    HalfSpaces,
    KeepInSphere,
    KeepOut,
    SpeedLimit,
)
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.covariance import Tilted
from rit_cbf.constraints.edits import Edit
from rit_cbf.events import EscapePath, Estimate, Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.dynamics import DETOUR, DoubleIntegrator, Gravity, velocity_lipschitz
from rit_cbf.model.frames import INERTIAL, OrbitFrame
from rit_cbf.model.timers import seconds
from rit_cbf.monitor.allocation import Allocation
from rit_cbf.monitor.separation import Membership

_PUSH = 0.01
"""The window is chosen so that averaging adds this share of U to w_c. Any window is sound."""
_RIGID = INERTIAL, OrbitFrame()


class Averaging:
    """Holds while each sample begins within `angle` of the estimate, and keeps its rate.

    Attributes:
        offset: how far the truth is from the averaged trajectory (m, m/s).
        mission: that of the point. What keeps its constraints keeps the vehicle's.
    """

    def __init__(self, mission: Mission, allocation: Allocation, angle: float) -> None:
        """Raises ValueError for a model or a constraint that no bound covers."""
        self.allocation, self.angle = allocation, angle
        valves, dynamics, station = allocation.valves, mission.dynamics, mission.station
        if type(dynamics) not in (DoubleIntegrator, Gravity):
            raise ValueError("vehicle.thrusters need dynamics.model gravity or double_integrator")
        if not angle < 1.0:
            raise ValueError(
                f"vehicle.star_tracker leaves the attitude unknown by {angle:.3g} rad between its "
                "fixes, so the thrusters cannot be pointed; give a shorter interval, or a gyro"
            )
        drift, push = 0.5 * allocation.ripples.item(0), _PUSH * valves.limits[0]
        window = 2.0 * drift / push
        self.offset = position, velocity = drift * (0.25 * window + valves.period), 3.0 * drift
        if isinstance(dynamics, Gravity) and not position <= (fringe := _fringe(dynamics)):
            raise ValueError(
                f"the pulses of vehicle.thrusters move the chaser by up to {position:.3g} m, and "
                f"the model's gradient is bounded only to {fringe:.3g} m beyond its region; give a "
                "shorter timers.sample_period"
            )
        self._gradient = gradient = (*dynamics.region_bounds, 0.0)[1]
        field = 2.0 * (DETOUR * gradient * position + velocity_lipschitz(dynamics) * velocity)
        fixed, share = allocation.bounds[:2, 0].tolist()
        push += fixed + field + mission.disturbance_gradient * position
        self.mission = replace(
            mission,
            vehicle=None,
            disturbance_bound=mission.disturbance_bound + push,
            actuator=replace(
                mission.actuator, limit=valves.limits[0], relative_error=share + angle
            ),
            station=replace(
                station,
                position_limit=station.position_limit + position,
                velocity_limit=station.velocity_limit + velocity,
                ranged=False,
            ),
            constraints=tuple(self._tightened(each, mission) for each in mission.constraints),
        )

    def fix(self, fix: Measurement) -> Measurement:
        """A fix of the truth, as one of the averaged trajectory. One that is refused stays so."""
        if not (fix.position_bound >= 0.0 and fix.velocity_bound >= 0.0):
            return fix
        return replace(
            fix,
            position_bound=fix.position_bound + self.offset[0],
            velocity_bound=fix.velocity_bound + self.offset[1],
            shape=None,
        )

    def edit(self, edit: Edit) -> Edit:
        """A change of the vehicle's constraints, as one of the point's. Raises ValueError."""
        return edit._replace(added=edit.added and self._tightened(edit.added, self.mission))

    def membership(self, membership: Membership) -> Membership:
        """The vehicle's place in a fleet, as that of the point."""
        return replace(membership, margin=membership.margin + self.offset[0])

    def estimate(self, estimate: Estimate) -> Estimate:
        """An estimate of the averaged trajectory, as one of the truth."""
        position, velocity = estimate.position_bound, estimate.velocity_bound
        bounds = position + self.offset[0], velocity + self.offset[1]
        return Estimate(estimate.time, estimate.state, *bounds)

    def path(self, path: EscapePath) -> EscapePath:
        """An escape of the averaged trajectory, with reaches that hold the truth."""
        return _Widened(path, self.offset[0])

    def _tightened(self, constraint: Constraint, mission: Mission) -> Constraint:
        frame, barrier, (position, velocity) = constraint.frame, constraint.barrier, self.offset
        refusal = f"constraints.{constraint.names[0]}: with vehicle.thrusters, no bound covers"
        if constraint.drift_time:
            raise ValueError(f"{refusal} passive safety, since a drift may begin within a pulse")
        if (frame.base if isinstance(frame, Tilted) else frame) not in _RIGID:
            raise ValueError(f"{refusal} its frame; give one in inertial axes or the orbit's")
        if type(barrier) is SpeedLimit and frame:
            turn, duration = 2.0 * math.sqrt(self._gradient), seconds(mission.duration)
            times = np.linspace(0.0, duration, math.ceil(25.0 * turn * duration) + 2)
            if not frame.sample(constraint.anchor.sample(times)).gains[1] <= turn:
                raise ValueError(f"{refusal} a frame that turns faster than {turn:.3g} rad/s")
            velocity += turn * position
        try:
            tightened = _within(barrier, position, velocity)
        except ValueError:
            raise ValueError(
                f"constraints.{constraint.names[0]} leaves no room for the pulses of "
                f"vehicle.thrusters, which move the chaser by up to {position:.3g} m and "
                f"{velocity:.3g} m/s; give a shorter timers.sample_period"
            ) from None
        if tightened is None:
            raise ValueError(f"{refusal} a barrier of your own")
        return replace(constraint, barrier=tightened)


class _Widened(EscapePath):
    """A brake's path is worked out only when it is looked at, so this one waits too."""

    def __init__(self, path: EscapePath, offset: float) -> None:
        vars(self)["_given"] = path, offset

    def __getattr__(self, name: str) -> Any:
        if name not in ("times", "states", "reaches"):
            raise AttributeError(name)
        path, offset = vars(self)["_given"]
        return path.reaches + offset if name == "reaches" else getattr(path, name)


def _fringe(gravity: Gravity) -> float:
    """How far beyond the model's region its gradient is at most twice L_1 (m)."""
    bodies = gravity.tides.bodies if gravity.tides else ()
    gaps = [each.path.nearest - gravity.max_radius for each in bodies]
    return 0.1 * min([gravity.min_radius, *gaps])


def _within(barrier: Barrier, position: float, velocity: float) -> Barrier | None:
    """A barrier that holds only where this one holds within both radii."""
    if type(barrier) is ApproachCone:
        apex = barrier.apex + position / math.sin(barrier.half_angle) * barrier.axis
        return ApproachCone(barrier.axis, barrier.half_angle, apex, len(barrier.offsets))
    if type(barrier) is HalfSpaces:
        return HalfSpaces(barrier.normals, barrier.offsets - position)
    if type(barrier) is KeepOut:
        return KeepOut(barrier.semi_axes, barrier.centres, barrier.uncertainty + position)
    if type(barrier) is KeepInSphere:
        return KeepInSphere(barrier.radius - position, barrier.centre)
    if type(barrier) is SpeedLimit:
        return SpeedLimit(barrier.base_speed - velocity - barrier.slope * position, barrier.slope)
    return None
