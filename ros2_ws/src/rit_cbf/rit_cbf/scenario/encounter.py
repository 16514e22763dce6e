"""The zone that holds an uncertain body while the chaser can touch it.

This is the proof of Lemma S24 of docs/safety.md. `scenario.dispersion` gives the body's shift in
time delta and its offset eta from the path r, and delta_1 and eta_1 for the target on the path q.
By P9 the modelled chaser is at p(t + e) plus a gap, for its coast p and |e| <= 1 s. R is the
hard-body radius. V, g and J = L_1 V + |C| g + P_t bound the speed, the acceleration and the jerk of
all three paths.

When the two can touch. At a contact the body is at its place s = t + delta, and the target at t +
delta_1. So the real chaser is at p(s_1) plus the gap, eta_1 and mu, where

    s_1 = t + e + delta_1,     mu = q(t + delta_1) - q(t) - p(s_1) + p(t + e)
    |mu| <= |delta_1| (max |q' - p'| + g 1 s),     with the maximum from t to t + delta_1

A cell is a box in s_1 and the lag s - s_1, of half-widths h_1 and h. Take r, p and their
derivatives (v, a and v_1, a_1) at its middle. At a contact r(s) - p(s_1) is the gap and mu, less
eta - eta_1, give or take R. So by Taylor's theorem, for a unit vector n and a lag that is x from
the cell's middle,

    |n . (r - p) + (n . v) x| <= |n . (v - v_1)| h_1 + (|a - a_1| + J (2 h_1 + h)) h_1²/2
                                 + g h (h_1 + h/2) + R + S(n)

where S is the support of eta - eta_1, of mu, and of the gap, whose vertical turns by at most V/|p|
a second. The lag is also at most 1 s + |delta - delta_1|. Along v this narrows the cell's lags, and
in two directions across v it can rule the cell out. The first cells cover every place and lag, and
those that remain are halved. So the cells hold every contact, wherever the halving stops.

The ellipsoid. In the zone's frame F(t), inertial or the body's orbit frame, write for any c_0, b
and b_1

    F(t) (r(s) - r(t) - q(t + delta_1) + q(t)) = c_0 + b delta - b_1 delta_1 + rest
    z = b delta + F eta - b_1 delta_1 - F eta_1

A modelled chaser that touches the body is at c_0 + z + rest, give or take R. Let |rest| <= B, and
let the ellipsoid of Q hold z at every contact, but for a ball of beta. Then that chaser is within R
+ B + beta of the ellipsoid about c_0.

For B, each cell is extended by the e and delta_1 that it allows; the linear parts of delta and
delta_1 lie in an ellipse. That box is divided by a grid. A function differs from its multilinear
interpolant by at most the sum of M_i H_i²/8, for steps H_i and bounds M_i on its second
derivatives, and the interpolant's norm is largest at a node. With W and W_2 bounding F' and F'',
and T bounding |delta| + |delta_1|, M is

    along s_1        (J + 2 W g + W_2 V) T
    along the lag    g
    along e          g + 2 W V + W_2 V T + (J + 2 W g) |delta_1|
    along delta_1    2 g + 4 W V + W_2 V T

For Q and beta: in a cell, z is a linear map of (w, w_1) but for the bounds of `Dispersion`, which
for the target reach 1 s beyond the cell. Those on delta and delta_1 are segments along b and b_1,
which are added to the map's ellipsoid by Cauchy-Schwarz. Those on eta and eta_1 go into beta. The
map is taken at times that are H apart and span the cell's. It is affine in F, so W_2 H²/8 times the
largest |eta| + |eta_1| covers the times between. Q is grown until it holds each of these
ellipsoids.

The largest B + beta of a cell joins the zone's uncertainty. Least squares choose c_0, b and b_1,
and the frame is the one that leaves the zone thinner. The proof rests on neither choice.
"""

from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.covariance import TIMING_LEEWAY
from rit_cbf.model.arrays import Array, circle, cross, dot, norms, unit
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.scenario.dispersion import Dispersion, Split
from rit_cbf.scenario.spread import close_times

