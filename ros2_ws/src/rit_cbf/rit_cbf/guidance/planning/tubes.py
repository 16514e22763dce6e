"""The tubes that the filter will have along a plan, and the room that they take from its rows."""

import numpy as np

from rit_cbf.constraints.constraint import Placement
from rit_cbf.guidance.planning.response import Response
from rit_cbf.guidance.planning.rows import PlanRows
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Flags, Indices, block_norms, dot, norms
from rit_cbf.verifier.hold import Hold

_CAUTION = 1.05
"""The plan's tubes are this much larger than the filter's, so that the filter seldom corrects."""


class PlanTubes:
    """A tube at each of some `points` of a response's grid.

    Each has grown from the fix at its entry of `starts`, where 0 is the tube in hand, and has
    `felt` (points, nodes) some of the burns. Its disturbance is summed over `pieces` instants.
    """

    def __init__(
        self,
        hold: Hold,
        response: Response,
        points: Indices,
        starts: Indices,
        felt: Flags,
        pieces: int = 6,
    ) -> None:
        self._mission, self._tube, self._response = hold.mission, hold.belief.tube, response
        self._points, self._starts, self._felt, self._pieces = points, starts, felt, pieces
        self._age = response.times[points] - response.times[starts]
        self._in_cycle = felt & (response.nodes >= starts[:, None])
        places = starts[:, None] + (points - starts)[:, None] * ((np.arange(pieces) + 0.5) / pieces)
        pushes = response.backward[np.rint(places * response.fine).astype(int)][..., 3:]
        self._pushes = pushes.transpose(0, 2, 1, 3).reshape(len(points), 6, -1)
        self._effects = response.effects.transpose(1, 0, 2).reshape(6, -1)
        self._rate = np.sqrt((*hold.mission.dynamics.region_bounds, 0.0)[1]) + 1e-12

    def tightened(
        self,
        constants: Array,
        gradients: Array,
        reference: Array,
        span: slice | Indices = slice(None),
        pushes: Array | None = None,
    ) -> PlanRows:
        """Rows constants + gradients . (change of state) at the points of `span`, plus the tube.

        The fixes are taken along `reference`. So is the disturbance, unless `pushes` gives it at
        each piece's instant.
        """
        points, starts = self._points[span], self._starts[span]
        pulled = gradients @ self._response.forward[points]
        levers = (pulled.reshape(-1, 6) @ self._effects).reshape(*constants.shape, -1)
        levers *= np.repeat(self._felt[span], 3, axis=1)[:, None]
        levers = levers.reshape(*constants.shape, -1, 3)
        mission = self._mission
        radii = np.array(mission.station.bounds(reference[starts]))
        radii[starts == 0] = self._tube.radii
        if pushes is None:
            ranges = norms(reference[points, None, :3])
            pushes = mission.disturbance_bound + mission.disturbance_gradient * ranges
        if self._tube.shaped:
            reach, spreads = self._shaped_reach(pulled, radii, pushes, span), norms(levers)
        else:
            push = pushes.mean(axis=1)
            reach, spreads = self._ball_reach(block_norms(gradients), radii, push, span)
        spreads *= _CAUTION * mission.actuator.relative_error * self._in_cycle[span, None]
        return PlanRows(constants + _CAUTION * reach, levers, spreads)

    def _shaped_reach(
        self, pulled: Array, radii: Array, pushes: Array, span: slice | Indices
    ) -> Array:
        """The support of the fix's error and of the disturbance since."""
        response, starts = self._response, self._starts[span]
        reach = dot(block_norms(pulled @ response.backward[starts * response.fine]), radii[:, None])
        now = pulled[starts == 0]
        reach[starts == 0] = self._tube.support(now.reshape(-1, 6)).reshape(now.shape[:2])
        pushed = norms((pulled @ self._pushes[span]).reshape(*reach.shape, -1, 3))
        shares = pushes * self._age[span, None] / self._pieces
        if shares.shape[1] == 1:
            return reach + shares * dot(pushed, np.ones(1))
        return reach + dot(pushed, shares[:, None])

    def _ball_reach(
        self, sizes: Array, radii: Array, push: Array, span: slice | Indices
    ) -> tuple[Array, Array]:
        """The same for a ball, and the reach of a unit error in each burn."""
        rate, times = self._rate, self._response.times
        angle = rate * self._age[span]
        sinh, cosh = np.sinh(angle), np.cosh(angle)
        drift = 2.0 * push * (np.sinh(0.5 * angle) / rate) ** 2
        position = radii[:, 0] * cosh + radii[:, 1] * sinh / rate + drift
        velocity = (radii[:, 0] * rate + push / rate) * sinh + radii[:, 1] * cosh
        since = times[self._points[span], None] - times[self._response.nodes]
        since = rate * self._in_cycle[span] * since
        return (
            dot(sizes, np.stack((position, velocity), axis=1)[:, None]),
            sizes @ np.stack((np.sinh(since) / rate, np.cosh(since)), axis=1),
        )


def least_certain(mission: Mission, times: Indices, drift_time: int) -> slice:
    """Body fixes will come, so the placement error is at most that of a horizon past the next."""
    ahead = max((each.interval for each in mission.tracking), default=0)
    ahead = max(ahead, mission.tumble.interval if mission.tumble else 0)
    ahead += mission.timers.longest_horizon + drift_time
    index = min(int(times.searchsorted(times[0] + ahead)), len(times) - 1)
    return slice(index, index + 1)


def placement_room(
    placement: Placement, when: slice | Indices, sizes: Array, gradients: Array
) -> Array | float:
    """What the placement error at those times adds to a constraint, at offsets of these sizes."""
    if placement.misplacement is None:
        return 0.0
    misplacement = placement.misplacement.radii(when, sizes[..., 0], sizes[..., 1], 0.0)
    return _CAUTION * dot(block_norms(gradients), np.nan_to_num(misplacement, posinf=1e9))
