"""A barrier placed in space and time."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rit_cbf.constraints.barriers import Barrier, is_round
from rit_cbf.constraints.placement_error import PlacementError, PlacementErrorSamples
from rit_cbf.model.anchors import Anchor, AnchorSamples, FixedPoints, body_count
from rit_cbf.model.arrays import Array, Flags, Indices
from rit_cbf.model.frames import INERTIAL, Frame, FrameSamples, OrbitFrame
from rit_cbf.moved import renamed


@dataclass(frozen=True, eq=False)
class Constraint:
    """A barrier about an anchor. Times here are seconds of mission time.

    Attributes:
        names: one for each row of the barrier. Rows with one name are reported as one.
        anchor: one body for all rows, or one for each.
        frame: the axes of the barrier, which follow a single anchor unless they are inertial.
        lookahead: gamma (s).
        window: when the constraint is in force.
        onset_rate: before its window, the constraint closes in at this rate (units of kappa per
            second), so that the filter starts to leave in good time.
        drift_time: passive safety. If positive, the constraint must hold for this long on the free
            drift from every instant.
        bodies: the name of each body of the anchor: `target`, or the constraint whose orbit it is.
        placement_error: what is unknown of those bodies and of the time; None if nothing is.
        drifts_outlast: whether a drift that begins before the window's end counts in full. One
            that begins later never counts.
        cuts: times at which a search should begin a new segment, since a thin zone passes fast.
    """

    names: tuple[str, ...]
    barrier: Barrier
    anchor: Anchor = field(default_factory=lambda: FixedPoints(np.zeros(3)))
    frame: Frame = INERTIAL
    lookahead: float = 1.0
    window: tuple[float, float] = (-math.inf, math.inf)
    onset_rate: float = 1.0
    drift_time: float = 0.0
    bodies: tuple[str, ...] = ()
    placement_error: PlacementError | None = None
    drifts_outlast: bool = False
    cuts: tuple[float, ...] = ()
    doubt = renamed("placement_error")

    def __post_init__(self) -> None:
        vars(self)["frame"] = self.frame or INERTIAL  # None is the released spelling.
        if not (0.0 <= self.lookahead < math.inf and 0.0 <= self.drift_time < math.inf):
            raise ValueError(f"{self.names[0]}: lookahead and drift_time must be zero or more")
        if not (self.window[0] < self.window[1] and 0.0 < self.onset_rate < math.inf):
            raise ValueError(f"{self.names[0]}: a window needs start < end and a positive onset")
        bodies = body_count(self.anchor)
        if bodies not in (1, len(self.names)) or (self.frame and bodies > 1):
            raise ValueError(f"{self.names[0]}: {bodies} anchors do not fit its rows and frame")
        rows = self.barrier.violation(np.ones((1, bodies, 6))).shape[-1]
        if rows != len(self.names):
            raise ValueError(f"{self.names[0]}: {len(self.names)} names for {rows} rows")

    @property
    def windowed(self) -> bool:
        """Whether the constraint is in force for a part of the time only."""
        return self.window != (-math.inf, math.inf)

    @property
    def turns_along(self) -> bool:
        """Whether it stands still in its anchor's orbit frame."""
        return self.frame == OrbitFrame() if self.frame else is_round(self.barrier)

    @property
    def lag(self) -> float:
        """How far from its time a command may be executed (s)."""
        return self.placement_error.lag if self.placement_error else 0.0

    @property
    def last_drift(self) -> float:
        """The last time at which a drift that counts may begin, by the controller's clock."""
        return self.window[1] + self.lag

    @cached_property
    def on_drifts(self) -> "Constraint":
        """What the drifts that begin by `last_drift` must keep, over the whole of its window."""
        if not self.drifts_outlast:
            return self
        window = self.window[0], self.window[1] + self.drift_time
        return replace(self, window=window, drifts_outlast=False)

    def on_drift_from(self, time: float) -> "Constraint":
        """What the drifts from `time` on must keep. After `last_drift`, its window has closed."""
        return self.on_drifts if time <= self.last_drift else self

    def place(self, times: Array) -> "Placement":
        """Where the constraint is at these increasing times."""
        anchors = self.anchor.sample(times)
        if self.placement_error is not None:
            return Placement(
                self, times, anchors, *self.placement_error.sample(times, anchors, self.frame)
            )
        return Placement(self, times, anchors, self.frame.sample(anchors))

    def in_force(self, start: Array, end: Array) -> Flags:
        """Whether the window may touch the time from `start` to `end`."""
        return (end + self.lag >= self.window[0]) & (start - self.lag <= self.window[1])

    def relief(self, start: Array, end: Array, lookahead: float) -> Array:
        """The most that the window adds to h between `start` and `end`: -inf once it has closed."""
        opens, closes = self.window
        if self.placement_error is not None:
            start, end = start - self.placement_error.lag, end + self.placement_error.lag
        early = self.onset_rate * (lookahead - np.maximum(opens - end, 0.0))
        early = np.where(end >= opens, np.maximum(early, 0.0), early)
        return np.where(start > closes, -np.inf, np.where(start < opens, early, 0.0))


