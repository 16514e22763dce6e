"""A controller that decides beside a recorded flight, and changes nothing in it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rit_cbf.controller import Controller
from rit_cbf.events import Action, Decision
from rit_cbf.guidance import Situation
from rit_cbf.model.arrays import Array
from rit_cbf.scenario import Scenario
from rit_cbf_recording.bags.recording import Life, Step


class Shadow(Controller):
    """Takes the recorded commands for its own.

    The recorded fixes and reports are the consequences of those. A controller that kept to its
    own commands would find every later fix outside its tube.
    """

    _braked = False

    def follow(self, step: Step) -> Decision:
        """Decide as the recorded controller had to, then book what that one commanded."""
        for event in step.events:
            self.handle(event)
        decision = self.step(step.decision.time)
        self._braked |= self._monitor.braking
        own, flown = decision.command, step.decision.command
        self.substitute(decision, flown, step.decision.delta_v)
        if step.withheld:
            decision = replace(self.withhold(replace(decision, command=flown)), command=own)
        return decision

    def catch_up(self, step: Step) -> Decision | None:
        """Follow a step after a gap. None as long as the decision could depend on the gap.

        That ends with the first new fix after the dwell time of any command in the gap, once
        every tracked body has had a fix too.
        """
        knowledge = self.knowledge
        before, decision = knowledge.fix, self.follow(step)
        fix, unknown_until = knowledge.fix, knowledge.known_from or 0
        rested = decision.execution_time >= unknown_until + self.mission.timers.dwell_time
        return decision if rested and fix is not before and knowledge.bodies.sound else None

    def corrects_for_a_brake(self, step: Step, decision: Decision) -> bool:
        """Whether either decision may rest on a brake's reference, which remembers every fix."""
        return self._braked and Action.CORRECT in (decision.action, step.decision.action)


class _RecordedGuidance:
    """Asks for what the recorded guidance asked for."""

    def __init__(self) -> None:
        self.nominal = np.zeros(3)

    def propose(self, situation: Situation) -> Array:
        return self.nominal


def shadow_life(
    life: Life, scenario: Scenario, *, what_if: bool = False
) -> Iterator[tuple[Step, Decision | None]]:
    """Each step, with what a fresh controller decides there: None if the recording cannot tell.

    A guidance law may remember a plan for good. So after a gap the recorded proposals stand in
    for it, unless the question is `what_if` other settings had been used.
    """
    shadow, gap, behind, recorded = None, False, False, _RecordedGuidance()
    for step in life.steps:
        if shadow is None or step.gap:
            gap = behind = bool(step.gap)
            stand_in = behind and not what_if
            shadow = Shadow(
                scenario.mission,
                recorded if stand_in else scenario.make_guidance(),
                restarted=life.restarted or behind,
                incarnation=life.incarnation,
                steering=(lambda order: recorded) if stand_in else scenario.steering,
                editing=scenario.edit,
                membership=scenario.membership,
            )
        recorded.nominal = step.decision.nominal
        decision = shadow.catch_up(step) if behind else shadow.follow(step)
        behind = decision is None
        if gap and decision and not what_if and shadow.corrects_for_a_brake(step, decision):
            decision = None
        yield step, decision
