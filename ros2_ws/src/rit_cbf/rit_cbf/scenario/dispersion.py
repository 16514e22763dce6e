"""Where a body can be, if its state at one time lies within an ellipsoid.

This is the proof of Lemma S23 of docs/safety.md, under its assumption P7. The error is a shift in
time along the modelled path, and a rest across that.

Let r(s), v and a be the modelled path, and f = (v, a). The body crosses the plane normal to v at
the place r(s) at the time s - delta, where delta = delta_0 + eps(s). Its state there is the
modelled one plus Y = (eta, zeta), with eta normal to v. The constants are taken within 1 % of the
least radius from the path: g bounds |a|, c = |C|, and u is the least speed. With nu =
max(sqrt(L_1), g/u), a state has the size m = |(eta, zeta/nu)|. That must stay under m_max, the
lesser of that 1 % and u/(20 nu). D bounds |delta|, and the places reach D beyond the window.

Then E = Y + eps f obeys the linearised motion A from E(t_0) = xi, with a forcing of size at most N:

    |eps'| <= kappa = sqrt(2) nu m / (u - nu m),     |eta'| <= (1 + kappa) nu m
    N = kappa (nu + c) m + (1 + kappa) L_2 m² / (2 nu) + 6 P_t D / nu

For by the place, the body's state changes at 1 - eps' times its rate. So eta' = zeta - eps' (v +
zeta). The derivative of v . eta = 0 is eps' v . (v + zeta) = a . eta + v . zeta, which gives kappa.
Along v, eta' is -a . eta/|v|, and across it 1 - eps' times zeta. Since f' = A f plus the tides'
change with time, E' - A E has the position part -eps' zeta. Its velocity part is -eps' (G eta + C
zeta), plus 1 - eps' times Taylor's remainder of at most L_2 |eta|²/2, plus at most 3 P_t |eps| from
the tides, and |eps| <= 2 D.

So delta and eta are linear maps of w, but for the effect Z of that forcing. The places are cut into
steps of length h, outwards from t_0, and Phi is the transition matrix.

1. In a step, m is at most exp(Gamma h) times its value at the start plus 6 h P_t D/nu. For Y' is A
   Y - eps' f plus the forcing, the size of f is at most sqrt(2) |v|, and |v eps'| <= u kappa. So
   Gamma = nu + c + (sqrt(2) u kappa + N)/m_max, with kappa and N at m_max and no tides.
2. The forcing of step j, moved to its start, is at most q_j = h exp((nu + c) h) N, since the norm
   of A is at most nu + c.
3. By Cauchy-Schwarz, Z at a later node lies in the ellipsoid of (sum q_j) Phi (sum q_j inv(Phi_j)
   inv(Phi_j)^T) Phi^T. Its part along f is a shift of at most z, and the rest has a size of at most
   y.
4. In the step from there, Z is at most y+ = q + exp((nu + c) h) (y + h z P_t/nu) in eta, and z +
   y+/u in delta. For the motion carries f into itself, but for the tides.

The size at a node is that of the linear map plus y. D is raised until every step's |delta| is
within it. Within the time H of a place, delta and eta differ from that place's linear maps by at
most these bounds plus H times the two rates. The recursion stops if m passes m_max, or y outgrows
the linear size.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.model.anchors import AnchorSamples, Ephemeris
from rit_cbf.model.arrays import Array, cross, dot, norms, unit
from rit_cbf.model.dynamics import Gravity, free_acceleration, velocity_lipschitz
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.spread import close_times, free_paths

_NUDGES = np.diag([1.0, 1.0, 1.0, 1e-3, 1e-3, 1e-3])
_TURN, _FEWEST = 0.03, 100
"""A step of the recursion lasts at most this angle (rad) of orbit, and this share of its span."""
_NEAR = 0.01
"""The constants hold within this share of the orbit's least radius."""
_TRIES = 6


class Split(NamedTuple):
    """The error near N places of the path, for w in the unit ball of six dimensions.

    Attributes:
        shift: (N, 6); the body is there `shift @ w` seconds early, give or take `shift_error`.
        rest: (N, 3, 6); it passes at the offset `rest @ w`, give or take `rest_error` (m).
    """

    shift: Array
    rest: Array
    shift_error: Array
    rest_error: Array


