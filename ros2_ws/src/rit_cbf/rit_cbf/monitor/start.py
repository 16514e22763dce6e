"""A scenario's start as an initial set, for `certify` and for a first decision alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rit_cbf.events import Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.monitor.examination import Examination
from rit_cbf.monitor.problem import Candidate, Examiner, private_copy
from rit_cbf.observer import Observer
from rit_cbf.observer.bodies import as_tracked
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes import TightTube
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.escape.alignment import aligned, carried_over
from rit_cbf.verifier.escape.plan import InitialSet
from rit_cbf.verifier.escape.proof import Escape

ANY_TIME = 0
"""As the time of the next fix, it makes the first fix the only one whose time is known."""


@dataclass(frozen=True, eq=False)
class Start:
    """The inertial states of the chaser and of the target at time zero."""

    state: Array
    target: Array

    def prove(
        self, mission: Mission, fix_due: int, search: Callable[[Examiner], Candidate]
    ) -> Escape | int | str | None:
        """An escape for every first fix, as a monitor proves it; or what stands in the way."""
        own = as_tracked(private_copy(mission))
        observer, timers = Observer(own, own.predictor()), own.timers
        centre, due = self._centre(own) - _origin(own), timers.max_measurement_interval
        observer.add_fix(Measurement(0, centre, *self._radii(own), due))
        row = Conditions(own).of_kappa.entry_fault(observer, 0, timers.input_delay)
        if row is not None:
            return row
        examination = Examination(self.initial_set(own, fix_due), as_tracked(mission))
        _, plan, obstacle, _ = search(examination.examiner)
        return (plan and examination.accepted(plan)) or obstacle

    def initial_set(self, mission: Mission, fix_due: int) -> InitialSet:
        """At the first execution time. It holds the tube of every first fix of this start."""
        belief = Belief(0, self._centre(mission), TightTube(*self._radii(mission)))
        if mission.timers.input_delay:
            last = mission.predictor().coast(belief, mission.timers.input_delay)[-1]
            belief = last.belief(last.arc.steps)
        initial = InitialSet(mission, belief, fix_due, belief.time, mission.actuator.budget)
        return carried_over(initial, aligned(mission, belief.time))

    def covers(self, knowledge: Knowledge, time: int) -> bool:
        """Whether that set holds all that is known at the execution time `time`."""
        mission, fix = knowledge.mission, knowledge.fix
        untouched = knowledge.known_from is None and knowledge.ledger.busy_until is None
        if fix is None or fix.time or time != mission.timers.input_delay or not untouched:
            return False
        offset = block_norms(fix.state + _origin(mission) - self._centre(mission))
        bounds = fix.position_bound, fix.velocity_bound
        return bool((np.add(offset, bounds) <= self._radii(mission)).all())

    def _centre(self, mission: Mission) -> Array:
        """With relative fixes, the start moves with the target's fix."""
        return self.state + (_origin(mission) - self.target * mission.station.relative)

    def _radii(self, mission: Mission) -> tuple[float, float]:
        bounds = 2.0 * mission.station.bounds(self.state - self.target) * (1.0 + 1e-9)
        radii = bounds + 1e-14 * block_norms(self.state)
        return radii.item(0), radii.item(1)


def _origin(mission: Mission) -> Array:
    """What the first fix is relative to."""
    origin: Array = mission.target.states(np.zeros(1))[0, 0] * mission.station.relative
    return origin
