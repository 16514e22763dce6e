"""A quick way round the cones: the shortest path on a roadmap of attitudes, pulled tight."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from rit_cbf.attitude.mission import AttitudeMission
from rit_cbf.model.arrays import Array, Flags, cross, dot, norms, unit

_NODES, _NEIGHBOURS = 3000, 14
_PULLS, _TRIALS, _LEGS = 12, 32, 3


class Chart:
    """The cones as they stand at one time. Attitudes are rows of quaternions."""

    def __init__(self, mission: AttitudeMission, time: int) -> None:
        self._mission = mission
        self._cones = [(c.shunned, c.sightline.at(time), c.clearance) for c in mission.cones]

    def margins(self, attitudes: Array) -> Array:
        """The least angle that each has to spare."""
        rotations = Rotation.from_quat(attitudes)
        least = np.full(len(attitudes), np.pi)
        for shunned, direction, clearance in self._cones:
            cosines = rotations.apply(shunned.copy()) @ direction
            least = np.minimum(least, np.arccos(cosines.clip(-1.0, 1.0)) - clearance)
        return least

    def clear(self, starts: Array, ends: Array, berth: float) -> Flags:
        """Whether each shortest turn keeps this much from every cone."""
        axes, turns = Rotation.from_quat(starts).as_matrix(), _turns(starts, ends)
        angles, about = norms(turns), unit(turns)
        clear = np.full(len(turns), True)
        for shunned, direction, clearance in self._cones:
            fixed = direction @ axes
            steady = (about @ shunned) * dot(about, fixed)
            even, odd = fixed @ shunned - steady, dot(fixed, cross(about, shunned))
            ends_only = np.maximum(even, even * np.cos(angles) + odd * np.sin(angles))
            passed = np.arctan2(odd, even) % (2.0 * np.pi) <= angles
            nearest = steady + np.where(passed, np.hypot(even, odd), ends_only)
            clear &= nearest <= np.cos(np.clip(clearance + berth, 0.0, np.pi))
        return clear

    def costs(self, starts: Array, ends: Array) -> Array:
        """In proportion to the time of each turn at the rate limit."""
        turns, limits = _turns(starts, ends), self._mission.rate_limits
        times = [np.sqrt(dot(turns @ each.weight, turns)) / each.limit for each in limits]
        return np.max(times, axis=0) if times else norms(turns)

    def route(self, start: Array, goals: Array, berth: float) -> list[Array] | None:
        """The attitudes to pass after the start. The last is one of the goals."""
        goals = goals[self.margins(goals) >= berth]
        if not len(goals):
            return None
        nearest = goals[self.costs(start[None], goals).argmin()]
        if self.clear(start[None], nearest[None], berth)[0]:
            return [nearest]
        generator = np.random.default_rng(0)
        drawn = unit(generator.normal(size=(_NODES, 4)) * np.append(self._mission.axes, 1.0))
        drawn = drawn[: _NODES // 100] if self._mission.vehicle.planar else drawn
        nodes = np.vstack((start, goals, drawn[self.margins(drawn) >= berth]))
        near = KDTree(np.vstack((nodes, -nodes))).query(nodes, min(_NEIGHBOURS, len(nodes)))[1]
        first = np.repeat(np.arange(len(nodes)), np.shape(near)[1])
        second = np.ravel(near) % len(nodes)
        # The start and the goals may lie in a nook, so they try every node.
        ends = np.repeat([0, 1 + self.margins(goals).argmax()], len(nodes))
        every = np.tile(np.arange(len(nodes)), 2)
        first, second = np.unique([np.append(first, ends), np.append(second, every)], axis=1)
        kept = self.clear(nodes[first], nodes[second], berth)
        first, second = first[kept], second[kept]
        costs = self.costs(nodes[first], nodes[second]) + 1e-9
        graph = coo_array((costs, (first, second)), shape=(len(nodes),) * 2).tocsr()
        found = dijkstra(graph, directed=False, indices=[0], return_predecessors=True)
        totals, before = found[0][0], found[1][0]
        way = [1 + int(totals[1 : 1 + len(goals)].argmin())]
        if totals[way[0]] == np.inf:
            return None
        while way[-1]:
            way.append(int(before[way[-1]]))
        return self._pulled(list(nodes[way[::-1]]), goals, berth, generator)[1:]

    def _pulled(
        self, way: list[Array], goals: Array, berth: float, generator: np.random.Generator
    ) -> list[Array]:
        """Move each corner to the best of some places near it, and the end to the best goal."""
        while len(way) <= _LEGS:
            longest = int(self.costs(np.array(way[:-1]), np.array(way[1:])).argmax())
            first, second = way[longest : longest + 2]
            way.insert(longest + 1, unit(first + np.copysign(1.0, first @ second) * second))
        for spread in np.geomspace(0.3, 0.02, _PULLS):
            for index in range(1, len(way)):
                last, trials = index == len(way) - 1, goals
                if not last:
                    turns = spread * generator.normal(size=(_TRIALS, 3)) * self._mission.axes
                    trials = (
                        Rotation.from_quat(way[index]) * Rotation.from_rotvec(turns)
                    ).as_quat()
                trials = np.vstack((way[index], trials))
                costs = np.zeros(len(trials))
                for other in [way[index - 1], *way[index + 1 : index + 2]]:
                    clear = self.clear(other[None], trials, berth)
                    costs += np.where(clear, self.costs(other[None], trials), np.inf)
                way[index] = trials[costs.argmin()]
        return way


def _turns(starts: Array, ends: Array) -> Array:
    return np.asarray((Rotation.from_quat(starts).inv() * Rotation.from_quat(ends)).as_rotvec())
