"""The robust barrier over a forecast, and at an instant."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.constraint import Constraint, Placement
from rit_cbf.constraints.placement_error import PlacementErrorSamples
from rit_cbf.constraints.steps import StepBounds, SweptTube, over_steps, relieved
from rit_cbf.constraints.swept import or_swept
from rit_cbf.model.arrays import Array, block_norms, dot
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.prediction import Belief, Forecast
from rit_cbf.tubes.protocol import Tube


def grid_times(forecast: Forecast) -> Array:
    """The forecast's grid, in seconds of mission time."""
    return seconds(forecast.start) + forecast.arc.step * np.arange(forecast.arc.steps + 1.0)


def bound_steps(placement: Placement, forecast: Forecast) -> StepBounds:
    """Bound a constraint, placed on the forecast's grid, over the whole forecast.

    Where a body's place is uncertain, h does not keep kappa <= 0, so the bound is on both.
    The gradients are by the inertial state.
    """
    return or_swept(placement, lambda each: _bound_steps(each, forecast))


def _bound_steps(placement: Placement, forecast: Forecast) -> StepBounds:
    arc, tubes, constraint = forecast.arc, forecast.tubes, placement.constraint
    tube = SweptTube(
        arc.states,
        arc.step,
        tubes.envelope,
        np.array(arc.rounding),
        (DETOUR * arc.lipschitz, arc.damping, arc.bounds[0], arc.thrust + arc.forcing),
        arc.in_region,
        (lambda span, rows, _: tubes.support(rows, span)) if tubes.at(0).shaped else None,
    )

    def bound(lookahead: float) -> StepBounds:
        times, places = placement.times[:, None], np.arange(arc.steps + 1)
        relief = (
            constraint.relief(times[:-1], times[1:], lookahead) if constraint.windowed else None
        )
        found = over_steps(placement, places, tube, lookahead, relief)
        return found._replace(gradients=placement.inertial(found.gradients, slice(1, None)))

    bounds, misplacement = bound(constraint.lookahead), placement.misplacement
    if constraint.lookahead and misplacement and misplacement.of_bodies:
        plain = bound(0.0)
        return bounds.but_where(plain.values > bounds.values, plain)
    return bounds


def bound_instant(constraint: Constraint, belief: Belief, lookahead: float) -> Array:
    """The robust barrier (rows,) at one instant; with no lookahead, the robust kappa."""
    placement = constraint.place(np.array([seconds(belief.time)]))
    error = placement.misplacement and replace(placement.misplacement, lag=0.0)
    bound = bound_states(placement, error, belief.state[None], [belief.tube], lookahead)[0][0]
    return np.where(np.isnan(bound), np.inf, bound)


def bound_states(
    placement: Placement,
    error: PlacementErrorSamples | None,
    states: Array,
    tubes: Sequence[Tube],
    lookahead: float,
    *,
    windows: bool = True,
) -> tuple[Array, Array]:
    """The same (N, rows) for states (N, 6) in their tubes, and the gradients (N, rows, 6) of h.

    The `error` is taken at its last time. Without `windows`, the constraint is always in force.
    """
    constraint, relative = placement.constraint, placement.relative(states)
    radii, misplacement = np.array([tube.radii for tube in tubes]), np.zeros(2)
    if error is not None:
        sizes = block_norms(states[:, None] - placement.anchors.states) + radii[:, None]
        misplacement = error.radii(slice(-1, None), sizes[..., 0], sizes[..., 1], 0.0)
    spread = placement.frame.radii(radii)[:, None] + np.zeros((*relative.shape[:-1], 2))
    value, gradient, remainder = constraint.barrier.majorant(
        relative, spread + misplacement, lookahead
    )
    if error is not None:
        remainder = remainder + dot(block_norms(gradient), misplacement)
    gradient = placement.inertial(np.broadcast_to(gradient, (*value.shape, 6)))
    supports = [tube.support(rows) for tube, rows in zip(tubes, gradient, strict=True)]
    value = value + remainder + supports
    if windows and constraint.windowed:
        value = relieved(value, constraint.relief(placement.times, placement.times, lookahead))
    return value, gradient
