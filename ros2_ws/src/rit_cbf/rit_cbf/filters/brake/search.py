"""Which brake to hold at a sample (docs/braking.md, "The search").

- A brake is preferred where T_s is at most 1 s, no window is still to open, and its tube fits
  at the start and at each goal. Elsewhere it is taken only if no shaped escape is found.
- The rates are those of a grid whose tube takes the least of the clearance, with half of the thrust
  left for braking.
- epsilon grows with U, so there are tunings for the limit, a quarter and a sixteenth of it,
  where each is much thinner than the last. Each fix shifts to the lowest that can begin, and that
  has a tenth of its thrust left for braking. A stronger request shifts up at once if the wider tube
  fits, and is shortened otherwise.
- D and V are twice what the state needs, or more where that costs little, and are chosen again as
  it nears them.
- A correction is the usual problem, on the path's rows as linearised about the request and about a
  coast. Its answer is moved towards the braking until the rows hold.
- After an abort the brake itself is flown, and the spacecraft stops.
"""

import math
from collections.abc import Sequence

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.backoff import Backoff, look_ahead
from rit_cbf.filters.brake.correction import nearest_admitted
from rit_cbf.filters.brake.gears import can_stop, gears_for, nears_edge, refitted
from rit_cbf.filters.qp import Solver
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import FOREVER, seconds
from rit_cbf.monitor import Candidate, Problem
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.brake.tube import BrakeTube, Tuning


class BrakeSearch:
    """Keeps to the lowest gear, whose tube is the thinnest, and shifts up for a strong request."""

    def __init__(self, mission: Mission, solver: Solver, goals: Sequence[Array]) -> None:
        """The tube should fit at `goals`, which are inertial states at time zero."""
        self._solver, self._goals, self._ahead = solver, goals, look_ahead(mission)
        self.possible = mission.brake and mission.actuator.limit < math.inf
        self._fast = seconds(mission.timers.sample_period) <= tuning.FAST_LOOP
        wait = mission.timers.oldest_fix
        self._tuning, self._resorting = Backoff(wait, self._ahead), Backoff(wait, self._ahead)
        self._gears: list[BrakeTube] = []
        self._frame: RestFrame | None = None
        self._fix: int | None = None

    def reconsider(self, mission: Mission) -> None:
        """The constraints have changed, so what has failed may now succeed."""
        self.possible = mission.brake and mission.actuator.limit < math.inf
        self._tuning.reset()
        self._resorting.reset()

    def secure(self, problem: Problem) -> Candidate | None:
        """A brake that can begin now, where one is preferred, or would serve better."""
        time, held = problem.opportunity.time, problem.brake
        waiting = any(seconds(time) < each.window[0] for each in problem.mission.constraints)
        if not (held or problem.recovering or (self._fast and not waiting)):
            return None
        if not (frame := self._rest_frame(problem)):
            return None
        if not self._gears and self._tuning.due(time):
            origin = frame.mission.target.states(np.zeros(1))[0, 0] * frame.mission.station.relative
            goals = [frame.seen(0, goal - origin)[0] for goal in self._goals]
            states = [frame.seen(time, problem.estimate())[0], *goals]
            self._gears = gears_for(frame, states, tuning.FEEDBACK)
            self._tuning.note(time, bool(self._gears))
        # A lower gear can begin only with a fix that has seen the last strong command.
        fresh, self._fix = problem.fix_time != self._fix, problem.fix_time
        first = self._gear(held.tuning) if held else 0
        current = held and held.current and frame.end == held.tuning.end
        if held and current and not (fresh or nears_edge(self._gears[first], held.reference)):
            return None
        gears = range(first, first + 1 if held and not fresh else len(self._gears))[::-1]
        for each in gears:
            found = self._fitted(problem, each)
            if held and held.current and found == held.tuning:
                break
            if held and each > first and not can_stop(self._gears[each]):
                continue
            if problem.can_brake(found, None):
                return Candidate(tuning=found)
        return None

    def last_resort(self, problem: Problem) -> Candidate | None:
        """Any brake that can begin now, though it is slow to stop or keeps from a goal."""
        time = problem.opportunity.time
        if not (self._resorting.due(time) and (frame := self._rest_frame(problem))):
            return None
        state = frame.seen(time, problem.estimate())[0]
        gears = gears_for(frame, [state], tuning.MOST_FEEDBACK)
        found = next((each.tuning for each in gears if problem.can_brake(each.tuning, None)), None)
        self._resorting.note(time, found is not None)
        self._gears = gears if found else self._gears
        return Candidate(tuning=found) if found else None

    def correct(self, problem: Problem, nominal: Array) -> Candidate:
        """The nearest command in this gear; or the request in a higher, if that is all it lacks."""
        assert problem.brake is not None
        corrected = nearest_admitted(problem, nominal, self._solver)
        admissible = problem.opportunity.admissible
        if corrected.obstacle is None and length(nominal) > problem.brake.tuning.thrust:
            for gear in range(self._gear(problem.brake.tuning)):
                found = self._fitted(problem, gear)
                if problem.can_brake(found, wish := admissible.nearest(nominal, found.thrust)):
                    return Candidate(wish, tuning=found)
        return corrected

    def _gear(self, held: Tuning) -> int:
        return sum(each.tuning.thrust > held.thrust for each in self._gears)

    def _fitted(self, problem: Problem, gear: int) -> Tuning:
        if frame := self._frame:
            held, time = problem.brake, problem.opportunity.time
            state = held.reference if held else frame.seen(time, problem.estimate())[0]
            self._gears[gear] = refitted(self._gears[gear], frame, state)
        return self._gears[gear].tuning

    def _rest_frame(self, problem: Problem) -> RestFrame | None:
        """On the newest body fixes, and to an end that is not near."""
        mission, time, frame = problem.mission, problem.opportunity.time, self._frame
        lasts = frame is not None and frame.end - self._ahead > time
        if not self.possible or (frame and lasts and frame.mission is mission):
            return frame
        if frame and lasts and (changed := frame.under(mission)):
            self._frame = changed
            return changed
        end = frame.end if frame and lasts else mission.least_end(time + self._ahead) + self._ahead
        try:
            self._frame = RestFrame(mission, time, FOREVER if RestFrame.endless(mission) else end)
        except ValueError:
            self.possible, self._frame = False, None
        return self._frame
