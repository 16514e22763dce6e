"""Seeded states where the definitions are hardest to meet.

They lie on the boundary of the robust safe set, on up to three constraints at once. Most have the
largest tube and the top speed outwards, and zones are visited when they pinch another constraint.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rit_cbf.certification.arising import Arisen, ArisingTubes
from rit_cbf.certification.instant import Instant
from rit_cbf.certification.real_bodies import tracked_at
from rit_cbf.certification.region import Region, constants_hold
from rit_cbf.certification.uncertainty import History, impulse_horizon
from rit_cbf.constraints.barriers import KeepOut
from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.constraints.robust import bound_steps, grid_times
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import within_limit
from rit_cbf.model.arrays import Array, block_norms, length, norms, unit
from rit_cbf.model.timers import nanoseconds, seconds
from rit_cbf.tubes import Ball, Tube
from rit_cbf.tubes.prediction import Belief, Predictor

Measure = Callable[[Array], tuple[Array, Array]]
"""From a state, each row's distance outside the robust safe set, and its gradient."""

_TIMES = 2048
_VERIFIER_STEPS = 48
_DEPTH = 1e-6
"""How far inside the boundary a state is put, as a share of the region's size."""


class Case(NamedTuple):
    """A state to judge, the history's tubes, and the mission with its placement errors then."""

    belief: Belief
    arisen: Arisen
    mission: Mission
    history: History

    @property
    def easiest(self) -> Belief:
        """The state with the least tube."""
        return Belief(self.belief.time, self.belief.state, self.arisen.least)


