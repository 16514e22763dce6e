"""What a search learns from a proof or a refusal, as plain numbers. No proof rests on any of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import KeepInSphere, SpeedLimit
from rit_cbf.mission import Mission
from rit_cbf.model.admissible import Turning
from rit_cbf.model.arrays import Array, Indices
from rit_cbf.verifier.escape.findings import Finding

LIMIT, BUDGET, REGION = "the actuator's limit", "the delta-v budget", "the model's region"
NO_CYCLE, TOO_SHORT = "its last stage cannot be repeated", "it ends before the flight does"


class Sensitivity(NamedTuple):
    """One constraint at the worst and the last step of each segment.

    Attributes:
        segments, values, shares: for each row, its segment, its bound, and the tube's part of that.
        maps: (rows, 1 or 4, 9): its derivatives by that segment's state and command.
        vectors: for a constraint on a norm the vector, whose derivatives are the last three.
        cut_short: whether the rows are on drifts that any share of a command leads to.
        from_range: on a drift, how much its tube grows for each metre of range.
        broken_from: on a drift, the first time that a row is broken, less the drift time (s).
    """

    segments: Indices
    values: Array
    shares: Array
    maps: Array
    vectors: Array
    cut_short: bool = False
    from_range: float = 0.0
    broken_from: float = math.inf


@dataclass(frozen=True, eq=False)
class Review:
    """The answer to a plan. Arrays by segment reach as far as the plan was looked at.

    Attributes:
        obstacle: the row, or in words what else, that stands in the way; None if it is proved.
        time: from when that row is broken (ns).
        maps: (segments, 6, 9): each one's end by its start and its thrust.
        gaps: how far each ends from the start of the next.
        feedback: the most that feedback adds to each one's command.
        bounds: on kappa in each, (segments, rows).
        reach: the largest radius of any tube (m).
        fuel: the delta-v of the worst case, to the end of the plan.
        turning: the frame of the axes' limits, if there are any.
    """

    obstacle: int | str | None
    time: int | None = None
    maps: Array = field(default_factory=lambda: np.zeros((0, 6, 9)))
    gaps: Array = field(default_factory=lambda: np.zeros((0, 6)))
    feedback: Array = field(default_factory=lambda: np.zeros(0))
    bounds: Array = field(default_factory=lambda: np.zeros((0, 0)))
    reach: float = 0.0
    fuel: float = math.inf
    turning: Turning | None = None
    sensitivities: Callable[[], list[Sensitivity]] = list


def obstacle_text(mission: Mission, obstacle: int | str | None) -> str:
    """What stood in the way of an escape, in words."""
    text = _in_words(mission, obstacle)
    if mission.timers.missed_burns and mission.brake and not mission.actuator.impulsive:
        text += " (and no brake covers actuator.missed_burns)"
    return text


def _in_words(mission: Mission, obstacle: int | str | None) -> str:
    if isinstance(obstacle, int):
        return f"the constraint {mission.row_names[obstacle]!r} stands in the way"
    if obstacle in (LIMIT, BUDGET):
        return f"{obstacle} stands in the way"
    if obstacle == REGION:
        return "the tube grows beyond the model's region"
    return str(obstacle or "no plan fits the timers")


def sensitivity(finding: Finding) -> Sensitivity:
    """The rows of one finding."""
    placement, places, swept, flowpipe, drifts = finding
    segments, barrier = flowpipe.segments, placement.constraint.barrier
    chosen = np.zeros(swept.values.shape, dtype=bool)
    np.put_along_axis(chosen, swept.values.argmax(axis=0)[None], True, axis=0)
    chosen[-1] |= drifts is None
    step, segment, row = at = np.nonzero(chosen & (swept.values > -np.inf))
    point = step + swept.late[at]
    gradients, vectors = swept.gradients[at][:, None], np.zeros((len(row), 3))
    places = places[point, segment]
    if isinstance(barrier, SpeedLimit | KeepInSphere):
        offsets = segments.path[point, segment, None] - placement.anchors.states[places]
        relative, speed = placement.rotate(offsets, places)[:, 0], isinstance(barrier, SpeedLimit)
        vectors = (
            relative[:, :3] - barrier.centre
            if isinstance(barrier, KeepInSphere)
            else relative[:, 3:]
        )
        selector = np.broadcast_to(np.eye(3, 6, 3 * speed), (len(row), 3, 6))
        gradients = np.concatenate((gradients * np.repeat([speed, 0.0], 3), selector), axis=1)
    maps = placement.inertial(gradients, places) @ segments.maps[point, segment]
    found = Sensitivity(segment, swept.values[at], swept.shares[at], maps, vectors)
    if drifts is not None:
        later = segment % drifts.length > 0
        maps[later] = maps[later, :, :6] @ drifts.levers[segment[later]]
        maps[..., 6:] *= 0.5
        worst, broken = swept.values.max(axis=(0, 2)).argmax(), (swept.values > 0.0).any(axis=-1)
        share = (1.0 - segments.disturbance / flowpipe.unknown[worst]) * flowpipe.radii[worst, 0]
        found = found._replace(
            segments=drifts.origins[segment // drifts.length],
            cut_short=drifts.share == 0.5,
            from_range=share / segments.ranges[worst] if segments.ranges[worst] > 0.0 else 0.0,
            broken_from=segments.times[1:][broken].min(initial=math.inf)
            - placement.constraint.drift_time,
        )
    if segments.mission.actuator.impulsive:
        maps[..., 6:] = maps[..., 3:6] * (1.0 if drifts is None else drifts.share)
    return found