class Dispersion:
    """The bodies that start within the ellipsoid `shape` (6, 6) about `state`, at `time` (s).

    Attributes:
        longest: no shift in time is longer (s), all through the `window`.
        exact: the times for which the bounds hold the model's own motion. At the others they hold
            the linearised one.
    """

    def __init__(
        self, state: Array, shape: Array, gravity: Gravity, time: float, window: tuple[float, float]
    ) -> None:
        self.state, self.gravity, self.time = state, gravity, time
        self._path = free_paths(state[None], gravity, time)
        self._nudged = free_paths(np.vstack((state + _NUDGES, state - _NUDGES)), gravity, time)
        scales = np.sqrt(np.where(np.diag(shape) > 0.0, np.diag(shape), 1.0))
        squares, axes = np.linalg.eigh(shape / np.outer(scales, scales))
        root = scales[:, None] * axes * np.sqrt(np.maximum(squares, 0.0))
        self._shift = state[3:] @ root[:3] / (state[3:] @ state[3:])
        self._rest = root - np.outer(self._rates(state, np.array(time)), self._shift)
        # The shifts decide how much of the path counts, and that decides how long they get.
        self.longest = 1.25 * float(np.linalg.norm(self._shift))
        for _ in range(_TRIES):
            ends = window[0] - self.longest, window[1] + self.longest
            if (found := self._tabulate(*ends)) <= self.longest:
                return
            self.longest = 1.25 * found
        raise ScenarioError(
            "its covariance grows too fast to be followed along the orbit; give the zone a shorter "
            "window, or make it a keep_out_sphere whose orbit is `isotropic`"
        )

    def states(self, times: Array) -> Array:
        """The modelled states at times of any shape."""
        return _states(self._path, times)[..., 0, :]

    def accelerations(self, times: Array) -> Array:
        """The modelled ones."""
        return free_acceleration(self.gravity, self.states(times), times)

    def axes(self, times: Array) -> Array:
        """Those of the modelled orbit frame, as rows."""
        states = self.states(times)
        radial, normal = unit(states[..., :3]), unit(cross(states[..., :3], states[..., 3:]))
        return np.stack((radial, cross(normal, radial), normal), axis=-2)

    def motion(self, start: float, end: float) -> AnchorSamples:
        """The modelled path, with bounds that hold between its samples."""
        return self._motion(start, end)[0]

    def split(self, times: Array, within: Array | float = 0.0) -> Split:
        """The error at every place that is `within` so many seconds of each of these."""
        times = times.clip(self._nodes[0], self._nodes[-1])
        timing, across = self._linear(times)
        steps = (self._nodes[1:-1].searchsorted(times + way * within) for way in (-1.0, 1.0))
        shift, rest, shift_rate, rest_rate = np.maximum(*(self._table[i] for i in steps)).T
        return Split(
            self._shift + timing @ self._rest,
            across[:, :3] @ self._rest,
            shift + shift_rate * within,
            rest + rest_rate * within,
        )

    def _rates(self, states: Array, times: Array) -> Array:
        return np.append(states[..., 3:], free_acceleration(self.gravity, states, times), axis=-1)

    def _flow(self, times: Array) -> Array:
        """The state transition matrix from `time`, (N, 6, 6)."""
        above, below = np.split(_states(self._nudged, times), 2, axis=1)
        return np.asarray((above - below).transpose(0, 2, 1) / (2.0 * np.diag(_NUDGES)))

    def _linear(self, times: Array) -> tuple[Array, Array]:
        """What an error at `time` becomes: a shift (N, 6), and the rest of the state (N, 6, 6)."""
        flow, rates = self._flow(times), self._rates(self.states(times), times)
        velocity = rates[:, :3]
        timing = ((velocity / dot(velocity, velocity)[:, None])[:, None] @ flow[:, :3])[:, 0]
        return timing, flow - rates[..., None] * timing[:, None]

    def _motion(self, start: float, end: float) -> tuple[AnchorSamples, "_Constants"]:
        count = 4 * len(close_times(self.state, self.gravity, start, end))
        path = self._path.sample(np.linspace(start, end, count))
        points, speeds = path.states[:, 0, :3], norms(path.states[:, 0, 3:])
        near, sag = _NEAR * float(norms(points).min()), path.acceleration * path.step**2 / 8.0
        field, gradient, bend = self.gravity.local_bounds(points, near + sag, 2)
        drag, tide = velocity_lipschitz(self.gravity), self.gravity.time_bounds[1]
        pull = field + drag * path.speed
        slowest = float(speeds.min()) - 0.5 * path.step * pull
        if not (path.in_region and slowest > 0.0):
            raise ScenarioError("its orbit leaves the region of the model; shorten the window")
        rate = max(math.sqrt(gradient), pull / slowest)
        constants = _Constants(rate, drag, bend, tide, slowest, min(near, 0.05 * slowest / rate))
        jerk = gradient * path.speed + drag * pull + tide
        return replace(path, acceleration=pull, jerk=jerk), constants

    def _tabulate(self, start: float, end: float) -> float:
        """Bound each step between these times, and return the longest shift that this allows."""
        constants = self._motion(start, end)[1]
        (early, before, first, least), (late, after, last, most) = (
            self._outwards(each, constants) for each in (start, end)
        )
        self._nodes, self._table = np.append(early[:0:-1], late), np.vstack((before[::-1], after))
        self.exact = (
            -math.inf if first is None else first + self.longest,
            math.inf if last is None else last - self.longest,
        )
        return max(least, most)

    def _outwards(
        self, end: float, known: "_Constants"
    ) -> tuple[Array, Array, float | None, float]:
        """From `time` to `end`: the nodes, a row for each step, where the remainder's bound ends,
        and the longest shift.
        """
        rate, span = known.rate, abs(end - self.time)
        nodes = np.linspace(self.time, end, max(int(span * rate / _TURN), _FEWEST) + 1)
        step, scale = span / (len(nodes) - 1), np.repeat([1.0, 1.0 / rate], 3)
        timing, across = self._linear(nodes[:-1])
        across = scale[:, None] * across
        linear = np.linalg.norm(across @ self._rest, 2, axis=(1, 2))
        back = np.linalg.inv(scale[:, None] * self._flow(nodes[:-1]))
        # Three times P_t, for a shift that has changed by at most twice the longest.
        tidal = 6.0 * known.tide * self.longest / rate
        growth, spread = (math.exp(each * step) for each in (known.growth, rate + known.drag))
        sizes, errors = (linear + step * tidal) * growth, np.zeros((len(linear), 2))
        total, gramian, until = 0.0, np.zeros((6, 6)), None
        for i, largest in enumerate(np.maximum.accumulate(sizes)):
            shift = math.sqrt(max(total * timing[i] @ gramian @ timing[i], 0.0))
            rest = math.sqrt(max(total * np.vdot(across[i] @ gramian, across[i]), 0.0))
            if rest > largest or (size := sizes[i] + rest * growth) > known.near:
                until = nodes.item(i)
                break
            push = step * spread * (known.forcing(size) + tidal)
            rest = push + spread * (rest + step * shift * known.tide / rate)
            sizes[i], errors[i] = size, (shift + rest / known.slowest, rest)
            total, gramian = total + push, gramian + push * back[i] @ back[i].T
        drifts = np.array([known.drift(size) for size in sizes])
        table = np.column_stack((errors, drifts, (1.0 + drifts) * rate * sizes))
        shifts = np.linalg.norm(self._shift + timing @ self._rest, axis=1)
        longest = float((shifts + errors[:, 0] + step * drifts).max())
        return nodes, np.maximum.accumulate(table), until, longest


class _Constants(NamedTuple):
    """Along a path: nu, |C|, L_2, P_t, the least speed, and the size up to which they hold."""

    rate: float
    drag: float
    bend: float
    tide: float
    slowest: float
    near: float

    def drift(self, size: float) -> float:
        """How fast the shift in time can change, for a rest of this size."""
        return math.sqrt(2.0) * self.rate * size / (self.slowest - self.rate * min(size, self.near))

    def forcing(self, size: float) -> float:
        """What the linearised motion leaves out of the rest's rate, but for the tides."""
        drift = self.drift(size)
        bent = (1.0 + drift) * self.bend * size / (2.0 * self.rate)
        return size * (drift * (self.rate + self.drag) + bent)

    @property
    def growth(self) -> float:
        """The rate at which a size can grow."""
        shifting = math.sqrt(2.0) * self.slowest * self.drift(self.near)
        return self.rate + self.drag + (shifting + self.forcing(self.near)) / self.near


def _states(paths: Ephemeris, times: Array) -> Array:
    """An ephemeris is quick only for times that are in order."""
    ordered, places = np.unique(times, return_inverse=True)
    return np.asarray(paths.states(ordered)[places.reshape(times.shape)])
