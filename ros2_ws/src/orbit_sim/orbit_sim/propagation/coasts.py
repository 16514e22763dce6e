"""Many free drifts of the chaser at once, under the model or under the real forces."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from orbit_sim.forces.perturbations import Perturbing
from orbit_sim.propagation.motion import SUBSTEP_ANGLE, Motion
from orbit_sim.propagation.paths import FlownPath, Grid, cubic
from rit_cbf.model.arrays import Array, norms
from rit_cbf.model.timers import nanoseconds

Drifts = Callable[[Array], Array]
"""The inertial states (T, N, 6) of N drifts at T times (s)."""

_NEAR = 3e-4
"""Of the orbit's radius: within this, 2 km in low orbit, the real forces are nearly linear."""


class Coast(Protocol):
    """Free motion."""

    def __call__(self, times: Array, states: Array, end: float) -> tuple[Drifts, int]:
        """Drifts through `states` (N, 6) at the increasing `times`, all from the first to `end`.

        Also how many of them, from the first on, are accurate: at least three.
        """


class ModelCoast:
    """By the scenario's dynamics."""

    def __init__(self, motion: Motion) -> None:
        self._motion = motion

    def __call__(self, times: Array, states: Array, end: float) -> tuple[Drifts, int]:
        """Each is first wound back to the first time."""
        rewound = self._solve(states, times[0] - times)(np.ones(1))[0]
        length = end - times[0]
        paths = self._solve(rewound, np.full(len(times), length))
        return (lambda at: paths((at - times[0]) / length)), len(times)

    def _solve(self, states: Array, spans: Array) -> Drifts:
        """The states at fractions of each state's own span of time."""
        from scipy.integrate import solve_ivp  # Slow to import, and most scenarios never drift.

        def slope(_: float, flat: Array) -> Array:
            current = flat.reshape(-1, 6)
            rates = np.concatenate((current[:, 3:], self._motion.accelerations(current)), axis=1)
            return (spans[:, None] * rates).ravel()

        if not np.isfinite(states).all():
            return lambda fractions: np.full((len(fractions), *states.shape), math.nan)
        solution = solve_ivp(
            slope, (0.0, 1.0), states.ravel(), "DOP853", dense_output=True, rtol=1e-13, atol=1e-10
        )

        def at(fractions: Array) -> Array:
            paths = np.full((len(fractions), *states.shape), math.nan)
            # A drift into the centre of attraction ends early. The rest stays NaN, which is unsafe.
            reached = solution.success | (fractions < solution.t[-1])
            if solution.sol is not None and reached.any():
                paths[reached] = solution.sol(fractions[reached]).T.reshape(-1, *states.shape)
            return paths

        return at


class RealCoast:
    """Under the plant's forces too.

    One drift, the guide, is flown as the chaser is. The others are offsets from it, which feel the
    model's field in full and the real forces to first order. A new guide starts when they part.
    """

    def __init__(self, motion: Motion, forces: Perturbing, period: int) -> None:
        self._motion, self._forces, self._period = motion, forces, period
        self._stride = max(int(min(0.04, 1.5 / max(forces.degree, 1)) / SUBSTEP_ANGLE), 1)
        self._guide: FlownPath | None = None
        self._gradients: dict[float, Array] = {}

    def __call__(self, times: Array, states: Array, end: float) -> tuple[Drifts, int]:
        """Calls must come in the order of their first times."""
        if self._guide is not None:
            self._guide.forget(times[0])
            drifts, near = self._about(self._guide, times, states, end)
            if near >= 3:
                return drifts, near
        start = nanoseconds(times[0]), states[0].tolist()
        self._guide = FlownPath(self._motion, self._forces.at_midpoint, start, Grid(self._period))
        self._gradients = {}
        drifts, near = self._about(self._guide, times, states, end)
        return drifts, max(near, 3)

    def _about(
        self, guide: FlownPath, times: Array, states: Array, end: float
    ) -> tuple[Drifts, int]:
        grid = guide.grid(times[0], end, self._stride)
        nodes = guide.states(grid)
        known = self._gradients
        self._gradients = {
            time: known[time] if time in known else self._forces.gradient(time, state)
            for time, state in zip(grid.tolist(), nodes.tolist(), strict=True)
        }
        gradients = np.array(list(self._gradients.values()))

        def march(schedule: Array, offsets: Array) -> tuple[Array, Array]:
            """Runge-Kutta steps; every other row of `schedule` is the middle of one."""
            centres = guide.states(schedule.ravel())
            pulls = self._motion.accelerations(centres).reshape(*schedule.shape, 3)
            centres = centres.reshape(*schedule.shape, 6)
            place = np.interp(schedule, grid, np.arange(len(grid)))
            index = np.minimum(place.astype(int), len(grid) - 2)
            share = (place - index)[..., None, None]
            linear = (1.0 - share) * gradients[index] + share * gradients[index + 1]

            def slope(row: int, offset: Array) -> Array:
                pull = self._motion.accelerations(centres[row] + offset) - pulls[row]
                return np.hstack((offset[:, 3:], pull + (offset[:, None] @ linear[row])[:, 0]))

            path, slopes = [offsets], [slope(0, offsets)]
            for row in range(0, len(schedule) - 1, 2):
                span = (schedule[row + 2] - schedule[row])[:, None]
                second = slope(row + 1, path[-1] + 0.5 * span * slopes[-1])
                third = slope(row + 1, path[-1] + 0.5 * span * second)
                fourth = slope(row + 2, path[-1] + span * third)
                path.append(path[-1] + span / 6.0 * (slopes[-1] + 2.0 * (second + third) + fourth))
                slopes.append(slope(row + 2, path[-1]))
            return np.array(path), np.array(slopes)

        back = np.linspace(times, times[0], 2 * int(np.searchsorted(grid, times[-1])) + 3)
        onward = np.interp(np.arange(2 * len(grid) - 1) / 2.0, np.arange(len(grid)), grid)
        path, slopes = march(onward[:, None], march(back, states - guide.states(times))[0][-1])

        def drifts(at: Array) -> Array:
            index = np.clip(np.searchsorted(grid, at, "right") - 1, 0, len(grid) - 2)
            span = np.diff(grid)[index, None, None]
            share = (at - grid[index])[:, None, None] / span
            ends = path[index], path[index + 1], span * slopes[index], span * slopes[index + 1]
            return guide.states(at)[:, None] + cubic(*ends, share)

        near = (norms(path[..., :3]) <= _NEAR * norms(nodes[:, None, :3])).all(axis=0)
        return drifts, len(times) if near.all() else int(near.argmin())
