"""The true spacecraft, with its thrusters and ground station. It imports no ROS."""

import math
from itertools import pairwise

import numpy as np

from orbit_sim.actuators.thrusters import Thrusters
from orbit_sim.errors.adversary import AdversarialErrors
from orbit_sim.errors.disturbance import Disturbance, RelativeDisturbance
from orbit_sim.errors.error_sources import ErrorSource, NoErrors, RandomErrors, error_within
from orbit_sim.errors.planar import PlanarErrors
from orbit_sim.errors.ramming import Ramming
from orbit_sim.errors.vehicle_errors import AdversarialVehicleErrors
from orbit_sim.propagation.bodies import Bodies
from orbit_sim.propagation.motion import Motion, State, Vector, accumulate, motion_of
from orbit_sim.referee import Referee
from orbit_sim.referee.attitude import AttitudeReferee
from orbit_sim.referee.premises import Premises
from orbit_sim.sensors.ground_station import GroundStation
from orbit_sim.sensors.target_camera import TargetCamera
from orbit_sim.sensors.tracker import Tracker
from orbit_sim.vehicle import TrueVehicle
from orbit_sim.verdict import Truth, Verdict
from rit_cbf.constraints.edits import Edit, edited
from rit_cbf.events import AttitudeFix, BodyFix, Change, Command, Execution, Measurement
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import seconds, whole_nanoseconds
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Scenario

Arrival = Measurement | BodyFix | AttitudeFix | Execution
_ZERO = 0.0, 0.0, 0.0


