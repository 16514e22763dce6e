"""The lookahead and the decay rate of a scenario that states none (docs/scenarios.md)."""

import math
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms, dot
from rit_cbf.model.forces.force import UnevenForce
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import TARGET


def derived_lookahead(mission: Mission, start: Array) -> float:
    """The time that braking takes across the start's clearance, if the start can afford so much.

    A barrier gives up the lookahead times the speed, and that is kept under a quarter of the
    clearance, for the start's own speed and for the error that grows until the next fix. It is
    also no longer than a zone on another orbit takes to pass.
    """
    timers, actuator = mission.timers, mission.actuator
    period, interval = seconds(timers.sample_period), seconds(timers.longest_gap)
    error = mission.station.velocity_limit + mission.disturbance_bound * interval
    rate = math.sqrt((*mission.dynamics.region_bounds, 0.0)[1])
    # The bound on a velocity between grid points grows with the whole length of the tube.
    error *= 1.0 + 12.0 * rate * rate * interval * min(mission.predictor().longest_step, interval)
    gaps = [_gaps(constraint, start, rate) for constraint in mission.constraints]
    clearances, closing, passing = np.concatenate(gaps, axis=1)
    affordable = 0.25 * clearances / (np.maximum(closing, 0.0) + 3.0 * error + 1e-30)
    longest = float(np.min([*affordable, *passing, 20.0 * interval]))
    braking = actuator.sure_limit / (
        seconds(timers.dwell_time) + period if actuator.impulsive else 1.0
    )
    wanted = math.sqrt(clearances.min() / braking) if braking and len(clearances) else 0.0
    if isinstance(mission.dynamics, UnevenForce):
        # The start says nothing of a close pass, where a natural speed is the rate times the range.
        wanted = min(wanted, 1.0 / rate)
    # Thrust is held for a sample, which a shorter lookahead would overshoot.
    return min(max(wanted, min(period, 1.0) if actuator.impulsive else 2.0 * period), longest)


def derived_decay_rate(mission: Mission, lookahead: float) -> float:
    """A barrier may close in over its lookahead, but by no more than 40 % in one sample."""
    return 1.0 / max(lookahead, 2.0 * seconds(mission.timers.sample_period))


def _gaps(constraint: Constraint, start: Array, rate: float) -> Array:
    """For each row on the position: its clearance, the speed of closing, and its time to pass."""
    plain = replace(constraint, window=(-math.inf, math.inf), lookahead=0.0)
    placement = plain.place(np.zeros(1))
    relative = placement.relative(start[None])
    value, gradient, _ = plain.barrier.majorant(relative, np.zeros((*relative.shape[:-1], 2)), 0.0)
    gradient = np.broadcast_to(gradient, (*value.shape, 6))
    clearance = -plain.barrier.violation(relative)
    rows = (block_norms(gradient)[..., 1] == 0.0) & (clearance > 0.0) & (plain.barrier.unit == "m")
    passing = np.full(value.shape, math.inf)
    if isinstance(plain.barrier, KeepOut) and TARGET not in plain.bodies:
        passing = plain.barrier.semi_axes.min(axis=1) / (
            block_norms(relative) @ (rate, 1.0) + 1e-30
        )
    return np.array([clearance, dot(gradient[..., :3], relative[..., 3:]), passing])[:, rows]