_LEEWAY = np.array([1000.0, 100.0])
"""A dodge may take the chaser this far (m) beyond the zone's own width, in height and sideways."""
_FINEST, _MOST_CELLS = 0.01, 2000
"""Cells are halved until they reach so many seconds each way, or are so many."""
_LONG_SLACK = 10.0
"""Only errors of hundreds of kilometres keep a lag so uncertain (s) in a short cell."""
_STEP, _MOST_STEPS = 0.25, 16
"""The grid of the two timings has steps of so many seconds, where so many span it."""
_HELD = 1.001
"""A covariance that exceeds the zone's by at most this factor is held by scaling the zone."""
_CIRCLE = circle(360)
_ENDS = np.array([-1.0, 1.0])


class Fit(NamedTuple):
    """A zone in one frame.

    Attributes:
        shape: an ellipsoid that holds the straightened error whenever there can be contact.
        centre: where the tangent to the orbit's curve at the contacts puts an error of zero.
        bend: how far the curve leaves that tangent (m).
        towards: the direction in which the chaser is clearest of the zone, or nearest to its edge.
        reach: how far the zone extends that way, without the hard body (m).
    """

    shape: Array
    centre: Array
    bend: float
    towards: Array
    reach: float


class _Cells(NamedTuple):
    """Boxes that hold every contact.

    The chaser is within `half` of one of the `places` of its coast, which are times. The body is at
    the place of its own path that is later by the lag, give or take the slack.
    """

    places: Array
    half: float
    lags: Array
    slacks: Array

    def halved(self) -> "_Cells":
        """Each in two: across the lags if narrowing has left those long, or else the places."""
        places, half, lags, slacks = self
        if slacks.max() > max(4.0 * half, _LONG_SLACK):
            lags = (lags[:, None] + 0.5 * slacks[:, None] * _ENDS).ravel()
            return _Cells(places.repeat(2), half, lags, 0.5 * slacks.repeat(2))
        places = (places[:, None] + 0.5 * half * _ENDS).ravel()
        return _Cells(places, 0.5 * half, lags.repeat(2), slacks.repeat(2))


