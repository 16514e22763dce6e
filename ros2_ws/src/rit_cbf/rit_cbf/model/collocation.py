"""An integrator whose error has a derived bound: Picard iteration on Chebyshev nodes.

The acceleration over a segment is a polynomial through its values at the nodes, and velocity and
position are its integrals. docs/safety.md derives `defect`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from rit_cbf.model.arrays import Array, largest
from rit_cbf.model.dynamics import Dynamics, model_of, velocity_lipschitz
from rit_cbf.model.forces.force import HIGHEST_DERIVATIVE, Field, Force, TimedForce, composed

NODES = HIGHEST_DERIVATIVE
ROUNDING = 8.0 * float(np.finfo(float).eps)
"""The relative allowance for rounding in one stored state."""

TOLERANCE = 64.0 * ROUNDING
"""The relative residual at which an iteration ends."""

_LEBESGUE = 1.0 + 2.0 / math.pi * math.log(NODES)
_MAX_ITERATIONS = 24
_POINTS = -np.cos(np.pi * np.arange(NODES) / (NODES - 1))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, NODES - 1))
_ONCE = chebyshev.chebint(_TO_SERIES, 1, lbnd=-1, scl=0.5)
_TWICE = chebyshev.chebint(_TO_SERIES, 2, lbnd=-1, scl=0.5)
_ORDERS = np.arange(NODES + 2.0)


def dense_weights(fractions: Array) -> Array:
    """Weights (2, N, NODES + 1) for position and velocity at fractions of a segment."""
    angles = np.arccos(np.clip(2.0 * fractions - 1.0, -1.0, 1.0))
    basis = np.cos(angles[:, None] * _ORDERS)
    weights = np.zeros((2, len(fractions), NODES + 1))
    weights[0, :, 0] = fractions
    weights[0, :, 1:], weights[1, :, 1:] = basis @ _TWICE, basis[:, :-1] @ _ONCE
    weights[:, fractions == 0.0] = 0.0
    return weights


@lru_cache(maxsize=256)
def uniform_weights(steps: int) -> Array:
    """`dense_weights` at the end of each of `steps` equal steps."""
    return dense_weights(np.arange(1.0, steps + 1.0) / steps)


_NODE_WEIGHTS = dense_weights(0.5 * (_POINTS + 1.0))
_NODE_TIMES = _NODE_WEIGHTS[0, :, :1].copy()
_AT_REST = np.zeros((NODES, 1))
_NODE_TWICE, _NODE_ONCE = _NODE_WEIGHTS[0, :, 1:].copy(), _NODE_WEIGHTS[1, :, 1:].copy()


@dataclass(frozen=True, eq=False)
class Segment:
    """The motion of some bodies over `span` seconds.

    `terms` holds the start velocities, then `span` times the accelerations at the nodes.
    `residual` bounds how far those accelerations are from the dynamics at the nodes.
    """

    start: Array
    terms: Array
    span: float
    residual: float

    def evaluate(self, weights: Array) -> Array:
        """States (N, bodies, 6) for the given `dense_weights`."""
        change = (weights @ self.terms).reshape(2, weights.shape[1], -1, 3)
        states: Array = np.concatenate((self.span * change[0], change[1]), axis=-1) + self.start
        return states

    def end(self) -> Array:
        """States (bodies, 6) at the end."""
        state: Array = self.evaluate(uniform_weights(1))[0]
        return state


def evaluate_runs(segments: list[Segment], edges: list[int], weights: Array) -> Array:
    """`evaluate` of each segment for the weights between two `edges`, as one array."""
    if len(segments) == 1:
        return segments[0].evaluate(weights)
    runs = zip(segments, edges, edges[1:], strict=False)
    parts = [weights[:, first:last] @ each.terms for each, first, last in runs]
    change = np.concatenate(parts, axis=1).reshape(2, edges[-1], -1, 3)
    owners = np.repeat(np.arange(len(segments)), np.diff(edges))
    spans = np.array([each.span for each in segments])[owners, None, None]
    starts = np.array([each.start for each in segments])[owners]
    states: Array = np.concatenate((spans * change[0], change[1]), axis=-1) + starts
    return states


def longest_segment(dynamics: Dynamics) -> float:
    """The span (s) over which the iteration contracts quickly."""
    gradient = (*dynamics.region_bounds, 0.0)[1]
    rate = math.sqrt(gradient) + 2.0 * velocity_lipschitz(dynamics)
    return 0.32 / rate if rate else math.inf


def _least_residual(dynamics: Dynamics) -> float:
    """One at which an iteration ends too, since rounding may let it get no further."""
    return ROUNDING * model_of(dynamics).noise


def _field_on_nodes(dynamics: Dynamics, times: Array | float | None, spans: Array | float) -> Field:
    """The field (NODES x bodies, 3) at positions (NODES, 3 x bodies), in segments from `times`."""
    model = model_of(dynamics)
    if times is None or not model.timed:
        constant = model.at(None)
        return lambda positions: constant(positions.reshape(-1, 3))
    field = model.at(times + _NODE_TIMES * spans)
    return lambda positions: field(positions.reshape(NODES, -1, 3)).reshape(-1, 3)


def solve(
    dynamics: Dynamics,
    start: Array,
    thrust: Array | None,
    span: float,
    time: Array | float | None = None,
) -> Segment:
    """Integrate states (bodies, 6) for `span` seconds under a constant inertial acceleration.

    Forces with time in them need the `time` (s) of the start: one for all bodies, or one for each.
    """
    pull = _field_on_nodes(dynamics, time, span)
    velocity = start[:, 3:].reshape(1, -1)
    drift = start[:, :3].reshape(1, -1) + (span * _NODE_TIMES) * velocity
    twice, damping = span * span * _NODE_TWICE, dynamics.damping

    def field(positions: Array, guess: Array | None) -> Array:
        values = pull(positions)
        if damping is not None:
            change = _AT_REST if guess is None else span * _NODE_ONCE.dot(guess)
            values = values + (velocity + change).reshape(-1, 3).dot(damping.T)
        return (values if thrust is None else values + thrust).reshape(NODES, -1)

    current = field(drift, None)
    tolerance = max(TOLERANCE * largest(np.abs(current)), _least_residual(dynamics))
    gradient = (*dynamics.region_bounds, 0.0)[1] * span * span
    # Pass k gains about (l span²)^k / (2k)!, so the first passes need no test.
    expected, passes = 1.0, 0
    while True:
        passes += 1
        expected *= gradient / (2 * passes * (2 * passes - 1))
        following = field(drift + twice.dot(current), current)
        if expected < 1e-12 or passes >= _MAX_ITERATIONS:
            residual = largest(np.abs(following - current))
            if residual <= tolerance or passes >= _MAX_ITERATIONS:
                terms = np.concatenate((velocity, span * current))
                return Segment(start, terms, span, math.sqrt(3.0) * residual)
        current = following


def solve_each(
    dynamics: Dynamics,
    starts: Array,
    thrusts: Array,
    spans: Array,
    steps: int,
    times: Array | None = None,
) -> tuple[Array, float]:
    """States (steps + 1, N, 6) from each of `starts`, over its own span, and the residual.

    Forces with time in them need the `times` (s) of the starts.
    """
    pull = _field_on_nodes(dynamics, times, spans)
    span, velocity = np.repeat(spans, 3), starts[:, 3:].reshape(1, -1)
    drift = starts[:, :3].reshape(1, -1) + _NODE_TIMES * (span * velocity)
    current, residual, floor = np.zeros_like(drift), math.inf, _least_residual(dynamics)
    for _ in range(_MAX_ITERATIONS):
        positions = drift + span * span * (_NODE_TWICE @ current)
        following = pull(positions).reshape(NODES, -1)
        following = following + thrusts.reshape(1, -1)
        if dynamics.damping is not None:
            rates = velocity + span * (_NODE_ONCE @ current)
            following += (rates.reshape(-1, 3) @ dynamics.damping.T).reshape(NODES, -1)
        residual = float(np.abs(following - current).max())
        if not residual > max(TOLERANCE * float(np.abs(following).max()), floor):
            break
        current = following
    else:
        residual = math.inf
    change = uniform_weights(steps) @ np.concatenate((velocity, span * current))
    states = np.empty((steps + 1, *starts.shape))
    states[0] = starts
    states[1:, :, :3] = starts[:, :3] + (span * change[0]).reshape(steps, -1, 3)
    states[1:, :, 3:] = starts[:, 3:] + change[1].reshape(steps, -1, 3)
    return states, math.sqrt(3.0) * residual


def defect(
    bounds: tuple[float, ...],
    damping: float,
    speed: float,
    thrust: float,
    span: float,
    residual: float,
    tides: Force | None = None,
) -> float:
    """Bound |r'' - f(r, r') - u| along a segment whose speed stays under `speed`.

    `tides` is the model, or that part of it which depends on time.
    """
    gradient = (*bounds, 0.0)[1]
    feedback = 0.5 * gradient * span * span + damping * span
    if not (_LEBESGUE * feedback < 1.0 and math.isfinite(speed + bounds[0] + residual)):
        return math.inf
    coefficient = _taylor_coefficient(
        bounds,
        damping,
        _round_up(speed),
        _round_up(bounds[0] + thrust),
        tides.timed if tides else (),
    )
    interpolation = 4.0 * coefficient * (0.25 * span) ** NODES
    return (_LEBESGUE * residual + interpolation) * (1.0 + feedback) / (1.0 - _LEBESGUE * feedback)


def any_defect(
    dynamics: Dynamics, speed: float, thrust: float, residual: float = 0.0, span: float = 1e9
) -> float:
    """The same for every segment of at most this `span` whose iteration has ended."""
    bounds, damping = dynamics.region_bounds, velocity_lipschitz(dynamics)
    if not math.isfinite(speed + residual + thrust):
        return math.inf
    residual = max(residual, math.sqrt(3.0) * TOLERANCE * (bounds[0] + damping * speed + thrust))
    residual = max(residual, math.sqrt(3.0) * _least_residual(dynamics))
    span = min(longest_segment(dynamics), span)
    return defect(bounds, damping, speed, thrust, span, residual, model_of(dynamics))


def _round_up(value: float) -> float:
    """The next of a few values in each octave, so that the cache below is hit."""
    mantissa, exponent = math.frexp(value)
    return math.ldexp((math.floor(16.0 * mantissa) + 1.0) / 16.0, exponent) if value else 0.0


@lru_cache(maxsize=512)
def _taylor_coefficient(
    bounds: tuple[float, ...],
    damping: float,
    speed: float,
    acceleration: float,
    timed: tuple[TimedForce, ...],
) -> float:
    """Bound the NODES-th Taylor coefficient of r'' by a scalar series that majorises r."""
    series = np.zeros(NODES + 3)
    series[1], series[2] = speed, 0.5 * (acceleration + damping * speed)
    for order in range(1, NODES + 1):
        motion = series[: order + 1]
        coefficient = composed(bounds[1:], motion, damping * (order + 1) * series[order + 1])
        coefficient += sum(each.taylor_coefficient(motion) for each in timed)
        series[order + 2] = coefficient / ((order + 1) * (order + 2))
    return coefficient