@dataclass(frozen=True, eq=False)
class Placement:
    """A constraint at N times. Methods take inertial states (N, 6), or those of `span`."""

    constraint: Constraint
    times: Array
    anchors: AnchorSamples
    frame: FrameSamples
    misplacement: PlacementErrorSamples | None = None
    blur = renamed("misplacement")

    def __post_init__(self) -> None:
        vars(self)["frame"] = self.frame or INERTIAL.sample(self.anchors)

    def relative(self, states: Array, span: slice = slice(None)) -> Array:
        """The states in the constraint's frame, (N, bodies, 6)."""
        return self.rotate(states[:, None, :] - self.anchors.states[span], span)

    def rotate(self, offsets: Array, span: slice | Indices = slice(None)) -> Array:
        """Turn inertial offsets (N, bodies, 6) into the constraint's frame."""
        return self.frame.rotate(offsets, span)

    def inertial(self, gradients: Array, span: slice | Indices = slice(None)) -> Array:
        """Turn gradients in the constraint's frame into gradients by the inertial state."""
        return self.frame.inertial(gradients, span)

    def violation(self, states: Array, span: slice = slice(None)) -> Array:
        """kappa (N, rows): positive where the constraint is broken, -inf outside its window."""
        return self._in_window(self.constraint.barrier.violation(self.relative(states, span)), span)

    def barrier(self, states: Array, span: slice = slice(None)) -> tuple[Array, Array]:
        """h (N, rows), -inf outside the window, and its inertial gradient (N, rows, 6)."""
        relative = self.relative(states, span)
        value, gradient, _ = self.constraint.barrier.majorant(
            relative, np.zeros((*relative.shape[:-1], 2)), self.constraint.lookahead
        )
        gradient = np.broadcast_to(self.inertial(gradient, span), (*value.shape, 6))
        return self._in_window(value, span), gradient

    def _in_window(self, values: Array, span: slice) -> Array:
        if not self.constraint.windowed:
            return values
        opens, closes = self.constraint.window
        times = self.times[span, None]
        return np.where((times >= opens) & (times <= closes), values, -np.inf)


class PlacementTable:
    """A constraint on the sample grid, placed a few hundred samples at a time."""

    _SAMPLES = 256

    def __init__(self, constraint: Constraint, period: int) -> None:
        self.constraint, self._period = constraint, period
        self._page: tuple[int, Placement] | None = None

    def at(self, time: int) -> tuple[Placement, int]:
        """A placement and the index in it of the sample `time` (ns); it holds the next one too."""
        page, index = divmod(time // self._period, self._SAMPLES)
        if self._page is None or self._page[0] != page:
            samples = page * self._SAMPLES + np.arange(self._SAMPLES + 1.0)
            self._page = page, self.constraint.place(samples * self._period / 1e9)
        return self._page[1], index


class NearestConstraint:
    """Finds the constraint that a state is closest to breaking."""

    def __init__(self, constraints: tuple[Constraint, ...], period: int) -> None:
        self._tables = [PlacementTable(each, period) for each in constraints]

    def gradient(self, time: int, state: Array, horizon: float) -> Array:
        """The inertial gradient (6,) of the barrier that the least push would break.

        `time` is a sample (ns), and the push has `horizon` seconds to act. Zero if no constraint
        is in force.
        """
        nearest, found = -math.inf, np.zeros(6)
        for table in self._tables:
            placement, index = table.at(time)
            values, gradients = placement.barrier(state[None], slice(index, index + 1))
            lever = horizon * gradients[0, :, :3] + gradients[0, :, 3:]
            pushes = values[0] / np.sqrt((lever * lever).sum(axis=1) + 1e-300)
            row = int(pushes.argmax())
            if pushes[row] > nearest:
                nearest, found = float(pushes[row]), gradients[0, row]
        return found
