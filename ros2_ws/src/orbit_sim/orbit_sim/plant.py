"""The true spacecraft, with its thrusters and ground station. It imports no ROS."""

import math

import numpy as np

from orbit_sim.adversary import AdversarialErrors
from orbit_sim.disturbance import Disturbance
from orbit_sim.error_sources import ErrorSource, NoErrors, RandomErrors, error_within
from orbit_sim.ground_station import GroundStation
from orbit_sim.motion import SUBSTEP_ANGLE, Motion, State, Vector, accumulate, motion_of
from orbit_sim.referee import Referee
from orbit_sim.thrusters import Thrusters
from orbit_sim.verdict import Truth, Verdict
from rit_cbf.events import Command, Execution, Measurement
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario


class Plant:
    """Flies a scenario. One sample in lockstep with a controller is

    for event in plant.advance(time):
        controller.handle(event)
    decision = controller.step(time)
    if decision.command:
        plant.submit(decision.command)

    Attributes:
        last_sample: the last multiple of the sample period within the duration (ns).
    """

    def __init__(self, scenario: Scenario) -> None:
        self._mission = mission = scenario.mission
        self._period, self._duration = mission.timers.sample_period, scenario.duration
        self.last_sample = self._duration - self._duration % self._period
        self._time = 0
        self._state: State = scenario.initial_state.tolist()
        self._carry: State = (0.0,) * 6
        self._motion = motion_of(mission.dynamics)
        self._errors = _error_source(scenario, self._motion)
        self._disturbance = Disturbance(scenario, self._motion.step_error(self._state))
        self._station = GroundStation(scenario, self._errors)
        self._thrusters = Thrusters(scenario)
        self._referee = Referee(mission, self._motion, self._state)
        self._delta_v = self._peak_command = 0.0
        self._station.measure(self._state)

    def advance(self, time: int) -> list[Measurement | Execution]:
        """Fly to the sample `time`, and return the reports and fixes that have arrived by then."""
        if time % self._period or not self._time <= time <= self.last_sample:
            raise ValueError(
                f"cannot advance to {seconds(time):g} s: give a multiple of "
                f"{seconds(self._period):g} s from {seconds(self._time):g} s to "
                f"{seconds(self.last_sample):g} s"
            )
        while self._time < time:
            self._fly(self._time + self._period)
        return [*self._thrusters.reports(), *self._station.deliver(time)]

    def submit(self, command: Command) -> None:
        """Hand a command to the actuator. A later `advance` returns its report."""
        self._thrusters.submit(command, self._time)

    def truth(self) -> Truth:
        """The true state now, before this instant's impulse."""
        return Truth(self._time, np.array(self._state))

    def verdict(self) -> Verdict:
        """Judge the flight so far. From the last sample, this first flies on to the duration."""
        if self.last_sample == self._time < self._duration:
            self._fly(self._duration)
        approaches = self._referee.approaches()
        now = seconds(self._time)
        target = self._mission.target.states(np.array([now]))[0, 0, :3]
        return Verdict(
            safe=all(each.margin is None or each.margin >= 0.0 for each in approaches),
            complete=self._time == self._duration,
            end_time=now,
            delta_v=self._delta_v,
            final_distance=math.dist(self._state[:3], target.tolist()),
            peak_command=self._peak_command,
            approaches=approaches,
            refused=self._thrusters.refused,
            peak_disturbance=self._disturbance.peak,
            uncovered_time=self._disturbance.uncovered_time,
        )

    def _fly(self, end: int) -> None:
        """Execute this sample's command and integrate to `end`, at most one sample on."""
        start, length = self._time, end - self._time
        motion, station = self._motion, self._station
        tx, ty, tz = self._execute(seconds(length))
        share = self._errors.disturbance(start, self._state)
        state, carry = self._state, self._carry
        steps = max(math.ceil(motion.rate(state) * seconds(length) / SUBSTEP_ANGLE), 1)
        before = start
        for step in range(1, steps + 1):
            after = start + length * step // steps
            span = seconds(after - before)
            dx, dy, dz = self._disturbance.over(seconds(before), span, state, share)
            push = tx + dx, ty + dy, tz + dz
            # A fix branches off the path, so that its time leaves the substeps alone.
            while station.next_time <= after:
                change = motion.change(state, push, seconds(station.next_time - before))
                station.measure(accumulate(state, carry, change)[0])
            state, carry = accumulate(state, carry, motion.change(state, push, span))
            self._referee.visit(seconds(after), state)
            before = after
        self._referee.drift_from_here()
        self._time, self._state, self._carry = end, state, carry

    def _execute(self, hold: float) -> Vector:
        """Apply an impulse, or return the thrust to hold for `hold` seconds."""
        command = self._thrusters.fire(self._time, self._station.next_time)
        if command is None:
            return 0.0, 0.0, 0.0
        actuator, vector = self._mission.actuator, command.vector.tolist()
        size = math.hypot(*vector)
        self._peak_command = max(self._peak_command, size)
        self._delta_v += size if actuator.impulsive else size * hold
        state, rounded_with, bound = self._state, vector, actuator.error(size)
        if actuator.impulsive:
            state = accumulate(state, self._carry, (0.0, 0.0, 0.0, *vector))[0]
            rounded_with = *vector, *state[3:]
        share = self._errors.thruster(self._time, state, bound)
        ex, ey, ez = error_within(bound, share, rounded_with)
        applied = vector[0] + ex, vector[1] + ey, vector[2] + ez
        if not actuator.impulsive:
            return applied
        self._state, self._carry = accumulate(self._state, self._carry, (0.0, 0.0, 0.0, *applied))
        self._referee.visit(seconds(self._time), self._state)
        self._referee.drift_from_here()
        return 0.0, 0.0, 0.0


def _error_source(scenario: Scenario, motion: Motion) -> ErrorSource:
    if scenario.disturbance == "adversarial":
        return AdversarialErrors(scenario.seed, scenario.mission, motion)
    return RandomErrors(scenario.seed) if scenario.disturbance == "random" else NoErrors()