class HardStates:
    """Draws the states. Each depends only on the seed, its number and the tubes."""

    def __init__(self, mission: Mission, region: Region, seed: int) -> None:
        self._mission, self._region, self._seed = mission, region, seed
        self._step = mission.timers.sample_period
        if mission.actuator.impulsive:
            self._step = max(self._step, impulse_horizon(mission.timers) // _VERIFIER_STEPS)
        period = mission.timers.sample_period
        samples = np.unique(np.linspace(0, region.duration // period, _TIMES).astype(int))
        self._times = [sample * period for sample in samples.tolist()]
        self._rows = [(c, row) for c in mission.constraints for row in range(len(c.names))]
        self._zones = [n for n, (c, _) in enumerate(self._rows) if isinstance(c.barrier, KeepOut)]
        # Steps move the position and keep the speed, unless a row is about the velocity.
        geometric = all(c.barrier.unit == "m" and not c.drift_time for c in mission.constraints)
        self._scale = np.repeat([region.distance, (0.02 if geometric else 1.0) * region.speed], 3)
        self._drifts: dict[tuple[Constraint, int], Placement] = {}

    def draw(self, number: int, tubes: ArisingTubes, oldest: History) -> Case | None:
        """A state of the region in the robust safe set, or None if this draw finds none."""
        random, region = np.random.default_rng([self._seed, number]), self._region
        history = tubes.draw_history(random, oldest)
        time = self._times[random.integers(len(self._times))]
        arisen = tubes.near(time, history)
        offset = region.distance * random.random() * unit(random.normal(size=3))
        faces = int(random.integers(1, 4))
        if self._zones and random.random() < 0.7:
            time, offset = self._beside_a_zone(random, time, arisen.tube.radii[0])
            arisen = tubes.at(time, history)
        time, tube = arisen.time, arisen.tube
        mission = tracked_at(self._mission, time)
        instant = Instant(mission, time, self._step)
        measure = partial(self._measure, mission, instant, time, tube)
        heading = unit(random.normal(size=3))
        speed = region.speed * (1.0 if random.random() < 0.6 else random.random() ** 2)
        outwards = random.random() < 0.6

        def settle(state: Array, active: list[int]) -> Array | None:
            # A drift is costly to measure, so go first by the instant alone.
            if any(constraint.drift_time for constraint in self._mission.constraints):
                near = self._settle(partial(_at_once, instant, tube), state, [], instant)
                if near is None:
                    return None
                state = near
            return self._settle(measure, state, active, instant)

        active: list[int] = []
        self._drifts.clear()
        state = settle(instant.at_rest(instant.target[:3] + offset), [])
        if state is None:
            return None
        for _ in range(faces):
            values, gradients = measure(state)
            gaps = values / (norms(gradients * self._scale) + 1e-300)
            gaps[active] = -np.inf
            more = [*active, int(gaps.argmax())]
            if not np.isfinite(gaps.max()) or (moved := settle(state, more)) is None:
                break
            state, active = moved, more
        if outwards and active:
            heading = unit(unit(measure(state)[1][active, :3]).sum(axis=0) + 0.01 * heading)
        moving = instant.at_rest(state[:3]) + np.append(np.zeros(3), speed * heading)
        for rows in (active, active[:1], []):
            if (moved := settle(moving, rows)) is not None:
                state = moved
                break
        if not constants_hold(self._mission.dynamics, np.array([state[:3]] * 2), tube.radii[0]):
            return None
        return Case(Belief(time, state, tube, arisen.pending), arisen, mission, history)

    def _settle(
        self, measure: Measure, state: Array, active: list[int], instant: Instant
    ) -> Array | None:
        """Newton's method onto the `active` rows and inside all others; None if it fails."""
        for _ in range(16):
            rest = instant.at_rest(state[:3])[3:]
            velocity = within_limit(state[3:] - rest, (1.0 - 1e-9) * self._region.speed)
            state = np.append(state[:3], rest + velocity)
            values, gradients = measure(state)
            sizes = norms(gradients * self._scale) + 1e-300
            gaps = values / sizes + _DEPTH
            if not gaps.max() < np.inf:
                return None
            if gaps.max() < _DEPTH and (gaps[active] > -_DEPTH).all():
                near = length(state[:3] - instant.target[:3]) <= self._region.distance
                return state if near else None
            rows = np.union1d(active, np.flatnonzero(gaps > 0.0)).astype(int)
            slopes = gradients[rows] * self._scale / sizes[rows, None]
            step = np.linalg.lstsq(slopes, -gaps[rows], rcond=1e-6)[0]
            step[:3] = within_limit(step[:3], 0.5)
            state = state + step * self._scale
        return None

    def _measure(
        self, mission: Mission, instant: Instant, time: int, tube: Tube, state: Array
    ) -> tuple[Array, Array]:
        """`_at_once`, and for passive safety the peak over the drift."""
        (values, gradients), first = _at_once(instant, tube, state), 0
        for constraint in mission.constraints:
            rows = slice(first, first := first + len(constraint.names))
            if constraint.drift_time:
                belief, kept = Belief(time, state, tube), constraint.on_drift_from(time / 1e9)
                self._over_drift(mission.predictor(), kept, belief, values[rows], gradients[rows])
        return values, gradients

    def _over_drift(
        self,
        predictor: Predictor,
        constraint: Constraint,
        belief: Belief,
        values: Array,
        gradients: Array,
    ) -> None:
        """Raise `values` to their peaks on the free drift, and set `gradients` to match."""
        transition, rows = np.eye(6), np.arange(len(values))
        duration = nanoseconds(constraint.drift_time)
        for forecast in predictor.coast(belief, duration, constraint.drift_time / 48.0):
            if (constraint, forecast.start) not in self._drifts:
                self._drifts[constraint, forecast.start] = constraint.place(grid_times(forecast))
            bounds = bound_steps(self._drifts[constraint, forecast.start], forecast)
            steps, transitions = bounds.values.argmax(axis=0), forecast.arc.transitions @ transition
            points = steps + bounds.late[steps, rows].astype(int)
            pulled = (bounds.gradients[steps, rows, None] @ transitions[points])[:, 0]
            higher = bounds.values[steps, rows] > values
            values[higher], gradients[higher] = bounds.values[steps, rows][higher], pulled[higher]
            transition = transitions[-1]

    def _beside_a_zone(
        self, random: np.random.Generator, time: int, radius: float
    ) -> tuple[int, Array]:
        """A time and an offset at a zone: half the time, where a tube just fits past it."""
        zone = self._zones[random.integers(len(self._zones))]
        constraint, row = self._rows[zone]
        barrier, placement = constraint.barrier, self._grid[constraint]
        assert isinstance(barrier, KeepOut)
        size = float(barrier.semi_axes[row].min() + barrier.uncertainty[row])
        centres = placement.anchors.states[:, row % placement.anchors.states.shape[1]].copy()
        centres[:, :3] += barrier.centres[row] @ placement.frame.axes
        offsets = centres - self._target
        index, side = self._times.index(time), unit(random.normal(size=3))
        if random.random() < 0.5:
            gaps = -np.hstack([each.violation(centres) for each in self._grid.values()]) - size
            gaps[:, zone] = np.inf
            gaps[block_norms(offsets)[:, 0] > self._region.distance] = np.inf
            misfit = np.abs(gaps - 2.0 * radius * random.uniform(0.8, 1.1)) / (radius + 0.01 * size)
            misfit += 0.05 * random.random(misfit.shape)
            if np.isfinite(misfit.min()):
                index, other = divmod(int(misfit.argmin()), len(self._rows))
                at = Instant(self._mission, self._times[index])
                towards = at.robust(centres[None, index], [Ball(0.0, 0.0)])[1][0, other, :3]
                side = unit(unit(towards) + 0.3 * random.random() * side)
        return self._times[index], offsets[index, :3] + (size + radius) * side

    @cached_property
    def _grid(self) -> dict[Constraint, Placement]:
        times = np.array([seconds(time) for time in self._times])
        return {constraint: constraint.place(times) for constraint in self._mission.constraints}

    @cached_property
    def _target(self) -> Array:
        return self._mission.target.states(np.array([seconds(time) for time in self._times]))[:, 0]


def _at_once(instant: Instant, tube: Tube, state: Array) -> tuple[Array, Array]:
    """For each row, the larger of the robust h and the robust kappa, and its gradient."""
    (values,), (gradients,) = instant.robust(state[None], [tube])
    (plain,), (slopes,) = instant.robust(state[None], [tube], ahead=False)
    return np.maximum(values, plain), np.where((plain > values)[:, None], slopes, gradients)
