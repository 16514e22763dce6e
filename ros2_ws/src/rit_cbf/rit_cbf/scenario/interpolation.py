"""A path through the rows of an ephemeris, with an estimate of its error.

Between two rows the body falls under gravity, plus the small polynomial acceleration that takes it
from one row to the other. So only what gravity leaves unexplained is interpolated.

Gravity is the scenario's `mu` and `j2`, or the Earth's with or without J2, whichever fits the rows
best. The model's other forces are part of the added acceleration, a polynomial. Rows closer than
0.03 rad are dropped where the others give them back, since their rounding would be noise in the
velocity.

The error is estimated from the kinks in the added acceleration at both ends of a step. With their
sum k and the step h, it is k h²/14 in position and 0.35 k h in velocity, plus the file's last
digit, and the most that smoothing those kinks moves the path. That covers one unmarked impulse at
any time in the step or beside it, also where usable times cut the step short. A state taken from a
row has none.

For a burn in a gap between segments, the rows give only its size dv and its mean time, a after the
gap's start and b before its end. So the error covers a burn of any length there: dv in velocity,
and dv a b/(a + b) in position.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from rit_cbf.model.arrays import Array, Flags, Indices, norms
from rit_cbf.model.collocation import NODES, dense_weights
from rit_cbf.model.dynamics import Gravity

LONGEST_STEP = 0.75
"""In radians of a circular orbit: 11 minutes in low orbit, and 170 in geostationary orbit."""

_POINTS = -np.cos(np.pi * np.arange(NODES) / (NODES - 1))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, NODES - 1))
_SHARES = 0.5 * (_POINTS + 1.0)
_TWICE, _ONCE = dense_weights(_SHARES)[:, :, 1:]
_LINEAR = np.stack((1.0 - _SHARES, _SHARES), axis=1)
# The second derivative of s² (1 - s)³ / 2, and its mirror: each moves one end's acceleration alone.
_ONE_END = (
    1.0 - 9.0 * _LINEAR[:, ::-1] + 18.0 * _LINEAR[:, ::-1] ** 2 - 10.0 * _LINEAR[:, ::-1] ** 3
)
_PER_KINK = np.array([1.0 / 14.0, 0.35])
_PER_BEND = np.array([0.0173, 0.068])
"""The peaks of s² (1 - s)³ / 2 and of its derivative, rounded up."""
_PASSES = 10
_ABRUPT = 3e-4
"""A kink in the acceleration (m/s²) larger than the natural forces make."""
_LIKE_STEPS = 3.0
"""A step says little of one that is over this many times as long: rounding would swamp it."""


def radian(states: Array, mu: float) -> Array:
    """The time (s) in which a circular orbit at the radius of each state turns by a radian."""
    return np.sqrt(norms(states[..., :3]) ** 3 / mu)


class RecordedPath:
    """A body's motion through recorded states. At a burn it gives the state just after.

    Attributes:
        start: the first time covered (s).
        end: the last time covered (s).
        jumps: the times of the burns, at which the state jumps.
        steps: the start and the end (s) of each step between two rows, (N, 2).
        step_errors: the estimated error of position and velocity within each step, (N, 2).
        unexplained: the acceleration beyond gravity at both ends of each step, (N, 2, 3).
    """

    def __init__(
        self,
        times: Array,
        states: Array,
        fields: Sequence[Gravity],
        least_error: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """Take rows in order, a burn's time twice, and use the field that explains them best.

        `least_error` is what is known of the error from elsewhere.
        """
        self._least_error = least_error
        first = np.flatnonzero(np.diff(times) > 0.0)
        self.start, self.end = float(times[0]), float(times[-1])
        self.jumps: tuple[float, ...] = tuple(times[1:][np.diff(times) == 0.0].tolist())
        self.steps = np.stack((times[first], times[first + 1]), axis=1)
        self._from, self._to = states[first], states[first + 1]
        self._spans = np.diff(self.steps)[:, :, None]
        unbent = np.zeros((len(first), 2, 3))
        fits = [(field, self._fit(field, unbent)[1]) for field in fields]
        field, self.unexplained = min(fits, key=lambda fit: float(np.median(norms(fit[1]))))
        bends, kinks = _join(self.unexplained, self._spans[:, 0], np.diff(first) == 1)
        self._nodes = self._fit(field, bends)[0]
        # An unmarked impulse anywhere in a step is the worst case, and these factors cover it.
        # It can also bend the step beside it, where it leaves no kink.
        spans = self._spans[:, 0]
        factors = kinks[:, None] * _PER_KINK + norms(bends).sum(axis=1)[:, None] * _PER_BEND
        self.step_errors: Array = factors * np.hstack((spans**2, spans))

    @property
    def error(self) -> tuple[float, float]:
        """The largest estimated error of position (m) and of velocity (m/s) from t = 0 on."""
        flown = self.step_errors[self.steps[:, 1] > 0.0]
        position, velocity = np.vstack((flown, self._least_error)).max(axis=0)
        return float(position), float(velocity)

    def states(self, times: Array) -> Array:
        """Inertial states (N, 6) at times (N,) from `start` to `end`."""
        step, shares = self._locate(times)
        start, span = self._from[step], self._spans[step, 0]
        twice, once = np.einsum("knj,nji->kni", dense_weights(shares)[:, :, 1:], self._nodes[step])
        moved = span * (shares[:, None] * start[:, 3:] + span * twice)
        return np.asarray(start + np.hstack((moved, span * once)))

    def accelerations(self, times: Array) -> Array:
        """The derivative of the velocity, (N, 3), without the jumps."""
        step, shares = self._locate(times)
        weights = chebyshev.chebvander(2.0 * shares - 1.0, NODES - 1) @ _TO_SERIES
        return np.asarray(np.einsum("nj,nji->ni", weights, self._nodes[step]))

    def step_at(self, times: Array) -> Indices:
        """The step that holds each time."""
        return np.maximum(np.searchsorted(self.steps[:, 0], times, side="right") - 1, 0)

    def _locate(self, times: Array) -> tuple[Indices, Array]:
        times = np.asarray(times, dtype=float)
        if not ((times >= self.start - 1e-6) & (times <= self.end + 1e-6)).all():
            raise ValueError(
                f"the ephemeris covers {self.start:g} to {self.end:g} s, "
                f"not {times.min():g} to {times.max():g} s"
            )
        step = self.step_at(times)
        return step, np.clip((times - self.steps[step, 0]) / self._spans[step, 0, 0], 0.0, 1.0)

    def _fit(self, field: Gravity, bends: Array) -> tuple[Array, Array]:
        """The nodes' accelerations that lead from row to row, and their linear part's ends."""
        span, start, end = self._spans, self._from[:, None], self._to[:, None]
        drift = start[..., :3] + span * _SHARES[:, None] * start[..., 3:]
        gap = (end[..., :3] - start[..., :3] - span * start[..., 3:]) / span**2
        gain = (end[..., 3:] - start[..., 3:]) / span
        gravity = np.zeros_like(drift)
        for _ in range(_PASSES):
            far, fast = gap - _TWICE[-1:] @ gravity, gain - _ONCE[-1:] @ gravity
            ends = np.concatenate((6.0 * far - 2.0 * fast, 4.0 * fast - 6.0 * far), axis=1)
            nodes = gravity + _LINEAR @ ends + _ONE_END @ bends
            gravity = field.acceleration(drift + span**2 * (_TWICE @ nodes))
        return nodes, ends


def _join(ends: Array, spans: Array, touching: Flags) -> tuple[Array, Array]:
    """What makes the acceleration continuous from step to step, and how far it was from that.

    Returns the change at both ends of each step, and the sum of its two kinks.
    """
    earlier, later = spans[:-1], spans[1:]
    ratio = (np.maximum(earlier, later) / np.minimum(earlier, later))[:, 0]
    kink, sizes = norms(ends[1:, 0] - ends[:-1, 1]), norms(ends).sum(axis=1)
    # A burn in one step must not bend a quiet step beside it.
    abrupt = touching & (kink > np.maximum(3.0 * np.minimum(sizes[:-1], sizes[1:]), _ABRUPT))
    joined = np.flatnonzero(touching & (ratio <= _LIKE_STEPS) & ~abrupt)
    slopes = (ends[:, 1] - ends[:, 0]) / spans
    before, after, turn = ends[:-1, 1], ends[1:, 0], slopes[1:] - slopes[:-1]
    # A cubic's acceleration falls short at both ends by span² / 12 times the fourth derivative.
    shared = (later * before + earlier * after + earlier * later * turn / 6.0) / (earlier + later)
    bends, known = np.zeros_like(ends), np.zeros((len(ends), 2), dtype=bool)
    bends[joined, 1], bends[joined + 1, 0] = (shared - before)[joined], (shared - after)[joined]
    known[joined, 1] = known[joined + 1, 0] = True
    bends = np.where(known[..., None], bends, bends[:, ::-1])

    # An end with no neighbour is compared with what the step beyond the other end foretells: it is
    # off by the kink at that other end, and by the change since.
    kinks = norms(ends)
    change = norms(slopes) * spans[:, 0]
    kinks[joined, 0] = (kink + np.minimum(change[:-1], norms(turn) * earlier[:, 0]))[joined]
    kinks[joined + 1, 1] = (kink + np.minimum(change[1:], norms(turn) * later[:, 0]))[joined]
    kinks[joined, 1] = kinks[joined + 1, 0] = kink[joined]
    for step in np.flatnonzero(abrupt):
        kinks[(step, 1) if sizes[step] > sizes[step + 1] else (step + 1, 0)] = kink[step]
    return bends, kinks.sum(axis=1)
