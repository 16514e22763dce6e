"""The two tables of a vehicle, whose columns follow its thrusters and wheels."""

import numpy as np

from orbit_sim.verdict import Truth
from rit_cbf.events import Command
from rit_cbf.model.timers import seconds
from rit_cbf.model.vehicle import Vehicle
from rit_cbf_recording.run_folder import layout
from rit_cbf_recording.run_folder.tables import ATTITUDE, numbers


def columns(vehicle: Vehicle) -> dict[str, tuple[str, ...]]:
    """By table. Thrusters and wheels count from 0, as in the scenario's lists."""
    thrusters, wheels = range(len(vehicle.thrusters)), range(len(vehicle.wheels))
    return {
        layout.ATTITUDE: ("t", *ATTITUDE, *(f"momentum_{n}" for n in wheels)),
        layout.ACTUATION: (
            *("t", "id"),
            *(f"on_time_{n}" for n in thrusters),
            *(f"wheel_torque_{n}" for n in wheels),
        ),
    }


def attitude_row(vehicle: Vehicle, time: int, truth: Truth | None) -> str:
    """The true attitude, rate and momenta at a sample; NaN where they are not known."""
    parts = (truth.quaternion, truth.rate, truth.momenta) if truth else ()
    known = [each for part in parts if part is not None for each in part.tolist()]
    unknown = [np.nan] * (len(ATTITUDE) + len(vehicle.wheels))
    return f"{numbers([seconds(time), *(known or unknown)])}\n"


def actuation_row(vehicle: Vehicle, command: Command) -> str:
    """What a command asks of each valve and each wheel."""
    parts = (command.on_times, vehicle.thrusters), (command.wheel_torques, vehicle.wheels)
    asked = [np.zeros(len(units)) if part is None else part for part, units in parts]
    return f"{seconds(command.time)!r},{command.id},{numbers(np.concatenate(asked).tolist())}\n"
