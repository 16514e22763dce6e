"""The escape that `certify` proves for a scenario's start, ready for the first decision."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rit_cbf.events import Measurement
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.observer import Observer
from rit_cbf.observer.knowledge import Knowledge
from rit_cbf.tubes import TightTube
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.conditions import Conditions
from rit_cbf.verifier.escape.plan import InitialSet
from rit_cbf.verifier.escape.proof import Escape


def start_radii(mission: Mission, state: Array, target: Array) -> Array:
    """Radii about an inertial start that hold the whole tube of every first fix of it."""
    return 2.0 * mission.station.bounds(state - target) * (1.0 + 1e-9) + 1e-14 * block_norms(state)


def start_set(mission: Mission, state: Array, radii: Array, fix_due: int) -> InitialSet:
    """The first execution time, after a fix at time zero with a tube within `radii` of `state`."""
    belief = Belief(0, state, TightTube(*radii.tolist()))
    if mission.timers.input_delay:
        last = mission.predictor().coast(belief, mission.timers.input_delay)[-1]
        belief = last.belief(last.arc.steps)
    return InitialSet(mission, belief, fix_due, belief.time, mission.actuator.budget)


def start_fault(mission: Mission, state: Array, radii: Array) -> int | None:
    """The row that such a tube may break before the first execution time, or None."""
    origin = mission.target.states(np.zeros(1))[0, 0] * mission.station.relative
    observer, due = Observer(mission, mission.predictor()), mission.timers.max_measurement_interval
    observer.add_fix(Measurement(0, state - origin, radii.item(0), radii.item(1), due))
    return Conditions(mission).of_kappa.entry_fault(observer, 0, mission.timers.input_delay)


@dataclass(frozen=True, eq=False)
class Standby:
    """`search` gives an escape from an initial set.

    `state` and `origin` are the scenario's chaser and target.
    """

    state: Array
    origin: Array
    search: Callable[[InitialSet], Escape | None]

    def for_start(self, knowledge: Knowledge, time: int) -> Escape | None:
        """That escape, if it covers all that is known at the execution time `time`."""
        mission, fix = knowledge.mission, knowledge.fix
        untouched = knowledge.known_from is None and knowledge.ledger.busy_until is None
        if fix is None or fix.time or time != mission.timers.input_delay or not untouched:
            return None
        target = mission.target.states(np.zeros(1))[0, 0]
        state = self.state + (target - self.origin) * mission.station.relative
        radii = start_radii(mission, self.state, self.origin)
        offset = fix.state + target * mission.station.relative - state
        if not (
            np.add(block_norms(offset), (fix.position_bound, fix.velocity_bound)) <= radii
        ).all():
            return None
        return self.search(start_set(mission, state, radii, knowledge.fix_due))
