"""The true vehicle: its valves open and close, its wheels spin, and its body turns."""

from itertools import pairwise

import numpy as np

from orbit_sim.errors.vehicle_errors import vehicle_errors
from orbit_sim.propagation.motion import Vector
from orbit_sim.propagation.paths import substeps
from orbit_sim.propagation.rigid_body import SUBSTEP_TURN, Load, RigidBody, Spin, to_body
from orbit_sim.sensors.star_tracker import AttitudeSensors
from rit_cbf.events import Command
from rit_cbf.model.arrays import cross
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.model.vehicle import Vehicle
from rit_cbf.scenario import Scenario

_MOST_STEPS = 10_000
"""A body that has been spun up without end must not stall the run in ever shorter steps."""


class TrueVehicle:
    """No force or torque depends on where it is, so a sample's turn is flown before its path.

    Attributes:
        spin: the state now.
        path: each step of the last sample, as its end (ns) and the state then.
        delta_v: the rated impulse of all its valves so far, over the mass (m/s).
    """

    def __init__(self, scenario: Scenario, vehicle: Vehicle) -> None:
        self._vehicle, self._period = vehicle, scenario.timers.sample_period
        self.errors = vehicle_errors(vehicle, scenario.disturbance, scenario.seed)
        self._body = RigidBody(vehicle, self.errors.inertia)
        quaternion, rate = scenario.initial_attitude
        momenta = [each.momentum for each in vehicle.wheels]
        self.spin = Spin(quaternion.tolist(), rate.tolist(), momenta)
        self.path: list[tuple[int, Spin]] = []
        self.delta_v = 0.0
        self.sensors = AttitudeSensors(vehicle.star_tracker, self.errors)
        self.sensors.measure(0, self.spin)
        self._rated = np.array([each.force for each in vehicle.thrusters]) / vehicle.mass

    def fly(
        self, start: int, end: int, command: Command | None, push: Vector
    ) -> list[tuple[int, Vector]]:
        """Fly one sample, and return each step's end with the inertial thrust through it.

        An adversary's valves err along the inertial `push`.
        """
        vehicle, errors = self._vehicle, self.errors
        closes, motors = np.full(len(vehicle.thrusters), start), np.zeros(len(vehicle.wheels))
        thrusts = torques = np.zeros((len(closes), 3))
        if command is not None and command.wheel_torques is not None:
            motors = errors.wheels(self.spin, command.wheel_torques)
        if command is not None and command.on_times is not None:
            closes = np.minimum([start + nanoseconds(each) for each in command.on_times], end)
            places, forces = errors.valves(self.spin, np.array(to_body(self.spin.quaternion, push)))
            thrusts, torques = forces / vehicle.mass, cross(places, forces)
            thrusts[:, 2] *= not vehicle.planar
            self.delta_v += float(self._rated @ (closes - start)) / 1e9
        outer = vehicle.disturbance_torque * errors.torque(self.spin)
        self.path, pieces = [], []
        for first, last in pairwise(sorted({start, *closes.tolist(), end})):
            opened = closes > first
            thrust, torque = (opened @ thrusts).tolist(), (opened @ torques + outer).tolist()
            load, span = Load(tuple(thrust), tuple(torque), motors.tolist()), seconds(last - first)
            rate = min(self._body.rate(self.spin, load, span), _MOST_STEPS * SUBSTEP_TURN / span)
            ends = dict.fromkeys([first, *substeps(first, last - first, rate, SUBSTEP_TURN)])
            for before, after in pairwise(ends):
                self.spin, mean = self._body.step(self.spin, load, seconds(after - before))
                self.path.append((after, self.spin))
                pieces += [(after, mean)] * bool(opened.any())
        if end % self._period == 0:
            self.sensors.measure(end, self.spin)
        return pieces


def objection_to(command: Command, vehicle: Vehicle | None, period: int) -> str:
    """Why the valves or the wheels refuse a command, or nothing."""
    thrusters, wheels = (vehicle.thrusters, vehicle.wheels) if vehicle else ((), ())
    times, torques = command.on_times, command.wheel_torques
    if times is None and thrusters and command.vector.any():
        return "it has no on_times, and the vehicle moves by its valves alone"
    if times is not None and not (thrusters and times.shape == (len(thrusters),)):
        return f"its on_times are not one for each of {len(thrusters)} thrusters"
    if torques is not None and not (wheels and torques.shape == (len(wheels),)):
        return f"its wheel_torques are not one for each of {len(wheels)} wheels"
    for index, time in enumerate(() if times is None else times.tolist()):
        if time and not (least := thrusters[index].minimum_time) <= time <= seconds(period):
            allowed = f"0, or {least:g} to {seconds(period):g} s"
            return f"it opens thruster {index} for {time:.6g} s, where {allowed} is allowed"
    for index, torque in enumerate(() if torques is None else torques.tolist()):
        if not abs(torque) <= (limit := wheels[index].torque_limit) * (1.0 + 1e-11):
            return f"it asks {torque:.6g} Nm of wheel {index}, whose limit is {limit:.6g} Nm"
    return ""
