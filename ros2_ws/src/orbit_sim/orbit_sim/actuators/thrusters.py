"""The actuator: it executes what the rules allow, and reports on every command."""

import math
from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush

import numpy as np

from orbit_sim.errors.error_sources import ErrorSource
from orbit_sim.errors.faults import FaultSchedule
from orbit_sim.propagation.burns import orbit_axes
from orbit_sim.vehicle import objection_to
from rit_cbf.events import Command, Execution
from rit_cbf.model.arrays import length
from rit_cbf.model.dynamics import model_of
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import FaultKind, Scenario

_REMEMBERED = 1024
_SPEED_OF_LIGHT = 299_792_458.0
_ROUNDING = 1e-11


class Thrusters:
    """Holds commands until their time, which it misses by up to `actuator.timing_error`.

    A command whose id was seen before is never executed. It is answered with the first one's
    report again, because "not executed" under that id would deny a burn that took place.
    """

    def __init__(self, scenario: Scenario, errors: ErrorSource) -> None:
        self._errors, self._centre = errors, model_of(scenario.mission.dynamics).centre
        self._actuator, self._timers = scenario.mission.actuator, scenario.mission.timers
        self._vehicle = scenario.vehicle
        self._faults = FaultSchedule(scenario.faults, "command_")
        self._waiting: dict[int, Command] = {}
        self._due: list[tuple[int, int]] = []
        self._repeats: dict[int, int] = {}
        self._answered: dict[int, Execution] = {}
        self._reports: list[Execution] = []
        self._last_impulse = self._last_fired = -math.inf
        self._missed = 0
        self._failing: set[int] = set()
        self.refused = 0

    def submit(self, command: Command, now: int) -> None:
        """Take a command at the sample `now`, over a link that the scenario's faults may strike."""
        kinds = {fault.kind for fault in self._faults.strike(command.time)}
        struck = kinds & {FaultKind.COMMAND_LOST, FaultKind.COMMAND_REFUSED}
        if not kinds and self._drops(command):
            self._failing.add(command.id)
        self._missed = self._missed + 1 if struck or command.id in self._failing else 0
        if FaultKind.COMMAND_LOST in kinds:
            return
        self._receive(command, now, FaultKind.COMMAND_REFUSED in kinds)
        if FaultKind.COMMAND_DUPLICATED in kinds:
            self._receive(command, now, False)

    def fire(self, end: int, next_fix: Callable[[int], int]) -> list[tuple[int, Command]]:
        """The commands that act before `end` and that Rules 2 and 3 allow, with their true times.

        `next_fix` gives the time of the first fix after a time.
        """
        firings = []
        while self._due and self._due[0][0] < end:
            time, nominal = heappop(self._due)
            command, self._last_fired = self._waiting.pop(nominal), nominal
            failed = command.id in self._failing
            objection = "it failed to fire" if failed else self._breach(command, next_fix)
            self._answer(command if objection else replace(command, time=time), objection)
            for _ in range(self._repeats.pop(command.id, 0)):
                self._repeat(command.id)
            if not objection:
                firings.append((time, command))
        return firings

    def reports(self) -> list[Execution]:
        """The reports since the last call."""
        reports, self._reports = self._reports, []
        return reports

    def _drops(self, command: Command) -> bool:
        """Of its own accord. Any fault that is still to strike may be the next in the row."""
        spare = self._timers.missed_burns - self._missed
        if spare <= 0 or spare <= self._faults.strikes_by() or command.vector.shape != (3,):
            return False
        return self._errors.drops_burn(command.time, command.vector)

    def _receive(self, command: Command, now: int, faulty: bool) -> None:
        rival = self._waiting.get(command.time)
        if rival is not None and rival.id == command.id:
            self._repeats[command.id] = self._repeats.get(command.id, 0) + 1
        elif command.id in self._answered:
            self._repeat(command.id)
        elif objection := "an injected fault" if faulty else self._objection(command, now):
            self._answer(command, objection)
        else:
            self._waiting[command.time] = command
            bound = self._actuator.timing_error
            delay = int(bound * self._errors.timing(command.vector)) if bound else 0
            # Nothing is executed before it has arrived.
            heappush(self._due, (max(command.time + delay, now), command.time))

    def _breach(self, command: Command, next_fix: Callable[[int], int]) -> str:
        """The rules are about the time that was commanded."""
        if self._actuator.impulsive and command.vector.any():
            if abs(command.time - self._last_impulse) < self._timers.dwell_time:
                return "Rule 2: the dwell time since the last impulse has not passed"
            if next_fix(command.time) - command.time < self._timers.measurement_duration:
                return "Rule 3: a measurement is under way"
            self._last_impulse = command.time
        return ""

    def _objection(self, command: Command, now: int) -> str:
        size = length(command.vector) if command.vector.shape == (3,) else math.nan
        limit = min(self._actuator.limit, _SPEED_OF_LIGHT)
        if not math.isfinite(size):
            return "it is not three finite numbers"
        if command.time < now:
            return f"it came {seconds(now - command.time):g} s late"
        if command.time % self._timers.sample_period:
            return "Rule 1: its time is not a sample"
        if size > limit + 4.0 * math.ulp(limit):
            return f"its size, {size:.6g}, is over the limit of {limit:.6g}"
        if 0.0 < size < self._actuator.minimum * (1.0 - _ROUNDING):
            return f"its size, {size:.6g}, is under the minimum of {self._actuator.minimum:.6g}"
        if excess := self._beyond_an_axis(command):
            return excess
        if self._actuator.planar and command.vector[2]:
            return f"its z component, {command.vector[2]:.6g}, leaves the plane"
        if excess := objection_to(command, self._vehicle, self._timers.sample_period):
            return excess
        taken = command.time in self._waiting or command.time == self._last_fired
        return "there is already a command for its time" if taken else ""

    def _beyond_an_axis(self, command: Command) -> str:
        if (limits := self._actuator.axes) is None:
            return ""
        components = command.vector
        if limits.body is not None:
            state = limits.body.states(np.array([seconds(command.time)]))[0, 0]
            components = orbit_axes(state, self._centre) @ components
        for name, size, limit in zip("xyz", np.abs(components), limits.limits, strict=True):
            if size > limit * (1.0 + _ROUNDING):
                return f"its {name} component, {size:.6g}, is over that axis's limit of {limit:.6g}"
        return ""

    def _answer(self, command: Command, objection: str) -> None:
        report = Execution(command.id, command.time, command.vector, not objection, objection)
        self._reports.append(report)
        self._failing.discard(command.id)
        self.refused += bool(objection)
        self._answered[command.id] = report
        if len(self._answered) > _REMEMBERED:
            del self._answered[next(iter(self._answered))]

    def _repeat(self, command_id: int) -> None:
        first = self._answered[command_id]
        self._reports.append(replace(first, reason=first.reason or "a duplicate was refused"))
        self.refused += 1
