"""How the motion relative to the target answers to burns."""

import math
from itertools import accumulate

import numpy as np

from rit_cbf.guidance.planning.timetable import Timetable
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import free_acceleration
from rit_cbf.model.transition import inverses, transitions, verlet_steps


class Response:
    """A linear model about the target's path, with the rest of the dynamics as a known push.

    Burns are changes of velocity (nodes, 3), also where they are spread over a thrust arc. A path
    is the offset from the target on a grid that divides each step of the timetable `fine` times.

    Attributes:
        times: the timetable's times, in seconds.
        nodes: the timetable's.
        forward: Phi from the start to each of those.
        backward: its inverse on the fine grid.
        effects: the change of the start state that equals each burn, (nodes, 6, 3).
        felt: whether each burn has acted by each time, (times, nodes).
    """

    def __init__(
        self, mission: Mission, table: Timetable, longest_step: float, *, refined: bool = False
    ) -> None:
        """A `refined` Phi is of fourth order, and so stays true over many orbits."""
        self._dynamics, self.nodes = mission.dynamics, table.nodes
        self._impulsive = mission.actuator.impulsive
        self.times = table.times / 1e9
        self.fine = max(math.ceil(float(np.diff(self.times).max()) / longest_step), 1)
        count = len(self.times)
        places = np.arange((count - 1) * self.fine + 1) / self.fine
        self.fine_times = np.interp(places, np.arange(count), self.times)
        target = mission.target.sample(self.fine_times)
        self._target, self._target_acceleration = target.states[:, 0], target.accelerations[:, 0]
        self._steps = np.diff(self.fine_times)
        self._gradient = self._dynamics.gradient(self._target[:, :3])
        if refined:
            self._forward = _extrapolated(mission, self.fine_times, self._target[:, :3])
        else:
            self._forward = transitions(self._dynamics, self._target[:, :3], self._steps)
        self.forward = self._forward[:: self.fine]
        self.backward = inverses(self._dynamics, self._forward)
        self.target = self._target[:: self.fine]
        kicks = self.backward[:, :, 3:]
        self._kicks = kicks[:-1] if self._impulsive else 0.5 * (kicks[:-1] + kicks[1:])
        self._spread = np.arange(1 if self._impulsive else self.fine)
        self._burning = self.nodes[:, None] * self.fine + self._spread
        self.effects = self._kicks[self._burning].mean(axis=1)
        self.felt = np.arange(count)[:, None] > self.nodes

    def path(self, start: Array, burns: Array, reference: Array | None) -> Array:
        """The path from the offset `start`, with the nonlinear push taken along `reference`."""
        changes = np.zeros((len(self.fine_times), 6))
        shares = burns[:, None, :, None] / len(self._spread)
        changes[self._burning + 1] = (self._kicks[self._burning] @ shares)[..., 0]
        if reference is not None:
            changes[1:] += self._pushed(reference, slice(None))
        path: Array = (self._forward @ (start + np.cumsum(changes, axis=0))[..., None])[..., 0]
        return path

    def coast(self, offset: Array, first: int, last: int | None = None) -> Array:
        """The free path from `offset` at one point of the fine grid, up to but without `last`."""
        span, start = slice(first, last), self.backward[first] @ offset
        path: Array = self._forward[span] @ start
        for _ in range(2):
            changes = np.cumsum(self._pushed(path, span), axis=0)
            path[1:] = (self._forward[span][1:] @ (start + changes)[..., None])[..., 0]
        return path

    def _pushed(self, path: Array, span: slice) -> Array:
        """The change of the start state that equals the nonlinear push over each step."""
        push = free_acceleration(self._dynamics, self._target[span] + path, self.fine_times[span])
        push = push - self._target_acceleration[span]
        push -= (self._gradient[span] @ path[:, :3, None])[..., 0]
        if self._dynamics.damping is not None:
            push -= path[:, 3:] @ self._dynamics.damping.T
        pulled = (self.backward[span, :, 3:] @ push[..., None])[..., 0]
        changes: Array = 0.5 * np.diff(self.fine_times[span])[:, None] * (pulled[:-1] + pulled[1:])
        return changes


def _extrapolated(mission: Mission, times: Array, positions: Array) -> Array:
    """Phi, with each step by Richardson's rule from one Verlet step and two halves."""
    steps, dense = np.diff(times)[:, None, None], np.repeat(positions, 2, axis=0)[:-1]
    dense[1::2] = mission.target.states(0.5 * (times[:-1] + times[1:]))[:, 0, :3]
    halves = verlet_steps(mission.dynamics, dense, np.repeat(0.5 * steps, 2, axis=0))
    whole = verlet_steps(mission.dynamics, positions, steps)
    factors = (4.0 * halves[1::2] @ halves[::2] - whole) / 3.0
    return np.array(list(accumulate(factors, lambda phi, step: step @ phi, initial=np.eye(6))))
