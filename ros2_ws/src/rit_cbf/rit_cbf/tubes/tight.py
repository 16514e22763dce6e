"""A tube with a shape: a sum of ellipsoids, carried by the state transition matrix.

Each source of error is a ball, whose linear image is an ellipsoid {Q^(1/2) s : |s| <= 1}. The
support function of their sum is the sum of sqrt(a' Q a). Once the tube is long, it follows the
orbit's curve. docs/safety.md has the proofs.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.dynamics import model_of
from rit_cbf.tubes import curve
from rit_cbf.tubes.arc import Arc
from rit_cbf.tubes.ball import ball_support
from rit_cbf.tubes.ellipsoids import (
    POSITION,
    VELOCITY,
    merge_closest,
    semi_axes,
    support,
    with_balls,
)
from rit_cbf.tubes.linear import LinearPath, StepErrors, flat_errors, time_scale

_SHARE = 0.2
"""The share of the forcing from which Taylor's and the Verlet rule's remainders are fought."""
_MOST_PARTS = 8
_NO_DAMPING = np.zeros((3, 3))


@cache
def compiled_steps() -> ModuleType:
    """`tubes.compiled`, which is slow to import."""
    from rit_cbf.tubes import compiled

    return compiled


class Straightened(NamedTuple):
    """The ellipsoids that hold z, for a `turn` about the estimate `centre`."""

    shapes: Array
    turn: curve.Turn
    centre: Array


@dataclass(frozen=True, eq=False, init=False)
class TightTube:
    """The part of a sum of ellipsoids that lies within two radii.

    Attributes:
        shapes: the matrices Q, (count, 6, 6).
        capacity: how many ellipsoids are carried along an arc; the most alike are merged.
        straightened: the same error along the orbit's curve, which is then what is carried.
    """

    radii: tuple[float, float]
    shapes: Array
    capacity: int
    straightened: Straightened | None

    def __init__(
        self,
        position: float,
        velocity: float,
        shapes: Array | None = None,
        capacity: int = 12,
        straightened: Straightened | None = None,
    ) -> None:
        """The two balls of a fix, or the given ellipsoids within those radii."""
        if shapes is None:
            shapes = np.stack((position**2 * POSITION, velocity**2 * VELOCITY))
        shapes.setflags(write=False)
        vars(self).update(
            radii=(position, velocity), shapes=shapes, capacity=capacity, straightened=straightened
        )

    @property
    def shaped(self) -> bool:
        """The ellipsoids say more than the radii."""
        return True

    def support(self, directions: Array) -> Array:
        """The lesser of the ellipsoids' and the balls' bound."""
        balls = ball_support(directions, np.array(self.radii))
        return np.fmin(support(self.shapes, directions), balls)

    def after_impulse(self, error: float) -> "TightTube":
        """The thruster's error is one more ball."""
        return self.after_jump(0.0, error)

    def after_jump(self, position: float, velocity: float) -> "TightTube":
        """The tube after the truth has jumped within these radii."""
        if not (position or velocity):
            return self
        if (straight := self.straightened) is not None:
            turn = straight.turn.jumped(np.array([position, velocity]))
            shapes = with_balls(straight.shapes, position, velocity)
            straight = Straightened(shapes, turn, straight.centre)
        radii = self.radii[0] + position, self.radii[1] + velocity
        return TightTube(
            *radii, with_balls(self.shapes, position, velocity), self.capacity, straight
        )

    def along(self, arc: Arc) -> "TightPath | HeldPath":
        """Carry the ellipsoids, and add one for all that acts during the arc."""
        envelope = arc.grown(self.radii, arc.bounds[1])
        errors = flat_errors(arc, envelope[-1])
        if (curved := self._along_the_curve(arc, envelope, errors)) is not None:
            return curved
        if arc.thrust and arc.steps == 1 and envelope.item(2) < math.inf:
            return HeldPath(self, self._stepped(arc, envelope, errors), envelope)
        start = TightTube(*self.radii, self._few(self.shapes, self.capacity), self.capacity)
        return TightPath(start, LinearPath(start.shapes, arc, envelope))

    def _stepped(self, arc: Arc, envelope: Array, errors: StepErrors) -> "TightTube":
        """The tube after a single step, which thrust asks for at every sample."""
        damping, (push, position_remainder, velocity_remainder) = arc.dynamics.damping, errors
        shapes, position, velocity = compiled_steps().stepped(
            self.shapes,
            self.capacity,
            self._merge_scale,
            np.asarray(arc.dynamics.gradient(arc.states[:, :3]), dtype=float),
            _NO_DAMPING if damping is None else np.asarray(damping, dtype=float),
            arc.step,
            push,
            position_remainder + arc.rounding[0],
            velocity_remainder + arc.rounding[1],
            time_scale(arc),
        )
        # With NaN second, `min` gives the envelope.
        radii = min(envelope.item(2), position), min(envelope.item(3), velocity)
        return TightTube(*radii, shapes, self.capacity)

    @property
    def _merge_scale(self) -> float:
        position, velocity = self.radii
        return position / velocity if position and velocity else 1.0

    def _few(self, shapes: Array, count: int) -> Array:
        while len(shapes) > count:
            shapes = merge_closest(shapes, self._merge_scale)
        return shapes

    def _along_the_curve(self, arc: Arc, envelope: Array, flat: StepErrors) -> "CurvedPath | None":
        asymmetry = model_of(arc.dynamics).asymmetry
        if asymmetry is None or not (arc.in_region and arc.segments):
            return None
        if (start := self._realigned(arc, flat)) is None:
            return None
        # A merge goes by the long axis, so it takes more ellipsoids to spare the short ones.
        shapes, turn = self._few(start.shapes, 2 * self.capacity), start.turn
        driven = curve.across_forcing(asymmetry, turn.angle, arc.forcing, arc.thrust)
        across = replace(arc, forcing=float(driven)).grown(
            tuple(turn.across.tolist()), arc.bounds[1]
        )
        if not (across[:, 0].max() <= envelope[-1, 0] < math.inf):
            return None
        turn = turn._replace(across=across)
        push = curve.straight_forcing(asymmetry, arc.bounds[2], turn, arc.forcing, arc.thrust)
        radii = tuple(semi_axes(shapes).sum(axis=0).tolist())
        reach = replace(arc, forcing=push[-1]).grown(radii, arc.bounds[1])

        def errors(parts: int) -> StepErrors:
            step, both = arc.step / parts, np.maximum(push, driven)
            position_remainder, velocity_remainder = curve.rule_errors(
                asymmetry, arc.bounds, arc.damping, step, arc.motion, turn, both
            )
            return StepErrors(push[1:], position_remainder[1:], velocity_remainder[1:])

        excess = errors(1).excess(arc) / (_SHARE * push[-1])
        parts = math.ceil(math.sqrt(excess)) if 0.0 < excess < _MOST_PARTS**2 else _MOST_PARTS
        linear = LinearPath(shapes, arc, reach, errors(parts), parts)
        return CurvedPath(self, linear, turn, arc, envelope)

    def _realigned(self, arc: Arc, errors: StepErrors) -> Straightened | None:
        """z about the arc's first state, or None if a turn does not pay."""
        state, start = arc.states[0], self.straightened
        if start is None:
            if len(self.shapes) < 3:
                return None
            if not errors.push + errors.excess(arc) > (1.0 + _SHARE) * arc.forcing:
                return None
            start = Straightened(self.shapes, curve.unturned(np.array(self.radii)), state)
        turn, moved = curve.recentred(start.turn, block_norms(state - start.centre))
        turn, jump = curve.realigned(turn, state, start.shapes, moved)
        if not turn.angle:
            return None
        return Straightened(with_balls(start.shapes, *(moved + jump).tolist()), turn, state)


