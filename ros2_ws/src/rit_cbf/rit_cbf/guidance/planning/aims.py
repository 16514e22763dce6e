"""What a stage of the route asks of a plan, and the phase at which to enter an ellipse."""

import math

import numpy as np

from rit_cbf.guidance.goal import Ellipse, goal_error, goal_states
from rit_cbf.guidance.planning.arrival import arrival
from rit_cbf.guidance.planning.keeping import keeping
from rit_cbf.guidance.planning.program import least_fuel
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import Aim, PlanRows
from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.guidance.planning.tubes import PlanTubes
from rit_cbf.guidance.route import Stage
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, norms

_TURNS = np.arange(8) * math.pi / 4.0
"""The phases that are tried for an entry, from that of the swing in hand."""


class Aims:
    """Makes a stage's aim on one timetable. A phase is that at which the stage begins to count."""

    def __init__(
        self, mission: Mission, stage: Stage, table: Timetable, response: Response, tubes: PlanTubes
    ) -> None:
        self._mission, self._stage, self._table = mission, stage, table
        self._response, self._tubes = response, tubes
        first = table.kept if table.arrival is None else table.arrival
        assert first is not None
        self._span = slice(first, first + 1 if table.kept is None else None)
        self._times = response.times[self._span]

    def at(self, phase: float) -> Aim:
        """The aim. Only an ellipse has a use for the phase."""
        mission, table, response = self._mission, self._table, self._response
        place, tolerance, parts = self._stage.place, self._stage.tolerance, []
        tolerance = max(tolerance - goal_error(mission, place), 0.0)
        if isinstance(place, Ellipse):
            offsets = place.states(mission, self._times, phase)
        else:
            offsets = goal_states(mission, place, self._times) - response.target[self._span]
        if table.arrival is not None:
            parts.append(arrival(mission, offsets[0], tolerance, table, response, self._tubes))
        if table.kept is not None:
            parts.append(keeping(offsets, tolerance, table, self._tubes))
        firsts = np.cumsum([0, *(len(part.weights) for part in parts[:-1])])
        return Aim(
            lambda free, reference: PlanRows.joined(part.rows(free, reference) for part in parts),
            np.concatenate(
                [first + each.groups for first, each in zip(firsts, parts, strict=True)]
            ),
            np.concatenate([each.weights for each in parts]),
        )

    def fitted_phase(self, reference: Array) -> float:
        """The phase that keeps the swing of a path."""
        place = self._stage.place
        if not isinstance(place, Ellipse):
            return 0.0
        return place.fitted_phase(self._mission, self._times, reference[self._span])

    def cheapest_phase(self, free: Array, limits: Array, price: float) -> float:
        """The phase of least fuel, constraints aside, with a metre of miss at `price` (m/s)."""

        def cost(phase: float) -> float:
            aim = self.at(phase)
            rows, penalties = aim.rows(free, free), price * aim.weights
            burns = least_fuel(rows, aim.groups, penalties, np.ones(len(limits)), limits)
            if burns is None:
                return math.inf
            excess = np.zeros(len(penalties))
            np.maximum.at(excess, aim.groups, rows.at(burns))
            return float(norms(burns).sum() + penalties @ excess)

        return float(min(self.fitted_phase(free) + _TURNS, key=cost))
