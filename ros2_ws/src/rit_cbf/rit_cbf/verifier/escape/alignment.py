"""An escape's mission in axes that follow the real target (docs/alignment.md)."""

import math
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, block_norms, length
from rit_cbf.model.collocation import longest_segment
from rit_cbf.model.dynamics import DETOUR, Gravity, velocity_lipschitz
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.schedule import Schedule
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET, Alignment
from rit_cbf.tubes import TightTube
from rit_cbf.verifier.escape.band import Orbit
from rit_cbf.verifier.escape.plan import InitialSet
from rit_cbf.verifier.escape.stages import fresh_errors

_ROOM = 1.1
"""The angles and beta are assumed so much larger than over one orbit. Each segment checks them."""
_SAMPLES, _LONGEST = 256, 100.0
"""Samples in the period of the lowest orbit, and how many such periods one orbit may last."""


def aligned(mission: Mission, time: int) -> Mission:
    """The mission in which an escape from `time` (ns) is proved. With no band it is the same."""
    tracking = next((each for each in mission.tracking if each.body == TARGET), None)
    if tracking is None or tracking.band is None or tracking.drift is None:
        return mission
    if not can_align(mission):
        return mission
    dynamics, actuator = mission.dynamics, mission.actuator
    drift = np.maximum(tracking.drift, (tracking.position_limit, tracking.velocity_limit))
    assert isinstance(dynamics, Gravity)
    rates = DETOUR * dynamics.region_bounds[1], velocity_lipschitz(dynamics)
    errors = np.array([drift, np.minimum(fresh_errors(mission, *rates, at_samples=True), drift)])
    stale = min(fresh_errors(mission, *rates)[0], drift.item(0))
    orbit, lag = _orbit(mission, time), seconds(actuator.timing_error)
    angles = _ROOM * OrbitFrame().errors(orbit, errors, np.zeros(2))[:, 0]
    radius, rate = tracking.band
    turn = rate + _ROOM * radius * Orbit.of(orbit, dynamics, lag).rate_by_radius
    alignment = Alignment(radius, rate, turn, stale, errors, angles)
    if not alignment.valid:
        return mission
    frozen = turn * (longest_segment(dynamics) + 2.0 * lag)
    error = 2.0 * alignment.estimate_angle + frozen
    owed = 0 if actuator.impulsive else Schedule(mission.timers, impulsive=False).delay
    error += turn * (seconds(mission.timers.sample_period) + 0.5 * seconds(owed))
    return replace(
        mission,
        alignment=alignment,
        constraints=tuple(_placed_within(each, frozen) for each in mission.constraints),
        actuator=replace(
            actuator,
            relative_error=actuator.relative_error + error,
            error_cap=actuator.error_cap + error * actuator.limit,
        ),
    )


def can_align(mission: Mission) -> bool:
    """Whether a turn of both spacecraft about the centre changes nothing but the forces."""
    turning = (each.anchor is mission.target and each.turns_along for each in mission.constraints)
    symmetric = isinstance(mission.dynamics, Gravity) and mission.dynamics.asymmetry is not None
    return mission.station.relative and symmetric and all(turning)


def carried_over(initial: InitialSet, mission: Mission) -> InitialSet:
    """An initial set on the newest body fixes, in the coordinates of an escape's `mission`."""
    newest, belief, times = initial.mission, initial.belief, np.array([initial.belief.time])
    if mission is newest:
        return initial
    carried = replace(initial, mission=mission)
    own, other = carried.origins(times)[0], initial.origins(times)[0]
    if mission.alignment is None:
        return replace(carried, belief=replace(belief, state=belief.state + (own - other)))
    turn, tube = turn_onto(mission, newest, belief.time), belief.tube
    shapes = (tube if isinstance(tube, TightTube) else TightTube(*tube.radii)).shapes
    sizes = block_norms(belief.state - other) + tube.radii
    tube = TightTube(*tube.radii, turn @ shapes @ turn.T)
    tube = tube.after_jump(*(frame_error(newest, belief.time) * sizes).tolist())
    belief = replace(belief, state=own + turn @ (belief.state - other), tube=tube)
    return replace(carried, belief=belief, axes=turn[:3, :3])


def turn_onto(mission: Mission, newest: Mission, time: int) -> Array:
    """Q-hat, for the position and the velocity, (6, 6)."""
    own, other = (each.orbit_frame(time).axes for each in (mission, newest))
    return np.kron(np.eye(2), own.T @ other).astype(float)


def frame_error(newest: Mission, time: int) -> float:
    """The angle between the real target's orbit frame and that of its newest fix's path."""
    assert newest.target_error is not None
    now = np.array([seconds(time)])
    body, errors = newest.target.sample(now), newest.target_error(now)
    return OrbitFrame().errors(body, errors, np.zeros(1)).item(0)


def keeps_band(mission: Mission, newest: Mission, time: int) -> bool:
    """Whether the newest fix leaves it possible that the target's radius is within the band."""
    assert mission.alignment is not None
    assert newest.target_error is not None
    now = np.array([seconds(time)])
    own, other = (block_norms(each.target.states(now)).item(0) for each in (mission, newest))
    return abs(own - other) <= mission.alignment.radius + newest.target_error(now).item(0)


def _orbit(mission: Mission, time: int) -> AnchorSamples:
    """One orbit of the target from `time` (ns), so that both its apsides count."""
    now = mission.target.sample(np.array([seconds(time)]))
    radius, speed = block_norms(now.states).ravel().tolist()
    mu = length(now.accelerations[0, 0]) * radius**2
    motion = max(2.0 * mu / radius - speed**2, 0.0) ** 1.5 / mu
    periods = mission.natural_rate / max(motion, mission.natural_rate / _LONGEST)
    span = 2.0 * math.pi * periods / mission.natural_rate
    times = np.linspace(0.0, span, math.ceil(_SAMPLES * max(periods, 1.0)))
    return mission.target.sample(seconds(time) + times)


def _placed_within(constraint: Constraint, angle: float) -> Constraint:
    if not (constraint.frame and constraint.placement_error):
        return constraint
    return replace(constraint, placement_error=replace(constraint.placement_error, aligned=angle))
