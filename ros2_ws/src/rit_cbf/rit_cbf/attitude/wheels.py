"""What reaction wheels offer the attitude filter, and how they give a torque."""

import numpy as np

from rit_cbf.attitude.contract import Torquer
from rit_cbf.model.arrays import Array, norms
from rit_cbf.model.vehicle import Vehicle


class Wheels:
    """Shares each torque among the wheels by least squares."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._axes = vehicle, np.zeros((3, len(vehicle.wheels)))
        self._axes[vehicle.turning_axes] = vehicle.wheel_axes[vehicle.turning_axes]
        self._shares = np.asarray(np.linalg.pinv(self._axes), dtype=np.float64)

    def torques(self, torque: Array) -> Array:
        """On each wheel, for this one on the body."""
        return -self._shares @ torque

    def torquer(self, fixed: float = 0.0, ripple: float = 0.0) -> Torquer:
        """Their contract. `fixed` and `ripple` are what burns add.

        The momenta are X+ h + N m, where N = I - X+ X. No command changes N m, but the motors'
        errors do, and these are at most `wheel_error` |X+| |torque| in norm.
        """
        wheels, axes, shares = self._vehicle.wheels, self._axes, self._shares
        momenta = np.array([each.momentum for each in wheels])
        idle, loads = np.eye(len(wheels)) - shares @ axes, norms(shares)
        used = loads > 0.0
        room = np.array([each.momentum_limit for each in wheels]) - np.abs(idle @ momenta)
        motors = np.array([each.torque_limit for each in wheels])
        error = self._vehicle.wheel_error * float(np.linalg.norm(shares, 2))
        x, y, z = (axes @ momenta).tolist()
        return Torquer(
            limit=float((motors[used] / loads[used]).min()),
            share=error * float(np.linalg.norm(axes, 2)),
            fixed=fixed,
            ripple=ripple,
            stored=(x, y, z),
            capacity=float((room[used] / loads[used]).min()),
            leak=error * float((np.linalg.norm(idle, axis=1)[used] / loads[used]).max()),
        )
