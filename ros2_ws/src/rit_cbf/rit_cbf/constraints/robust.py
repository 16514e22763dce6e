"""The robust barrier over an arc: psi_h plus the tube's share, for every instant of every step."""

from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.constraints.placement_error import PlacementErrorSamples
from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, Flags, block_norms, dot
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.offsets import between_samples
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.arc import Arc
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

    def but_where(self, chosen: Flags, other: "StepBounds") -> "StepBounds":
        """These bounds, with the `chosen` ones taken from `other`."""
        return StepBounds(
            np.where(chosen, other.values, self.values),
            np.where(chosen[..., None], other.gradients, self.gradients),
            np.where(chosen, other.late, self.late),
        )


def grid_times(forecast: Forecast) -> Array:
    """The forecast's grid, in seconds of mission time."""
    return seconds(forecast.start) + forecast.arc.step * np.arange(forecast.arc.steps + 1.0)


def bound_steps(placement: Placement, forecast: Forecast) -> StepBounds:
    """Bound a constraint, placed on the forecast's grid, over the whole forecast.

    Where a body's place is uncertain, h does not keep kappa <= 0, so the bound is on both.
    """
    lookahead = placement.constraint.lookahead
    bounds = _bound_steps(placement, forecast, lookahead)
    if not (lookahead and placement.misplacement and placement.misplacement.of_bodies):
        return bounds
    plain = _bound_steps(placement, forecast, 0.0)
    return bounds.but_where(plain.values > bounds.values, plain)


def _bound_steps(placement: Placement, forecast: Forecast, lookahead: float) -> StepBounds:
    """A true path stays within a sag of its own chord over a step.

    An affine bound on h around that chord is largest at one of its ends, where the tube holds the
    truth.
    """
    constraint, tubes = placement.constraint, forecast.tubes
    offsets = forecast.arc.states[:, None, :] - placement.anchors.states
    relative = placement.rotate(offsets)
    half = 0.5 * (relative[_END] - relative[_START])
    reaches = block_norms(offsets) + tubes.envelope[:, None]
    reaches = np.maximum(reaches[_START], reaches[_END])
    sag, spread = _sag(placement, forecast, reaches)
    gain = placement.frame.gains[0]
    misplacement = gain * (np.array(forecast.arc.rounding) + placement.anchors.resolution)
    if placement.misplacement is not None:
        misplacement = misplacement + _placement_error(
            placement, placement.misplacement, forecast.arc, reaches
        )
    value, gradient, remainder = constraint.barrier.majorant(
        relative[_START] + half, block_norms(half) + sag + (spread + misplacement), lookahead
    )
    gradient = np.broadcast_to(gradient, (*value.shape, 6))
    change, sizes = dot(gradient, half), block_norms(gradient)
    value = (
        value
        + remainder
        + (sizes @ misplacement if misplacement.ndim == 1 else dot(sizes, misplacement))
    )
    if constraint.windowed:
        times = placement.times[:, None]
        value = _relieved(value, constraint.relief(times[_START], times[_END], lookahead))

    ends = []
    for span in (_START, _END):
        inertial = placement.inertial(gradient, span)
        lengths = placement.frame.lengths(inertial, sizes)
        ends.append((span, inertial, dot(lengths, tubes.envelope[span, None])))
    # The shape of the tube is worth its cost only for rows that come near.
    reach = ends[1][2]
    near = np.flatnonzero((value + np.abs(change) + 2.0 * reach > 0.0).any(axis=0))
    if len(near) and tubes.at(0).shaped:
        for span, inertial, support in ends:
            support[:, near] = tubes.support(inertial[:, near], span)
    first, last = ends[0][2] - change, ends[1][2] + change
    values = value + np.maximum(first, last) + parabola_rise(first, last, dot(sizes, sag))
    if not (forecast.arc.in_region and placement.anchors.in_region):
        values = np.maximum(values, _OUTSIDE)
    return StepBounds(np.where(np.isnan(values), np.inf, values), ends[1][1], last > first)


def parabola_rise(first: Array, last: Array, bulge: Array) -> Array:
    """How far a parabola that is `bulge` above the middle of its chord rises over both ends."""
    level = np.maximum(4.0 * bulge - np.abs(last - first), 0.0)
    rise: Array = level * level / (16.0 * bulge + 1e-300)
    return rise


def _relieved(value: Array, relief: Array) -> Array:
    """A window that has closed asks for nothing, however little is known."""
    return np.where(relief == -np.inf, relief, value + relief)


_OUTSIDE = 1e-9
"""What a bound is raised to where the constants behind it may not hold."""


def _forces(anchors: AnchorSamples, arc: Arc) -> tuple[float, float]:
    """The pull for each metre of offset from the anchor, and the push beside it."""
    pull, base = (DETOUR * arc.lipschitz, anchors.wander) if anchors.free else (0.0, arc.bounds[0])
    return pull, base + arc.thrust + arc.forcing


def _placement_error(
    placement: Placement, misplacement: PlacementErrorSamples, arc: Arc, sizes: Array
) -> Array:
    """The placement error over each step, from the `sizes` of the true offset at its ends."""
    pull, push = _forces(placement.anchors, arc)
    time = 0.5 * arc.step + misplacement.lag
    motion = between_samples(sizes[..., 0], sizes[..., 1], time, pull, arc.damping, push)
    return misplacement.radii(_END, *motion)


def _sag(placement: Placement, forecast: Forecast, sizes: Array) -> tuple[Array, Array]:
    """How far a true path strays from its chord, and the radii, in the constraint's frame."""
    arc, envelope = forecast.arc, forecast.tubes.envelope
    step, distance, speed = arc.step, sizes[..., 0], sizes[..., 1]
    pull, push = _forces(placement.anchors, arc)
    room = max(1.0 - pull * step * step / 8.0 - arc.damping * step / 2.0, 1e-300)
    bend = (pull * distance + arc.damping * speed + push) / room
    spread = np.maximum(envelope[_START], envelope[_END])[:, None]
    bend, spread = placement.frame.bend(distance, speed, bend, step), placement.frame.radii(spread)
    return bend[..., None] * np.array([step * step / 8.0, step / 2.0]), spread


def bound_instant(constraint: Constraint, belief: Belief, lookahead: float) -> Array:
    """The robust barrier (rows,) at one instant; with no lookahead, the robust kappa."""
    time = np.array([seconds(belief.time)])
    placement = constraint.place(time)
    position, velocity = belief.tube.radii
    relative = placement.relative(belief.state[None])
    radii = np.array(
        [placement.frame.gains[0] * position, placement.frame.speed(position, velocity)]
    )
    misplacement = np.zeros(2)
    if placement.misplacement is not None:
        sizes = block_norms(belief.state - placement.anchors.states) + belief.tube.radii
        misplacement = replace(placement.misplacement, lag=0.0).radii(
            slice(None), sizes[..., 0], sizes[..., 1], 0.0
        )
    value, gradient, remainder = constraint.barrier.majorant(
        relative, np.broadcast_to(radii + misplacement, (*relative.shape[:-1], 2)), lookahead
    )
    remainder = remainder + dot(block_norms(gradient), misplacement)
    directions = placement.inertial(np.broadcast_to(gradient, (*value.shape, 6)))[0]
    bound: Array = (value + remainder)[0] + belief.tube.support(directions)
    if constraint.windowed:
        bound = _relieved(bound, constraint.relief(time, time, lookahead))
    return np.where(np.isnan(bound), np.inf, bound)