class Encounter:
    """When and how a chaser near its coast can touch a body, for any error that the two can have.

    The chaser's error is that of the `target`, from which its fixes are relative. With no such
    error, the target is the `coast` itself. The coast has none of its own.

    Attributes:
        leeway: how far (m) from its coast the chaser may be, in height and sideways.
        span: the first and the last time of contact; with no contact, the closest approach.
    """

    def __init__(
        self,
        body: Dispersion,
        coast: Dispersion,
        target: Dispersion,
        radius: float,
        window: tuple[float, float],
    ) -> None:
        self._body, self._coast, self._target = paths = body, coast, target
        self._radius, self._window = radius, window
        margin = body.longest + 2.0 * (target.longest + TIMING_LEEWAY)
        self._motions = [each.motion(window[0] - margin, window[1] + margin) for each in paths]
        self._pull = max(each.acceleration for each in self._motions)
        self._speed = max(each.speed for each in self._motions)
        self._jerk = max(each.jerk for each in self._motions)
        ours = self._motions[1]
        lowest = float(norms(ours.states[:, 0, :3]).min()) - 0.5 * ours.step * ours.speed
        self._up_rate = ours.speed / lowest
        self.leeway = self._leeway(*window)
        cells = self._cover()
        if len(cells.places):
            # Errors that are large only far from these contacts ask for no leeway, so look again.
            met = np.append(cells.places, cells.places + cells.lags)
            self.leeway = self._leeway(met.min(), met.max())
            cells = self._cover()
        self._touches = bool(len(cells.places))
        if not self._touches:
            cells = _Cells(np.array([body.time]), 0.0, np.zeros(1), np.zeros(1))
        self._cells, self._splits = cells, self._split(cells)
        self._early, self._ahead = self._timings()
        # The axes of these grids are the cell, the place, the lag, and the two timings.
        self._places = (cells.places[:, None] + cells.half * _ENDS)[:, :, None, None, None]
        lags = cells.lags[:, None] + cells.slacks[:, None] * _ENDS
        self._theirs = self._places + lags[:, None, :, None, None]
        self._times = self._places - self._early - self._ahead
        first, last = np.clip([self._times.min(), self._times.max()], *window).tolist()
        self.span = (first, last) if self._touches else (body.time, body.time)

    def fit(self, *, turning: bool) -> Fit:
        """The zone in inertial axes, or in the body's orbit frame if it is `turning`."""
        _, turn, swerve = OrbitFrame().sample(self._motions[0]).gains if turning else (1, 0.0, 0.0)
        centre, tangents, bends = self._tangents(turning, turn, swerve)
        first, last = (each(self._times, axis=(1, 2, 3, 4)) for each in (np.min, np.max))
        times = np.linspace(first, last, 2 + min(int((last - first).max()), _MOST_STEPS), axis=1)
        axes, shapes = self._axes(times, turning), np.zeros((*times.shape, 3, 3))
        scales, rests = np.ones(len(times)), np.zeros(len(times))
        for split, tangent in zip(self._splits, tangents, strict=True):
            along = tangent[:, None] * split.shift[:, None]
            straightened = along[:, None] + axes @ split.rest[:, None]
            # The shift's error lies along the tangent, where the zone is long.
            most = np.maximum(np.linalg.norm(split.shift, axis=1), split.shift_error) + 1e-12
            shapes += straightened @ straightened.swapaxes(-1, -2)
            shapes += (most * split.shift_error)[:, None, None, None] * np.outer(tangent, tangent)
            scales += split.shift_error / most
            sags = swerve * (times[:, 1] - times[:, 0]) ** 2 / 8.0
            rests += split.rest_error + sags * np.linalg.norm(split.rest, axis=(1, 2))
        shape = _holding((scales[:, None, None, None] * shapes).reshape(-1, 3, 3))
        bend = float((bends + rests).max()) * self._touches
        towards, reach = _clearest(shape, *self._deepest(times.ravel(), shape, centre, turning))
        return Fit(shape, centre, bend, towards, reach + bend)

    def _deepest(
        self, times: Array, shape: Array, centre: Array, turning: bool
    ) -> tuple[Array, Array]:
        """The coast's offset from the centre when it is deepest in the ellipsoid, and its way."""

        def offsets(times: Array) -> Array:
            inertial = (self._coast.states(times) - self._body.states(times))[:, :3, None]
            return np.asarray((self._axes(times, turning) @ inertial)[..., 0] - centre)

        misses, inverse = offsets(times), np.linalg.inv(shape + self._radius**2 * np.eye(3))
        miss, later = offsets(times[dot(misses @ inverse, misses).argmin()] + np.array([0, 0.01]))
        return miss, later - miss

    def _leeway(self, start: float, end: float) -> Array:
        """Any would do, since the run checks it. This one leaves room to pass the zone."""
        times = close_times(self._body.state, self._body.gravity, start, end)
        widths = np.full(3, self._radius)
        for each in self._body, self._target:
            widths += np.linalg.norm(each.axes(times) @ each.split(times).rest, axis=2).max(axis=0)
        return np.asarray(_LEEWAY + widths[::2])

    def _split(self, cells: _Cells) -> tuple[Split, Split]:
        return (
            self._body.split(cells.places + cells.lags, cells.half + cells.slacks),
            self._target.split(cells.places, cells.half + TIMING_LEEWAY),
        )

    def _cover(self) -> _Cells:
        """Start from all places and lags, and cut away only what can hold no contact."""
        body, own = self._body, self._target.longest + TIMING_LEEWAY
        edges = close_times(body.state, body.gravity, *(self._window + own * _ENDS))
        places, half = 0.5 * (edges[1:] + edges[:-1]), 0.5 * float(edges[1] - edges[0])
        cells = _Cells(places, half, 0.0 * places, np.full(len(places), body.longest + own))
        while True:
            for _ in range(2):
                cells = self._narrowed(cells) if len(cells.places) else cells
            if not 0 < len(cells.places) <= _MOST_CELLS or cells.half <= _FINEST:
                return cells
            cells = cells.halved()

    def _narrowed(self, cells: _Cells) -> _Cells:
        """The test for a contact, along the body's track and in the two directions across it."""
        places, half, lags, slacks = cells
        theirs, ours = self._body.states(places + lags), self._coast.states(places)
        along, normal = unit(theirs[:, 3:]), unit(cross(theirs[:, :3], theirs[:, 3:]))
        ways, up = np.stack((along, normal, cross(along, normal)), 1), unit(ours[:, None, :3])
        gaps, rates = (ways @ (theirs - ours).reshape(-1, 2, 3).swapaxes(1, 2)).transpose(2, 0, 1)
        splits = self._split(cells)
        pulls = self._body.accelerations(places + lags) - self._coast.accelerations(places)
        curve = (norms(pulls) + self._jerk * (2.0 * half + slacks)) * half**2 / 2.0
        curve += self._pull * slacks * (half + slacks / 2.0)
        within = half + TIMING_LEEWAY + self._target.longest
        ball = curve + self._radius + self._up_rate * within * np.hypot(*self.leeway)
        ball += self._off_the_coast(places, within, splits[1])
        room = np.linalg.norm(np.dstack([ways @ each.rest for each in splits]), axis=2)
        room += self.leeway[0] * np.abs(dot(ways, up)) + self.leeway[1] * norms(cross(ways, up))
        room += half * np.abs(rates) + (ball + sum(each.rest_error for each in splits))[:, None]
        speed, most = norms(theirs[:, 3:]), TIMING_LEEWAY + _apart(splits)
        low = np.max([lags - slacks, lags - (gaps[:, 0] + room[:, 0]) / speed, -most], axis=0)
        high = np.min([lags + slacks, lags - (gaps[:, 0] - room[:, 0]) / speed, most], axis=0)
        kept = (low <= high) & (np.abs(gaps) <= room)[:, 1:].all(axis=1)
        return _Cells(places[kept], half, 0.5 * (high + low)[kept], 0.5 * (high - low)[kept])

    def _off_the_coast(self, places: Array, within: float, error: Split) -> Array:
        """The target's shift moves the chaser along the target's path: so far off its own."""
        target, coast = self._target, self._coast
        rate = norms((target.states(places) - coast.states(places))[:, 3:])
        pull = norms(target.accelerations(places) - coast.accelerations(places))
        rate += (pull + self._jerk * within) * within + self._pull * TIMING_LEEWAY
        return np.asarray(rate * (np.linalg.norm(error.shift, axis=1) + error.shift_error))

    def _timings(self) -> tuple[Array, Array]:
        """For each cell, grids over how early the chaser is by its dodge, and by its error."""
        cells, (theirs, ours) = self._cells, self._splits
        lags, most = cells.lags + cells.slacks * _ENDS[:, None], _apart(self._splits)
        early = np.clip([-most - lags[1], most - lags[0]], -TIMING_LEEWAY, TIMING_LEEWAY)
        # The two shifts lie in an ellipse, and differ by the lag and the dodge's timing.
        errors = (theirs.shift_error + ours.shift_error) * _ENDS[:, None]
        body, own = (np.linalg.norm(each.shift, axis=1) for each in self._splits)
        both = np.hypot(body, own) + 1e-12
        low, high = np.clip((lags + early + errors) / both, -1.0, 1.0)
        chord = body * np.sqrt(1.0 - np.clip(0.0, low, high) ** 2)
        ahead = own / both * np.array([-own * high - chord, -own * low + chord])
        ahead += ours.shift_error * _ENDS[:, None]
        ahead = ahead.clip(-self._target.longest, self._target.longest)
        return _grid(early)[:, None, None, :, None], _grid(ahead)[:, None, None, None, :]

    def _tangents(self, turning: bool, turn: float, swerve: float) -> tuple[Array, Array, Array]:
        """An affine map of the two shifts in time, and for each cell a bound on what it leaves."""
        body, target, times = self._body, self._target, self._times
        axes = self._axes(times, turning)
        tangents = np.array([body.state[3:], target.state[3:]])
        tangents = tangents @ self._axes(np.array([body.time]), turning)[0].T
        if not self._touches:
            return np.zeros(3), tangents, np.zeros(1)
        moved = body.states(self._theirs)[..., :3] - body.states(times)[..., :3]
        moved -= (target.states(self._places - self._early) - target.states(times))[..., :3]
        shifts = np.stack(np.broadcast_arrays(self._theirs - times, -self._ahead), axis=-1)
        longest = np.abs(shifts).sum(axis=-1).max(axis=(1, 2, 3, 4))
        shifts = shifts.reshape(-1, 2)
        left = (axes @ moved[..., None]).reshape(-1, 3) - shifts @ tangents
        tilts = np.linalg.lstsq(shifts - shifts.mean(axis=0), left - left.mean(axis=0), 1e-6)[0]
        left -= shifts @ tilts
        centre = 0.5 * (left.min(axis=0) + left.max(axis=0))
        bend = norms(left - centre).reshape(len(times), -1).max(axis=1)
        return centre, tangents + tilts, bend + self._sag(longest, turn, swerve)

    def _sag(self, longest: Array, turn: float, swerve: float) -> Array:
        """How far the curve can leave what is interpolated between the nodes of a cell's grid."""
        pull, speed, cells = self._pull, self._speed, self._cells
        swing, twist = swerve * speed * longest, self._jerk + 2.0 * turn * pull
        bends = (
            twist * longest + swing,
            np.full_like(longest, pull),
            pull + 2.0 * turn * speed + swing + twist * np.abs(self._ahead).max(axis=(1, 2, 3, 4)),
            2.0 * (pull + 2.0 * turn * speed) + swing,
        )
        grids = (each.reshape(len(each), -1) for each in (self._early, self._ahead))
        steps = [np.full_like(longest, 2.0 * cells.half), 2.0 * cells.slacks]
        steps += [np.ptp(each[:, :2], axis=1) for each in grids]
        return np.asarray(sum(b * step**2 for b, step in zip(bends, steps, strict=True)) / 8.0)

    def _axes(self, times: Array, turning: bool) -> Array:
        return (
            self._body.axes(times) if turning else np.broadcast_to(np.eye(3), (*times.shape, 3, 3))
        )


