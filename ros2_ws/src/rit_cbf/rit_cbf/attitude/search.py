"""The search for the torque nearest to guidance's whose path is safe. It is not trusted."""

from typing import Protocol

import numpy as np

from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.attitude.monitor import Problem
from rit_cbf.attitude.motion import shortened
from rit_cbf.attitude.tube import Tuning
from rit_cbf.attitude.tuner import Tuner
from rit_cbf.filters.qp import Solver
from rit_cbf.model.arrays import Array, norms

_ROUNDS, _HALVINGS = 4, 5
_STEP, _INSET = 1e-4, 5e-3
"""As shares of the largest torque: the step of a difference, and how far inside a cut to aim."""


class AttitudeSearch(Protocol):
    """Nothing that it does can make a ruling false."""

    @property
    def obstacle(self) -> str:
        """Why it found no escape."""

    def tuning(self, problem: Problem) -> Tuning | None:
        """A tuning for the monitor to adopt."""

    def correct(self, problem: Problem, wish: Array) -> Array | None:
        """A torque in place of one that was refused. None leaves it to the escape."""


class Corrector(Tuner):
    """Linearises each row that fails, and lets OSQP find the nearest torque within those cuts."""

    def __init__(self, mission: AttitudeMission) -> None:
        super().__init__(mission)
        self._solver, self._axes = Solver(), np.eye(3)[mission.vehicle.turning_axes]

    def correct(self, problem: Problem, wish: Array) -> Array | None:
        """If the cuts do not settle, it goes from the escape's torque towards their answer."""
        assert problem.tube is not None
        scale, axes = problem.tube.tuning.torque, self._axes
        torque = wish = shortened(wish, scale)
        cuts, bounds = np.zeros((0, len(axes))), np.zeros(0)
        for _ in range(_ROUNDS):
            rows = problem.rows(torque)
            if not (broken := rows < 0.0).any():
                return torque
            moved = np.array([problem.rows(torque + _STEP * scale * axis) for axis in axes])
            slopes = ((rows - moved) / _STEP).T[broken]
            if not (sizes := norms(slopes)).all():
                break
            normals = slopes / sizes[:, None]
            room = rows[broken] / sizes + normals @ axes @ (torque - wish) / scale - _INSET
            cuts, bounds = np.vstack((cuts, normals)), np.append(bounds, room)
            if (answer := self._solver.shortest(cuts, bounds, np.zeros(len(bounds)))) is None:
                break
            torque = wish + scale * answer[0] @ axes
        good, found = problem.escape, None
        for trial in range(_HALVINGS):
            middle = 0.5 * (good + torque) if trial else shortened(torque, scale)
            if not (problem.rows(middle) >= 0.0).all():
                torque = middle
            elif trial:
                good = found = middle
            else:
                return middle
        return found
