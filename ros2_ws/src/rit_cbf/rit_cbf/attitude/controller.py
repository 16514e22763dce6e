"""The controller of a vehicle: it joins the attitude's ruling to the translation's decision."""

from dataclasses import replace
from typing import Any

import numpy as np

from rit_cbf.attitude.contract import Ruling
from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.attitude.reports import Reports
from rit_cbf.attitude.wheels import Wheels
from rit_cbf.controller import IDS, Controller
from rit_cbf.events import (
    Action,
    AttitudeFix,
    Command,
    Decision,
    Event,
    Execution,
    Lapse,
    Reason,
    Status,
)
from rit_cbf.guidance import Guidance
from rit_cbf.mission import Mission
from rit_cbf.model.timers import seconds, whole_nanoseconds


class VehicleController(Controller):
    """A decision is certified, or assured, only if both monitors say so.

    Its margins are the translation's, and then the attitude's.

    Attributes:
        attitude: the filter, whose `guidance` may be replaced at any time.
        ruling: what that filter said at the last step.
    """

    def __init__(
        self, mission: Mission, guidance: Guidance, attitude: AttitudeFilter, **options: Any
    ) -> None:
        """`options` are those of `Controller`."""
        super().__init__(mission, guidance, **options)
        self.attitude, self._reports = attitude, Reports(attitude)
        self.ruling: Ruling | None = None
        self._wheels = Wheels(attitude.mission.vehicle)
        self._first_id, self._last_id = options.get("incarnation", 0) * IDS + 1, 0
        self._executions: list[Execution] = []
        self._turning_lapses: dict[Reason, Lapse] = {}

    def handle(self, event: Event) -> None:
        """As `Controller.handle`. It also takes an `AttitudeFix`."""
        if isinstance(event, AttitudeFix) and event.body is None:
            self.attitude.handle(event)
            return
        if isinstance(event, Execution):
            self._executions.append(event)
        if self.mission.constraints or not isinstance(event, Event):
            super().handle(event)

    def step(self, time: int) -> Decision:
        """Decide, at the sample `time` (ns), what to execute one input delay later."""
        time = whole_nanoseconds("time", time)
        for report in self._executions:
            self._reports.take(report, time)
        self._executions = []
        self._reports.expire(time)
        self.ruling = ruling = self.attitude.step(time)
        moving = super().step(time) if self.mission.constraints else self._at_rest(time, ruling)
        decision = self._joined(moving, ruling)
        if decision.command is not None:
            self._reports.issue(decision.command)
        return decision

    def withhold(self, decision: Decision) -> Decision:
        """Say that the last step's command was too late to send. That is a lapse."""
        if (command := decision.command) is None:
            return decision
        detail = f"the command for {seconds(command.time):g} s missed its deadline and was not sent"
        self.handle(Execution(command.id, command.time, command.vector, False, "it was too late"))
        lapses = (*decision.lapses, Lapse(decision.time, Reason.MISSED_SAMPLE, detail))
        status = Status.UNCERTIFIED if decision.guaranteed else decision.status
        return replace(decision, status=status, lapses=lapses, assured=False, assured_until=None)

    def substitute(self, decision: Decision, flown: Command | None, delta_v: float) -> None:
        """A vehicle's flight cannot be replayed."""
        raise ValueError("a vehicle's controller cannot book another command in place of its own")

    def _at_rest(self, time: int, ruling: Ruling) -> Decision:
        """With no translational constraint there is nothing to prove, and nothing is commanded."""
        return Decision(
            time=time,
            execution_time=time + self.mission.timers.input_delay,
            status=Status.CERTIFIED if self.mission.filtered else Status.UNFILTERED,
            action=Action.WAIT if ruling.promise is None else Action.COAST,
            command=None,
            nominal=np.zeros(3),
            estimate=None,
            margins=np.zeros(0),
            binding="",
            lapses=(),
            warnings=(),
            dwell_remaining=0,
            time_to_measurement=0,
            delta_v=0.0,
            assured=self.mission.filtered,
            assured_until=ruling.until,
        )

    def _joined(self, moving: Decision, ruling: Ruling) -> Decision:
        self._turning_lapses = {
            reason: self._turning_lapses.get(reason) or Lapse(moving.time, reason, detail)
            for reason, detail in ruling.failures.items()
        }
        own = {each.reason for each in moving.lapses}
        lapses = (each for each in self._turning_lapses.values() if each.reason not in own)
        spoilt = moving.guaranteed and not ruling.certified
        status, action = Status.UNCERTIFIED if spoilt else moving.status, moving.action
        wish, binding = self.attitude.request
        if self.mission.filtered and ruling.torque.tolist() != wish.tolist():
            action = Action.CORRECT
        elif wish.any() and action is not Action.CORRECT:
            action = Action.PASS
        assured = moving.assured and ruling.assured
        return replace(
            moving,
            status=status,
            action=action,
            command=self._command(moving, ruling, status),
            margins=np.append(moving.margins, ruling.margins),
            binding=moving.binding or binding,
            lapses=(*moving.lapses, *lapses),
            warnings=(*moving.warnings, *ruling.warnings),
            assured=assured,
            assured_until=min(moving.assured_until or 0, ruling.until or 0) if assured else None,
        )

    def _command(self, moving: Decision, ruling: Ruling, status: Status) -> Command | None:
        torques = self._wheels.torques(ruling.torque) if ruling.torque.any() else None
        if moving.command is not None:
            self._last_id = moving.command.id
            return replace(moving.command, status=status, wheel_torques=torques)
        if torques is None:
            return None
        time, period = moving.execution_time, self.mission.timers.sample_period
        self._last_id = max(self._first_id + time // period, self._last_id + 1)
        return Command(self._last_id, time, np.zeros(3), status, wheel_torques=torques)
