"""The search for a brake's tuning (docs/braking.md, "The search")."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from rit_cbf.filters import tuning as numbers
from rit_cbf.filters.backoff import Backoff, look_ahead
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.dynamics import velocity_lipschitz
from rit_cbf.model.timers import FOREVER, SECOND, seconds
from rit_cbf.monitor import Candidate, Problem
from rit_cbf.verifier.brake.path import BrakingPath
from rit_cbf.verifier.brake.response import SLOWEST
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.brake.tube import BrakeTube, Tuning, proved_tube


class BrakeSearch:
    """Chooses a tuning, and keeps its reach and its end ahead of the flight."""

    def __init__(self, mission: Mission, goals: Sequence[Array]) -> None:
        """The tube should fit at `goals`, which are inertial states at time zero."""
        timers = mission.timers
        self._goals, self._ahead = goals, look_ahead(mission)
        self._possible = mission.brake and mission.actuator.limit < math.inf
        self._fast = timers.sample_period <= SECOND
        self._tuning, self._resorting = (Backoff(timers.oldest_fix, self._ahead) for _ in range(2))
        self._chosen: Tuning | None = None
        self._frame: RestFrame | None = None

    def secure(self, problem: Problem) -> Candidate | None:
        """A brake that can begin now, where one is preferred or the one in hand is outgrown."""
        time = problem.opportunity.time
        waiting = any(seconds(time) < each.window[0] for each in problem.mission.constraints)
        braking = problem.brake is not None or problem.recovering
        if not (braking or (self._fast and not waiting)) or not self._possible:
            return None
        if self._tuning.due(time) and (frame := self._rest_frame(problem)):
            state = frame.seen(time, problem.estimate())[0]
            if self._chosen is None:
                self._chosen = _best(frame, state, self._goals_in(frame))
                self._tuning.note(time, self._chosen is not None)
            elif _outgrown(self._chosen, frame, state):
                wider = self._chosen._replace(**_region(frame, state, self._chosen.thrust))
                fits = proved_tube(frame, wider := wider._replace(end=frame.end)) is not None
                self._chosen = wider if fits else _best(frame, state, []) or self._chosen
                self._tuning.note(time, self._chosen.reach == wider.reach)
        held = problem.brake
        current = held and held.tuning == self._chosen and held.current
        if self._chosen is None or current or not problem.can_brake(self._chosen):
            return None
        return Candidate(tuning=self._chosen)

    def last_resort(self, problem: Problem) -> Candidate | None:
        """Any brake that can begin now, though it keeps the flight from a goal."""
        time = problem.opportunity.time
        if not (self._resorting.due(time) and (frame := self._rest_frame(problem))):
            return None
        found = _best(frame, frame.seen(time, problem.estimate())[0], [], hurried=True)
        self._resorting.note(time, entered := found is not None and problem.can_brake(found))
        self._chosen = found if entered else self._chosen
        return Candidate(tuning=found) if entered else None

    def _rest_frame(self, problem: Problem) -> RestFrame | None:
        """On the newest body fixes, and to an end that is not near."""
        mission, time, frame = problem.mission, problem.opportunity.time, self._frame
        lasts = frame is not None and frame.end - self._ahead > time
        if not self._possible or (frame and lasts and frame.mission is mission):
            return frame
        end = frame.end if frame and lasts else mission.least_end(time + self._ahead) + self._ahead
        try:
            self._frame = RestFrame(mission, time, FOREVER if RestFrame.endless(mission) else end)
        except ValueError:
            self._possible, self._frame = False, None
        return self._frame

    def _goals_in(self, frame: RestFrame) -> list[Array]:
        origin = frame.mission.target.states(np.zeros(1))[0, 0] * frame.mission.station.relative
        return [frame.seen(0, goal - origin)[0] for goal in self._goals]


def _region(frame: RestFrame, state: Array, thrust: float) -> dict[str, float]:
    """A reach and a speed that are well beyond the state's, and further while that costs little."""
    mission = frame.mission
    cheap = numbers.REGION_SHARE * (mission.disturbance_bound + mission.actuator.error(thrust))
    per_speed = velocity_lipschitz(mission.dynamics) + 2.0 * frame.turn
    per_metre = 2.0 * mission.natural_rate**2 + frame.swerve + frame.turn * per_speed
    per_metre += mission.disturbance_gradient
    distance, speed = block_norms(state).tolist()
    sprint = thrust * seconds(mission.timers.oldest_fix)
    speed = max(numbers.REGION_ROOM * speed, min(cheap / (per_speed + 1e-300), 1e3), 0.5 * sprint)
    least = numbers.REGION_ROOM * (distance + sprint * seconds(mission.timers.oldest_fix))
    return {"reach": max(least, min(cheap / (per_metre + 1e-300), 1e6)), "speed": speed}


def _outgrown(chosen: Tuning, frame: RestFrame, state: Array) -> bool:
    """Whether the state nears the edge of the region, or needs only a small part of it."""
    wanted, limits = _region(frame, state, chosen.thrust), np.array([chosen.reach, chosen.speed])
    near = (block_norms(state) > numbers.REGION_EDGE * limits).any()
    idle = (numbers.REGION_ROOM**2 * np.array(list(wanted.values())) < limits).any()
    return bool(near or idle or chosen.end != frame.end)


def _best(
    frame: RestFrame, state: Array, goals: list[Array], *, hurried: bool = False
) -> Tuning | None:
    """In the highest gear that fits, the tuning whose tube takes the least of the clearance."""
    actuator, path = frame.mission.actuator, BrakingPath(frame, 1.0, 0)
    resting = np.array([state, *goals]) * np.repeat([1.0, 0.0], 3)
    pieces = np.stack((resting, 0.0 * resting))[:, :, None]
    clearance = -path.rows(pieces, np.zeros((len(frame.shifts), 2)), frame.start)
    counted = (clearance > 0.0) & (clearance < np.inf)

    def share(tube: BrakeTube) -> float:
        radii = tube.placed * (1.0, 1.0 if hurried else numbers.SPEED_ROOM)
        taken = path.rows(pieces, radii, frame.start) + clearance
        return float((taken[counted] / clearance[counted]).max(initial=0.0))

    most = numbers.MOST_FEEDBACK[hurried]
    for thrust in actuator.limit * np.array(numbers.GEARS):
        region, tubes = _region(frame, state, thrust), []
        for fast, ratio in product(numbers.RATES, numbers.RATE_RATIOS):
            if fast * ratio >= SLOWEST:
                tuning = Tuning(fast * ratio, fast, thrust, **region, end=frame.end)
                tubes.append(proved_tube(frame, tuning))
        usable = [t for t in tubes if t and t.feedback <= most * (t.feedback + t.braking)]
        if usable and share(best := min(usable, key=share)) < 1.0:
            return best.tuning
    return None
