"""What a scenario takes from an ephemeris, once its rows are found to follow an orbit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.files.astrometry import EARTH_RATE, Track
from rit_cbf.scenario.files.stretches import rows_over
from rit_cbf.scenario.files.tracks import require_near_earth
from rit_cbf.scenario.interpolation import RecordedPath

_STRONGEST = 0.3
"""An acceleration (m/s²) beyond gravity that no drifting body has: 20 times that of J2."""
_ODD = 10.0
"""How many times better the rows must agree without one of them, for that one to be wrong."""
_CAUSES = "check the units, the frame, and that no row is cut short or mistyped"


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The rows (N, 7) that a flight needs, and the state at t = 0.

    Attributes:
        error: the estimated error of position and velocity: the largest in the flight, or that
            of the start if it alone is taken. None if a row gives all that is needed.
    """

    rows: Array
    state: Array
    error: tuple[float, float] | None
    origin: str


def excerpt(tracks: Sequence[Track], span: float, fields: Sequence[Gravity]) -> Excerpt:
    """Take the first `span` seconds, or the start alone if that is zero."""
    for track in tracks:
        require_near_earth(track)
    rows, hidden = rows_over(tracks, span, fields)
    if len(rows) > limits.EPHEMERIS_ROWS:
        raise ScenarioError(
            f"the flight needs {len(rows)} of its rows; the limit is {limits.EPHEMERIS_ROWS}"
        )
    first = [track for track in tracks if track.usable[0] <= 0.0 <= track.usable[1]][-1]
    if len(rows) == 1:
        error = (float(hidden[0]), float(hidden[1])) if hidden.any() else None
        return Excerpt(rows, rows[0, 1:], error, first.origin)
    path = RecordedPath(rows[:, 0], rows[:, 1:], fields)
    _require_orbit(path, first)
    _require_no_odd_row(rows, path, span, fields, first.date)
    on_a_row = 0.0 in first.offsets
    state = first.states[first.offsets == 0.0][0] if on_a_row else path.states(np.zeros(1))[0]
    origin = first.origin + ", interpolated" * (not on_a_row)
    if on_a_row and not span:
        return Excerpt(rows, state, None, origin)
    used = (path.steps[:, 1] > 0.0) & (path.steps[:, 0] <= span)
    position, velocity = path.step_errors[used].max(axis=0) + first.rounding + hidden
    return Excerpt(rows, state, (float(position), float(velocity)), origin)


def _require_orbit(path: RecordedPath, track: Track) -> None:
    """A step that touches t = 0 must need little more than gravity; a burn may be in the other."""
    touching = (path.steps[:, 0] <= 0.0) & (path.steps[:, 1] >= 0.0)
    steps, unexplained = path.steps[touching], path.unexplained[touching]
    spans = np.diff(steps)[:, 0]
    rounding = 12.0 * (track.rounding[0] / spans**2 + track.rounding[1] / spans)
    needed = norms(unexplained).max(axis=1)
    begin, end = map(track.date, steps[0])
    spin, state = np.array([0.0, 0.0, EARTH_RATE]), path.states(steps[:1, 0])[0]
    apparent = -np.cross(spin, 2.0 * state[3:] + np.cross(spin, state[:3]))
    if length(unexplained[0, 0] - apparent) < 0.2 * length(apparent):
        raise ScenarioError(
            f"its rows do not follow an orbit in the frame that it names: at {begin} they move as "
            "in a frame fixed to the Earth; export them in an inertial frame"
        )
    if (needed > _STRONGEST + rounding).all():
        raise ScenarioError(
            f"its rows do not follow an orbit: to get from {begin} to {end} takes "
            f"{needed[0]:.3g} m/s2 beyond gravity; {_CAUSES}"
        )


def _require_no_odd_row(
    rows: Array,
    path: RecordedPath,
    span: float,
    fields: Sequence[Gravity],
    date: Callable[[float], str],
) -> None:
    """Refuse a row in use that fits none of its neighbours, while they fit each other."""
    times, misses = rows[:, 0], _misses(path)
    used = (path.steps[:, 1] > 0.0) & (path.steps[:, 0] < span)
    suspects = {0.0, *path.steps[used & (misses > limits.STATE_ERROR)].ravel().tolist()}
    for index in np.flatnonzero(np.isin(times, list(suspects - set(path.jumps)))):
        miss = misses[(path.steps == times[index]).any(axis=1)].min()
        others = np.delete(rows, index, axis=0)[max(index - 1, 0) :][:2]
        others = others if len(others) == 2 else rows[-3:-1]
        if miss <= limits.STATE_ERROR or len(rows) < 3 or others[0, 0] == others[1, 0]:
            continue
        without = RecordedPath(others[:, 0], others[:, 1:], fields)
        scale = max(np.diff(times[max(index - 1, 0) : index + 2]).max() / np.ptp(others[:, 0]), 1.0)
        if miss > _ODD * scale**2 * _misses(without)[0]:
            raise ScenarioError(
                f"its rows do not follow an orbit: that of {date(times[index])} is about "
                f"{miss:.3g} m from the orbit of its neighbours; {_CAUSES}, and start a new "
                "segment at each burn"
            )


def _misses(path: RecordedPath) -> Array:
    """About how far (m) a drift from one end of each step passes from its other end."""
    return np.asarray(norms(path.unexplained).max(axis=1) * np.diff(path.steps)[:, 0] ** 2 / 6.0)