class Plant:
    """Flies a scenario. In lockstep with a controller, that is::

        events = plant.advance(0)
        while not plant.finished:
            for event in events:
                controller.handle(event)
            events = plant.step(controller.step(plant.time).command)

    Attributes:
        last_sample: the last multiple of the sample period within the duration (ns).
    """

    def __init__(self, scenario: Scenario, *, like: "Plant | None" = None) -> None:
        """It takes over the bodies' paths from a plant `like` it: one that has not flown yet.

        That saves their integration, and is right only if their orbits, forces and grid are equal.
        """
        self._mission = mission = scenario.mission
        self._period, self._duration = mission.timers.sample_period, scenario.duration
        self.last_sample = self._duration - self._duration % self._period
        self._time = 0
        self._state: State = scenario.initial_state.tolist()
        self._carry: State = (0.0,) * 6
        self._motion = motion = motion_of(mission.dynamics)
        bodies = Bodies(scenario, motion, like=None if like is None else like._bodies)
        self._bodies: Bodies = bodies
        self._premises = Premises(mission, bodies)
        self._errors = self._source = _error_source(scenario, motion, bodies)
        if mission.actuator.planar:
            self._errors = PlanarErrors(self._errors)
        self._vehicle = TrueVehicle(scenario, mission.vehicle) if mission.vehicle else None
        self._valves = bool(mission.vehicle and mission.vehicle.thrusters)
        self._disturbance = (
            RelativeDisturbance(scenario, motion, bodies)
            if mission.station.relative
            else Disturbance(scenario, motion)
        )
        self._station = GroundStation(scenario, self._errors, bodies)
        self._tracker = Tracker(scenario, bodies, self._errors, self._premises)
        self._thrusters = Thrusters(scenario, self._errors)
        self._referee = Referee(scenario, motion, bodies, self._premises)
        self._edit_of, self._constraints = scenario.edit, mission.constraints
        self._edits: list[tuple[int, Edit]] = []
        self._pointing: AttitudeReferee | None = None
        if (vehicle := self._vehicle) and (plan := scenario.attitude):
            self._pointing = AttitudeReferee(scenario, plan.mission, bodies, vehicle.spin)
            if isinstance(vehicle.errors, AdversarialVehicleErrors):
                vehicle.errors.aim = self._pointing.aim
        self._holds: list[tuple[int, Vector]] = []
        self._delta_v = self._peak_command = 0.0
        self._station.measure(self._state)
        self._tracker.measure_until(0)
        self._camera = TargetCamera(scenario, bodies)
        self._camera.measure_until(0, self._state)

    @property
    def time(self) -> int:
        """How far it has flown (ns)."""
        return self._time

    @property
    def finished(self) -> bool:
        """Whether it has reached the last sample."""
        return self._time >= self.last_sample

    def step(self, command: Command | None = None) -> list[Arrival]:
        """`submit` the command, if there is one, and `advance` to the next sample."""
        if self.finished:
            raise ValueError(
                f"the flight has reached its last sample, at {seconds(self.last_sample):g} s; "
                "make a new Plant, or give a longer duration"
            )
        if command is not None:
            self.submit(command)
        return self.advance(self._time + self._period)

    def advance(self, time: int) -> list[Arrival]:
        """Fly to the sample `time`, and return the reports and fixes that have arrived by then."""
        time = whole_nanoseconds("time", time)
        if time % self._period or not self._time <= time <= self.last_sample:
            raise ValueError(
                f"cannot advance to {seconds(time):g} s: give a multiple of "
                f"{seconds(self._period):g} s from {seconds(self._time):g} s to "
                f"{seconds(self.last_sample):g} s"
            )
        while self._time < time:
            self._fly(self._time + self._period)
        stars = self._vehicle.sensors.deliver() if self._vehicle else []
        reports = self._thrusters.reports()
        bodies: list[Arrival] = [*self._tracker.deliver(), *self._camera.deliver()]
        return [*reports, *bodies, *self._station.deliver(time), *stars]

    def submit(self, command: Command) -> None:
        """Hand a command to the actuator. A later `advance` returns its report.

        The actuator executes it at its `time`, or refuses it.
        """
        self._thrusters.submit(command, self._time)

    def change(self, change: Change) -> None:
        """Judge by a change too, from when a command that is decided now would be executed.

        Raises ValueError for a change that a controller could not apply either.
        """
        edit = self._edit_of(change)
        self._constraints = edited(self._constraints, edit)[0]
        self._edits.append((self._time + self._mission.timers.input_delay, edit))

    def push_towards(self, direction: Vector | None) -> None:
        """In a fleet, aim adversarial errors at another spacecraft; None is at the constraints."""
        if isinstance(self._source, Ramming):
            self._source.aim = direction

    def take_path(self) -> list[tuple[float, State]]:
        """In a fleet, the time (s) and the true state after each substep since the last call."""
        path, self._referee.trail = self._referee.trail or [], []
        return path

    def truth(self) -> Truth:
        """The true state now, before this instant's impulse."""
        bodies = {name: self._bodies.at(name, seconds(self._time)) for name in self._bodies.paths}
        spin = map(np.array, self._vehicle.spin) if self._vehicle else ()
        return Truth(self._time, np.array(self._state), bodies, *spin)

    def safe(self) -> bool:
        """`verdict().safe`, at less cost to a loop that asks at every sample."""
        return self.verdict().safe if self.finished or self._pointing else self._referee.safe()

    def verdict(self) -> Verdict:
        """Judge the flight so far. From the last sample, this first flies on to the duration."""
        if self.last_sample == self._time < self._duration:
            self._fly(self._duration)
        pointing = self._pointing
        approaches = self._referee.approaches() + (pointing.approaches() if pointing else ())
        now = seconds(self._time)
        return Verdict(
            safe=all(each.margin is None or each.margin >= 0.0 for each in approaches),
            complete=self._time == self._duration,
            end_time=now,
            delta_v=self._delta_v + (self._vehicle.delta_v if self._vehicle else 0.0),
            final_distance=math.dist(self._state[:3], self._bodies.at(TARGET, now)[:3].tolist()),
            peak_command=self._peak_command,
            approaches=approaches,
            refused=self._thrusters.refused,
            peak_disturbance=self._disturbance.peak,
            uncovered_time=self._disturbance.uncovered_time,
            broken_premise=self._premises.broken(now)
            or (pointing.broken_premise if pointing else None),
        )

    def _fly(self, end: int) -> None:
        """Execute this sample's commands and integrate to `end`, at most one sample on."""
        start, duration = self._time, self._mission.actuator.duration
        while self._edits and self._edits[0][0] <= start:
            self._referee.change(self._edits.pop(0)[1])
        firings = self._thrusters.fire(end, self._station.first_after)
        if self._vehicle is not None:
            firings = self._turn(self._vehicle, end, firings)
        cuts = [time for time, _ in firings + self._holds] + self._bodies.breaks
        cuts += [time + duration(length(command.vector)) for time, command in firings]
        cuts = sorted({time for time in cuts if start < time < end})
        thrust = self._execute(firings)
        share = self._errors.disturbance(start, self._state)
        for after in self._disturbance.substeps(start, end, self._state):
            span = seconds(after - self._time)
            disturbance = self._disturbance.over(seconds(self._time), span, self._state, share)
            while cuts and cuts[0] <= after:
                self._step(cuts.pop(0), thrust, disturbance)
                self._referee.drift_from_here()
                thrust = self._execute(firings)
            if self._time < after:
                self._step(after, thrust, disturbance)
        self._referee.drift_from_here()
        if self._pointing and self._vehicle:
            self._pointing.visit(self._vehicle.path, self._state)
        self._tracker.measure_until(end)
        self._camera.measure_until(end, self._state)

    def _turn(
        self, vehicle: TrueVehicle, end: int, firings: list[tuple[int, Command]]
    ) -> list[tuple[int, Command]]:
        """Fly the body, and hold what its valves give. Returns what is left to act on a point."""
        command, push = firings[0][1] if firings else None, _ZERO
        if command is not None and self._valves:
            self._peak_command = max(self._peak_command, length(command.vector))
            push = self._errors.thruster(self._time, self._state, 0.0)
        pieces = vehicle.fly(self._time, end, command, push)
        # Holds add up, so each holds the step by which the thrust changes at its end.
        for (until, (x, y, z)), (_, (a, b, c)) in pairwise([*pieces, (end, _ZERO)]):
            self._holds.append((until, (x - a, y - b, z - c)))
        return [] if self._valves else [each for each in firings if each[1].vector.any()]

    def _step(self, end: int, thrust: Vector, disturbance: Vector) -> None:
        """Integrate to `end`, at most one substep on."""
        motion, station, state, carry = self._motion, self._station, self._state, self._carry
        push = thrust[0] + disturbance[0], thrust[1] + disturbance[1], thrust[2] + disturbance[2]
        # A fix branches off the path, so that its time leaves the substeps alone.
        while station.next_time <= end:
            change = motion.change(state, push, seconds(station.next_time - self._time))
            station.measure(accumulate(state, carry, change)[0])
        change = motion.change(state, push, seconds(end - self._time))
        self._time, (self._state, self._carry) = end, accumulate(state, carry, change)
        self._referee.visit(seconds(end), self._state)

    def _execute(self, firings: list[tuple[int, Command]]) -> Vector:
        """Apply the commands that are due now, and return the thrust that is held from now."""
        for time, command in firings:
            if time == self._time:
                self._apply(command.vector.tolist())
        self._holds = [hold for hold in self._holds if hold[0] > self._time]
        x = y = z = 0.0
        for _, (dx, dy, dz) in self._holds:
            x, y, z = x + dx, y + dy, z + dz
        return x, y, z

    def _apply(self, vector: list[float]) -> None:
        """Apply an impulse, or begin a burn, or begin to hold a thrust for one sample period."""
        actuator, size = self._mission.actuator, math.hypot(*vector)
        hold = seconds(min(self._period, self._duration - self._time))
        self._peak_command = max(self._peak_command, size)
        self._delta_v += size if actuator.impulsive else size * hold
        state, rounded_with, bound = self._state, vector, actuator.error(size)
        if actuator.impulsive:
            state = accumulate(state, self._carry, (0.0, 0.0, 0.0, *vector))[0]
            rounded_with = [*vector, *state[3:]]
        share = self._errors.thruster(self._time, state, bound)
        ex, ey, ez = error_within(bound, share, rounded_with)
        applied = vector[0] + ex, vector[1] + ey, vector[2] + ez
        if not actuator.impulsive:
            self._holds.append((self._time + self._period, applied))
            return
        if duration := actuator.duration(size):
            x, y, z = (part / seconds(duration) for part in applied)
            self._holds.append((self._time + duration, (x, y, z)))
            return
        self._state, self._carry = accumulate(self._state, self._carry, (0.0, 0.0, 0.0, *applied))
        self._referee.visit(seconds(self._time), self._state)
        self._referee.drift_from_here()


def _error_source(scenario: Scenario, motion: Motion, bodies: Bodies) -> ErrorSource:
    if not scenario.mission.constraints:  # No error of the translation can hurt.
        return NoErrors() if scenario.disturbance == "none" else RandomErrors(scenario.seed)
    if scenario.disturbance == "adversarial":
        kind = Ramming if scenario.membership else AdversarialErrors
        return kind(scenario.seed, scenario.mission, motion, bodies)
    return RandomErrors(scenario.seed) if scenario.disturbance == "random" else NoErrors()
