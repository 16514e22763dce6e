"""The conditions of Theorems 1 and 2 for one mission, and the one on which a chain begins."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rit_cbf.constraints.robust import bound_instant
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.observer import Observer
from rit_cbf.tubes.prediction import Belief
from rit_cbf.tubes.tight import compiled_steps
from rit_cbf.verifier.burns import BurnCondition
from rit_cbf.verifier.closed_rows import compiled_rows
from rit_cbf.verifier.continuous import ThrustCondition
from rit_cbf.verifier.held_rows import HoldModel
from rit_cbf.verifier.impulsive import ImpulseCondition


class Conditions:
    """`beliefs` are tubes at a command's execution time that all hold the truth.

    A certified command keeps h <= 0. That keeps kappa <= 0 from a start where `inside` held.
    """

    def __init__(self, mission: Mission) -> None:
        """A mission with tracking or a timing error comes from `observer.bodies.as_tracked`.

        What its flight needs of the compiled code is loaded now.
        """
        self.mission, self.predictor = mission, mission.predictor()
        period = mission.timers.sample_period
        self.models = [HoldModel(constraint, period) for constraint in mission.constraints]
        if not mission.actuator.impulsive:
            compiled_rows()
        if not mission.actuator.impulsive or mission.actuator.takes_time:
            compiled_steps()

    @cached_property
    def of_kappa(self) -> "Conditions":
        """The same with no lookahead: an escape needs the constraints themselves, and no more."""
        return Conditions(self.mission.without_lookahead)

    def impulse_condition(self, beliefs: Sequence[Belief], horizon: int) -> ImpulseCondition:
        """Theorem 1's condition over `horizon` (ns)."""
        if self.mission.actuator.takes_time:
            plain = self.of_kappa.mission
            return BurnCondition(self.mission, plain, self.predictor, beliefs, horizon)
        return ImpulseCondition(self.mission, self.predictor, beliefs, horizon)

    def thrust_condition(self, beliefs: Sequence[Belief]) -> ThrustCondition:
        """Theorem 2's condition over one sample."""
        return ThrustCondition(self.mission, self.predictor, self.models, beliefs)

    def over(self, beliefs: Sequence[Belief], horizon: int) -> ImpulseCondition | ThrustCondition:
        """The condition for this actuator. Under thrust, `horizon` (ns) is one sample."""
        if self.mission.actuator.impulsive:
            return self.impulse_condition(beliefs, horizon)
        return self.thrust_condition(beliefs)

    def inside(self, beliefs: Sequence[Belief]) -> Array:
        """For each row, a bound on kappa itself at this instant."""
        constraints = self.mission.constraints
        bounds = [
            np.concatenate([bound_instant(constraint, belief, 0.0) for constraint in constraints])
            for belief in beliefs
        ]
        least: Array = np.min(bounds, axis=0)
        return least

    def region_fault(self, belief: Belief, command: Array) -> str:
        """In words, how a tube leaves the region: when, and how large it is by then."""
        mission, text = self.mission, "the tube leaves the region where the constants hold"
        if mission.actuator.impulsive:
            belief = belief.after_impulse(command, mission.actuator.error(length(command)))
        drift = nanoseconds(max(each.drift_time for each in mission.constraints))
        for part in self.predictor.coast(belief, mission.timers.longest_horizon + drift):
            if not part.arc.in_region:
                size, time = part.tubes.at(0).radii[0], seconds(part.start)
                return f"{text}: its radius is {size:.4g} m at t = {time:.0f} s"
        return text

    def entry_fault(self, observer: Observer, start: int, end: int) -> int | None:
        """The row that stops a chain of proofs from beginning at sample `start`, or None.

        The tube must be inside every constraint, and stay safe under the commands that are
        already on their way, up to `end`. So must the coast before a late impulse, and in place of
        one that may be missed. An edge that is off its time may have moved the truth already.
        """
        actuator, period = self.mission.actuator, self.mission.timers.sample_period
        moved = observer.firings.off_time(self.predictor, start)[0]
        checks = [self.inside([each.widened(moved, 0.0) for each in observer.beliefs(start)])]
        if actuator.impulsive and actuator.timing_error:
            checks.append(self.impulse_condition(observer.beliefs(start), 1).bounds(np.zeros(3)))
        bounds = np.max(checks, axis=0)
        for time in range(start, end, period):
            if not bounds.max() <= 0.0:
                break
            firings, beliefs = observer.firings.between(time, time), observer.beliefs(time)
            command = sum((firing.vector for firing in firings), np.zeros(3))
            condition = self.over(beliefs, period)
            found = []
            for outcome in [command] + [np.zeros(3)] * bool(self.mission.timers.missed_burns):
                found.append(condition.bounds(outcome))
                if not condition.in_region:
                    return int(found[-1].argmax())
            bounds = np.max(found, axis=0)
        return None if bounds.max() <= 0.0 else int(bounds.argmax())