class HeldPath:
    """A tight tube at both ends of a single step."""

    def __init__(self, start: TightTube, end: TightTube, envelope: Array) -> None:
        self._ends, self.envelope = [start, end], envelope

    @property
    def radii(self) -> Array:
        """The least radii known."""
        return np.array([each.radii for each in self._ends])

    def support(self, directions: Array, span: slice) -> Array:
        """The largest a . e at each end."""
        ends = self._ends[span]
        each = np.broadcast_to(directions, (len(ends), *directions.shape[-2:]))
        return np.array([tube.support(own) for tube, own in zip(ends, each, strict=True)])

    def at(self, index: int) -> TightTube:
        """The tube at one end."""
        return self._ends[index]


class TightPath:
    """A tight tube at every grid point."""

    def __init__(self, start: TightTube, linear: LinearPath) -> None:
        self._start, self._linear, self.envelope = start, linear, linear.envelope

    @property
    def radii(self) -> Array:
        """The least radii known."""
        return self._linear.radii

    def support(self, directions: Array, span: slice) -> Array:
        """The largest a . e at each grid point."""
        return self._linear.support(directions, span)

    def at(self, index: int) -> TightTube:
        """The tube at one grid point."""
        return self._later(index) if index else self._start

    def _later(self, index: int) -> TightTube:
        radii, shapes = self._linear.at(index)
        return TightTube(radii.item(0), radii.item(1), shapes, self._start.capacity)


class CurvedPath(TightPath):
    """The straightened error at every grid point, and the bend that makes it the error itself."""

    def __init__(
        self, start: TightTube, linear: LinearPath, turn: curve.Turn, arc: Arc, envelope: Array
    ) -> None:
        """`turn` has the radii across the orbit at each grid point, and `envelope` the error's."""
        super().__init__(start, linear)
        self._turn, self._states, self.envelope = turn, arc.states, envelope
        self._bends = curve.bend(turn, block_norms(arc.states))

    @cached_property
    def radii(self) -> Array:
        """The least radii known."""
        return np.fmin(self._linear.radii + self._bends, self.envelope)

    def support(self, directions: Array, span: slice) -> Array:
        """The largest a . e at each grid point."""
        bent = self._linear.support(directions, span) + ball_support(directions, self._bends[span])
        return np.fmin(bent, ball_support(directions, self.envelope[span]))

    def _later(self, index: int) -> TightTube:
        (radii, shapes), bend = self._linear.at(index), self._bends[index]
        position, velocity = np.fmin(radii + bend, self.envelope[index]).tolist()
        turn = self._turn
        reading, lag = self._linear.reading_after(turn.reading, index)
        turn = turn._replace(across=turn.across[index], reading=reading, lag=turn.lag + lag)
        straight = Straightened(shapes, turn, self._states[index])
        bent = with_balls(shapes, *bend.tolist())
        return TightTube(position, velocity, bent, self._start.capacity, straight)