def _apart(splits: tuple[Split, Split]) -> Array:
    """The most by which the two shifts in time can differ."""
    linear = np.linalg.norm(np.hstack([each.shift for each in splits]), axis=1)
    return np.asarray(linear + sum(each.shift_error for each in splits))


def _grid(ends: Array) -> Array:
    """Equal steps (N, nodes) between the ends (2, N), which are both nodes."""
    steps = min(int(np.ceil(np.ptp(ends, axis=0).max() / _STEP)), _MOST_STEPS)
    return np.asarray(np.linspace(ends[0], ends[1], steps + 1, axis=1))


def _holding(shapes: Array) -> Array:
    """An ellipsoid that holds each: their mean, grown along the axes of the one most outside it."""
    union = shapes.mean(axis=0) + 1e-14 * shapes.trace(axis1=1, axis2=2).max() * np.eye(3)
    while len(shapes):
        root = np.linalg.cholesky(union)
        inverse = np.linalg.inv(root)
        ratios, axes = np.linalg.eigh(inverse @ shapes @ inverse.T)
        worst = ratios[:, -1].argmax()
        grown = root @ axes[worst] * np.sqrt(np.maximum(ratios[worst] - 1.0, 0.0))
        # The union only grows, so what it holds needs no second look.
        outside = ratios[:, -1] > _HELD
        outside[worst] = False
        union, shapes = union + grown @ grown.T, shapes[outside]
    return np.asarray(0.5 * _HELD * (union + union.T))


def _clearest(shape: Array, miss: Array, velocity: Array) -> tuple[Array, float]:
    """The normal, across the pass, that leaves most room to the ellipsoid, and its reach there."""
    plane = np.linalg.svd(velocity[None])[2][1:]
    root = np.linalg.cholesky(plane @ shape @ plane.T)
    normals = unit(np.vstack((_CIRCLE, _CIRCLE @ np.linalg.inv(root))))
    reaches = norms(normals @ root)
    best = int((normals @ plane @ miss - reaches).argmax())
    return normals[best] @ plane, float(reaches[best])
