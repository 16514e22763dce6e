"""The controller of a vehicle: it joins the attitude's ruling to the translation's decision."""

from dataclasses import replace
from typing import Any

import numpy as np

from rit_cbf.attitude.contract import Ruling
from rit_cbf.attitude.filter import AttitudeFilter
from rit_cbf.attitude.reports import Reports
from rit_cbf.attitude.thrusters import Firing, Thrusters
from rit_cbf.attitude.wheels import Wheels
from rit_cbf.controller import Controller
from rit_cbf.events import (
    Action,
    AttitudeFix,
    BodyFix,
    Change,
    Command,
    Decision,
    Event,
    Execution,
    Lapse,
    Measurement,
    Reason,
    Status,
)
from rit_cbf.guidance import Guidance
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds, whole_nanoseconds
from rit_cbf.monitor.averaging import Averaging


class VehicleController(Controller):
    """A decision is certified, or assured, only if both monitors say so.

    Its margins are the translation's, and then the attitude's.

    Attributes:
        attitude: the filter, whose `guidance` may be replaced at any time.
        ruling: what that filter said at the last step.
        thrusters: what turns both commands into on-times, if the vehicle has valves.
    """

    def __init__(
        self,
        mission: Mission,
        guidance: Guidance,
        attitude: AttitudeFilter,
        averaging: Averaging | None = None,
        **options: Any,
    ) -> None:
        """`options` are those of `Controller`. With valves, `mission` is that of `averaging`."""
        if averaging and (editing := options.get("editing")):
            options["editing"] = lambda change: averaging.edit(editing(change))
        if averaging and (membership := options.get("membership")):
            options["membership"] = averaging.membership(membership)
        super().__init__(mission, guidance, **options)
        self.attitude, self._reports = (
            attitude,
            Reports(attitude, mission.actuator.report_tolerance),
        )
        self.ruling: Ruling | None = None
        vehicle = attitude.mission.vehicle
        if vehicle.thrusters and (averaging is None or averaging.mission is not mission):
            raise ValueError(
                "a vehicle with thrusters needs its `averaging`, and that one's mission"
            )
        self._wheels = Wheels(vehicle) if vehicle.wheels else None
        self.thrusters = Thrusters(averaging) if averaging else None
        self._last_firing, self._doubted = -1, -1
        self._executions: list[Execution] = []
        self._turning_lapses: dict[Reason, Lapse] = {}

    def handle(self, event: Event) -> None:
        """As `Controller.handle`. It also takes an `AttitudeFix`."""
        if isinstance(event, AttitudeFix) and event.body is None:
            self.attitude.handle(event)
            return
        if isinstance(event, Change) and not self.mission.constraints:
            raise ValueError(f"cannot change {event.name!r}: this flight only turns")
        if isinstance(event, Execution):
            self._executions.append(event)
        if isinstance(event, Measurement) and self.thrusters:
            event = self.thrusters.averaging.fix(event)
        if self.mission.constraints or not isinstance(event, Measurement | BodyFix | Execution):
            super().handle(event)

    def step(self, time: int) -> Decision:
        """Decide, at the sample `time` (ns), what to execute one input delay later."""
        time = whole_nanoseconds("time", time)
        for report in self._executions:
            if (unasked := self._reports.take(report)) and self.thrusters:
                self._doubt(max(report.time, time), unasked)
        self._executions = []
        self._reports.expire(time)
        self.ruling = ruling = self.attitude.step(time, aborted=self._selector.aborted)
        moving = super().step(time) if self.mission.constraints else self._at_rest(time, ruling)
        firing = Firing(None)
        if self.thrusters:
            moving, firing = self._fired(self.thrusters, moving, ruling)
        if firing.fault:
            failures = {Reason.EXECUTION_UNKNOWN: firing.fault} | ruling.failures
            ruling = ruling._replace(failures=failures, assured=False)
        decision = self._joined(moving, ruling, firing)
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
        warnings, self._selector.warnings = tuple(self._selector.warnings), []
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
            warnings=warnings,
            dwell_remaining=0,
            time_to_measurement=0,
            delta_v=0.0,
            assured=self.mission.filtered,
            assured_until=ruling.until,
        )

    def _joined(self, moving: Decision, ruling: Ruling, firing: Firing) -> Decision:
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
            command=self._command(moving, ruling, status, firing.on_times),
            margins=np.append(moving.margins, ruling.margins),
            binding=moving.binding or binding,
            lapses=(*moving.lapses, *lapses),
            warnings=(*moving.warnings, *ruling.warnings, *firing.warnings),
            assured=assured,
            assured_until=min(moving.assured_until or 0, ruling.until or 0) if assured else None,
        )

    def _fired(
        self, thrusters: Thrusters, moving: Decision, ruling: Ruling
    ) -> tuple[Decision, Firing]:
        """The decision as one about the truth, and its on-times (docs/vehicles.md)."""
        averaging, command = thrusters.averaging, moving.command
        moving = replace(
            moving,
            estimate=moving.estimate and averaging.estimate(moving.estimate),
            escape=moving.escape and averaging.path(moving.escape),
        )
        firing = Firing(None)
        if ruling.promise is not None:
            torque = np.zeros(3) if self._wheels else ruling.torque
            firing = thrusters.fire(
                command.vector if command else np.zeros(3), torque, ruling.promise
            )
        if Reason.CLOCK_JUMP in ruling.failures and self._last_firing > moving.execution_time:
            detail = "the clock went back, and valves may yet fire as they were told before"
            self.attitude.miss(self._last_firing, Reason.EXECUTION_UNKNOWN, detail, refused=False)
        if firing.on_times is not None:
            self._last_firing = max(self._last_firing, moving.execution_time)
        elif command is not None:  # It is not known which way to push.
            self._monitor.substitute(command, None)
            self._sent = [each for each in self._sent if each is not command]
            moving = replace(moving, command=None, delta_v=self.knowledge.ledger.spent)
        # What ends the attitude's proof may also show that an earlier promise was false.
        unproved = self.mission.filtered and not ruling.certified
        if self._last_firing > self._doubted and (firing.fault or unproved):
            detail = firing.fault or "the valves fired, and the attitude was not certified"
            self._doubt(self._last_firing, detail)
            self._doubted = self._last_firing
        return moving, firing

    def _doubt(self, time: int, detail: str) -> None:
        """No bound covers a firing that begins by `time`, so a new proof needs a later fix."""
        self._monitor.doubt(time + self.mission.timers.sample_period, detail)

    def _command(
        self, moving: Decision, ruling: Ruling, status: Status, on_times: Array | None
    ) -> Command | None:
        wheels, time = self._wheels, moving.execution_time
        torques = wheels.torques(ruling.torque) if wheels and ruling.torque.any() else None
        if moving.command is not None:
            return replace(moving.command, status=status, on_times=on_times, wheel_torques=torques)
        if torques is None and (on_times is None or not on_times.any()):
            return None
        return Command(self._monitor.new_id(time), time, np.zeros(3), status, on_times, torques)
