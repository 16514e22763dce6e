"""The robust barrier over an arc: psi_h plus the tube's share, for every instant of every step."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.model.arrays import Array, Flags, block_norms, dot
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.prediction import Belief, Forecast

_START, _END = slice(None, -1), slice(1, None)


@dataclass(frozen=True, eq=False)
class StepBounds:
    """Upper bounds (steps, rows) on h over each step, for every state in the tube.

    `gradients` (steps, rows, 6), by the inertial state, and `late`, whether the step's end rather
    than its start set the bound, are for the solver.
    """

    values: Array
    gradients: Array
    late: Flags


def grid_times(forecast: Forecast) -> Array:
    """The forecast's grid, in seconds of mission time."""
    return seconds(forecast.start) + forecast.arc.step * np.arange(forecast.arc.steps + 1.0)


def bound_steps(placement: Placement, forecast: Forecast) -> StepBounds:
    """Bound a constraint, placed on the forecast's grid, over the whole forecast.

    A true path stays within a sag of its own chord over a step. An affine bound on h around that
    chord is largest at one of its ends, where the tube holds the truth.
    """
    constraint, tubes = placement.constraint, forecast.tubes
    offsets = forecast.arc.states[:, None, :] - placement.anchors.states
    relative = placement.rotate(offsets)
    half = 0.5 * (relative[_END] - relative[_START])
    sag, spread = _sag(placement, forecast, offsets)
    gain = placement.frame.gains[0] if placement.frame else 1.0
    blur = gain * (np.array(forecast.arc.rounding) + placement.anchors.resolution)
    value, gradient, remainder = constraint.barrier.majorant(
        relative[_START] + half, block_norms(half) + sag + (spread + blur), constraint.lookahead
    )
    gradient = np.broadcast_to(gradient, (*value.shape, 6))
    change, sizes = dot(gradient, half), block_norms(gradient)
    value = value + remainder + sizes @ blur
    if constraint.windowed:
        times = placement.times[:, None]
        value = value + constraint.relief(times[_START], times[_END], constraint.lookahead)

    ends = []
    for span in (_START, _END):
        inertial = placement.inertial(gradient, span)
        lengths = sizes if placement.frame is None else block_norms(inertial)
        ends.append((span, inertial, dot(lengths, tubes.envelope[span, None])))
    # The shape of the tube is worth its cost only for rows that come near.
    reach = ends[1][2]
    near = np.flatnonzero((value + np.abs(change) + 2.0 * reach > 0.0).any(axis=0))
    if len(near) and tubes.at(0).shaped:
        for span, inertial, support in ends:
            support[:, near] = tubes.support(inertial[:, near], span)

    first, last = ends[0][2] - change, ends[1][2] + change
    bulge = dot(sizes, sag)
    # The top of the parabola that rises `bulge` above the middle of the chord.
    level = np.maximum(4.0 * bulge - np.abs(last - first), 0.0)
    values = value + np.maximum(first, last) + level * level / (16.0 * bulge + 1e-300)
    if not (forecast.arc.in_region and placement.anchors.in_region):
        values = np.maximum(values, _OUTSIDE)
    return StepBounds(np.where(np.isnan(values), np.inf, values), ends[1][1], last > first)


_OUTSIDE = 1e-9
"""What a bound is raised to where the constants behind it may not hold."""


def _sag(placement: Placement, forecast: Forecast, offsets: Array) -> tuple[Array, Array]:
    """How far a true path strays from its chord, and the radii, in the constraint's frame."""
    arc, anchors, envelope = forecast.arc, placement.anchors, forecast.tubes.envelope
    step = arc.step
    sizes = block_norms(offsets) + envelope[:, None]
    sizes = np.maximum(sizes[_START], sizes[_END])
    distance, speed = sizes[..., 0], sizes[..., 1]
    pull, base = (DETOUR * arc.lipschitz, 0.0) if anchors.free else (0.0, arc.bounds[0])
    room = max(1.0 - pull * step * step / 8.0 - arc.damping * step / 2.0, 1e-300)
    bend = (pull * distance + arc.damping * speed + (base + arc.thrust + arc.forcing)) / room
    spread = np.maximum(envelope[_START], envelope[_END])[:, None]
    if placement.frame is not None:
        gain, turn, swerve = placement.frame.gains
        bend = (
            (gain + turn * step + swerve * step * step / 8.0) * bend
            + 2.0 * turn * speed
            + swerve * distance
        )
        spread = spread @ np.array([[gain, turn], [0.0, gain]])
    return bend[..., None] * np.array([step * step / 8.0, step / 2.0]), spread


def bound_instant(constraint: Constraint, belief: Belief, lookahead: float) -> Array:
    """The robust barrier (rows,) at one instant; with no lookahead, the robust kappa."""
    time = np.array([seconds(belief.time)])
    placement = constraint.place(time)
    gain, turn, _ = placement.frame.gains if placement.frame else (1.0, 0.0, 0.0)
    position, velocity = belief.tube.radii
    relative = placement.relative(belief.state[None])
    radii = np.array([gain * position, gain * velocity + turn * position])
    value, gradient, remainder = constraint.barrier.majorant(
        relative, np.broadcast_to(radii, (*relative.shape[:-1], 2)), lookahead
    )
    directions = placement.inertial(np.broadcast_to(gradient, (*value.shape, 6)))[0]
    bound: Array = (value + remainder)[0] + belief.tube.support(directions)
    if constraint.windowed:
        bound = bound + constraint.relief(time, time, lookahead)
    return np.where(np.isnan(bound), np.inf, bound)
