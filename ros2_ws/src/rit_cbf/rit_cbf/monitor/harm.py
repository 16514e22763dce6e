"""Whether a command that cannot be certified is expected to do better than a coast."""

import math

import numpy as np

from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.prediction import Belief

_SHARES = np.array([0.0, 1.0, 0.5, 0.25, 0.1, 0.03])
_POINTS = 240


def better_than_coasting(
    mission: Mission, belief: Belief, command: Array, limit: float = math.inf
) -> Array:
    """The part of `command` after which the estimate breaks the constraints least; zero on a tie.

    The long run is an orbit, or ten fixes. Each constraint counts against what a coast breaks,
    and one that a coast keeps counts far more. It is broken from a fix's error before its edge.
    """
    timers, now = mission.timers, seconds(belief.time)
    rate = mission.natural_rate
    span = seconds(max(2 * timers.max_measurement_interval, 4 * timers.longest_horizon))
    span = min(max(span, 2.0 * math.pi / rate), 20.0 * math.pi / rate) if rate else 5.0 * span
    span = min(span, max(seconds(mission.duration) - now, span / 4.0)) if mission.duration else span
    admissible = mission.actuator.admissible(belief.time)
    parts = np.array([admissible.rounded(share * command, limit) for share in _SHARES])
    changes = parts * (1.0 if mission.actuator.impulsive else seconds(timers.sample_period))
    starts = belief.state + np.hstack((np.zeros_like(changes), changes))
    if not np.isfinite(starts).all():
        return np.zeros(3)
    bodies, scores = Ephemeris(mission.dynamics, starts, now), np.zeros(len(_SHARES))
    times = now + span * np.linspace(0.0, 1.0, _POINTS) ** 2
    paths = bodies.states(times).swapaxes(0, 1)
    for constraint in mission.constraints:
        placement, depths = constraint.place(times), []
        unseen = mission.station.position_limit * (constraint.barrier.unit == "m")
        for path in paths:
            points = placement.relative(path)
            if isinstance(constraint.barrier, KeepOut):
                points = _nearest(points, constraint.barrier.centres)
            values = constraint.barrier.violation(points) + unseen
            values[(times < constraint.window[0]) | (times > constraint.window[1])] = 0.0
            depths.append(np.maximum(values, 0.0).max(axis=1) @ np.gradient(times))
        scores += np.nan_to_num(
            np.array(depths) / (depths[0] + 1e-3 * max(depths) + 1e-300), nan=np.inf
        )
    chosen: Array = parts[scores.argmin()]
    return chosen


def _nearest(points: Array, centres: Array) -> Array:
    """Each point moved along the chord to the next, as near to its zone as that comes."""
    chords = np.diff(points, axis=0, append=points[-1:])
    shares = -dot(points[..., :3] - centres, chords[..., :3]) / (
        norms(chords[..., :3]) ** 2 + 1e-300
    )
    moved: Array = points + np.clip(shares, 0.0, 1.0)[..., None] * chords
    return moved
