"""The rows of an ephemeris that a flight needs, as one list in which a burn's time comes twice."""

from collections.abc import Sequence

import numpy as np

from rit_cbf.model.arrays import Array, block_norms, length
from rit_cbf.model.dynamics import EARTH_RADIUS, Gravity
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.files.astrometry import Track
from rit_cbf.scenario.files.tracks import carried
from rit_cbf.scenario.interpolation import LONGEST_STEP, RecordedPath, radian

_SPARE_ROWS = 2
"""Beyond each end, so that the steps in use have neighbours."""
_SHORTEST_STEP = 0.03
"""In radians. Over less, the rounding of positions would show as noise in the velocity."""
_NEGLIGIBLE = np.array([2e-3, 2e-5])
_SEAMLESS = np.array([1e-3, 1e-6])
_MEETING = 10.0
"""How near (m) the drifts from both sides of a gap must pass for it to be taken as a burn."""


def rows_over(
    tracks: Sequence[Track], span: float, fields: Sequence[Gravity]
) -> tuple[Array, Array]:
    """Rows (N, 7) of time and state from t = 0 to `span`. Of two tracks, the later counts.

    Also returns the estimated error, of position and velocity, that the rows themselves do not
    show: that of those made where a track is cut off, and for a gap's burn.
    """
    cut_error, gap_error = np.zeros((2, 2))
    starts, stops = np.array([track.usable for track in tracks]).T
    pieces: list[Array] = []
    time = 0.0
    while True:
        covering = np.flatnonzero((starts <= time) & (time < stops))
        if not len(covering):
            covering = np.flatnonzero((starts == time) & (stops == time))
            if pieces and pieces[-1][-1, 0] >= time and (ahead := starts[starts > time]).size:
                time = float(ahead.min())
                continue
        if not len(covering) and time not in stops:
            raise ScenarioError("the epoch falls within a burn; move it by a millisecond")
        index = int(covering[-1]) if len(covering) else int(np.flatnonzero(stops == time)[-1])
        takeovers = starts[index + 1 :]
        stop = float(takeovers[takeovers > time].min(initial=stops[index]))
        piece, error = _piece(tracks[index], time if pieces else starts[index], stop, span, fields)
        cut_error = np.maximum(cut_error, error)
        if pieces and piece[0, 0] > pieces[-1][-1, 0]:
            burn, error = _bridge(pieces[-1][-1], piece[0], tracks[index], fields)
            gap_error = np.maximum(gap_error, error)
            if len(burn):
                piece = np.vstack((burn[int(burn[0, 0] == pieces[-1][-1, 0]) :], piece))
        elif pieces:
            jump = block_norms(piece[0, 1:] - pieces[-1][-1, 1:])
            piece = piece[int((jump <= _SEAMLESS + 2.0 * tracks[index].rounding).all()) :]
        pieces += [piece] * bool(len(piece))
        if stop >= span or stop == stops.max():
            return np.vstack(pieces), cut_error + gap_error
        time = stop


def _piece(
    track: Track, start: float, stop: float, span: float, fields: Sequence[Gravity]
) -> tuple[Array, Array]:
    """A track's rows that are worth keeping, cut off at `start` and `stop`.

    Also returns the error of any step in use that is cut: the part that is left may hide a burn.
    """
    times = track.offsets
    first = max(int(np.searchsorted(times, max(start, 0.0), side="right")) - 1, 0)
    last = min(int(np.searchsorted(times, min(stop, span))), len(times) - 1)
    rows = np.column_stack((times, track.states))
    longest = LONGEST_STEP * radian(track.states, fields[0].mu)
    far = np.flatnonzero(np.diff(times) > np.minimum(longest[:-1], longest[1:]))
    if len(needed := far[(far >= first) & (far < last)]):
        at = needed[0]
        raise ScenarioError(
            f"its states are {times[at + 1] - times[at]:g} s apart after {track.date(times[at])}, "
            f"too far to interpolate; export one every {longest[at : at + 2].min():.0f} s at most"
            + ", or set the epoch to the time of one of them"
            * (span == 0.0)
        )
    rows = rows[far[far < first].max(initial=-1) + 1 : far[far >= last].min(initial=len(times)) + 1]
    if len(rows) == 1:
        return rows, np.zeros(2)
    rows = _thinned(rows, track.rounding, fields)
    path = RecordedPath(rows[:, 0], rows[:, 1:], fields)
    cuts = [cut for cut in (start, stop) if path.start < cut < path.end and cut not in rows[:, 0]]
    cut = path.step_at(np.array(cuts))
    cut = cut[(path.steps[cut, 1] > 0.0) & (path.steps[cut, 0] <= span)]
    error = path.step_errors[cut].max(axis=0, initial=0.0)
    rows = np.vstack((rows, np.column_stack((cuts, path.states(np.array(cuts))))))
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    rows = rows[(rows[:, 0] >= start) & (rows[:, 0] <= stop)]
    before, after = int((rows[:, 0] <= 0.0).sum()), int((rows[:, 0] < span).sum())
    return rows[max(before - 1 - _SPARE_ROWS, 0) : after + 1 + _SPARE_ROWS], error


