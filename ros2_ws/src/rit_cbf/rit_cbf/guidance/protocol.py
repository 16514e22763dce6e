"""What guidance is given, and what it returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from rit_cbf.events import Command, Intent
from rit_cbf.guidance.goal import Ellipse, Waypoint
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.tubes.prediction import Belief


@dataclass(frozen=True, eq=False)
class Situation:
    """What is known for the instant at which a command would be executed.

    Attributes:
        belief: the time (ns), estimate and tube at that instant.
        measurement_time: the time of the newest fix (ns).
        next_measurement_time: when the next is due (ns).
        horizon: how long the command must serve (s): to the next opportunity, or one sample.
        limit: the largest norm that the actuator and the budget allow.
        mission: with the target and the zones where their newest fixes put them. With relative
            fixes, the estimate is this target's state plus the relative one.
        room: the radii of a brake's thinnest tube, in position and in velocity: what it keeps from
            each constraint at rest. Zeros without one.
        assured: whether an escape is in hand, so that the lookahead plays no part.
        escape_fuel: the delta-v that a shaped one plans, feedback aside (m/s); otherwise infinite.
        sent: the commands since guidance was last asked.
        neighbours: the others of a fleet that are near: each with its `position`, `stop` and `wish`
            in the axes of the goals, and the `radius` to keep from it.
    """

    belief: Belief
    measurement_time: int
    next_measurement_time: int
    horizon: float
    limit: float
    mission: Mission | None = None
    room: tuple[float, float] = (0.0, 0.0)
    assured: bool = False
    escape_fuel: float = math.inf
    sent: tuple[Command, ...] = ()
    neighbours: tuple[Intent, ...] = ()


class Guidance(Protocol):
    """Proposes commands. It need not be safe: the filter and the verifier have the last word."""

    def propose(self, situation: Situation) -> Array:
        """An inertial impulse (m/s) or acceleration (m/s²); zero asks for nothing."""


@dataclass(frozen=True)
class GuidanceSettings:
    """What the bundled laws are tuned by. Each reads the settings that concern it.

    Attributes:
        goal: where to go, in the target's orbit frame (m), or in inertial axes about a target that
            is not on an orbit. None asks only to keep the constraints.
        arrival_time: when the planner should be at the goal (s of mission time).
        tolerance: how near to the goal the planner should end (m).
        closing_rate: the share of the distance that `approach` and `paper` close per second (1/s).
        max_speed: the speed at which `approach`, `paper` and `hostile` fly at most (m/s).
        max_command: the norm that guidance keeps to, below the actuator's limit (m/s or m/s²).
        timeout: how long a proposal of `external` guidance stays fresh (s).
        options: for guidance of the user's own.
        waypoints: where to be on the way, in the order of their times.
        ellipse: a relative orbit to reach by `arrival_time` and keep, in place of `goal`.
        smoothing: whether the planner aims impulses by all fixes so far, or by the newest alone.
    """

    goal: tuple[float, float, float] | None = None
    arrival_time: float = math.inf
    tolerance: float = 1.0
    closing_rate: float = 2.5e-3
    max_speed: float = 30.0
    max_command: float = math.inf
    timeout: float = 1.0
    options: Mapping[str, Any] = field(default_factory=dict)
    waypoints: tuple[Waypoint, ...] = ()
    ellipse: Ellipse | None = None
    smoothing: bool = True