def _thinned(rows: Array, rounding: Array, fields: Sequence[Gravity]) -> Array:
    """Leave out close rows wherever the others give them back to within their rounding."""
    times, shortest = rows[:, 0], _SHORTEST_STEP * radian(rows[:, 1:], fields[0].mu)
    kept = times == 0.0
    kept[[0, -1]] = True
    previous, starts_on_a_row = times[0], 0.0 in times
    for index, time in enumerate(times.tolist()):
        room = min(time - previous, times[-1] - time, abs(time) if starts_on_a_row else np.inf)
        if kept[index] or room >= shortest[index]:
            kept[index], previous = True, time
    while not kept.all():
        path = RecordedPath(times[kept], rows[kept, 1:], fields)
        # A rounded position also tilts the path, by up to twice its error over the step.
        allowed = _NEGLIGIBLE + 3.0 * (rounding + np.array([0.0, rounding[0] / shortest.min()]))
        missed = (block_norms(path.states(times) - rows[:, 1:]) > allowed).any(axis=1) & ~kept
        if not missed.any():
            break
        steps = path.step_at(times)
        kept |= np.isin(steps, steps[missed])
    return np.asarray(rows[kept])


def _natural(row: Array) -> float:
    """About the most (m/s²) that the higher gravity, the Sun and the Moon add at a row."""
    return float(2e-4 * (EARTH_RADIUS / length(row[1:4])) ** 4 + 1e-5)


def _bridge(
    before: Array, after: Array, track: Track, fields: Sequence[Gravity]
) -> tuple[Array, Array]:
    """The rows of the burn in a gap, where the drifts from both sides meet, and their error.

    There are no rows if it has no burn.
    """
    gap = float(after[0] - before[0])
    refusal = ScenarioError(
        f"it has a gap from {track.date(before[0])} to {track.date(after[0])} that no single burn "
        "explains; a tracked body needs states through the whole flight"
    )
    if gap > LONGEST_STEP * radian(before[1:], fields[0].mu):
        raise refusal
    options: list[tuple[float, float, Array]] = []
    for field in fields:
        time = before[0]
        for _ in range(3):
            sides = [carried(row[1:], time - row[0], field) for row in (before, after)]
            apart, burn = np.split(sides[1] - sides[0], 2)
            meeting = time - apart @ burn / max(float(burn @ burn), 1e-30)
            rows = np.column_stack(([time, time], sides))
            time = float(np.clip(np.round(meeting, 3), before[0], after[0]))
        options.append((length(apart) + gap * 1e-3 * length(burn), length(burn), rows))
    miss, size, rows = min(options, key=lambda option: option[0])
    if miss - gap * 1e-3 * size > _MEETING:
        raise refusal
    if size <= _natural(before) * gap:
        return rows[:0], np.zeros(2)
    return rows[: 1 if rows[0, 0] == after[0] else 2], _burn_error(before, after, rows)


def _burn_error(before: Array, after: Array, rows: Array) -> Array:
    """How far the inferred impulse is from a burn at any time, or of any length, in the gap.

    The rows at its ends give only the burn's size and its mean time. So the velocity may be off by
    all of it, and the position is off most if it came in two parts, at the two ends.
    """
    gap, earlier, later = after[0] - before[0], rows[0, 0] - before[0], after[0] - rows[0, 0]
    miss, size = block_norms(rows[1, 1:] - rows[0, 1:])
    natural = max(_natural(before), _natural(after)) * np.array([0.5 * gap**2, gap])
    return np.asarray(natural + np.array([miss + size * earlier * later / gap, size]))
